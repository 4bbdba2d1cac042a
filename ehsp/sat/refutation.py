"""A resolution proof that clauses have no model, from CaDiCaL's LRAT trace. Only the steps that it needs are kept.

CaDiCaL ignores errors in writing, so without memory the trace ends early or has gaps. Nothing in it is trusted: every
number is checked before it serves as an index, and every needed step is derived again from our own clauses.
"""

import contextlib

import numpy as np

from ehsp.kernels import I8, I32, I64, U8, State, entry, kernel
from ehsp.kernels.containers import Stack, pop, push
from ehsp.kernels.work import Work
from ehsp.sat import PROOF_STAGE
from ehsp.sat.cadical import Cadical
from ehsp.sat.memory_stream import MemoryStream

MOST_BYTES = 2**27
ADDED, DELETED = b"ad"
NO_PIVOT, SATISFIED, NOT_UNIT = 0, -1, -2
MISSING = DAMAGED = -1


class Refutation(State):
    """Literal 2v is DIMACS variable v. Clauses go by their numbers in the trace."""

    numbers: I32  # each clause's literals and a 0; for a derived one, then twice each premise's number and a 0
    first: I32  # where each clause starts, or MISSING
    given: I32  # its position among the given clauses, or -1
    steps: Stack  # the clauses that the proof needs, ending with the empty one
    chains: Stack  # for each derived step, pairs of a premise and the literal that it implies; the last has NO_PIVOT
    chain_ends: Stack


def refute(literals: I32, ends: I64, seed: int) -> Work[Refutation | None]:
    """For DIMACS literals and clause ends. None if the proof is too long to use, or did not come back whole."""
    if (trace := (yield from _trace_of(literals, ends, seed))) is None:
        return None
    proof = checked_refutation(trace, literals, ends)
    yield 4 * len(trace)
    return proof


def _trace_of(literals: I32, ends: I64, seed: int) -> Work[U8 | None]:
    solver = Cadical(seed)
    with MemoryStream() as stream:
        solver.trace(stream.address)
        try:
            yield from solver.add_clauses(literals, ends)
            with contextlib.closing(_until_refuted(solver)) as search:
                for ticks in search:
                    # With no ticks to report, the solver is still at work in its thread.
                    if ticks and stream.size() > MOST_BYTES:
                        return None
                    yield ticks
        finally:
            solver.end_trace()
        return stream.contents()


def _until_refuted(solver: Cadical) -> Work[None]:
    if (yield from solver.solve()):
        raise RuntimeError("clauses that were refuted before have a model")


