"""Clauses for graph literals, added as they are needed.

Only the implications that a use needs are written, and a node with one reader gets no variable, so clauses that
became a graph come back as they were. Nodes below the encoder's level are left undefined: they are its interface.
"""

import numpy as np

from ehsp.kernels import I32, State, entry, kernel
from ehsp.kernels.containers import Stack, free_space, pop, push
from ehsp.kernels.mode import spare
from ehsp.logic.aig import FALSE, INPUT, TRUE, Aig
from ehsp.sat import SAT_STAGE

# A table entry: the node, its variable, and which of its literals are defined (bits 0, 1) or asserted (bits 2, 3).
NODE, VARIABLE, FLAGS, ENTRY = range(4)
ASSERTED = 2
ALWAYS = 0
SLACK = 8


class Encoder(State):
    graph: Aig
    level: int
    both_ways: bool
    table: I32
    entries: int
    nodes: Stack  # the node of variable 1, 2, ...
    interface: Stack  # pairs of a graph literal and its DIMACS literal
    pending: Stack  # pairs of a DIMACS literal, or ALWAYS, and the graph literal that it implies
    terms: Stack
    literals: Stack
    ends: Stack
    wanted: int

    def __init__(self, graph: Aig, level: int = 0, both_ways: bool = False, terms: Stack | None = None) -> None:
        """Encoders that never run at once may share `terms`, which is as large as the graph."""
        self.graph, self.level, self.both_ways, self.terms = graph, level, both_ways, terms or Stack()
        self.nodes, self.interface, self.pending, self.literals, self.ends = (Stack() for _ in range(5))
        self.table = np.zeros(ENTRY, np.int32)

    def _make_room(self, terms: int) -> None:
        terms += SLACK + spare(256 + self.entries // 4)
        for stack in (self.nodes, self.literals, self.ends):
            stack.reserve(terms)
        self.interface.reserve(4 * terms)
        self.pending.reserve(4 * terms)
        if 2 * ENTRY * (self.entries + terms) > len(self.table):
            old, self.table = self.table, np.zeros(ENTRY << (2 * (self.entries + terms)).bit_length(), np.int32)
            _rehash(self, old)

    def declare(self, inputs: I32) -> I32:
        """The DIMACS variable of each input literal."""
        self._make_room(len(inputs))
        variables = np.zeros(len(inputs), np.int32)
        _declare(self, inputs, variables)
        return variables

    def require(self, literal: int) -> tuple[I32, I32]:
        """New clauses that make the literal true: DIMACS literals and clause ends, valid until the next call."""
        self.literals.top = self.ends.top = 0
        return self.resume(literal)

    def resume(self, literal: int) -> tuple[I32, I32]:
        """As `require`, after a kernel's own call of `encode` ran out of room."""
        self.terms.reserve(self.graph.count + 4 - self.terms.top)
        while not encode(self, literal):
            self._make_room(self.wanted)
        return self.literals.contents(), self.ends.contents()

    def graph_literals(self, dimacs: I32) -> I32:
        literals: I32 = 2 * self.nodes.items[np.abs(dimacs) - 1] + (dimacs < 0)
        return literals


@kernel
def _find(e: Encoder, node: int) -> int:
    """The node's entry, or the free one for it."""
    mask = len(e.table) // ENTRY - 1
    slot = (int(node) * 2654435761 >> 8) & mask
    while e.table[ENTRY * slot + NODE] and e.table[ENTRY * slot + NODE] != node:
        slot = (slot + 1) & mask
    return ENTRY * slot


@kernel
def _entry(e: Encoder, node: int) -> int:
    found = _find(e, node)
    if not e.table[found + NODE]:
        e.table[found + NODE] = node
        e.entries += 1
    return found


@entry(SAT_STAGE)
def _rehash(e: Encoder, old: I32) -> None:
    for source in range(0, len(old), ENTRY):
        if old[source + NODE]:
            target = _find(e, old[source + NODE])
            for field in range(ENTRY):
                e.table[target + field] = old[source + field]


@kernel
def _has_room(e: Encoder, terms: int) -> bool:
    e.wanted = terms
    terms += SLACK
    lists = min(free_space(e.nodes), free_space(e.literals), free_space(e.ends))
    pairs = min(free_space(e.interface), free_space(e.pending))
    return lists >= terms and pairs >= 4 * terms and 2 * ENTRY * (e.entries + terms) <= len(e.table)


@kernel
def _schedule(e: Encoder, premise: int, literal: int) -> None:
    push(e.pending, premise)
    push(e.pending, literal)


@kernel
def _dimacs(e: Encoder, literal: int) -> int:
    """A DIMACS literal that implies the graph literal."""
    node = literal >> 1
    found = _entry(e, node)
    if not e.table[found + VARIABLE]:
        push(e.nodes, node)
        e.table[found + VARIABLE] = e.nodes.top
    variable = int(e.table[found + VARIABLE])
    for sign in range(2):
        if (sign == literal & 1 or e.both_ways) and not e.table[found + FLAGS] >> sign & 1:
            e.table[found + FLAGS] |= 1 << sign
            if e.graph.level[node] < e.level:
                push(e.interface, 2 * node + sign)
                push(e.interface, -variable if sign else variable)
            elif e.graph.left[node] != INPUT:
                _schedule(e, -variable if sign else variable, 2 * node + sign)
    return -variable if literal & 1 else variable


@entry(SAT_STAGE)
def _declare(e: Encoder, inputs: I32, variables: I32) -> None:
    for index in range(len(inputs)):
        variables[index] = _dimacs(e, inputs[index])


@kernel
def _is_own_gate(e: Encoder, node: int) -> bool:
    return bool(e.graph.left[node] != INPUT and e.graph.level[node] >= e.level)


@kernel
def _is_private(e: Encoder, node: int) -> bool:
    return bool(_is_own_gate(e, node) and e.graph.fanout[node] <= 1 and not e.table[_find(e, node) + VARIABLE])


@kernel
def _write_terms(e: Encoder, premise: int) -> None:
    if premise != ALWAYS:
        push(e.literals, -premise)
    for index in range(e.terms.top):
        push(e.literals, _dimacs(e, e.terms.items[index]))
    push(e.ends, e.literals.top)
    e.graph.ticks += 4 * e.terms.top


@kernel
def _write_choice(e: Encoder, premise: int, node: int) -> bool:
    """Two clauses, if the node's negation is (s and t) or (not s and u)."""
    g = e.graph
    first, second = g.left[node], g.right[node]
    if not (first & second & 1 and _is_private(e, first >> 1) and _is_private(e, second >> 1)):
        return False
    first_inputs = g.left[first >> 1] ^ g.right[first >> 1]
    second_inputs = g.left[second >> 1] ^ g.right[second >> 1]
    for side in range(2):
        select = g.right[first >> 1] if side else g.left[first >> 1]
        if select ^ 1 == g.left[second >> 1] or select ^ 1 == g.right[second >> 1]:
            e.terms.top = 2
            e.terms.items[0], e.terms.items[1] = select ^ 1, first_inputs ^ select
            _write_terms(e, premise)
            e.terms.items[0], e.terms.items[1] = select, second_inputs ^ select ^ 1
            _write_terms(e, premise)
            return True
    return False


@kernel
def _gather_terms(e: Encoder, node: int) -> None:
    """The negated node as a disjunction."""
    terms, g = e.terms, e.graph
    terms.items[0], terms.items[1], terms.top = g.left[node] ^ 1, g.right[node] ^ 1, 2
    index = 0
    while index < terms.top:
        term = terms.items[index]
        if term & 1 and _is_private(e, term >> 1):
            terms.items[index] = g.left[term >> 1] ^ 1
            push(terms, g.right[term >> 1] ^ 1)
        else:
            index += 1


@kernel
def _imply(e: Encoder, premise: int, literal: int) -> bool:
    """False if there is no room."""
    node, asserted = literal >> 1, 1 << (ASSERTED + (literal & 1))
    found = _find(e, node)
    if premise == ALWAYS and e.table[found + FLAGS] & asserted:
        return True
    defining = premise == ALWAYS or e.table[found + VARIABLE] == abs(premise)
    if not (_is_own_gate(e, node) and (defining or _is_private(e, node))):
        e.terms.items[0], e.terms.top = literal, 1
        _write_terms(e, premise)
    elif not literal & 1:
        _schedule(e, premise, e.graph.right[node])
        _schedule(e, premise, e.graph.left[node])
    elif not _write_choice(e, premise, node):
        _gather_terms(e, node)
        if not _has_room(e, e.terms.top):
            return False
        _write_terms(e, premise)
    if premise == ALWAYS:
        e.table[_entry(e, node) + FLAGS] |= asserted
    return True


@entry(SAT_STAGE)
def encode(e: Encoder, root: int) -> bool:
    """Call again with the same root after making room."""
    if not _has_room(e, 0) or len(e.terms.items) < e.graph.count + 4:
        return False
    if root == FALSE:
        push(e.ends, 0)
    elif root != TRUE and e.pending.top == 0:
        _schedule(e, ALWAYS, root)
    while e.pending.top:
        if not _has_room(e, 0):
            return False
        literal = pop(e.pending)
        premise = pop(e.pending)
        if not _imply(e, premise, literal):
            _schedule(e, premise, literal)
            return False
    return True
