"""From a satisfying leaf, true literals that cover the original clauses, with as few universals as greed finds."""

from ehsp.kernels import kernel
from ehsp.kernels.containers import push
from ehsp.logic.cnf import EXISTS, FORALL
from ehsp.search.qcdcl.state import NONE, PURE, Search, player_of


@kernel
def _choose(s: Search, literal: int) -> None:
    if not s.analysis.marks[literal >> 1]:
        s.analysis.marks[literal >> 1] = 1
        push(s.analysis.cover, literal)


@kernel
def _is_covered(s: Search, clause: int) -> bool:
    m = s.matrix
    s.ticks += 1 + ((m.starts[clause + 1] - m.starts[clause]) >> 1)
    for index in range(m.starts[clause], m.starts[clause + 1]):
        if s.value[m.literals[index]] > 0 and s.analysis.marks[m.literals[index] >> 1]:
            return True
    return False


@kernel
def _deepest_true_existential(s: Search, clause: int) -> int:
    m, best = s.matrix, NONE
    s.ticks += 2 + ((m.starts[clause + 1] - m.starts[clause]) >> 1)
    for index in range(m.starts[clause], m.starts[clause + 1]):
        literal = int(m.literals[index])
        if s.value[literal] > 0 and player_of(s, literal) == EXISTS:  # noqa: SIM102
            if best == NONE or s.qlevel[literal >> 1] > s.qlevel[best >> 1]:
                best = literal
    return best


@kernel
def _tally_universals(s: Search, clause: int, step: int) -> int:
    """Count the clause for each of its true universals. Returns the best, or minus it less 2 if there are several."""
    m, tally, best, candidates = s.matrix, s.analysis.tally, NONE, 0
    for index in range(m.starts[clause], m.starts[clause + 1]):
        literal = int(m.literals[index])
        # A pure universal came after another true literal of each of its clauses.
        pure = s.assumed[literal >> 1] == PURE
        if s.value[literal] > 0 and not pure:
            tally[literal >> 1] += step
            candidates += 1
            if best == NONE or tally[literal >> 1] > tally[best >> 1]:
                best = literal
    return best if candidates == 1 else -best - 2


@kernel
def cover_with_universals(s: Search) -> None:
    """Start the cover with universals for the clauses that no existential satisfies."""
    m, a = s.matrix, s.analysis
    a.cover.top = a.uncovered.top = 0
    s.ticks += len(m.hint) >> 1
    for clause in range(len(m.hint)):
        hint = m.hint[clause]
        if hint == NONE or s.value[hint] <= 0 or s.qlevel[hint >> 1] < s.innermost_universal:
            m.hint[clause] = _deepest_true_existential(s, clause)
            if m.hint[clause] == NONE:
                push(a.uncovered, clause)
                only = _tally_universals(s, clause, 1)
                if only >= 0:
                    _choose(s, only)
    for index in range(a.uncovered.top):
        clause = a.uncovered.items[index]
        best = _tally_universals(s, clause, -1)
        if not _is_covered(s, clause):
            _choose(s, -best - 2)


@kernel
def cover_with_existentials(s: Search) -> None:
    """Those bound after every chosen universal would be reduced at once, so only a proof needs them."""
    a, deepest = s.analysis, -1
    for index in range(a.cover.top):
        if player_of(s, a.cover.items[index]) == FORALL:
            deepest = max(deepest, s.qlevel[a.cover.items[index] >> 1])
    # The outermost block's moves are the witness, if this cube turns out to be the last.
    deepest = max(deepest, s.qlevel[s.by_qlevel[0]]) if len(s.qlevel) else deepest
    for clause in range(len(s.matrix.hint)):
        hint = s.matrix.hint[clause]
        if hint == NONE or a.marks[hint >> 1]:
            continue
        if s.logging if s.qlevel[hint >> 1] > deepest else not _is_covered(s, clause):
            _choose(s, hint)
    s.ticks += len(s.matrix.hint) >> 1


@kernel
def unmark_cover(s: Search) -> None:
    for index in range(s.analysis.cover.top):
        s.analysis.marks[s.analysis.cover.items[index] >> 1] = 0
