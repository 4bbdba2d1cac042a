"""From a netlist with quantifier gates to a prenex formula whose gates are its innermost variables.

Every gate is defined in both directions, so the engines recover the circuit. A gate above a quantifier is built once
for each polarity, since a negation turns the quantifier round; the quantifier then moves to the prefix.
"""

import itertools
from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np

from ehsp.logic.cnf import EXISTS, FORALL, starts_of
from ehsp.logic.instance import Instance, label_of

Operand = tuple[str, bool]  # a name, and whether it is negated
Scope = dict[str, int]
Request = tuple[str, bool, Scope]  # a name, whether it stands under an odd number of negations, and its scope

LARGEST_KEPT_NUMBER = 2**30
MOST_COPIES = 1_000_000


class Gate(NamedTuple):
    kind: str
    operands: tuple[Operand, ...]
    bound: tuple[str, ...] = ()


class Netlist:
    """`gates` lists each gate after its inputs."""

    def __init__(self, prefix: list[tuple[int, list[str]]], gates: dict[str, Gate], output: Operand) -> None:
        self.prefix, self.gates, self.output = prefix, gates, output
        # The inner variables that each name reads from around it, and the gates above a quantifier.
        self.open = {variable: frozenset([variable]) for gate in gates.values() for variable in gate.bound}
        self.quantified: set[str] = set()
        for name, gate in gates.items() if self.open else ():
            reads = frozenset[str]().union(*(self.open.get(read, ()) for read, _ in gate.operands))
            self.open[name] = reads.difference(gate.bound)
            if gate.bound or any(read in self.quantified for read, _ in gate.operands):
                self.quantified.add(name)

    def unbound(self) -> set[str]:
        read = {self.output[0], *(read for gate in self.gates.values() for read, _ in gate.operands)}
        unknown = read.difference(self.gates, self.open).union(self.open.get(self.output[0], ()))
        return unknown.difference(*(variables for _, variables in self.prefix))


class _Builder:
    """Variables and gates get provisional numbers from 1."""

    def __init__(self, netlist: Netlist) -> None:
        self.netlist = netlist
        self.count = self.innermost = 0
        self.variables: dict[int, tuple[str, int]] = {}
        self.clauses: list[list[int]] = []
        self.outer: Scope = {}
        for player, names in netlist.prefix:
            self.innermost += bool(names) and self.innermost % 2 != player
            self.outer |= {name: self.variable(name, self.innermost) for name in names}

    def fresh(self) -> int:
        self.count += 1
        return self.count

    def variable(self, name: str, depth: int) -> int:
        self.variables[number := self.fresh()] = name, depth
        return number

    def conjunction(self, literals: Sequence[int]) -> int:
        gate = self.fresh()
        self.clauses += [[-gate, literal] for literal in literals]
        self.clauses.append([gate, *(-literal for literal in literals)])
        return gate

    def choice(self, select: int, then: int, otherwise: int) -> int:
        gate = self.fresh()
        for sign in (1, -1):
            self.clauses += [[-sign * gate, -select, sign * then], [-sign * gate, select, sign * otherwise]]
        return gate

    def either(self, first: tuple[int, int], second: tuple[int, int]) -> int:
        return -self.conjunction([-self.conjunction(first), -self.conjunction(second)])

    def operand(self, operand: Operand, flipped: bool, scope: Scope) -> Generator[Request, int, int]:
        literal = yield operand[0], flipped ^ operand[1], scope
        return -literal if operand[1] else literal

    def gate(self, name: str, flipped: bool, scope: Scope) -> Generator[Request, int, int]:
        kind, operands, bound = self.netlist.gates[name]
        if bound:
            depth = max([self.innermost, *(self.variables[number][1] for number in scope.values())])
            depth += depth % 2 != (FORALL if kind == "forall" else EXISTS) ^ flipped
            scope = scope | {variable: self.variable(variable, depth) for variable in bound}
        inputs, opposites = [], []
        for position, operand in enumerate(operands):
            inputs.append((yield from self.operand(operand, flipped, scope)))
            if kind == "xor" or (kind == "ite" and position == 0):
                opposites.append(-(yield from self.operand(operand, not flipped, scope)))
        if kind == "xor":
            return self.parity(inputs, opposites)
        if kind == "ite" and opposites[0] == -inputs[0]:
            return self.choice(*inputs)
        if kind == "ite":
            return self.either((inputs[0], inputs[1]), (opposites[0], inputs[2]))
        if kind == "or":
            return -self.conjunction([-literal for literal in inputs])
        return self.conjunction(inputs) if kind == "and" else inputs[0]

    def parity(self, inputs: list[int], opposites: list[int]) -> int:
        if not inputs:
            return -self.conjunction([])
        odd, even = inputs[0], opposites[0]
        for true, false in zip(inputs[1:], opposites[1:], strict=True):
            if even == -odd and false == -true:
                even = -(odd := self.choice(odd, false, true))
            else:
                odd, even = self.either((odd, false), (even, true)), self.either((odd, true), (even, false))
        return odd

    def output(self) -> int:
        """Gates are generators on a stack of our own, so that depth costs no recursion."""
        netlist = self.netlist
        built: dict[object, int] = {}
        stack: list[tuple[object, Generator[Request, int, int]]] = [(None, self.operand(netlist.output, False, {}))]
        literal = 0
        while stack:
            key, building = stack[-1]
            try:
                name, flipped, scope = building.send(literal) if literal else next(building)
            except StopIteration as end:
                literal = built[stack.pop()[0]] = end.value
                continue
            if name not in netlist.gates:
                literal = scope.get(name) or self.outer[name]
                continue
            scope = {each: scope[each] for each in netlist.open[name] if each in scope} if scope else scope
            key = name, flipped and name in netlist.quantified, *sorted(scope.values())
            if not (literal := built.get(key, 0)):
                stack.append((key, self.gate(name, flipped, scope)))
            if len(built) > MOST_COPIES + 2 * len(netlist.gates):
                raise OverflowError(f"moving the quantifier gates to the prefix takes over {MOST_COPIES} more gates")
        return literal


