"""A formula as the engines on circuits take it."""

from dataclasses import dataclass, replace

import numpy as np

from ehsp.kernels import I32
from ehsp.logic.aig import FALSE, INPUT, TRUE, Aig, Hint, input_literals, variable_inputs
from ehsp.logic.cnf import Cnf, merged_levels, winner_of
from ehsp.logic.verdict import Verdict, closed_verdict

FEWEST_LINKED_GATES = 2000


@dataclass(frozen=True, eq=False, repr=False)
class Circuit:
    """`function` gives each variable's literal: its own input, or a definition or value. `level` holds for inputs."""

    graph: Aig
    output: int
    function: I32
    level: I32
    is_input: np.ndarray
    cnf: Cnf | None  # that it was recovered from

    @property
    def size(self) -> int:
        """About as many literals as its clauses have."""
        return self.cnf.size if self.cnf else 5 * self.gate_count

    @property
    def block_count(self) -> int:
        return int(np.count_nonzero(np.bincount(self.level[self.is_input])))

    @property
    def gate_count(self) -> int:
        return self.graph.count - len(self.level) - 1

    @property
    def eliminated_blocks(self) -> int:
        return 0

    def inputs_of(self, player: int) -> I32:
        inputs: I32 = self.function[self.is_input & (self.level % 2 == player)]
        return inputs

    def blocks(self) -> list[I32]:
        """The input literals at each level."""
        inputs, level = self.function[self.is_input], self.level[self.is_input]
        return np.split(inputs[np.argsort(level, kind="stable")], np.cumsum(np.bincount(level))[:-1])

    def with_values(self, images: I32) -> "Circuit":
        """`images` holds a constant or its own input for each variable."""
        inputs = variable_inputs(len(self.level))
        output = int(self.graph.substitute(np.array([self.output], np.int32), inputs, images)[0])
        rest = trimmed(self.graph, output, self.level)
        return replace(rest, function=np.where(images == inputs, rest.function, images))

    def plain_verdict(self, certify: bool) -> Verdict:
        """For a constant output, which any moves of the inputs meet."""
        return self.verdict(self.output == TRUE, np.zeros_like(self.function), self.graph if certify else None)

    def verdict(self, truth: bool, moves: I32, graph: Aig | None) -> Verdict:
        """Complete the inputs' moves with the definitions. `graph` is a grown copy of the circuit's."""
        if graph is None:
            return Verdict(truth, self.graph.substitute(self.function, variable_inputs(len(moves)), moves))
        wins = self.level % 2 == winner_of(truth)
        if self.cnf and not truth and graph.hints and self.gate_count >= FEWEST_LINKED_GATES:
            graph.hints.append(self._clause_links(graph))
        return closed_verdict(truth, self.level, graph, np.where(self.is_input & wins, moves, self.function))

    def _clause_links(self, graph: Aig) -> Hint:
        """To a checker the gates are variables. Where one has a value that the output needs, so has its gate."""
        is_needed, is_conjunct = np.zeros((2, 2 * self.graph.count), bool)
        is_needed[self.output] = is_conjunct[self.output] = True
        left, right, _ = (each.tolist() for each in self.graph.nodes())
        for node in range(self.graph.count - 1, len(self.level), -1):
            for sign in np.flatnonzero(is_needed[2 * node : 2 * node + 2]).tolist():
                is_needed[left[node] ^ sign] = is_needed[right[node] ^ sign] = True
            if is_conjunct[2 * node]:
                is_conjunct[2 * node], is_conjunct[left[node]], is_conjunct[right[node]] = False, True, True
        gates = np.flatnonzero(~self.is_input)
        gates = gates[np.argsort(self.function[gates], kind="stable")]
        pairs = np.column_stack([input_literals(gates) ^ 1, self.function[gates]])
        pairs = np.hstack([pairs, pairs ^ 1]).reshape(-1, 2)
        literals = pairs[is_needed[pairs[:, 1]]].ravel()
        implications = graph.clause_literals(np.arange(0, len(literals) + 1, 2), literals)
        lemmas = np.append(implications, np.flatnonzero(is_conjunct)).astype(np.int32)
        return Hint(np.array([FALSE], np.int32), lemmas ^ 1, lemmas[:0], lemmas[:0])


def trimmed(graph: Aig, output: int, level: I32) -> Circuit:
    """With only the gates, inputs and blocks that the output reads."""
    inputs, roots = variable_inputs(len(level)), np.array([output], np.int32)
    nodes, is_input = graph.cone(roots), np.zeros(len(inputs), bool)
    is_input[nodes[(graph.left[nodes] == INPUT) & (nodes > 0)] - 1] = True
    level = np.where(is_input, merged_levels(level, is_input), level).astype(np.int32)
    clean = Aig(level)
    clean.reserve(len(nodes))
    output = int(graph.substitute(roots, inputs[is_input], inputs[is_input], into=clean)[0])
    return Circuit(clean, output, np.where(is_input, inputs, 0), level, is_input, None)
