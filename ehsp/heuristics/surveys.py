"""Survey propagation on the factor graph, whose edges are the formula's literals in clause order.

`rho` blends survey propagation (1) into belief propagation (0). On real formulas plain surveys are mostly trivial or
never settle, so messages are damped and unsettled ones averaged. With `auto`, `rho` falls until there is a bias.

Braunstein, Mézard and Zecchina (2005); for QBF, EHSPQBF. Biases only guide, so no quantifier condition applies.
"""

import numpy as np

from ehsp.base.options import AUTO
from ehsp.heuristics import SURVEYS_STAGE
from ehsp.kernels import F64, I8, I32, I64, State, entry, kernel
from ehsp.kernels.containers import next_random, random_start
from ehsp.kernels.work import Run, Work
from ehsp.logic.cnf import FORALL, Cnf

RHOS = PURE, BLENDED, BELIEFS = 1.0, 0.9, 0.0
TOLERANCE, SIGNIFICANT, DAMPING = 0.002, 0.01, 0.5
SURE = 1 - 1e-9
TINY = 1e-100
TICKS_PER_EDGE, TICKS_PER_STEP = 3, 10_000
MOST_SWEEPS, WARM_SWEEPS, STEP_SWEEPS, DECIMATION_STEPS = 200, 10, 2, 50


class FactorGraph(State):
    starts: I64
    literals: I32
    value: I8  # of each literal: 1, -1 or 0 for free
    is_open: I8
    survey: F64  # clause to variable
    cannot: F64  # variable to clause
    mean: F64
    product: F64  # of (1 - survey) over each literal's clauses
    shifts: I32
    rho: float
    damping: float  # the part of its old value that a survey keeps
    updates_in_turn: bool  # each clause then reads the new surveys of those before it, so they settle sooner
    residual: float  # how far the last sweep would have moved a survey without damping, at most


