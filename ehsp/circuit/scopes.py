"""Push quantifiers inward, and let the engines play the tree of subgames that this shows.

Conjuncts that share no variable from some level on are separate games, and the universal player needs to win only
one. It gets new variables at that level, by which it picks the one that counts. Then no cube or refinement spans two
subgames, so their costs add where they would have multiplied. The existential player picks among disjuncts alike.
The opponent's strategy in a subgame is what it plays when that one is picked.
"""

from dataclasses import dataclass

import numpy as np

from ehsp.circuit import SHAPE_STAGE
from ehsp.kernels import I32, I64, entry
from ehsp.kernels.containers import Stack, push, root_of
from ehsp.kernels.work import Run, Work, within
from ehsp.logic.circuit import Circuit
from ehsp.logic.cnf import distinct
from ehsp.logic.graph import INPUT, TRUE, Graph, variable_inputs
from ehsp.logic.verdict import Verdict

MOST_SUBGAMES, MOST_NESTED = 200, 100
TICKS, TICKS_PER_GATE, TICKS_PER_STEP = 3_000_000, 60, 10_000


@dataclass(frozen=True, eq=False)
class Scoped(Circuit):
    """The pickers follow the source's variables. `subgames` hold their variables and the pickers that lead there."""

    source: Circuit
    subgames: list[tuple[I64, list[int]]]

    def verdict(self, truth: bool, moves: I32, graph: Graph | None) -> Verdict:
        count = len(self.source.depth)
        if graph is None:
            return self.source.verdict(truth, moves[:count], None)
        closed, own = super().verdict(truth, moves, graph), self.source.graph.copy()
        assert closed.graph is not None
        inputs, played = variable_inputs(len(self.depth)), np.zeros(count, np.int32)
        for variables, pickers in [(np.arange(count), []), *self.subgames]:
            images = np.append(inputs[:count], np.isin(np.arange(len(inputs) - count), pickers)).astype(np.int32)
            played[variables] = closed.graph.rebuilt(closed.moves[variables], inputs, images, into=own)
        return self.source.verdict(truth, played, own)


class _Tree:
    def __init__(self, graph: Graph) -> None:
        self.graph, self.pickers, self.subgames = graph, list[int](), list[tuple[I64, list[int]]]()

    def split(self, literal: int, floor: int, path: list[int], nested: int = 0) -> Work[int]:
        """The literal with pickers. Nothing else reads its variables from level `floor` on."""
        graph, sign = self.graph, literal & 1
        if graph.level[literal >> 1] <= floor or graph.left[literal >> 1] == INPUT or nested > MOST_NESTED:
            return literal
        parts = conjuncts(graph, literal >> 1)
        parts = parts[np.argsort(graph.level[parts >> 1], kind="stable")]
        second, deepest = map(int, graph.level[parts[-2:] >> 1])
        for level in range(floor + (floor + sign + 1) % 2, second, 2):
            games = self._games(parts, level)
            yield graph.spent() + TICKS_PER_STEP
            if len(games) > 1:
                return (yield from self._picked(parts, games, level, sign, path, nested)) ^ sign
        if second + 1 < deepest:
            last = (yield from self.split(int(parts[-1]) ^ sign, max(floor, second + 1), path, nested + 1)) ^ sign
            return literal if last == parts[-1] else graph.all_of(np.append(parts[:-1], np.int32(last))) ^ sign
        return literal

    def _games(self, parts: I32, level: int) -> list[tuple[np.ndarray, I64]]:
        """Which parts and variables belong to each group in which both players move."""
        graph = self.graph
        nodes, root = graph.cone(parts, level), np.arange(graph.count, dtype=np.int32)
        nodes = nodes[graph.level[nodes] >= level]
        _join_readers(graph, nodes, level, root)
        inputs = nodes[graph.left[nodes] == INPUT]
        first, second = (distinct(root[inputs[graph.level[inputs] % 2 == player]]) for player in range(2))
        labels = np.intersect1d(first, second, assume_unique=True)
        groups = np.array_split(labels, min(len(labels), MOST_SUBGAMES)) if len(labels) > 1 else []
        return [
            (np.isin(root[parts >> 1], own), inputs[np.isin(root[inputs], own)].astype(np.int64) - 1) for own in groups
        ]

    def _picked(
        self, parts: I32, games: list[tuple[np.ndarray, I64]], level: int, sign: int, path: list[int], nested: int
    ) -> Work[int]:
        """The first game whose picker is true counts, or else the last."""
        graph, first = self.graph, len(self.pickers)
        self.pickers += (pickers := graph.add_inputs(np.full(len(games) - 1, level, np.int32)).tolist())
        needs, unpicked = parts[~np.any([own for own, _ in games], axis=0)].tolist(), TRUE
        for place, ((own, variables), picker) in enumerate(zip(games, [*pickers, TRUE], strict=True)):
            leading = [*path, first + place] if picker != TRUE else path
            self.subgames.append((variables, leading))
            game = (yield from self.split(graph.all_of(parts[own]) ^ sign, level + 1, leading, nested + 1)) ^ sign
            picked, unpicked = (graph.all_of(np.array([unpicked, each], np.int32)) for each in (picker, picker ^ 1))
            needs.append(graph.any_of(np.array([picked ^ 1, game], np.int32)))
        return graph.all_of(np.array(needs, np.int32))


