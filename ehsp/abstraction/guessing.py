"""Refute a formula by guessing: fix the universals against their biases, and let a SAT solver look for a reply.

Noise makes the guesses differ. Where the SAT solver answers them without effort, as on circuits, the surveys have
missed what matters, and guessing stops.
"""

import numpy as np

from ehsp.circuit.graph import Graph
from ehsp.cnf import FORALL, Cnf
from ehsp.heuristics.surveys import BELIEFS, Surveys, decimate
from ehsp.sat import Sat, dimacs
from ehsp.verdict import Verdict
from ehsp.work import Run, Work

NAME = "surveys"
NOISE, DECIMATION_TICKS = 0.2, 4_000_000
MOST_LITERALS = 200_000
# Guessing stops once it is this many guesses behind a mean of `TELLING_CONFLICTS`.
PATIENCE, TELLING_CONFLICTS = 2, 10


def refute_by_guessing(cnf: Cnf, run: Run) -> Work[Verdict | None]:
    universals = np.flatnonzero(cnf.depth % 2 == FORALL).astype(np.int32)
    if not len(universals) or len(cnf.literals) > MOST_LITERALS:
        return None
    surveys, solver, guesses = Surveys(cnf, run, BELIEFS), Sat(run.seed), 0
    random = np.random.default_rng(run.seed % 2**32)
    yield from solver.add_clauses(dimacs(cnf.literals), cnf.starts[1:])
    while solver.conflicts > TELLING_CONFLICTS * (guesses - PATIENCE):
        guess = yield from decimate(surveys, universals, DECIMATION_TICKS, random.normal(0, NOISE, len(universals)))
        guesses += 1
        run.counts["survey_guesses"] += 1
        if not (yield from solver.solve(dimacs(guess).tolist())):
            moves = np.zeros(cnf.variable_count, np.int32)
            moves[universals] = 1 - (guess & 1)
            return Verdict(False, NAME, moves, Graph(cnf.depth) if run.certify else None)
    return None
