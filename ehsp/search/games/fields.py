"""Find a block's fields: groups of literals of which its player may make at most one true.

Encoders often give each move a variable of its own. Thirty such variables are then 31 moves and not a billion. Two
literals clash if unit propagation shows that the player misses its goal with both, whatever the later blocks do. A
field is a clique of clashes, or else a single input.
"""

import numpy as np

from ehsp.kernels import I8, I32, State, entry, kernel
from ehsp.kernels.containers import Lists, Stack, append, item_at, pop, push
from ehsp.kernels.work import Work
from ehsp.logic.aig import INPUT, Aig
from ehsp.search.games import LAYOUT_STAGE

# A field has one value more than it has literals, and its values must fit in a machine word.
WIDEST_FIELD = 63
MOST_PROBED_INPUTS, MOST_PAIRED_INPUTS = 1000, 128
ANY_LEVEL = -1


class Prober(State):
    """Unit propagation on the gates of one level, under a player's goal."""

    graph: Aig
    readers: Lists
    holds: I8
    trail: Stack
    level: int
    has_conflict: bool
    ticks: int

    def __init__(self, graph: Aig, goal: int) -> None:
        left, right, _ = graph.nodes()
        children = np.append(left[left != INPUT], right[left != INPUT]) >> 1
        self.graph, self.readers = graph, Lists(np.bincount(children, minlength=graph.count))
        self.holds, self.trail, self.level = np.zeros(2 * graph.count, np.int8), Stack(graph.count), ANY_LEVEL
        _start(self, goal)


def fields_of(prober: Prober, inputs: I32) -> Work[list[I32]]:
    """The inputs are those of one block of the prober's player."""
    if len(inputs) > MOST_PROBED_INPUTS:
        return list(inputs[:, None])
    literals = np.stack([inputs, inputs ^ 1], 1).ravel()
    clashes = np.zeros((len(literals), len(literals)), np.int8)
    prober.level = prober.graph.level[inputs[0] >> 1]
    for place, row in enumerate(clashes):
        _find_clashes(prober, literals, place, len(inputs) <= MOST_PAIRED_INPUTS, row)
        ticks, prober.ticks = prober.ticks, 0
        yield ticks + 1000
    cliques = _cliques((clashes | clashes.T).view(bool))
    is_single = np.ones(len(inputs), bool)
    for clique in cliques:
        is_single[np.array(clique) >> 1] = False
    yield clashes.size + 2000 * len(inputs)
    return [*(literals[clique] for clique in cliques), *inputs[is_single, None]]


def _cliques(clashes: np.ndarray) -> list[list[int]]:
    """Greedily: each member is the candidate that clashes with the most others. Places 2n and 2n + 1 are one input."""
    places = np.arange(len(clashes))
    clashes[places, places] = clashes[places, places ^ 1] = False
    cliques, degrees = [], clashes.sum(1)
    while degrees.max() > 0:
        clique = [int(degrees.argmax())]
        candidates = np.flatnonzero(clashes[clique[0]])
        while len(candidates) and len(clique) < WIDEST_FIELD:
            clique.append(int(candidates[clashes[np.ix_(candidates, candidates)].sum(1).argmax()]))
            candidates = candidates[clashes[clique[-1], candidates]]
        taken = np.append(clique, np.array(clique) ^ 1)
        degrees -= clashes[taken].sum(0)
        clashes[taken] = clashes[:, taken] = False
        degrees[taken] = 0
        cliques.append(clique)
    return cliques


@kernel
def _imply(p: Prober, literal: int) -> None:
    if p.holds[literal ^ 1]:
        p.has_conflict = True
    elif not p.holds[literal]:
        p.holds[literal] = 1
        push(p.trail, literal)


@kernel
def _visit(p: Prober, gate: int) -> None:
    left, right = p.graph.left[gate], p.graph.right[gate]
    p.ticks += 2
    if left == INPUT or (p.level != ANY_LEVEL and p.graph.level[gate] != p.level):
        return
    if p.holds[2 * gate]:
        _imply(p, left)
        _imply(p, right)
    elif p.holds[left ^ 1] or p.holds[right ^ 1]:
        _imply(p, 2 * gate + 1)
    elif p.holds[left] and p.holds[right]:
        _imply(p, 2 * gate)
    elif p.holds[2 * gate + 1] and (p.holds[left] or p.holds[right]):
        _imply(p, (right if p.holds[left] else left) ^ 1)


@kernel
def _is_possible(p: Prober, literal: int) -> bool:
    """What the literal implies stays on the trail."""
    head, p.has_conflict = p.trail.top, False
    _imply(p, literal)
    while head < p.trail.top and not p.has_conflict:
        node = p.trail.items[head] >> 1
        head += 1
        _visit(p, node)
        for offset in range(p.readers.size[node]):
            _visit(p, item_at(p.readers, node, offset))
    return not p.has_conflict


@kernel
def _undo(p: Prober, height: int) -> None:
    while p.trail.top > height:
        p.holds[pop(p.trail)] = 0


@entry(LAYOUT_STAGE)
def _start(p: Prober, goal: int) -> None:
    g = p.graph
    for node in range(len(p.readers.size)):
        if g.left[node] != INPUT:
            append(p.readers, g.left[node] >> 1, node)
            append(p.readers, g.right[node] >> 1, node)
    _is_possible(p, goal)


@entry(LAYOUT_STAGE)
def _find_clashes(p: Prober, literals: I32, place: int, by_pairs: bool, clashes: I8) -> None:
    """Of one literal: with those that it implies to be false, and `by_pairs` with later ones that conflict with it."""
    height = p.trail.top
    is_possible = _is_possible(p, literals[place])
    implied = p.trail.top
    for other in range(len(literals)):
        if not is_possible or p.holds[literals[other] ^ 1]:
            clashes[other] = 1
        elif by_pairs and other > place:
            clashes[other] = not _is_possible(p, literals[other])
            _undo(p, implied)
    _undo(p, height)