def checked_refutation(trace: U8, literals: I32, ends: I64) -> Refutation | None:
    """None unless the trace, whatever it holds, refutes these clauses."""
    given = np.insert(2 * np.abs(literals) + (literals < 0), ends, 0).astype(np.int32)
    derived, literal_count = np.zeros(np.count_nonzero(trace < 128), np.int32), (int(given.max(initial=0)) | 1) + 1
    if not _decode(trace, derived):
        return None
    p: Refutation = Refutation()
    # A derived clause takes four numbers or more, so this leaves a place for each given one.
    p.numbers, p.first = np.append(given, derived), np.full(len(ends) + len(derived) // 4 + 2, MISSING, np.int32)
    if (empty := _find_clauses(p, len(given), literal_count)) == DAMAGED:
        return None
    # The given clauses have the numbers that the solver left for them, in order.
    own = 1 + np.flatnonzero(p.first[1:] == MISSING)[: len(ends)]
    p.given = np.full(len(p.first), -1, np.int32)
    p.first[own], p.given[own] = np.append(0, ends + np.arange(1, len(ends) + 1))[:-1], np.arange(len(ends))
    is_needed = np.zeros(len(p.first), np.int8)
    is_needed[empty or own[np.diff(ends, prepend=0) == 0][:1]] = 1
    if not is_needed.any() or (premises := _mark_needed(p, is_needed)) == DAMAGED:
        return None
    p.chains, p.chain_ends, p.steps = Stack(2 * premises), Stack(len(p.first)), Stack()
    p.steps.items = np.flatnonzero(is_needed).astype(np.int32)
    p.steps.top = len(p.steps.items)
    return p if _find_pivots(p, np.zeros(literal_count, np.int8), Stack(literal_count)) else None


@entry(PROOF_STAGE)
def _decode(trace: U8, numbers: I32) -> bool:
    """Seven bits a byte, lowest first. False if a number does not fit."""
    count = number = shift = 0
    for index in range(len(trace)):
        number |= int(trace[index] & 127) << shift
        shift += 7
        if number >= 2**31 or shift > 35:
            return False
        if trace[index] < 128:
            numbers[count] = number
            count, number, shift = count + 1, 0, 0
    return True


@kernel
def _after_list(p: Refutation, position: int, bound: int) -> int:
    """Past the 0 that ends numbers from 2 up to the bound, or DAMAGED."""
    while 0 <= position < len(p.numbers):
        if p.numbers[position] == 0:
            return position + 1
        position = position + 1 if 2 <= p.numbers[position] < bound else DAMAGED
    return DAMAGED


@entry(PROOF_STAGE)
def _find_clauses(p: Refutation, position: int, literal_count: int) -> int:
    """Returns the number of the first empty clause that was derived, 0 if there is none, or DAMAGED."""
    previous = 0
    while position != DAMAGED and position < len(p.numbers):
        if p.numbers[position] == DELETED:
            position = _after_list(p, position + 1, 2**31)
            continue
        if p.numbers[position] != ADDED or position + 3 >= len(p.numbers):
            return DAMAGED
        clause, begin = int(p.numbers[position + 1] >> 1), position + 2
        if not previous < clause < len(p.first):
            return DAMAGED
        previous, p.first[clause] = clause, begin
        # Premises come before the clause.
        position = _after_list(p, _after_list(p, begin, literal_count), 2 * clause)
        if position != DAMAGED and p.numbers[begin] == 0:
            return clause
    return DAMAGED if position == DAMAGED else 0


@entry(PROOF_STAGE)
def _mark_needed(p: Refutation, is_needed: I8) -> int:
    """Returns the number of premises, or DAMAGED."""
    count = 0
    for clause in range(len(is_needed) - 1, 0, -1):
        if is_needed[clause] and p.given[clause] < 0:
            position = p.first[clause]
            if position == MISSING:
                return DAMAGED
            while p.numbers[position]:
                position += 1
            while p.numbers[position + 1]:
                position += 1
                is_needed[p.numbers[position] >> 1] = 1
                count += 1
    return count


@kernel
def _implied_by(p: Refutation, premise: int, is_false: I8) -> int:
    """Its one literal that is not false; else NO_PIVOT, SATISFIED or NOT_UNIT."""
    position, implied = p.first[premise], NO_PIVOT
    while p.numbers[position]:
        literal = int(p.numbers[position])
        if not is_false[literal]:
            if is_false[literal ^ 1]:
                return SATISFIED
            implied = literal if implied == NO_PIVOT or implied == literal else NOT_UNIT
        position += 1
    return implied


@kernel
def _falsify(literal: int, is_false: I8, trail: Stack) -> None:
    if not is_false[literal]:
        is_false[literal] = 1
        push(trail, literal)


@kernel
def _derive(p: Refutation, clause: int, is_false: I8, trail: Stack) -> bool:
    """With the clause false, each premise in turn must have one literal left, until one has none."""
    position = p.first[clause]
    while p.numbers[position]:
        _falsify(p.numbers[position], is_false, trail)
        position += 1
    while p.numbers[position + 1]:
        position += 1
        premise = p.numbers[position] >> 1
        pivot = _implied_by(p, premise, is_false)
        if pivot == NOT_UNIT:
            return False
        if pivot != SATISFIED:
            push(p.chains, premise)
            push(p.chains, pivot)
            if pivot == NO_PIVOT:
                return True
            _falsify(pivot ^ 1, is_false, trail)
    return False


@entry(PROOF_STAGE)
def _find_pivots(p: Refutation, is_false: I8, trail: Stack) -> bool:
    """False if a step does not follow from its premises."""
    for step in range(p.steps.top):
        if p.given[p.steps.items[step]] < 0 and not _derive(p, p.steps.items[step], is_false, trail):
            return False
        push(p.chain_ends, p.chains.top)
        while trail.top:
            is_false[pop(trail)] = 0
    return True
