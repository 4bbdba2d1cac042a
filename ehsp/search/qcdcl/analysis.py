"""From a leaf, resolve backwards along the trail until the constraint is asserting or empty.

A secondary may end up in both signs. That is long-distance resolution, sound because it is bound after the pivot.
"""

from ehsp.heuristics.activity import bump
from ehsp.kernels import kernel
from ehsp.kernels.containers import push
from ehsp.logic.cnf import FORALL
from ehsp.search.qcdcl.cover import cover_with_existentials, cover_with_universals, unmark_cover
from ehsp.search.qcdcl.proof import GIVEN, close_record, log
from ehsp.search.qcdcl.repair import repair_cover
from ehsp.search.qcdcl.state import (
    EVERY_QLEVEL,
    FLAGS,
    NONE,
    PROOF_ID,
    USED,
    Search,
    depends,
    literal_at,
    owner_of,
    player_of,
    size_of,
)

# Outcomes other than an asserting literal. The last two leave their variable in `analysis.culprit`.
EMPTY, OUT_OF_ORDER, NEW_DEPENDENCY = -1, -2, -3


@kernel
def add_literal(s: Search, literal: int) -> None:
    a, variable = s.analysis, literal >> 1
    qlevel = s.qlevel[variable]
    if a.present[literal] or (qlevel & 1 == a.owner and s.fixed[variable]):
        return
    a.present[literal] = 1
    s.ticks += 3
    bump(s.activity, variable)
    if qlevel & 1 == a.owner:
        push(a.primaries, literal)
        a.primary_count += 1
        a.at_level[s.level_of[variable]] += 1
        a.at_qlevel[qlevel] += 1
        a.deepest_primary = max(a.deepest_primary, qlevel)
    else:
        push(a.secondaries, literal)
        a.deepest_secondary = max(a.deepest_secondary, qlevel)


@kernel
def remove_literal(s: Search, literal: int) -> None:
    a = s.analysis
    a.present[literal] = 0
    if player_of(s, literal) == a.owner:
        a.primary_count -= 1
        a.at_level[s.level_of[literal >> 1]] -= 1
        a.at_qlevel[s.qlevel[literal >> 1]] -= 1


@kernel
def clear_analysis(s: Search) -> None:
    a = s.analysis
    for index in range(a.primaries.top):
        if a.present[a.primaries.items[index]]:
            remove_literal(s, a.primaries.items[index])
    for index in range(a.secondaries.top):
        a.present[a.secondaries.items[index]] = 0
    a.primaries.top = a.secondaries.top = a.deepest_primary = a.deepest_secondary = 0


@kernel
def reduce(s: Search) -> None:
    """Drop the secondaries bound after every primary. The last reduction is left undone: it holds the witness."""
    a = s.analysis
    if a.primary_count == 0:
        return
    while a.at_qlevel[a.deepest_primary] == 0:
        a.deepest_primary -= 1
    if a.deepest_secondary > a.deepest_primary:
        count, a.secondaries.top, a.deepest_secondary = a.secondaries.top, 0, 0
        s.ticks += count >> 1
        for index in range(count):
            literal = a.secondaries.items[index]
            if s.qlevel[literal >> 1] > a.deepest_primary:
                a.present[literal] = 0
            elif a.present[literal]:
                push(a.secondaries, literal)
                a.deepest_secondary = max(a.deepest_secondary, s.qlevel[literal >> 1])


@kernel
def start_from_constraint(s: Search, constraint: int) -> int:
    """Returns its proof id."""
    s.analysis.owner = owner_of(s, constraint)
    _add_constraint(s, constraint, NONE)
    return int(s.arena.items[constraint + PROOF_ID])


@kernel
def start_from_cover(s: Search) -> int:
    """Returns the cube's proof id."""
    a, begin = s.analysis, s.log.top
    a.owner = FORALL
    cover_with_universals(s)
    if not (s.repair_covers and repair_cover(s)):
        cover_with_existentials(s)
        unmark_cover(s)
    for index in range(a.cover.top):
        log(s, a.cover.items[index] ^ 1)
        add_literal(s, a.cover.items[index] ^ 1)
    return close_record(s, begin, GIVEN, FORALL)


