"""Vivification: falsify a clause literal by literal, and propagate over the other clauses.

A literal that becomes false by itself can go. If one becomes true, or a conflict arises, the others imply the clause.
Both keep the matrix equivalent.

Piette, Hamadi and Saïs (2008).
"""

from ehsp.kernels import entry, kernel
from ehsp.kernels.containers import push, sort_literals
from ehsp.kernels.work import Work
from ehsp.preprocess import STRENGTHEN_STAGE
from ehsp.preprocess.assumptions import LONGEST_PROPAGATED, assume, forget_assumptions, propagates_to_conflict
from ehsp.preprocess.store import CLAUSE_OVERHEAD, Store, delete_clause, is_deleted, is_universal, literal_at, size_of
from ehsp.preprocess.units import commit_draft, draft_literal, next_item, room_for_item
from ehsp.preprocess.workspace import Workspace

TICKS_PER_CLAUSE = 1500


def vivify(w: Workspace, ticks: int) -> Work[bool]:
    return (yield from w.sweep(_vivify_all, w.clauses(w.since_last("vivification"))[::-1], ticks))


@kernel
def _order_literals(s: Store, clause: int) -> None:
    """Into the scratch stack. Late literals are the ones that can go, so universals come last."""
    s.scratch.top = 0
    for universal in range(2):
        begin = s.scratch.top
        for index in range(size_of(s, clause)):
            if is_universal(s, literal_at(s, clause, index)) == universal:
                push(s.scratch, literal_at(s, clause, index))
        sort_literals(s.scratch.items, begin, s.scratch.top, s.level)


@kernel
def _vivify(s: Store, clause: int) -> None:
    _order_literals(s, clause)
    implied, limit = False, s.ticks + TICKS_PER_CLAUSE
    for index in range(s.scratch.top):
        literal = s.scratch.items[index]
        if s.holds[literal]:
            implied = True
        elif not s.holds[literal ^ 1]:
            draft_literal(s, literal)
            assume(s, literal ^ 1)
            implied = propagates_to_conflict(s, s.trail.top - 1, clause, limit)
        if implied:
            break
    forget_assumptions(s)
    shorter = not implied and s.draft.top < size_of(s, clause)
    if implied or shorter:
        s.changes.vivified_clauses += 1
        delete_clause(s, clause)
    commit_draft(s, shorter)


@entry(STRENGTHEN_STAGE)
def _vivify_all(s: Store) -> None:
    while next_item(s):
        size = size_of(s, s.item)
        if not is_deleted(s, s.item) and size <= LONGEST_PROPAGATED and room_for_item(s, size + CLAUSE_OVERHEAD):
            _vivify(s, s.item)
