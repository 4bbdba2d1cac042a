"""The smallest term that we can find for a function that only the solver knows.

A candidate that fits all examples goes to the solver, whose counterexample is the next example. Random values miss
rare conditions, so examples are mostly special values, and neighbours of the counterexamples.
"""

import random
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ehsp.base import tunables
from ehsp.kernels.work import Run, Work, within
from ehsp.terms.enumeration import WIDEST_ENUMERATED, Enumerator
from ehsp.terms.fitting import fitting_term, size_of
from ehsp.terms.graph import Op, Term, Terms, ones
from ehsp.terms.values import Values

FIRST_EXAMPLES, NEIGHBOURS, RARE_EXAMPLES, MOST_EXAMPLES = 72, 8, 12, 256
MOST_VARIABLES, LARGEST_ATOM, LARGEST_WORD, LARGEST_TERM = 40, 8, 6, 40
TICKS_PER_ROW = 150


@dataclass(eq=False)
class Target:
    """`difference` finds a point where a term is wrong, with some values given. It is empty if there is none."""

    variables: Sequence[Term]
    width: int
    value_at: Callable[[Values], Work[int]]
    difference: Callable[[Term, Values], Work[list[Values]]]
    seeds: Sequence[Term]  # terms over the variables that are likely parts
    cues: Collection[Op]
    counts: Mapping[Term, int]  # of the variables that do not take every value


class _Examples:
    def __init__(self, target: Target, run: Run) -> None:
        self.target, self.rng, self.values = target, random.Random(run.seed), dict[tuple[int, ...], int]()
        self.constants = [each.detail for each in target.seeds if each.op is Op.CONSTANT]

    @property
    def points(self) -> list[Values]:
        return [dict(zip(self.target.variables, each, strict=True)) for each in self.values]

    def _drawn(self, variable: Term, others: Sequence[int]) -> int:
        rng, width = self.rng, variable.width
        any_value, place, other = (
            rng.getrandbits(width),
            rng.randrange(width),
            rng.choice([*others, *self.constants] or [0]),
        )
        ends = rng.choice((0, 0, 1, -1, 1 << width - 1, ones(width - 1), 1 << place, width))
        shaped = rng.choice((any_value, any_value, any_value >> place, any_value << place, place))
        related = rng.choice(
            (other, other, ~other, -other, other >> place, other << place, other & any_value, other | any_value)
        )
        value = rng.choice((ends, shaped, shaped, related)) + rng.choice((0, 0, 0, 0, 0, 1, -1))
        return value % self.target.counts.get(variable, 1 << width)

    def drawn_point(self, near: Values | None = None) -> Values:
        """Near another, one variable is drawn anew."""
        variables = self.rng.sample(self.target.variables, len(self.target.variables))
        point = dict(near or {})
        for each in variables[:1] if near else variables:
            point[each] = self._drawn(each, list(point.values()))
        return point

    def add(self, point: Values, is_needed: bool = False) -> Work[None]:
        key = tuple(point.get(each, 0) for each in self.target.variables)
        if key not in self.values and (is_needed or len(self.values) < MOST_EXAMPLES):
            work = self.target.value_at(dict(zip(self.target.variables, key, strict=True)))
            if (value := (yield from work if is_needed else within(tunables.EXAMPLE_TICKS, work))) is not None:
                self.values[key] = value

    def add_around(self, point: Values) -> Work[None]:
        yield from self.add(point, is_needed=True)
        for _ in range(NEIGHBOURS):
            yield from self.add(self.drawn_point(point))

    def start(self) -> Work[None]:
        """Of a condition, the solver is also asked for the kind that is rare."""
        for _ in range(FIRST_EXAMPLES):
            yield from self.add(self.drawn_point())
        true, variables = sum(self.values.values()), self.target.variables
        if self.target.width == 1 and min(true, len(self.values) - true) < 2 * RARE_EXAMPLES:
            usual = Terms().constant(2 * true > len(self.values), 1)
            for turn in range(RARE_EXAMPLES * (len(variables) > 1)):
                given = {each: self.drawn_point()[each] for each in [variables[turn % len(variables)]]}
                for point in (yield from within(tunables.EXAMPLE_TICKS, self.target.difference(usual, given))) or ():
                    yield from self.add(point)
                    yield from self.add(self.drawn_point(point))

    def telling_constants(self) -> list[Term]:
        """The value that a variable has in all examples of one kind, and each value of a variable that has few."""
        terms, found = Terms(), [(value, each) for each, count in self.target.counts.items() for value in range(count)]
        for truth in (0, 1) if self.target.width == 1 else ():
            columns = zip(*(key for key, value in self.values.items() if value == truth), strict=True)
            found += [
                (own[0], each) for own, each in zip(columns, self.target.variables, strict=False) if len(set(own)) == 1
            ]
        return [terms.constant(value, each.width) for value, each in found if each.width > 1]


def _candidate(examples: _Examples, most: int) -> Work[Term | None]:
    """Terms that are put together may be about twice as large as those that were enumerated."""
    target, wanted = examples.target, np.array(list(examples.values.values()), np.uint64)
    seeds, is_condition = [*target.variables, *target.seeds, *examples.telling_constants()], target.width == 1
    e = Enumerator(seeds, target.cues, examples.points, {target.width, *(each.width for each in target.variables)})
    last = min(LARGEST_ATOM if is_condition else LARGEST_WORD - 1, max(most, 1))
    for size in range(1, last + 1):
        yield from e.grow(with_words=size <= min(LARGEST_WORD, last - 2 * is_condition))
        yield TICKS_PER_ROW * (
            len(e.atoms.rows) + 10 * sum(len(bank.rows) for bank in e.words.values() if not is_condition)
        )
        if term := fitting_term(e, wanted, target.width, most if size == last else min(most, 2 * size + 1)):
            return term
    return None


def find_small_terms(target: Target, run: Run, tell: Callable[[Term], object], to_beat: int) -> Work[None]:
    """It tells ever smaller terms that are proved equal to the target, each smaller than `to_beat`."""
    widths = [target.width, *(each.width for each in target.variables)]
    if len(target.variables) > MOST_VARIABLES or max(widths) > WIDEST_ENUMERATED or to_beat <= 1:
        return
    examples = _Examples(target, run)
    yield from examples.start()
    yield from examples.add({}, is_needed=True)
    term = yield from _proved(examples, min(LARGEST_TERM, to_beat - 1), run)
    while term:
        tell(term)
        term = yield from within(tunables.SMALLER_TERM_TICKS, _proved(examples, size_of(term) - 1, run))


def _proved(examples: _Examples, most: int, run: Run) -> Work[Term | None]:
    while most and (term := (yield from _candidate(examples, most))):
        run.counts["candidate_terms"] += 1
        if not (points := (yield from examples.target.difference(term, {}))):
            return term
        yield from examples.add_around(points[0])
    return None
