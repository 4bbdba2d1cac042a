"""A CEGAR run that outlives one solve, while clauses and variables arrive.

Level 0 holds a selector literal for each pushed frame, and a frame's clauses apply only while its selector is true. So
everything learned reads the selectors that it relied on, and survives a pop. A new clause makes the existential
player's task harder: what that player learned stays valid, and the universal player starts afresh.
"""

import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ehsp.kernels import I32
from ehsp.kernels.work import Run, Work
from ehsp.logic.aig import TRUE, Aig
from ehsp.logic.cnf import EXISTS, FORALL, starts_of
from ehsp.queries.constraints import Constraint
from ehsp.queries.cubes import needed_inputs
from ehsp.search.cegar import COPYING, EXPANDING
from ehsp.search.cegar.loop import Cegar

ALWAYS_ON = TRUE


class Found(NamedTuple):
    """If the outermost player wins, `literals` are its move, and all moves that have those of `cube` win too.

    If not, they are the failed ones among the assumed, and `failed` has the selectors that took part.
    """

    truth: bool
    literals: list[int]
    cube: list[int]
    failed: list[int]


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
        self._restrictions: dict[int, int] = {}
        self._premise = TRUE
        # The size of what was only there for earlier calls, and the ticks that carrying it has cost.
        self.dead_size = self.wasted_ticks = 0

    def add_variables(self, block: int, variables: Sequence[int]) -> None:
        if not variables:
            return
        level = self.first + block
        inputs = self.graph.add_inputs(np.full(len(variables), level, np.int32))
        self.cegar.add_inputs(level, inputs)
        for variable, literal in zip(variables, inputs.tolist(), strict=True):
            self.literal_of[variable], self.literal_of[-variable] = literal, literal ^ 1
        self.outer += variables if block == 0 else ()

    def add_premise(self, constraint: Constraint) -> None:
        """What is added from now on need only hold where this does."""
        self._premise = self._both(self._premise, int(constraint.built_in(self.graph, self.literal_of)[0]))

    def _both(self, first: int, second: int) -> int:
        return self.graph.all_of(np.array([first, second], np.int32))

    def add_constraint(self, constraint: Constraint, selector: int, gates: Iterable[int]) -> None:
        """Its first root must hold. If it has others, those are what these variables stand for."""
        before = self.graph.count
        root, *images = constraint.built_in(self.graph, self.literal_of).tolist()
        for gate, literal in zip(gates, images, strict=False):
            self.literal_of[gate], self.literal_of[-gate] = literal, literal ^ 1
        is_broken = self._both(self._both(selector, self._premise), root ^ 1)
        self.cegar.strengthen(is_broken ^ 1, self.graph.count - before)

    def new_frame_selector(self) -> int:
        selector = self.graph.add_inputs(np.zeros(1, np.int32))
        self.cegar.add_inputs(0, selector)
        return int(selector[0])

    def add_clauses(self, clauses: Sequence[Sequence[int]], selector: int) -> None:
        if clauses:
            excuse = self._both(selector, self._premise) ^ 1
            flat = [each for clause in clauses for each in (excuse, *map(self.literal_of.__getitem__, clause))]
            starts = starts_of(np.array([len(clause) + 1 for clause in clauses], np.int64))
            condition = self.graph.all_of(self.graph.clause_literals(starts, np.array(flat, np.int32)))
            self.cegar.strengthen(condition, len(flat))

    def _dimacs(self, literals: I32) -> Work[list[int]]:
        """The first block's SAT literals for these input literals."""
        block = yield from self.cegar.block(self.first)
        signed: list[int] = (block.encoder.declare(literals & ~1) * (1 - 2 * (literals & 1))).tolist()
        return signed

    def _outer_literals(self, moves: Sequence[int]) -> I32:
        return np.fromiter(map(self.literal_of.__getitem__, moves), np.int32, len(moves))

    def new_move_selector(self) -> int:
        """A literal that only the first block knows, for `exclude`."""
        return int(self.graph.add_inputs(np.full(1, self.first, np.int32))[0])

    def exclude(self, moves: Sequence[int], selector: int) -> Work[None]:
        """Forbid these outermost moves in every solve that is given the selector."""
        clause = yield from self._dimacs(np.append(self._outer_literals(moves), np.int32(selector)) ^ 1)
        self.cegar.blocks[self.first].sat.add_clause(clause)
        self.dead_size += len(clause)

    def restrict(self, constraint: Constraint) -> Work[int]:
        """A selector that allows only the outermost moves that make the constraint true."""
        block, selector = (yield from self.cegar.block(self.first)), self.new_move_selector()
        self._restrictions[selector] = int(constraint.built_in(self.graph, self.literal_of)[0])
        either = self.graph.any_of(np.array([selector ^ 1, self._restrictions[selector]], np.int32))
        yield from block.sat.add_clauses(*block.encoder.require(either))
        self.dead_size += constraint.size
        return selector

    def decide(
        self, frame_selectors: list[int], moves: list[int], selectors: list[int], widened: np.ndarray
    ) -> Work[Found]:
        """The cube leaves out as many as it can of the variables to be `widened`, and fixes all others."""
        cegar = self.cegar
        cegar.play.fit()
        cegar.play.move(0, cegar.inputs[0], np.isin(cegar.inputs[0], frame_selectors))
        literals = np.append(self._outer_literals(moves), selectors).astype(np.int32)
        given = (yield from self._dimacs(literals)) if len(literals) else []
        truth = yield from cegar.decide(given)
        if truth != (self.first % 2 == EXISTS):
            failed = set(cegar.core)
            is_failed = [literal in failed for literal in given]
            failed_selectors = list(itertools.compress(selectors, is_failed[len(moves) :]))
            return Found(truth, list(itertools.compress(moves, is_failed)), [], failed_selectors)
        inputs, outer = cegar.inputs[self.first], np.array(self.outer, np.int64)
        witness = cube = outer * (2 * cegar.play.values(inputs) - 1)
        if len(widened):
            restrictions = [self._restrictions.get(selector, TRUE) for selector in selectors]
            roots = np.array([cegar.region, *literals[: len(moves)], *restrictions], np.int32)
            cube = witness[needed_inputs(cegar.play, roots, inputs, np.isin(outer, widened))]
        return Found(truth, witness.tolist(), cube.tolist(), [])
