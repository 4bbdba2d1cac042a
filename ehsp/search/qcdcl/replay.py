"""Skolem or Herbrand functions from QCDCL's proof (Balabanov and Jiang, 2012).

Each reduction says: if the reduced constraint is false, falsify the dropped literals. A variable follows the first such
rule that applies, so the loser can never satisfy all its original constraints. A secondary carries a phase, the value
that falsifies it: a constant, or after a long-distance step a function of the pivots.
"""

import numpy as np

from ehsp.kernels import I8, I32, I64, State, entry, kernel
from ehsp.kernels.containers import Stack, free_space, push
from ehsp.kernels.work import SLICE_TICKS, Work
from ehsp.logic.aig import FALSE, TRUE, Aig, conjoin, if_then_else
from ehsp.logic.cnf import winner_of
from ehsp.logic.decisions import put_rules_first
from ehsp.search.qcdcl import REPLAY_STAGE
from ehsp.search.qcdcl.proof import DERIVED, GIVEN, RECORD_TRAILER, UNIT

ABSENT = -1


class Replay(State):
    log: I32
    ends: I64  # of each record's payload
    needed: I8
    loser: int
    qlevel: I32
    meaning: I32
    graph: Aig
    record: int
    step: int

    stored: Stack  # constraints as a size and then pairs of a variable and its phase
    place: I32
    is_unit: I8
    phase: I32
    current: Stack

    rules: Stack  # triples of a variable, a condition and a phase


def strategy_from_proof(
    log: I32, records: int, qlevel: I32, truth: bool, graph: Aig, meaning: I32
) -> Work[tuple[I32, I32]]:
    """The moves, and each rule's condition. The last record must derive the empty constraint."""
    r, count = Replay(), len(qlevel)
    r.log = log
    r.ends, r.needed, r.place = np.zeros(records, np.int64), np.zeros(records, np.int8), np.zeros(records, np.int32)
    r.loser, r.qlevel, r.meaning, r.graph = 1 - winner_of(truth), qlevel, meaning, graph
    r.stored, r.current, r.rules = Stack(), Stack(count + 1), Stack()
    r.is_unit, r.phase = np.zeros(count, np.int8), np.full(count, ABSENT, np.int32)
    _mark_needed(r)
    while r.record < records:
        graph.reserve(12 * count + 12)
        r.stored.reserve(2 * count + 1)
        r.rules.reserve(3 * count)
        _replay(r, SLICE_TICKS)
        yield graph.spent() + 2000
    moves, (variables, conditions, phases) = np.zeros(count, np.int32), r.rules.contents().reshape(-1, 3).T.copy()
    put_rules_first(graph, variables, conditions, phases, moves)
    return moves, conditions[np.diff(conditions, prepend=ABSENT) != 0]


@entry(REPLAY_STAGE)
def _mark_needed(r: Replay) -> None:
    top = len(r.log)
    r.needed[len(r.needed) - 1] = 1
    for record in range(len(r.needed) - 1, -1, -1):
        end, kind, owner = top - RECORD_TRAILER, r.log[top - 1] >> 1, r.log[top - 1] & 1
        top = end - int(r.log[end])
        r.ends[record] = end
        if kind == UNIT and owner == r.loser:
            r.needed[record] = r.needed[r.log[top + 1]] = 1
        elif kind == DERIVED and r.needed[record]:
            for index in range(top, end, 2):
                r.needed[r.log[index]] = 1


@kernel
def _is_primary(r: Replay, variable: int) -> bool:
    return bool(r.qlevel[variable] & 1 == r.loser)


@kernel
def _add(r: Replay, variable: int, phase: int, from_reason: int) -> None:
    """`from_reason` is true when the pivot's literal in the reason is false, so that the reason's phase applies."""
    if r.phase[variable] == ABSENT:
        r.phase[variable] = phase
        push(r.current, variable)
    else:
        r.phase[variable] = if_then_else(r.graph, from_reason, phase, r.phase[variable])


@kernel
def _add_stored(r: Replay, record: int, pivot: int, from_reason: int) -> None:
    items, begin = r.stored.items, r.place[record]
    for index in range(begin + 1, begin + 1 + 2 * items[begin], 2):
        if items[index] != pivot and not r.is_unit[items[index]]:
            _add(r, items[index], items[index + 1], from_reason)


@kernel
def _reduce(r: Replay) -> None:
    g, current, deepest, count = r.graph, r.current, -1, r.current.top
    reducible = False
    g.ticks += count + 1
    for index in range(count):
        if r.phase[current.items[index]] != ABSENT and _is_primary(r, current.items[index]):
            deepest = max(deepest, r.qlevel[current.items[index]])
    current.top = 0
    for index in range(count):
        variable = current.items[index]
        if r.phase[variable] != ABSENT:
            reducible |= r.qlevel[variable] > deepest
            push(current, variable)
    if reducible:
        _apply_rule(r, deepest)


@kernel
def _apply_rule(r: Replay, deepest: int) -> None:
    g, current, falsified, count = r.graph, r.current, TRUE, r.current.top
    for index in range(count):
        variable = current.items[index]
        if r.qlevel[variable] <= deepest:
            literal = r.meaning[variable]
            falsified = conjoin(g, falsified, if_then_else(g, r.phase[variable], literal, literal ^ 1))
    current.top = 0
    for index in range(count):
        variable = current.items[index]
        if r.qlevel[variable] <= deepest:
            push(current, variable)
            continue
        push(r.rules, variable)
        push(r.rules, falsified)
        push(r.rules, r.phase[variable])
        r.phase[variable] = ABSENT


@kernel
def _store(r: Replay) -> None:
    r.place[r.record] = r.stored.top
    push(r.stored, r.current.top)
    for index in range(r.current.top):
        variable = r.current.items[index]
        push(r.stored, variable)
        push(r.stored, r.phase[variable])
        r.phase[variable] = ABSENT
    r.current.top = 0


@kernel
def _advance(r: Replay) -> bool:
    """Take one step of the current record. Returns whether it was the last."""
    end = r.ends[r.record]
    begin, kind = end - r.log[end], r.log[end + 1] >> 1
    if kind == GIVEN:
        for index in range(begin, end):
            _add(r, r.log[index] >> 1, r.log[index] & 1, FALSE)
    elif kind == UNIT:
        _add_stored(r, r.log[begin + 1], ABSENT, FALSE)
        r.is_unit[r.log[begin] >> 1] = 1
    elif r.step == 0:
        _add_stored(r, r.log[begin], ABSENT, FALSE)
    else:
        pivot = r.log[begin + 2 * r.step - 1]
        # Our constraints can be shorter than the search's, and a step may have nothing left to resolve.
        if r.phase[pivot >> 1] != ABSENT:
            r.phase[pivot >> 1] = ABSENT
            _add_stored(r, r.log[begin + 2 * r.step], pivot >> 1, r.meaning[pivot >> 1] ^ (pivot & 1) ^ 1)
    _reduce(r)
    r.step += 1
    return bool(kind != DERIVED or begin + 2 * r.step > end)


@entry(REPLAY_STAGE)
def _replay(r: Replay, budget: int) -> None:
    g, count = r.graph, len(r.qlevel)
    while r.record < len(r.needed) and g.ticks < budget:
        if (
            len(g.left) - g.count < 12 * count + 12
            or free_space(r.stored) < 2 * count + 1
            or free_space(r.rules) < 3 * count
        ):
            return
        if r.needed[r.record]:
            if not _advance(r):
                continue
            _store(r)
        r.record, r.step = r.record + 1, 0
