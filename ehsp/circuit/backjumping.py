"""The core of a small SAT solver that jumps back but learns nothing (conflict-directed backjumping).

It serves the many short questions for which starting CaDiCaL would cost more than the answer. Its users differ only in
what they propagate: gates in `justification.py`, and clauses in `definitions.py`.
"""

import numpy as np

from ehsp.kernels import I8, I32, I64, State, kernel
from ehsp.kernels.containers import Stack, pop, push

NO_CONFLICT = NO_CHOICE = -1
# Deeper decisions share this bit of a conflict set.
LAST_BIT = 62


class Trail(State):
    """A conflict set has a bit for each decision that it holds. The empty one is a refutation."""

    holds: I8
    literals: Stack
    conflict_set: I64  # for each variable, the decisions that its value rests on
    decision_at: I32  # the place in `literals` of each decision
    decisions: int

    def __init__(self, variable_count: int, most_decisions: int) -> None:
        self.holds, self.literals = np.zeros(2 * variable_count, np.int8), Stack(variable_count)
        self.conflict_set, self.decision_at = np.zeros(variable_count, np.int64), np.zeros(most_decisions, np.int32)


@kernel
def assign(t: Trail, literal: int, conflict_set: int) -> None:
    t.holds[literal], t.conflict_set[literal >> 1] = 1, conflict_set
    push(t.literals, literal)


@kernel
def _undo(t: Trail, height: int) -> None:
    while t.literals.top > height:
        t.holds[pop(t.literals)] = 0


@kernel
def clear(t: Trail) -> None:
    _undo(t, 0)
    t.decisions = 0


@kernel
def can_decide(t: Trail) -> bool:
    return t.decisions < len(t.decision_at)


@kernel
def decide(t: Trail, literal: int) -> None:
    t.decision_at[t.decisions] = t.literals.top
    assign(t, literal, 1 << min(t.decisions, LAST_BIT))
    t.decisions += 1


@kernel
def backjump(t: Trail, conflict_set: int) -> None:
    """Flip the last decision of a conflict set that is not empty. The flipped literal rests on the others."""
    t.decisions -= 1
    while not conflict_set >> min(t.decisions, LAST_BIT) & 1:
        t.decisions -= 1
    decision = t.literals.items[t.decision_at[t.decisions]]
    _undo(t, t.decision_at[t.decisions])
    assign(t, decision ^ 1, conflict_set if t.decisions > LAST_BIT else conflict_set ^ (1 << t.decisions))
