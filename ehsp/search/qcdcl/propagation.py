"""Watched literals.

A constraint watches its first two literals: two primaries, or a primary and a secondary that it depends on. While
such a pair is free, the constraint can neither be unit nor reduce to nothing. A watch is a pair of the constraint
and a literal that, if true, saves the visit; two-primary binaries are marked by complementing the constraint.
"""

from ehsp.kernels import I32, I64, entry, kernel
from ehsp.kernels.containers import append
from ehsp.logic.cnf import EXISTS
from ehsp.search.qcdcl import QCDCL_STAGE
from ehsp.search.qcdcl.proof import GIVEN, close_record, log
from ehsp.search.qcdcl.state import (
    FLAGS,
    GLUE,
    HEADER,
    NONE,
    PROOF_ID,
    SIZE,
    WATCHED,
    Search,
    depends,
    literal_at,
    owner_of,
    player_of,
    size_of,
    swap_literals,
)
from ehsp.search.qcdcl.trail import assign, undo_to

MOVED, FALSIFIED = -1, -2


@kernel
def _add_watch(s: Search, literal: int, constraint: int, blocker: int) -> None:
    append(s.watches, literal, constraint)
    append(s.watches, literal, blocker)


@kernel
def watch(s: Search, constraint: int) -> None:
    first, second = literal_at(s, constraint, 0), literal_at(s, constraint, 1)
    s.arena.items[constraint + FLAGS] |= WATCHED
    if size_of(s, constraint) == 2 and player_of(s, first) == player_of(s, second):
        constraint = ~constraint
    _add_watch(s, first, constraint, second)
    _add_watch(s, second, constraint, first)


@kernel
def _remove_watch(s: Search, literal: int, constraint: int) -> None:
    w = s.watches
    slot, last = w.first[literal], w.first[literal] + w.size[literal] - 2
    while w.pool[slot] != constraint:
        slot += 2
    s.ticks += (slot - w.first[literal]) >> 3
    w.pool[slot], w.pool[slot + 1] = w.pool[last], w.pool[last + 1]
    w.size[literal] -= 2


@kernel
def _partner_index(s: Search, constraint: int, primary: int) -> int:
    """Of a literal, not false, that the primary can be watched with."""
    for index in range(size_of(s, constraint)):
        other = literal_at(s, constraint, index)
        if other != primary and s.value[other] >= 0:  # noqa: SIM102
            if player_of(s, other) == player_of(s, primary) or depends(s, primary, other):
                s.ticks += index >> 2
                return index
    s.ticks += size_of(s, constraint) >> 2
    return NONE


@kernel
def _replace_both_watches(s: Search, constraint: int, index: int) -> int:
    """For a free primary that does not depend on the secondary which is still watched."""
    primary = literal_at(s, constraint, index)
    partner = _partner_index(s, constraint, primary)
    if partner == NONE:
        assign(s, primary, constraint)
        return primary
    _remove_watch(s, literal_at(s, constraint, 0), constraint)
    swap_literals(s, constraint, 0, index)
    swap_literals(s, constraint, 1, partner)
    watch(s, constraint)
    return MOVED


@kernel
def _visit(s: Search, constraint: int, false: int) -> int:
    """Returns MOVED, FALSIFIED, or a true literal to keep as the blocker."""
    arena, base = s.arena.items, constraint + HEADER
    other = int(arena[base] ^ arena[base + 1] ^ false)
    if s.value[other] > 0:
        return other
    arena[base], arena[base + 1] = other, false
    owner, loose = owner_of(s, constraint), NONE
    other_is_primary = player_of(s, other) == owner
    s.ticks += 2
    for index in range(2, arena[constraint + SIZE]):
        literal = int(arena[base + index])
        if s.value[literal] < 0:
            continue
        s.ticks += index >> 2
        if s.value[literal] > 0:
            return literal
        is_primary = player_of(s, literal) == owner
        if (
            (is_primary or depends(s, other, literal))
            if other_is_primary
            else is_primary and depends(s, literal, other)
        ):
            arena[base + 1], arena[base + index] = literal, false
            _add_watch(s, literal, constraint, other)
            return MOVED
        if is_primary:
            loose = index
    s.ticks += arena[constraint + SIZE] >> 2
    if loose != NONE:
        return _replace_both_watches(s, constraint, loose)
    if other_is_primary and s.value[other] == 0:
        assign(s, other, constraint)
        return other
    return _force_universal(s, constraint) if s.universal_resolution else FALSIFIED


