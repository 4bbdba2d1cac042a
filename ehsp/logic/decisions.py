"""A strategy as lists of conditions and replies."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ehsp.kernels import I32
from ehsp.kernels.work import Work
from ehsp.logic.graph import FALSE, TRUE, Graph, conjoin


class Answer(NamedTuple):
    """The winner's reply, a graph literal for each input, at a level whose earlier moves made `condition` true."""

    level: int
    condition: int
    moves: np.ndarray


def decision_lists(graph: Graph, inputs: Sequence[I32], answers: list[Answer], variable_count: int) -> Work[I32]:
    """Each block plays the first answer whose condition holds, and all false if none does."""
    moves = np.full(variable_count, FALSE, np.int32)
    for level, own_inputs in enumerate(inputs):
        if not (own := [answer for answer in answers if answer.level == level]):
            continue
        fires = first_true(graph, TRUE, [answer.condition for answer in own])
        replies = np.array([answer.moves for answer in own])
        for column, literal in enumerate(own_inputs):
            plays = replies[:, column] != FALSE
            if (replies[:, column] == replies[0, column]).all():
                moves[(literal >> 1) - 1] = replies[0, column]
                continue
            pairs = np.column_stack([fires[plays], replies[plays, column]]).astype(np.int32).ravel()
            cases = graph.clause_literals(np.arange(0, len(pairs) + 1, 2), pairs ^ 1)
            moves[(literal >> 1) - 1] = graph.all_of(cases) ^ 1
            yield graph.spent() + 2000
    return moves


def first_true(graph: Graph, none_yet: int, conditions: list[int]) -> I32:
    graph.reserve(2 * len(conditions))
    fires = []
    for condition in conditions:
        fires.append(conjoin(graph, none_yet, condition))
        none_yet = conjoin(graph, none_yet, condition ^ 1)
    return np.array(fires, np.int32)
