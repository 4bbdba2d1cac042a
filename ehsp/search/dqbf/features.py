"""What a function may test: the gates of the matrix that its variable's dependencies settle.

A black box inside a design reads wires, so encoders give it universals of its own, and excuse the matrix wherever one
differs from its wire. A gate over those wires is then worth a test too, with the universals in the wires' place.
Features only guide the search. Each reads no more than the dependencies, and that is all that soundness asks.
"""

import numpy as np

from ehsp.circuit.dqbf import Dqbf, conjuncts
from ehsp.kernels import I32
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


def _settled(graph: Aig, dqbf: Dqbf, row: int) -> np.ndarray:
    """Whether each node reads only this set's universals and the existentials of smaller sets."""
    dependencies, is_open = dqbf.dependencies, np.zeros(graph.count, np.int32)
    is_open[1 : dqbf.variable_count + 1] = ~dependencies.known_from(dependencies.sets[row]) | (dependencies.row == row)
    graph.spread_maximum(is_open)
    graph.ticks += 2 * graph.count
    settled: np.ndarray = is_open == 0
    return settled


def with_features(dqbf: Dqbf) -> tuple[Dqbf, list[I32]]:
    """The same formula in a graph with more gates, and the literals for each set, the simplest first."""
    graph, sets = dqbf.graph.copy(), range(len(dqbf.dependencies.sets))
    needs = np.sort(conjuncts(graph, dqbf.output))[-MOST_CONJUNCTS:].tolist()
    pairs = np.vstack([_equalities(graph, need ^ 1) for need in needs])
    pairs = np.vstack([pairs, pairs[:, ::-1]])
    nodes, wanted = 2 * np.arange(graph.count, dtype=np.int32), [np.array([dqbf.output], np.int32)]
    for row in sets[-1 - MOST_TRANSLATED_NODES // graph.count :]:
        settled = _settled(dqbf.graph, dqbf, row)
        wires, own = pairs[~settled[pairs[:, 0] >> 1] & settled[pairs[:, 1] >> 1]].T
        if len(wires):
            images = graph.substitute(nodes, wires & ~1, own ^ (wires & 1))
            wanted.append(images[_settled(graph, dqbf, row)[images >> 1]])
    clean, inputs = Aig(np.zeros(dqbf.variable_count, np.int32)), variable_inputs(dqbf.variable_count)
    output = int(graph.substitute(np.concatenate(wanted), inputs, inputs, into=clean)[0])
    clean.ticks += graph.spent()
    features = [2 * np.flatnonzero(_settled(clean, dqbf, row))[1:].astype(np.int32) for row in sets]
    return dqbf._replace(graph=clean, output=output), features
