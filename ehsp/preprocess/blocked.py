"""Blocked clauses and blocked literals.

A literal l blocks a clause if every clause with its negation clashes with it on another variable bound no later than
l. An existential l lets the clause go, since l can be flipped to repair it; a universal l can itself go.

A clause is first widened by hidden literals, which unit propagation shows false whenever the clause is, and by
covered ones: those bound no later than l that all the clauses that do not clash share.

Biere, Lonsing and Seidl, "Blocked Clause Elimination for QBF"; Heule, Seidl and Biere (2015) for blocked literals.
"""

from ehsp.kernels import entry, kernel
from ehsp.kernels.containers import free_space, push
from ehsp.kernels.work import Work
from ehsp.preprocess import STRENGTHEN_STAGE
from ehsp.preprocess.assumptions import assume, forget_assumptions, propagates_to_conflict
from ehsp.preprocess.steps import HERBRAND, SKOLEM, close_step
from ehsp.preprocess.store import (
    CLAUSE_OVERHEAD,
    Store,
    delete_clause,
    is_deleted,
    is_free_existential,
    is_universal,
    level_of,
    literal_at,
    live_occurrences,
    mark_clause,
    occurrence,
    size_of,
)
from ehsp.preprocess.units import NOTHING, next_item, rewrite, room_for_item
from ehsp.preprocess.workspace import Workspace

MOST_PARTNERS = 300
LONGEST_CLAUSE = 1000
WIDEST_COVERED = 60
TICKS_PER_CLAUSE = 2000
STEP_ROOM = 8000


def remove_blocked_clauses(w: Workspace, ticks: int, widen: bool = False) -> Work[bool]:
    clauses = w.clauses(w.since_last("covered" if widen else "blocked"))
    return (yield from w.sweep(_remove_clauses, clauses[::-1], ticks, widen))


def remove_blocked_literals(w: Workspace, ticks: int) -> Work[bool]:
    return (yield from w.sweep(_remove_literals, w.clauses(w.since_last("blocked_literals")), ticks))


@kernel
def falsify(s: Store, clause: int) -> None:
    for index in range(size_of(s, clause)):
        assume(s, literal_at(s, clause, index) ^ 1)


@kernel
def clashes(s: Store, partner: int, pivot: int) -> bool:
    if size_of(s, partner) > LONGEST_CLAUSE:
        return False
    s.ticks += size_of(s, partner) >> 2
    for index in range(size_of(s, partner)):
        literal = literal_at(s, partner, index)
        if s.holds[literal] and literal != pivot ^ 1 and level_of(s, literal) <= level_of(s, pivot):
            return True
    return False


@kernel
def _narrow_covered(s: Store, partner: int, pivot: int, first: bool) -> None:
    """Keep in the scratch stack the new outer literals that this partner has too."""
    covered = s.scratch
    if size_of(s, partner) > LONGEST_CLAUSE:
        covered.top = 0
    elif first:
        for index in range(size_of(s, partner)):
            literal = literal_at(s, partner, index)
            if not s.holds[literal] and not s.holds[literal ^ 1] and level_of(s, literal) <= level_of(s, pivot):
                push(covered, literal)
    else:
        mark_clause(s, partner, 1)
        size, covered.top = covered.top, 0
        for index in range(size):
            if s.marks[covered.items[index]]:
                push(covered, covered.items[index])
        mark_clause(s, partner, 0)


@kernel
def _blocks(s: Store, pivot: int, cover: bool) -> bool:
    """If not, and `cover` is set, the scratch stack holds the covered literals."""
    s.scratch.top = 0
    if s.count[pivot ^ 1] > MOST_PARTNERS:
        return False
    blocked = True
    for offset in range(live_occurrences(s, pivot ^ 1)):
        partner = occurrence(s, pivot ^ 1, offset)
        if not clashes(s, partner, pivot):
            if cover:
                _narrow_covered(s, partner, pivot, blocked)
            blocked = False
            if s.scratch.top == 0:
                break
    return blocked


@kernel
def record_flip(s: Store, kind: int, move: int, also_false: int) -> None:
    """Play `move` when the outer part of the widened clause is false."""
    begin = s.steps.top
    push(s.steps, move)
    for index in range(s.trail.top):
        literal = s.trail.items[index] ^ 1
        if literal >> 1 != move >> 1 and level_of(s, literal) <= level_of(s, move):
            push(s.steps, literal)
    if also_false != NOTHING:
        push(s.steps, also_false)
    close_step(s.steps, kind, begin, 1)


@kernel
def is_redundant(s: Store, clause: int, widen: bool) -> bool:
    """With the clause falsified on the trail. Leaves steps on the stack even when it fails."""
    limit, step_limit = s.ticks + TICKS_PER_CLAUSE, s.steps.top + STEP_ROOM
    if widen and propagates_to_conflict(s, 0, clause, limit):
        return True
    index = 0
    while index < s.trail.top and (s.ticks < limit + TICKS_PER_CLAUSE or index < size_of(s, clause)):
        pivot = s.trail.items[index] ^ 1
        index += 1
        if not is_free_existential(s, pivot):
            continue
        if _blocks(s, pivot, widen and s.trail.top < WIDEST_COVERED):
            if free_space(s.steps) < s.trail.top + CLAUSE_OVERHEAD:
                return False
            record_flip(s, SKOLEM, pivot, NOTHING)
            return True
        if s.scratch.top and s.steps.top + s.scratch.top * (s.trail.top + CLAUSE_OVERHEAD) < step_limit:
            head = s.trail.top
            for position in range(s.scratch.top):
                record_flip(s, SKOLEM, pivot, s.scratch.items[position] ^ 1)
            for position in range(s.scratch.top):
                assume(s, s.scratch.items[position] ^ 1)
            if propagates_to_conflict(s, head, clause, limit):
                return True
    return False


@entry(STRENGTHEN_STAGE)
def _remove_clauses(s: Store, widen: bool) -> None:
    while next_item(s):
        clause, steps = s.item, s.steps.top
        if is_deleted(s, clause) or size_of(s, clause) > LONGEST_CLAUSE or not room_for_item(s, 2 * STEP_ROOM):
            continue
        falsify(s, clause)
        if is_redundant(s, clause, widen):
            s.changes.covered_clauses += widen
            s.changes.blocked_clauses += not widen
            delete_clause(s, clause)
        else:
            s.steps.top = steps
        forget_assumptions(s)


@entry(STRENGTHEN_STAGE)
def _remove_literals(s: Store) -> None:
    while next_item(s):
        clause, size = s.item, size_of(s, s.item)
        if is_deleted(s, clause) or size > LONGEST_CLAUSE or not room_for_item(s, 2 * (size + CLAUSE_OVERHEAD)):
            continue
        falsify(s, clause)
        for index in range(size):
            literal = literal_at(s, clause, index)
            if is_universal(s, literal) and not s.kept[literal >> 1] and _blocks(s, literal, False):
                s.changes.blocked_literals += 1
                record_flip(s, HERBRAND, literal ^ 1, NOTHING)
                rewrite(s, clause, literal)
                break
        forget_assumptions(s)
