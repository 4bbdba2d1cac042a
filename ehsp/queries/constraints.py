"""Conditions and numbers over the user's variables: a model's constraint, an assumption, a cost or a bound on that."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ehsp.kernels import I32
from ehsp.kernels.work import Run, Work
from ehsp.logic.aig import TRUE, Aig, conjoin, disjoin, variable_inputs
from ehsp.terms.graph import Term, Terms, in_order, variable


@dataclass(eq=False)
class Constraint:
    """A term, whose circuit is made when it is first needed. Or a circuit alone, or both as they were stated.

    `numbers` has the variable for each bit of the `words`, and so for each of the circuit's first inputs.
    """

    numbers: list[int]
    term: Term | None = None
    words: Sequence[Term] = ()
    circuit: tuple[Aig, I32] | None = None
    is_rewritten: bool | None = None  # None for a circuit that was given

    @property
    def size(self) -> int:
        """About as many literals as its clauses would have, were there no products."""
        if self.term is None:
            return 3 * self.circuit[0].count if self.circuit else 0
        return 3 * sum(term.width for term in in_order([self.term]))

    def bits_by_word(self) -> Iterator[tuple[Term, list[int]]]:
        numbers = iter(self.numbers)
        return ((word, list(itertools.islice(numbers, word.width))) for word in self.words)

    def blast(self, run: Run) -> Work[None]:
        """Raises GaveUp if the circuit would be too large."""
        if self.circuit and self.is_rewritten in (None, run.options.rewriting):
            return
        from ehsp.terms.game import Game
        from ehsp.terms.simplification import rewritten

        assert self.term is not None
        game = yield from rewritten(Game(self.term, dict.fromkeys(self.words, 0)), run)
        blaster = game.blaster(run.poll)
        roots = yield from blaster.blast(game.matrix)
        self.circuit, self.is_rewritten = (blaster.graph, roots), run.options.rewriting

    def built_in(self, graph: Aig, literal_of: Mapping[int, int]) -> I32:
        """It must have been blasted."""
        assert self.circuit is not None
        (own, roots), images = self.circuit, np.array([literal_of[number] for number in self.numbers], np.int32)
        return own.substitute(roots, variable_inputs(len(images)), images, into=graph)

    def number_under(self, witness: list[int]) -> int:
        from ehsp.terms.values import evaluated

        assert self.term is not None
        true = set(witness)
        values = {
            word: sum(1 << place for place, bit in enumerate(bits) if bit in true) for word, bits in self.bits_by_word()
        }
        return evaluated(in_order([self.term]), values)[self.term]


class Bound(Constraint):
    """That a number is no greater than some value. All bounds on one number share its circuit."""

    def __init__(self, number: Constraint, most: int) -> None:
        assert number.term is not None
        terms, self.number, self.most = Terms(), number, most
        exceeds = terms.less(terms.constant(most, number.term.width), number.term)
        super().__init__(number.numbers, terms.inverted(exceeds), number.words)

    def blast(self, run: Run) -> Work[None]:
        yield from self.number.blast(run)
        assert self.number.circuit is not None
        (graph, bits), holds = self.number.circuit, TRUE
        graph.reserve(len(bits))
        for place, bit in enumerate(bits.tolist()):
            holds = (disjoin if self.most >> place & 1 else conjoin)(graph, bit ^ 1, holds)
        self.circuit = graph, np.array([holds], np.int32)


def constraint_of_move(move: int) -> Constraint:
    return Constraint([abs(move)], circuit=(Aig(np.zeros(1, np.int32)), variable_inputs(1) ^ (move < 0)))


def constraint_below(numbers: list[int], count: int) -> Constraint:
    """Whether the word with these bits, lowest first, is less than the count."""
    terms, word = Terms(), variable("word", len(numbers))
    return Constraint(numbers, terms.less(word, terms.constant(count, word.width)), [word])


def any_below(numbers: Sequence[Constraint], values: Sequence[int]) -> Constraint:
    """That some number is less than its value."""
    terms, bits, cases = Terms(), dict[Term, list[int]](), list[Term]()
    for number, value in zip(numbers, values, strict=True):
        assert number.term is not None
        bits |= number.bits_by_word()
        cases.append(terms.less(number.term, terms.constant(value, number.term.width)))
    return Constraint([*itertools.chain(*bits.values())], terms.any_of(cases), list(bits))
