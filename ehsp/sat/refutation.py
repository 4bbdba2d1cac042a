"""A resolution proof that clauses have no model, from CaDiCaL's LRAT trace. Only the steps that it needs are kept."""

import os
import tempfile

import numpy as np

from ehsp.kernels import I8, I32, I64, U8, State, entry
from ehsp.kernels.containers import Stack, pop, push
from ehsp.kernels.work import Work
from ehsp.sat import PROOF_STAGE
from ehsp.sat.cadical import Cadical

MOST_BYTES = 2**27
ADDED = ord("a")
NO_PIVOT = 0


class Refutation(State):
    """Literal 2v is DIMACS variable v. Clauses go by their numbers in the trace."""

    numbers: I32  # each clause's literals and a 0; for a derived one, then twice each premise's number and a 0
    first: I32  # where each clause starts
    given: I32  # its position among the given clauses, or -1
    steps: Stack  # the clauses that the proof needs, ending with the empty one
    chains: Stack  # for each derived step, pairs of a premise and the literal that it implies; the last has NO_PIVOT
    chain_ends: Stack


def refute(literals: I32, ends: I64, seed: int) -> Work[Refutation | None]:
    """For DIMACS literals and clause ends. None if the proof is too long to use."""
    solver = Cadical(seed)
    with tempfile.TemporaryFile() as file:
        solver.trace(f"/dev/fd/{file.fileno()}")
        try:
            yield from solver.add_clauses(literals, ends)
            for ticks in _until_refuted(solver):
                if os.fstat(file.fileno()).st_size > MOST_BYTES:
                    return None
                yield ticks
        finally:
            solver.end_trace()
        file.seek(0)
        trace = np.frombuffer(file.read(), np.uint8)
    proof = _parsed(trace, np.insert(2 * np.abs(literals) + (literals < 0), ends, 0).astype(np.int32), ends)
    yield 4 * len(trace)
    return proof


def _until_refuted(solver: Cadical) -> Work[None]:
    if (yield from solver.solve()):
        raise RuntimeError("clauses that were refuted before have a model")


def _parsed(trace: U8, given: I32, ends: I64) -> Refutation:
    p: Refutation = Refutation()
    derived = np.zeros(np.count_nonzero(trace < 128), np.int32)
    _decode(trace, derived)
    p.numbers, p.first = np.append(given, derived), np.full(len(ends) + len(derived) // 4 + 2, -1, np.int32)
    last = _find_clauses(p, len(given))
    # The given clauses have the numbers that the solver left for them, in order.
    own = 1 + np.flatnonzero(p.first[1:] < 0)[: len(ends)]
    p.given = np.full(len(p.first), -1, np.int32)
    p.first[own], p.given[own] = np.append(0, ends + np.arange(1, len(ends) + 1))[:-1], np.arange(len(ends))
    is_needed = np.zeros(len(p.first), np.int8)
    is_needed[last or own[np.flatnonzero(np.diff(ends, prepend=0) == 0)[0]]] = 1
    p.chains, p.chain_ends = Stack(2 * _mark_needed(p, is_needed)), Stack(len(p.first))
    p.steps = Stack()
    p.steps.items = np.flatnonzero(is_needed).astype(np.int32)
    p.steps.top, count = len(p.steps.items), int(given.max(initial=0)) + 2
    _find_pivots(p, np.zeros(count, np.int8), Stack(count))
    return p


@entry(PROOF_STAGE)
def _decode(trace: U8, numbers: I32) -> None:
    count = shift = 0
    for index in range(len(trace)):
        numbers[count] |= (trace[index] & 127) << shift
        shift = 0 if trace[index] < 128 else shift + 7
        count += trace[index] < 128


@entry(PROOF_STAGE)
def _find_clauses(p: Refutation, position: int) -> int:
    """Returns the number of the first empty clause that was derived, or 0."""
    empty = 0
    while position < len(p.numbers):
        zeros = 2 if p.numbers[position] == ADDED else 1
        if zeros == 2:
            p.first[p.numbers[position + 1] >> 1] = position + 2
            if not empty and not p.numbers[position + 2]:
                empty = p.numbers[position + 1] >> 1
        while zeros:
            zeros -= p.numbers[position] == 0
            position += 1
    return empty


@entry(PROOF_STAGE)
def _mark_needed(p: Refutation, is_needed: I8) -> int:
    """Returns the number of premises."""
    count = 0
    for clause in range(len(is_needed) - 1, 0, -1):
        if is_needed[clause] and p.given[clause] < 0:
            position = p.first[clause]
            while p.numbers[position]:
                position += 1
            while p.numbers[position + 1]:
                position += 1
                is_needed[p.numbers[position] >> 1] = 1
                count += 1
    return count


@entry(PROOF_STAGE)
def _find_pivots(p: Refutation, is_false: I8, trail: Stack) -> None:
    """With a derived clause false, each premise in turn has one literal left, and the last has none."""
    for step in range(p.steps.top):
        position, pivot = p.first[p.steps.items[step]], int(p.given[p.steps.items[step]] < 0)
        while pivot and p.numbers[position]:
            is_false[p.numbers[position]] = 1
            push(trail, p.numbers[position])
            position += 1
        while pivot != NO_PIVOT:
            position += 1
            premise, pivot = p.numbers[position] >> 1, NO_PIVOT
            index = p.first[premise]
            while p.numbers[index]:
                pivot = pivot if is_false[p.numbers[index]] else p.numbers[index]
                index += 1
            if not is_false[pivot ^ 1] or pivot == NO_PIVOT:
                push(p.chains, premise)
                push(p.chains, pivot)
                is_false[pivot ^ 1] = 1
                push(trail, pivot ^ 1)
        push(p.chain_ends, p.chains.top)
        while trail.top:
            is_false[pop(trail)] = 0
