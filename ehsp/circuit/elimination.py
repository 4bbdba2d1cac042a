"""Eliminate the innermost block from a circuit, one variable at a time (as in AIGSolve, by Pigorsch and Scholl).

The block's goal is kept as a set of conjuncts. Those that read a variable give way to the disjunction of their two
cofactors, and the variable's strategy is to be true where the true cofactor holds.

With few variables the gates stay gates. With many, a long chain of gates would double at each step, so the gates
become variables too; the result then grows with the length of the chain and exponentially only in its width.
"""

from typing import NamedTuple

import numpy as np

from ehsp.circuit import REDUCTION_STAGE
from ehsp.circuit.width import narrow_order
from ehsp.kernels import I32, I64, entry, grown, kernel
from ehsp.kernels.bits import bit_count
from ehsp.kernels.containers import Stack, push
from ehsp.kernels.work import Work
from ehsp.logic.aig import FALSE, INPUT, TRUE, Aig, Hint, conjoin, disjoin
from ehsp.logic.cnf import distinct
from ehsp.sat.encoding import Encoder

TICKS_PER_VARIABLE, COST_OF_TICK = 30_000, 3
VALUES = np.array([[TRUE], [FALSE]], np.int32)


NO_LITERALS, NO_SUPPORTS, NO_CHILD = np.zeros(0, np.int32), np.zeros(0, np.int64), -1
# A disjunction that reads more than the first number of inputs is split if one side reads at most the second.
WIDE_SUPPORT, NARROW_SUPPORT = 16, 8
# A narrow order bounds what stays alive, so it may leave this many times as many dead gates.
NARROW_ROOM = 6


class Eliminated(NamedTuple):
    goal: int  # whether the level's player can meet its goal, over earlier levels
    # For each variable, the conjuncts that read it, and what took their place.
    steps: list[tuple[int, I32, int]]
    stand_ins: I32 = NO_LITERALS  # new inputs, in place of `gates`
    gates: I32 = NO_LITERALS

    def proof(self, graph: Aig, player_wins: bool, free: I32) -> tuple[list[Hint], list[int]]:
        """Lemmas that lead from the new goal to the old if the level's player wins, and else the other way.

        A step is first shown by its two cases where the gates stayed gates, as the conjuncts are then large, and
        where the player wins, as its functions then fill them.
        """
        cases, lemmas = [], []
        if not player_wins:
            graph.right[self.stand_ins >> 1] = self.gates
        for variable, conjuncts, either in reversed(self.steps) if player_wins else self.steps:
            before = graph.all_of(conjuncts)
            if player_wins:
                premise, conclusion, known = either, before, [either, *conjuncts.tolist()]
            else:
                premise, conclusion, known = before, either, [*reversed(conjuncts.tolist()), either]
            if player_wins or not len(self.gates):
                implication = graph.any_of(np.array([premise ^ 1, conclusion], np.int32))
                both_values = np.array([variable, variable ^ 1], np.int32)
                # A gate's stand-in is no move, and such steps are too many to list the free variables in each.
                roles = (NO_LITERALS, NO_LITERALS) if len(self.gates) else (both_values[:1], free)
                cases.append(Hint(np.array([implication], np.int32), both_values, *roles))
                lemmas.append(implication)
            lemmas += known
        return cases, lemmas


def eliminate_inputs(graph: Aig, goal: int, level: int, most_nodes: int) -> Work[Eliminated | None]:
    """None if the result grows too large. The level's inputs get their strategy as aliases."""
    nodes = graph.cone(np.array([goal], np.int32))
    conjuncts = _conjuncts_of(graph, goal, level)
    # Going by the earliest moves first leaves gates that hold the state of play after each.
    latest = np.where(graph.nodes()[2] < level - 1, graph.nodes()[2], 0).astype(np.int32)
    graph.spread_maximum(latest)
    latest *= np.bincount(conjuncts >> 1, minlength=graph.count) > 0
    _gather_maximum(graph, latest)
    inputs = nodes[(graph.left[nodes] == INPUT) & (graph.level[nodes] == level)]
    order = inputs[np.lexsort((graph.fanout[inputs], latest[inputs]))]
    return _eliminate_in_order(graph, conjuncts, level, order, most_nodes)


