"""The circuit to write for a formula: the user's own, or the one that its clauses define."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ehsp.base.options import Options
from ehsp.kernels import I64
from ehsp.kernels.work import Run
from ehsp.logic.aig import Aig, input_literals, variable_inputs
from ehsp.logic.cnf import Cnf
from ehsp.logic.instance import Instance

if TYPE_CHECKING:
    from ehsp.terms.model import Model


class Written(NamedTuple):
    """A graph over the formula's variables, and those that stay in the prefix."""

    graph: Aig
    output: int
    variables: I64


def circuit_to_write(instance: Instance, recover_gates: bool) -> Written:
    matrix = instance.matrix
    if not isinstance(matrix, Cnf):
        graph = Aig(matrix.level[: matrix.input_count])
        output = matrix.built_in(graph, variable_inputs(matrix.input_count))
        return Written(graph, output, np.arange(matrix.input_count))
    if recover_gates and (recovered := _recovered(matrix)):
        return recovered
    graph = Aig(matrix.level)
    output = graph.all_of(graph.clause_literals(matrix.starts, matrix.literals + 2))
    return Written(graph, output, np.arange(matrix.variable_count))


def model_of(instance: Instance, recover_gates: bool = False) -> "Model":
    """The same circuit as terms of one bit."""
    from ehsp.terms.gates import terms_of_gates
    from ehsp.terms.graph import Op, Term, Terms, variable
    from ehsp.terms.model import Model

    (graph, output, own), terms = circuit_to_write(instance, recover_gates), Terms()
    variables = [variable(str(label), 1) for label in instance.labels(np.arange(instance.visible_count))]
    (root,), level = terms_of_gates(terms, graph, np.array([output], np.int32), variables), instance.matrix.level
    blocks: list[list[Term]] = [[] for _ in range(level.max(initial=0) + 1)]
    for each in own.tolist():
        blocks[level[each]].append(variables[each])
    for place, block in reversed(list(enumerate(blocks))[1:]):
        root = terms.make(Op.FORALL if place % 2 else Op.EXISTS, (*block, root)) if block else root
    return Model(terms, root, blocks[0], dict.fromkeys(variables), instance.header[1])


def _recovered(cnf: Cnf) -> Written | None:
    """The outermost block stays, so that witnesses keep their meaning.

    In a DQBF, so does every existential that may not read all universals. Any definition suits the others.
    """
    from ehsp.circuit.extraction import extract_circuit
    from ehsp.preprocess.workspace import Workspace

    run, graph, stays = Run(Options().with_rules()), Aig(cnf.level), np.ones(cnf.variable_count, bool)
    if (reduced := Workspace(cnf.relaxed(), run).result()).truth is False:
        return None
    inputs_wanted = np.flatnonzero(~cnf.dependencies.reading_all()) if cnf.dependencies else cnf.outer_variables()
    kept = np.flatnonzero(np.isin(reduced.origin, inputs_wanted))
    circuit = run.finish(extract_circuit(reduced.result, run, True, kept))
    stays[reduced.origin] = circuit.is_input
    inputs, roots = variable_inputs(len(reduced.origin)), np.array([circuit.output], np.int32)
    output = int(circuit.graph.substitute(roots, inputs, input_literals(reduced.origin), into=graph)[0])
    return Written(graph, output, np.flatnonzero(stays))
