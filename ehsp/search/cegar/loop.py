"""The CEGAR loop on a circuit.

Blocks move in order, each within its abstraction. When one has no move, the failed assumptions name subcircuits over
earlier blocks of which the loser needs one. Substituting the opponent's countermove gives a refinement for the loser's
previous block. On plain clauses this is clausal abstraction; on two blocks it is expansion.

In a style that expands, a block also learns the whole goal under the opponent's latest moves, over fresh copies of its
player's later variables.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ehsp.base import tunables
from ehsp.kernels import I32
from ehsp.kernels.containers import Stack
from ehsp.kernels.work import Run, Work, within
from ehsp.logic.aig import FALSE, NO_ROOM, Aig
from ehsp.logic.cnf import EXISTS
from ehsp.logic.decisions import NO_MOVE, Answer
from ehsp.search.cegar import Style
from ehsp.search.cegar.block import MOVED, TOO_HARD, Block
from ehsp.search.cegar.determinization import Cone
from ehsp.search.cegar.play import Play, substitute_move
from ehsp.search.cegar.progress import Tally
from ehsp.search.cegar.strategies import Expansions, Leaf

TICKS_PER_REFINEMENT = 8000
GUESS_REPAIRS = 20


@dataclass
class _Copies:
    """A tree of the opponent's moves. Each node holds a copy of the variables that answer the moves leading to it."""

    inputs: I32 = field(default_factory=lambda: np.zeros(0, np.int32))
    after: dict[bytes, "_Copies"] = field(default_factory=dict)


