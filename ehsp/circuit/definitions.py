"""Semantic definition extraction, for gates that match no pattern: Padoa's test, on a variable's own clauses.

If some of an existential's clauses have no model once it is struck from them, then they never leave it a choice. It
equals the conjunction of those that hold its negation. The others stay as constraints, unless they follow from that.
Only clauses over variables bound no later take part. Slivovsky's "Interpolation-Based Semantic Gate Extraction" makes
the test on the whole formula.
"""

import numpy as np

from ehsp.circuit.backjumping import NO_CHOICE, NO_CONFLICT, Trail, assign, backjump, can_decide, clear, decide
from ehsp.kernels import I8, State, kernel
from ehsp.kernels.containers import Stack, free_space, push
from ehsp.preprocess.gates import CLAUSE_COUNT, FIRST_CLAUSE, contains
from ehsp.preprocess.store import (
    MARK,
    Store,
    level_of,
    literal_at,
    live_occurrences,
    mark_clause,
    occurrence,
    size_of,
)

MOST_CLAUSES, LONGEST_CLAUSE, MOST_DECISIONS = 400, 100, 62
# The tests share a credit of ticks, and each definition earns more.
TICKS_PER_TEST, TICKS_EARNED = 12_000, 30_000


class Padoa(State):
    clauses: Stack
    used: I8
    trail: Trail
    choice: int
    ticks: int
    credit: int

    def __init__(self, variable_count: int, ticks: int) -> None:
        self.clauses, self.used = Stack(MOST_CLAUSES), np.zeros(MOST_CLAUSES, np.int8)
        self.trail, self.credit = Trail(variable_count, MOST_DECISIONS), ticks


@kernel
def _scan(s: Store, p: Padoa, variable: int) -> int:
    """Assign units and choose a literal of a shortest open clause, or return a conflict set."""
    t, p.choice, shortest = p.trail, NO_CHOICE, LONGEST_CLAUSE + 1
    for position in range(p.clauses.top):
        clause, conflict_set, free, last = p.clauses.items[position], 0, 0, NO_CHOICE
        for index in range(size_of(s, clause)):
            literal = literal_at(s, clause, index)
            p.ticks += 1
            if t.holds[literal]:
                free = LONGEST_CLAUSE + 1
                break
            if t.holds[literal ^ 1]:
                conflict_set |= t.conflict_set[literal >> 1]
            elif literal >> 1 != variable:
                free, last = free + 1, literal
        if free <= 1:
            p.used[position] = 1
            if free == 0:
                return conflict_set
            assign(t, last, conflict_set)
        elif free < shortest:
            p.choice, shortest = last, free
    return NO_CONFLICT


@kernel
def _refutes(s: Store, p: Padoa, variable: int) -> bool:
    clear(p.trail)
    limit = p.ticks + TICKS_PER_TEST
    while p.ticks < limit:
        assigned = p.trail.literals.top
        conflict_set = _scan(s, p, variable)
        if conflict_set == 0:
            return True
        if conflict_set != NO_CONFLICT:
            backjump(p.trail, conflict_set)
        elif p.trail.literals.top == assigned:
            if p.choice == NO_CHOICE or not can_decide(p.trail):
                return False
            decide(p.trail, p.choice)
    return False


@kernel
def _may_define(s: Store, clause: int, literal: int, readable: I8) -> bool:
    if s.arena.items[clause + MARK] or size_of(s, clause) > LONGEST_CLAUSE:
        return False
    for index in range(size_of(s, clause)):
        other = literal_at(s, clause, index)
        if other != literal and (not readable[other >> 1] or level_of(s, other) > level_of(s, literal)):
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
def _has_two_binary_clauses(s: Store, p: Padoa) -> bool:
    count = 0
    for position in range(p.clauses.top):
        count += size_of(s, p.clauses.items[position]) == 2
    return count >= 2


@kernel
def find_semantic_definition(s: Store, p: Padoa, variable: int, readable: I8, found: Stack) -> bool:
    """Push a definition over readable variables, in the form that `preprocess/gates.py` gives."""
    output, sides, p.clauses.top = 2 * variable, 0, 0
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
        sides += p.clauses.top > before
    # Clauses of one sign alone can show only that the variable is constant, which takes two short ones.
    if sides < 2 and not _has_two_binary_clauses(s, p):
        return False
    if not _refutes(s, p, variable):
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
