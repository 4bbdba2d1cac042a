"""Dependency schemes: which existentials really need to know a universal u.

Standard: those linked to u by clauses that share existentials bound after u. Reflexive resolution-path: only those
x where a path of resolution steps leads from u to x and another from not-u to not-x, for either sign of x.

A true formula has a model that respects all these independences at once. So u can leave a clause in which nothing
depends on it, and an existential can move before a block that it does not depend on.

Samer and Szeider (2009) for the standard scheme; Slivovsky and Szeider (2016) for the reflexive resolution-path one.
"""

import numpy as np

from ehsp.kernels import I8, I32, State, entry, grown, kernel
from ehsp.kernels.containers import Stack, push
from ehsp.kernels.work import Work
from ehsp.logic.cnf import EXISTS, FORALL
from ehsp.preprocess import STRENGTHEN_STAGE
from ehsp.preprocess.movement import reduce_again
from ehsp.preprocess.store import (
    CLAUSE_OVERHEAD,
    MARK,
    Store,
    is_universal,
    level_of,
    literal_at,
    live_occurrences,
    occurrence,
    size_of,
)
from ehsp.preprocess.units import next_item, rewrite, room_for_item
from ehsp.preprocess.workspace import Workspace

UNVISITED, EXHAUSTED = 0, -1


class Reach(State):
    sides: I8  # bit s of a literal: a path from sign s of u ends in it
    reached: Stack
    visited: Stack
    dependent: I8
    dependents: Stack
    needs: I32  # the innermost universal level that each variable was seen to depend on

    def __init__(self) -> None:
        self.sides, self.dependent, self.needs = np.zeros(0, np.int8), np.zeros(0, np.int8), np.zeros(0, np.int32)
        self.reached, self.visited, self.dependents = Stack(), Stack(), Stack()

    def fit(self, s: Store) -> "Reach":
        count = s.variable_count
        self.sides, self.dependent = grown(self.sides, 2 * count), grown(self.dependent, count)
        self.needs = grown(self.needs, count)
        self.reached.reserve(4 * count)
        self.dependents.reserve(count)
        self.visited.reserve(s.clause_count)
        return self


def reduce_independent(w: Workspace, ticks: int) -> Work[bool]:
    """The outermost universals are left alone: their refuting values would be lost."""
    universals = w.variables(FORALL)
    universals = universals[w.level[universals] != w.witness_level]
    reach = Reach().fit(w.store)
    changed = yield from w.sweep(_reduce_all, universals, ticks, reach)
    if changed:
        w.become_opaque()
    elif w.store.cursor == len(universals) and _move_independent(w, reach):
        # Only a pass that saw every universal of one unchanged formula speaks for all of them.
        yield from reduce_again(w)
        return True
    return changed


def _move_independent(w: Workspace, reach: Reach) -> bool:
    existentials = w.variables(EXISTS)
    kept_universals = (w.store.kept[: len(w.level)] != 0) & (w.level % 2 == FORALL)
    barrier = max(w.witness_level, int(w.level[kept_universals].max(initial=-1)))
    needed = np.maximum(reach.needs[existentials], barrier)
    earliest = needed + (needed & 1)
    moves = earliest < w.level[existentials]
    if not moves.any():
        return False
    w.become_opaque()
    w.level[existentials[moves]] = earliest[moves]
    w.store.touched[existentials[moves]] = w.store.clock
    w.run.counts["independent_variables"] += int(moves.sum())
    return True


@kernel
def _leave_clause(s: Store, r: Reach, clause: int, entered_by: int, level: int, bit: int) -> None:
    """A path leaves by any literal but the one it came by, which opens up when a second path arrives."""
    mark = s.arena.items[clause + MARK]
    if mark == EXHAUSTED or mark == entered_by + 1:
        return
    if mark == UNVISITED:
        push(r.visited, clause)
    s.arena.items[clause + MARK] = entered_by + 1 if mark == UNVISITED else EXHAUSTED
    s.ticks += 1 + (size_of(s, clause) >> 1)
    for index in range(size_of(s, clause)):
        literal = literal_at(s, clause, index)
        inner = level_of(s, literal) > level and not is_universal(s, literal)
        if inner and literal != entered_by and not r.sides[literal] & bit:
            r.sides[literal] |= bit
            push(r.reached, literal)


@kernel
def _enter_by(s: Store, r: Reach, literal: int, level: int, bit: int) -> None:
    for offset in range(live_occurrences(s, literal)):
        _leave_clause(s, r, occurrence(s, literal, offset), literal, level, bit)


@kernel
def _follow_paths(s: Store, r: Reach, start: int, resolution_paths: bool) -> None:
    head, bit, level = r.reached.top, 1 << (start & 1), level_of(s, start)
    _enter_by(s, r, start, level, bit)
    while head < r.reached.top:
        literal = r.reached.items[head]
        head += 1
        _enter_by(s, r, literal ^ 1, level, bit)
        if not resolution_paths:
            _enter_by(s, r, literal, level, bit)
    for index in range(r.visited.top):
        s.arena.items[r.visited.items[index] + MARK] = UNVISITED
    r.visited.top = 0


@kernel
def find_dependents(s: Store, r: Reach, universal: int, resolution_paths: bool) -> None:
    for index in range(r.dependents.top):
        r.dependent[r.dependents.items[index]] = 0
    r.dependents.top = r.reached.top = 0
    _follow_paths(s, r, 2 * universal, resolution_paths)
    _follow_paths(s, r, 2 * universal + 1, resolution_paths)
    for index in range(r.reached.top):
        literal = r.reached.items[index]
        linked = not resolution_paths or (r.sides[literal] & 1 != 0 and r.sides[literal ^ 1] & 2 != 0)
        if linked and not r.dependent[literal >> 1]:
            r.dependent[literal >> 1] = 1
            push(r.dependents, literal >> 1)
    for index in range(r.reached.top):
        r.sides[r.reached.items[index]] = 0


@kernel
def has_dependent(s: Store, r: Reach, clause: int) -> bool:
    for index in range(size_of(s, clause)):
        if r.dependent[literal_at(s, clause, index) >> 1]:
            return True
    return False


@kernel
def _reduce_universal(s: Store, r: Reach, universal: int) -> None:
    """The clauses are listed first, since rewriting changes the lists."""
    room = 0
    for sign in range(2):
        for offset in range(live_occurrences(s, 2 * universal + sign)):
            clause = occurrence(s, 2 * universal + sign, offset)
            if not has_dependent(s, r, clause):
                room += size_of(s, clause) + CLAUSE_OVERHEAD
                push(r.visited, ~clause if sign else clause)
    if room_for_item(s, room):
        for index in range(r.visited.top):
            listed = r.visited.items[index]
            rewrite(s, ~listed if listed < 0 else listed, 2 * universal + int(listed < 0))
        s.changes.independent_literals += r.visited.top
    r.visited.top = 0


@entry(STRENGTHEN_STAGE)
def _reduce_all(s: Store, r: Reach) -> None:
    while next_item(s):
        find_dependents(s, r, s.item, True)
        for index in range(r.dependents.top):
            variable = r.dependents.items[index]
            r.needs[variable] = max(r.needs[variable], s.level[s.item])
        _reduce_universal(s, r, s.item)
