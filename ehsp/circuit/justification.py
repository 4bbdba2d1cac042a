"""A small SAT solver for short questions about a graph.

It works from a literal towards the inputs and assigns only what justifies it, so a question about a few gates costs
the same in a graph of any size. It jumps back but learns nothing.
"""

import numpy as np

from ehsp.kernels import I8, I32, I64, State, kernel
from ehsp.kernels.containers import Stack, pop, push
from ehsp.logic.graph import INPUT, Graph

POSSIBLE, IMPOSSIBLE, UNDECIDED = range(3)
NO_CONFLICT = NO_CHOICE = -1
# Deeper decisions share this bit of the blame.
LAST_BIT = 62
MOST_LEVELS = 2000


class Justifier(State):
    graph: Graph
    guide: I8  # each node's value under one assignment; choices that agree with it cannot conflict
    holds: I8
    blame: I64  # for each node, the decisions that its value rests on, as bits
    trail: Stack
    head: int
    false_gates: Stack  # each decision copies those that are still open to the top
    first_open: int
    trail_at: I32  # the heights of the two stacks before each decision
    false_gates_at: I32
    first_open_at: I32
    patience: int
    conflict: int
    choice: int
    ticks: int

    def __init__(self, graph: Graph, nodes: int, patience: int) -> None:
        self.graph, self.holds, self.blame = graph, np.zeros(2 * nodes, np.int8), np.zeros(nodes, np.int64)
        self.trail, self.false_gates = Stack(nodes), Stack(2 * nodes + patience)
        self.trail_at, self.false_gates_at, self.first_open_at = np.zeros((3, MOST_LEVELS), np.int32)
        self.patience, self.guide = patience, np.zeros(nodes, np.int8)


@kernel
def _assign(j: Justifier, literal: int, blame: int) -> None:
    if j.holds[literal ^ 1]:
        j.conflict = blame | j.blame[literal >> 1]
    elif not j.holds[literal]:
        j.holds[literal], j.blame[literal >> 1] = 1, blame
        push(j.trail, literal)
        j.ticks += 4


@kernel
def _undo(j: Justifier, height: int) -> None:
    while j.trail.top > height:
        j.holds[pop(j.trail)] = 0
    j.head, j.conflict = height, NO_CONFLICT


@kernel
def _propagate(j: Justifier) -> None:
    """One round. It also chooses how to justify the newest gate that is false for no reason yet."""
    g, newest, j.choice = j.graph, 0, NO_CHOICE
    while j.head < j.trail.top and j.conflict == NO_CONFLICT:
        literal = j.trail.items[j.head]
        j.head += 1
        if g.left[literal >> 1] != INPUT and literal & 1:
            push(j.false_gates, literal >> 1)
        elif g.left[literal >> 1] != INPUT:
            _assign(j, g.left[literal >> 1], j.blame[literal >> 1])
            _assign(j, g.right[literal >> 1], j.blame[literal >> 1])
    j.ticks += j.false_gates.top - j.first_open
    for index in range(j.first_open, j.false_gates.top):
        node = j.false_gates.items[index]
        left, right = g.left[node], g.right[node]
        if j.holds[left ^ 1] or j.holds[right ^ 1]:
            continue
        if j.holds[left] or j.holds[right]:
            true = left if j.holds[left] else right
            _assign(j, left ^ right ^ true ^ 1, j.blame[node] | j.blame[true >> 1])
        elif node > newest:
            newest, j.choice = (
                node,
                (right if j.guide[left >> 1] != left & 1 and j.guide[right >> 1] == right & 1 else left) ^ 1,
            )


@kernel
def _decide(j: Justifier, level: int) -> None:
    g, end = j.graph, j.false_gates.top
    j.trail_at[level], j.false_gates_at[level], j.first_open_at[level] = j.trail.top, end, j.first_open
    for index in range(j.first_open, end):
        node = j.false_gates.items[index]
        if not j.holds[g.left[node] ^ 1] and not j.holds[g.right[node] ^ 1]:
            push(j.false_gates, node)
    j.first_open = end
    _assign(j, j.choice, 1 << min(level, LAST_BIT))


@kernel
def justify(j: Justifier, first: int, second: int) -> int:
    """Whether both literals can be true. If so, the trail holds inputs that make them true, until the next call."""
    _undo(j, 0)
    level, limit, j.false_gates.top, j.first_open = 0, j.ticks + j.patience, 0, 0
    _assign(j, 1, 0)
    _assign(j, first, 0)
    _assign(j, second, 0)
    while j.ticks < limit and level < MOST_LEVELS:
        _propagate(j)
        blame = j.conflict
        if blame == 0:
            return IMPOSSIBLE
        if blame != NO_CONFLICT:
            level -= 1
            while not blame >> min(level, LAST_BIT) & 1:
                level -= 1
            decision, j.false_gates.top = j.trail.items[j.trail_at[level]], j.false_gates_at[level]
            j.first_open = j.first_open_at[level]
            _undo(j, j.trail_at[level])
            _assign(j, decision ^ 1, blame if level > LAST_BIT else blame ^ (1 << level))
        elif j.head == j.trail.top:
            if j.choice == NO_CHOICE:
                return POSSIBLE
            _decide(j, level)
            level += 1
    return UNDECIDED
