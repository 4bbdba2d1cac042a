"""Turn one winning move into a countermove that wins against many earlier moves.

This is determinization, after Rabe and Seshia's "Incremental Determinization", but for one move at a time. The move
makes some constraints true. Its variables are put in order, those deepest in the circuit first. Where the constraints
that a variable completes leave it no choice, it gets the function that they force, and else it keeps its value. This
recovers equalities with earlier blocks, inverse adders, and definitions that hold only under a condition.

Any functions of earlier blocks make a sound refinement. These give the move itself on the play that found it, so the
loop advances.
"""

import numpy as np

from ehsp.kernels import I8, I32, State, entry, kernel
from ehsp.kernels.work import Start
from ehsp.logic.aig import INPUT, TRUE, Aig, conjoin, start_epoch
from ehsp.search.cegar import DETERMINIZATION_STAGE
from ehsp.search.cegar.play import Play, evaluate

EARLIER = -2  # in place of a left child: a node that earlier blocks decide
NONE, MANY = -1, -2
# A node's roles. It is needed NOW by a constraint of its own rank, and LATER by one of a higher rank.
KEPT, NOW, LATER = 1, 2, 4
TICKS_PER_NODE, TICKS_PER_CONE_NODE = 8, 30


class Cone(State):
    """What a literal reads at one level, numbered from 0 with children first."""

    nodes: I32
    left: I32
    right: I32
    depth: I32  # the most negations on a path from the root
    sole: I32  # the one input that the node reads, NONE or MANY
    rank: I32  # of the last input that it reads
    by_rank: I32
    value: I8
    role: I8
    image: I32

    def __init__(self, graph: Aig, root: int, level: int, start: Start) -> None:
        self.root, self.nodes = root, graph.cone(np.array([root], np.int32), level)
        left, self.right = graph.renumbered(self.nodes)
        self.left, count = np.where(graph.level[self.nodes] < level, EARLIER, left), len(self.nodes)
        self.depth, self.sole, self.rank, self.image = (np.zeros(count, np.int32) for _ in range(4))
        self.value, self.role = np.zeros(count, np.int8), np.zeros(count, np.int8)
        _measure_depths(self)
        self.inputs = np.flatnonzero(self.left == INPUT)
        inputs = self.inputs[:: -1 if start.reverses_inputs else 1]
        self.rank[inputs[np.argsort(-self.depth[inputs], kind="stable")]] = np.arange(1, len(inputs) + 1)
        _spread_ranks(self)
        self.by_rank = np.argsort(self.rank, kind="stable").astype(np.int32)
        graph.ticks += TICKS_PER_CONE_NODE * count + 10_000

    def countermove(self, play: Play, inputs: I32) -> I32:
        """A function for each of the level's inputs."""
        graph = play.graph
        play.fit()
        _find_constraints(self, play)
        graph.reserve(3 * len(self.nodes))
        _build(self, graph)
        graph.ticks += TICKS_PER_NODE * len(self.nodes)
        graph.image[inputs >> 1] = play.values(inputs)
        graph.image[self.nodes[self.inputs]] = self.image[self.inputs]
        moves: I32 = graph.image[inputs >> 1]
        return moves


@entry(DETERMINIZATION_STAGE)
def _measure_depths(c: Cone) -> None:
    for node in range(len(c.nodes) - 1, -1, -1):
        for side in range(2 * (c.left[node] >= 0)):
            child = c.right[node] if side else c.left[node]
            c.depth[child >> 1] = max(c.depth[child >> 1], c.depth[node] + (child & 1))


@entry(DETERMINIZATION_STAGE)
def _spread_ranks(c: Cone) -> None:
    for node in range(len(c.nodes)):
        c.sole[node] = node if c.left[node] == INPUT else NONE
        if c.left[node] >= 0:
            first, second = c.sole[c.left[node] >> 1], c.sole[c.right[node] >> 1]
            c.sole[node] = second if first == NONE else first if second == NONE or second == first else MANY
            c.rank[node] = max(c.rank[c.left[node] >> 1], c.rank[c.right[node] >> 1])


@kernel
def _true_disjunct(c: Cone, node: int) -> int:
    """What makes a false gate false: an input, an earlier node or a true gate."""
    while c.left[node] >= 0 and not c.value[node]:
        left = c.left[node]
        node = (left if c.value[left >> 1] == left & 1 else c.right[node]) >> 1
    return node


