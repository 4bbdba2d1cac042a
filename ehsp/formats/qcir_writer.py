"""A formula as a prenex QCIR-G14 circuit, with the gates that its clauses define."""

import itertools
from collections.abc import Iterator

import numpy as np

from ehsp.base.options import Options
from ehsp.circuit.extraction import extract_circuit
from ehsp.kernels.work import Run
from ehsp.logic.cnf import FORALL
from ehsp.logic.graph import INPUT, Graph, input_literals, variable_inputs
from ehsp.logic.instance import Instance
from ehsp.preprocess.workspace import Workspace


def _circuit_of(instance: Instance, recover_gates: bool) -> tuple[Graph, int, np.ndarray]:
    """A graph over the formula's variables, its output, and which variables stay in the prefix.

    The outermost block stays, so that witnesses keep their meaning, and so do a circuit's own variables.
    """
    cnf, run = instance.cnf, Run(Options().only())
    graph, stays = Graph(cnf.depth), np.ones(cnf.variable_count, bool)
    reduced = Workspace(cnf, run).result()
    if reduced.truth is False or not recover_gates:
        return graph, graph.all_of(graph.clause_literals(cnf.starts, cnf.literals + 2)), stays
    kept = np.arange(instance.visible_count) if instance.gate_count else cnf.outer_variables()
    circuit = run.finish(extract_circuit(reduced.cnf, run, True, np.flatnonzero(np.isin(reduced.origin, kept))))
    stays[instance.visible_count :] = False
    stays[reduced.origin] = circuit.is_input
    inputs, roots = variable_inputs(len(reduced.origin)), np.array([circuit.output], np.int32)
    return graph, int(circuit.graph.rebuilt(roots, inputs, input_literals(reduced.origin), into=graph)[0]), stays


def _gates(graph: Graph, output: int) -> dict[int, tuple[str, list[int]]]:
    """The kind and the input literals of each node that the output needs. Nodes with one reader merge into it."""
    left, right, fanout = (column[: graph.count].tolist() for column in (graph.left, graph.right, graph.fanout))

    def is_private(literal: int) -> bool:
        return bool(left[literal >> 1] != INPUT and fanout[literal >> 1] == 1)

    def as_choice(node: int) -> tuple[str, list[int]] | None:
        if not all(literal & 1 and is_private(literal) for literal in (left[node], right[node])):
            return None
        first, second = ((left[literal >> 1], right[literal >> 1]) for literal in (left[node], right[node]))
        for (select, then), (other, otherwise) in itertools.product((first, first[::-1]), (second, second[::-1])):
            if select == other ^ 1:
                return ("xor", [select, then]) if then == otherwise ^ 1 else ("ite", [select, then ^ 1, otherwise ^ 1])
        return None

    def as_conjunction(node: int) -> tuple[str, list[int]]:
        terms, pending = [], [right[node], left[node]]
        while pending:
            term = pending.pop()
            if term & 1 or not is_private(term) or as_choice(term >> 1):
                terms.append(term)
            else:
                pending += right[term >> 1], left[term >> 1]
        return "and", terms

    gates: dict[int, tuple[str, list[int]]] = {0: ("or", [])} if output >> 1 == 0 else {}
    needed = [output >> 1]
    while needed:
        if (node := needed.pop()) not in gates and left[node] != INPUT:
            gates[node] = as_choice(node) or as_conjunction(node)
            needed += [literal >> 1 for literal in gates[node][1]]
    return dict(sorted(gates.items()))


def render(instance: Instance, recover_gates: bool) -> Iterator[bytes]:
    graph, output, stays = _circuit_of(instance, recover_gates)
    variables, gates = np.flatnonzero(stays), _gates(graph, output)
    names = dict(zip((variables + 1).tolist(), map(str, instance.labels(variables)), strict=True))
    taken = set(names.values())
    numbers = map(str, itertools.count(int(instance.numbers[variables].max(initial=0)) + 1))
    names |= dict(zip(gates, (number for number in numbers if number not in taken), strict=False))

    def listed(literals: list[int]) -> str:
        return ", ".join("-" * (literal & 1) + names[literal >> 1] for literal in literals)

    yield b"#QCIR-G14\n"
    in_order = variables[np.argsort(instance.cnf.depth[variables], kind="stable")].tolist()
    for player, block in itertools.groupby(in_order, lambda variable: instance.cnf.depth[variable] % 2):
        yield f"{'forall' if player == FORALL else 'exists'}({listed([2 * v + 2 for v in block])})\n".encode()
    yield f"output({listed([output])})\n".encode()
    for node, (kind, inputs) in gates.items():
        yield f"{names[node]} = {kind}({listed(inputs)})\n".encode()


def header_without_recovery(instance: Instance) -> tuple[int, int]:
    """The counts in an answer to what `render` writes when it recovers no gates."""
    graph, output, _ = _circuit_of(instance, recover_gates=False)
    return instance.cnf.variable_count, len(_gates(graph, output))
