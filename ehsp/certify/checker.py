"""Check a strategy against a formula. This imports no engine and no preprocessor, and writes its own clauses."""

import numpy as np

from ehsp.base.errors import CertificateError
from ehsp.certify.naming import verdict_of
from ehsp.kernels import I32
from ehsp.kernels.work import Run
from ehsp.logic.cnf import winner_of
from ehsp.logic.functions import Functions
from ehsp.logic.graph import INPUT, Graph
from ehsp.logic.instance import Instance
from ehsp.sat.cadical import Cadical, dimacs


def check_functions(instance: Instance, functions: Functions, run: Run) -> None:
    """Raises CertificateError, with the reason, unless the functions prove their truth; or Stopped at a limit."""
    verdict = verdict_of(instance, functions)
    assert verdict.graph is not None
    _check_order(instance, verdict.graph, verdict.moves)
    beating = _beating_play(instance, functions.truth, verdict.graph, verdict.moves, run)
    if beating is not None:
        losing = np.flatnonzero(instance.cnf.depth[: instance.visible_count] % 2 != winner_of(functions.truth))
        moves = [
            f"{'' if beating[v] else '-'}{label}" for v, label in zip(losing, instance.labels(losing), strict=True)
        ]
        raise CertificateError(f"the strategy loses against {' '.join(moves) or 'an opponent that has no moves'}")


def _check_order(instance: Instance, graph: Graph, moves: I32) -> None:
    for variable in np.flatnonzero(graph.level[moves >> 1] > instance.cnf.depth)[:1]:
        node = moves[variable] >> 1
        while graph.left[node] != INPUT:
            left, right = graph.left[node] >> 1, graph.right[node] >> 1
            node = left if graph.level[left] > graph.level[right] else right
        reader, read = instance.labels(np.array([variable, node - 1]))
        raise CertificateError(f"the function of variable {reader} reads variable {read}, which is bound after it")


def _beating_play(instance: Instance, truth: bool, graph: Graph, moves: I32, run: Run) -> np.ndarray | None:
    """A value for each variable under which the strategy loses."""
    cnf, solver = instance.cnf, Cadical(release=300)
    literals = moves[cnf.literals >> 1] ^ (cnf.literals & 1)
    # Against Skolem functions only a circuit's gate definitions must hold; against Herbrand functions, every clause.
    holding = instance.defining_clauses if truth else cnf.clause_count
    failing = graph.clause_literals(cnf.starts[holding:], literals) ^ 1
    solver.add_clause([-1])
    run.finish(solver.add_clauses(dimacs(literals), cnf.starts[1 : holding + 1]))
    if truth:
        solver.add_clause(dimacs(failing).tolist())
    gates = np.flatnonzero(graph.left[: graph.count] != INPUT).astype(np.int32)
    gate, left, right = 2 * gates, graph.left[gates], graph.right[gates]
    definitions = np.stack([gate ^ 1, left, gate ^ 1, right, gate, left ^ 1, right ^ 1], 1).ravel()
    run.finish(solver.add_clauses(dimacs(definitions), np.cumsum(np.tile([2, 2, 3], len(gates)))))
    return solver.model(cnf.variable_count + 1)[1:] if run.finish(solver.solve()) else None
