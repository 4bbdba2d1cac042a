"""A strategy as lists of conditions and replies."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ehsp.kernels import I32, entry
from ehsp.kernels.work import Work
from ehsp.logic import LISTS_STAGE
from ehsp.logic.graph import FALSE, TRUE, Graph, Hint, choose, conjoin

NO_MOVE = -1
ENTRIES_PER_STEP = 200_000
FEWEST_HINTED, FEWEST_HINTED_NODES = 20, 5000


class Answer(NamedTuple):
    """The winner's reply at a level whose earlier moves made `condition` true: a literal or NO_MOVE for each input."""

    level: int
    condition: int
    moves: np.ndarray


def conditions_of(answers: list[Answer]) -> I32:
    return np.array([answer.condition for answer in answers], np.int32)


def decision_lists(graph: Graph, inputs: Sequence[I32], answers: list[Answer], variable_count: int) -> Work[I32]:
    """Each variable plays the first answer whose condition holds and that gives it a move, and false if none does."""
    moves = np.full(variable_count, FALSE, np.int32)
    for level, own_inputs in enumerate(inputs):
        own, batch = (
            [answer for answer in answers if answer.level == level],
            1 + ENTRIES_PER_STEP // (1 + len(own_inputs)),
        )
        while own:
            own, last = own[:-batch], own[-batch:]
            rows, columns = np.nonzero((replies := np.array([answer.moves for answer in last], np.int32)) != NO_MOVE)
            put_rules_first(
                graph, (own_inputs[columns] >> 1) - 1, conditions_of(last)[rows], replies[rows, columns], moves
            )
            yield graph.spent() + 5 * replies.size
    return moves


def put_rules_first(graph: Graph, variables: I32, conditions: I32, replies: I32, moves: I32) -> None:
    """Each rule becomes "if its condition then its reply else the later rules", which a checker can unfold in turn."""
    graph.reserve(3 * len(variables))
    _nest(graph, variables, conditions, replies, moves)


@entry(LISTS_STAGE)
def _nest(g: Graph, variables: I32, conditions: I32, replies: I32, moves: I32) -> None:
    for rule in range(len(variables) - 1, -1, -1):
        condition, reply, rest = conditions[rule], replies[rule], moves[variables[rule]]
        is_constant = reply <= TRUE and reply != rest
        moves[variables[rule]] = (
            conjoin(g, condition ^ 1, rest ^ reply) ^ reply if is_constant else choose(g, condition, reply, rest)
        )


def leave_hint(graph: Graph, goal: int, conditions: I32, inputs: I32) -> None:
    """For the conditions of a strategy's rules, in the order in which they were derived, and the winner's inputs."""
    if len(conditions) >= FEWEST_HINTED or (len(conditions) and graph.count >= FEWEST_HINTED_NODES):
        graph.hints.append(Hint(np.array([goal], np.int32), conditions, inputs, inputs[:0]))
