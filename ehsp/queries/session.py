"""A game that outlives one solve, while clauses and variables arrive.

Level 0 holds one given switch for each pushed frame, and a frame's clauses apply only while its switch is on. So
everything learned reads the switches that it relied on, and survives a pop. A new clause makes the existential
player's task harder: what that player learned stays valid, and the universal player starts afresh.
"""

from collections.abc import Sequence

import numpy as np

from ehsp.kernels import I32
from ehsp.kernels.work import Run, Work
from ehsp.logic.cnf import EXISTS, FORALL, starts_of
from ehsp.logic.graph import TRUE, Graph
from ehsp.search.cegar.game import COPYING, EXPANDING, Game

ALWAYS_ON = TRUE


class Session:
    """Levels count as depths do, plus two if the outermost player is existential."""

    def __init__(self, outer_player: int, blocks: int, run: Run) -> None:
        self.first = 1 if outer_player == FORALL else 2
        self.graph = Graph(np.zeros(0, np.int32))
        inputs = [np.zeros(0, np.int32) for _ in range(self.first + blocks)]
        style = EXPANDING if run.options.engine == "expansion" else COPYING
        self.game = Game(self.graph, TRUE, inputs, run, style, first=self.first)
        self.literal_of: dict[int, int] = {}
        self.outer: list[int] = []

    def add_variables(self, block: int, variables: Sequence[int]) -> None:
        if not variables:
            return
        level = self.first + block
        inputs = self.graph.add_inputs(np.full(len(variables), level, np.int32))
        self.game.add_inputs(level, inputs)
        for variable, literal in zip(variables, inputs.tolist(), strict=True):
            self.literal_of[variable], self.literal_of[-variable] = literal, literal ^ 1
        self.outer += variables if block == 0 else ()

    def new_switch(self) -> int:
        switch = self.graph.add_inputs(np.zeros(1, np.int32))
        self.game.add_inputs(0, switch)
        return int(switch[0])

    def add_clauses(self, clauses: Sequence[Sequence[int]], switch: int) -> None:
        if clauses:
            flat = [each for clause in clauses for each in (switch ^ 1, *map(self.literal_of.__getitem__, clause))]
            starts = starts_of(np.array([len(clause) + 1 for clause in clauses], np.int64))
            condition = self.graph.all_of(self.graph.clause_literals(starts, np.array(flat, np.int32)))
            self.game.strengthen(condition, len(flat))

    def _dimacs(self, literals: I32) -> Work[list[int]]:
        """The first block's SAT literals for these input literals."""
        block = yield from self.game.block(self.first)
        signed: list[int] = (block.encoder.declare(literals & ~1) * (1 - 2 * (literals & 1))).tolist()
        return signed

    def _outer_literals(self, moves: Sequence[int]) -> I32:
        return np.array([self.literal_of[move] for move in moves], np.int32)

    def new_guard(self) -> int:
        """A literal that only the first block knows, for `exclude`."""
        return int(self.graph.add_inputs(np.full(1, self.first, np.int32))[0])

    def exclude(self, moves: Sequence[int], guard: int) -> Work[None]:
        """Forbid these outermost moves in every solve that is given the guard."""
        clause = yield from self._dimacs(np.append(self._outer_literals(moves), np.int32(guard)) ^ 1)
        self.game.blocks[self.first].sat.add_clause(clause)

    def decide(self, switches: list[int], moves: list[int], guard: int | None) -> Work[tuple[bool, list[int]]]:
        """The truth, with the witness if the outermost player wins, and else with the moves to blame."""
        game = self.game
        game.play.fit()
        game.play.move(0, game.inputs[0], np.isin(game.inputs[0], switches))
        literals = np.append(self._outer_literals(moves), [] if guard is None else [guard]).astype(np.int32)
        given = (yield from self._dimacs(literals)) if len(literals) else []
        truth = yield from game.decide(given)
        if truth == (self.first % 2 == EXISTS):
            values = game.play.values(game.inputs[self.first])
            return truth, (np.array(self.outer, np.int64) * (2 * values - 1)).tolist()
        blamed = set(game.core)
        return truth, [move for move, literal in zip(moves, given, strict=False) if literal in blamed]
