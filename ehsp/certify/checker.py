"""Check a strategy against a formula. This imports no engine and no preprocessor, and proves each hint that it uses."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ehsp.base.errors import CertificateError
from ehsp.certify.cuts import possible_literals
from ehsp.certify.fitting import fitted
from ehsp.certify.naming import played_moves, reading_ahead
from ehsp.certify.questions import Question, Search
from ehsp.kernels import I32
from ehsp.kernels.work import Work
from ehsp.logic.aig import INPUT, Aig, variable_inputs
from ehsp.logic.cnf import FORALL, Cnf, winner_of
from ehsp.logic.functions import Functions
from ehsp.logic.instance import Instance

# Up to this many clauses, the SAT solver needs no help with those that plainly hold.
MANY_CLAUSES = 10_000


def check_functions(instance: Instance, functions: Functions, search: Search) -> Work[bool]:
    """Raises CertificateError, with the reason, unless the functions do what they claim."""
    functions = fitted(instance, functions)
    graph, moves, realizable = played_moves(instance, functions)
    level = instance.matrix.level[: instance.visible_count]
    _check_order(instance, graph, moves)
    hints, graph.hints = graph.hints, []
    loser = FORALL if realizable is not None else 1 - winner_of(functions.truth)

    def refuse(question: Question, complaint: Callable[[str], str]) -> Work[None]:
        if (values := (yield from search(replace(question, hints=hints)))) is not None:
            own = np.flatnonzero(level % 2 == loser)
            words = (f"{'' if values[v] else '-'}{label}" for v, label in zip(own, instance.labels(own), strict=True))
            raise CertificateError(complaint(" ".join(words) or "an opponent that has no moves"))

    if realizable is None:
        yield from refuse(
            _matrix_is(not functions.truth, instance, graph, moves), "the strategy loses against {}".format
        )
        return True
    failing = _matrix_is(False, instance, graph, moves).also(realizable)
    yield from refuse(failing, "the functions fail on {}, which they call realizable".format)
    missed = _matrix_is(True, instance, graph, variable_inputs(len(moves))).also(realizable ^ 1)
    yield from refuse(missed, "the relation can be met on {}, which is not called realizable".format)
    return True


def _check_order(instance: Instance, graph: Aig, moves: I32) -> None:
    if len(ahead := np.flatnonzero(graph.level[moves >> 1] > instance.matrix.level[: len(moves)])):
        node = moves[ahead[0]] >> 1
        while graph.left[node] != INPUT:
            left, right = graph.left[node] >> 1, graph.right[node] >> 1
            node = left if graph.level[left] > graph.level[right] else right
        raise reading_ahead(instance, ahead[0], node - 1)


def _matrix_is(value: bool, instance: Instance, graph: Aig, moves: I32) -> Question:
    """Whether some play gives the matrix this value."""
    matrix = instance.matrix
    if not isinstance(matrix, Cnf):
        return Question.of_clause(graph, len(moves), np.array([matrix.built_in(graph, moves) ^ (not value)], np.int32))
    literals = moves[matrix.literals >> 1] ^ (matrix.literals & 1)
    if value:
        return Question(graph, len(moves), matrix.starts, literals, np.zeros(0, np.int32))
    failures = graph.clause_literals(matrix.starts, literals) ^ 1
    if len(failures) > MANY_CLAUSES:
        failures = possible_literals(graph, failures)
    return Question.of_clause(graph, len(moves), failures)