@kernel
def _add_constraint(s: Search, constraint: int, without: int) -> None:
    s.arena.items[constraint + FLAGS] |= USED
    s.ticks += 2 + (size_of(s, constraint) >> 1)
    for index in range(size_of(s, constraint)):
        if literal_at(s, constraint, index) != without:
            add_literal(s, literal_at(s, constraint, index))


@kernel
def _resolve(s: Search, pivot: int) -> None:
    reason = s.reason[pivot >> 1]
    log(s, pivot)
    log(s, s.arena.items[reason + PROOF_ID])
    remove_literal(s, pivot ^ 1)
    _add_constraint(s, reason, pivot)
    reduce(s)


@kernel
def _learns_dependency(s: Search, pivot: int) -> bool:
    """If resolving would merge a secondary bound before the pivot, the pivot depends on it after all."""
    reason, before = s.reason[pivot >> 1], s.waits[pivot >> 1]
    for index in range(size_of(s, reason)):
        literal = literal_at(s, reason, index)
        clashes = s.analysis.present[literal ^ 1] and player_of(s, literal) != s.analysis.owner
        if clashes and s.qlevel[literal >> 1] < s.qlevel[pivot >> 1]:
            s.waits[pivot >> 1] = max(s.waits[pivot >> 1], s.qlevel[literal >> 1])
    return bool(s.waits[pivot >> 1] != before)


@kernel
def _outermost_obstacle(s: Search, primary: int) -> int:
    """The quantifier level of a secondary that the primary depends on and that is not false at an earlier level."""
    a, outermost = s.analysis, EVERY_QLEVEL
    s.ticks += a.secondaries.top >> 1
    for index in range(a.secondaries.top):
        literal = a.secondaries.items[index]
        late = s.value[literal] >= 0 or s.level_of[literal >> 1] >= s.level_of[primary >> 1]
        if late and a.present[literal] and depends(s, primary, literal):
            outermost = min(outermost, s.qlevel[literal >> 1])
    return outermost


@kernel
def _clear_obstacles(s: Search, decision: int) -> int:
    """Make a decision asserting, by resolving away the deeper primaries that keep late secondaries in."""
    a, index = s.analysis, s.position[decision >> 1]
    while True:
        obstacle = _outermost_obstacle(s, decision)
        if obstacle == EVERY_QLEVEL:
            return decision ^ 1
        pivot = decision
        if obstacle > s.qlevel[decision >> 1]:
            while not (a.present[pivot ^ 1] and player_of(s, pivot) == a.owner and s.qlevel[pivot >> 1] > obstacle):
                index -= 1
                pivot = int(s.trail.items[index])
        if s.reason[pivot >> 1] == NONE:
            a.culprit = pivot >> 1
            return OUT_OF_ORDER
        _resolve(s, pivot)


@kernel
def derive(s: Search) -> int:
    """Returns the asserting literal, or another outcome."""
    a, index = s.analysis, s.trail.top
    reduce(s)
    while a.primary_count:
        index -= 1
        pivot = int(s.trail.items[index])
        if not a.present[pivot ^ 1]:
            continue
        level, reason = s.level_of[pivot >> 1], s.reason[pivot >> 1]
        if player_of(s, pivot) != a.owner:
            if reason == NONE or owner_of(s, reason) != a.owner:
                continue
            s.counts.universal_resolutions += 1
        elif reason == NONE:
            return _clear_obstacles(s, pivot)
        elif level and a.at_level[level] == 1 and _outermost_obstacle(s, pivot) == EVERY_QLEVEL:
            return pivot ^ 1
        if s.learn_dependencies and _learns_dependency(s, pivot):
            a.culprit = pivot >> 1
            return NEW_DEPENDENCY
        _resolve(s, pivot)
    return EMPTY
