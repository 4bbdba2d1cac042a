"""Böhm's heuristic as QuBE uses it: the variable that occurs most, and most evenly, in the shortest open clauses.

A clause's length counts its free existentials. Variables compare by max + 2 min of their two signs' counts, length by
length. An existential satisfies the larger share of its clauses, and a universal the smaller.
"""

from ehsp.kernels import kernel
from ehsp.logic.cnf import EXISTS, FORALL
from ehsp.search.qcdcl.state import Search, player_of


@kernel
def _count_lengths(s: Search, literal: int) -> int:
    """Returns the greatest length."""
    m, longest = s.matrix, 0
    for slot in range(m.first_occurrence[literal], m.first_occurrence[literal + 1]):
        clause = m.occurrences[slot]
        s.ticks += 1
        if not m.satisfiers[clause]:
            length = 0
            for index in range(m.starts[clause], m.starts[clause + 1]):
                length += int(s.value[m.literals[index]] == 0 and player_of(s, m.literals[index]) == EXISTS)
            s.ticks += m.starts[clause + 1] - m.starts[clause]
            m.by_length[2 * length + (literal & 1)] += 1
            longest = max(longest, length)
    return longest


@kernel
def bohm_literal(s: Search, qlevel: int) -> int:
    m, best, best_longest = s.matrix, -1, 0
    for slot in range(s.block_start[qlevel], s.block_start[qlevel + 1]):
        positive = 2 * int(s.by_qlevel[slot])
        if s.value[positive] != 0:
            continue
        longest = max(_count_lengths(s, positive), _count_lengths(s, positive + 1))
        order = 1 if best < 0 else 0
        for length in range(max(longest, best_longest) + 1):
            first, second = m.by_length[2 * length], m.by_length[2 * length + 1]
            m.by_length[2 * length] = m.by_length[2 * length + 1] = 0
            score = max(first, second) + 2 * min(first, second)
            order = order if order else score - m.best_by_length[length]
            if order > 0:
                m.best_by_length[length] = score
        if order > 0:
            best, best_longest = positive, longest
    for length in range(best_longest + 1):
        m.best_by_length[length] = 0
    return best + int((m.active[best] >= m.active[best + 1]) == (qlevel & 1 == FORALL))