def eliminate_narrowly(graph: Aig, goal: int, level: int, most_nodes: int) -> Work[Eliminated | None]:
    """As `eliminate_inputs`, for at most 64 inputs, in an order in which each meets few others, as along a path."""
    nodes = graph.cone(np.array([goal], np.int32), level)
    inputs = nodes[(graph.left[nodes] == INPUT) & (graph.level[nodes] == level)]
    conjuncts = _conjuncts_of(graph, goal, level, _supports(graph, inputs))
    supports = distinct(_supports(graph, inputs)[conjuncts >> 1])
    reads = supports[:, None] >> np.arange(len(inputs)) & 1
    members, ends = np.nonzero(reads)[1].astype(np.int32), np.cumsum(reads.sum(1), dtype=np.int32)
    order, ticks = narrow_order(len(inputs), members, ends)
    yield graph.spent() + ticks + 4 * graph.count + reads.size
    if order is None:
        return None
    return (yield from _eliminate_in_order(graph, conjuncts, level, inputs[order], NARROW_ROOM * most_nodes))


def _supports(graph: Aig, inputs: I32) -> I64:
    """For each node, a bit for each of these inputs that it reads."""
    supports = np.zeros(graph.count, np.int64)
    supports[inputs] = np.int64(1) << np.arange(len(inputs))
    _spread_supports(graph, supports)
    return supports


def eliminate_gates_too(graph: Aig, goal: int, level: int, most_nodes: int) -> Work[Eliminated | None]:
    """As `eliminate_inputs`."""
    encoder = Encoder(graph, level)
    signed, ends = encoder.require(goal)
    nodes, variables = encoder.nodes.contents(), np.abs(signed) - 1
    is_own = graph.level[nodes] == level
    own_ends = np.append(0, np.cumsum(is_own[variables]))[ends].astype(np.int32)
    own_variables = (np.cumsum(is_own) - 1)[variables[is_own[variables]]].astype(np.int32)
    order, ticks = narrow_order(int(is_own.sum()), own_variables, own_ends)
    yield graph.spent() + ticks + 10 * len(signed)
    if order is None:
        return None
    literals, is_gate = 2 * nodes, is_own & (graph.left[nodes] != INPUT)
    literals[is_gate] = graph.add_inputs(np.full(np.count_nonzero(is_gate), level, np.int32))
    clauses = graph.clause_literals(np.append(0, ends).astype(np.int64), literals[variables] ^ (signed < 0))
    conjuncts = _conjuncts_of(graph, graph.all_of(clauses), level)
    done = yield from _eliminate_in_order(graph, conjuncts, level, literals[is_own][order] >> 1, most_nodes)
    return done and done._replace(stand_ins=literals[is_gate], gates=2 * nodes[is_gate])


def eliminate_every_gate(graph: Aig, goal: int, level: int, most_nodes: int) -> Work[Eliminated | None]:
    """As `eliminate_gates_too`, or else with a variable for each gate, so that comparing words makes no wide clause."""
    if done := (yield from eliminate_gates_too(graph, goal, level, most_nodes)):
        return done
    # The encoder merges only a gate that has one reader.
    graph.fanout[: graph.count] += 1
    return (yield from eliminate_gates_too(graph, goal, level, most_nodes))


