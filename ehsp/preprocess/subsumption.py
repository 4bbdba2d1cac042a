"""Subsumption and self-subsuming strengthening. Both keep the matrix equivalent, whatever the prefix.

Eén and Biere (2005).
"""

import numpy as np

from ehsp.kernels import entry, kernel
from ehsp.kernels.work import Work
from ehsp.preprocess import STRENGTHEN_STAGE
from ehsp.preprocess.store import (
    CLAUSE_OVERHEAD,
    SIGNATURE,
    Store,
    delete_clause,
    is_deleted,
    literal_at,
    mark_clause,
    occurrence,
    size_of,
)
from ehsp.preprocess.units import next_item, rewrite, room_for_item
from ehsp.preprocess.workspace import Workspace

SUBSUMED, UNRELATED = -1, -2
MOST_OCCURRENCES = 2000
LONGEST_TARGET = 2000


def subsume(w: Workspace, ticks: int) -> Work[bool]:
    since = w.since_last("subsumption")
    clauses = w.clauses(since)
    shortest_first = clauses[np.argsort(w.store.arena.items[clauses].clip(max=100).astype(np.int8), kind="stable")]
    return (yield from w.sweep(_subsume_all, shortest_first, ticks, since))


@kernel
def _compare(s: Store, clause: int, other: int) -> int:
    """With `clause` marked: SUBSUMED, UNRELATED, or the literal that `other` can lose."""
    arena = s.arena.items
    if arena[clause + SIGNATURE] & ~arena[other + SIGNATURE] or other == clause or is_deleted(s, other):
        return UNRELATED
    if not size_of(s, clause) <= size_of(s, other) <= LONGEST_TARGET:
        return UNRELATED
    s.ticks += 1 + (size_of(s, other) >> 2)
    shared, clashing = 0, SUBSUMED
    for index in range(size_of(s, other)):
        literal = literal_at(s, other, index)
        if s.marks[literal]:
            shared += 1
        elif s.marks[literal ^ 1] and clashing == SUBSUMED:
            shared, clashing = shared + 1, literal
    return clashing if shared == size_of(s, clause) else UNRELATED


@kernel
def _rarest_literal(s: Store, clause: int, since: int) -> int:
    """Negative if the clause cannot subsume anything new, which would have touched all its variables."""
    rarest, fewest = -1, MOST_OCCURRENCES
    for index in range(size_of(s, clause)):
        literal = literal_at(s, clause, index)
        if s.touched[literal >> 1] < since:
            return -1
        if s.count[literal] + s.count[literal ^ 1] < fewest:
            rarest, fewest = literal, s.count[literal] + s.count[literal ^ 1]
    return rarest


@kernel
def _subsume_among(s: Store, clause: int, literal: int) -> None:
    for offset in range(s.occurrences.size[literal]):
        other = occurrence(s, literal, offset)
        outcome = _compare(s, clause, other)
        if outcome == SUBSUMED:
            s.changes.subsumed_clauses += 1
            delete_clause(s, other)
        elif outcome != UNRELATED:
            if s.wanted or not room_for_item(s, size_of(s, other) + CLAUSE_OVERHEAD):
                return
            s.changes.strengthened_clauses += 1
            rewrite(s, other, outcome)


@entry(STRENGTHEN_STAGE)
def _subsume_all(s: Store, since: int) -> None:
    while next_item(s):
        literal = -1 if is_deleted(s, s.item) else _rarest_literal(s, s.item, since)
        if literal >= 0:
            mark_clause(s, s.item, 1)
            _subsume_among(s, s.item, literal)
            _subsume_among(s, s.item, literal ^ 1)
            mark_clause(s, s.item, 0)
