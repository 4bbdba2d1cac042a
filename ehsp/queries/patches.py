"""Small functions for a relation with few outputs, as for a patch to a design.

Eliminating the outputs one by one shows where each must be true and where false. In between it is free, and a decision
tree over the relation's own gates often uses that freedom far better than the cofactor does.
"""

import numpy as np

from ehsp.base import tunables
from ehsp.circuit.elimination import eliminate_inputs
from ehsp.circuit.trees import function_between
from ehsp.kernels.work import Run, Work
from ehsp.logic.aig import FALSE, NO_ALIAS, TRUE, input_literals
from ehsp.logic.circuit import Circuit
from ehsp.logic.cnf import EXISTS
from ehsp.logic.verdict import Verdict


def small_functions(circuit: Circuit, run: Run) -> Work[Verdict | None]:
    """They meet the relation wherever it can be met. None if the outputs are too many."""
    graph, goal = circuit.graph.copy(), np.array([circuit.output], np.int32)
    level = int(graph.level[circuit.output >> 1])
    if level < 0 or level % 2 != EXISTS or len(circuit.inputs_of(EXISTS)) > tunables.MOST_PATCH_OUTPUTS:
        return None
    nodes = graph.cone(goal)
    features = nodes[graph.level[nodes] < level]
    if (done := (yield from eliminate_inputs(graph, circuit.output, level, tunables.MOST_ELIMINATION_NODES))) is None:
        return None
    graph.right[1 : len(circuit.level) + 1] = NO_ALIAS
    outputs = input_literals(np.arange(len(circuit.level)))
    moves = np.where(circuit.is_input & (circuit.level == level), FALSE, outputs).astype(np.int32)
    for output, conjuncts, _ in reversed(done.steps):
        cofactors = []
        for value in (TRUE, FALSE):
            moves[(output >> 1) - 1] = value
            cofactors.append(graph.all_of(graph.substitute(conjuncts, outputs, moves, floor=level)))
        true, false = cofactors
        on, off = (graph.all_of(np.array(pair, np.int32)) for pair in ([true, false ^ 1], [false, true ^ 1]))
        tree = yield from function_between(graph, on, off, features, run)
        run.counts["learned_functions"] += tree is not None
        moves[(output >> 1) - 1] = true if tree is None else tree
    return circuit.verdict(True, moves, graph)
