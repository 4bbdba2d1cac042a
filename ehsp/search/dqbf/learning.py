"""Learn the functions from counterexamples (after Pedant, by Reichl, Slivovsky and Szeider, and Manthan, by Golia,
Roy and Meel).

Each counterexample is an assignment of the universals. The matrix under it is an instance over table entries: one
variable for each existential and each assignment of its dependencies. If the instances have no model, no functions
exist. If they have one, a decision tree for each existential fits the entries that matter, and a SAT call looks for the
next counterexample. A tree may test any gate of the matrix that its variable's dependencies settle, so definitions that
the formula already holds are found as single tests.
"""

from collections import deque

import numpy as np

from ehsp.circuit.dqbf import Dqbf, known_nodes
from ehsp.circuit.sweeping import simulate
from ehsp.kernels import I32, I64
from ehsp.kernels.work import Run, Work
from ehsp.logic.aig import FALSE, TRUE, Aig, input_literals, variable_inputs
from ehsp.logic.verdict import Verdict
from ehsp.sat.cadical import Cadical
from ehsp.sat.encoding import Encoder
from ehsp.search.dqbf.instances import Instances
from ehsp.search.dqbf.linear import REFUTED, Decide
from ehsp.search.dqbf.trees import learned_tree

TICKS_PER_ROUND = 60_000