def _numbers_and_names(variables: list[str]) -> tuple[list[int], dict[int, str]]:
    """A variable whose name is a number keeps it. Copies of one inner variable get distinct names."""
    taken, seen, names = set(variables), set(), []
    suffixes = itertools.count(2)
    for name in variables:
        while name in seen:
            if (copy := f"{name}_{next(suffixes)}") not in taken:
                name = copy
        seen.add(name)
        names.append(name)
    own = [label if isinstance(label := label_of(name), int) and label < LARGEST_KEPT_NUMBER else 0 for name in names]
    spare = itertools.count(max(own, default=0) + 1)
    numbers = [number or next(spare) for number in own]
    return numbers, {number: name for number, name in zip(numbers, names, strict=True) if name != str(number)}


def to_instance(netlist: Netlist) -> Instance:
    builder = _Builder(netlist)
    clauses = builder.clauses
    clauses.append([builder.output()])
    numbers, names = _numbers_and_names([name for name, _ in builder.variables.values()])
    final = np.zeros(builder.count + 1, np.int32)
    final[list(builder.variables)] = numbers
    gates = max(numbers, default=0) + 1 + np.arange(builder.count - len(numbers), dtype=np.int32)
    final[np.flatnonzero(final == 0)[1:]] = gates
    by_depth: dict[int, list[int]] = {}
    for number, (_, depth) in zip(numbers, builder.variables.values(), strict=True):
        by_depth.setdefault(depth, []).append(number)
    blocks = [(depth % 2, np.array(by_depth[depth], np.int32)) for depth in sorted(by_depth)]
    signed = np.fromiter(itertools.chain.from_iterable(clauses), np.int32)
    starts = starts_of(np.fromiter(map(len, clauses), np.int64))
    instance = Instance.from_arrays([*blocks, (EXISTS, gates)], final[np.abs(signed)] * np.sign(signed), starts)
    header = len(numbers), len(netlist.gates)
    return Instance(instance.cnf, instance.numbers, header, names, len(gates), len(clauses) - 1)
