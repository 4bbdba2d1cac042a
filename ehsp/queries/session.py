"""A CEGAR run that outlives one solve, while clauses and variables arrive.

Level 0 holds a selector literal for each pushed frame, and a frame's clauses apply only while its selector is true. So
everything learned reads the selectors that it relied on, and survives a pop. A new clause makes the existential
player's task harder: what that player learned stays valid, and the universal player starts afresh.
"""

from collections.abc import Sequence

import numpy as np

from ehsp.kernels import I32
from ehsp.kernels.work import Run, Work
from ehsp.logic.aig import TRUE, Aig
from ehsp.logic.cnf import EXISTS, FORALL, starts_of
from ehsp.search.cegar.loop import COPYING, EXPANDING, Cegar

ALWAYS_ON = TRUE


class Session:
    """Its quantifier levels are the formula's, plus two if the outermost player is existential."""

    def __init__(self, outer_player: int, blocks: int, run: Run) -> None:
        self.first = 1 if outer_player == FORALL else 2
        self.graph = Aig(np.zeros(0, np.int32))
        inputs = [np.zeros(0, np.int32) for _ in range(self.first + blocks)]
        style = EXPANDING if run.options.engine == "expansion" else COPYING
        self.cegar = Cegar(self.graph, TRUE, inputs, run, style, first=self.first)
        self.literal_of: dict[int, int] = {}
        self.outer: list[int] = []

    def add_variables(self, block: int, variables: Sequence[int]) -> None:
        if not variables:
            return
        level = self.first + block
        inputs = self.graph.add_inputs(np.full(len(variables), level, np.int32))
        self.cegar.add_inputs(level, inputs)
        for variable, literal in zip(variables, inputs.tolist(), strict=True):
            self.literal_of[variable], self.literal_of[-variable] = literal, literal ^ 1
        self.outer += variables if block == 0 else ()

    def new_frame_selector(self) -> int:
        selector = self.graph.add_inputs(np.zeros(1, np.int32))
        self.cegar.add_inputs(0, selector)
        return int(selector[0])

    def add_clauses(self, clauses: Sequence[Sequence[int]], selector: int) -> None:
        if clauses:
            flat = [each for clause in clauses for each in (selector ^ 1, *map(self.literal_of.__getitem__, clause))]
            starts = starts_of(np.array([len(clause) + 1 for clause in clauses], np.int64))
            condition = self.graph.all_of(self.graph.clause_literals(starts, np.array(flat, np.int32)))
            self.cegar.strengthen(condition, len(flat))

    def _dimacs(self, literals: I32) -> Work[list[int]]:
        """The first block's SAT literals for these input literals."""
        block = yield from self.cegar.block(self.first)
        signed: list[int] = (block.encoder.declare(literals & ~1) * (1 - 2 * (literals & 1))).tolist()
        return signed

    def _outer_literals(self, moves: Sequence[int]) -> I32:
        return np.array([self.literal_of[move] for move in moves], np.int32)

    def new_move_selector(self) -> int:
        """A literal that only the first block knows, for `exclude`."""
        return int(self.graph.add_inputs(np.full(1, self.first, np.int32))[0])

    def exclude(self, moves: Sequence[int], selector: int) -> Work[None]:
        """Forbid these outermost moves in every solve that is given the selector."""
        clause = yield from self._dimacs(np.append(self._outer_literals(moves), np.int32(selector)) ^ 1)
        self.cegar.blocks[self.first].sat.add_clause(clause)

    def decide(
        self, frame_selectors: list[int], moves: list[int], selector: int | None
    ) -> Work[tuple[bool, list[int]]]:
        """The truth, with the witness if the outermost player wins, and else with the failed assumptions."""
        cegar = self.cegar
        cegar.play.fit()
        cegar.play.move(0, cegar.inputs[0], np.isin(cegar.inputs[0], frame_selectors))
        literals = np.append(self._outer_literals(moves), [] if selector is None else [selector]).astype(np.int32)
        given = (yield from self._dimacs(literals)) if len(literals) else []
        truth = yield from cegar.decide(given)
        if truth == (self.first % 2 == EXISTS):
            values = cegar.play.values(cegar.inputs[self.first])
            return truth, (np.array(self.outer, np.int64) * (2 * values - 1)).tolist()
        failed = set(cegar.core)
        return truth, [move for move, literal in zip(moves, given, strict=False) if literal in failed]
