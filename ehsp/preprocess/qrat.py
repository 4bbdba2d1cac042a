"""Redundant clauses and universal literals by QRAT+, which asks less than blocking does.

Where a blocked literal l needs a clash, here it is enough that propagation fails once the outer part of the other
clause is false too. Then that part is true whenever l has to be flipped.

For a clause, propagation also reduces the universals that are bound after all its variables. That holds of every
Skolem function. For a universal literal it does not reduce, because the Herbrand functions would have to play along.

Heule, Seidl and Biere, "A Unified Proof System for QBF Preprocessing"; Lonsing and Egly, "QRAT+".
"""

from ehsp.kernels import entry, kernel
from ehsp.kernels.containers import push
from ehsp.kernels.work import Work
from ehsp.preprocess import STRENGTHEN_STAGE
from ehsp.preprocess.assumptions import FALSIFIED, LONGEST_PROPAGATED, NO_UNIT, assume, backtrack, forget_assumptions
from ehsp.preprocess.blocked import MOST_PARTNERS, clashes, falsify, record_flip
from ehsp.preprocess.steps import HERBRAND, SKOLEM, close_step, record_move
from ehsp.preprocess.store import (
    CLAUSE_OVERHEAD,
    Store,
    delete_clause,
    innermost_level,
    is_deleted,
    is_free_existential,
    is_universal,
    level_of,
    literal_at,
    live_occurrences,
    occurrence,
    size_of,
)
from ehsp.preprocess.units import NOTHING, next_item, rewrite, room_for_item
from ehsp.preprocess.workspace import Workspace

TICKS_PER_CLAUSE = 5000
NO_REDUCTION = 2**30
STEP_ROOM = (MOST_PARTNERS + 2) * (LONGEST_PROPAGATED + CLAUSE_OVERHEAD)


def remove_redundant(w: Workspace, ticks: int) -> Work[bool]:
    """The steps need one variable to compute with, which is in no clause."""
    helper, clauses = 2 * w.add_variables(1), w.clauses(w.since_last("qrat"))
    return w.sweep(_remove_all, clauses[::-1], ticks, helper, TICKS_PER_CLAUSE * w.patience)


@kernel
def _unit_after_reduction(s: Store, clause: int, settled_level: int) -> int:
    """As `unit_of`, without the universals after `settled_level` that no open literal follows."""
    unit, outermost_universal = FALSIFIED, NO_REDUCTION
    for index in range(size_of(s, clause)):
        literal = literal_at(s, clause, index)
        if s.holds[literal ^ 1]:
            continue
        if s.holds[literal]:
            return NO_UNIT
        if level_of(s, literal) > settled_level and is_universal(s, literal) and not s.kept[literal >> 1]:
            outermost_universal = min(outermost_universal, level_of(s, literal))
        elif unit != FALSIFIED:
            return NO_UNIT
        else:
            unit = literal
    return NO_UNIT if unit != FALSIFIED and level_of(s, unit) > outermost_universal else unit


@kernel
def _fails(s: Store, head: int, settled_level: int, tick_limit: int) -> bool:
    """Propagate the trail from `head` on, without the clause at hand. Giving up early is sound."""
    while head < s.trail.top and s.ticks < tick_limit:
        false = s.trail.items[head] ^ 1
        head += 1
        for offset in range(s.occurrences.size[false]):
            clause = occurrence(s, false, offset)
            if clause == s.item or is_deleted(s, clause) or size_of(s, clause) > LONGEST_PROPAGATED:
                continue
            unit = _unit_after_reduction(s, clause, settled_level)
            if unit == FALSIFIED:
                return True
            if unit != NO_UNIT:
                assume(s, unit)
    return False


@kernel
def _is_outer(s: Store, literal: int, pivot: int) -> bool:
    return literal >> 1 != pivot >> 1 and level_of(s, literal) <= level_of(s, pivot)


