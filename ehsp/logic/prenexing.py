"""Move the quantifier gates of a wiring to its prefix, each as far out as the variables that it reads allow.

A gate above a quantifier is built once for each polarity, since a negation turns the quantifier round. A gate below
one is built once for each copy of the innermost quantifier whose variables it reads.
"""

from collections.abc import Callable, Generator, Mapping
from typing import NamedTuple

import numpy as np

from ehsp.base.descent import descended
from ehsp.kernels import I32
from ehsp.kernels.work import never_stop
from ehsp.logic import bitsets
from ehsp.logic.bitsets import EMPTY, Bitset
from ehsp.logic.cnf import EXISTS, FORALL
from ehsp.logic.wiring import ALL, AND, ITE, OR, SOME, VARIABLE, XOR, Wiring

MOST_COPIES = 1_000_000
# A wide gate counts as several.
OPERANDS_PER_GATE = 16


class Prenex(NamedTuple):
    """`origins` are the nodes that the variables had before. One that is bound in several places has several copies."""

    wiring: Wiring
    variables: I32
    level: I32
    origins: I32
    sources: Mapping[int, int] = {}  # the node that each gate was before, where it is a plain copy


class Nesting:
    """Which inner variables each node of a wiring reads from around it, and whether it stands above a quantifier."""

    def __init__(self, wiring: Wiring, poll: Callable[[], None] = never_stop) -> None:
        self.wiring, self.poll, self.kinds = wiring, poll, wiring.kinds.tolist()
        self._operands, self._begins, self._ends = (
            each.tolist() for each in (wiring.operands, wiring.begins, wiring.ends)
        )
        self.quantifiers = np.flatnonzero(wiring.kinds >= SOME).tolist()
        self.inner = sorted({variable for gate in self.quantifiers for variable in self.bound_by(gate)})
        places = {variable: place for place, variable in enumerate(self.inner)}
        self.binds = {gate: bitsets.of_numbers([places[v] for v in self.bound_by(gate)]) for gate in self.quantifiers}
        self.reads: list[Bitset] = [EMPTY] * len(self.kinds)
        self.quantified = [False] * len(self.kinds)
        for variable, place in places.items():
            self.reads[variable] = bitsets.single(place)
        for gate in wiring.gates_in_order().tolist():
            self._gather(gate)
            poll()

    def operands_of(self, node: int) -> list[int]:
        return list(self._operands[self._begins[node] : self._ends[node]])

    def bound_by(self, quantifier: int) -> list[int]:
        return list(dict.fromkeys(literal >> 1 for literal in self.operands_of(quantifier)[:-1]))

    def _gather(self, gate: int) -> None:
        operands, bound = self.operands_of(gate), self.binds.get(gate, EMPTY)
        reads, quantified = self.reads[gate], bool(bound)
        for literal in operands[-1:] if bound else operands:
            reads = bitsets.union(reads, self.reads[literal >> 1])
            quantified |= self.quantified[literal >> 1]
        self.reads[gate], self.quantified[gate] = bitsets.without(reads, bound), quantified

    def enclosed(self) -> list[int]:
        """The variables that the output reads only under a quantifier that binds them."""
        loose = set(bitsets.members(self.reads[self.wiring.output >> 1]))
        return [variable for place, variable in enumerate(self.inner) if place not in loose]

    def prenex(self, variables: I32, level: I32) -> Prenex:
        """Under this prefix, which binds all that the output leaves open. Raises OverflowError if it is too large."""
        most = MOST_COPIES + 2 * (len(self.kinds) + len(self._operands) // OPERANDS_PER_GATE)
        # A nest can double at every step. Building each quantifier only once tells whether the whole would fit.
        sketch = _Builder(self, most, repeats=False)
        prenex = sketch.build(variables, level)
        return _Builder(self, most, repeats=True).build(variables, level) if sketch.has_skipped else prenex


class _Scope:
    """One copy of a quantifier, or the prefix. `literals` are the copies of its variables.

    Besides the scope around it, each knows one further out and what is bound up to there, as in Myers's random-access
    stacks. So any of them is found in a logarithmic number of steps.
    """

    def __init__(self, literals: dict[int, int], level: int, bound: Bitset = EMPTY, outer: "_Scope | None" = None):
        self.literals, self.level, self.bound, self.outer = literals, level, bound, outer
        self.far: _Scope = outer or self
        self.bound_before_far, self.distance = bound, int(outer is not None)
        if outer and outer.distance and outer.distance == outer.far.distance:
            self.far, self.distance = outer.far.far, 2 * outer.distance + 1
            skipped = bitsets.union(outer.bound_before_far, outer.far.bound_before_far)
            self.bound_before_far = bitsets.union(bound, skipped)
        self.size = 0  # of the gates built for it and for the scopes within it
        self.number = 0  # in the order of opening
        self.begin = self.end = 0  # of the builder's `moved` while its body was built

    def reached_by(self, reads: Bitset) -> "_Scope":
        """The innermost scope that binds one of these variables, or else the prefix."""
        scope = self
        while scope.outer and not bitsets.meet(scope.bound, reads):
            scope = scope.outer if bitsets.meet(scope.bound_before_far, reads) else scope.far
        return scope


class _Use(NamedTuple):
    """A literal as it is read: under an odd number of negations or not, and within a scope."""

    literal: int
    flipped: bool
    scope: _Scope


# Yields each operand that it needs, is sent what that has become, and returns its own new literal.
Building = Generator[_Use, int, int]


class _Builder:
    def __init__(self, nesting: Nesting, most: int, repeats: bool) -> None:
        """Without `repeats`, a quantifier that comes again in one polarity is only counted. That voids the result."""
        self.nesting, self.room, self.repeats, self.has_skipped = nesting, most, repeats, False
        self.wiring, self.variables = Wiring(), list[tuple[int, int, int]]()
        self.sources: dict[int, int] = {}
        self.built: dict[tuple[int, bool, _Scope], int] = {}
        self.first_scopes: dict[tuple[int, bool], _Scope] = {}
        # Each use of a gate that belongs to a scope further out, with that scope.
        self.moved: list[_Use] = []

    def build(self, variables: I32, level: I32) -> Prenex:
        copies = {node: self._copy(node, own) for node, own in zip(variables.tolist(), level.tolist(), strict=True)}
        self.prefix = _Scope(copies, int(level.max(initial=0)))
        output = descended(self._literal(_Use(self.nesting.wiring.output, False, self.prefix)), self._literal)
        self.wiring.close(output)
        own, levels, origins = np.array(self.variables, np.int32).reshape(-1, 3).T
        return Prenex(self.wiring, own, levels, origins, self.sources)

    def _literal(self, use: _Use) -> Building:
        nesting, (node, sign) = self.nesting, divmod(use.literal, 2)
        scope = use.scope.reached_by(nesting.reads[node]) if nesting.reads[node] else self.prefix
        if nesting.kinds[node] == VARIABLE:
            return scope.literals[node] ^ sign
        flipped = nesting.quantified[node] and use.flipped != bool(sign)
        if scope is not use.scope and not self.repeats:
            self.moved.append(_Use(2 * node, flipped, scope))
        if (key := (node, flipped, scope)) not in self.built:
            operands = nesting.operands_of(node)
            self._charge(scope, 1 + len(operands) // OPERANDS_PER_GATE)
            if nesting.kinds[node] >= SOME:
                self.built[key] = yield from self._quantifier(node, operands[-1], flipped, scope)
            else:
                self.built[key] = yield from self._gate(node, operands, flipped, scope)
        return self.built[key] ^ sign

    def _charge(self, scope: _Scope, gates: int) -> None:
        scope.size += gates
        self.room -= gates
        if self.room < 0:
            raise OverflowError(f"moving the quantifier gates to the prefix takes over {MOST_COPIES} more gates")
        self.nesting.poll()

    def _copy(self, node: int, level: int) -> int:
        literal = self.wiring.add(VARIABLE)
        self.variables.append((literal >> 1, level, node))
        return literal

    def _quantifier(self, gate: int, body: int, flipped: bool, outer: _Scope) -> Building:
        if not self.repeats and (first := self.first_scopes.get((gate, flipped))):
            return (yield from self._skip(first, outer))
        player = (FORALL if self.nesting.kinds[gate] == ALL else EXISTS) ^ flipped
        level = outer.level + (outer.level % 2 != player)
        copies = {variable: self._copy(variable, level) for variable in self.nesting.bound_by(gate)}
        scope = _Scope(copies, level, self.nesting.binds[gate], outer)
        scope.number, scope.begin = len(self.first_scopes) + 1, len(self.moved)
        self.first_scopes[gate, flipped] = scope
        literal = yield _Use(body, flipped, scope)
        scope.end = len(self.moved)
        outer.size += scope.size
        return literal

    def _skip(self, first: _Scope, outer: _Scope) -> Building:
        """It would be as large as the first time. What moved out of it then may have to be built again, though."""
        self.has_skipped = True
        self._charge(outer, first.size)
        for use in dict.fromkeys(self.moved[first.begin : first.end]):
            if use.scope.number < first.number:
                yield use._replace(scope=outer)
        return 0

    def _either(self, first: tuple[int, int], second: tuple[int, int]) -> int:
        return self.wiring.add(OR, [self.wiring.add(AND, first), self.wiring.add(AND, second)])

    def _gate(self, gate: int, operands: list[int], flipped: bool, scope: _Scope) -> Building:
        """An XOR reads its operands in both polarities, and an if-then-else its condition."""
        kind, inputs, opposites = self.nesting.kinds[gate], [], []
        for position, operand in enumerate(operands):
            inputs.append((yield _Use(operand, flipped, scope)))
            if self.nesting.quantified[gate] and (kind == XOR or (kind == ITE and position == 0)):
                opposites.append((yield _Use(operand, not flipped, scope)) ^ 1)
        if all(opposite == own ^ 1 for own, opposite in zip(inputs, opposites, strict=False)):
            self.sources[(literal := self.wiring.add(kind, inputs)) >> 1] = gate
            return literal
        if kind == ITE:
            return self._either((inputs[0], inputs[1]), (opposites[0], inputs[2]))
        odd, even = inputs[0], opposites[0]
        for true, false in zip(inputs[1:], opposites[1:], strict=True):
            odd, even = self._either((odd, false), (even, true)), self._either((odd, true), (even, false))
        return odd
