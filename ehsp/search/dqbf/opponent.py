"""Find plays of the universals that beat a candidate.

Instances contradict each other only through table entries that they share, and among many universals no two plays share
one by chance. So the opponent first keeps to the entries of its last plays in every large set, then to those of one
set, and only then plays freely.
"""

from collections import deque

import numpy as np

from ehsp.kernels import I32
from ehsp.kernels.work import Run, Work
from ehsp.logic.aig import TRUE, input_literals
from ehsp.logic.cnf import starts_of
from ehsp.logic.dependencies import Dependencies
from ehsp.sat.cadical import Cadical
from ehsp.sat.encoding import Encoder
from ehsp.search.dqbf.candidates import Candidate

# Plays of smaller sets meet by themselves. Of the others, it minds so many, and so many entries of each.
LARGE_SET, MOST_SETS, MOST_ENTRIES = 8, 4, 16
# It plays freely at least once in so many rounds, or a true formula would wait long for what it needs.
FREE_PERIOD = 4
# Simulation tries so many plays near those that it found, and adds one that wins for so many plays so far.
NEIGHBOURS, PLAYS_PER_NEIGHBOUR = 64, 16


class Opponent:
    def __init__(self, dependencies: Dependencies, run: Run) -> None:
        self.run, self.random, self.rounds, self.plays = run, np.random.default_rng(run.seed), 0, 0
        is_large = (dependencies.sizes >= LARGE_SET) & (dependencies.sizes < len(dependencies.universals))
        self.sets = dependencies.sets[is_large][-MOST_SETS:]
        # For each of those, its values in the last plays.
        self.entries = [deque[bytes](maxlen=MOST_ENTRIES) for _ in self.sets]

    def _keeps_to_entries(self, candidate: Candidate) -> np.ndarray:
        """A literal for each set."""
        graph, literals = candidate.graph, []
        for members, entries in zip(self.sets, self.entries, strict=True):
            inputs = input_literals(candidate.universals[members])
            values = np.frombuffer(b"".join(entries), np.uint8).reshape(-1, len(inputs))
            # A clause for each entry says that the play differs from it.
            differs = inputs ^ values
            clauses = graph.clause_literals(starts_of(np.full(len(differs), len(inputs))), differs.ravel())
            literals.append(graph.all_of(clauses) ^ 1)
        return np.array(literals, np.int32)

    def beating(self, candidate: Candidate) -> Work[np.ndarray]:
        """Rows of values of the universals. There is none if the candidate wins every play."""
        found = list[np.ndarray]()
        if candidate.holds == TRUE:
            return np.array(found)
        literals = self._keeps_to_entries(candidate) if self.rounds else np.zeros(0, np.int32)
        encoder, solver = Encoder(candidate.graph), Cadical(self.run.seed, incremental=True, start=self.run.start)
        variables = encoder.declare(input_literals(candidate.universals))
        yield from solver.add_clauses(*encoder.require(candidate.holds ^ 1))
        keeping = encoder.declare(literals[literals > TRUE])
        # Requiring nothing gives the clauses that define what was just declared.
        yield from solver.add_clauses(*encoder.require(TRUE))

        def play_under(assumed: I32) -> Work[list[np.ndarray]]:
            return [solver.model(len(variables)).view(np.uint8)] if (yield from solver.solve(assumed)) else []

        if len(keeping):
            one_set = keeping[[-self.rounds % len(keeping)]]
            found = (yield from play_under(keeping)) or (yield from play_under(one_set))
        self.rounds += 1
        if not found or self.rounds % FREE_PERIOD == 0:
            found += yield from play_under(keeping[:0])
        if not found:
            return np.array(found)
        self._remember(found[0])
        return self._with_neighbours(candidate, np.array(found))

    def _remember(self, play: np.ndarray) -> None:
        for members, entries in zip(self.sets, self.entries, strict=True):
            if (entry := play[members].tobytes()) not in entries:
                entries.append(entry)

    def _with_neighbours(self, candidate: Candidate, found: np.ndarray) -> np.ndarray:
        flip_rates = np.linspace(0.02, 0.5, NEIGHBOURS)[:, None]
        flips = self.random.random((NEIGHBOURS, found.shape[1])) < flip_rates
        tries = found[np.arange(NEIGHBOURS) % len(found)] ^ flips
        _, holds = candidate.against(tries)
        beating = tries[~holds][: self.plays // PLAYS_PER_NEIGHBOUR]
        plays: np.ndarray = np.unique(np.vstack([found, beating]), axis=0)
        self.plays += len(plays)
        return plays
