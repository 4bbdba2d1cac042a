"""Move a defined existential outward, to the first existential block that sees all its inputs.

Its value is settled there anyway. Afterwards more universals reduce, and expansion copies less.

Reeves, Heule and Bryant (2022).
"""

from ehsp.kernels import entry, kernel
from ehsp.kernels.containers import Stack, push
from ehsp.kernels.work import Work
from ehsp.logic.cnf import EXISTS
from ehsp.preprocess import STRENGTHEN_STAGE
from ehsp.preprocess.gates import (
    CLAUSE_COUNT,
    DEFINITION_ROOM,
    OUTPUT,
    contains,
    defining_clause,
    find_definitions,
    next_definition,
)
from ehsp.preprocess.steps import DEFINED, END_OF_CLAUSE, close_step
from ehsp.preprocess.store import (
    CLAUSE_OVERHEAD,
    Store,
    innermost_level,
    is_deleted,
    is_universal,
    literal_at,
    size_of,
)
from ehsp.preprocess.units import NOTHING, next_item, rewrite, room_for_item
from ehsp.preprocess.workspace import UNLIMITED, Workspace


def move_definitions(w: Workspace, ticks: int) -> Work[bool]:
    """A gate follows its inputs, so the pass repeats while any moves."""
    changed, limit, found = False, w.ticks + ticks, Stack(DEFINITION_ROOM)
    since = w.since_last("movement")
    while w.ticks < limit and (yield from w.sweep(_move_all, w.variables(EXISTS, since), limit - w.ticks, found)):
        changed, since = True, 0
    if changed:
        yield from reduce_again(w)
    return changed


def reduce_again(w: Workspace) -> Work[None]:
    yield from w.sweep(_reduce_all, w.clauses(), UNLIMITED)


@kernel
def _earliest_level(s: Store, found: Stack, definition: int) -> int:
    level = 0
    for index in range(found.items[definition + CLAUSE_COUNT]):
        clause = defining_clause(found, definition, index)
        level = max(level, innermost_level(s, clause, found.items[definition + OUTPUT]))
    return level + (level & 1)


@kernel
def _record_definition(s: Store, found: Stack, definition: int) -> None:
    begin, output = s.steps.top, found.items[definition + OUTPUT]
    push(s.steps, output)
    for position in range(found.items[definition + CLAUSE_COUNT]):
        clause = defining_clause(found, definition, position)
        if contains(s, clause, output ^ 1):
            for index in range(size_of(s, clause)):
                if literal_at(s, clause, index) != output ^ 1:
                    push(s.steps, literal_at(s, clause, index))
            push(s.steps, END_OF_CLAUSE)
    close_step(s.steps, DEFINED, begin, 1)


@entry(STRENGTHEN_STAGE)
def _move_all(s: Store, found: Stack) -> None:
    while next_item(s):
        found.top = definition = 0
        if s.level[s.item] > 0:
            find_definitions(s, s.item, found)
        if not room_for_item(s, 3 * found.top + CLAUSE_OVERHEAD):
            continue
        while definition < found.top:
            level = _earliest_level(s, found, definition)
            if level < s.level[s.item]:
                _record_definition(s, found, definition)
                s.level[s.item], s.touched[s.item] = level, s.clock
                s.changes.moved_variables += 1
                break
            definition = next_definition(found, definition)


@kernel
def _is_reducible(s: Store, clause: int) -> bool:
    deepest = innermost_level(s, clause, NOTHING)
    for index in range(size_of(s, clause)):
        literal = literal_at(s, clause, index)
        if s.level[literal >> 1] == deepest and (not is_universal(s, literal) or s.kept[literal >> 1]):
            return False
    return True


@entry(STRENGTHEN_STAGE)
def _reduce_all(s: Store) -> None:
    while next_item(s):
        clause = s.item
        if is_deleted(s, clause) or not _is_reducible(s, clause):
            continue
        if room_for_item(s, size_of(s, clause) + CLAUSE_OVERHEAD):
            rewrite(s, clause, NOTHING)
