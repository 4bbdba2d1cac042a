"""Countermoves from the enumerator, for a game that the formula's own terms do not end.

Preiner, Niemetz and Biere, "Counterexample-Guided Model Synthesis".
"""

import numpy as np

from ehsp.kernels.work import Work
from ehsp.terms.enumeration import Bank, Enumerator
from ehsp.terms.fitting import fitting_term
from ehsp.terms.graph import Op, Term
from ehsp.terms.occurrences import Occurrences
from ehsp.terms.values import Values, evaluated

MOST_VARIABLES, MOST_TERMS, LARGEST, MOST_TRIED = 6, 200, 3, 60
TICKS_PER_TERM = 100


def enumerated_moves(o: Occurrences, inner: int, plays: list[Values]) -> Work[dict[Term, Term]]:
    """For some inner variables. With the last play's values for the others, they win that play."""
    own, outer = ([each for each in o.variables if (o.level[each] == inner) == side] for side in (True, False))
    if max(len(outer), len(own)) > MOST_VARIABLES or len(o.order) > MOST_TERMS:
        return {}
    constants = [term for term in o.order if term.op is Op.CONSTANT][:MOST_VARIABLES]
    e = Enumerator(outer + constants, {term.op for term in o.order}, plays, {each.width for each in own})
    for _ in range(LARGEST):
        yield from e.grow(with_atoms=False)
    moves = {}
    for each in (each for each in own if each.width in e.words):
        replies = np.array([play[each] for play in plays], np.uint64)
        # Replies that are forced may take constants that the formula does not have.
        term = (
            fitting_term(e, replies, each.width, 2 * LARGEST, has_cases=False) if len(set(replies)) > LARGEST else None
        )
        yield TICKS_PER_TERM * len(o.order) * MOST_TRIED * len(plays)
        if term:
            moves[each] = term
        elif term := _most_winning(o, each, e.words[each.width], plays):
            return moves | {each: term}
    return moves


def _most_winning(o: Occurrences, variable: Term, bank: Bank, plays: list[Values]) -> Term | None:
    def outcome(play: Values, value: int) -> int:
        return evaluated(o.order, play | {variable: value})[o.game.matrix]

    won, wins = outcome(plays[-1], plays[-1][variable]), dict[int, int]()
    for place, row in enumerate(bank.rows[:MOST_TRIED].tolist()):
        if outcome(plays[-1], row[-1]) == won:
            wins[place] = sum(outcome(play, value) == won for play, value in zip(plays, row, strict=True))
    # A value makes a far easier instance, so a term must win clearly more plays than the last reply does.
    by_value = sum(outcome(play, plays[-1][variable]) == won for play in plays)
    best = max(wins, key=wins.__getitem__, default=None)
    return bank.term(best) if best is not None and wins[best] > 2 * by_value else None