@kernel
def _is_wide(c: Cone, node: int) -> bool:
    """Whether a gate asks something of this level on both sides, or in a conjunction below it."""
    while c.left[node] >= 0:
        left, right = c.left[node], c.right[node]
        if c.rank[left >> 1] and c.rank[right >> 1]:
            return True
        own = left if c.rank[left >> 1] else right
        if own & 1:
            return False
        node = own >> 1
    return False


@kernel
def _evaluate_cone(c: Cone, p: Play) -> None:
    for node in range(len(c.nodes)):
        left, right = c.left[node], c.right[node]
        if left >= 0:
            c.value[node] = (c.value[left >> 1] ^ left) & (c.value[right >> 1] ^ right) & 1
        else:
            c.value[node] = evaluate(p, 2 * c.nodes[node])


@kernel
def _make_constraint(c: Cone, gate: int) -> None:
    """A false gate that must stay so. If a wide conjunction is what makes it false, that must stay true."""
    c.role[gate] |= NOW
    if c.sole[gate] == MANY:
        disjunct = _true_disjunct(c, gate)
        if _is_wide(c, disjunct):
            c.role[disjunct] |= KEPT


@kernel
def _pass_need_on(c: Cone, gate: int, child: int) -> None:
    """What a constraint reads must be built: along with it if their ranks are equal, and else before."""
    needed = c.role[gate] & (NOW | LATER)
    if needed:
        c.role[child] |= needed if c.rank[child] == c.rank[gate] else LATER


@entry(DETERMINIZATION_STAGE)
def _find_constraints(c: Cone, p: Play) -> None:
    """The root keeps its value. A true gate leaves that to both its sides, and a false one is a constraint."""
    _evaluate_cone(c, p)
    for node in range(len(c.nodes)):
        c.role[node] = 0
    c.role[len(c.nodes) - 1] = KEPT
    for node in range(len(c.nodes) - 1, -1, -1):
        if c.left[node] < 0 or not c.role[node]:
            continue
        left, right = c.left[node] >> 1, c.right[node] >> 1
        if c.role[node] & KEPT and c.value[node]:
            c.role[node] ^= KEPT
            c.role[left] |= KEPT
            c.role[right] |= KEPT
        elif c.role[node] & KEPT:
            _make_constraint(c, node)
        _pass_need_on(c, node, left)
        _pass_need_on(c, node, right)


@kernel
def _build_gates(c: Cone, g: Aig, begin: int, end: int, move: int, role: int) -> None:
    """A rank's nodes are its input and then the gates that this completes."""
    c.image[c.by_rank[begin]] = move
    for index in range(begin + 1, end):
        node = c.by_rank[index]
        if c.role[node] & role:
            left, right = c.left[node], c.right[node]
            c.image[node] = conjoin(g, c.image[left >> 1] ^ (left & 1), c.image[right >> 1] ^ (right & 1))


@kernel
def _forced_function(c: Cone, g: Aig, begin: int, end: int) -> int:
    """Look for a constraint that the input's value meets exactly where the other value breaks one."""
    value = c.value[c.by_rank[begin]]
    if c.role[c.by_rank[begin]] & KEPT:
        return int(value)
    start_epoch(g)
    for turn in range(2):
        _build_gates(c, g, begin, end, value ^ turn ^ 1, NOW)
        for index in range(begin + 1, end):
            broken = c.image[c.by_rank[index]]
            if c.role[c.by_rank[index]] & KEPT and broken > TRUE:
                if not turn:
                    g.stamp[broken >> 1], g.image[broken >> 1] = g.epoch, broken
                elif g.stamp[broken >> 1] == g.epoch and g.image[broken >> 1] == broken ^ 1:
                    return int(broken ^ value)
    return int(value)


@entry(DETERMINIZATION_STAGE)
def _build(c: Cone, g: Aig) -> None:
    begin = 0
    while begin < len(c.nodes):
        first, end = c.by_rank[begin], begin + 1
        if c.left[first] == EARLIER:
            c.image[first] = 2 * c.nodes[first]
        else:
            while end < len(c.nodes) and c.rank[c.by_rank[end]] == c.rank[first]:
                end += 1
            _build_gates(c, g, begin, end, _forced_function(c, g, begin, end), LATER)
        begin = end
