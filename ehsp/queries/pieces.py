"""Small circuits over the user's variables: a model's constraint, an assumption, a cost or a bound on that."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ehsp.kernels import I32
from ehsp.logic.aig import TRUE, Aig, conjoin, disjoin, variable_inputs


class Piece(NamedTuple):
    """`numbers` has the variable that each of the graph's first inputs stands for."""

    graph: Aig
    roots: I32
    numbers: list[int]

    def built_in(self, graph: Aig, literal_of: Mapping[int, int]) -> I32:
        images = np.array([literal_of[number] for number in self.numbers], np.int32)
        return self.graph.substitute(self.roots, variable_inputs(len(images)), images, into=graph)

    def with_root(self, literal: int) -> "Piece":
        return self._replace(roots=np.array([literal], np.int32))

    def number_under(self, witness: list[int]) -> int:
        """The roots as a number, lowest bit first."""
        values = {abs(move): int(move > 0) for move in witness}
        bits = self.built_in(Aig(np.zeros(0, np.int32)), values).tolist()
        return sum(bit << place for place, bit in enumerate(bits))

    def at_most(self, bound: int) -> "Piece":
        """Whether the roots, as a number, are no greater."""
        self.graph.reserve(len(self.roots))
        holds = TRUE
        for place, bit in enumerate(self.roots.tolist()):
            holds = (disjoin if bound >> place & 1 else conjoin)(self.graph, bit ^ 1, holds)
        return self.with_root(holds)


def piece_of_move(move: int) -> Piece:
    return Piece(Aig(np.zeros(1, np.int32)), variable_inputs(1) ^ (move < 0), [abs(move)])