def with_subgames(circuit: Circuit, run: Run) -> Work[Circuit]:
    if not run.options.miniscoping or circuit.block_count < 2:
        return circuit
    tree, outermost = _Tree(circuit.graph.copy()), int(circuit.depth[circuit.is_input].min())
    output = yield from within(TICKS + TICKS_PER_GATE * circuit.gate_count, tree.split(circuit.output, outermost, []))
    if output is None or not tree.pickers:
        return circuit
    run.counts["subgames"] += len(tree.subgames)
    pickers = np.array(tree.pickers, np.int32)
    depth, is_input = np.append(circuit.depth, tree.graph.level[pickers >> 1]), np.append(circuit.is_input, pickers > 0)
    graph, inputs = Graph(depth), variable_inputs(len(depth))
    roots, known = np.array([output], np.int32), np.append(inputs[: len(circuit.depth)], pickers)
    output = int(tree.graph.rebuilt(roots, known, inputs, into=graph)[0])
    return Scoped(graph, output, np.where(is_input, inputs, 0), depth, is_input, None, circuit, tree.subgames)


def conjuncts(graph: Graph, gate: int) -> I32:
    """Each literal once. None of them is itself a conjunction."""
    parts = Stack(2 * gate + 2)
    _collect_conjuncts(graph, 2 * gate, parts, np.zeros(2 * gate + 2, np.int32))
    literals = parts.contents()
    leaves: I32 = literals[(literals & 1 == 1) | (graph.left[literals >> 1] == INPUT)]
    return leaves


@entry(SHAPE_STAGE)
def _collect_conjuncts(g: Graph, root: int, parts: Stack, seen: I32) -> None:
    push(parts, root)
    for index in range(len(parts.items)):
        if index == parts.top:
            break
        literal = parts.items[index]
        for side in range(2 * (literal & 1 == 0 and g.left[literal >> 1] != INPUT)):
            child = g.right[literal >> 1] if side else g.left[literal >> 1]
            if not seen[child]:
                seen[child] = 1
                push(parts, child)
    g.ticks += 4 * parts.top


@entry(SHAPE_STAGE)
def _join_readers(g: Graph, nodes: I32, level: int, root: I32) -> None:
    for index in range(len(nodes)):
        node = nodes[index]
        for side in range(2 * (g.left[node] != INPUT)):
            child = (g.right[node] if side else g.left[node]) >> 1
            if g.level[child] >= level:
                root[root_of(root, node)] = root_of(root, child)
    for index in range(len(nodes)):
        root[nodes[index]] = root_of(root, nodes[index])
    g.ticks += 4 * len(nodes)