@kernel
def _outer_part_holds(s: Store, partner: int, pivot: int, settled_level: int, tick_limit: int) -> bool:
    head = s.trail.top
    for index in range(size_of(s, partner)):
        literal = literal_at(s, partner, index)
        if _is_outer(s, literal, pivot) and not s.holds[literal ^ 1]:
            assume(s, literal ^ 1)
    holds = _fails(s, head, settled_level, tick_limit)
    backtrack(s, head)
    return holds


@kernel
def _may_flip(s: Store, pivot: int, settled_level: int, tick_limit: int) -> bool:
    """Whether no clause with the pivot's negation needs it, under the trail."""
    if s.count[pivot ^ 1] > MOST_PARTNERS:
        return False
    for offset in range(live_occurrences(s, pivot ^ 1)):
        partner = occurrence(s, pivot ^ 1, offset)
        if size_of(s, partner) > LONGEST_PROPAGATED:
            return False
        if not clashes(s, partner, pivot) and not _outer_part_holds(s, partner, pivot, settled_level, tick_limit):
            return False
    return True


@kernel
def _record_repair(s: Store, kind: int, move: int, pivot: int, helper: int) -> None:
    """In the order of replay: set the helper, clear it if a partner's outer part is false, and flip if it is set."""
    backtrack(s, size_of(s, s.item))
    record_flip(s, kind, move, helper ^ 1)
    for offset in range(s.count[pivot ^ 1]):
        partner, begin = occurrence(s, pivot ^ 1, offset), s.steps.top
        if not clashes(s, partner, pivot):
            push(s.steps, helper ^ 1)
            for index in range(size_of(s, partner)):
                if _is_outer(s, literal_at(s, partner, index), pivot):
                    push(s.steps, literal_at(s, partner, index))
            close_step(s.steps, kind, begin, 1)
    record_move(s.steps, kind, helper)


@kernel
def _is_redundant(s: Store, clause: int, helper: int, ticks: int) -> bool:
    settled_level, limit = innermost_level(s, clause, NOTHING), s.ticks + ticks
    falsify(s, clause)
    if _fails(s, 0, settled_level, limit):
        return True
    for index in range(size_of(s, clause)):
        pivot = literal_at(s, clause, index)
        if is_free_existential(s, pivot) and _may_flip(s, pivot, settled_level, limit + ticks):
            _record_repair(s, SKOLEM, pivot, pivot, helper)
            return True
    return False


@kernel
def _is_redundant_literal(s: Store, clause: int, pivot: int, helper: int, ticks: int) -> bool:
    """The plays that matter are those in which the pivot alone satisfies the clause."""
    limit = s.ticks + ticks
    for index in range(size_of(s, clause)):
        literal = literal_at(s, clause, index)
        assume(s, literal if literal == pivot else literal ^ 1)
    if _fails(s, 0, NO_REDUCTION, limit):
        return True
    if not _may_flip(s, pivot, NO_REDUCTION, limit + ticks):
        return False
    _record_repair(s, HERBRAND, pivot ^ 1, pivot, helper)
    return True


@entry(STRENGTHEN_STAGE)
def _remove_all(s: Store, helper: int, ticks: int) -> None:
    while next_item(s):
        clause, size = s.item, size_of(s, s.item)
        if is_deleted(s, clause) or size > LONGEST_PROPAGATED or not room_for_item(s, STEP_ROOM):
            continue
        is_redundant = _is_redundant(s, clause, helper, ticks)
        forget_assumptions(s)
        if is_redundant:
            s.changes.qrat_clauses += 1
            delete_clause(s, clause)
            continue
        for index in range(size):
            pivot = literal_at(s, clause, index)
            if is_universal(s, pivot) and not s.kept[pivot >> 1]:
                is_redundant = _is_redundant_literal(s, clause, pivot, helper, ticks // 4)
                forget_assumptions(s)
                if is_redundant:
                    s.changes.qrat_literals += 1
                    rewrite(s, clause, pivot)
                    break
