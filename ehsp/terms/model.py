"""A user's formula over words, with the names that answers speak of. It becomes a circuit only when one is needed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ehsp.base.errors import FormatError
from ehsp.kernels.work import Run, Work
from ehsp.logic.instance import Instance, Subject
from ehsp.logic.netlist import Netlist, with_gate_levels
from ehsp.logic.numbering import distinct_names, kept_number, named_instance
from ehsp.logic.words import WordType, bit_names, split_bit_name
from ehsp.terms.dependencies import in_bits, with_dependencies
from ehsp.terms.game import Game, NamedGame
from ehsp.terms.graph import Term, Terms, in_order
from ehsp.terms.prenexing import prenex, top_quantifiers

SMALL_TICKS = 1_000_000


class Objective(NamedTuple):
    """To its user, the term's number counts in `unit`s from `least`."""

    term: Term
    is_maximised: bool = False
    unit: Fraction = Fraction(1)
    least: Fraction = Fraction(0)

    def value_of(self, number: int) -> int | Fraction:
        value = self.least + self.unit * number
        return value.numerator if value.denominator == 1 else value


class Assertion(NamedTuple):
    term: Term
    line: int
    name: str | None = None


class Model(Subject):
    """`types` has None for a variable that is a truth value, and so has no `x[0]` in its name."""

    game: Game

    def __init__(
        self,
        terms: Terms,
        root: Term,
        free: Sequence[Term],
        types: Mapping[Term, WordType | None],
        parts: int,
        depends: Mapping[Term, Sequence[Term]] = {},
    ):
        """`parts` is the second count in an answer. Raises OverflowError if the prenex form is too large.

        If `depends` makes it a DQBF, the game's levels allow more than that, and only its circuit may be solved.
        """
        game, origins = prenex(terms, root, free)
        self.states_dependencies, self._dependencies = bool(depends), None
        if depends:
            game, dependencies = with_dependencies(game, origins, depends)
            self._dependencies = None if dependencies.is_linear else (dependencies, list(game.levels))
        bound = {each for term in top_quantifiers(root) for each in term.operands[:-1]}
        self.free = (game.levels.keys() & set(free)) - bound
        # From SMT-LIB: objectives over the free variables, their order, and the parts of the root.
        self.objectives: list[Objective] = []
        self.order, self.assertions, self._variables = "lexicographic", list[Assertion](), (list(free), types)
        # Of a script that may have been cut short. They must be set before the signature is asked for.
        self.shortfall: FormatError | None = None
        self.warnings: tuple[str, ...] = ()
        stated = [origin.detail for origin in origins]
        self.names = dict(zip(game.levels, distinct_names(stated), strict=True))
        self.types = {each: types[origin] for each, origin in zip(game.levels, origins, strict=True)}
        # A bit that is called by a number keeps that number, and an instance lists its variables by their numbers.
        by_number = sorted(
            game.levels, key=lambda each: (not self.types[each] and kept_number(self.names[each])) or 2**31
        )
        self.game, self._parts = Game(game.matrix, {each: game.levels[each] for each in by_number}), parts
        self._blasted: Instance | None = None

    def __getstate__(self) -> tuple[list[Term], dict[str, Any]]:
        """The terms come first, oldest first, so that pickling and copying never go deep, and keep their order."""
        terms = in_order(
            [
                self.game.matrix,
                *self.game.levels,
                *(each.term for each in self.objectives),
                *(each.term for each in self.assertions),
            ]
        )
        return sorted(terms, key=lambda term: term.number), vars(self)

    def __setstate__(self, state: tuple[list[Term], dict[str, Any]]) -> None:
        vars(self).update(state[1])

    def with_only(self, places: Sequence[int]) -> "Model":
        """With just these of its assertions."""
        terms = Terms()
        model = Model(
            terms, terms.all_of([self.assertions[each].term for each in places]), *self._variables, len(places)
        )
        model.rename_clashes()
        return model

    def with_matrix(self, matrix: Term) -> "Model":
        """Over the same variables."""
        model = object.__new__(Model)
        vars(model).update(vars(self), game=self.game._replace(matrix=matrix), _blasted=None)
        return model

    def named_game(self) -> NamedGame | None:
        words = {self.names[each]: kind for each, kind in self.types.items() if kind}
        return None if self._dependencies else NamedGame(self.game, self.names, words)

    def _bit_names(self) -> list[str]:
        own = ((self.names[each], each.width if self.types[each] else 0) for each in self.game.levels)
        return [bit for name, width in own for bit in bit_names(name, width) or [name]]

    def _under_dependencies(self, netlist: Netlist) -> Netlist:
        if not self._dependencies:
            return netlist
        return netlist.under(in_bits(*self._dependencies, self.game).with_innermost(len(netlist.is_choice)))

    def _named(self, netlist: Netlist) -> Instance:
        netlist = self._under_dependencies(netlist)
        instance = named_instance(netlist, self._bit_names(), self._parts)
        words = {self.names[each]: kind for each, kind in self.types.items() if kind}
        return replace(instance, words=words, shortfall=self.shortfall, warnings=self.warnings)

    def clashing_names(self) -> list[str]:
        """Of variables that are called as a bit of a word is."""
        widths = {self.names[each]: kind.width for each, kind in self.types.items() if kind}
        places = ((name, *split_bit_name(name)) for name in self.names.values())
        return [name for name, word, place in places if place is not None and place < widths.get(word, 0)]

    def rename_clashes(self) -> None:
        while clashes := set(self.clashing_names()):
            renamed = [f"{name}_" if name in clashes else name for name in self.names.values()]
            self.names = dict(zip(self.names, distinct_names(renamed), strict=True))

    @cached_property
    def signature(self) -> Instance:
        """The variables alone, over an empty conjunction."""
        level = self.game.bit_levels()
        nothing = np.zeros(1, np.int8), np.zeros(2, np.int32), np.zeros(0, np.int32)
        return self._named(Netlist(with_gate_levels(level, 1), *nothing, 2 * len(level)))

    @property
    def size(self) -> int:
        return sum(each.width for each in self.game.levels)

    def form(self, run: Run, in_bits: bool = False) -> Work[Game | Netlist]:
        if not in_bits and not self._dependencies:
            return self.game
        from ehsp.terms.simplification import rewritten

        game = yield from rewritten(self.game, run)
        with run.step("blasting"):
            return self._under_dependencies((yield from game.netlist(run.poll)))

    def as_stated(self, poll: Callable[[], None]) -> Instance:
        if self._blasted is None:
            work, ticks = self.game.netlist(poll), 0
            try:
                while True:
                    # As everywhere in reading, a small formula is done whatever the limit.
                    if (ticks := ticks + next(work)) > SMALL_TICKS:
                        poll()
            except StopIteration as end:
                self._blasted = self._named(end.value)
        return self._blasted
