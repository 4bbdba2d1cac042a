"""Move the quantifier gates of a wiring to its prefix, each as far out as the variables that it reads allow.

A gate above a quantifier is built once for each polarity, since a negation turns the quantifier round.
"""

from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ehsp.kernels import I32
from ehsp.logic.cnf import EXISTS, FORALL
from ehsp.logic.wiring import ALL, AND, ITE, OR, SOME, VARIABLE, XOR, Draft, Wiring

MOST_COPIES = 1_000_000


class Prenex(NamedTuple):
    """`origins` are the nodes that the variables had before. One that is bound in several places has several copies."""

    wiring: Wiring
    variables: I32
    depth: I32
    origins: I32


@dataclass(eq=False)
class _Scope:
    literals: dict[int, int]
    depth: int
    bound: int = 0
    outer: "_Scope | None" = None

    def reached_by(self, reads: int) -> "_Scope":
        """The innermost scope that binds one of these variables."""
        scope = self
        while scope.outer and not scope.bound & reads:
            scope = scope.outer
        return scope


Building = Generator[tuple[int, bool, _Scope], int, int]


class Nesting:
    """A set of inner variables is an integer with a bit for each."""

    def __init__(self, wiring: Wiring) -> None:
        self.wiring, self.kinds = wiring, wiring.kinds.tolist()
        self.operands, self.begins, self.ends = (
            each.tolist() for each in (wiring.operands, wiring.begins, wiring.ends)
        )
        quantifiers = np.flatnonzero(wiring.kinds >= SOME).tolist()
        self.inner = sorted({literal >> 1 for node in quantifiers for literal in self._operands_of(node)[:-1]})
        # What each node reads from around it, and whether it stands above a quantifier.
        self.open, self.quantified = [0] * len(self.kinds), [False] * len(self.kinds)
        for place, node in enumerate(self.inner):
            self.open[node] = 1 << place
        for node in wiring.gates_in_order().tolist():
            operands = self._operands_of(node)
            for literal in operands:
                self.open[node] |= self.open[literal >> 1]
                self.quantified[node] |= self.quantified[literal >> 1]
            if self.kinds[node] >= SOME:
                self.open[node] &= ~self._set_of(operands[:-1])
                self.quantified[node] |= len(operands) > 1
        self.draft, self.variables = Draft(), list[tuple[int, int, int]]()

    def _operands_of(self, node: int) -> list[int]:
        return list(self.operands[self.begins[node] : self.ends[node]])

    def _set_of(self, variables: list[int]) -> int:
        return sum({self.open[literal >> 1] for literal in variables})

    def enclosed(self) -> list[int]:
        """The variables that the output reads only under a quantifier that binds them."""
        return [node for node in self.inner if not self.open[node] & self.open[self.wiring.output >> 1]]

    def _copy(self, node: int, depth: int) -> int:
        literal = self.draft.add(VARIABLE)
        self.variables.append((literal >> 1, depth, node))
        return literal

    def _either(self, first: tuple[int, int], second: tuple[int, int]) -> int:
        return self.draft.add(OR, [self.draft.add(AND, first), self.draft.add(AND, second)])

    def _gate(self, node: int, flipped: bool, scope: _Scope) -> Building:
        kind, operands = self.kinds[node], self._operands_of(node)
        if kind >= SOME:
            depth = scope.depth + (scope.depth % 2 != (FORALL if kind == ALL else EXISTS) ^ flipped)
            copies = {literal >> 1: self._copy(literal >> 1, depth) for literal in operands[:-1]}
            return (yield operands[-1], flipped, _Scope(copies, depth, self._set_of(operands[:-1]), scope))
        inputs, opposites = [], []
        for position, operand in enumerate(operands):
            inputs.append((yield operand, flipped, scope))
            if self.quantified[node] and (kind == XOR or (kind == ITE and position == 0)):
                opposites.append((yield operand, not flipped, scope) ^ 1)
        if all(opposite == own ^ 1 for own, opposite in zip(inputs, opposites, strict=False)):
            return self.draft.add(kind, inputs)
        if kind == ITE:
            return self._either((inputs[0], inputs[1]), (opposites[0], inputs[2]))
        odd, even = inputs[0], opposites[0]
        for true, false in zip(inputs[1:], opposites[1:], strict=True):
            odd, even = self._either((odd, false), (even, true)), self._either((odd, true), (even, false))
        return odd

    def _output(self, outermost: _Scope) -> int:
        """Gates are generators on a stack of our own, so that depth costs no recursion."""
        built: dict[object, int] = {}
        stack: list[tuple[object, int, Building]] = []
        wanted, flipped, scope = self.wiring.output, False, outermost
        while True:
            node, sign = divmod(wanted, 2)
            scope, flipped = scope.reached_by(self.open[node]), flipped ^ bool(sign)
            key = node, flipped and self.quantified[node], scope
            answer = scope.literals[node] if self.kinds[node] == VARIABLE else built.get(key)
            if answer is None:
                stack.append((key, sign, self._gate(node, flipped, scope)))
            while stack:
                try:
                    wanted, flipped, scope = next(stack[-1][2]) if answer is None else stack[-1][2].send(answer ^ sign)
                    break
                except StopIteration as end:
                    finished, sign, _ = stack.pop()
                    answer = built[finished] = end.value
            if not stack and answer is not None:
                return answer ^ sign
            if len(built) > MOST_COPIES + 2 * len(self.kinds):
                raise OverflowError(f"moving the quantifier gates to the prefix takes over {MOST_COPIES} more gates")

    def prenex(self, variables: I32, depth: I32) -> Prenex:
        """Under this prefix, which binds all that the output leaves open."""
        copies = {node: self._copy(node, own) for node, own in zip(variables.tolist(), depth.tolist(), strict=True)}
        output = self._output(_Scope(copies, int(depth.max(initial=0))))
        return Prenex(self.draft.wiring(output), *np.array(self.variables, np.int32).reshape(-1, 3).T)
