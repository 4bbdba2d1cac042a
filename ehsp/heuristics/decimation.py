"""Survey-guided decimation: fix the most biased variables, and go on from the old messages until they turn trivial.

What is left then is easy for local search. It knows no quantifiers, and can only find a model.

Braunstein, Mézard and Zecchina, "Survey Propagation: An Algorithm for Satisfiability".
"""

from dataclasses import replace

import numpy as np

from ehsp.base import tunables
from ehsp.heuristics.surveys import PURE, Surveys
from ehsp.heuristics.walking import walk
from ehsp.kernels import I32
from ehsp.kernels.work import Run, Work
from ehsp.logic.cnf import Cnf

TOLERANCE, TRIVIAL_BIAS = 0.01, 0.01
FIRST_SWEEPS, LATER_SWEEPS = 100, 200
# The part of the free variables that a round fixes. Each new try halves it.
FIXED_PART, TRIES = 0.01, 4
TICKS_PER_VARIABLE = 20


def decimated_model(cnf: Cnf, run: Run) -> Work[np.ndarray | None]:
    """None at once if the first surveys do not settle."""
    random = np.random.default_rng(run.seed % 2**32)
    for attempt in range(TRIES):
        own = replace(run, options=replace(run.options, rho=PURE), seed=run.seed + attempt)
        fixed = yield from _decimated(cnf, own, FIXED_PART / 2**attempt)
        if fixed is None:
            return None
        values, patience = random.random(cnf.variable_count) < 0.5, tunables.DECIMATED_TICKS_PER_LITERAL * cnf.size
        if (model := (yield from walk(cnf.with_values(fixed), values, own, patience))) is not None:
            model[fixed >> 1] = ~fixed & 1
            return model
    return None


def _decimated(cnf: Cnf, run: Run, part: float) -> Work[I32 | None]:
    """The literals that were fixed."""
    surveys, value = Surveys(cnf, run), np.zeros(2 * cnf.variable_count, np.int8)
    surveys.tolerance, surveys.graph.damping, surveys.graph.updates_in_turn = TOLERANCE, 0.0, True
    free, sweeps = np.flatnonzero(np.bincount(cnf.literals >> 1)), FIRST_SWEEPS
    while len(free):
        positive, negative = yield from surveys.biases(value, free, sweeps)
        lean, sweeps = (positive - negative)[free], LATER_SWEEPS
        is_settled = surveys.graph.residual < TOLERANCE
        if not is_settled and not value.any():
            return None
        if not is_settled or np.abs(lean).mean() < TRIVIAL_BIAS:
            break
        run.progress.share = tunables.DECIMATING_SHARE
        order, count = np.argsort(-np.abs(lean), kind="stable"), 1 + int(part * len(free))
        moves = 2 * free[order[:count]] + (lean[order[:count]] < 0)
        value[moves], value[moves ^ 1] = 1, -1
        free = free[order[count:]]
        run.counts["decimated_variables"] += count
        yield TICKS_PER_VARIABLE * len(free)
    return np.flatnonzero(value > 0).astype(np.int32)
