"""A check for any SAT solver to finish: plain clauses that have a model exactly if the strategy can be beaten.

They are the Tseitin encoding of the certificate's gates as they stand, and the formula's own clauses. Nothing is hashed
or simplified, no hint is read and no solver is called, so that a user need trust little besides this file.

A model is a play in which the matrix has the value that refutes the certificate. For Skolem functions that is false,
and for Herbrand functions true. For a synthesis it is false where the functions claim to meet the relation, and true,
under any outputs, where they claim that nothing does.
"""

import numpy as np

from ehsp.certify.fitting import fitted
from ehsp.certify.naming import named_variables, reading_ahead
from ehsp.certify.questions import Question
from ehsp.kernels import I64
from ehsp.logic.aig import FALSE, INPUT, TRUE
from ehsp.logic.cnf import Cnf, starts_of
from ehsp.logic.functions import Functions
from ehsp.logic.instance import Instance


class _Clauses:
    def __init__(self, variable_count: int) -> None:
        self.variable_count, self.literals, self.sizes = variable_count, list[I64](), list[I64]()

    def new_literals(self, count: int) -> I64:
        self.variable_count += count
        return 2 * np.arange(self.variable_count - count, self.variable_count)

    def add(self, literals: np.ndarray, sizes: np.ndarray) -> None:
        self.literals.append(literals)
        self.sizes.append(sizes)

    def add_rows(self, *columns: np.ndarray | int) -> None:
        """A clause for each row."""
        rows = np.column_stack(np.broadcast_arrays(*columns))
        self.add(rows.ravel(), np.full(len(rows), len(columns)))

    def cnf(self) -> Cnf:
        starts, literals = starts_of(np.concatenate(self.sizes)), np.concatenate(self.literals).astype(np.int32)
        return Cnf(np.zeros(self.variable_count, np.int32), starts, literals)


def losing_plays(instance: Instance, functions: Functions) -> Cnf:
    """Its first variables are the formula's. Raises CertificateError if a function is missing or reads ahead."""
    functions = fitted(instance, functions)
    read, played = named_variables(instance, functions)
    _check_order(instance, functions, read, played)
    clauses = _Clauses(instance.matrix.variable_count)
    nodes = _define_gates(clauses, functions, read)
    if functions.realizable is None:
        follows, matrix_holds = TRUE, FALSE if functions.truth else TRUE
    else:
        follows, matrix_holds = functions.realizable, functions.realizable ^ 1
    unless = nodes[follows ^ 1]
    clauses.add_rows(unless, 2 * played + 1, nodes[functions.outputs])
    clauses.add_rows(unless, 2 * played, nodes[functions.outputs ^ 1])

    # A circuit's first clauses define its gates, and the others are its matrix.
    whole, first = instance.cnf, instance.defining_clauses
    clauses.add(whole.literals[: whole.starts[first]], np.diff(whole.starts[: first + 1]))
    matrix = Cnf(whole.level, whole.starts[first:] - whole.starts[first], whole.literals[whole.starts[first] :])
    if matrix_holds != FALSE:
        _require_all(clauses, matrix, unless=nodes[matrix_holds ^ 1])
    if matrix_holds != TRUE:
        _require_one_false(clauses, matrix, unless=nodes[matrix_holds])
    return clauses.cnf()


def _check_order(instance: Instance, functions: Functions, read: I64, played: I64) -> None:
    """By the gates as they stand: one that reads a later variable to no effect is refused too."""
    level = instance.matrix.level
    by_level = np.argsort(level[read], kind="stable")
    # For each node, how many inputs there are up to the innermost one that it reads.
    reach = np.zeros(functions.graph.count, np.int32)
    reach[1 + by_level] = np.arange(1, len(read) + 1)
    functions.graph.spread_maximum(reach)
    allowed = level[read[by_level]].searchsorted(level[played])
    reached = reach[functions.outputs >> 1]
    if len(ahead := np.flatnonzero(reached > allowed)):
        raise reading_ahead(instance, played[ahead[0]], read[by_level[reached[ahead[0]] - 1]])


def _define_gates(clauses: _Clauses, functions: Functions, read: I64) -> I64:
    """Returns our literal for each literal of the certificate."""
    left, right, _ = functions.graph.nodes()
    is_gate = left != INPUT
    false, gates = clauses.new_literals(1), clauses.new_literals(int(is_gate.sum()))
    positive = np.concatenate([false, 2 * read, gates])
    nodes = np.column_stack([positive, positive + 1]).ravel()
    first, second = nodes[left[is_gate]], nodes[right[is_gate]]
    clauses.add_rows(false ^ 1)
    clauses.add_rows(gates ^ 1, first)
    clauses.add_rows(gates ^ 1, second)
    clauses.add_rows(gates, first ^ 1, second ^ 1)
    return nodes


def _require_all(clauses: _Clauses, matrix: Cnf, unless: int) -> None:
    clauses.add(np.insert(matrix.literals, matrix.starts[1:], unless), np.diff(matrix.starts) + 1)


def _require_one_false(clauses: _Clauses, matrix: Cnf, unless: int) -> None:
    is_false = clauses.new_literals(matrix.clause_count)
    clauses.add_rows(is_false[matrix.clause_of_literal()] ^ 1, matrix.literals ^ 1)
    clauses.add(np.append(is_false, unless), np.array([len(is_false) + 1]))


def as_clauses(question: Question) -> Cnf:
    """With a variable for each node of its graph."""
    defining, ends = question.graph.definitions()
    starts = np.concatenate([question.starts, question.starts[-1] + ends])
    return Cnf(np.zeros(question.graph.count, np.int32), starts, np.append(question.literals, defining))


def either(parts: list[Cnf]) -> Cnf:
    """It has a model if one of them has. The first keeps its variables."""
    if len(parts) == 1:
        return parts[0]
    clauses = _Clauses(0)
    shifts = [clauses.new_literals(part.variable_count)[0] for part in parts]
    chosen = clauses.new_literals(len(parts))
    for part, shift, selector in zip(parts, shifts, chosen, strict=True):
        _require_all(clauses, Cnf(part.level, part.starts, part.literals + shift), unless=selector ^ 1)
    clauses.add(chosen, np.array([len(chosen)]))
    return clauses.cnf()
