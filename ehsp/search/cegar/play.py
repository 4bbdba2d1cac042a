"""The values of graph nodes under the moves made so far, computed when asked for."""

import numpy as np

from ehsp.kernels import I8, I32, I64, State, entry, grown, kernel
from ehsp.logic.aig import INPUT, Aig, start_epoch, substitute_in
from ehsp.search.cegar import ABSTRACTION_STAGE

UNKNOWN = -1


class Play(State):
    graph: Aig
    value: I8
    # A gate's value holds while its stamp is the turn in which its level last moved.
    stamp: I64
    turn_of_level: I64
    turn: int

    def __init__(self, graph: Aig, levels: int) -> None:
        self.graph, self.turn = graph, 1
        self.value, self.stamp = np.zeros(0, np.int8), np.zeros(0, np.int64)
        self.turn_of_level = np.ones(levels, np.int64)
        self.fit()

    def fit(self) -> None:
        if len(self.value) < len(self.graph.left):
            self.value, self.stamp = grown(self.value, len(self.graph.left)), grown(self.stamp, len(self.graph.left))

    def move(self, level: int, inputs: I32, values: np.ndarray) -> None:
        """Every deeper level must move again before its gates are read."""
        self.value[inputs >> 1] = values
        self.turn += 1
        self.turn_of_level[level] = self.turn

    def values(self, inputs: I32) -> I32:
        values: I32 = self.value[inputs >> 1].astype(np.int32)
        return values

    def holds(self, literal: int) -> bool:
        self.fit()
        return evaluate(self, literal)

    def evaluated(self, literals: I32) -> I32:
        """As `values`, for gates too."""
        self.fit()
        _evaluate_all(self, values := literals.copy())
        return values


@kernel
def _known(p: Play, literal: int) -> int:
    node = literal >> 1
    if p.graph.left[node] == INPUT or p.stamp[node] == p.turn_of_level[p.graph.level[node]]:
        return int(p.value[node] ^ (literal & 1))
    return UNKNOWN


@entry(ABSTRACTION_STAGE)
def evaluate(p: Play, literal: int) -> bool:
    g, height = p.graph, 0
    if _known(p, literal) == UNKNOWN:
        g.path[0], height = literal >> 1, 1
    while height:
        g.ticks += 1
        node = g.path[height - 1]
        left, right = _known(p, g.left[node]), _known(p, g.right[node])
        if left == 0 or right == 0 or left == right == 1:
            p.value[node], p.stamp[node] = left == right == 1, p.turn_of_level[g.level[node]]
            height -= 1
        else:
            g.path[height] = (g.left[node] if left == UNKNOWN else g.right[node]) >> 1
            height += 1
    return _known(p, literal) == 1


@entry(ABSTRACTION_STAGE)
def _evaluate_all(p: Play, literals: I32) -> None:
    for index in range(len(literals)):
        literals[index] = evaluate(p, literals[index])


@entry(ABSTRACTION_STAGE)
def substitute_move(p: Play, literal: int, inputs: I32) -> int:
    """The literal under the values of its level's inputs, or NO_ROOM."""
    g = p.graph
    start_epoch(g)
    for index in range(len(inputs)):
        g.image[inputs[index] >> 1], g.stamp[inputs[index] >> 1] = p.value[inputs[index] >> 1], g.epoch
    return substitute_in(g, g, literal, g.level[literal >> 1])
