"""A circuit as a file states it: nodes in any order, with quantifiers among the gates."""

from array import array
from collections.abc import Iterable

import numpy as np

from ehsp.kernels import I8, I32, State, entry, kernel
from ehsp.kernels.containers import Stack, pop, push
from ehsp.logic import NETLIST_STAGE
from ehsp.logic.netlist import Netlist, with_gate_levels

# The operands of a quantifier, SOME or ALL, are the variables that it binds and then its body.
VARIABLE, AND, OR, XOR, ITE, SOME, ALL = range(7)
UNSEEN, DONE, NO_CYCLE = 0, -1, -1


class Cycle(Exception):
    """Its argument is a gate that reads itself."""


class Wiring(State):
    """Literal 2n is node n, and 2n + 1 its negation."""

    kinds: I8
    begins: I32
    ends: I32
    operands: I32

    def __init__(self) -> None:
        """Empty. `add` its nodes, and then `close` it."""
        self._kinds, self._ends, self._operands = array("b"), array("i", [0]), array("i")

    @staticmethod
    def from_arrays(kinds: I8, begins: I32, ends: I32, operands: I32, output: int) -> "Wiring":
        w: Wiring = Wiring()
        w.kinds, w.begins, w.ends, w.operands, w.output = kinds, begins, ends, operands, output
        return w

    def add(self, kind: int, operands: Iterable[int] = ()) -> int:
        """Returns the node's literal."""
        self._kinds.append(kind)
        self._operands.extend(operands)
        self._ends.append(len(self._operands))
        return 2 * len(self._kinds) - 2

    def close(self, output: int) -> None:
        self.kinds, self.operands, ends = np.asarray(self._kinds), np.asarray(self._operands), np.asarray(self._ends)
        self.begins, self.ends, self.output = ends[:-1], ends[1:], output

    def gates_in_order(self, every: bool = False) -> I32:
        """Those that the output reads, or all, each after its operands. Raises Cycle."""
        roots = np.flatnonzero(self.kinds) if every else np.array([self.output >> 1])
        visited, order = np.zeros(len(self.kinds), np.int32), Stack(len(self.kinds))
        if (gate := _walk(self, roots.astype(np.int32), visited, Stack(len(self.kinds)), order)) != NO_CYCLE:
            raise Cycle(gate)
        return order.contents()

    def netlist(self, variables: I32, level: I32) -> Netlist:
        """For a wiring without quantifiers. These nodes become the inputs, and the output reads no other variable."""
        order, images = self.gates_in_order(), np.zeros(len(self.kinds), np.int32)
        images[variables] = 2 * np.arange(len(variables))
        gates = _Gates(len(order), len(self.operands), len(variables))
        _lower(self, order, images, gates)
        count = gates.ends.top - 1
        lists = gates.is_choice[:count], gates.ends.contents(), gates.operands.contents()
        output = int(images[self.output >> 1]) ^ (self.output & 1)
        return Netlist(with_gate_levels(level, count), *lists, output)


def alternations(players: np.ndarray) -> I32:
    """The levels of variables in prefix order, from their players."""
    return np.cumsum(np.diff(players, prepend=0) & 1, dtype=np.int32)


class _Gates(State):
    is_choice: I8
    ends: Stack
    operands: Stack
    first: int

    def __init__(self, nodes: int, operands: int, first: int) -> None:
        self.is_choice, self.first = np.zeros(nodes + operands, np.int8), first
        self.ends, self.operands = Stack(nodes + operands + 1), Stack(3 * operands)
        self.ends.top = 1


@entry(NETLIST_STAGE)
def _walk(w: Wiring, roots: I32, visited: I32, path: Stack, order: Stack) -> int:
    """While a gate is on the path, `visited` is one more than the operands that it has looked at."""
    for index in range(len(roots)):
        push(path, roots[index])
        while path.top:
            node = path.items[path.top - 1]
            if w.kinds[node] == VARIABLE or visited[node] == DONE:
                pop(path)
            elif w.begins[node] + visited[node] == w.ends[node]:
                visited[node] = DONE
                push(order, pop(path))
            else:
                read = w.operands[w.begins[node] + visited[node]] >> 1
                visited[node] += 1
                if visited[read] > UNSEEN:
                    return int(read)
                push(path, read)
    return NO_CYCLE


@kernel
def _close_gate(gates: _Gates, is_choice: bool) -> int:
    gates.is_choice[gates.ends.top - 1] = is_choice
    push(gates.ends, gates.operands.top)
    return 2 * (gates.first + gates.ends.top - 2)


@entry(NETLIST_STAGE)
def _lower(w: Wiring, order: I32, images: I32, gates: _Gates) -> None:
    for position in range(len(order)):
        node = order[position]
        kind, begin, end = w.kinds[node], w.begins[node], w.ends[node]
        is_parity, negated = kind == XOR and begin < end, int(kind == OR or kind == XOR)
        for index in range(begin, end):
            operand = images[w.operands[index] >> 1] ^ (w.operands[index] & 1)
            if not is_parity:
                push(gates.operands, operand ^ negated)
            elif index == begin:
                images[node] = operand
            else:
                push(gates.operands, images[node])
                push(gates.operands, operand ^ 1)
                push(gates.operands, operand)
                images[node] = _close_gate(gates, True)
        if not is_parity:
            images[node] = _close_gate(gates, kind == ITE) ^ negated
