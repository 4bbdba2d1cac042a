"""What a function may test: the gates of the matrix that its variable's dependencies settle.

A black box inside a design reads wires, so encoders give it universals of its own, and excuse the matrix wherever one
differs from its wire. A gate over those wires is then worth a test too, with the universals in the wires' place.
Features only guide the search. Each reads no more than the dependencies, and that is all that soundness asks.
"""

import numpy as np

from ehsp.circuit.dqbf import Dqbf, conjuncts, unread_by_nodes
from ehsp.kernels import I32
from ehsp.kernels.work import Work
from ehsp.logic.aig import INPUT, Aig, variable_inputs

# Equalities are sought in this many conjuncts of the matrix, the last ones, which tend to be the largest.
MOST_CONJUNCTS = 20
# Gates are translated for no more sets than keep the copies below this many nodes.
MOST_TRANSLATED_NODES = 2_000_000


def _equalities(graph: Aig, condition: int) -> I32:
    """Rows of two literals that the condition makes equal."""
    literals = conjuncts(graph, condition)
    gates = literals[graph.left[literals >> 1] != INPUT] >> 1
    # These conjuncts are all negated gates, so each says "not both".
    first, second = graph.left[gates], graph.right[gates]
    pairs: I32 = np.vstack([_equal_by_implications(first, second), _equal_by_xor(graph, first, second)])
    return pairs


def _equal_by_implications(first: I32, second: I32) -> I32:
    """If two literals are never both true and never both false, each is the other's negation."""
    keys = first.astype(np.int64) << 32 | second
    keys_of_negations = (first ^ 1).astype(np.int64) << 32 | second ^ 1
    pairs: I32 = np.column_stack([first, second ^ 1])[np.isin(keys_of_negations, keys)]
    return pairs


def _equal_by_xor(graph: Aig, first: I32, second: I32) -> I32:
    """If one of "a and b" and "neither a nor b" must hold, a equals b."""
    both, neither = first >> 1, second >> 1
    is_disjunction = (first & second & 1 == 1) & (graph.left[both] != INPUT)
    is_mirrored = (graph.left[both] == graph.left[neither] ^ 1) & (graph.right[both] == graph.right[neither] ^ 1)
    pairs: I32 = np.column_stack([graph.left[both], graph.right[both]])[is_disjunction & is_mirrored]
    return pairs


class Features:
    def __init__(self, dqbf: Dqbf) -> None:
        """The graph may hold gates that the output does not read."""
        self.dqbf, self.unread = dqbf, unread_by_nodes(dqbf.graph, dqbf.dependencies)
        # Of the existentials that each node reads, the last set.
        self.last_row = np.full(dqbf.graph.count, -1, np.int32)
        self.last_row[1 : dqbf.variable_count + 1] = dqbf.dependencies.row
        dqbf.graph.spread_maximum(self.last_row)

    def are_settled(self, row: int) -> np.ndarray:
        """Whether each node reads only this set's universals and the existentials of smaller sets."""
        dependencies = self.dqbf.dependencies
        forbidden = dependencies.unread[np.argmax(dependencies.row == row)]
        self.dqbf.graph.ticks += 2 * self.unread.size + self.dqbf.variable_count
        settled: np.ndarray = ~(forbidden & ~self.unread).any(1) & (self.last_row < row)
        return settled

    def of(self, row: int) -> I32:
        """The literals for a set, the simplest first."""
        return 2 * np.flatnonzero(self.are_settled(row))[1:].astype(np.int32)


def features_of(dqbf: Dqbf) -> Work[Features]:
    """Their formula is the same, in a graph with more gates."""
    plain, enriched = Features(dqbf), dqbf.graph.copy()
    needs = np.sort(conjuncts(dqbf.graph, dqbf.output))[-MOST_CONJUNCTS:]
    # A conjunct can fail only where its wires equal their universals.
    pairs = np.vstack([_equalities(dqbf.graph, need ^ 1) for need in needs.tolist()])
    if not len(pairs):
        return Features(dqbf._replace(graph=enriched))
    pairs = np.vstack([pairs, pairs[:, ::-1]])
    most_sets = 1 + MOST_TRANSLATED_NODES // dqbf.graph.count
    for row in range(len(dqbf.dependencies.sets))[-most_sets:]:
        settled = plain.are_settled(row)
        wires, stand_ins = pairs[~settled[pairs[:, 0] >> 1] & settled[pairs[:, 1] >> 1]].T
        if len(wires):
            yield _add_gates_over(dqbf, row, wires, stand_ins, enriched)
        yield dqbf.graph.spent()
    return Features(dqbf._replace(graph=enriched))


def _add_gates_over(dqbf: Dqbf, row: int, wires: I32, stand_ins: I32, enriched: Aig) -> int:
    """Copy each gate that the set settles once the stand-ins replace the wires. Returns the ticks."""
    graph, inputs = dqbf.graph.copy(), variable_inputs(dqbf.variable_count)
    every_node = 2 * np.arange(graph.count, dtype=np.int32)
    images = graph.substitute(every_node, wires & ~1, stand_ins ^ (wires & 1))
    settled = Features(dqbf._replace(graph=graph)).are_settled(row)
    graph.substitute(images[settled[images >> 1]], inputs, inputs, into=enriched)
    return graph.spent() + 5 * graph.count
