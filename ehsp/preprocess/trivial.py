"""Formulas that one SAT call decides.

True if one choice of the existentials satisfies every clause without the universals; with no universals left, that
is the whole question. False if some fixed choice of the universals leaves no such choice.

Trivial truth and falsity are from Cadoli, Giovanardi and Schaerf (1998).
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from ehsp.base import tunables
from ehsp.kernels import I32
from ehsp.kernels.work import Work, within
from ehsp.logic.cnf import EXISTS, FORALL, Cnf, starts_of
from ehsp.preprocess.steps import HERBRAND, SKOLEM
from ehsp.preprocess.workspace import Workspace

# The solver needs more than this just to load the clauses.
SAT_TICKS_PER_LITERAL = 10


def decide_by_sat(w: Workspace, most_ticks: int) -> Work[bool]:
    has_universals = len(w.variables(FORALL)) > 0
    ticks = min(most_ticks, w.patience * tunables.TRIVIAL_SAT_TICKS if has_universals else tunables.REMAINDER_TICKS)
    if w.decided or w.has_kept or w.store.literal_count * SAT_TICKS_PER_LITERAL >= ticks:
        return False
    if not has_universals:
        w.run.progress.share = tunables.REMAINDER_SHARE
    return (yield from _try_truth(w, ticks)) or (has_universals and (yield from _try_falsity(w, ticks)))


def satisfy(cnf: Cnf, seed: int) -> Work[I32 | bool]:
    """The true literals of a model, or False."""
    from ehsp.sat.cadical import Cadical, dimacs

    used = np.flatnonzero(np.bincount(cnf.literals >> 1)).astype(np.int32)
    dense = np.zeros(cnf.variable_count, np.int32)
    dense[used] = 2 * np.arange(len(used))
    solver = Cadical(seed)
    yield from solver.add_clauses(dimacs(dense[cnf.literals >> 1] + (cnf.literals & 1)), cnf.starts[1:])
    if not (yield from solver.solve()):
        return False
    model: I32 = (2 * used + ~solver.model(len(used))).astype(np.int32)
    return model


def _try_truth(w: Workspace, ticks: int) -> Work[bool]:
    cnf = w.current()
    existential = cnf.level[cnf.literals >> 1] % 2 == EXISTS
    sizes = np.bincount(cnf.clause_of_literal()[existential], minlength=cnf.clause_count)
    model = yield from within(ticks, satisfy(Cnf(cnf.level, starts_of(sizes), cnf.literals[existential]), w.run.seed))
    if isinstance(model, np.ndarray):
        w.record(SKOLEM, model)
        yield from w.roll_back(w.checkpoint()._replace(cnf=cnf.without_clauses()))
    elif model is False and existential.all():
        w.store.refuted = True
    w.run.counts["sat_verdicts"] += w.decided
    return w.decided


def _try_falsity(w: Workspace, ticks: int) -> Work[bool]:
    cnf = w.current()
    for moves in (yield from _universal_guesses(w, cnf, ticks)):
        if (yield from within(ticks // 2, satisfy(cnf.with_values(moves), w.run.seed))) is False:
            w.record(HERBRAND, moves)
            w.store.refuted = True
            w.run.counts["sat_verdicts"] += 1
            return True
    return False


def _universal_guesses(w: Workspace, cnf: Cnf, ticks: int) -> Work[list[I32]]:
    """Each universal against its more frequent sign, and against its survey bias."""
    universals = w.variables(FORALL).astype(np.int32)
    count = w.store.count
    guesses = [2 * universals + (count[2 * universals] > count[2 * universals + 1])]
    if w.run.options.surveys:
        from ehsp.heuristics.surveys import guess_moves

        # The surveys' counters are for those of the engines.
        guesses.append((yield from guess_moves(cnf, universals, replace(w.run, counts=Counter()), ticks // 2)))
    return guesses
