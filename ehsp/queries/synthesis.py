"""Functions for "for all X exists Y: R" that meet R wherever it can be met, and the condition for that.

A certificate serves if the formula is true. The other configurations keep the meaning of X: they simplify with X kept,
and then cover R by countermoves or eliminate Y.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ehsp.base import tunables
from ehsp.base.options import Options
from ehsp.circuit.elimination import Eliminated, eliminate_gates_too, eliminate_inputs
from ehsp.circuit.extraction import extract_circuit
from ehsp.kernels.work import Run, Work, answered, within
from ehsp.logic.aig import FALSE, NO_ALIAS, TRUE, Aig, variable_inputs
from ehsp.logic.circuit import Circuit, trimmed
from ehsp.logic.cnf import FORALL, Cnf
from ehsp.logic.verdict import Verdict, trivial_verdict
from ehsp.portfolio.configurations import (
    CERTIFYING,
    COVERING,
    DECIDING,
    FULL_SYNTHESIS,
    GATE_ELIMINATION,
    INPUT_ELIMINATION,
    LIGHT_RULES,
    LIGHT_SYNTHESIS,
    VALIDATING,
    VALUE_COVERING,
    Way,
)
from ehsp.portfolio.racing import race_ways
from ehsp.portfolio.schedule import decide
from ehsp.preprocess.rules import apply_rules
from ehsp.preprocess.workspace import Workspace
from ehsp.queries.covering import cover_relation
from ehsp.sat.cadical import Cadical
from ehsp.sat.encoding import Encoder

if TYPE_CHECKING:
    from ehsp.logic.netlist import Netlist

Eliminate = Callable[[Aig, int, int, int], Work[Eliminated | None]]
Method = Callable[[Circuit, Run], Work[Verdict | None]]


def synthesize(matrix: "Cnf | Netlist", run: Run) -> Work[tuple[Verdict, int]]:
    """The functions, and a literal of their graph for where they meet the relation: TRUE if everywhere."""
    run.stage, truths = "solving", list[bool]()

    def certified() -> Work[Verdict | None]:
        truths.append((verdict := (yield from decide(matrix, replace(run, certify=True)))).truth)
        return verdict if verdict.truth else None

    light = run.options.with_rules(*LIGHT_RULES)
    ways = {LIGHT_SYNTHESIS: _pointwise(matrix, run, light, _on_circuit), CERTIFYING: certified()}
    if isinstance(matrix, Cnf):
        ways[FULL_SYNTHESIS] = _pointwise(matrix, run, run.options, _on_circuit)
    verdict = answered((yield from race_ways(ways, run, tunables.SYNTHESIS_HEAD_START_TICKS)))
    verdict = yield from _smaller(verdict, matrix, run)
    assert verdict.graph is not None
    if truths == [True]:
        return verdict, TRUE
    if isinstance(matrix, Cnf):
        literals = verdict.moves[matrix.literals >> 1] ^ (matrix.literals & 1)
        met = verdict.graph.all_of(verdict.graph.clause_literals(matrix.starts, literals))
    else:
        met = matrix.built_in(verdict.graph, verdict.moves[: matrix.input_count])
    if truths:
        return verdict, met
    judges = {VALIDATING: _is_valid(verdict.graph, met, run), DECIDING: _truth_of(matrix, run)}
    is_true = yield from race_ways(judges, run, tunables.SYNTHESIS_HEAD_START_TICKS)
    return verdict, TRUE if is_true else met


def _gate_count(verdict: Verdict) -> int:
    assert verdict.graph is not None
    return int(np.count_nonzero(verdict.graph.cone(verdict.moves) > len(verdict.moves)))


def _smaller(verdict: Verdict, matrix: "Cnf | Netlist", run: Run) -> Work[Verdict]:
    if _gate_count(verdict) < tunables.FEWEST_PATCH_GATES or not run.options.small_functions:
        return verdict
    from ehsp.queries.patches import small_functions

    with run.step("shrinking"):
        work = _pointwise(matrix, run, run.options.with_rules(*LIGHT_RULES), small_functions)
        other = yield from within(tunables.PATCH_TICKS, work)
    return min(verdict, other or verdict, key=_gate_count)


def _truth_of(matrix: "Cnf | Netlist", run: Run) -> Work[bool]:
    return (yield from decide(matrix, replace(run, certify=False))).truth


def _is_valid(graph: Aig, literal: int, run: Run) -> Work[bool]:
    # An incremental solver counts its simplifying in its ticks.
    solver = Cadical(run.seed, incremental=True)
    yield from solver.add_clauses(*Encoder(graph).require(literal ^ 1))
    return not (yield from solver.solve())


def _pointwise(matrix: "Cnf | Netlist", run: Run, options: Options, method: Method) -> Work[Verdict | None]:
    if not isinstance(matrix, Cnf):
        graph = Aig(level := matrix.level[: matrix.input_count])
        return (yield from method(trimmed(graph, matrix.built_in(graph, variable_inputs(len(level))), level), run))
    workspace = Workspace(matrix, replace(run, options=options), np.flatnonzero(matrix.level % 2 == FORALL))
    yield from apply_rules(workspace)
    cnf = (simplified := workspace.result()).cnf
    if simplified.truth is not None:
        return simplified.lift(trivial_verdict(True, cnf.level, certify=True))
    circuit = yield from extract_circuit(cnf, run, run.options.gates, np.flatnonzero(cnf.level % 2 == FORALL))
    verdict = yield from method(circuit, run)
    return verdict and simplified.lift(verdict)


def _on_circuit(circuit: Circuit, run: Run) -> Work[Verdict | None]:
    if circuit.graph.level[circuit.output >> 1] % 2 == FORALL:
        return circuit.verdict(True, np.zeros(len(circuit.level), np.int32), circuit.graph)
    ways: dict[Way, Work[Verdict | None]] = {}
    if run.options.block_elimination:
        ways[INPUT_ELIMINATION] = _eliminated(circuit, eliminate_inputs)
        ways[GATE_ELIMINATION] = _eliminated(circuit, eliminate_gates_too)
    ways[COVERING] = cover_relation(circuit, run, determinizes=True)
    ways[VALUE_COVERING] = cover_relation(circuit, run, determinizes=False)
    return (yield from race_ways(ways, run, tunables.SYNTHESIS_HEAD_START_TICKS))


def _eliminated(circuit: Circuit, eliminate: Eliminate) -> Work[Verdict | None]:
    graph, level = circuit.graph.copy(), int(circuit.graph.level[circuit.output >> 1])
    if (yield from eliminate(graph, circuit.output, level, tunables.MOST_ELIMINATION_NODES)) is None:
        return None
    moves = graph.right[1 : len(circuit.level) + 1].copy()
    return circuit.verdict(True, np.where(moves == NO_ALIAS, FALSE, moves), graph)
