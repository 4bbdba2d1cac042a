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
    """Rows of two literals that the condition makes equal, by a negated XOR or by two implications."""
    literals = conjuncts(graph, condition)
    gates = literals[graph.left[literals >> 1] != INPUT] >> 1
    first, second = graph.left[gates], graph.right[gates]
    keys = first.astype(np.int64) << 32 | second
    is_mirrored = np.isin(keys ^ (1 << 32 | 1), keys)
    a, b = first >> 1, second >> 1
    is_xor = (first & second & 1 == 1) & (graph.left[a] != INPUT) & (graph.left[a] == graph.left[b] ^ 1)
    is_xor &= graph.right[a] == graph.right[b] ^ 1
    by_implications = np.column_stack([first, second ^ 1])[is_mirrored]
    pairs: I32 = np.vstack([by_implications, np.column_stack([graph.left[a], graph.right[a]])[is_xor]])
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
    plain, inputs = Features(dqbf), variable_inputs(dqbf.variable_count)
    needs = np.sort(conjuncts(dqbf.graph, dqbf.output))[-MOST_CONJUNCTS:].tolist()
    pairs = np.vstack([_equalities(dqbf.graph, need ^ 1) for need in needs])
    pairs, nodes = np.vstack([pairs, pairs[:, ::-1]]), 2 * np.arange(dqbf.graph.count, dtype=np.int32)
    enriched = dqbf.graph.copy()
    for row in range(len(dqbf.dependencies.sets))[-1 - MOST_TRANSLATED_NODES // len(nodes) :] if len(pairs) else ():
        settled = plain.are_settled(row)
        wires, own = pairs[~settled[pairs[:, 0] >> 1] & settled[pairs[:, 1] >> 1]].T
        if len(wires):
            graph = dqbf.graph.copy()
            images = graph.substitute(nodes, wires & ~1, own ^ (wires & 1))
            useful = images[Features(dqbf._replace(graph=graph)).are_settled(row)[images >> 1]]
            graph.substitute(useful, inputs, inputs, into=enriched)
            yield graph.spent() + 5 * graph.count
        yield dqbf.graph.spent()
    return Features(dqbf._replace(graph=enriched))
