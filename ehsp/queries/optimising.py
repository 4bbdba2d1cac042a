"""The winning move of the outermost player that has the least cost, by bisection in one session.

A bound only restricts that player's solver, so all that is learned about the opponent serves every later bound, as in
Ignatiev, Janota and Marques-Silva, "Quantified Maximum Satisfiability". Where a bound is hard, the best move is first
improved bit by bit, which is far easier, so that a run that is stopped has a good one.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ehsp.base import tunables
from ehsp.kernels.work import Run, Work, within
from ehsp.queries.constraints import Bound, Constraint
from ehsp.queries.incremental import Incremental, Question, Restriction

WIDE_COST_BITS = 64
TICKS_PER_COST_LITERAL = 20


@dataclass
class Bounds:
    """Costs count from 0. No winning move costs less than `bound`."""

    witness: list[int] | None = None
    cost: int | None = None
    bound: int = 0
    is_settled: bool = False


def _next_bound(bound: int, cost: int, step: int) -> int:
    """Bisection takes a step for each bit. So on a wide cost, every other step asks whether any move is better."""
    is_wide = (cost - bound).bit_length() > WIDE_COST_BITS
    return cost - 1 if is_wide and step % 2 else (bound + cost - 1) // 2


@dataclass
class Search:
    """Among the moves within `limits`. `bounds` always holds what is known, and `tell` is called when that changes."""

    solver: Incremental
    cost: Constraint
    bounds: Bounds
    run: Run
    tell: Callable[[], object]
    limits: Sequence[Restriction] = ()

    def minimize(self) -> Work[None]:
        bounds, started = self.bounds, self.run.report.ticks
        if bounds.witness is None:
            yield from self._try_bound(None)
        else:
            self._take(bounds.witness)
        patience, polished = tunables.EASY_BOUND_TICKS + self.run.report.ticks - started, None
        while not bounds.is_settled:
            assert bounds.cost is not None
            step = self._try_bound(_next_bound(bounds.bound, bounds.cost, self.run.counts["bounds_tried"]))
            if polished == bounds.cost:
                yield from step
            elif not (yield from within(patience, step)):
                yield from self._improve_locally()
                polished = bounds.cost

    def _take(self, witness: list[int]) -> None:
        bounds = self.bounds
        bounds.witness, bounds.cost = witness, self.cost.number_under(witness)
        bounds.is_settled = bounds.cost == bounds.bound
        self.tell()

    def _try_bound(self, most: int | None) -> Work[bool]:
        bounds, own = self.bounds, [] if most is None else [Restriction(Bound(self.cost, most))]
        question = Question(restrictions=[*self.limits, *own])
        outcome = yield from self.solver.solve(question, self.run, tunables.SERIES_PATIENCE)
        self.run.counts["bounds_tried"] += 1
        if self.solver.has_won(outcome):
            self._take(outcome.literals)
        else:
            bounds.bound = bounds.bound if most is None else most + 1
            bounds.is_settled = bounds.cost in (None, bounds.bound)
            self.tell()
        return True

    def _flipped(self, variable: int, read: set[int]) -> list[int]:
        return [-move if abs(move) == variable else move for move in self.bounds.witness or () if abs(move) in read]

    def _improve_locally(self) -> Work[None]:
        """Flip each bit of the cost that makes it less, the dearest first. Bits that it does not read may follow."""
        read, ticks, costs = set(self.cost.numbers), TICKS_PER_COST_LITERAL * self.cost.size, dict[int, int]()
        for variable in sorted(read):
            costs[variable] = self.cost.number_under(self._flipped(variable, read))
            yield ticks
        for variable in sorted(costs, key=costs.__getitem__):
            moves = self._flipped(variable, read)
            yield ticks
            if self.bounds.bound <= self.cost.number_under(moves) < (self.bounds.cost or 0):
                outcome = yield from self.solver.solve(Question(moves, self.limits), self.run)
                if self.solver.has_won(outcome):
                    self.run.counts["local_improvements"] += 1
                    self._take(outcome.literals)
