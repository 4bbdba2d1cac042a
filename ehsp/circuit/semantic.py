"""Definitions by meaning, for gates that match no pattern (Padoa's test, on a variable's own clauses).

If some of an existential's clauses have no model once it is struck from them, then they never leave it a choice. It
equals the conjunction of those that hold its negation. The others stay as constraints, unless they follow from that.
"""

import numpy as np

from ehsp.kernels import I8, I32, I64, State, kernel
from ehsp.kernels.containers import Stack, free_space, pop, push
from ehsp.preprocess.gates import CLAUSE_COUNT, FIRST_CLAUSE, contains
from ehsp.preprocess.store import (
    MARK,
    Store,
    depth_of,
    literal_at,
    live_occurrences,
    mark_clause,
    occurrence,
    size_of,
)

MOST_CLAUSES, LONGEST_CLAUSE, MOST_LEVELS = 400, 100, 62
# The tests share a credit of ticks, and each definition earns more.
TICKS_PER_TEST, TICKS_EARNED = 12_000, 30_000
NO_CONFLICT = NO_LITERAL = -1


class Prover(State):
    """A small SAT solver that jumps back but learns nothing. It assigns in the store's `holds` and `trail`."""

    clauses: Stack
    used: I8
    blame: I64  # for each variable, the decisions that its value rests on, as bits
    level_start: I32
    choice: int
    changed: bool
    ticks: int
    credit: int

    def __init__(self, variable_count: int, ticks: int) -> None:
        self.clauses, self.used = Stack(MOST_CLAUSES), np.zeros(MOST_CLAUSES, np.int8)
        self.blame, self.level_start = np.zeros(variable_count, np.int64), np.zeros(MOST_LEVELS, np.int32)
        self.credit = ticks


@kernel
def _assign(s: Store, p: Prover, literal: int, blame: int) -> None:
    s.holds[literal], p.blame[literal >> 1], p.changed = 1, blame, True
    push(s.trail, literal)


@kernel
def _undo(s: Store, size: int) -> None:
    while s.trail.top > size:
        s.holds[pop(s.trail)] = 0


@kernel
def _scan(s: Store, p: Prover, variable: int) -> int:
    """Assign units and choose a literal of a shortest open clause, or return the decisions behind a conflict."""
    p.choice, p.changed, shortest = NO_LITERAL, False, LONGEST_CLAUSE + 1
    for position in range(p.clauses.top):
        clause, blame, free, last = p.clauses.items[position], 0, 0, NO_LITERAL
        for index in range(size_of(s, clause)):
            literal = literal_at(s, clause, index)
            p.ticks += 1
            if s.holds[literal]:
                free = LONGEST_CLAUSE + 1
                break
            if s.holds[literal ^ 1]:
                blame |= p.blame[literal >> 1]
            elif literal >> 1 != variable:
                free, last = free + 1, literal
        if free <= 1:
            p.used[position] = 1
            if free == 0:
                return blame
            _assign(s, p, last, blame)
        elif free < shortest:
            p.choice, shortest = last, free
    return NO_CONFLICT


@kernel
def _refutes(s: Store, p: Prover, variable: int) -> bool:
    level, limit = 0, p.ticks + TICKS_PER_TEST
    while p.ticks < limit:
        blame = _scan(s, p, variable)
        if blame == 0:
            return True
        if blame != NO_CONFLICT:
            level -= 1
            while not blame >> level & 1:
                level -= 1
            decision = s.trail.items[p.level_start[level]]
            _undo(s, p.level_start[level])
            _assign(s, p, decision ^ 1, blame ^ (1 << level))
        elif not p.changed:
            if p.choice == NO_LITERAL or level == MOST_LEVELS:
                return False
            p.level_start[level] = s.trail.top
            _assign(s, p, p.choice, 1 << level)
            level += 1
    return False


@kernel
def _may_define(s: Store, clause: int, literal: int, readable: I8) -> bool:
    if s.arena.items[clause + MARK] or size_of(s, clause) > LONGEST_CLAUSE:
        return False
    for index in range(size_of(s, clause)):
        other = literal_at(s, clause, index)
        if other != literal and (not readable[other >> 1] or depth_of(s, other) > depth_of(s, literal)):
            return False
    return True


@kernel
def _follows(s: Store, clause: int, output: int, found: Stack, first: int, end: int) -> bool:
    """Whether the clause clashes with each of these on a variable besides the output."""
    mark_clause(s, clause, 1)
    s.marks[output], clashes = 0, True
    for position in range(first, end):
        other, clashes = found.items[position], False
        for index in range(size_of(s, other)):
            clashes |= s.marks[literal_at(s, other, index) ^ 1] != 0
        if not clashes:
            break
    mark_clause(s, clause, 0)
    return clashes


@kernel
def find_by_meaning(s: Store, p: Prover, variable: int, readable: I8, found: Stack) -> bool:
    """Push a definition over readable variables, in the form that `preprocess/gates.py` gives."""
    output, p.clauses.top = 2 * variable, 0
    if p.ticks >= p.credit or free_space(found) < FIRST_CLAUSE + MOST_CLAUSES:
        return False
    for literal in range(output, output + 2):
        before = p.clauses.top
        p.ticks += 3 * s.count[literal]
        for offset in range(live_occurrences(s, literal)):
            if p.clauses.top - before < MOST_CLAUSES // 2 and _may_define(
                s, occurrence(s, literal, offset), literal, readable
            ):
                p.used[p.clauses.top] = 0
                push(p.clauses, occurrence(s, literal, offset))
        if p.clauses.top == before:
            return False
    is_defined = _refutes(s, p, variable)
    _undo(s, 0)
    if not is_defined:
        return False
    begin = end = found.top
    p.credit += TICKS_EARNED
    push(found, output)
    push(found, 0)
    for position in range(p.clauses.top - 1, -1, -1):
        clause = p.clauses.items[position]
        if p.used[position] and contains(s, clause, output ^ 1):
            push(found, clause)
            end = found.top
        elif p.used[position] and _follows(s, clause, output, found, begin + FIRST_CLAUSE, end):
            push(found, clause)
    found.items[begin + CLAUSE_COUNT] = found.top - begin - FIRST_CLAUSE
    return True
