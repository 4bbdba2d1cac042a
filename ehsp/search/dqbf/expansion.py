"""Expand every universal, and give what is left to the SAT solver (Bubeck and Kleine Büning, 2006).

The matrix must hold under both values of a universal. An existential that reads it gets a copy for the second value,
and the others are shared. Constants fold and equal gates merge, so a succinct problem often comes out as the plain one.
"""

from typing import NamedTuple

import numpy as np

from ehsp.base import tunables
from ehsp.circuit.dqbf import Dqbf, conjuncts, trimmed_dqbf
from ehsp.kernels import I32, I64
from ehsp.kernels.work import GaveUp, Run, Work
from ehsp.logic.aig import FALSE, TRUE, Aig, input_literals, variable_inputs
from ehsp.logic.cnf import distinct
from ehsp.logic.verdict import Verdict
from ehsp.sat.cadical import Cadical
from ehsp.sat.encoding import Encoder
from ehsp.search.dqbf.linear import chosen, refuted

GONE = -1
TICKS_PER_NODE = 22


class Step(NamedTuple):
    """For each variable, what it became where the universal is false and where it is true, or GONE."""

    universal: int  # its literal in the first formula
    if_false: I64
    if_true: I64


def _expanded(dqbf: Dqbf, column: int, literal: int) -> Work[tuple[Dqbf, Step]]:
    graph, dependencies, count = dqbf.graph, dqbf.dependencies, dqbf.variable_count
    universal, inputs = int(dependencies.universals[column]), variable_inputs(count)
    readers = np.flatnonzero(dependencies.per_variable(dependencies.sets[:, column], of_universal=False))
    both = Aig(np.zeros(count + len(readers), np.int32))
    both.reserve(graph.count)
    if_false, if_true = np.arange(count), np.arange(count)
    if_true[readers] = count + np.arange(len(readers))
    # Conjunct by conjunct, so that those which the two halves share come once.
    halves, needs = [], conjuncts(graph, dqbf.output)
    for value, variables in ((FALSE, if_false), (TRUE, if_true)):
        images = input_literals(variables)
        images[universal] = value
        halves.append(graph.substitute(needs, inputs, images, into=both))
        yield TICKS_PER_NODE * graph.count
    origin = np.append(np.arange(count), readers)
    output = both.all_of(distinct(np.concatenate(halves)))
    yield TICKS_PER_NODE * len(needs)
    smaller, stay = trimmed_dqbf(both, output, variable_inputs(len(origin)), dependencies.among(origin))
    place = np.full(len(origin), GONE)
    place[stay] = np.arange(len(stay))
    return smaller, Step(literal, place[if_false], place[if_true])


def _next_column(dqbf: Dqbf) -> int:
    """The universal that most gates read, whose values fold the most."""
    return int(dqbf.graph.fanout[dqbf.dependencies.universals + 1].argmax())


def solve_by_expansion(dqbf: Dqbf, run: Run) -> Work[Verdict]:
    first, steps, literals = dqbf, list[Step](), input_literals(dqbf.dependencies.universals)
    if len(dqbf.dependencies.universals) > tunables.MOST_EXPANDED_UNIVERSALS:
        raise GaveUp("there are too many universals to expand")
    while len(dqbf.dependencies.universals):
        if dqbf.graph.count > tunables.MOST_EXPANDED_NODES:
            raise GaveUp("the expansion grows too large")
        column, universals = _next_column(dqbf), dqbf.dependencies.universals
        dqbf, step = yield from _expanded(dqbf, column, int(literals[column]))
        literals = literals[step.if_false[universals] != GONE]
        steps.append(step)
        run.counts["expanded_variables"] += 1
        yield TICKS_PER_NODE * dqbf.graph.count + 10_000
    if dqbf.output == FALSE:
        return refuted(first, None, run)
    run.progress.share = tunables.EXPANDED_SHARE
    encoder, solver = Encoder(dqbf.graph), Cadical(run.seed, newest=True, lucky=False)
    encoder.declare(variable_inputs(dqbf.variable_count))
    yield from solver.add_clauses(*encoder.require(dqbf.output))
    if not (yield from solver.solve()):
        return refuted(first, None, run)
    return _lifted(first, steps, solver.model(dqbf.variable_count).astype(np.int32), run.certify)


def _lifted(first: Dqbf, steps: list[Step], moves: I32, certify: bool) -> Verdict:
    """Where a copy is gone its value does not matter, so the other serves."""
    graph = Aig(first.players)
    for step in reversed(steps):
        # GONE, as an index, picks the last.
        padded = np.append(moves, np.int32(FALSE))
        if_false = padded[np.where(step.if_false == GONE, step.if_true, step.if_false)]
        if_true = padded[np.where(step.if_true == GONE, step.if_false, step.if_true)]
        moves = chosen(graph, step.universal, if_true, if_false) if certify else if_false
    return Verdict(True, moves, graph if certify else None)
