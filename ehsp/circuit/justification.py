"""Short SAT questions about an AIG, answered by justification as in automatic test pattern generation.

It works from a literal towards the inputs and assigns only what justifies it, so a question about a few gates costs
the same in a graph of any size.
"""

import numpy as np

from ehsp.circuit.backjumping import NO_CHOICE, NO_CONFLICT, Trail, assign, backjump, can_decide, clear, decide
from ehsp.kernels import I8, I32, State, kernel
from ehsp.kernels.containers import Stack, push
from ehsp.logic.aig import INPUT, TRUE, Aig

POSSIBLE, IMPOSSIBLE, UNDECIDED = range(3)
MOST_DECISIONS, TICKS_PER_ASSIGNMENT = 2000, 4


class Justifier(State):
    graph: Aig
    guide: I8  # each node's value under one assignment; choices that agree with it cannot conflict
    trail: Trail
    head: int
    false_gates: Stack  # each decision copies those that are still open to the top
    first_open: int
    false_gates_at: I32  # these two, before each decision
    first_open_at: I32
    patience: int
    conflict: int
    choice: int
    ticks: int

    def __init__(self, graph: Aig, nodes: int, patience: int) -> None:
        self.graph, self.trail, self.false_gates = graph, Trail(nodes, MOST_DECISIONS), Stack(2 * nodes + patience)
        self.false_gates_at, self.first_open_at = np.zeros((2, MOST_DECISIONS), np.int32)
        self.patience, self.guide = patience, np.zeros(nodes, np.int8)


@kernel
def _imply(j: Justifier, literal: int, conflict_set: int) -> None:
    if j.trail.holds[literal ^ 1]:
        j.conflict = conflict_set | j.trail.conflict_set[literal >> 1]
    elif not j.trail.holds[literal]:
        assign(j.trail, literal, conflict_set)
        j.ticks += TICKS_PER_ASSIGNMENT


@kernel
def _propagate(j: Justifier) -> None:
    """One round. It also chooses how to justify the newest gate that is false for no reason yet."""
    g, t, newest, j.choice = j.graph, j.trail, 0, NO_CHOICE
    while j.head < t.literals.top and j.conflict == NO_CONFLICT:
        literal = t.literals.items[j.head]
        j.head += 1
        if g.left[literal >> 1] != INPUT and literal & 1:
            push(j.false_gates, literal >> 1)
        elif g.left[literal >> 1] != INPUT:
            _imply(j, g.left[literal >> 1], t.conflict_set[literal >> 1])
            _imply(j, g.right[literal >> 1], t.conflict_set[literal >> 1])
    j.ticks += j.false_gates.top - j.first_open
    for index in range(j.first_open, j.false_gates.top):
        node = j.false_gates.items[index]
        left, right = g.left[node], g.right[node]
        if t.holds[left ^ 1] or t.holds[right ^ 1]:
            continue
        if t.holds[left] or t.holds[right]:
            true = left if t.holds[left] else right
            _imply(j, left ^ right ^ true ^ 1, t.conflict_set[node] | t.conflict_set[true >> 1])
        elif node > newest:
            prefers_right = j.guide[left >> 1] != left & 1 and j.guide[right >> 1] == right & 1
            newest, j.choice = node, (right if prefers_right else left) ^ 1


@kernel
def _branch(j: Justifier) -> None:
    g, t, end = j.graph, j.trail, j.false_gates.top
    j.false_gates_at[t.decisions], j.first_open_at[t.decisions] = end, j.first_open
    for index in range(j.first_open, end):
        node = j.false_gates.items[index]
        if not t.holds[g.left[node] ^ 1] and not t.holds[g.right[node] ^ 1]:
            push(j.false_gates, node)
    j.first_open = end
    decide(t, j.choice)
    j.ticks += TICKS_PER_ASSIGNMENT


@kernel
def _retreat(j: Justifier) -> None:
    backjump(j.trail, j.conflict)
    j.false_gates.top, j.first_open = j.false_gates_at[j.trail.decisions], j.first_open_at[j.trail.decisions]
    j.head, j.conflict = j.trail.literals.top - 1, NO_CONFLICT
    j.ticks += TICKS_PER_ASSIGNMENT


@kernel
def justify(j: Justifier, first: int, second: int) -> int:
    """Whether both literals can be true. If so, the trail holds inputs that make them true, until the next call."""
    clear(j.trail)
    j.head = j.false_gates.top = j.first_open = 0
    limit, j.conflict = j.ticks + j.patience, NO_CONFLICT
    _imply(j, TRUE, 0)
    _imply(j, first, 0)
    _imply(j, second, 0)
    while j.ticks < limit and can_decide(j.trail):
        _propagate(j)
        if j.conflict == 0:
            return IMPOSSIBLE
        if j.conflict != NO_CONFLICT:
            _retreat(j)
        elif j.head == j.trail.literals.top:
            if j.choice == NO_CHOICE:
                return POSSIBLE
            _branch(j)
    return UNDECIDED
