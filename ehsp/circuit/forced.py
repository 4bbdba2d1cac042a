"""Units and pure literals on a circuit, for both players alike.

An input that the output reads in one polarity only takes the value that favours its player. So does one whose literal
a player needs, as a conjunct of its goal. Either value is then a move in any strategy.
"""

import numpy as np

from ehsp.circuit import SHAPE_STAGE
from ehsp.kernels import I8, entry
from ehsp.kernels.work import Run, Work
from ehsp.logic.aig import INPUT, Aig, variable_inputs
from ehsp.logic.circuit import Circuit, trimmed
from ehsp.logic.cnf import EXISTS
from ehsp.logic.netlist import Netlist

# What a literal is to the existential player's goal: it helps, it is needed, or it is enough.
HELPS, NEEDED, ENOUGH = 1, 2, 4
SURE_ROUNDS, WORTHWHILE = 4, 0.98


def simplified_circuit(netlist: Netlist, run: Run) -> Work[Circuit]:
    """Hashed, with constants folded and forced inputs fixed. Its variables are the netlist's inputs."""
    level = netlist.level[: netlist.input_count]
    circuit = trimmed(graph := Aig(level), netlist.built_in(graph, variable_inputs(len(level))), level)
    yield graph.spent()
    return (yield from with_forced_values(circuit, run))


def with_forced_values(circuit: Circuit, run: Run) -> Work[Circuit]:
    rounds, before = 0, circuit.gate_count
    while rounds < SURE_ROUNDS or circuit.gate_count < WORTHWHILE * before:
        graph, rounds, before = circuit.graph, rounds + 1, circuit.gate_count
        if (images := _forced(circuit, run)) is None:
            break
        circuit = circuit.with_values(images)
        yield graph.spent()
    return circuit


def _forced(circuit: Circuit, run: Run) -> np.ndarray | None:
    """The circuit's `function` with more values, if there are any."""
    roles = np.zeros(2 * circuit.graph.count, np.int8)
    roles[circuit.output] = HELPS | NEEDED | ENOUGH
    _spread_roles(circuit.graph, roles)
    true, false = roles[2 : 2 * len(circuit.level) + 2].reshape(-1, 2).T
    is_unit, is_pure = ((true | false) > HELPS) & run.options.units, ((true > 0) != (false > 0)) & run.options.pure
    if not (is_unit | is_pure).any():
        return None
    run.counts.update(units=int(is_unit.sum()), pure_literals=int((is_pure & ~is_unit).sum()))
    values = (true > false) == (circuit.level % 2 == EXISTS)
    return np.where(is_unit | is_pure, values, circuit.function).astype(np.int32)


@entry(SHAPE_STAGE)
def _spread_roles(g: Aig, roles: I8) -> None:
    for node in range(g.count - 1, 0, -1):
        for side in range(2 * (g.left[node] != INPUT)):
            child = g.right[node] if side else g.left[node]
            roles[child] |= roles[2 * node] & (HELPS | NEEDED)
            roles[child ^ 1] |= roles[2 * node + 1] & (HELPS | ENOUGH)
