"""Simplify a circuit: merge equal gates, and eliminate inner blocks while it stays small."""

from dataclasses import dataclass

import numpy as np

from ehsp.base import tunables
from ehsp.circuit.elimination import Eliminated, eliminate_gates_too, eliminate_inputs, eliminate_narrowly
from ehsp.circuit.sweeping import sweep
from ehsp.kernels import I32
from ehsp.kernels.work import Run, Work, within
from ehsp.logic.aig import FALSE, NO_ALIAS, Aig, Hint, variable_inputs
from ehsp.logic.circuit import Circuit, trimmed
from ehsp.logic.cnf import winner_of
from ehsp.logic.decisions import FEWEST_HINTED_NODES
from ehsp.logic.verdict import Verdict

SMALL_GATES, GROWTH, LEAP = 100_000, 1.2, 4
FEW_INPUTS, FEW_BLOCKS, MOST_CLOSED_INPUTS = 8, 3, 64
# Most gates that elimination builds are dead by its end.
WORKING_ROOM, SPARE_GATES = 4, 20_000
TICKS_PER_COPY = 10
# A block is thin if at most this many gates read it.
THIN_GATES = 100


@dataclass(frozen=True, eq=False)
class Reduced(Circuit):
    """`history` is a grown copy of the source's graph, in which eliminated inputs have their strategies as aliases."""

    source: Circuit
    history: Aig
    eliminated: Eliminated | None  # None after sweeping

    @property
    def eliminated_blocks(self) -> int:
        return self.source.eliminated_blocks + self.source.block_count - self.block_count

    def verdict(self, truth: bool, moves: I32, graph: Aig | None) -> Verdict:
        if graph is None:
            return self.source.verdict(truth, np.where(self.is_input, moves, FALSE), None)
        history, inputs = self.history.copy(), variable_inputs(len(moves))
        settled = history.right[1 : len(moves) + 1].copy()
        history.right[1 : len(moves) + 1] = NO_ALIAS
        played = np.where(self.is_input & (self.level % 2 == winner_of(truth)), moves, FALSE)
        played = graph.substitute(played, inputs, inputs, into=history)
        if history.count >= FEWEST_HINTED_NODES:
            history.hints += self._links(winner_of(truth), history)
        return self.source.verdict(truth, np.where(settled == NO_ALIAS, played, settled), history)

    def _links(self, winner: int, history: Aig) -> list[Hint]:
        """Why the winner meets its goal in the source if it does here."""
        inputs, free = variable_inputs(len(self.level)), self.inputs_of(winner)
        lemmas = self.graph.substitute(
            np.array([self.output ^ winner], np.int32), inputs, inputs, into=history
        ).tolist()
        cases: list[Hint] = []
        if self.eliminated:
            is_own = history.level[self.source.output >> 1] % 2 == winner
            cases, steps = self.eliminated.proof(history, is_own, free)
            lemmas += steps
        goal = np.array([self.source.output ^ winner], np.int32)
        return [*cases, Hint(goal, np.array(lemmas, np.int32) ^ 1, free[:0], free)]


def _reduced(source: Circuit, graph: Aig, output: int, history: Aig, done: Eliminated | None = None) -> Reduced:
    own = trimmed(graph, output, source.level)
    return Reduced(own.graph, own.output, own.function, own.level, own.is_input, source.cnf, source, history, done)


def swept(circuit: Circuit, run: Run, thorough: bool = False) -> Work[Circuit]:
    if not run.options.sweeping:
        return circuit
    graph, outputs = yield from sweep(circuit.graph, np.array([circuit.output], np.int32), circuit.level, run, thorough)
    return _reduced(circuit, graph, int(outputs[0]), circuit.graph)


def _most_gates(circuit: Circuit, first: Circuit, inputs: int, outer_blocks: int) -> int:
    """A larger circuit slows every later move, so growth must buy a whole class of formula or a few costly moves."""
    has_grown = circuit.gate_count > LEAP * first.gate_count
    if outer_blocks < FEW_BLOCKS or (inputs <= FEW_INPUTS and not has_grown):
        return max(SMALL_GATES, int(GROWTH * circuit.gate_count))
    return int((LEAP if circuit is first else GROWTH) * circuit.gate_count)


def _without_innermost_block(circuit: Circuit, first: Circuit, run: Run) -> Work[Circuit | None]:
    """The outermost block stays, because its moves are the witness."""
    level, levels = int(circuit.graph.level[circuit.output >> 1]), circuit.level[circuit.is_input]
    if level <= levels.min(initial=level):
        return None
    inputs = int(np.count_nonzero(levels == level))
    most_gates = _most_gates(circuit, first, inputs, level - int(levels.min()))
    methods = []
    if inputs <= MOST_CLOSED_INPUTS:
        methods.append(eliminate_inputs)
    if FEW_INPUTS < inputs <= MOST_CLOSED_INPUTS:
        methods.append(eliminate_narrowly)
    for eliminate in [*methods, eliminate_gates_too]:
        graph = circuit.graph.copy()
        work = eliminate(graph, circuit.output ^ (level & 1), level, WORKING_ROOM * most_gates + SPARE_GATES)
        if done := (yield from within(tunables.ELIMINATION_TICKS, work)):
            smaller = _reduced(circuit, graph, done.goal ^ (level & 1), graph, done)
            yield graph.spent() + TICKS_PER_COPY * graph.count
            if smaller.gate_count <= most_gates:
                run.counts["eliminated_blocks"] += 1
                return smaller
    return None


def without_thin_block(circuit: Circuit, run: Run) -> Work[Circuit]:
    """Without its innermost block, if that is thin and most of the circuit goes with it. This takes linear time.

    So it is with "there is a z that equals f", however large f is.
    """
    level, levels = int(circuit.graph.level[circuit.output >> 1]), circuit.level[circuit.is_input]
    inputs = np.count_nonzero(levels == level)
    gates = np.count_nonzero(circuit.graph.nodes()[2][len(circuit.level) + 1 :] == level)
    if level <= levels.min(initial=level) or inputs > FEW_INPUTS or gates > THIN_GATES:
        return circuit
    graph = circuit.graph.copy()
    done = yield from eliminate_inputs(graph, circuit.output ^ (level & 1), level, SPARE_GATES)
    if done is None:
        return circuit
    smaller = _reduced(circuit, graph, done.goal ^ (level & 1), graph, done)
    yield graph.spent() + TICKS_PER_COPY * graph.count
    if 2 * smaller.gate_count > circuit.gate_count:
        return circuit
    run.counts["eliminated_blocks"] += 1
    return smaller


def without_inner_blocks(circuit: Circuit, run: Run) -> Work[Circuit]:
    first = circuit
    while run.options.block_elimination and (smaller := (yield from _without_innermost_block(circuit, first, run))):
        # A checker would have to find the merged gates again, among all the copies.
        sweeps = smaller.gate_count > GROWTH * circuit.gate_count and not run.certify
        circuit = (yield from swept(smaller, run)) if sweeps else smaller
    return circuit