def _eliminate_in_order(graph: Aig, conjuncts: I32, level: int, order: I32, most_nodes: int) -> Work[Eliminated | None]:
    """Each conjunct waits in the bucket of the first variable that it reads. Bucket 0 is for those that read none."""
    limit, ranked, moves, steps = graph.count + most_nodes, 0, [], []
    turns_left, buckets = np.zeros(graph.count, np.int32), [list[int]() for _ in range(len(order) + 1)]
    turns_left[order] = np.arange(len(order), 0, -1)
    for node in (*order.tolist(), None):
        turns_left = grown(turns_left, len(graph.left))
        graph.spread_maximum(turns_left, ranked)
        ranked = graph.count
        for conjunct, bucket in zip(conjuncts.tolist(), turns_left[conjuncts >> 1].tolist(), strict=True):
            buckets[bucket].append(conjunct)
        yield COST_OF_TICK * graph.spent() + TICKS_PER_VARIABLE + 20 * len(conjuncts)
        if graph.count > limit:
            return None
        conjuncts = np.array(buckets.pop(), np.int32)
        if node is not None:
            variable = np.array([2 * node], np.int32)
            true, false = (graph.all_of(graph.substitute(conjuncts, variable, value, floor=level)) for value in VALUES)
            steps.append((2 * node, conjuncts, either := graph.any_of(np.array([true, false], np.int32))))
            conjuncts = _conjuncts_of(graph, either, level)
            moves.append(true)
    graph.right[order] = moves
    return Eliminated(graph.all_of(conjuncts), steps)


def _conjuncts_of(graph: Aig, literal: int, level: int, supports: I64 = NO_SUPPORTS) -> I32:
    nodes = graph.cone(np.array([literal], np.int32), level)
    graph.reserve(8 * len(nodes))
    graph.image[nodes] = np.arange(0, 2 * len(nodes), 2)
    conjuncts, needed_if = Stack(2 * len(nodes)), np.full(2 * len(nodes), FALSE, np.int32)
    needed_if[2 * len(nodes) - 2 + (literal & 1)] = TRUE
    _flatten(graph, nodes, level, supports, needed_if, conjuncts)
    return conjuncts.contents()


@kernel
def _need(g: Aig, needed_if: I32, literal: int, condition: int) -> None:
    own = g.image[literal >> 1] + (literal & 1)
    needed_if[own] = disjoin(g, needed_if[own], condition)


@kernel
def _conditioning_side(g: Aig, gate: int, supports: I64) -> int:
    """The child from earlier levels, or a narrow child of a wide gate."""
    left, right = g.left[gate], g.right[gate]
    if g.level[left >> 1] != g.level[right >> 1]:
        return int(left if g.level[left >> 1] < g.level[right >> 1] else right)
    if len(supports) == 0 or bit_count(supports[gate]) <= WIDE_SUPPORT:
        return NO_CHILD
    narrower = left if bit_count(supports[left >> 1]) < bit_count(supports[right >> 1]) else right
    return int(narrower) if bit_count(supports[narrower >> 1]) <= NARROW_SUPPORT else NO_CHILD


@entry(REDUCTION_STAGE)
def _spread_supports(g: Aig, supports: I64) -> None:
    for node in range(len(supports)):
        if g.left[node] != INPUT:
            supports[node] = supports[g.left[node] >> 1] | supports[g.right[node] >> 1]


@entry(REDUCTION_STAGE)
def _flatten(g: Aig, nodes: I32, level: int, supports: I64, needed_if: I32, conjuncts: Stack) -> None:
    """One side of a disjunction may become a condition on each conjunct of the other."""
    for own in range(len(needed_if) - 1, -1, -1):
        node, condition = nodes[own >> 1], needed_if[own]
        if condition == FALSE:
            continue
        left, right = g.left[node], g.right[node]
        is_gate = left != INPUT and g.level[node] == level
        side = _conditioning_side(g, node, supports) if is_gate else NO_CHILD
        if is_gate and not own & 1:
            _need(g, needed_if, left, condition)
            _need(g, needed_if, right, condition)
        elif side != NO_CHILD:
            _need(g, needed_if, left ^ right ^ side ^ 1, conjoin(g, condition, side))
        else:
            push(conjuncts, disjoin(g, condition ^ 1, 2 * node + (own & 1)))


@entry(REDUCTION_STAGE)
def _gather_maximum(g: Aig, numbers: I32) -> None:
    """Each node gets the greatest number of those that read it."""
    for node in range(g.count - 1, 0, -1):
        for side in range(2 * (g.left[node] != INPUT)):
            child = (g.right[node] if side else g.left[node]) >> 1
            numbers[child] = max(numbers[child], numbers[node])
