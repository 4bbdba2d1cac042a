"""Prove a hint whose conditions are a literal and its negation, without giving the solver all that its goal reads.

A step of elimination has such a hint. Under each case, what must be false compares a circuit with a near copy of it.
"""

import numpy as np

from ehsp.base import tunables
from ehsp.certify.lemmas import TICKS_PER_LEMMA, Prover
from ehsp.kernels.work import Work, within
from ehsp.logic.aig import FALSE, INPUT, Aig, Hint

# How many layers of the gates that the copies share are added before each attempt.
SHARED_LAYERS = 2, 6, 16


def is_by_cases(hint: Hint) -> bool:
    return len(hint.conditions) == 2 and bool(hint.conditions[0] == hint.conditions[1] ^ 1)


def holds_in_both_cases(graph: Aig, hint: Hint) -> Work[bool]:
    """Only for a hint that `is_by_cases`, as other conditions may leave a case out. False says nothing of the goal."""
    for case in hint.conditions[hint.conditions != FALSE].tolist():
        # Older nodes cannot read the case. Saying that they stay saves walking them.
        older = np.arange(0, case & ~1, 2, dtype=np.int32)
        fails = graph.substitute(hint.goal, np.append(older, np.int32(case)), np.append(older, np.int32(~case & 1))) ^ 1
        fails_there = graph.all_of(np.append(fails, np.int32(case)))
        yield graph.spent() + len(older) + TICKS_PER_LEMMA
        if fails_there != FALSE and not (yield from _one_is_false(graph, [fails_there, int(fails[0])])):
            return False
    return True


def _one_is_false(graph: Aig, literals: list[int]) -> Work[bool]:
    """The solver gets the gates that just one side of a literal reads. The others are free, which only adds models."""
    kept = {each: _unshared(graph, each >> 1) for each in literals if graph.left[each >> 1] != INPUT}
    is_gate = graph.nodes()[0] != INPUT
    for layers in SHARED_LAYERS:
        for literal, is_kept in kept.items():
            for _ in range(layers):
                gates = np.flatnonzero(is_kept & is_gate)
                is_kept[graph.left[gates] >> 1] = is_kept[graph.right[gates] >> 1] = True
            prover = Prover(graph, free=2 * np.flatnonzero(~is_kept).astype(np.int32))
            yield graph.spent() + layers * graph.count
            assumed = yield from prover.assume(literal)
            if (yield from within(tunables.EASY_LEMMA_TICKS, prover.solver.solve(assumed))) is False:
                return True
    return False


def _unshared(graph: Aig, gate: int) -> np.ndarray:
    is_unshared: np.ndarray = np.arange(graph.count) == gate
    for side in (graph.left, graph.right):
        is_unshared[graph.cone(side[gate : gate + 1])] ^= True
    return is_unshared
