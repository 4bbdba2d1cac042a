"""Several costs: one after another, each by itself, or all the best trade-offs.

The orders are those of Bjørner, Phan and Fleckenstein in Z3's optimiser. A move that is lexicographically best among
those that no point so far dominates is itself dominated by none, so the Pareto front comes in that order.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ehsp.kernels.work import Run, Work
from ehsp.queries.constraints import Bound, Constraint, any_below
from ehsp.queries.incremental import Incremental, Restriction
from ehsp.queries.optimising import Bounds, Search
from ehsp.terms.certificate import BOX, LEXICOGRAPHIC


class Point(NamedTuple):
    """A winning move, with its costs. `is_proved` says that it is the best of its kind."""

    witness: list[int]
    costs: tuple[int, ...]
    is_proved: bool = False


@dataclass
class Objectives:
    """`points` and `bounds` always hold what is known. In the lexicographic order, a bound holds given those before."""

    solver: Incremental
    costs: Sequence[Constraint]
    bounds: list[int]
    run: Run
    tell: Callable[[], object]
    points: list[Point] = field(default_factory=list)

    def solve(self, order: str) -> Work[None]:
        if order == LEXICOGRAPHIC:
            yield from self._in_turn([], self.bounds)
        elif order == BOX:
            for place in range(len(self.costs)):
                start = min(self.points, key=lambda point: point.costs[place], default=None)
                if not (yield from self._minimize(place, place, start, [], self.bounds, is_last=True)):
                    return
        else:
            yield from self._front()

    def _front(self) -> Work[None]:
        undominated, least = list[Restriction](), self.bounds.copy()
        while (yield from self._in_turn(undominated, [self.bounds[0], *least[1:]])):
            self.bounds[0] = self.points[0].costs[0]
            undominated.append(Restriction(any_below(self.costs, self.points[-1].costs)))
        if self.points:
            self.bounds[:] = map(min, zip(*(point.costs for point in self.points), strict=True))

    def _in_turn(self, limits: list[Restriction], bounds: list[int]) -> Work[bool]:
        """Adds a point, if any move is within the limits."""
        row, start = len(self.points), None
        for place, cost in enumerate(self.costs):
            if not (yield from self._minimize(place, row, start, limits, bounds, place == len(self.costs) - 1)):
                return False
            start = self.points[row]
            limits = [*limits, Restriction(Bound(cost, start.costs[place]))]
        return True

    def _minimize(
        self, place: int, row: int, start: Point | None, limits: list[Restriction], bounds: list[int], is_last: bool
    ) -> Work[bool]:
        """One cost, for one of the points."""
        own = Bounds(start and start.witness, bound=bounds[place])

        def note() -> None:
            if own.witness is not None:
                bounds[place], costs = own.bound, tuple(cost.number_under(own.witness) for cost in self.costs)
                self.points[row:] = [Point(own.witness, costs, own.is_settled and is_last)]
                self.tell()

        yield from Search(self.solver, self.costs[place], own, self.run, note, limits).minimize()
        return own.witness is not None
