"""Functions for "for all X exists Y: R" that meet R wherever it can be met, and the condition for that.

A certificate serves if the formula is true. The other configurations keep the meaning of X: they simplify with X kept,
and then cover R by countermoves or eliminate Y.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ehsp.base import tunables
from ehsp.base.options import Options
from ehsp.circuit.elimination import Eliminated, eliminate_every_gate, eliminate_inputs
from ehsp.circuit.extraction import extract_circuit
from ehsp.kernels import I32
from ehsp.kernels.work import Run, Work, answered, within
from ehsp.logic.aig import FALSE, NO_ALIAS, TRUE, Aig, variable_inputs
from ehsp.logic.circuit import Circuit, trimmed
from ehsp.logic.cnf import FORALL, Cnf
from ehsp.logic.verdict import Verdict, trivial_verdict
from ehsp.portfolio.configurations import LIGHT_RULES, VALIDITY, only_scope
from ehsp.portfolio.racing import Job, race_among, without_only
from ehsp.portfolio.schedule import Team, decide
from ehsp.preprocess.rules import apply_rules
from ehsp.preprocess.workspace import Workspace
from ehsp.queries.covering import cover_relation
from ehsp.sat.cadical import Cadical
from ehsp.sat.encoding import Encoder

if TYPE_CHECKING:
    from ehsp.logic.netlist import Netlist

Eliminate = Callable[[Aig, int, int, int], Work[Eliminated | None]]
Method = Callable[[Circuit, Run], Work[Verdict | None]]


def synthesize(matrix: "Cnf | Netlist", run: Run, team: Team | None = None) -> Work[tuple[Verdict, int]]:
    """The functions, and a literal of their graph for where they meet the relation: TRUE if everywhere."""
    run.stage, truths = "solving", list[bool]()

    def certified(own: Run) -> Work[Verdict | None]:
        verdict = yield from decide(matrix, replace(own, certify=True), team)
        truths.append(verdict.truth)
        return verdict if verdict.truth else None

    def decided(own: Run) -> Work[bool]:
        return (yield from decide(matrix, replace(own, certify=False), team)).truth

    # Two races follow each other, and `only` is for the one that has its configuration.
    first, last = (without_only(run), run) if only_scope(run.options) == VALIDITY else (run, without_only(run))
    jobs: dict[str, Job[Verdict]] = {
        "light-synthesis": lambda own: _pointwise(matrix, own, own.options.with_rules(*LIGHT_RULES), _on_circuit),
        "certifying": certified,
    }
    if isinstance(matrix, Cnf):
        jobs["full-synthesis"] = lambda own: _pointwise(matrix, own, own.options, _on_circuit)
    verdict = answered((yield from race_among(jobs, first, tunables.SYNTHESIS_HEAD_START_TICKS)))
    verdict = yield from _smaller(verdict, matrix, run)
    if truths == [True]:
        return verdict, TRUE
    assert verdict.graph is not None
    met = _where_met(matrix, verdict.graph, verdict.moves)
    if truths:
        return verdict, met
    judges: dict[str, Job[bool]] = {"validating": partial(_is_valid, verdict.graph, met), "deciding": decided}
    is_true = yield from race_among(judges, last, tunables.SYNTHESIS_HEAD_START_TICKS)
    return verdict, TRUE if is_true else met


def _where_met(matrix: "Cnf | Netlist", graph: Aig, moves: I32) -> int:
    if not isinstance(matrix, Cnf):
        return matrix.built_in(graph, moves[: matrix.input_count])
    literals = moves[matrix.literals >> 1] ^ (matrix.literals & 1)
    return graph.all_of(graph.clause_literals(matrix.starts, literals))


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
    simplified = workspace.result()
    cnf = simplified.result
    if simplified.truth is not None:
        return simplified.lift(trivial_verdict(True, cnf.level, certify=True), run)
    circuit = yield from extract_circuit(cnf, run, run.options.gates, np.flatnonzero(cnf.level % 2 == FORALL))
    verdict = yield from method(circuit, run)
    return verdict and simplified.lift(verdict, run)


def _on_circuit(circuit: Circuit, run: Run) -> Work[Verdict | None]:
    if circuit.graph.level[circuit.output >> 1] % 2 == FORALL:
        return circuit.verdict(True, np.zeros(len(circuit.level), np.int32), circuit.graph)
    jobs: dict[str, Job[Verdict]] = {}
    if run.options.block_elimination or run.options.only:
        jobs["input-elimination"] = lambda _own: _eliminated(circuit, eliminate_inputs)
        jobs["gate-elimination"] = lambda _own: _eliminated(circuit, eliminate_every_gate)
    jobs["covering"] = partial(cover_relation, circuit, determinizes=True)
    jobs["value-covering"] = partial(cover_relation, circuit, determinizes=False)
    return (yield from race_among(jobs, run, tunables.SYNTHESIS_HEAD_START_TICKS))


def _eliminated(circuit: Circuit, eliminate: Eliminate) -> Work[Verdict | None]:
    graph, level = circuit.graph.copy(), int(circuit.graph.level[circuit.output >> 1])
    if (yield from eliminate(graph, circuit.output, level, tunables.MOST_ELIMINATION_NODES)) is None:
        return None
    moves = graph.right[1 : len(circuit.level) + 1].copy()
    return circuit.verdict(True, np.where(moves == NO_ALIAS, FALSE, moves), graph)
