"""A formula over words in prenex form, and its circuit."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ehsp.kernels import I32
from ehsp.kernels.work import Work
from ehsp.logic.aig import TRUE, Aig, variable_inputs
from ehsp.logic.cnf import merged_levels
from ehsp.logic.netlist import Netlist, netlist_of
from ehsp.logic.verdict import Verdict, trivial_verdict
from ehsp.logic.words import Words
from ehsp.terms.blasting import Blaster, bits_of_value, value_of_bits
from ehsp.terms.graph import Op, Term
from ehsp.terms.values import Values


class Game(NamedTuple):
    """`levels` has each variable's quantifier level. In a verdict, their bits are the variables, in this order."""

    matrix: Term
    levels: dict[Term, int]

    def bit_levels(self) -> I32:
        return np.repeat(np.array(list(self.levels.values()), np.int32), [each.width for each in self.levels])

    def plain_verdict(self, certify: bool) -> Verdict | None:
        """None unless the matrix is a constant."""
        if self.matrix.op is not Op.CONSTANT:
            return None
        return trivial_verdict(self.matrix.is_value(1), self.bit_levels(), certify)

    def by_variable(self, per_bit: np.ndarray) -> dict[Term, np.ndarray]:
        ends = np.cumsum([each.width for each in self.levels], dtype=np.int64).tolist()
        return {each: per_bit[end - each.width : end] for each, end in zip(self.levels, ends, strict=True)}

    def values_in(self, verdict: Verdict) -> Values:
        """Only those of the outermost block mean anything, and only if its player won."""
        return {each: value_of_bits(bits) for each, bits in self.by_variable(verdict.moves == TRUE).items()}

    def verdict_of(self, truth: bool, values: Values, engine: str) -> Verdict:
        bits = [bits_of_value(values.get(each, 0), each.width) for each in self.levels]
        return Verdict(truth, np.concatenate([np.zeros(0, np.int32), *bits]), engine=engine)

    def blaster(self, poll: Callable[[], None]) -> Blaster:
        """Into a new graph, whose inputs are the variables' bits."""
        level = self.bit_levels()
        blaster = Blaster(Aig(level), poll)
        for each, literals in self.by_variable(variable_inputs(len(level))).items():
            blaster.give(each, literals)
        return blaster

    def netlist(self, poll: Callable[[], None]) -> Work[Netlist]:
        blaster, level = self.blaster(poll), self.bit_levels()
        output = yield from blaster.blast(self.matrix)
        return netlist_of(blaster.graph, int(output[0]), merged_levels(level, np.ones(len(level), bool)))


class NamedGame(NamedTuple):
    """As the user stated it. A name that is not among the `words` is a bit's."""

    game: Game
    names: Mapping[Term, str]
    words: Words
