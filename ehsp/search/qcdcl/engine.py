"""Run QCDCL on clauses or on a circuit, and turn its end into a verdict."""

import contextlib
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ehsp.base.options import Options
from ehsp.kernels import F64, I32
from ehsp.kernels.work import Run, Work
from ehsp.logic.aig import INPUT, Aig, variable_inputs
from ehsp.logic.cnf import Cnf, winner_of
from ehsp.logic.verdict import Verdict, closed_verdict
from ehsp.search.qcdcl.driver import Driver
from ehsp.search.qcdcl.learning import search

if TYPE_CHECKING:
    from ehsp.logic.circuit import Circuit
    from ehsp.search.qcdcl.spool import Spool


def _proof_file() -> "Spool":
    # Its imports take a twentieth of an easy solve.
    from ehsp.search.qcdcl.spool import Spool

    return Spool()


def _learn(cnf: Cnf, run: Run, graph: Aig | None, output: int, meaning: I32, cubes: Cnf | None = None) -> Work[Verdict]:
    """With a graph, the moves are built in it, reading each variable as its `meaning`. `output` is the matrix."""
    driver = Driver(cnf, run, cubes)
    with _proof_file() if graph else contextlib.nullcontext() as proof:
        while not driver.s.decided:
            search(driver.s, (yield from driver.prepare_slice(proof)))
            yield driver.end_slice()
        truth = bool(driver.s.truth)
        if graph is None or proof is None:
            return Verdict(truth, driver.s.witness)
        from ehsp.logic.decisions import leave_hint
        from ehsp.search.qcdcl.replay import strategy_from_proof

        driver.spill(proof)
        moves, conditions = yield from strategy_from_proof(
            proof.contents(), driver.s.proof_count, cnf.level, truth, graph, meaning
        )
        own = meaning[cnf.level % 2 == winner_of(truth)]
        leave_hint(graph, output ^ (not truth), conditions, own[graph.left[own >> 1] == INPUT])
        return Verdict(truth, moves, graph)


def solve_by_qcdcl(cnf: Cnf, run: Run) -> Work[Verdict]:
    graph = Aig(cnf.level) if run.certify else None
    output = graph.all_of(graph.clause_literals(cnf.starts, cnf.literals + 2)) if graph else 0
    verdict = yield from _learn(cnf, run, graph, output, variable_inputs(cnf.variable_count))
    return closed_verdict(verdict.truth, cnf.level, graph, verdict.moves) if graph else verdict


def solve_by_dual_qcdcl(circuit: "Circuit", run: Run) -> Work[Verdict]:
    from ehsp.search.qcdcl.dual import dual_encoding

    dual = dual_encoding(circuit)
    yield circuit.graph.spent() + 20 * len(dual.clauses.literals)
    graph = circuit.graph.copy() if run.certify else None
    verdict = yield from _learn(dual.clauses, run, graph, circuit.output, dual.meaning, dual.cubes)
    moves = np.zeros(len(circuit.level), np.int32)
    moves[circuit.is_input] = verdict.moves[: np.count_nonzero(circuit.is_input)]
    return circuit.verdict(verdict.truth, moves, graph)


def activity_after(cnf: Cnf, run: Run, ticks: int) -> Work[F64]:
    """How much each variable takes part in the leaves of a short search."""
    driver = Driver(cnf, replace(run, options=Options()))
    while not driver.s.decided and driver.ticks < ticks:
        search(driver.s, (yield from driver.prepare_slice()))
        yield driver.end_slice()
    return driver.s.activity.score[: cnf.variable_count]
