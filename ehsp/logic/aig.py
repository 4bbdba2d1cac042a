"""A hashed and-inverter graph (AIG).

Literal 2n is node n and 2n + 1 its negation. Node 0 is false, and variable v of a formula is node v + 1. A node's
level is the quantifier level of the innermost variable that it reads.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ehsp.kernels import I32, I64, State, entry, grown, kernel
from ehsp.kernels.containers import Stack, sort_literals
from ehsp.kernels.mode import spare
from ehsp.logic import AIG_STAGE

FALSE, TRUE = 0, 1
INPUT = NO_ALIAS = NO_ROOM = CONSTANT_LEVEL = -1
LAST_EPOCH = 2**31 - 1


class Hint(NamedTuple):
    """Why a strategy's goal always holds, for a checker to prove step by step.

    Each of `conditions` is false wherever the goal is, which is easy to see once that is known of those before it.
    If they are the conditions of rules, `moves` are the winner's variables that the rules set. `free` are variables
    of the winner whose functions do not matter. With the goal FALSE, each condition is false where the matrix holds.
    """

    goal: I32  # one literal
    conditions: I32
    moves: I32
    free: I32


class Aig(State):
    # An input has INPUT on the left, and on the right NO_ALIAS or the literal that stands for it in a substitution.
    left: I32
    right: I32
    level: I32
    fanout: I32
    count: int
    table: I32
    ticks: int
    # A substitution's memory: image[n] is valid if stamp[n] is the epoch.
    image: I32
    stamp: I32
    epoch: int
    path: I32

    def __init__(self, level: I32) -> None:
        self.left, self.right = np.full(1, INPUT, np.int32), np.full(1, NO_ALIAS, np.int32)
        self.level = np.full(1, CONSTANT_LEVEL, np.int32)
        self.fanout, self.image, self.stamp, self.path, self.table = (np.zeros(1, np.int32) for _ in range(5))
        self.count, self.hints = 1, list[Hint]()
        self.add_inputs(level)

    def reserve(self, nodes: int) -> None:
        if self.count + nodes <= len(self.left):
            return
        size = self.count + nodes + self.count // 2 + spare(self.count // 2 + 1024)
        if size >= 2**30:
            raise MemoryError("the circuit outgrew 2**30 nodes")
        for name in ("left", "right", "level", "fanout", "image", "stamp"):
            setattr(self, name, grown(getattr(self, name), size, self.count))
        self.path = np.zeros(size + 1, np.int32)
        self.table = np.zeros(1 << (size + size // 2).bit_length(), np.int32)
        _rehash(self)

    def add_inputs(self, level: I32) -> I32:
        self.reserve(len(level))
        new = slice(self.count, self.count + len(level))
        self.left[new], self.right[new], self.level[new] = INPUT, NO_ALIAS, level
        self.count += len(level)
        return 2 * np.arange(new.start, new.stop, dtype=np.int32)

    @staticmethod
    def from_nodes(left: I32, right: I32, level: I32, hints: Sequence[Hint] = ()) -> "Aig":
        graph = Aig(level[1:])
        graph.hints += hints
        graph.left[: len(left)], graph.right[: len(left)] = left, right
        gates = left != INPUT
        graph.fanout[: len(left)] = np.bincount(np.append(left[gates], right[gates]) >> 1, minlength=len(left))
        _rehash(graph)
        return graph

    def nodes(self) -> tuple[I32, I32, I32]:
        return self.left[: self.count], self.right[: self.count], self.level[: self.count]

    def copy(self) -> "Aig":
        return Aig.from_nodes(*self.nodes(), self.hints)

    def __reduce__(self) -> tuple[object, ...]:
        return Aig.from_nodes, (*self.nodes(), self.hints)

    def substitute(
        self, roots: I32, inputs: I32, images: I32, into: "Aig | None" = None, floor: int = CONSTANT_LEVEL + 1
    ) -> I32:
        """The roots with each of `inputs` replaced by its image. Nodes below level `floor` stay as they are.

        Into another graph, every input that the roots read needs an image or an alias. Hints go along.
        """
        _set_images(self, inputs, images)
        results = self._images_of(roots, into or self, floor)
        if into:
            into.hints += [Hint(*(self._images_of(part, into, floor) for part in hint)) for hint in self.hints]
        return results

    def _images_of(self, roots: I32, target: "Aig", floor: int) -> I32:
        results = np.zeros(len(roots), np.int32)
        while not _substitute_all(self, target, roots, results, floor if target is self else CONSTANT_LEVEL):
            target.reserve(len(target.left) - target.count + 1)
        return results

    def cone(self, roots: I32, floor: int = CONSTANT_LEVEL) -> I32:
        """The nodes that the roots read, children first, looking into none below level `floor`."""
        return np.sort(self.path[: _collect_cone(self, roots, floor)])

    def renumbered(self, nodes: I32) -> tuple[I32, I32]:
        """The children of these nodes, as literals over their positions. `image` holds each node's such literal."""
        self.image[nodes] = np.arange(0, 2 * len(nodes), 2)
        left, right = self.left[nodes], self.right[nodes]
        own_left = np.where(left == INPUT, INPUT, self.image[left >> 1] + (left & 1))
        return own_left, self.image[right >> 1] + (right & 1)

    def spread_maximum(self, numbers: I32, first: int = 0) -> None:
        """Each gate from `first` on gets the greater number of its children."""
        _spread_maximum(self, numbers, first)

    def all_of(self, literals: I32) -> int:
        self.reserve(len(literals))
        return conjoin_range(self, literals.copy(), 0, len(literals))

    def any_of(self, literals: I32) -> int:
        return self.all_of(literals ^ 1) ^ 1

    def clause_literals(self, starts: I64, literals: I32) -> I32:
        """A literal for each clause over this graph's literals."""
        self.reserve(len(literals))
        clauses = np.zeros(len(starts) - 1, np.int32)
        _build_clauses(self, starts, literals ^ 1, clauses)
        return clauses

    def definitions(self) -> tuple[I32, I64]:
        """Literals and ends of plain clauses, over a variable for each node, that make each what it is."""
        gates = np.flatnonzero(self.left[: self.count] != INPUT).astype(np.int32)
        gate, left, right = 2 * gates, self.left[gates], self.right[gates]
        rows = np.stack([gate ^ 1, left, gate ^ 1, right, gate, left ^ 1, right ^ 1], 1)
        return np.append(np.int32(TRUE), rows), np.cumsum(np.append(1, np.tile([2, 2, 3], len(gates))), dtype=np.int64)

    def spent(self) -> int:
        ticks, self.ticks = self.ticks, 0
        return ticks


