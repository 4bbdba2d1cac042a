"""Unit propagation under assumptions. It treats both quantifiers alike and never reduces, so it is plain resolution."""

from ehsp.kernels import kernel
from ehsp.kernels.containers import pop, push
from ehsp.preprocess.store import Store, is_deleted, literal_at, occurrence, size_of

NO_UNIT, FALSIFIED = -1, -2
LONGEST_PROPAGATED = 200


@kernel
def assume(s: Store, literal: int) -> None:
    s.holds[literal] = 1
    push(s.trail, literal)


@kernel
def backtrack(s: Store, size: int) -> None:
    while s.trail.top > size:
        s.holds[pop(s.trail)] = 0


@kernel
def forget_assumptions(s: Store) -> None:
    backtrack(s, 0)


@kernel
def unit_of(s: Store, clause: int) -> int:
    """The literal that the clause implies, NO_UNIT or FALSIFIED."""
    if is_deleted(s, clause) or size_of(s, clause) > LONGEST_PROPAGATED:
        return NO_UNIT
    unit = FALSIFIED
    for index in range(size_of(s, clause)):
        literal = literal_at(s, clause, index)
        if not s.holds[literal ^ 1]:
            if unit != FALSIFIED or s.holds[literal]:
                return NO_UNIT
            unit = literal
    return unit


@kernel
def propagates_to_conflict(s: Store, head: int, ignored: int, tick_limit: int) -> bool:
    """Propagate the trail from `head` on, without the clause `ignored`. Giving up early is sound."""
    while head < s.trail.top:
        false = s.trail.items[head] ^ 1
        head += 1
        for offset in range(s.occurrences.size[false]):
            if s.ticks >= tick_limit:
                return False
            clause = occurrence(s, false, offset)
            unit = NO_UNIT if clause == ignored else unit_of(s, clause)
            if unit == FALSIFIED:
                return True
            if unit != NO_UNIT:
                assume(s, unit)
    return False