@kernel
def _force_universal(s: Search, constraint: int) -> int:
    """QU-resolution: a clause with one free literal, a universal, propagates it in the hope of a plain conflict."""
    forced = FALSIFIED
    if owner_of(s, constraint) == EXISTS and s.level_starts.top:
        for index in range(size_of(s, constraint)):
            if s.value[literal_at(s, constraint, index)] == 0:
                if forced != FALSIFIED:
                    return FALSIFIED
                forced = literal_at(s, constraint, index)
    if forced != FALSIFIED:
        if s.forced_by == NONE:
            s.forced_by, s.forced_at = constraint, s.trail.top
        assign(s, forced, constraint)
    return forced


@kernel
def _propagate_literal(s: Search, false: int) -> int:
    pool = s.watches.pool
    slot = kept = first = s.watches.first[false]
    end, leaf = first + s.watches.size[false], NONE
    s.ticks += 2 + (s.watches.size[false] >> 2)
    while slot < end:
        constraint, blocker = int(pool[slot]), int(pool[slot + 1])
        slot += 2
        if s.value[blocker] <= 0 and leaf == NONE:
            if constraint >= 0:
                outcome = _visit(s, constraint, false)
                if outcome == MOVED:
                    continue
                if outcome == FALSIFIED:
                    leaf = constraint
                else:
                    blocker = outcome
            elif s.value[blocker] == 0:
                assign(s, blocker, ~constraint)
            else:
                leaf = ~constraint
        pool[kept], pool[kept + 1] = constraint, blocker
        kept += 2
    s.watches.size[false] = kept - first
    return leaf


@kernel
def propagate(s: Search) -> int:
    """Returns a constraint that its owner can no longer satisfy, or NONE."""
    leaf = NONE
    while leaf == NONE and s.head < s.trail.top:
        s.head += 1
        leaf = _propagate_literal(s, s.trail.items[s.head - 1] ^ 1)
    if s.forced_by != NONE:
        if leaf == NONE or owner_of(s, leaf) != EXISTS:
            undo_to(s, s.forced_at)
            leaf = s.forced_by
        s.forced_by = NONE
    return leaf


@kernel
def attach_at_root(s: Search, constraint: int) -> bool:
    """Watch or propagate a constraint at level 0. False if it is falsified."""
    s.arena.items[constraint + FLAGS] &= ~WATCHED
    primary = NONE
    for index in range(size_of(s, constraint)):
        literal = literal_at(s, constraint, index)
        if s.value[literal] > 0:
            return True
        if s.value[literal] == 0 and player_of(s, literal) == owner_of(s, constraint) and primary == NONE:
            primary = index
    if primary == NONE:
        return False
    swap_literals(s, constraint, 0, primary)
    partner = _partner_index(s, constraint, literal_at(s, constraint, 0))
    if partner == NONE:
        assign(s, literal_at(s, constraint, 0), constraint)
    else:
        swap_literals(s, constraint, 1, partner)
        watch(s, constraint)
    return True


@kernel
def attach_all(s: Search) -> int:
    """Watch every constraint afresh at level 0. Returns a falsified one, or NONE."""
    forget_watches(s)
    constraint = 0
    while constraint < s.arena.top:
        if not attach_at_root(s, constraint):
            return constraint
        constraint += HEADER + size_of(s, constraint)
    s.ticks += s.arena.top
    return NONE


@kernel
def forget_watches(s: Search) -> None:
    s.watches.top = 0
    for literal in range(len(s.value)):
        s.watches.size[literal] = s.watches.capacity[literal] = 0


@kernel
def close_constraint(s: Search, size: int, flags: int, proof_id: int) -> int:
    """Finish the constraint whose literals stand past the arena's top, behind room for a header."""
    arena, constraint = s.arena.items, s.arena.top
    arena[constraint + SIZE], arena[constraint + FLAGS] = size, flags
    arena[constraint + GLUE], arena[constraint + PROOF_ID] = 0, proof_id
    s.arena.top += HEADER + size
    return constraint


@entry(QCDCL_STAGE)
def add_originals(s: Search, starts: I64, literals: I32, owner: int) -> None:
    for clause in range(len(starts) - 1):
        begin = s.log.top
        for index in range(starts[clause], starts[clause + 1]):
            s.arena.items[s.arena.top + HEADER + index - starts[clause]] = literals[index]
            log(s, literals[index])
        close_constraint(s, starts[clause + 1] - starts[clause], owner, close_record(s, begin, GIVEN, owner))
    s.first_learned = s.arena.top
