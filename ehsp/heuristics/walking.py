"""Local search: while a clause is false, flip one of its variables, and prefer those that break few other clauses.

It knows no quantifiers, and can only find a model. Whoever takes one checks it.

Balint and Schöning, "Choosing Probability Distributions for Stochastic Local Search" (probSAT).
"""

import numpy as np

from ehsp.base import tunables
from ehsp.heuristics import WALKING_STAGE
from ehsp.kernels import F64, I8, I32, I64, State, entry, kernel
from ehsp.kernels.containers import RANDOM_MODULUS, next_random, random_start
from ehsp.kernels.work import SLICE_TICKS, Run, Work
from ehsp.logic.cnf import Cnf, starts_of

MOST_BREAKS = 64
# The paper's best: a power of the breaks up to three literals a clause, and for longer ones these bases.
POWER, OFFSET = 2.06, 0.9
LENGTHS, BASES = (4, 5, 6, 7), (2.85, 3.7, 5.1, 5.4)
TICKS_PER_FLIP, TICKS_PER_LITERAL = 8, 12


class Walk(State):
    starts: I64
    literals: I32
    first: I64  # of each literal's clauses
    clauses: I32
    value: I8  # of each variable
    # For each clause: how many literals are true, and the XOR of their variables, which names the only one.
    support: I32
    breaks: I32  # for each variable, the clauses that it alone satisfies
    false: I32
    place: I32  # of a clause among the false
    false_count: int
    fewest_false: int
    weights: F64  # by the number of breaks
    random: int
    flips: int

    def __init__(self, cnf: Cnf, values: np.ndarray, seed: int) -> None:
        self.starts, self.literals, self.value = cnf.starts, cnf.literals, values.astype(np.int8)
        self.first = starts_of(np.bincount(cnf.literals, minlength=2 * cnf.variable_count))
        self.clauses = cnf.clause_of_literal()[np.argsort(cnf.literals, kind="stable")]
        self.support, self.breaks = np.zeros(2 * cnf.clause_count, np.int32), np.zeros(cnf.variable_count, np.int32)
        self.false, self.place = np.zeros(cnf.clause_count, np.int32), np.zeros(cnf.clause_count, np.int32)
        length, breaks = cnf.size / max(1, cnf.clause_count), np.arange(MOST_BREAKS + 1.0)
        self.weights = (OFFSET + breaks) ** -POWER if length < 3.5 else np.interp(length, LENGTHS, BASES) ** -breaks
        self.random = random_start(seed)
        _start(self)


def walk(cnf: Cnf, values: np.ndarray, run: Run, patience: float | None = None) -> Work[np.ndarray | None]:
    """A model, found from these values on. None once `patience` ticks have passed without fewer false clauses.

    Without such a limit, it claims ever less of the core instead.
    """
    if not np.diff(cnf.starts).all():
        return None
    w, idle = Walk(cnf, values, run.seed), 0
    yield TICKS_PER_LITERAL * cnf.size
    while w.false_count and (patience is None or idle < patience):
        fewest, w.flips = w.fewest_false, 0
        ticks = _walk(w, SLICE_TICKS)
        idle = 0 if w.fewest_false < fewest else idle + ticks
        if patience is None:
            run.progress.share = max(tunables.LEAST_WALKING_SHARE, 1 / (1 + idle / tunables.WALKING_TICKS))
        run.counts["flips"] += w.flips
        yield ticks
    return None if w.false_count else w.value.view(bool)


@kernel
def _note_false(w: Walk, clause: int) -> None:
    w.false[w.false_count], w.place[clause] = clause, w.false_count
    w.false_count += 1


@entry(WALKING_STAGE)
def _start(w: Walk) -> None:
    for clause in range(len(w.place)):
        for index in range(w.starts[clause], w.starts[clause + 1]):
            if w.value[w.literals[index] >> 1] != w.literals[index] & 1:
                w.support[2 * clause] += 1
                w.support[2 * clause + 1] ^= w.literals[index] >> 1
        if w.support[2 * clause] == 0:
            _note_false(w, clause)
        elif w.support[2 * clause] == 1:
            w.breaks[w.support[2 * clause + 1]] += 1
    w.fewest_false = w.false_count


@kernel
def _weight(w: Walk, index: int) -> float:
    return float(w.weights[min(MOST_BREAKS, w.breaks[w.literals[index] >> 1])])


@kernel
def _drawn_literal(w: Walk, clause: int) -> int:
    total, index = 0.0, w.starts[clause]
    for each in range(index, w.starts[clause + 1]):
        total += _weight(w, each)
    w.random = next_random(w.random)
    left = total * w.random / RANDOM_MODULUS - _weight(w, index)
    while left > 0 and index + 1 < w.starts[clause + 1]:
        index += 1
        left -= _weight(w, index)
    return int(w.literals[index])


@kernel
def _make_true(w: Walk, literal: int) -> None:
    variable = literal >> 1
    w.value[variable] ^= 1
    for index in range(w.first[literal], w.first[literal + 1]):
        clause = w.clauses[index]
        if w.support[2 * clause] == 0:
            w.false_count -= 1
            last = w.false[w.false_count]
            w.false[w.place[clause]], w.place[last] = last, w.place[clause]
            w.breaks[variable] += 1
        elif w.support[2 * clause] == 1:
            w.breaks[w.support[2 * clause + 1]] -= 1
        w.support[2 * clause] += 1
        w.support[2 * clause + 1] ^= variable
    for index in range(w.first[literal ^ 1], w.first[(literal ^ 1) + 1]):
        clause = w.clauses[index]
        w.support[2 * clause] -= 1
        w.support[2 * clause + 1] ^= variable
        if w.support[2 * clause] == 0:
            _note_false(w, clause)
            w.breaks[variable] -= 1
        elif w.support[2 * clause] == 1:
            w.breaks[w.support[2 * clause + 1]] += 1


@entry(WALKING_STAGE)
def _walk(w: Walk, most_ticks: int) -> int:
    ticks = 0
    while w.false_count and ticks < most_ticks:
        w.random = next_random(w.random)
        clause = w.false[w.random % w.false_count]
        literal = _drawn_literal(w, clause)
        _make_true(w, literal)
        w.fewest_false = min(w.fewest_false, w.false_count)
        w.flips += 1
        ticks += TICKS_PER_FLIP + w.starts[clause + 1] - w.starts[clause]
        ticks += w.first[(literal | 1) + 1] - w.first[literal & ~1]
    return ticks
