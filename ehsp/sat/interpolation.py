"""Interpolants from one refutation of a list of parts (McMillan's system).

The interpolant of a range of parts follows from them, contradicts the others, and reads only what both sides read.
Those of adjacent ranges, with any parts between them, imply that of the whole range, so they fit a tree.
"""

from collections.abc import Sequence

import numpy as np

from ehsp.kernels import I32, State, entry, kernel
from ehsp.kernels.work import Work
from ehsp.logic.aig import FALSE, TRUE, Aig, conjoin, disjoin
from ehsp.sat import PROOF_STAGE
from ehsp.sat.encoding import Encoder
from ehsp.sat.refutation import Refutation, refute


class Interpolator(State):
    graph: Aig
    proof: Refutation
    nodes: I32  # of variable 1, 2, ...
    first_reader: I32  # the first and last part whose needed clauses hold each variable
    last_reader: I32
    first_part: I32  # the same for the clauses that each clause rests on
    last_part: I32
    label: I32
    step: int

    def __init__(self, graph: Aig, proof: Refutation, nodes: I32, part_of_clause: I32) -> None:
        self.graph, self.proof, self.nodes = graph, proof, nodes
        self.first_reader, self.last_reader = (
            np.full(len(nodes) + 1, 2**30, np.int32),
            np.zeros(len(nodes) + 1, np.int32),
        )
        self.first_part, self.last_part, self.label = np.zeros((3, len(proof.first)), np.int32)
        _find_ranges(self, part_of_clause)
        given = proof.given[proof.steps.contents()]
        self.needed_parts: set[int] = set(part_of_clause[given[given >= 0]].tolist())

    def between(self, begin: int, end: int) -> int:
        """The interpolant of parts `begin` up to `end`."""
        self.step = 0
        while wanted := _label_steps(self, begin, end):
            self.graph.reserve(wanted)
        return int(self.label[self.proof.steps.contents()[-1]])


def interpolator_of(graph: Aig, parts: Sequence[int], seed: int) -> Work[Interpolator | None]:
    """For literals that cannot all be true. None if the proof is too long to use."""
    encoder = Encoder(graph)
    encoded = [(signed.copy(), np.diff(ends, prepend=0)) for signed, ends in map(encoder.require, parts)]
    signed, sizes = (np.concatenate(column) for column in zip(*encoded, strict=True))
    yield graph.spent()
    if (proof := (yield from refute(signed.astype(np.int32), np.cumsum(sizes, dtype=np.int64), seed))) is None:
        return None
    part_of_clause = np.repeat(np.arange(len(parts), dtype=np.int32), [len(own) for _, own in encoded])
    return Interpolator(graph, proof, encoder.nodes.contents(), part_of_clause)


@kernel
def _chain_begin(p: Refutation, step: int) -> int:
    return int(p.chain_ends.items[step - 1]) if step else 0


@entry(PROOF_STAGE)
def _find_ranges(i: Interpolator, part_of_clause: I32) -> None:
    p = i.proof
    for step in range(p.steps.top):
        clause, first, last = p.steps.items[step], 2**30, 0
        if p.given[clause] >= 0:
            first = last = part_of_clause[p.given[clause]]
            position = p.first[clause]
            while p.numbers[position]:
                variable = p.numbers[position] >> 1
                i.first_reader[variable] = min(i.first_reader[variable], first)
                i.last_reader[variable] = max(i.last_reader[variable], first)
                position += 1
        for link in range(_chain_begin(p, step), p.chain_ends.items[step], 2):
            first, last = min(first, i.first_part[p.chains.items[link]]), max(last, i.last_part[p.chains.items[link]])
        i.first_part[clause], i.last_part[clause] = first, last


@kernel
def _is_local(i: Interpolator, literal: int, begin: int, end: int) -> bool:
    return bool(begin <= i.first_reader[literal >> 1] and i.last_reader[literal >> 1] < end)


@entry(PROOF_STAGE)
def _label_steps(i: Interpolator, begin: int, end: int) -> int:
    """Returns 0, or the room that the graph lacks."""
    p, g = i.proof, i.graph
    while i.step < p.steps.top:
        clause, label = p.steps.items[i.step], TRUE
        first, last = _chain_begin(p, i.step), p.chain_ends.items[i.step]
        if len(g.left) - g.count < len(i.nodes) + last - first:
            return int(len(i.nodes) + last - first)
        if i.first_part[clause] < end and begin <= i.last_part[clause]:
            position, label = p.first[clause], FALSE if first == last else i.label[p.chains.items[last - 2]]
            while first == last and p.numbers[position]:
                literal = p.numbers[position]
                if not _is_local(i, literal, begin, end):
                    label = disjoin(g, label, 2 * i.nodes[(literal >> 1) - 1] + (literal & 1))
                position += 1
            for link in range(last - 4, first - 1, -2):
                flip = int(_is_local(i, p.chains.items[link + 1], begin, end))
                label = conjoin(g, label ^ flip, i.label[p.chains.items[link]] ^ flip) ^ flip
            g.ticks += last - first
        g.ticks += 1
        i.label[clause] = label
        i.step += 1
    return 0
