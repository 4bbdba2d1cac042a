"""A DQBF as its engines take it: a circuit whose variables are just the inputs that the output reads.

Gates are extracted as for a QBF. A definition stands only if the variable may read all that it does, where another
existential counts as its dependencies. Putting it in the variable's place then keeps every strategy legal.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ehsp.circuit.extraction import extract_circuit
from ehsp.circuit.scopes import conjuncts_of
from ehsp.circuit.sweeping import simulate, sweep
from ehsp.kernels import I32, I64
from ehsp.kernels.work import Run, Work
from ehsp.logic.aig import FALSE, INPUT, Aig, input_literals, variable_inputs
from ehsp.logic.circuit import Circuit, trimmed
from ehsp.logic.cnf import EXISTS, FORALL, Cnf, Prefixed
from ehsp.logic.dependencies import UNIVERSAL, Dependencies
from ehsp.logic.netlist import Netlist
from ehsp.logic.verdict import Verdict

# After so many tries, only the variables that read every universal may become gates.
MOST_TRIES = 2


class Dqbf(NamedTuple):
    """The prefix may be linear. The graph's levels mean nothing."""

    graph: Aig
    output: int
    dependencies: Dependencies

    @property
    def variable_count(self) -> int:
        return len(self.dependencies.row)

    @property
    def existential_count(self) -> int:
        return self.variable_count - len(self.dependencies.universals)

    @property
    def players(self) -> I32:
        return np.where(self.dependencies.row == UNIVERSAL, FORALL, EXISTS).astype(np.int32)


class Prepared(NamedTuple):
    """The DQBF of a circuit. Its variables are those of the circuit's that `stay`."""

    result: Dqbf
    circuit: Circuit
    stay: I64

    def lift(self, verdict: Verdict, run: Run) -> Verdict:
        """No play refutes a DQBF, so only a verdict of true has moves that mean anything."""
        moves, graph = np.zeros(len(self.circuit.level), np.int32), None
        if not verdict.truth:
            plays = verdict.refutation and verdict.refutation.renamed(lambda own: self.stay[own].tolist())
            return Verdict(False, moves, engine=verdict.engine, refutation=plays)
        played = verdict.moves
        if verdict.graph:
            graph, inputs = self.circuit.graph.copy(), input_literals(self.stay)
            played = verdict.graph.substitute(played, variable_inputs(len(inputs)), inputs, into=graph)
        moves[self.stay] = played
        return replace(self.circuit.verdict(True, moves, graph), engine=verdict.engine)


def constant_dqbf(truth: bool, level: I32) -> Prepared:
    """For a formula over these levels that any play decides."""
    dqbf = Dqbf(Aig(level[:0]), int(truth), Dependencies.of_levels(level[:0]))
    return Prepared(dqbf, trimmed(Aig(level), int(truth), level), np.zeros(0, np.int64))


def conjuncts(graph: Aig, literal: int) -> I32:
    """Of any literal. None of them is itself a conjunction."""
    is_conjunction = not literal & 1 and graph.left[literal >> 1] != INPUT
    return conjuncts_of(graph, literal >> 1) if is_conjunction else np.array([literal], np.int32)


def trimmed_dqbf(graph: Aig, output: int, inputs: I32, dependencies: Dependencies) -> tuple[Dqbf, I64]:
    """`dependencies` is over these input literals. Also returns the places of those that stay."""
    nodes, roots = graph.cone(np.array([output], np.int32)), np.array([output], np.int32)
    is_read = np.zeros(graph.count, bool)
    is_read[nodes] = True
    stay = np.flatnonzero(is_read[inputs >> 1])
    clean = Aig(np.zeros(len(stay), np.int32))
    clean.reserve(len(nodes))
    output = int(graph.substitute(roots, inputs[stay], variable_inputs(len(stay)), into=clean)[0])
    return Dqbf(clean, output, dependencies.among(stay)), stay


def unread_by_nodes(graph: Aig, dependencies: Dependencies) -> I64:
    """For each node, the universals that it does not read, as `Dependencies.unread` has them for the inputs."""
    left, right, _ = graph.nodes()
    words = np.full((dependencies.unread.shape[1], graph.count), -1, np.int64)
    words[:, 1 : len(dependencies.row) + 1] = dependencies.unread.T
    # Without its negations, the circuit passes on what neither child reads.
    left, right = np.where(left == INPUT, INPUT, left & ~1), right & ~1
    for word in words:
        simulate(left, right, word)
    graph.ticks += 2 * words.size
    return words.T


def _dependencies_of(matrix: Prefixed) -> Dependencies:
    return matrix.dependencies or Dependencies.of_levels(matrix.level)


def with_gates(cnf: Cnf, run: Run, is_unreduced: bool = False) -> Work[Circuit]:
    """The circuit's levels only rank the sets by their sizes. Unreduced clauses stay so, by hiding the universals."""
    dependencies = _dependencies_of(cnf)
    # With the smaller sets further out, a gate that could define any of its variables defines the one that sees most.
    size = dependencies.per_variable(dependencies.sizes, of_universal=0)
    rank = np.unique(np.append(dependencies.sizes, 0)).searchsorted(size)
    is_universal = dependencies.row == UNIVERSAL
    level = np.where(is_universal, EXISTS, 2 * rank + 2) if is_unreduced else np.where(is_universal, FORALL, 2 * rank)
    ranked, kept, tries = Cnf(level.astype(np.int32), cnf.starts, cnf.literals), is_universal & is_unreduced, 0
    while True:
        circuit = yield from extract_circuit(ranked, run, run.options.gates, np.flatnonzero(kept))
        unread = unread_by_nodes(circuit.graph, dependencies)[circuit.function >> 1]
        overreaches = (dependencies.unread & ~unread).any(1)
        yield circuit.graph.spent()
        if not overreaches.any():
            return circuit if np.diff(cnf.starts).all() else replace(circuit, output=FALSE)
        run.counts["gates"] -= int(np.count_nonzero(~circuit.is_input))
        tries += 1
        kept |= overreaches if tries < MOST_TRIES else ~dependencies.reading_all() & ~is_universal


def dqbf_of(matrix: Cnf | Netlist, run: Run, is_unreduced: bool = False) -> Work[Prepared]:
    """Clauses must have come out of the preprocessor undecided. If they are unreduced, only a refutation lifts."""
    if isinstance(matrix, Cnf):
        circuit = yield from with_gates(matrix, run, is_unreduced)
    else:
        level, inputs = matrix.level[: matrix.input_count], variable_inputs(matrix.input_count)
        output = matrix.built_in(graph := Aig(level), inputs)
        circuit = Circuit(graph, output, inputs, level, np.ones(len(level), bool), None)
        yield graph.spent()
    count = len(circuit.level)
    graph, outputs, inputs = circuit.graph, np.array([circuit.output], np.int32), variable_inputs(count)
    if run.options.sweeping:
        graph, outputs = yield from sweep(graph, outputs, circuit.level, run)
    dqbf, stay = trimmed_dqbf(graph, int(outputs[0]), inputs, _dependencies_of(matrix).among(np.arange(count)))
    return Prepared(dqbf, circuit, stay)
