"""Drop each primary whose reasons lead back to nothing but literals that the constraint has anyway."""

from ehsp.kernels import kernel
from ehsp.kernels.containers import pop, push, sort_literals
from ehsp.search.qcdcl.analysis import reduce, remove_literal
from ehsp.search.qcdcl.proof import log
from ehsp.search.qcdcl.state import NONE, PROOF_ID, Search, literal_at, player_of, size_of

REDUNDANT, NEEDED = 1, 2
FINE, FATAL, UNEXPLORED = range(3)
CREDIT_PER_LEAF, CREDIT_PER_LITERAL, MOST_CREDIT = 50, 200, 100_000


@kernel
def _mark(s: Search, literal: int, mark: int) -> None:
    s.analysis.marks[literal >> 1] = mark
    push(s.analysis.marked, literal)


@kernel
def _judge(s: Search, literal: int, implied: int) -> int:
    """One literal of the reason of `implied`."""
    a, variable = s.analysis, literal >> 1
    if player_of(s, literal) != a.owner:
        earlier = s.value[literal] < 0 and s.position[variable] < s.position[implied >> 1]
        return FINE if earlier and a.present[literal] else FATAL
    if variable == implied >> 1 or a.present[literal] or s.fixed[variable] or a.marks[variable] == REDUNDANT:
        return FINE
    hopeless = a.marks[variable] == NEEDED or s.reason[variable] == NONE or not a.at_level[s.level_of[variable]]
    return FATAL if hopeless else UNEXPLORED


@kernel
def _explore(s: Search, root: int) -> None:
    """Marks the root. The path holds pairs of a literal and how far its reason has been read."""
    path = s.analysis.path
    push(path, root)
    push(path, 0)
    while path.top:
        index = pop(path)
        literal = pop(path)
        reason = s.reason[literal >> 1]
        verdict = FINE
        while verdict == FINE and index < size_of(s, reason):
            verdict = _judge(s, literal_at(s, reason, index), literal)
            index += int(verdict == FINE)
            s.ticks += 2
        if verdict == UNEXPLORED:
            push(path, literal)
            push(path, index)
            push(path, literal_at(s, reason, index))
            push(path, 0)
        else:
            _mark(s, literal, REDUNDANT if verdict == FINE else NEEDED)


@kernel
def minimize(s: Search, asserting: int) -> None:
    """Where it removes little it can take half the time, so each player pays for it from a credit."""
    credit, owner = s.analysis.credit, s.analysis.owner
    credit[owner] = min(credit[owner] + CREDIT_PER_LEAF, MOST_CREDIT)
    if credit[owner] > 0:
        ticks, removed = s.ticks, s.counts.minimized_literals
        _drop_redundant(s, asserting)
        credit[owner] += CREDIT_PER_LITERAL * (s.counts.minimized_literals - removed) - (s.ticks - ticks)


@kernel
def _drop_redundant(s: Search, asserting: int) -> None:
    a = s.analysis
    for index in range(a.primaries.top):
        literal = a.primaries.items[index]
        if a.present[literal] and literal != asserting and s.reason[literal >> 1] != NONE:
            _explore(s, literal)
    if s.logging:
        sort_literals(a.marked.items, 0, a.marked.top, s.position)
    while a.marked.top:
        literal = pop(a.marked)
        if a.marks[literal >> 1] == REDUNDANT:
            log(s, literal ^ 1)
            log(s, s.arena.items[s.reason[literal >> 1] + PROOF_ID])
            if a.present[literal]:
                s.counts.minimized_literals += 1
                remove_literal(s, literal)
        a.marks[literal >> 1] = 0
    reduce(s)
