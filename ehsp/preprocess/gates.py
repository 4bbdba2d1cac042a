"""Find the clauses that define an existential as an AND, XOR, ITE or equivalence of variables bound no later.

A definition is a record: its output literal, the number of its clauses, and the clauses. The output equals the
conjunction of those that hold its negation, less that literal.
"""

from ehsp.kernels import kernel
from ehsp.kernels.containers import Stack, free_space, push
from ehsp.preprocess.store import (
    NO_CLAUSE,
    Store,
    innermost_level,
    level_of,
    literal_at,
    live_occurrences,
    mark_clause,
    occurrence,
    size_of,
)

OUTPUT, CLAUSE_COUNT, FIRST_CLAUSE = range(3)
MOST_OCCURRENCES = 5000
MOST_SEARCHED = 300
MOST_HALVES = 40
WIDEST_GATE = 5000
# Enough for any one variable's definitions; further ones are left out.
DEFINITION_ROOM = 2 * WIDEST_GATE + 4 * MOST_HALVES


@kernel
def next_definition(found: Stack, definition: int) -> int:
    return int(definition + FIRST_CLAUSE + found.items[definition + CLAUSE_COUNT])


@kernel
def defining_clause(found: Stack, definition: int, index: int) -> int:
    return int(found.items[definition + FIRST_CLAUSE + index])


@kernel
def contains(s: Store, clause: int, literal: int) -> bool:
    for index in range(size_of(s, clause)):
        if literal_at(s, clause, index) == literal:
            return True
    return False


@kernel
def _partner_in_binary(s: Store, clause: int, literal: int) -> int:
    return literal_at(s, clause, 0) ^ literal_at(s, clause, 1) ^ literal


@kernel
def _mark_implied(s: Store, output: int, mark: int) -> None:
    for offset in range(live_occurrences(s, output ^ 1)):
        clause = occurrence(s, output ^ 1, offset)
        if size_of(s, clause) == 2:
            s.holds[_partner_in_binary(s, clause, output ^ 1)] = mark


@kernel
def _closes_and(s: Store, clause: int, output: int) -> bool:
    for index in range(size_of(s, clause)):
        literal = literal_at(s, clause, index)
        if literal != output and (not s.holds[literal ^ 1] or level_of(s, literal) > level_of(s, output)):
            return False
    return size_of(s, clause) > 1


@kernel
def _find_ands(s: Store, output: int, found: Stack, limit: int) -> None:
    _mark_implied(s, output, 1)
    for offset in range(live_occurrences(s, output)):
        clause = occurrence(s, output, offset)
        if found.top + FIRST_CLAUSE + size_of(s, clause) < limit and _closes_and(s, clause, output):
            push(found, output)
            push(found, size_of(s, clause))
            push(found, clause)
            mark_clause(s, clause, 1)
            for other in range(s.count[output ^ 1]):
                binary = occurrence(s, output ^ 1, other)
                if size_of(s, binary) == 2 and s.marks[_partner_in_binary(s, binary, output ^ 1) ^ 1]:
                    s.marks[_partner_in_binary(s, binary, output ^ 1) ^ 1] = 0
                    push(found, binary)
            mark_clause(s, clause, 0)
    _mark_implied(s, output, 0)


@kernel
def _find_ternary(s: Store, first: int, second: int, third: int) -> int:
    rarest = second if s.count[second] < s.count[first] else first
    rarest = third if s.count[third] < s.count[rarest] else rarest
    if s.count[rarest] <= MOST_SEARCHED:
        for offset in range(live_occurrences(s, rarest)):
            clause = occurrence(s, rarest, offset)
            if size_of(s, clause) == 3 and contains(s, clause, first) and contains(s, clause, second):  # noqa: SIM102
                if contains(s, clause, third):
                    return clause
    return NO_CLAUSE


@kernel
def _collect_halves(s: Store, output: int) -> None:
    """Into the scratch stack, triples (a, C, D) such that C and D make the output equal a literal unless a holds."""
    s.scratch.top = 0
    for offset in range(live_occurrences(s, output)):
        clause = occurrence(s, output, offset)
        if size_of(s, clause) != 3 or innermost_level(s, clause, output) > level_of(s, output):
            continue
        both = literal_at(s, clause, 0) ^ literal_at(s, clause, 1) ^ literal_at(s, clause, 2) ^ output
        for index in range(3):
            guard = literal_at(s, clause, index)
            if guard != output and s.scratch.top < 3 * MOST_HALVES and free_space(s.scratch) >= 3:
                mirror = _find_ternary(s, output ^ 1, guard, both ^ guard ^ 1)
                if mirror != NO_CLAUSE:
                    push(s.scratch, guard)
                    push(s.scratch, clause)
                    push(s.scratch, mirror)


@kernel
def _find_choices(s: Store, output: int, found: Stack, limit: int) -> None:
    """XOR is the ITE whose branches are each other's negation."""
    _collect_halves(s, output)
    halves = s.scratch.items
    for first in range(0, s.scratch.top, 3):
        for second in range(first + 3, s.scratch.top, 3):
            if halves[first] == halves[second] ^ 1 and found.top + FIRST_CLAUSE + 4 < limit:
                push(found, output)
                push(found, 4)
                for index in range(1, 3):
                    push(found, halves[first + index])
                    push(found, halves[second + index])


@kernel
def find_definitions(s: Store, variable: int, found: Stack) -> None:
    """Push the variable's definitions, in at most DEFINITION_ROOM numbers."""
    limit = found.top + DEFINITION_ROOM
    if s.count[2 * variable] + s.count[2 * variable + 1] <= MOST_OCCURRENCES:
        _find_ands(s, 2 * variable, found, limit)
        _find_ands(s, 2 * variable + 1, found, limit)
        _find_choices(s, 2 * variable, found, limit)
