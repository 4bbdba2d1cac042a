"""The user's circuit, in prenex form. Its inputs are the first variables, and its gates the innermost existentials."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ehsp.kernels import I8, I32, I64, entry, kernel
from ehsp.kernels.containers import Stack, push
from ehsp.logic import NETLIST_STAGE
from ehsp.logic.aig import INPUT, TRUE, Aig, conjoin_range, if_then_else
from ehsp.logic.cnf import Cnf, Prefixed, merged_levels


@dataclass(frozen=True, eq=False, repr=False)
class Netlist(Prefixed):
    """A gate is the conjunction of its operands, or a choice: if the first then the second else the third.

    Each follows the gates that it reads. The matrix is the output, and any `added` clauses over inputs and gates.
    """

    is_choice: I8
    starts: I32
    operands: I32
    output: int
    added: Cnf | None = None

    @property
    def input_count(self) -> int:
        return self.variable_count - len(self.is_choice)

    @property
    def size(self) -> int:
        """The number of literals in its clauses."""
        defining = 3 * len(self.operands) + len(self.is_choice) + 2 * int(np.count_nonzero(self.is_choice))
        return defining + 1 + (self.added.size if self.added else 0)

    @property
    def clause_count(self) -> int:
        return len(self.operands) + len(self.is_choice) + 1 + (self.added.clause_count if self.added else 0)

    @cached_property
    def clauses(self) -> Cnf:
        """Each gate is defined in both directions. Then comes a unit for the output, and the added clauses."""
        if self.added:
            own = replace(self, added=None).clauses
            starts = np.append(own.starts[:-1], own.size + self.added.starts)
            return replace(own, starts=starts, literals=np.append(own.literals, self.added.literals))
        literals, starts = Stack(self.size), np.zeros(self.clause_count + 1, np.int64)
        _write_clauses(self.is_choice, self.starts, self.operands, self.input_count, literals, starts)
        literals.items[-1], starts[-1] = self.output, self.size
        return Cnf(self.level, starts, literals.items, dependencies=self.dependencies)

    def images_in(self, graph: Aig, inputs: I32) -> I32:
        """A literal for each input and gate, with these literals of the graph for the inputs."""
        images = np.append(inputs, np.zeros(len(self.is_choice), np.int32))
        graph.reserve(len(self.operands))
        _build_gates(self.is_choice, self.starts, self.operands.copy(), graph, images)
        return images

    def built_in(self, graph: Aig, inputs: I32) -> int:
        """The matrix, likewise."""
        images = self.images_in(graph, inputs)
        output = int(images[self.output >> 1]) ^ (self.output & 1)
        if not self.added:
            return output
        clauses = graph.clause_literals(self.added.starts, images[self.added.literals >> 1] ^ (self.added.literals & 1))
        return graph.all_of(np.append(clauses, np.int32(output)))

    def with_conjunction(self, operands: I32) -> "Netlist":
        """With one more gate, which is the output."""
        starts = np.append(self.starts, self.starts[-1] + len(operands))
        gates = np.append(self.is_choice, np.int8(0)), starts.astype(np.int32), np.append(self.operands, operands)
        dependencies = self.dependencies and self.dependencies.with_innermost(1)
        return Netlist(with_gate_levels(self.level, 1), *gates, 2 * self.variable_count, dependencies=dependencies)

    def with_more_inputs(self, level: I32) -> "Netlist":
        """`level` is for all inputs, the new ones last. The added clauses are dropped."""
        first_gate, shift = 2 * self.input_count, 2 * (len(level) - self.input_count)
        operands = np.where(self.operands < first_gate, self.operands, self.operands + shift)
        output = self.output + shift * (self.output >= first_gate)
        return Netlist(with_gate_levels(level, len(self.is_choice)), self.is_choice, self.starts, operands, output)


def netlist_of(graph: Aig, output: int, level: I32) -> Netlist:
    """Over the graph's first inputs, with the gates that the output reads. An empty conjunction is the constant."""
    if output <= TRUE:
        no_operands = np.zeros(2, np.int32), np.zeros(0, np.int32)
        return Netlist(with_gate_levels(level, 1), np.zeros(1, np.int8), *no_operands, 2 * len(level) + (output ^ 1))
    nodes = graph.cone(np.array([output], np.int32))
    gates = nodes[graph.left[nodes] != INPUT]
    variable = np.arange(-1, graph.count - 1, dtype=np.int32)
    variable[gates] = len(level) + np.arange(len(gates))
    reads = np.column_stack([graph.left[gates], graph.right[gates]]).ravel()
    starts, operands = np.arange(0, len(reads) + 1, 2, dtype=np.int32), 2 * variable[reads >> 1] + (reads & 1)
    own_output = 2 * int(variable[output >> 1]) + (output & 1)
    return Netlist(with_gate_levels(level, len(gates)), np.zeros(len(gates), np.int8), starts, operands, own_output)


def with_gate_levels(level: I32, gate_count: int) -> I32:
    """Gates are existential, and come after every input."""
    innermost = int(level.max(initial=0))
    level = np.append(level, np.full(gate_count, innermost + innermost % 2)).astype(np.int32)
    return merged_levels(level, np.ones(len(level), bool))


@kernel
def _end_clause(literals: Stack, ends: I64, count: int, last: int) -> int:
    push(literals, last)
    ends[count + 1] = literals.top
    return count + 1


@entry(NETLIST_STAGE)
def _write_clauses(is_choice: I8, starts: I32, operands: I32, first: int, literals: Stack, ends: I64) -> None:
    count = 0
    for gate in range(len(is_choice)):
        own, begin, end = 2 * (first + gate), starts[gate], starts[gate + 1]
        if is_choice[gate]:
            for case in range(4):
                push(literals, own ^ 1 ^ (case >> 1))
                push(literals, operands[begin] ^ 1 ^ (case & 1))
                count = _end_clause(literals, ends, count, operands[begin + 1 + (case & 1)] ^ (case >> 1))
            continue
        for index in range(begin, end):
            push(literals, own ^ 1)
            count = _end_clause(literals, ends, count, operands[index])
        last = own
        for index in range(begin, end):
            push(literals, last)
            last = operands[index] ^ 1
        count = _end_clause(literals, ends, count, last)


@entry(NETLIST_STAGE)
def _build_gates(is_choice: I8, starts: I32, operands: I32, g: Aig, images: I32) -> None:
    for gate in range(len(is_choice)):
        begin, end, own = starts[gate], starts[gate + 1], len(images) - len(is_choice) + gate
        for index in range(begin, end):
            operands[index] = images[operands[index] >> 1] ^ (operands[index] & 1)
        if is_choice[gate]:
            images[own] = if_then_else(g, operands[begin], operands[begin + 1], operands[begin + 2])
        else:
            images[own] = conjoin_range(g, operands, begin, end)
