"""Why a DQBF is false: plays of the universals that no functions of the existentials survive.

In a play, a universal has a value or follows its function. A function reads copies. A copy is what an existential
answers to some play, so one refutation can react to several of them.

Finkbeiner and Tentrup, "Fast DQBF Refutation".
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ehsp.kernels import I32
from ehsp.logic.aig import FALSE, INPUT, Aig, variable_inputs

FOLLOWS = 2


@dataclass(frozen=True, eq=False, repr=False)
class Plays:
    """A play is a row with 0, 1 or FOLLOWS for each of the `universals`. Any other universal is false.

    Variables are inner numbers in a verdict, and names in a certificate.
    """

    universals: Sequence[Any]
    listed: np.ndarray | None  # None for all the plays that there are
    # The graph's inputs are the copies. Each is an existential, and the play that it answers.
    graph: Aig
    functions: I32
    existentials: Sequence[Any]
    answered: np.ndarray

    @staticmethod
    def of_values(universals: Sequence[Any], listed: np.ndarray | None) -> "Plays":
        count = len(universals)
        graph, no_plays = Aig(np.zeros(0, np.int32)), np.zeros((0, count), np.uint8)
        return Plays(universals, listed, graph, np.full(count, FALSE, np.int32), [], no_plays)

    @property
    def size(self) -> int:
        return self.graph.count + (2 ** min(30, len(self.universals)) if self.listed is None else self.listed.size)

    def renamed(self, names_of: Callable[[np.ndarray], Sequence[Any]]) -> "Plays":
        universals, existentials = (names_of(np.array(own, np.int64)) for own in (self.universals, self.existentials))
        return replace(self, universals=universals, existentials=existentials)

    def trimmed(self) -> "Plays":
        """With only the gates and copies that the functions read."""
        nodes = self.graph.cone(self.functions)
        read = nodes[(self.graph.left[nodes] == INPUT) & (nodes > 0)]
        graph, self.graph.hints = Aig(np.zeros(len(read), np.int32)), []
        functions = self.graph.substitute(self.functions, 2 * read, variable_inputs(len(read)), into=graph)
        existentials = [self.existentials[node - 1] for node in read.tolist()]
        return Plays(self.universals, self.listed, graph, functions, existentials, self.answered[read - 1])
