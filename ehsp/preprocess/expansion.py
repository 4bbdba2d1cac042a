"""Universal expansion: the formula with u false, and again with u true over copies of what depends on u.

Copies join their originals' blocks. Later universals need none, because "for all" distributes over "and".

Biere, "Resolve and Expand"; Bubeck and Kleine Büning (2007).
"""

import numpy as np

from ehsp.kernels import I32, I64, entry, kernel
from ehsp.kernels.containers import push
from ehsp.kernels.work import Work
from ehsp.logic.cnf import FORALL
from ehsp.preprocess import STRENGTHEN_STAGE
from ehsp.preprocess.dependencies import Reach, find_dependents
from ehsp.preprocess.steps import EXPANDED, close_step
from ehsp.preprocess.store import (
    CLAUSE_OVERHEAD,
    MARK,
    Store,
    delete_clause,
    literal_at,
    live_occurrences,
    occurrence,
    size_of,
)
from ehsp.preprocess.units import commit_draft, draft_clause, draft_literal, next_item, room_for_item
from ehsp.preprocess.workspace import UNLIMITED, Workspace

NEVER = 2**40
NEITHER = -1


def expandable(w: Workspace) -> I64:
    """The innermost universals, unless they are the outermost too, whose refuting values would be lost."""
    universals = w.variables(FORALL)
    innermost = w.level[universals].max(initial=-1)
    innermost_block: I64 = universals[(w.level[universals] == innermost) & (innermost != w.witness_level)]
    return innermost_block


def expansion_costs(w: Workspace, universals: I64, ticks: int) -> Work[I64]:
    """The literals that expanding each would add; NEVER for those that time did not allow for."""
    costs = np.full(len(universals), NEVER, np.int64)
    yield from w.sweep(_estimate_all, universals, ticks, Reach().fit(w.store), _uses_paths(w), costs)
    return costs


def expand(w: Workspace, universal: int) -> Work[None]:
    s = w.store
    s.allow_variables(s.variable_count + int(s.occurring().sum()))
    w.become_opaque()
    copy = np.zeros(s.variable_count, np.int32)
    yield from w.sweep(_expand, np.array([universal]), UNLIMITED, Reach().fit(s), _uses_paths(w), copy)


def _uses_paths(w: Workspace) -> bool:
    return w.run.options.dependencies


@kernel
def _list_clauses_of(s: Store, r: Reach, variable: int) -> None:
    for literal in range(2 * variable, 2 * variable + 2):
        for offset in range(live_occurrences(s, literal)):
            clause = occurrence(s, literal, offset)
            if not s.arena.items[clause + MARK]:
                s.arena.items[clause + MARK] = 1
                push(r.visited, clause)


@kernel
def _sign_in(s: Store, clause: int, variable: int) -> int:
    for index in range(size_of(s, clause)):
        if literal_at(s, clause, index) >> 1 == variable:
            return literal_at(s, clause, index) & 1
    return NEITHER


@kernel
def _plan(s: Store, r: Reach, universal: int, resolution_paths: bool) -> int:
    """List the clauses that change in `r.visited`, and return the cost."""
    r.visited.top = 0
    find_dependents(s, r, universal, resolution_paths)
    _list_clauses_of(s, r, universal)
    own, cost = r.visited.top, -r.visited.top
    for index in range(r.dependents.top):
        cost += NEVER * int(s.kept[r.dependents.items[index]] != 0 and cost < NEVER // 2)
        _list_clauses_of(s, r, r.dependents.items[index])
    for index in range(r.visited.top):
        s.arena.items[r.visited.items[index] + MARK] = 0
        if index >= own:
            cost += size_of(s, r.visited.items[index])
    return cost


@entry(STRENGTHEN_STAGE)
def _estimate_all(s: Store, r: Reach, resolution_paths: bool, costs: I64) -> None:
    while next_item(s):
        costs[s.cursor - 1] = _plan(s, r, s.item, resolution_paths)


@kernel
def _make_copies(s: Store, r: Reach, universal: int, copy: I32) -> None:
    begin = s.steps.top
    push(s.steps, 2 * universal)
    for index in range(r.dependents.top):
        original = r.dependents.items[index]
        copy[original] = s.variable_count
        s.level[s.variable_count] = s.level[original]
        s.variable_count += 1
        push(s.steps, 2 * original)
        push(s.steps, 2 * copy[original])
    close_step(s.steps, EXPANDED, begin, 1)


@kernel
def _add_copy(s: Store, r: Reach, clause: int, universal: int, copy: I32) -> None:
    needed = True
    for index in range(size_of(s, clause)):
        literal = literal_at(s, clause, index)
        if r.dependent[literal >> 1]:
            needed &= draft_literal(s, 2 * copy[literal >> 1] + (literal & 1))
        elif literal >> 1 != universal:
            needed &= draft_literal(s, literal)
    commit_draft(s, needed)


@entry(STRENGTHEN_STAGE)
def _expand(s: Store, r: Reach, resolution_paths: bool, copy: I32) -> None:
    if not next_item(s):
        return
    universal = s.item
    _plan(s, r, universal, resolution_paths)
    room = 2 * r.dependents.top + CLAUSE_OVERHEAD
    for index in range(r.visited.top):
        room += size_of(s, r.visited.items[index]) + CLAUSE_OVERHEAD
    if not room_for_item(s, room):
        return
    _make_copies(s, r, universal, copy)
    for index in range(r.visited.top):
        clause = r.visited.items[index]
        sign = _sign_in(s, clause, universal)
        if sign != NEITHER:
            delete_clause(s, clause)
        if sign == 0:
            commit_draft(s, draft_clause(s, clause, 2 * universal))
        else:
            _add_copy(s, r, clause, universal, copy)
    s.changes.expanded_variables += 1
