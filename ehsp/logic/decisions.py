"""Skolem or Herbrand functions as decision lists: conditions, each with a countermove."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ehsp.kernels import I32, entry
from ehsp.kernels.work import Work
from ehsp.logic import LISTS_STAGE
from ehsp.logic.aig import FALSE, TRUE, Aig, Hint, conjoin, if_then_else

NO_MOVE = -1
ENTRIES_PER_STEP = 200_000
FEWEST_HINTED, FEWEST_HINTED_NODES = 20, 5000


class Answer(NamedTuple):
    """The winner's countermove where earlier levels made `condition` true: a literal or NO_MOVE for each input."""

    level: int
    condition: int
    moves: np.ndarray


def conditions_of(answers: list[Answer]) -> I32:
    return np.array([answer.condition for answer in answers], np.int32)


def decision_lists(graph: Aig, inputs: Sequence[I32], answers: list[Answer], variable_count: int) -> Work[I32]:
    """Each variable plays the first answer whose condition holds and that gives it a move, and false if none does."""
    moves = np.full(variable_count, FALSE, np.int32)
    for level, own_inputs in enumerate(inputs):
        own = [answer for answer in answers if answer.level == level]
        batch = 1 + ENTRIES_PER_STEP // (1 + len(own_inputs))
        while own:
            own, last = own[:-batch], own[-batch:]
            countermoves = np.array([answer.moves for answer in last], np.int32)
            rows, columns = np.nonzero(countermoves != NO_MOVE)
            variables = (own_inputs[columns] >> 1) - 1
            put_rules_first(graph, variables, conditions_of(last)[rows], countermoves[rows, columns], moves)
            yield graph.spent() + 5 * countermoves.size
    return moves


def put_rules_first(graph: Aig, variables: I32, conditions: I32, countermoves: I32, moves: I32) -> None:
    """Each rule becomes "if its condition then its move else the later rules", which a checker can unfold in turn."""
    graph.reserve(3 * len(variables))
    _nest(graph, variables, conditions, countermoves, moves)


@entry(LISTS_STAGE)
def _nest(g: Aig, variables: I32, conditions: I32, countermoves: I32, moves: I32) -> None:
    for rule in range(len(variables) - 1, -1, -1):
        condition, countermove, rest = conditions[rule], countermoves[rule], moves[variables[rule]]
        if countermove <= TRUE and countermove != rest:
            moves[variables[rule]] = conjoin(g, condition ^ 1, rest ^ countermove) ^ countermove
        else:
            moves[variables[rule]] = if_then_else(g, condition, countermove, rest)


def leave_hint(graph: Aig, goal: int, conditions: I32, inputs: I32) -> None:
    """For the conditions of a strategy's rules, in the order in which they were derived, and the winner's inputs."""
    if len(conditions) >= FEWEST_HINTED or (len(conditions) and graph.count >= FEWEST_HINTED_NODES):
        graph.hints.append(Hint(np.array([goal], np.int32), conditions, inputs, inputs[:0]))