class Surveys:
    """Messages survive between calls, so each call starts warm."""

    def __init__(self, cnf: Cnf, run: Run, first_rho: float = PURE) -> None:
        """`first_rho` is where `auto` starts."""
        self.run, self.level, self.tolerance, self.sweeps_done = run, cnf.level, TOLERANCE, 0
        self.graph = graph = FactorGraph()
        self.is_lowering = run.options.rho == AUTO
        graph.rho, graph.damping = first_rho if self.is_lowering else float(run.options.rho), DAMPING
        graph.starts, graph.literals = cnf.starts, cnf.literals
        graph.is_open = np.zeros(cnf.clause_count, np.int8)
        graph.survey, graph.mean = np.zeros(len(cnf.literals)), np.zeros(len(cnf.literals))
        graph.cannot = np.zeros(int(np.diff(cnf.starts).max(initial=0)))
        graph.product, graph.shifts = np.zeros(2 * cnf.variable_count), np.zeros(2 * cnf.variable_count, np.int32)
        self.sweep_ticks = TICKS_PER_EDGE * len(cnf.literals) + 2 * cnf.variable_count + 500
        _randomize(graph, random_start(run.seed))

    def sweeps_within(self, ticks: int) -> int:
        return min(MOST_SWEEPS, max(2, ticks // self.sweep_ticks))

    def biases(self, value: I8, block: I32 | I64, sweeps: int) -> Work[tuple[F64, F64]]:
        """Every variable's positive and negative bias. They are trivial if they say nothing about `block`."""
        graph, counts = self.graph, self.run.counts
        graph.value = value
        _find_open_clauses(graph)
        while True:
            yield from self._converge(sweeps)
            positive, negative = np.zeros(len(value) // 2), np.zeros(len(value) // 2)
            _biases(graph, positive, negative)
            self.is_trivial = not (np.abs(positive[block] - negative[block]) > SIGNIFICANT).any()
            counts["surveys_trivial"] += self.is_trivial
            if not (self.is_trivial and self.is_lowering and graph.rho > BELIEFS):
                return positive, negative
            graph.rho = RHOS[RHOS.index(graph.rho) + 1]
            counts["surveys_lowered"] += 1

    def _converge(self, sweeps: int) -> Work[None]:
        for done in range(1, sweeps + 1):
            self.sweeps_done = done
            # The mean starts afresh until half the sweeps are done.
            _sweep(self.graph, 1 / max(1, done - sweeps // 2))
            yield self.sweep_ticks
            if self.graph.residual < self.tolerance:
                self.run.counts["surveys_converged"] += 1
                return
        self.run.counts["surveys_averaged"] += 1
        # Messages that are only short of a finer tolerance are better than their mean.
        if self.graph.residual >= TOLERANCE:
            self.graph.survey[:] = self.graph.mean


def preferred_signs(level: I32, lean: F64) -> np.ndarray:
    """True where the variable should be false: an existential follows its bias and a universal opposes it."""
    signs: np.ndarray = (lean > 0) == (level % 2 == FORALL)
    return signs


def guess_moves(cnf: Cnf, variables: I32, run: Run, ticks: int) -> Work[I32]:
    return decimate(Surveys(cnf, run, BELIEFS), variables, ticks, np.zeros(len(variables)))


def decimate(surveys: Surveys, variables: I32, ticks: int, noise: F64) -> Work[I32]:
    """A literal for each variable, by fixing the most biased few at a time. `noise` is in units of the mean bias."""
    value, free = np.zeros(2 * len(surveys.level), np.int8), np.arange(len(variables))
    steps = max(1, min(DECIMATION_STEPS, ticks // (STEP_SWEEPS * surveys.sweep_ticks)))
    batch, sweeps = -(-len(variables) // steps), min(WARM_SWEEPS, surveys.sweeps_within(ticks))
    while len(free):
        positive, negative = yield from surveys.biases(value, variables[free], sweeps)
        lean = (positive - negative)[variables[free]]
        if np.abs(lean).max() <= SIGNIFICANT:
            # More sweeps would say no more.
            batch = len(free)
        lean += np.abs(lean).mean() * noise[free]
        order = np.argsort(-np.abs(lean), kind="stable")
        fixed, free, sweeps = variables[free[order[:batch]]], free[order[batch:]], STEP_SWEEPS
        moves = 2 * fixed + preferred_signs(surveys.level[fixed], lean[order[:batch]])
        value[moves], value[moves ^ 1] = 1, -1
        yield TICKS_PER_STEP
    return (2 * variables + (value[2 * variables] < 0)).astype(np.int32)


@entry(SURVEYS_STAGE)
def _randomize(f: FactorGraph, random: int) -> None:
    for edge in range(len(f.survey)):
        random = next_random(random)
        f.survey[edge] = (random % 1000 + 0.5) / 1000


@entry(SURVEYS_STAGE)
def _find_open_clauses(f: FactorGraph) -> None:
    for clause in range(len(f.is_open)):
        f.is_open[clause] = 1
        for edge in range(f.starts[clause], f.starts[clause + 1]):
            if f.value[f.literals[edge]] > 0:
                f.is_open[clause] = 0


@kernel
def _multiply(f: FactorGraph) -> None:
    """Thousands of factors would underflow, so they are counted in powers of TINY until only the ratio is left."""
    for literal in range(len(f.product)):
        f.product[literal], f.shifts[literal] = 1.0, 0
    for clause in range(len(f.is_open)):
        if f.is_open[clause]:
            for edge in range(f.starts[clause], f.starts[clause + 1]):
                literal = f.literals[edge]
                f.product[literal] *= 1 - f.survey[edge]
                if f.product[literal] < TINY:
                    f.product[literal] /= TINY
                    f.shifts[literal] += 1
    for literal in range(len(f.product)):
        if f.shifts[literal]:
            excess, scale = f.shifts[literal] - f.shifts[literal ^ 1], 1e-30 if f.shifts[literal ^ 1] else 1.0
            f.product[literal] *= scale * (TINY if excess > 0 else 1.0) * (1e-50 if excess > 1 else 1.0)


@kernel
def _forced_towards(same: float, opposite: float, rho: float) -> float:
    """The chance that a variable is forced to the side whose product is `opposite`."""
    return (1 - rho * opposite) * same / (same + opposite - rho * same * opposite)


@entry(SURVEYS_STAGE)
def _sweep(f: FactorGraph, mean_weight: float) -> None:
    _multiply(f)
    f.residual = 0.0
    for clause in range(len(f.is_open)):
        if not f.is_open[clause]:
            continue
        begin, end, product = f.starts[clause], f.starts[clause + 1], 1.0
        for edge in range(begin, end):
            literal, cannot = f.literals[edge], 1.0
            if f.value[literal] == 0:
                same = min(1.0, f.product[literal] / (1 - f.survey[edge]))
                cannot = max(1e-12, _forced_towards(same, f.product[literal ^ 1], f.rho))
            f.cannot[edge - begin] = cannot
            product *= cannot
        for edge in range(begin, end):
            step = min(SURE, product / f.cannot[edge - begin]) - f.survey[edge]
            if f.updates_in_turn:
                f.product[f.literals[edge]] *= 1 - (1 - f.damping) * step / (1 - f.survey[edge])
            f.survey[edge] += (1 - f.damping) * step
            f.mean[edge] += mean_weight * (f.survey[edge] - f.mean[edge])
            f.residual = max(f.residual, abs(step))


@entry(SURVEYS_STAGE)
def _biases(f: FactorGraph, positive: F64, negative: F64) -> None:
    _multiply(f)
    for variable in range(len(positive)):
        positive[variable] = _forced_towards(f.product[2 * variable + 1], f.product[2 * variable], f.rho)
        negative[variable] = _forced_towards(f.product[2 * variable], f.product[2 * variable + 1], f.rho)
