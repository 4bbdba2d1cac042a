"""Keep memory bounded: now and then, delete the half of the learned constraints that promises least."""

from ehsp.kernels import kernel
from ehsp.search.qcdcl.propagation import forget_watches, watch
from ehsp.search.qcdcl.state import FLAGS, GLUE, HEADER, LOCKED, NONE, USED, WATCHED, Search, literal_at, size_of

LIMIT_STEP, HIGHEST_LIMIT = 300, 100_000
TIGHT_GLUE, LOOSE_GLUE = 2, 100


@kernel
def _badness(s: Search, constraint: int) -> int:
    glue = int(min(s.arena.items[constraint + GLUE], LOOSE_GLUE))
    return glue if glue <= TIGHT_GLUE or s.arena.items[constraint + FLAGS] & USED else glue + LOOSE_GLUE


@kernel
def _count_at_least(s: Search, badness: int) -> int:
    count, constraint = 0, s.first_learned
    while constraint < s.arena.top:
        count += int(_badness(s, constraint) >= badness)
        constraint += HEADER + size_of(s, constraint)
    s.ticks += 2 * s.learned_count
    return count


@kernel
def _median_badness(s: Search) -> int:
    low, high = 0, 2 * LOOSE_GLUE + 1
    while high - low > 1:
        middle = (low + high) // 2
        if 2 * _count_at_least(s, middle) >= s.learned_count:
            low = middle
        else:
            high = middle
    return low


@kernel
def _move_down(s: Search, constraint: int, target: int) -> None:
    arena = s.arena.items
    if arena[constraint + FLAGS] & LOCKED:
        for index in range(size_of(s, constraint)):
            variable = literal_at(s, constraint, index) >> 1
            if s.reason[variable] == constraint:
                s.reason[variable] = target
    arena[constraint + FLAGS] &= ~(LOCKED | USED)
    for offset in range(HEADER + size_of(s, constraint)):
        arena[target + offset] = arena[constraint + offset]


@kernel
def delete_learned(s: Search) -> None:
    arena = s.arena.items
    for index in range(s.trail.top):
        reason = s.reason[s.trail.items[index] >> 1]
        if reason != NONE and reason >= s.first_learned:
            arena[reason + FLAGS] |= LOCKED
    median = _median_badness(s)
    ties_to_delete = s.learned_count // 2 - _count_at_least(s, median + 1)
    constraint = top = s.first_learned
    while constraint < s.arena.top:
        length, badness = HEADER + size_of(s, constraint), _badness(s, constraint)
        if (badness > median or (badness == median and ties_to_delete > 0)) and not arena[constraint + FLAGS] & LOCKED:
            ties_to_delete -= int(badness == median)
            s.learned_count -= 1
            s.counts.deleted_constraints += 1
        else:
            _move_down(s, constraint, top)
            top += length
        constraint += length
    s.arena.top = top
    s.learned_limit = max(min(s.learned_limit + LIMIT_STEP, HIGHEST_LIMIT), s.learned_count + LIMIT_STEP)
    _watch_again(s)


@kernel
def _watch_again(s: Search) -> None:
    forget_watches(s)
    constraint = 0
    while constraint < s.arena.top:
        if s.arena.items[constraint + FLAGS] & WATCHED:
            watch(s, constraint)
        constraint += HEADER + size_of(s, constraint)
    s.ticks += s.arena.top
    for variable in range(len(s.lean)):
        s.lean[variable] = int(s.lean[variable] / 2)