class Cegar:
    """`inputs[level]` are that level's input literals. Levels before `first` are given, not played."""

    def __init__(self, graph: Aig, goal: int, inputs: list[I32], run: Run, style: Style, first: int = 0) -> None:
        self.graph, self.goal, self.inputs, self.run, self.style, self.first = graph, goal, inputs, run, style, first
        self.play = Play(graph, len(inputs))
        self.blocks: dict[int, Block] = {}
        self.answers: tuple[list[Answer], list[Answer]] | None = None
        self.expansions = defaultdict[int, Expansions](Expansions)  # kept only with the answers
        self.guesses: dict[int, I32] = {}
        self.core: list[int] = []
        # Once the first block has won: a literal over its level and earlier ones, wherever which is true it wins.
        self.region = FALSE
        self.tally = Tally(run, style.expands and len(inputs) >= tunables.MANY_BLOCKS)
        self._terms = Stack()
        self._cones: dict[int, Cone] = {}
        self._copies = defaultdict[int, _Copies](_Copies)  # for each level that expands
        self._goal_size = graph.count

    def goal_of(self, level: int) -> int:
        return self.goal ^ (level & 1)

    def block(self, level: int) -> Work[Block]:
        if level not in self.blocks:
            self.blocks[level] = Block(self.play, level, self.inputs[level], self._terms, self.run, self.style)
        block = self.blocks[level]
        if block.goal != self.goal:
            block.goal = self.goal
            if (len(self.inputs) - 2 - level) * self._goal_size <= self.style.goal_copy_nodes:
                yield from block.require(self.goal_of(level))
        return block

    def add_inputs(self, level: int, inputs: I32) -> None:
        self.inputs[level] = np.append(self.inputs[level], inputs)
        if block := self.blocks.get(level):
            block.declare(self.inputs[level])

    def strengthen(self, condition: int, nodes: int) -> None:
        """Make the existential player's goal harder, which voids what its opponent learned."""
        self._goal_size += nodes
        self.goal = self.graph.all_of(np.array([self.goal, condition], np.int32))
        self.blocks = {level: block for level, block in self.blocks.items() if level & 1 == EXISTS}

    @property
    def is_half_loaded(self) -> bool:
        """Whether a stop came while a solver was being given clauses."""
        return any(block.sat.is_half_loaded for block in self.blocks.values())

    def decide(self, assumptions: Sequence[int] = ()) -> Work[bool]:
        """`assumptions` are DIMACS literals of the first block's solver; if they lose, `core` holds the failed ones."""
        level, self.core = self.first, []
        while True:
            if level == len(self.inputs):
                loser = int(self.play.holds(self.goal))
                refinement = self.goal_of(loser)
            else:
                loser = level & 1
                refinement = yield from self._move(level, assumptions if level == self.first else ())
                if refinement == MOVED:
                    level += 1
                    continue
            self.run.counts["refinements"] += 1
            if self.answers:
                self.expansions[level].losses.append(refinement ^ 1)
            self.region = FALSE
            refinement, level, countermoves = self._carry_back(refinement, loser)
            if level < self.first:
                self.region = self.region or refinement ^ 1
                return loser != EXISTS
            yield from self.blocks[level].require(refinement)
            if self.style.expands and level + 2 < len(self.inputs):
                leaf = self._expanded_goal(level, countermoves)
                yield from self.blocks[level].require(leaf.goal)
                if self.answers:
                    self.expansions[level].refinements.append(refinement)
                    self.expansions[level].add_leaf(leaf)
            self.tally.count_refinement(self.graph, self.blocks)
            yield self.graph.spent() + TICKS_PER_REFINEMENT

    def _move(self, level: int, given: Sequence[int]) -> Work[int]:
        """MOVED, or the false literal that the level would have needed."""
        if not len(self.inputs[level]):
            self.play.move(level, self.inputs[level], np.zeros(0, bool))
            return MOVED
        block = self.blocks.get(level)
        if block is None or block.goal != self.goal:
            block = yield from self.block(level)
        if level in self.guesses and (yield from within(tunables.GUESS_TICKS, self._try_guess(level))):
            return MOVED
        outcome = TOO_HARD if given else block.move_quickly()
        if outcome == TOO_HARD:
            outcome = yield from block.move(given, tried_quickly=not given)
        if given and outcome != MOVED:
            self.core = block.sat.core(given)
        yield block.sat.spent()
        return outcome

    def _try_guess(self, level: int) -> Work[bool]:
        """The level's first move follows the guessed signs as far as it can."""
        block = self.blocks[level]
        guess = (block.variables * (1 - 2 * self.guesses.pop(level))).tolist()
        for _ in range(GUESS_REPAIRS):
            if (yield from block.move(guess)) == MOVED:
                self.run.counts["survey_decisions"] += len(guess)
                return True
            failed = set(block.sat.core(guess))
            if not failed:
                break
            guess = [literal for literal in guess if literal not in failed]
        return False

    def _carry_back(self, refinement: int, loser: int) -> tuple[int, int, dict[int, I32]]:
        """Substitute the opponent's countermoves until the refinement is one that a block of the loser can meet."""
        countermoves = {}
        while (level := int(self.graph.level[refinement >> 1])) >= self.first and level & 1 != loser:
            if level == self.first:
                self.region = refinement ^ 1
            is_plain = not (self.style.determinizes or self.answers)
            if is_plain and (carried := substitute_move(self.play, refinement, self.inputs[level])) != NO_ROOM:
                refinement = carried
                continue
            moves = countermoves[level] = self._countermove(refinement, level)
            root = np.array([refinement], np.int32)
            refinement = int(self.graph.substitute(root, self.inputs[level], moves, floor=level)[0])
            if self.answers:
                read = np.where(np.isin(self.inputs[level] >> 1, self.graph.cone(root, level)), moves, NO_MOVE)
                self.answers[1 - loser].append(
                    Answer(level, refinement ^ 1, read.astype(np.min_scalar_type(-2 - read.max())))
                )
        return refinement, level, countermoves

    def _countermove(self, refinement: int, level: int) -> I32:
        if not self.style.determinizes:
            return self.play.values(self.inputs[level])
        if level not in self._cones or self._cones[level].root != refinement:
            self._cones[level] = Cone(self.graph, refinement, level, self.run.start)
        moves = self._cones[level].countermove(self.play, self.inputs[level])
        self.tally.count_countermove(moves)
        return moves

    def _expanded_goal(self, level: int, countermoves: dict[int, I32]) -> Leaf:
        """Copies are shared by all expansions in which the opponent played alike before them."""
        images, copies = [], self._copies[level]
        for deeper in range(level + 1, len(self.inputs)):
            inputs = self.inputs[deeper]
            if (deeper - level) & 1:
                # A later countermove may read the variables that are copied here, so only the first is kept whole.
                is_whole = deeper == level + 1 and deeper in countermoves
                images.append(countermoves[deeper] if is_whole else self.play.values(inputs))
                continue
            if (moves := images[-1].tobytes()) not in copies.after:
                copies.after[moves] = _Copies()
            copies = copies.after[moves]
            # An incremental solver's block may have grown since it was copied.
            if missing := len(inputs) - len(copies.inputs):
                copies.inputs = np.append(copies.inputs, self.graph.add_inputs(np.full(missing, deeper, np.int32)))
            images.append(copies.inputs)
        self.run.counts["expansions"] += 1
        goal = np.array([self.goal_of(level)], np.int32)
        replaced = np.concatenate(self.inputs[level + 1 :])
        return Leaf(int(self.graph.substitute(goal, replaced, np.concatenate(images), floor=level + 1)[0]), images)
