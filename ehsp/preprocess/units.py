"""The rules that run all the time: universal reduction, units and pure literals.

A clause loses its tautologies first, and only then each universal bound after all its existentials. A unit
existential is true. A pure existential is true and a pure universal false.

Kleine Büning, Karpinski and Flögel (1995) for reduction; Cadoli, Giovanardi and Schaerf (1998) for the others.
"""

from ehsp.kernels import kernel
from ehsp.kernels.containers import pop, push
from ehsp.preprocess.steps import HERBRAND, SKOLEM, close_step, record_move
from ehsp.preprocess.store import (
    CLAUSE_OVERHEAD,
    DEFERRED,
    IS_FALSE,
    IS_TRUE,
    LIVE,
    LONG_CLAUSE,
    STATUS,
    Store,
    delete_clause,
    has_room,
    is_deleted,
    is_universal,
    level_of,
    literal_at,
    occurrence,
    size_of,
    store_draft,
)

NOTHING = -1


@kernel
def replace_literal(s: Store, literal: int, image: int, image_of_negation: int) -> None:
    s.image[literal], s.image[literal ^ 1] = image, image_of_negation
    push(s.gone, literal ^ 1)
    push(s.gone, literal)


@kernel
def fix(s: Store, literal: int) -> None:
    """Make the literal true, as a move of its player."""
    record_move(s.steps, HERBRAND if is_universal(s, literal) else SKOLEM, literal)
    replace_literal(s, literal, IS_TRUE, IS_FALSE)


@kernel
def draft_literal(s: Store, literal: int) -> bool:
    """Add what the literal has become to the draft. False if that makes the clause true."""
    while literal >= 0 and s.image[literal] != literal:
        literal = s.image[literal]
    if literal < 0:
        return literal == IS_FALSE
    if not s.drafted[literal]:
        s.drafted[literal] = 1
        push(s.draft, literal)
    return not s.drafted[literal ^ 1]


@kernel
def draft_clause(s: Store, clause: int, without: int) -> bool:
    needed = True
    for index in range(size_of(s, clause)):
        if literal_at(s, clause, index) != without:
            needed &= draft_literal(s, literal_at(s, clause, index))
    return needed


@kernel
def _reduce_draft(s: Store) -> None:
    draft, anchor = s.draft, -1
    for index in range(draft.top):
        if not is_universal(s, draft.items[index]) or s.kept[draft.items[index] >> 1]:
            anchor = max(anchor, level_of(s, draft.items[index]))
    begin, size = s.steps.top, 0
    for index in range(draft.top):
        if level_of(s, draft.items[index]) > anchor:
            push(s.steps, draft.items[index] ^ 1)
        else:
            draft.items[size] = draft.items[index]
            size += 1
    if size < draft.top:
        for index in range(size):
            push(s.steps, draft.items[index])
        close_step(s.steps, HERBRAND, begin, draft.top - size)
        s.changes.reduced_literals += draft.top - size
        draft.top = size


@kernel
def commit_draft(s: Store, needed: bool) -> None:
    """Reduce and add the draft, if it is needed, and clear it. Takes its size plus CLAUSE_OVERHEAD in room."""
    for index in range(s.draft.top):
        s.drafted[s.draft.items[index]] = 0
    if needed and not s.refuted:
        _reduce_draft(s)
        if s.draft.top == 0:
            s.refuted = True
        elif s.draft.top == 1 and s.use_units and not is_universal(s, s.draft.items[0]):
            s.changes.units += 1
            fix(s, s.draft.items[0])
        else:
            store_draft(s)
    s.draft.top = 0


@kernel
def add_binary(s: Store, first: int, second: int) -> None:
    commit_draft(s, draft_literal(s, first) and draft_literal(s, second))


@kernel
def rewrite(s: Store, clause: int, without: int) -> None:
    """Replace the clause by what it has become, less one literal or NOTHING."""
    delete_clause(s, clause)
    commit_draft(s, draft_clause(s, clause, without))


@kernel
def _rewrite_next_occurrence(s: Store) -> None:
    literal = s.gone.items[s.gone.top - 1]
    if s.occurrences.size[literal] == 0:
        pop(s.gone)
        return
    clause = occurrence(s, literal, s.occurrences.size[literal] - 1)
    if is_deleted(s, clause):
        pass
    elif s.image[literal] == IS_TRUE:
        delete_clause(s, clause)
    elif s.image[literal] == IS_FALSE and size_of(s, clause) > LONG_CLAUSE:
        # Copying a long clause for each literal that it loses would take quadratic time.
        if s.arena.items[clause + STATUS] == LIVE:
            s.arena.items[clause + STATUS] = DEFERRED
            push(s.deferred, clause)
    elif has_room(s, size_of(s, clause) + CLAUSE_OVERHEAD):
        rewrite(s, clause, NOTHING)
    else:
        return
    s.occurrences.size[literal] -= 1


@kernel
def _fix_if_pure(s: Store, variable: int) -> None:
    s.queued[variable] = 0
    positive = 2 * variable
    if (
        s.image[positive] == positive
        and not s.kept[variable]
        and (s.count[positive] == 0) != (s.count[positive + 1] == 0)
    ):
        present = positive if s.count[positive] else positive + 1
        s.changes.pure_literals += 1
        fix(s, present ^ 1 if is_universal(s, present) else present)


@kernel
def settle(s: Store) -> bool:
    """Finish what the last change began. False if refuted, or out of ticks or room."""
    while not s.refuted and not s.wanted and s.ticks < s.tick_limit and has_room(s, 4 * CLAUSE_OVERHEAD):
        s.ticks += 1
        if s.gone.top:
            _rewrite_next_occurrence(s)
        elif s.maybe_pure.top:
            _fix_if_pure(s, pop(s.maybe_pure))
        elif s.deferred.top:
            clause = s.deferred.items[s.deferred.top - 1]
            if has_room(s, size_of(s, clause) + CLAUSE_OVERHEAD) and not is_deleted(s, pop(s.deferred)):
                rewrite(s, clause, NOTHING)
        else:
            return True
    return False


@kernel
def next_item(s: Store) -> bool:
    """Settle, then take the agenda's next entry as `s.item`."""
    if not settle(s) or s.cursor == len(s.agenda):
        return False
    s.item = s.agenda[s.cursor]
    s.cursor += 1
    s.ticks += 1
    return True


@kernel
def room_for_item(s: Store, numbers: int) -> bool:
    """If there is too little, the item comes again once Python has made more."""
    if has_room(s, numbers):
        return True
    s.cursor -= 1
    return False