def input_literals(variables: I32 | I64) -> I32:
    return (2 * variables + 2).astype(np.int32)


def variable_inputs(count: int) -> I32:
    return np.arange(2, 2 * count + 2, 2, dtype=np.int32)


@kernel
def _slot(g: Aig, left: int, right: int) -> int:
    """Where the table holds this gate, or the free slot for it."""
    mask = len(g.table) - 1
    mixed = int(left) * 1_000_000_007 + int(right) * 998_244_353
    slot = (mixed ^ (mixed >> 23)) & mask
    while g.table[slot] and (g.left[g.table[slot]] != left or g.right[g.table[slot]] != right):
        slot = (slot + 1) & mask
    return slot


@entry(AIG_STAGE)
def _rehash(g: Aig) -> None:
    for node in range(g.count):
        if g.left[node] != INPUT:
            g.table[_slot(g, g.left[node], g.right[node])] = node


@entry(AIG_STAGE)
def conjoin(g: Aig, first: int, second: int) -> int:
    """Needs room for one node."""
    left, right = min(first, second), max(first, second)
    # Where the newer literal is a gate that reads the older, the older settles that side of it.
    while g.left[right >> 1] != INPUT and (g.left[right >> 1] ^ left <= 1 or g.right[right >> 1] ^ left <= 1):
        shared = g.left[right >> 1] if g.left[right >> 1] ^ left <= 1 else g.right[right >> 1]
        if shared != left:
            return left if right & 1 else FALSE
        if not right & 1:
            return right
        other = g.left[right >> 1] ^ g.right[right >> 1] ^ shared ^ 1
        left, right = min(left, other), max(left, other)
    if left == FALSE or left == right ^ 1:
        return FALSE
    if left == TRUE or left == right:
        return right
    g.ticks += 3
    slot = _slot(g, left, right)
    if not g.table[slot]:
        node = g.table[slot] = g.count
        g.count += 1
        g.left[node], g.right[node] = left, right
        g.level[node] = max(g.level[left >> 1], g.level[right >> 1])
        g.fanout[left >> 1] += 1
        g.fanout[right >> 1] += 1
    return 2 * int(g.table[slot])


@kernel
def disjoin(g: Aig, first: int, second: int) -> int:
    return conjoin(g, first ^ 1, second ^ 1) ^ 1


