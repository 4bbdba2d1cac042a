"""The matrix under some assignments of the universals, in one SAT solver. Any strategy gives it a model."""

import numpy as np

from ehsp.circuit.dqbf import Dqbf
from ehsp.kernels import I32
from ehsp.kernels.work import Run, Work
from ehsp.logic.aig import Aig, variable_inputs
from ehsp.logic.dependencies import UNIVERSAL
from ehsp.sat.cadical import Cadical
from ehsp.sat.encoding import Encoder

TICKS_PER_SET = 1500


class Instances:
    """An entry stands for one existential under one assignment of its dependencies."""

    def __init__(self, dqbf: Dqbf, run: Run) -> None:
        self.dqbf, self.graph = dqbf, Aig(np.zeros(0, np.int32))
        self.encoder, self.solver = Encoder(self.graph), Cadical(run.seed, incremental=True, start=run.start)
        rows = dqbf.dependencies.row
        self.is_existential = rows != UNIVERSAL
        self.members = [np.flatnonzero(rows == row) for row in range(len(dqbf.dependencies.sets))]
        # For each set, the input literals of its entries, by the values of its universals.
        self.tables = [dict[bytes, np.ndarray]() for _ in self.members]
        # For each instance, the values of the universals, and the SAT variables of the existentials.
        self.rows = np.zeros((0, dqbf.variable_count), np.int32)

    def _entries(self, play: np.ndarray) -> tuple[I32, np.ndarray]:
        """What each variable is under this play, a value or an entry, and whether that entry is new."""
        dependencies, count = self.dqbf.dependencies, self.dqbf.variable_count
        images, is_new = np.zeros(count, np.int32), np.zeros(count, bool)
        images[dependencies.universals] = play
        for members, table, universals in zip(self.members, self.tables, dependencies.sets, strict=True):
            key = play[universals].tobytes()
            if key not in table:
                table[key] = self.graph.add_inputs(np.zeros(len(members), np.int32))
                is_new[members] = True
            images[members] = table[key]
        return images, is_new

    def _add(self, play: np.ndarray, guess: np.ndarray, hopes: list[int]) -> Work[I32]:
        """Returns the instance's row. `hopes` gets the guessed literal of each new entry."""
        images, is_new = self._entries(play)
        roots, inputs = np.array([self.dqbf.output], np.int32), variable_inputs(len(images))
        instance = int(self.dqbf.graph.substitute(roots, inputs, images, into=self.graph)[0])
        row = images.copy()
        row[self.is_existential] = self.encoder.declare(images[self.is_existential])
        hopes += np.where(guess, row, -row)[is_new].tolist()
        yield from self.solver.add_clauses(*self.encoder.require(instance))
        yield self.dqbf.graph.spent() + self.graph.spent() + TICKS_PER_SET * (5 + len(self.members))
        return row

    def extended(self, plays: np.ndarray, guesses: np.ndarray) -> Work[np.ndarray | None]:
        """For every instance so far, values of all variables that win it. None if no entries win them all.

        New entries follow the guesses where they can, so that the functions change little.
        """
        hopes, added = list[int](), []
        for play, guess in zip(plays, guesses, strict=True):
            added.append((yield from self._add(play, guess, hopes)))
        self.rows = np.vstack([self.rows, *added])
        while not (yield from self.solver.solve(hopes)):
            if not (failed := self.solver.core(hopes)):
                return None
            # Dropping only a part of the core keeps more guesses, and takes more calls.
            dropped = set(failed[-1 - len(failed) // 4 :])
            hopes = [each for each in hopes if each not in dropped]
        model = np.append(False, self.solver.model(self.encoder.nodes.top))
        values = self.rows.astype(np.uint8)
        values[:, self.is_existential] = model[self.rows[:, self.is_existential]]
        yield self.rows.size + 4 * len(model)
        return values
