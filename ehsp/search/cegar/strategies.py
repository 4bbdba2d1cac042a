"""The winner's strategy, from what the loser's blocks learned.

Each refinement came with the countermove that punishes breaking it. A block that expanded its goal also holds a tree of
the winner's moves, under which the goals cannot all be met. Interpolants of that refutation tell, from the play so far,
in which branch the loser fails (as in Slivovsky's "Strategy Extraction by Interpolation").
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ehsp.kernels import I32
from ehsp.kernels.work import Work
from ehsp.logic.aig import TRUE, Aig, conjoin
from ehsp.logic.decisions import Answer

MOST_INTERPOLATED_NODES = 3_000_000


class Leaf(NamedTuple):
    """A block's goal under the opponent's moves. `images` holds those moves and the block's copies, level by level."""

    goal: int
    images: list[I32]


@dataclass
class Expansions:
    """`losses` are the conditions under which the block had no move."""

    refinements: list[int] = field(default_factory=list)
    losses: list[int] = field(default_factory=list)
    leaves: dict[tuple[bytes, ...], Leaf] = field(default_factory=dict)

    def add_leaf(self, leaf: Leaf) -> None:
        self.leaves[tuple(moves.tobytes() for moves in leaf.images[::2])] = leaf


def tree_answers(
    graph: Aig, inputs: Sequence[I32], level: int, own: Expansions, seed: int
) -> Work[list[Answer] | None]:
    """For where the block at `level` met its refinements and lost all the same. None if they grow too large."""
    from ehsp.sat.interpolation import interpolator_of

    applies = graph.all_of(np.array([*own.refinements, graph.any_of(np.array(own.losses, np.int32))], np.int32))
    leaves, limit = [leaf for _, leaf in sorted(own.leaves.items())], graph.count + MOST_INTERPOLATED_NODES
    if (interpolator := (yield from interpolator_of(graph, [applies, *(leaf.goal for leaf in leaves)], seed))) is None:
        return None
    needed = [(part, leaf) for part, leaf in enumerate(leaves, 1) if part in interpolator.needed_parts]
    answers, nodes = [], [(0, applies, needed)] if needed else []
    while nodes:
        turn, reached, below = nodes.pop()
        branches, failing = _branches(below, turn), []
        for branch in branches[:-1]:
            failing.append(interpolator.between(branch[0][0], branch[-1][0] + 1) ^ 1)
            if graph.count > limit:
                return None
            yield graph.spent()
        for taken, branch in zip(_first_true(graph, reached, [*failing, TRUE]), branches, strict=True):
            answers.append(Answer(level + 1 + 2 * turn, taken, branch[0][1].images[2 * turn]))
            nodes += [(turn + 1, taken, branch)] * (level + 3 + 2 * turn < len(inputs))
    return _without_copies(graph, inputs[level + 2 :: 2], leaves, answers)


def _first_true(graph: Aig, none_yet: int, conditions: list[int]) -> list[int]:
    graph.reserve(2 * len(conditions))
    fires = []
    for condition in conditions:
        fires.append(conjoin(graph, none_yet, condition))
        none_yet = conjoin(graph, none_yet, condition ^ 1)
    return fires


def _branches(leaves: list[tuple[int, Leaf]], turn: int) -> list[list[tuple[int, Leaf]]]:
    return [list(group) for _, group in itertools.groupby(leaves, lambda each: each[1].images[2 * turn].tobytes())]


def _without_copies(graph: Aig, originals: Sequence[I32], leaves: list[Leaf], answers: list[Answer]) -> list[Answer]:
    """On the branch that is played, the copies are the loser's real moves."""
    pairs = {}
    for leaf in leaves:
        for copy, real in zip(leaf.images[1::2], originals, strict=True):
            pairs[copy.tobytes()] = copy, real
    copies, reals = (np.concatenate(column) for column in zip(*pairs.values(), strict=True))
    conditions = graph.substitute(np.array([answer.condition for answer in answers], np.int32), copies, reals).tolist()
    return [answer._replace(condition=condition) for answer, condition in zip(answers, conditions, strict=True)]
