"""The clauses under simplification.

A clause is its offset in the arena. It never changes: a rule deletes it and adds another. Occurrence lists keep
deleted clauses until someone walks them.
"""

import numpy as np

from ehsp.kernels import I8, I32, State, grown, kernel
from ehsp.kernels.containers import Lists, Stack, append, free_space, push
from ehsp.kernels.mode import spare
from ehsp.logic.cnf import FORALL, Cnf

SIZE, STATUS, SIGNATURE, MARK, HEADER = range(5)
LIVE, DEFERRED, DELETED = range(3)
IS_TRUE, IS_FALSE = -1, -2
NO_CLAUSE = -1
LONG_CLAUSE = 32
# Beyond a clause's own literals: its header, or the trailers of the few steps that it may cause.
CLAUSE_OVERHEAD = 12
STACKS_PER_VARIABLE = ("gone", "maybe_pure", "draft", "trail", "scratch")


class Changes(State):
    units: int
    pure_literals: int
    reduced_literals: int
    hbr_resolvents: int
    hbr_units: int
    failed_literals: int
    eqr_substitutions: int
    eqr_refutations: int
    subsumed_clauses: int
    strengthened_clauses: int
    vivified_clauses: int
    blocked_clauses: int
    covered_clauses: int
    blocked_literals: int
    qrat_clauses: int
    qrat_literals: int
    eliminated_variables: int
    gate_eliminations: int
    moved_variables: int
    independent_literals: int
    independent_variables: int
    expanded_variables: int


