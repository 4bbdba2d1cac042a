"""Cut a circuit's blocks into turns, each with no more moves than a machine word has bits.

The order within a block is free. A field that completes many gates, and above all many constraints, goes first, so that
an illegal move shows at once and a field that the earlier ones force leaves one move.
"""

from typing import NamedTuple

import numpy as np

from ehsp.kernels import I8, I32, entry
from ehsp.kernels.work import Run, Work
from ehsp.logic.aig import FALSE, INPUT, TRUE, Aig, conjoin, disjoin
from ehsp.logic.circuit import Circuit
from ehsp.search.games import LAYOUT_STAGE
from ehsp.search.games.fields import Prober, fields_of

MOVES = 64
CONSTRAINT_WEIGHT, NEAR_BLOCKS = 8, 2
# What a node still waits for, besides the number of one field.
NO_FIELD, MANY_FIELDS = -1, -2


class Turn(NamedTuple):
    level: int
    inputs: I32
    values: np.ndarray  # for each move, those of the inputs


class Layout(NamedTuple):
    graph: Aig  # a grown copy of the circuit's
    output: int
    turns: list[Turn]
    turn_of: I32  # for each node, the last turn that it reads


def laid_out(circuit: Circuit, run: Run) -> Work[Layout]:
    graph, turns = circuit.graph.copy(), list[Turn]()
    is_conjunct = np.zeros(2 * graph.count, np.int8)
    is_conjunct[circuit.output & ~1] = 1
    _mark_conjuncts(graph, is_conjunct)
    probers = [Prober(graph, circuit.output ^ player) for player in range(2)]
    yield 20 * graph.count
    for level, inputs in enumerate(circuit.blocks()):
        fields = (yield from fields_of(probers[level % 2], inputs)) if len(inputs) else []
        run.counts["one_hot_inputs"] += sum(len(field) for field in fields if len(field) > 1)
        if len(_packed(fields)) > 1:
            fields = yield from _in_order(graph, level, fields, is_conjunct)
        turns += [_turn(level, each) for each in _packed(fields)]
    # The conjuncts are joined anew, so that all those which a turn has completed are one gate.
    conjuncts = _factored(graph, np.flatnonzero(is_conjunct).astype(np.int32), _turns_of_nodes(graph, turns))
    conjuncts = conjuncts[np.argsort(_turns_of_nodes(graph, turns)[conjuncts >> 1], kind="stable")]
    graph.reserve(len(conjuncts))
    output = _chain(graph, conjuncts) ^ (circuit.output & 1)
    return Layout(graph, output, turns, _turns_of_nodes(graph, turns))


def _factored(graph: Aig, conjuncts: I32, turn_of: I32) -> I32:
    """Clauses "early or late" with the same late side become one, so that no cut carries all the early sides."""
    gates = conjuncts[(conjuncts & 1 == 1) & (graph.left[conjuncts >> 1] != INPUT)] >> 1
    left, right = graph.left[gates], graph.right[gates]
    early = np.where(turn_of[left >> 1] < turn_of[right >> 1], left, right)
    late = left ^ right ^ early
    order = np.lexsort((turn_of[early >> 1], late))
    # Nearer sides pass through few cuts, and apart they are better reasons.
    order = order[(graph.level[early >> 1] + NEAR_BLOCKS < graph.level[gates])[order]]
    graph.reserve(2 * len(order))
    joined = np.zeros(len(order), np.int32)
    count = _join_early_sides(graph, early[order], late[order], joined)
    return np.append(np.setdiff1d(conjuncts, 2 * gates[order] + 1, assume_unique=True), joined[:count])


def _turns_of_nodes(graph: Aig, turns: list[Turn]) -> I32:
    turn_of = np.zeros(graph.count, np.int32)
    for number, turn in enumerate(turns):
        turn_of[turn.inputs >> 1] = number
    graph.spread_maximum(turn_of)
    return turn_of


def _in_order(graph: Aig, level: int, fields: list[I32], is_conjunct: I8) -> Work[list[I32]]:
    left, _, levels = graph.nodes()
    gates = np.flatnonzero((levels == level) & (left != INPUT)).astype(np.int32)
    awaited, ordered = np.full(graph.count, NO_FIELD, np.int32), []
    for number, field in enumerate(fields):
        awaited[field >> 1] = number
    bits, is_left = np.log2([len(field) + 1 for field in fields]), np.ones(len(fields), bool)
    for _ in fields:
        gains = np.zeros(len(fields), np.int32)
        _count_gains(graph, gates, is_conjunct, awaited, gains)
        yield 2 * len(gates) + 5000
        best = int(np.where(is_left, gains / bits, -1).argmax())
        ordered.append(fields[best])
        awaited[fields[best] >> 1], is_left[best] = NO_FIELD, False
        gates = gates[awaited[gates] != NO_FIELD]
    return ordered


def _packed(fields: list[I32]) -> list[list[I32]]:
    turns, moves = list[list[I32]](), MOVES
    for field in fields:
        moves *= len(field) + 1
        if moves > MOVES:
            turns.append([])
            moves = len(field) + 1
        turns[-1].append(field)
    return turns


def _turn(level: int, fields: list[I32]) -> Turn:
    """A move picks one literal of each field, or none."""
    picks = np.indices([len(field) + 1 for field in reversed(fields)]).reshape(len(fields), -1)[::-1]
    is_picked = [pick[:, None] == np.arange(1, len(field) + 1) for pick, field in zip(picks, fields, strict=True)]
    literals = np.concatenate(fields)
    return Turn(level, literals & ~1, np.hstack(is_picked) ^ (literals & 1))


@entry(LAYOUT_STAGE)
def _mark_conjuncts(g: Aig, is_conjunct: I8) -> None:
    """A marked gate hands its mark to its children."""
    for node in range(g.count - 1, 0, -1):
        if is_conjunct[2 * node] and g.left[node] != INPUT:
            is_conjunct[2 * node] = 0
            is_conjunct[g.left[node]] = is_conjunct[g.right[node]] = 1


@entry(LAYOUT_STAGE)
def _chain(g: Aig, literals: I32) -> int:
    result = TRUE
    for index in range(len(literals)):
        result = conjoin(g, result, literals[index])
    return result


@entry(LAYOUT_STAGE)
def _join_early_sides(g: Aig, early: I32, late: I32, joined: I32) -> int:
    count, any_early = 0, FALSE
    for index in range(len(late)):
        any_early = disjoin(g, any_early, early[index])
        if index + 1 == len(late) or late[index + 1] != late[index]:
            joined[count] = conjoin(g, any_early, late[index]) ^ 1
            count, any_early = count + 1, FALSE
    return count


@entry(LAYOUT_STAGE)
def _count_gains(g: Aig, gates: I32, is_conjunct: I8, awaited: I32, gains: I32) -> None:
    for index in range(len(gates)):
        gate = gates[index]
        first, second = awaited[g.left[gate] >> 1], awaited[g.right[gate] >> 1]
        field = second if first == NO_FIELD else first if second == NO_FIELD or second == first else MANY_FIELDS
        awaited[gate] = field
        if field >= 0:
            gains[field] += 1 + CONSTRAINT_WEIGHT * is_conjunct[2 * gate + 1]
