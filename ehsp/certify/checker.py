"""Check a strategy against a formula. This imports no engine and no preprocessor, and writes its own clauses."""

import math

import numpy as np
from pysat.solvers import Cadical300

from ehsp.base.errors import CertificateError
from ehsp.certify.naming import verdict_of
from ehsp.kernels import I32, clock
from ehsp.logic.cnf import winner_of
from ehsp.logic.functions import Functions
from ehsp.logic.graph import INPUT, Graph
from ehsp.logic.instance import Instance

CONFLICTS_PER_CALL = 10_000
ROWS_PER_BATCH = 50_000


def check_functions(instance: Instance, functions: Functions, timeout: float | None = None) -> None:
    """Raises CertificateError, with the reason, unless the functions prove their truth."""
    deadline = math.inf if timeout is None else clock.now() + timeout
    verdict = verdict_of(instance, functions)
    assert verdict.graph is not None
    _check_order(instance, verdict.graph, verdict.moves)
    beating = _beating_play(instance, functions.truth, verdict.graph, verdict.moves, deadline)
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


def _dimacs(literals: I32) -> I32:
    signed: I32 = ((literals >> 1) + 1) * (1 - 2 * (literals & 1))
    return signed


def _beating_play(instance: Instance, truth: bool, graph: Graph, moves: I32, deadline: float) -> list[bool] | None:
    """A value for each variable under which the strategy loses."""
    cnf = instance.cnf
    literals = moves[cnf.literals >> 1] ^ (cnf.literals & 1)
    # Against Skolem functions only a circuit's gate definitions must hold; against Herbrand functions, every clause.
    holding = instance.defining_clauses if truth else cnf.clause_count
    failing = graph.clause_literals(cnf.starts[holding:], literals) ^ 1
    with Cadical300() as solver:
        solver.configure({"factor": 0})
        solver.add_clause([-1])
        flat, starts = _dimacs(literals[: cnf.starts[holding]]).tolist(), cnf.starts.tolist()
        for clause in range(holding):
            solver.add_clause(flat[starts[clause] : starts[clause + 1]])
        if truth:
            solver.add_clause(_dimacs(failing).tolist())
        gates = np.flatnonzero(graph.left[: graph.count] != INPUT).astype(np.int32)
        for first in range(0, len(gates), ROWS_PER_BATCH):
            batch = gates[first : first + ROWS_PER_BATCH]
            for gate, left, right in _dimacs(np.stack([2 * batch, graph.left[batch], graph.right[batch]], 1)).tolist():
                solver.add_clause([-gate, left])
                solver.add_clause([-gate, right])
                solver.add_clause([gate, -left, -right])
        if not _satisfiable(solver, deadline):
            return None
        true = {literal for literal in solver.get_model() if literal > 0}
    return [variable + 2 in true for variable in range(cnf.variable_count)]


def _satisfiable(solver: Cadical300, deadline: float) -> bool:
    """In rounds, and off the main thread, where PySAT would take over Ctrl-C and leave the solver broken by it."""
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1) as thread:
        while True:
            solver.conf_budget(CONFLICTS_PER_CALL)
            if (answer := thread.submit(solver.solve_limited).result()) is not None:
                return bool(answer)
            if clock.now() > deadline:
                raise TimeoutError("the check ran out of time")
