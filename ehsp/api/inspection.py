"""A formula's structure: its biases, its graphs and its components."""

import operator
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ehsp.api.formula import Claim, Formula, formula_of, instance_of
from ehsp.api.options import rho_of
from ehsp.base.options import Options
from ehsp.heuristics.biases import Biases, biases_of
from ehsp.heuristics.surveys import DAMPING, MOST_SWEEPS
from ehsp.kernels.work import Run
from ehsp.logic.instance import Instance, consistent_moves
from ehsp.logic.words import label_of

if TYPE_CHECKING:
    import networkx

    from ehsp.logic.dependencies import Dependencies


def survey_biases(
    formula: Claim,
    *,
    given: Iterable[int] | Mapping[Any, bool] = (),
    rho: float | str = 1.0,
    damping: float = DAMPING,
    sweeps: int = MOST_SWEEPS,
    seed: int = 0,
) -> Biases:
    """Survey propagation on the clauses, under the `given` literals, or values of bits by their names.

    A `rho` of 0 makes it belief propagation, and "auto" lowers it until there is a bias. Look at `.converged`.
    """
    if not 0 <= damping < 1:
        raise ValueError(f"damping is at least 0 and less than 1, not {damping!r}")
    if operator.index(sweeps) < 1:
        raise ValueError(f"sweeps is at least 1, not {sweeps}")
    instance, run = instance_of(formula), Run(Options(rho=rho_of(rho)), seed)
    value, true = np.zeros(2 * instance.cnf.variable_count, np.int8), _given_literals(instance, given)
    value[true], value[true ^ 1] = 1, -1
    labels = instance.labels(np.arange(instance.visible_count))
    return run.finish(biases_of(instance.cnf, labels, value, damping, sweeps, run))


def _given_literals(instance: Instance, given: Iterable[int] | Mapping[Any, bool]) -> np.ndarray:
    if isinstance(given, Mapping):
        number_of = dict(zip(instance.labels(np.arange(len(instance.numbers))), instance.numbers.tolist(), strict=True))
        for key, value in given.items():
            if label_of(key) not in number_of or value not in (0, 1):
                raise ValueError(f"given takes bits of the formula, each 0 or 1, not {key!r}: {value!r}")
        given = [number_of[label_of(key)] * (1 if value else -1) for key, value in given.items()]
    moves = consistent_moves(given)
    variables = instance.index_of(np.abs(moves))
    if (variables < 0).any():
        raise ValueError(f"{abs(moves[variables < 0][0])} is not a variable of the formula")
    literals: np.ndarray = 2 * variables + (moves < 0)
    return literals


def _attributes(formula: Formula) -> dict[int, dict[str, Any]]:
    attributes = {}
    for position, (kind, block) in enumerate(formula.prefix):
        for variable in block[:1] if kind == "d" else block:
            name = formula.names.get(variable, str(variable))
            attributes[variable] = {"quantifier": kind, "block": position, "name": name}
    return attributes


def implication_graph(formula: Claim) -> "networkx.DiGraph[int]":
    """A node for each literal. A clause (a, b) gives the edges -a to b and -b to a."""
    import networkx

    graph, formula = networkx.DiGraph(), formula_of(instance_of(formula))
    for variable, attributes in _attributes(formula).items():
        graph.add_node(variable, **attributes)
        graph.add_node(-variable, **attributes | {"name": f"-{attributes['name']}"})
    for clause in formula.clauses:
        if len(distinct := sorted(set(clause))) == 2 and distinct[0] != -distinct[1]:
            graph.add_edges_from([(-distinct[0], distinct[1]), (-distinct[1], distinct[0])])
    return graph


def factor_graph(formula: Claim) -> "networkx.Graph[int | str]":
    """Variables by number and clauses as "c0", "c1", ... An edge's `sign` is 1, -1, or 0 for both."""
    import networkx

    graph, formula = networkx.Graph(), formula_of(instance_of(formula))
    graph.add_nodes_from(_attributes(formula).items(), kind="variable")
    for index, clause in enumerate(map(set, formula.clauses)):
        graph.add_node(node := f"c{index}", kind="clause", name=node)
        for variable in sorted(set(map(abs, clause))):
            graph.add_edge(node, variable, sign=(variable in clause) - (-variable in clause))
    return graph


def describe(instance: Instance, top: int, biases: Biases) -> dict[str, Any]:
    from ehsp.circuit.dqbf import with_gates
    from ehsp.circuit.extraction import extract_circuit
    from ehsp.preprocess.components import clause_labels
    from ehsp.preprocess.rules import started

    cnf, dependencies, run = instance.cnf.relaxed(), instance.matrix.dependencies, Run(Options().with_rules("gates"))
    if instance.gate_count:
        gates = instance.header[1]
    else:
        reduced = started(instance.cnf, run)[0].result()
        if reduced.truth is None:
            run.finish(with_gates(reduced.result, run) if dependencies else extract_circuit(reduced.result, run, True))
        gates = run.counts["gates"]
    strongest = np.argsort(-np.abs(biases.positive - biases.negative), kind="stable")[:top]
    columns = (each[strongest].tolist() for each in (biases.variables, biases.levels, biases.positive, biases.negative))
    names = "variable", "block", "positive", "negative"
    sizes = np.bincount(cnf.level[: instance.visible_count]).tolist()
    return {
        "prefix": [("ea"[level % 2], size) for level, size in enumerate(sizes) if size],
        "variables": instance.visible_count,
        "clauses": cnf.clause_count,
        "literals": len(cnf.literals),
        "gates": gates,
        "components": len(np.unique(clause_labels(cnf))),
        "surveys": {name: getattr(biases, name) for name in ("rho", "sweeps", "residual", "converged", "trivial")},
        "biases": [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)],
    } | ({"dependency_sets": _dependency_sets(instance, dependencies)} if dependencies else {})


def _dependency_sets(instance: Instance, dependencies: "Dependencies") -> list[dict[str, int]]:
    rows = dependencies.row[: instance.visible_count]
    members = np.bincount(rows[rows >= 0], minlength=len(dependencies.sets)).tolist()
    pairs = zip(dependencies.sizes.tolist(), members, strict=True)
    return [{"universals": size, "existentials": count} for size, count in pairs if count]