@entry(AIG_STAGE)
def if_then_else(g: Aig, condition: int, then: int, otherwise: int) -> int:
    """Needs room for three nodes."""
    if then == otherwise:
        return then
    return disjoin(g, conjoin(g, condition, then), conjoin(g, condition ^ 1, otherwise))


@entry(AIG_STAGE)
def conjoin_range(g: Aig, literals: I32, begin: int, end: int) -> int:
    """A chain that takes outer literals first, so that what each level decides is one node. Sorts the range."""
    sort_literals(literals, begin, end, g.level)
    result, previous = TRUE, TRUE
    for index in range(begin, end):
        if literals[index] == previous ^ 1:
            return FALSE
        if literals[index] != previous:
            result = conjoin(g, result, literals[index])
        previous = literals[index]
    return result


@kernel
def conjoin_top(g: Aig, stack: Stack, begin: int) -> int:
    """Pop the stack down to `begin` and conjoin what was there."""
    end, stack.top = stack.top, begin
    return conjoin_range(g, stack.items, begin, end)


@entry(AIG_STAGE)
def _build_clauses(g: Aig, starts: I64, negated: I32, clauses: I32) -> None:
    for clause in range(len(clauses)):
        clauses[clause] = conjoin_range(g, negated, starts[clause], starts[clause + 1]) ^ 1


@kernel
def start_epoch(g: Aig) -> None:
    """Forget every image. Stamps have 32 bits, to spare the cache, so the count starts again when they are full."""
    if g.epoch >= LAST_EPOCH:
        g.epoch = 0
        for node in range(len(g.stamp)):
            g.stamp[node] = 0
    g.epoch += 1


@entry(AIG_STAGE)
def _set_images(g: Aig, inputs: I32, images: I32) -> None:
    start_epoch(g)
    for index in range(len(inputs)):
        g.image[inputs[index] >> 1], g.stamp[inputs[index] >> 1] = images[index], g.epoch


@entry(AIG_STAGE)
def _collect_cone(g: Aig, roots: I32, floor: int) -> int:
    start_epoch(g)
    count = 0
    for index in range(len(roots)):
        count = _visit(g, roots[index] >> 1, count)
    for index in range(len(g.path)):
        if index == count:
            break
        node = g.path[index]
        if g.left[node] != INPUT and g.level[node] >= floor:
            count = _visit(g, g.left[node] >> 1, _visit(g, g.right[node] >> 1, count))
    g.ticks += 4 * count
    return count


@kernel
def _visit(g: Aig, node: int, count: int) -> int:
    if g.stamp[node] == g.epoch:
        return count
    g.stamp[node], g.path[count] = g.epoch, node
    return count + 1


@kernel
def _image(g: Aig, literal: int, floor: int) -> int:
    """The literal's image, or -1 if it is still to be built."""
    node = literal >> 1
    if g.stamp[node] == g.epoch:
        return int(g.image[node] ^ (literal & 1))
    if g.level[node] < floor or g.right[node] == NO_ALIAS:
        return literal
    return -1


@kernel
def substitute_in(g: Aig, target: Aig, root: int, floor: int) -> int:
    height = 0
    if _image(g, root, floor) < 0:
        g.path[0], height = root >> 1, 1
    while height:
        g.ticks += 1
        node = g.path[height - 1]
        # The newer child is the likelier to be constant, which saves visiting the other.
        right = _image(g, g.right[node], floor)
        left = TRUE if right == FALSE or g.left[node] == INPUT else _image(g, g.left[node], floor)
        if left != FALSE and (right < 0 or left < 0):
            g.path[height] = (g.right[node] if right < 0 else g.left[node]) >> 1
            height += 1
        elif target.count == len(target.left):
            return NO_ROOM
        else:
            g.image[node], g.stamp[node] = FALSE if left == FALSE else conjoin(target, left, right), g.epoch
            height -= 1
    return _image(g, root, floor)


@entry(AIG_STAGE)
def _substitute_all(g: Aig, target: Aig, roots: I32, results: I32, floor: int) -> bool:
    for index in range(len(roots)):
        results[index] = substitute_in(g, target, roots[index], floor)
        if results[index] == NO_ROOM:
            return False
    return True


@entry(AIG_STAGE)
def _spread_maximum(g: Aig, numbers: I32, first: int) -> None:
    for node in range(first, g.count):
        if g.left[node] != INPUT:
            numbers[node] = max(numbers[g.left[node] >> 1], numbers[g.right[node] >> 1])
