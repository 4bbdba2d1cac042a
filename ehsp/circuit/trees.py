"""Find a small function between two conditions, as a decision tree over the gates that the circuit already has.

The tree is learned from examples by ID3 (Quinlan, 1986). A SAT solver then confirms it, or gives one more example.
"""

import numpy as np

from ehsp.circuit import TREES_STAGE
from ehsp.circuit.sweeping import simulate
from ehsp.kernels import I32, I64, entry
from ehsp.kernels.bits import bit_count
from ehsp.kernels.work import Run, Work
from ehsp.logic.aig import FALSE, INPUT, TRUE, Aig, if_then_else
from ehsp.sat.cadical import Cadical
from ehsp.sat.encoding import Encoder

# The examples are this many words of random ones, and then one word for each counterexample and its neighbours.
RANDOM_WORDS, MOST_COUNTEREXAMPLES, MOST_TESTS = 8, 56, 24
# In a neighbour, an input flips once in 2**n.
SPARSENESS = 4


class _Examples:
    """For each node, its values under all examples. Nodes are numbered from 0, and the features come first."""

    def __init__(self, graph: Aig, features: I32, conditions: I32) -> None:
        nodes = graph.cone(np.append(2 * features, conditions))
        self.nodes = np.append(features, np.setdiff1d(nodes, features, assume_unique=True))
        self.left, self.right = graph.renumbered(self.nodes)
        self.conditions = graph.image[conditions >> 1] ^ (conditions & 1)
        self.inputs = np.flatnonzero((self.left == INPUT) & (self.nodes > 0))
        self.features, self.words = features, np.zeros((0, len(self.nodes)), np.int64)

    def add(self, inputs: I64) -> None:
        word = np.zeros(len(self.nodes), np.int64)
        word[self.inputs] = inputs
        simulate(self.left, self.right, word)
        self.words = np.vstack([self.words, word])

    def tree(self, graph: Aig) -> int | None:
        """True on the examples that meet the first condition, and false on those that meet the second."""
        self.tests = 0
        on, off = (self.words[:, each >> 1] ^ -np.int64(each & 1) for each in self.conditions)
        return self._subtree(graph, on, off)

    def _subtree(self, graph: Aig, on: I64, off: I64) -> int | None:
        if not on.any() or not off.any():
            return TRUE if on.any() else FALSE
        self.tests += 1
        if self.tests > MOST_TESTS:
            return None
        best = self._most_telling(on, off)
        graph.ticks += 4 * len(self.words) * len(self.features) + 30 * len(self.features) + 10_000
        holds = self.words[:, best]
        then = self._subtree(graph, on & holds, off & holds)
        otherwise = self._subtree(graph, on & ~holds, off & ~holds)
        if then is None or otherwise is None:
            return None
        graph.reserve(3)
        return if_then_else(graph, 2 * int(self.features[best]), then, otherwise)

    def _most_telling(self, on: I64, off: I64) -> int:
        """The feature that leaves the least entropy. Of equals the earliest, which tends to be the smallest."""
        hits = np.zeros((2, len(self.features) + 1), np.int64)
        for row, examples in zip(hits, (on, off), strict=True):
            _count_hits(self.words.ravel(), examples, row)
        where_true, where_false = hits[:, :-1], hits[:, -1:] - hits[:, :-1]
        splits_nothing = ~where_true.any(0) | ~where_false.any(0)
        return int(np.where(splits_nothing, np.inf, _entropy(where_true) + _entropy(where_false)).argmin())


def _entropy(counts: np.ndarray) -> np.ndarray:
    """Of each column, times its sum."""
    entropy: np.ndarray = (counts * np.log(np.maximum(counts.sum(0), 1) / np.maximum(counts, 1))).sum(0)
    return entropy


def function_between(graph: Aig, on: int, off: int, features: I32, run: Run) -> Work[int | None]:
    """A literal that is true wherever `on` is and false wherever `off` is, or None if no small tree was found.

    `features` are nodes in ascending order, with all that they read, and every input that the conditions read.
    """
    examples, random = _Examples(graph, features, np.array([on, off], np.int32)), np.random.default_rng(0)
    inputs = (2 * examples.nodes[examples.inputs]).astype(np.int32)

    def random_words(count: int) -> I64:
        return random.integers(-(2**63), 2**63, (count, len(inputs)), np.int64)

    for words in random_words(RANDOM_WORDS):
        examples.add(words)
    encoder, solver = Encoder(graph, both_ways=True), Cadical(run.seed, incremental=True)
    encoder.declare(inputs)
    for _ in range(MOST_COUNTEREXAMPLES):
        if (tree := examples.tree(graph)) is None:
            return None
        graph.reserve(3)
        errs = if_then_else(graph, tree, off, on)
        yield graph.spent() + examples.words.size
        if errs == FALSE:
            return tree
        assumptions = encoder.declare(np.array([] if errs == TRUE else [errs], np.int32))
        yield from solver.add_clauses(*encoder.require(TRUE))
        if not (yield from solver.solve(assumptions)):
            return tree
        flips = np.bitwise_and.reduce(random_words(SPARSENESS)) & ~1
        examples.add(-solver.model(len(inputs)).astype(np.int64) ^ flips)
    return None


@entry(TREES_STAGE)
def _count_hits(words: I64, examples: I64, hits: I64) -> None:
    """For each feature, how many of the examples make it true. The last place counts them all."""
    nodes = len(words) // len(examples)
    for row in range(len(examples)):
        hits[len(hits) - 1] += bit_count(examples[row])
        for feature in range(len(hits) - 1):
            hits[feature] += bit_count(words[row * nodes + feature] & examples[row])
