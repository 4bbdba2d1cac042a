"""What a certificate holds: a strategy as gates, as terms or both, and perhaps the proof of an optimum."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from ehsp.kernels.work import Work
from ehsp.logic.functions import Functions
from ehsp.terms.strategy import WordFunctions, in_terms

LEXICOGRAPHIC, BOX, PARETO = ORDERS = "lexicographic", "box", "pareto"


class Costs(NamedTuple):
    """Each output is a number that is to be small. To its user it is `start + unit * number`."""

    numbers: WordFunctions
    scales: Sequence[tuple[Fraction, Fraction]]  # a start and a unit each

    def values_of(self, numbers: Sequence[int]) -> tuple[Fraction, ...]:
        return tuple(start + unit * number for (start, unit), number in zip(self.scales, numbers, strict=True))


class Optimality(NamedTuple):
    """That some winning moves are the best. The certificate's own strategy makes the first, and `others` the rest."""

    order: str
    maximizes: bool
    costs: Costs | None  # None for those that the formula has by itself
    values: Sequence[tuple[Fraction, ...]]  # of each move
    others: Sequence["Certificate"]
    opponents: Sequence["Certificate"]  # each beats every move that is better in some way


@dataclass(frozen=True, eq=False, repr=False)
class Certificate:
    gates: Functions | None
    terms: WordFunctions | None = None
    optimality: Optimality | None = None

    @property
    def form(self) -> Functions | WordFunctions:
        """Either will do."""
        form = self.gates or self.terms
        assert form is not None
        return form

    @property
    def is_synthesis(self) -> bool:
        return self.form.is_synthesis

    @property
    def size(self) -> int:
        return self.gates.graph.count if self.gates else 0

    def in_gates(self, poll: Callable[[], None]) -> Work[Functions]:
        """Raises GaveUp if its words are too wide for that."""
        return self.gates or (yield from self.in_terms().in_gates(poll))

    def in_terms(self) -> WordFunctions:
        return self.terms or (form if isinstance(form := self.form, WordFunctions) else in_terms(form))
