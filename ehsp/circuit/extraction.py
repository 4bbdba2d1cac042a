"""Recover a circuit from clauses, by replacing existentials with their definitions.

Gates come first. Then any remaining existential whose clauses of one sign read only variables bound no later is as
true as those clauses allow; this recovers one-sided (Plaisted-Greenbaum) encodings. A definition is taken once its
inputs are known, and where none is ready one more variable becomes an input, so there are no cycles.
"""

from dataclasses import dataclass

import numpy as np

from ehsp.base.options import Options
from ehsp.circuit import CIRCUIT_STAGE
from ehsp.kernels import I8, I32, I64, State, entry, kernel
from ehsp.kernels.containers import Lists, Stack, append, free_space, item_at, push
from ehsp.kernels.work import Run, Work
from ehsp.logic.cnf import EXISTS, Cnf, merged_depths, winner_of
from ehsp.logic.graph import Graph, conjoin_top, variable_inputs
from ehsp.logic.verdict import Verdict, closed_verdict
from ehsp.preprocess.gates import (
    CLAUSE_COUNT,
    DEFINITION_ROOM,
    FIRST_CLAUSE,
    OUTPUT,
    contains,
    defining_clause,
    find_definitions,
    next_definition,
)
from ehsp.preprocess.store import (
    MARK,
    Store,
    depth_of,
    innermost_depth,
    literal_at,
    live_occurrences,
    occurrence,
    size_of,
)
from ehsp.preprocess.units import next_item
from ehsp.preprocess.workspace import UNLIMITED, Workspace

MOST_ONE_SIDED_CLAUSES = 1000


@dataclass(frozen=True, eq=False)
class Circuit:
    """`function` gives each variable's literal: its own input, or its definition. `depth` holds for inputs."""

    cnf: Cnf
    graph: Graph
    output: int
    function: I32
    depth: I32
    is_input: np.ndarray

    def blocks(self) -> list[I32]:
        """The input literals at each depth."""
        inputs, depth = self.function[self.is_input], self.depth[self.is_input]
        return np.split(inputs[np.argsort(depth, kind="stable")], np.cumsum(np.bincount(depth))[:-1])

    def verdict(self, truth: bool, moves: I32, graph: Graph | None) -> Verdict:
        """Complete the inputs' moves with the definitions. `graph` is a grown copy of the circuit's."""
        if graph is None:
            return Verdict(truth, self.graph.rebuilt(self.function, variable_inputs(len(moves)), moves))
        wins = self.depth % 2 == winner_of(truth)
        return closed_verdict(truth, self.depth, graph, np.where(self.is_input & wins, moves, self.function))


class Ordering(State):
    found: Stack
    missing: I32  # at each definition's offset, its reads of unknown variables
    readers: Lists
    known: I8
    queue: Stack
    chosen: Stack  # definitions, inputs first
    feeds_gate: I8


def extract_circuit(cnf: Cnf, run: Run, gates: bool, kept: I64 | None = None) -> Work[Circuit]:
    """The formula must be free of tautologies and reduced, so that loading it changes nothing. `kept` stay inputs."""
    w = Workspace(cnf, Run(Options().only()), kept)
    yield from w.load()
    count, o = cnf.variable_count, Ordering()
    o.found, o.chosen, o.queue = Stack(), Stack(count), Stack(count)
    o.known, o.feeds_gate = np.zeros(count, np.int8), np.zeros(count, np.int8)
    is_input = np.ones(count, bool)
    for one_sided in (False, True) if gates else ():
        candidates = w.variables(EXISTS)
        yield from _choose_definitions(
            w, o, candidates[is_input[candidates] & (o.feeds_gate[candidates] == 0)], one_sided
        )
        is_input[o.found.items[o.chosen.contents() + OUTPUT] >> 1] = False
    run.counts["gates"] += o.chosen.top
    depth = np.where(is_input, merged_depths(cnf.depth, is_input), EXISTS).astype(np.int32)
    graph, function = Graph(depth), variable_inputs(count)
    graph.reserve(2 * len(cnf.literals) + cnf.clause_count)
    output = _build(w.store, o, graph, function, w.clauses(), Stack(cnf.clause_count + 2 * count))
    yield graph.spent() + 3 * len(cnf.literals)
    return Circuit(cnf, graph, output, function, depth, is_input)


def _choose_definitions(w: Workspace, o: Ordering, candidates: np.ndarray, one_sided: bool) -> Work[None]:
    first, pending = o.found.top, candidates
    while len(pending):
        o.found.reserve(2 * DEFINITION_ROOM + min(w.store.literal_count, 2**22))
        batch, pending = pending[:2000], pending[2000:]
        yield from w.sweep(_collect, batch, UNLIMITED, o.found, one_sided)
    count = len(o.known)
    reads = np.zeros(count, np.int32)
    o.missing, o.known[:] = np.zeros(o.found.top, np.int32), 1
    is_and = np.zeros(count, np.int8)
    _count_reads(w.store, o, first, reads, is_and)
    o.readers = Lists(reads)
    # An XOR defines each of its variables equally well, so those are the likelier inputs; so are the most used.
    unknown = np.flatnonzero(o.known == 0)
    uses = w.store.count[2 * unknown] + w.store.count[2 * unknown + 1]
    fallback = unknown[np.lexsort((unknown, -uses, is_and[unknown], w.depth[unknown]))].astype(np.int32)
    _order(w.store, o, first, fallback)
    yield 4 * int(reads.sum()) + 10 * count