class Store(State):
    arena: Stack
    occurrences: Lists
    steps: Stack
    changes: Changes
    clause_count: int
    literal_count: int
    refuted: bool
    use_units: bool
    use_pure: bool

    variable_count: int
    level: I32
    kept: I8
    touched: I32  # the clock when a clause of the variable last came or went
    clock: int
    count: I32  # live clauses of each literal
    image: I32  # what a literal became: itself, another literal, IS_TRUE or IS_FALSE

    gone: Stack  # literals whose clauses are still to be rewritten
    deferred: Stack
    maybe_pure: Stack
    queued: I8

    draft: Stack  # the clause being added
    drafted: I8
    marks: I8  # any technique's; all zero between items
    holds: I8  # literals assumed by a probe, and their trail
    trail: Stack
    scratch: Stack

    agenda: I32
    cursor: int
    item: int
    ticks: int
    tick_limit: int
    wanted: int  # room that a kernel is waiting for

    def __init__(self, cnf: Cnf) -> None:
        """An empty store with room for the formula's clauses."""
        self.arena, self.steps, self.deferred, self.changes = Stack(), Stack(), Stack(), Changes()
        self.occurrences = Lists(np.bincount(cnf.literals, minlength=2 * cnf.variable_count))
        self.level, self.touched, self.count, self.image, self.agenda = (np.zeros(0, np.int32) for _ in range(5))
        self.kept, self.queued, self.drafted, self.marks, self.holds = (np.zeros(0, np.int8) for _ in range(5))
        for name in STACKS_PER_VARIABLE:
            setattr(self, name, Stack())
        self.clock = 1
        self.allow_variables(cnf.variable_count)
        self.variable_count = cnf.variable_count
        self.level[: cnf.variable_count] = cnf.level
        self.make_room(spare(len(cnf.literals) + HEADER * cnf.clause_count))

    def allow_variables(self, count: int) -> None:
        known = len(self.level)
        if known and count <= known:
            return
        count += spare(known // 2)
        for name in ("level", "kept", "touched", "queued"):
            setattr(self, name, grown(getattr(self, name), count))
        for name in ("count", "image", "drafted", "marks", "holds"):
            setattr(self, name, grown(getattr(self, name), 2 * count))
        self.image[2 * known :] = np.arange(2 * known, 2 * count)
        for name in STACKS_PER_VARIABLE:
            getattr(self, name).reserve(2 * count + 2)
        self.occurrences.allow(len(self.arena.items), 2 * count)

    def make_room(self, wanted: int) -> None:
        if self.arena.top + 2 * wanted >= 2**31 - 2**28:
            raise MemoryError("the clauses outgrew 2**31 numbers")
        self.arena.reserve(wanted)
        self.steps.reserve(wanted)
        self.deferred.reserve(len(self.arena.items) // LONG_CLAUSE + 1 - self.deferred.top)
        self.occurrences.allow(len(self.arena.items))
        self.wanted = 0

    def occurring(self) -> np.ndarray:
        """Whether each variable is in a clause."""
        end = 2 * self.variable_count
        present: np.ndarray = (self.count[0:end:2] | self.count[1:end:2]) != 0
        return present


@kernel
def size_of(s: Store, clause: int) -> int:
    return int(s.arena.items[clause + SIZE])


@kernel
def literal_at(s: Store, clause: int, index: int) -> int:
    return int(s.arena.items[clause + HEADER + index])


@kernel
def is_deleted(s: Store, clause: int) -> bool:
    return bool(s.arena.items[clause + STATUS] == DELETED)


@kernel
def level_of(s: Store, literal: int) -> int:
    return int(s.level[literal >> 1])


@kernel
def is_universal(s: Store, literal: int) -> bool:
    return level_of(s, literal) & 1 == FORALL


@kernel
def is_free_existential(s: Store, literal: int) -> bool:
    """Whether rules may choose the literal's value."""
    return not is_universal(s, literal) and not s.kept[literal >> 1]


@kernel
def innermost_level(s: Store, clause: int, ignored: int) -> int:
    """Among the clause's variables other than that of the literal `ignored`."""
    deepest = 0
    for index in range(size_of(s, clause)):
        if literal_at(s, clause, index) >> 1 != ignored >> 1:
            deepest = max(deepest, level_of(s, literal_at(s, clause, index)))
    s.ticks += 1 + (size_of(s, clause) >> 2)
    return deepest


@kernel
def live_occurrences(s: Store, literal: int) -> int:
    """Drop deleted clauses from the literal's list, and return its length."""
    lists = s.occurrences
    if lists.size[literal] != s.count[literal]:
        first, kept = lists.first[literal], 0
        s.ticks += lists.size[literal]
        for offset in range(lists.size[literal]):
            clause = lists.pool[first + offset]
            if not is_deleted(s, clause):
                lists.pool[first + kept] = clause
                kept += 1
        lists.size[literal] = kept
    return int(lists.size[literal])


@kernel
def occurrence(s: Store, literal: int, offset: int) -> int:
    s.ticks += 1
    return int(s.occurrences.pool[s.occurrences.first[literal] + offset])


@kernel
def mark_clause(s: Store, clause: int, mark: int) -> None:
    for index in range(size_of(s, clause)):
        s.marks[literal_at(s, clause, index)] = mark
    s.ticks += size_of(s, clause) >> 2


@kernel
def has_room(s: Store, numbers: int) -> bool:
    """Whether the arena and the stack can each take this much more. If not, Python is asked."""
    if free_space(s.arena) >= numbers and free_space(s.steps) >= numbers:
        return True
    s.wanted = numbers
    return False


@kernel
def suspect_pure(s: Store, variable: int) -> None:
    if s.use_pure and not s.queued[variable]:
        s.queued[variable] = 1
        push(s.maybe_pure, variable)


@kernel
def delete_clause(s: Store, clause: int) -> None:
    s.arena.items[clause + STATUS] = DELETED
    s.clause_count -= 1
    s.literal_count -= size_of(s, clause)
    s.ticks += 1 + size_of(s, clause)
    for index in range(size_of(s, clause)):
        literal = literal_at(s, clause, index)
        s.count[literal] -= 1
        s.touched[literal >> 1] = s.clock
        if s.count[literal] == 0:
            suspect_pure(s, literal >> 1)


@kernel
def store_draft(s: Store) -> None:
    """Append the draft as it is."""
    clause, signature = s.arena.top, 0
    for index in range(s.draft.top):
        literal = s.draft.items[index]
        s.arena.items[clause + HEADER + index] = literal
        signature |= 1 << ((literal >> 1) % 31)
        s.count[literal] += 1
        s.touched[literal >> 1] = s.clock
        append(s.occurrences, literal, clause)
    s.arena.items[clause + SIZE], s.arena.items[clause + STATUS] = s.draft.top, LIVE
    s.arena.items[clause + SIGNATURE], s.arena.items[clause + MARK] = signature, 0
    s.arena.top += HEADER + s.draft.top
    s.clause_count += 1
    s.literal_count += s.draft.top
    s.ticks += 2 + 3 * s.draft.top
