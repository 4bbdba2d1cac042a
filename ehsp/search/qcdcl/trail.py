"""Assigning and unassigning, and the counts of open clauses that follow the trail."""

from ehsp.heuristics.activity import restore
from ehsp.kernels import kernel
from ehsp.kernels.containers import pop, push
from ehsp.search.qcdcl.proof import UNIT, close_record, log
from ehsp.search.qcdcl.state import NONE, PROOF_ID, Search, literal_at, owner_of, player_of, size_of


@kernel
def assign(s: Search, literal: int, reason: int) -> None:
    variable = literal >> 1
    s.value[literal], s.value[literal ^ 1] = 1, -1
    s.level_of[variable], s.reason[variable], s.position[variable] = s.level_starts.top, reason, s.trail.top
    s.free_in_block[s.qlevel[variable]] -= 1
    push(s.trail, literal)
    if s.level_starts.top == 0 and reason != NONE:
        _note_unit(s, literal, reason)


@kernel
def _note_unit(s: Search, literal: int, reason: int) -> None:
    """An implication at level 0 is a derived unit unless it rests on a move of the other player."""
    owner = owner_of(s, reason)
    for index in range(size_of(s, reason)):
        other = literal_at(s, reason, index)
        if player_of(s, other) == owner:
            if other != literal and not s.fixed[other >> 1]:
                return
        elif s.qlevel[other >> 1] < s.qlevel[literal >> 1]:
            return
    s.fixed[literal >> 1] = 1
    begin = s.log.top
    log(s, literal)
    log(s, s.arena.items[reason + PROOF_ID])
    close_record(s, begin, UNIT, owner)


@kernel
def decide(s: Search, literal: int, assumed: int) -> None:
    push(s.level_starts, s.trail.top)
    s.assumed[literal >> 1] = assumed
    assign(s, literal, NONE)


@kernel
def _suspect_pure(s: Search, variable: int) -> None:
    if not s.matrix.queued[variable]:
        s.matrix.queued[variable] = 1
        push(s.matrix.maybe_pure, variable)


@kernel
def _count_satisfier(s: Search, literal: int, step: int) -> None:
    m = s.matrix
    for slot in range(m.first_occurrence[literal], m.first_occurrence[literal + 1]):
        clause = m.occurrences[slot]
        m.satisfiers[clause] += step
        s.ticks += 1
        if m.satisfiers[clause] == int(step > 0):
            m.open_count -= step
            s.ticks += m.starts[clause + 1] - m.starts[clause]
            for index in range(m.starts[clause], m.starts[clause + 1]):
                m.active[m.literals[index]] -= step
                if m.active[m.literals[index]] == 0:
                    _suspect_pure(s, m.literals[index] >> 1)


@kernel
def matrix_is_satisfied(s: Search) -> bool:
    m = s.matrix
    if not m.tracked:
        return s.trail.top == len(s.qlevel)
    while m.counted < s.trail.top:
        _count_satisfier(s, s.trail.items[m.counted], 1)
        m.counted += 1
    return m.open_count == 0


@kernel
def pure_literal(s: Search) -> int:
    """A move that is at least as good as its opposite in the open original clauses, or NONE."""
    m = s.matrix
    while m.tracked and m.maybe_pure.top:
        variable = pop(m.maybe_pure)
        m.queued[variable] = 0
        positive, player = 2 * variable, player_of(s, 2 * variable)
        allowed = s.pure_players >> player & 1 and not s.in_order_only[variable]
        if allowed and s.value[positive] == 0 and (m.active[positive] == 0 or m.active[positive + 1] == 0):
            return positive + (int(m.active[positive] == 0) ^ player)
    return NONE


@kernel
def undo_to(s: Search, top: int) -> None:
    m = s.matrix
    s.ticks += 2 * (s.trail.top - top)
    while s.trail.top > top:
        literal = pop(s.trail)
        variable = literal >> 1
        s.value[literal] = s.value[literal ^ 1] = s.assumed[variable] = 0
        s.free_in_block[s.qlevel[variable]] += 1
        if s.save_phases:
            s.phase[variable] = literal & 1
        restore(s.activity, variable)
        if m.tracked:
            _suspect_pure(s, variable)
            if m.counted > s.trail.top:
                m.counted -= 1
                _count_satisfier(s, literal, -1)
    s.head = min(s.head, top)
    while s.parked.top:
        restore(s.activity, pop(s.parked))


@kernel
def backtrack(s: Search, level: int) -> None:
    if level < s.level_starts.top:
        undo_to(s, s.level_starts.items[level])
        s.level_starts.top = level
