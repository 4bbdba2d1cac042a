"""What one `check-sat` asks, and the formula that this makes."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from ehsp.formats.smtlib.syntax import Fault
from ehsp.formats.smtlib.translation import Variable
from ehsp.kernels.work import never_stop
from ehsp.logic.words import WordType
from ehsp.terms.graph import Term, Terms, in_order
from ehsp.terms.model import Assertion, Model, Objective

MOST_BITS = 10_000_000


class Wish(NamedTuple):
    """An objective, or with a weight a soft assertion, whose text is then the name of its group."""

    text: str
    term: Term
    is_maximised: bool = False
    weight: Fraction | None = None


def _penalty(group: list[tuple[Term, Fraction]]) -> Objective:
    """The weight of the soft assertions that are false. One with a negative weight counts as its negation does."""
    terms, unit = Terms(), Fraction(1, math.lcm(*(weight.denominator for _, weight in group)))
    width = max(1, int(sum(abs(weight) for _, weight in group) / unit).bit_length())
    zero, parts = terms.constant(0, width), []
    for term, weight in group:
        price = terms.constant(int(abs(weight) / unit), width)
        parts.append(terms.ite(term, zero, price) if weight > 0 else terms.ite(term, price, zero))
    return Objective(terms.add(*parts), False, unit, sum((weight for _, weight in group if weight < 0), Fraction(0)))


def objectives_of(wishes: Sequence[Wish]) -> list[tuple[str, Objective]]:
    """Each with its text. A group of soft assertions has the place of its first."""
    groups, firsts = defaultdict[str, list[tuple[Term, Fraction]]](list), list[Wish]()
    for wish in wishes:
        if wish.weight is None or wish.text not in groups:
            firsts.append(wish)
        if wish.weight is not None:
            groups[wish.text].append((wish.term, wish.weight))
    return [
        (each.text, Objective(each.term, each.is_maximised) if each.weight is None else _penalty(groups[each.text]))
        for each in firsts
    ]


class Question(NamedTuple):
    assertions: list[Assertion]
    assumptions: list[Assertion]
    objectives: list[tuple[str, Objective]]

    @property
    def constraints(self) -> list[Term]:
        return [each.term for each in (*self.assertions, *self.assumptions)]

    @property
    def roots(self) -> list[Term]:
        return [*self.constraints, *(each.term for _, each in self.objectives)]

    def model(self, line: int, constants: Sequence[Term] = (), poll: Callable[[], None] = never_stop) -> Model:
        """Its first variables are these constants, and then all others that it reads. A fault is put at this line."""
        read = sorted((each for each in in_order(self.roots, poll) if not each.operands), key=lambda term: term.number)
        variables = [each for each in dict.fromkeys([*constants, *read]) if isinstance(each, Variable)]
        types: dict[Term, WordType | None] = {each: WordType(each.sort) if each.sort else None for each in variables}
        free = [each for each in variables if each.is_declared]
        terms = Terms(poll)
        try:
            model = Model(terms, terms.all_of(self.constraints), free, types, len(self.assertions))
        except OverflowError as error:
            raise Fault(line, str(error)) from None
        if sum(each.width for each in model.game.levels) > MOST_BITS:
            raise Fault(line, f"the variables have over {MOST_BITS:,} bits")
        model.rename_clashes()
        model.objectives, model.assertions = [each for _, each in self.objectives], self.assertions + self.assumptions
        return model
