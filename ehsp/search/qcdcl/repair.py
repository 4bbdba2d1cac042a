"""Shorten a cover: drop a literal, and satisfy the clauses that relied on it by flipping inner existentials.

This is a test for trivial truth by local search. Only existentials bound after every universal of the cover flip, so
the result is a cover like any other, and the flipped literals are reduced away at once.
"""

from ehsp.kernels import kernel
from ehsp.kernels.containers import free_space, pop, push
from ehsp.logic.cnf import EXISTS
from ehsp.search.qcdcl.state import NONE, Search, player_of

MOST_BREAKS = 2
# Repair pays from a credit. A leaf adds a share of a pass over the matrix, and a dropped universal a whole pass.
LEAVES_PER_PASS, MOST_PASSES = 20, 50


@kernel
def _rely_on(s: Search, literal: int) -> None:
    m, r = s.matrix, s.repair
    r.support[literal >> 1] = literal
    s.ticks += 2 + m.first_occurrence[literal + 1] - m.first_occurrence[literal]
    for slot in range(m.first_occurrence[literal], m.first_occurrence[literal + 1]):
        clause = m.occurrences[slot]
        r.supporters[clause] += 1
        if r.supporters[clause] == 1:
            r.breaks[literal >> 1] += 1
        elif r.supporters[clause] == 2:
            r.breaks[r.sole[clause]] -= 1
        r.sole[clause] ^= literal >> 1


@kernel
def _release(s: Search, variable: int) -> None:
    m, r = s.matrix, s.repair
    literal, r.support[variable], r.breaks[variable] = r.support[variable], NONE, 0
    s.ticks += 2 + m.first_occurrence[literal + 1] - m.first_occurrence[literal]
    for slot in range(m.first_occurrence[literal], m.first_occurrence[literal + 1]):
        clause = m.occurrences[slot]
        r.supporters[clause] -= 1
        r.sole[clause] ^= variable
        if r.supporters[clause] == 1:
            r.breaks[r.sole[clause]] += 1
        elif r.supporters[clause] == 0 and not r.is_listed[clause]:
            r.is_listed[clause] = 1
            push(r.broken, clause)


@kernel
def _next_broken(s: Search) -> int:
    r = s.repair
    while r.broken.top:
        clause = pop(r.broken)
        r.is_listed[clause] = 0
        if r.supporters[clause] == 0:
            return clause
    return NONE


@kernel
def _catch_up(s: Search) -> None:
    """Rely on the leaf's existentials and the cover's universals. Most are as they were at the last leaf."""
    s.ticks += s.trail.top
    for index in range(s.trail.top):
        literal = int(s.trail.items[index])
        wanted = literal if player_of(s, literal) == EXISTS or s.analysis.marks[literal >> 1] else NONE
        if s.repair.support[literal >> 1] != wanted:
            if s.repair.support[literal >> 1] != NONE:
                _release(s, literal >> 1)
            if wanted != NONE:
                _rely_on(s, literal)


@kernel
def _flip(s: Search, variable: int) -> None:
    literal = s.repair.support[variable]
    _release(s, variable)
    _rely_on(s, literal ^ 1)


@kernel
def _cheapest_flip(s: Search, clause: int, deepest: int) -> int:
    m, r, best, least = s.matrix, s.repair, NONE, MOST_BREAKS + 1
    s.ticks += m.starts[clause + 1] - m.starts[clause]
    for index in range(m.starts[clause], m.starts[clause + 1]):
        variable = int(m.literals[index]) >> 1
        inner = s.qlevel[variable] > deepest and s.qlevel[variable] & 1 == EXISTS
        if inner and r.breaks[variable] < least and r.flipped_in[variable] != r.attempts and not s.fixed[variable]:
            best, least = variable, r.breaks[variable]
    return best


@kernel
def _can_drop(s: Search, literal: int, deepest: int) -> bool:
    """Existentials deeper than `deepest` may flip, each once. A failure leaves the support as it was."""
    r = s.repair
    r.attempts += 1
    r.flips.top = 0
    _release(s, literal >> 1)
    while True:
        clause = _next_broken(s)
        if clause == NONE:
            return True
        variable = _cheapest_flip(s, clause, deepest) if free_space(r.flips) else NONE
        if variable == NONE:
            while r.flips.top:
                _flip(s, pop(r.flips))
            _rely_on(s, literal)
            return False
        r.flipped_in[variable] = r.attempts
        push(r.flips, variable)
        _flip(s, variable)


@kernel
def _deepest_counted(s: Search, qlevel: int) -> int:
    """The outermost block never flips: its moves are the witness, if this cube turns out to be the last."""
    while qlevel > s.qlevel[s.by_qlevel[0]] and not s.analysis.at_qlevel[qlevel]:
        qlevel -= 1
    return qlevel


@kernel
def _drop_universals(s: Search) -> int:
    """The latest first. Returns the quantifier level down to which the cover needs existentials."""
    a, deepest = s.analysis, s.innermost_universal
    for index in range(a.cover.top):
        a.at_qlevel[s.qlevel[a.cover.items[index] >> 1]] += 1
    a.cover.top = 0
    for index in range(s.trail.top - 1, -1, -1):
        literal = int(s.trail.items[index])
        if a.marks[literal >> 1]:
            a.marks[literal >> 1] = 0
            deepest = _deepest_counted(s, deepest)
            a.at_qlevel[s.qlevel[literal >> 1]] -= 1
            if _can_drop(s, literal, _deepest_counted(s, deepest)):
                s.counts.repaired_literals += 1
            else:
                a.at_qlevel[s.qlevel[literal >> 1]] += 1
                push(a.cover, literal)
    deepest = max(_deepest_counted(s, deepest), s.qlevel[s.by_qlevel[0]])
    for index in range(a.cover.top):
        a.at_qlevel[s.qlevel[a.cover.items[index] >> 1]] = 0
    return deepest


@kernel
def _add_existentials(s: Search, deepest: int) -> None:
    """Those bound after `deepest` would be reduced at once, so only a proof needs them."""
    r = s.repair
    for index in range(s.trail.top - 1, -1, -1):
        literal = int(s.trail.items[index])
        if player_of(s, literal) == EXISTS and s.qlevel[literal >> 1] <= deepest:  # noqa: SIM102
            if r.breaks[literal >> 1] > MOST_BREAKS or not _can_drop(s, literal, deepest):
                push(s.analysis.cover, literal)
    for variable in range(len(s.qlevel) if s.logging else 0):
        if s.qlevel[variable] > deepest and s.qlevel[variable] & 1 == EXISTS:
            if r.breaks[variable]:
                push(s.analysis.cover, r.support[variable])
            else:
                _release(s, variable)


@kernel
def repair_cover(s: Search) -> bool:
    """Turn the cover's universals into a whole cover, if the credit allows. Every variable must be assigned."""
    r, one_pass = s.repair, len(s.matrix.literals)
    r.credit = min(r.credit + 1 + one_pass // LEAVES_PER_PASS, MOST_PASSES * one_pass)
    if r.credit <= 0:
        return False
    ticks, dropped = s.ticks, s.counts.repaired_literals
    _catch_up(s)
    _add_existentials(s, _drop_universals(s))
    r.credit += one_pass * (s.counts.repaired_literals - dropped) - (s.ticks - ticks)
    return True