def packed(values: np.ndarray) -> I64:
    """A word for each column and each 64 rows."""
    padded = np.zeros((-(-len(values) // 64) * 64, values.shape[1]), np.uint8)
    padded[: len(values)] = values
    return np.ascontiguousarray(np.packbits(padded.T, axis=1, bitorder="little")).view(np.int64).T


def unpacked(words: I64, count: int) -> np.ndarray:
    return np.unpackbits(np.ascontiguousarray(words.T).view(np.uint8), axis=1, count=count, bitorder="little").T


def simulated(graph: Aig, inputs: I64) -> I64:
    """The words of all nodes, from those of the first inputs."""
    left, right, _ = graph.nodes()
    words = np.zeros((len(inputs), graph.count), np.int64)
    words[:, 1 : inputs.shape[1] + 1] = inputs
    for word in words:
        simulate(left, right, word)
    graph.ticks += words.size
    return words


def values_of(words: I64, literals: I32, count: int) -> np.ndarray:
    return unpacked(words[:, literals >> 1] ^ -(literals & 1).astype(np.int64), count)


class Learner:
    def __init__(self, dqbf: Dqbf, run: Run) -> None:
        self.dqbf, self.run, self.instances = dqbf, run, Instances(dqbf, run.seed)
        dependencies = dqbf.dependencies
        self.existentials = np.flatnonzero(dependencies.row >= 0)
        self.features = [self._features(row) for row in range(len(dependencies.sets))]
        # The trees, over the nodes of the matrix. They read other existentials, in no circle.
        self.graph, self.trees = dqbf.graph.copy(), variable_inputs(dqbf.variable_count)
        self.trees[self.existentials] = FALSE
        # Whether each example is among those that each tree must fit.
        self.matters = np.zeros((0, dqbf.variable_count), bool)
        self.random = np.random.default_rng(run.seed)
        self._close()

    def _features(self, row: int) -> I32:
        """What a set settles without its own existentials."""
        graph, dependencies = self.dqbf.graph, self.dqbf.dependencies
        is_open = (~known_nodes(graph, dependencies, dependencies.sets[row])).astype(np.int32)
        is_open[1 : len(dependencies.row) + 1] |= dependencies.row == row
        graph.spread_maximum(is_open)
        return 2 * np.flatnonzero(is_open == 0)[1:].astype(np.int32)

    def _close(self) -> None:
        """The candidate: the functions and the matrix in a graph of their own, over the universals alone."""
        dqbf, graph, inputs = self.dqbf, self.graph, variable_inputs(self.dqbf.variable_count)
        self.candidate, universals = Aig(dqbf.players), inputs[dqbf.dependencies.universals]
        graph.right[self.existentials + 1] = self.trees[self.existentials]
        roots = graph.substitute(np.append(inputs, np.int32(dqbf.output)), universals, universals, into=self.candidate)
        graph.right[self.existentials + 1] = -1
        self.moves, self.holds = roots[:-1], int(roots[-1])

    def played(self, plays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The candidate's values of all variables against these rows of universals, and whether it wins."""
        inputs = np.zeros((len(plays), self.dqbf.variable_count), np.uint8)
        inputs[:, self.dqbf.dependencies.universals] = plays
        words = simulated(self.candidate, packed(inputs))
        values = values_of(words, np.append(self.moves, np.int32(self.holds)), len(plays))
        return values[:, :-1], values[:, -1] == 1

    def fit(self, wanted: np.ndarray) -> Work[None]:
        """`wanted` has a row of values that wins for each example. Fit as few of them as make the candidate win all."""
        dependencies = self.dqbf.dependencies
        plays, words = wanted[:, dependencies.universals], simulated(self.dqbf.graph, packed(wanted))
        self.matters = np.vstack([self.matters, np.zeros((len(wanted) - len(self.matters), wanted.shape[1]), bool)])
        if self.graph.count > 4 * (self.dqbf.graph.count + self.candidate.count):
            graph, inputs = self.dqbf.graph.copy(), variable_inputs(len(self.trees))
            self.graph, self.trees = graph, self.graph.substitute(self.trees, inputs, inputs, into=graph)
        while True:
            values, wins = self.played(plays)
            yield self.candidate.spent() + self.dqbf.graph.spent() + wanted.size + TICKS_PER_ROUND
            if wins.all():
                return
            errs = (values != wanted) & ~wins[:, None]
            self.matters |= errs
            for row in np.unique(dependencies.row[errs.any(0)]).tolist():
                features = self.features[row]
                table = values_of(words, features, len(wanted))
                for variable in np.flatnonzero(errs.any(0) & (dependencies.row == row)).tolist():
                    own = self.matters[:, variable]
                    self.trees[variable] = learned_tree(self.graph, features, table[own], wanted[own, variable])
                    self.run.counts["learned_functions"] += 1
                yield self.graph.spent() + table.size // 4
            self._close()

    def counterexamples(self, suspects: deque[tuple[np.ndarray, int]]) -> Work[np.ndarray]:
        """Rows of universals that beat the candidate. None are left if it wins."""
        dependencies = self.dqbf.dependencies
        if self.holds == TRUE:
            return np.zeros((0, len(dependencies.universals)), np.uint8)
        encoder, solver = Encoder(self.candidate), Cadical(self.run.seed, incremental=True)
        variables = encoder.declare(input_literals(dependencies.universals))
        yield from solver.add_clauses(*encoder.require(self.holds ^ 1))
        found = []
        for _ in range(4):
            if suspects:
                play, row = suspects.pop()
                assumed = (variables * (2 * play.astype(np.int32) - 1))[dependencies.sets[row]]
                if (yield from solver.solve(assumed)):
                    found.append(solver.model(len(variables)))
                    suspects.append((play, row))
                    break
        if (yield from solver.solve()):
            found.append(solver.model(len(variables)))
        if not found:
            return np.zeros((0, len(variables)), np.uint8)
        near = np.array(found, np.uint8)
        count = 64
        flips = self.random.random((count, len(variables))) < np.linspace(0.02, 0.5, count)[:, None]
        tries = near[np.arange(count) % len(near)] ^ flips
        _, wins = self.played(tries)
        more = tries[~wins][: len(self.matters) // 16]
        return np.unique(np.vstack([near, more]), axis=0)


def solve_by_learning(dqbf: Dqbf, run: Run, _decide: Decide) -> Work[Verdict]:
    learner, suspects = Learner(dqbf, run), deque[tuple[np.ndarray, int]]()
    while len(plays := (yield from learner.counterexamples(suspects))):
        run.counts["instances"] += len(plays)
        guesses, _ = learner.played(plays)
        if (wanted := (yield from learner.instances.extended(plays, guesses))) is None:
            return REFUTED
        for play, guess, values in zip(plays, guesses, wanted[-len(plays) :], strict=True):
            suspects.extend((play, row) for row in np.unique(dqbf.dependencies.row[guess != values]).tolist())
        yield from learner.fit(wanted)
        run.counts["rounds"] += 1
    return Verdict(True, learner.moves, learner.candidate if run.certify else None)
