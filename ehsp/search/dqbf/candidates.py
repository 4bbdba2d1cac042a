"""Functions on trial: a decision tree for each existential, fitted to examples."""

import math
from typing import NamedTuple

import numpy as np

from ehsp.circuit.sweeping import simulate
from ehsp.kernels import I32, I64
from ehsp.kernels.work import Run, Work
from ehsp.logic.aig import NO_ALIAS, Aig, variable_inputs
from ehsp.logic.dependencies import UNIVERSAL
from ehsp.search.dqbf.features import Features
from ehsp.search.dqbf.trees import learned_tree

TICKS_PER_FIT = 80_000
# The trees move to a new graph when the old ones have made theirs this many times too large.
MOST_WASTE = 4


def _simulated(graph: Aig, inputs: np.ndarray) -> I64:
    """For rows of values of the first inputs, a word for each node and each 64 rows."""
    row_count, input_count = inputs.shape
    word_count = math.ceil(row_count / 64)
    padded = np.zeros((input_count, 64 * word_count), np.uint8)
    padded[:, :row_count] = inputs.T
    words = np.zeros((word_count, graph.count), np.int64)
    words[:, 1 : input_count + 1] = np.packbits(padded, axis=1, bitorder="little").view(np.int64).T
    left, right, _ = graph.nodes()
    for word in words:
        simulate(left, right, word)
    graph.ticks += words.size
    return words


def _values_of(words: I64, literals: I32, rows: int) -> np.ndarray:
    """A column for each literal."""
    negations = -(literals & 1).astype(np.int64)
    own = np.ascontiguousarray((words[:, literals >> 1] ^ negations).T)
    return np.unpackbits(own.view(np.uint8), axis=1, count=rows, bitorder="little").T


class Candidate(NamedTuple):
    """Each variable's function, and the matrix under those, in a graph that reads only the universals."""

    graph: Aig
    moves: I32
    holds: int
    universals: I64

    def against(self, plays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For rows of values of the universals, those of all variables, and whether the matrix holds."""
        inputs = np.zeros((len(plays), len(self.moves)), np.uint8)
        inputs[:, self.universals] = plays
        values = _values_of(_simulated(self.graph, inputs), np.append(self.moves, np.int32(self.holds)), len(plays))
        return values[:, :-1], values[:, -1] == 1


class Trees:
    """They test gates of the matrix, and through those the existentials of smaller sets, so in no circle."""

    def __init__(self, features: Features, run: Run) -> None:
        """They start as random constants."""
        dqbf, random = features.dqbf, np.random.default_rng(run.seed)
        self.dqbf, self.features, self.run = dqbf, features, run
        self.inputs = variable_inputs(dqbf.variable_count)
        self.existentials = np.flatnonzero(dqbf.dependencies.row != UNIVERSAL)
        self.graph, self.roots = dqbf.graph.copy(), random.integers(0, 2, dqbf.variable_count, np.int32)
        # For each example and each variable, whether the tree must fit it.
        self.matters = np.zeros((0, dqbf.variable_count), bool)
        self.candidate = self._closed()

    def _closed(self) -> Candidate:
        """Each existential is an alias of its tree while they are copied, so the copies read only universals."""
        graph, own, universals = self.graph, Aig(self.dqbf.players), self.dqbf.dependencies.universals
        graph.right[self.existentials + 1] = self.roots[self.existentials]
        wanted, kept = np.append(self.inputs, np.int32(self.dqbf.output)), self.inputs[universals]
        images = graph.substitute(wanted, kept, kept, into=own)
        graph.right[self.existentials + 1] = NO_ALIAS
        return Candidate(own, images[:-1], int(images[-1]), universals)

    def fit(self, examples: np.ndarray) -> Work[None]:
        """Each row has values of all variables that make the matrix true. Earlier rows come again, perhaps changed.

        A tree fits only the rows that were lost while it differed, since most values are arbitrary and would hide the
        pattern. In the end the candidate wins them all.
        """
        dependencies, matrix = self.dqbf.dependencies, self.dqbf.graph
        plays, words = examples[:, dependencies.universals], _simulated(matrix, examples)
        self.matters = np.vstack([self.matters, np.zeros_like(examples[len(self.matters) :], bool)])
        if self.graph.count > MOST_WASTE * (matrix.count + self.candidate.graph.count):
            old, self.graph = self.graph, matrix.copy()
            self.roots = old.substitute(self.roots, self.inputs, self.inputs, into=self.graph)
        while True:
            values, wins = self.candidate.against(plays)
            yield self.candidate.graph.spent() + matrix.spent() + examples.size + TICKS_PER_FIT
            if wins.all():
                return
            errs = (values != examples) & ~wins[:, None]
            self.matters |= errs
            yield from self._learn_again(errs.any(0), examples, words)
            self.candidate = self._closed()

    def _learn_again(self, has_erred: np.ndarray, examples: np.ndarray, words: I64) -> Work[None]:
        """`words` has the matrix's nodes under the examples."""
        rows = self.dqbf.dependencies.row
        for row in np.unique(rows[has_erred]).tolist():
            features = self.features.of(row)
            table = _values_of(words, features, len(examples))
            for variable in np.flatnonzero(has_erred & (rows == row)).tolist():
                own = self.matters[:, variable]
                self.roots[variable] = learned_tree(self.graph, features, table[own], examples[own, variable])
                self.run.counts["learned_functions"] += 1
            yield self.graph.spent() + self.dqbf.graph.spent() + table.size // 4