@kernel
def _find_side(s: Store, output: int, found: Stack) -> None:
    begin = found.top
    if live_occurrences(s, output ^ 1) > MOST_ONE_SIDED_CLAUSES:
        return
    push(found, output)
    push(found, 0)
    for offset in range(s.count[output ^ 1]):
        clause = occurrence(s, output ^ 1, offset)
        if s.arena.items[clause + MARK]:
            continue
        if size_of(s, clause) > MOST_ONE_SIDED_CLAUSES or innermost_depth(s, clause, output) > depth_of(s, output):
            found.top = begin
            return
        push(found, clause)
    found.items[begin + CLAUSE_COUNT] = found.top - begin - FIRST_CLAUSE


@entry(CIRCUIT_STAGE)
def _collect(s: Store, found: Stack, one_sided: bool) -> None:
    """Missing a definition for want of room only leaves an input."""
    while next_item(s):
        if free_space(found) < DEFINITION_ROOM:
            continue
        if one_sided:
            _find_side(s, 2 * s.item, found)
            _find_side(s, 2 * s.item + 1, found)
        else:
            find_definitions(s, s.item, found)


@entry(CIRCUIT_STAGE)
def _count_reads(s: Store, o: Ordering, definition: int, reads: I32, is_and: I8) -> None:
    found = o.found
    while definition < found.top:
        output = found.items[definition + OUTPUT] >> 1
        o.known[output] = 0
        for position in range(found.items[definition + CLAUSE_COUNT]):
            clause = defining_clause(found, definition, position)
            is_and[output] |= size_of(s, clause) == 2
            for index in range(size_of(s, clause)):
                reads[literal_at(s, clause, index) >> 1] += 1
        definition = next_definition(found, definition)


@kernel
def _take(s: Store, o: Ordering, definition: int) -> None:
    output = o.found.items[definition + OUTPUT] >> 1
    if o.known[output]:
        return
    o.known[output] = 1
    push(o.queue, output)
    push(o.chosen, definition)
    for position in range(o.found.items[definition + CLAUSE_COUNT]):
        clause = defining_clause(o.found, definition, position)
        s.arena.items[clause + MARK] = 1
        for index in range(size_of(s, clause)):
            o.feeds_gate[literal_at(s, clause, index) >> 1] = 1


@kernel
def _await_inputs(s: Store, o: Ordering, definition: int) -> None:
    for position in range(o.found.items[definition + CLAUSE_COUNT]):
        clause = defining_clause(o.found, definition, position)
        for index in range(size_of(s, clause)):
            variable = literal_at(s, clause, index) >> 1
            if variable != o.found.items[definition + OUTPUT] >> 1 and not o.known[variable]:
                o.missing[definition] += 1
                append(o.readers, variable, definition)


@entry(CIRCUIT_STAGE)
def _order(s: Store, o: Ordering, first: int, fallback: I32) -> None:
    o.queue.top = head = 0
    for take in range(2):
        definition = first
        while definition < o.found.top:
            if not take:
                _await_inputs(s, o, definition)
            elif o.missing[definition] == 0:
                _take(s, o, definition)
            definition = next_definition(o.found, definition)
    for index in range(len(fallback)):
        while head < o.queue.top:
            variable = o.queue.items[head]
            head += 1
            for offset in range(o.readers.size[variable]):
                definition = item_at(o.readers, variable, offset)
                o.missing[definition] -= 1
                if o.missing[definition] == 0:
                    _take(s, o, definition)
        if not o.known[fallback[index]]:
            o.known[fallback[index]] = 1
            push(o.queue, fallback[index])


@kernel
def _push_clause(s: Store, g: Graph, function: I32, clause: int, without: int, operands: Stack) -> None:
    begin = operands.top
    for index in range(size_of(s, clause)):
        literal = literal_at(s, clause, index)
        if literal != without:
            push(operands, function[literal >> 1] ^ (literal & 1) ^ 1)
    push(operands, conjoin_top(g, operands, begin) ^ 1)


@entry(CIRCUIT_STAGE)
def _build(s: Store, o: Ordering, g: Graph, function: I32, clauses: I32, operands: Stack) -> int:
    for position in range(o.chosen.top):
        definition = o.chosen.items[position]
        output = o.found.items[definition + OUTPUT]
        for index in range(o.found.items[definition + CLAUSE_COUNT]):
            clause = defining_clause(o.found, definition, index)
            if contains(s, clause, output ^ 1):
                _push_clause(s, g, function, clause, output ^ 1, operands)
        function[output >> 1] = conjoin_top(g, operands, 0) ^ (output & 1)
    for index in range(len(clauses)):
        if not s.arena.items[clauses[index] + MARK]:
            _push_clause(s, g, function, clauses[index], -1, operands)
    return conjoin_top(g, operands, 0)
