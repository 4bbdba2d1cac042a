"""Certificates in AIGER, ASCII and binary: combinational, with named inputs and outputs, and `result` last."""

import re
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from typing import IO, Any, NoReturn

import numpy as np

from ehsp.base.atomic import FilePath
from ehsp.base.errors import FormatError
from ehsp.base.output import format_suffix, output_file
from ehsp.formats.source import decoded, opened, plain_text, unpacked_chunks
from ehsp.kernels import I64
from ehsp.logic.cnf import distinct
from ehsp.logic.functions import Functions
from ehsp.logic.graph import CONSTANT_LEVEL, INPUT, TRUE, Graph

RESULT = "result"
HEADER = re.compile(rb"\s*(a[ai]g)((?:[ \t]+\d{1,10}){5,9})[ \t]*(?:\r*\n|\r|$)", re.IGNORECASE)
SYMBOL = re.compile(r"([io])(\d{1,10})\s+(\S.*)")
LARGEST_NODE = 2**30 - 1
GATES_PER_CHUNK = 2**16


def render(circuit: Functions, binary: bool) -> Iterator[bytes]:
    graph, inputs = circuit.graph, len(circuit.input_names)
    outputs = [*circuit.outputs.tolist(), int(circuit.truth)]
    sizes = graph.count - 1, inputs, len(outputs), graph.count - 1 - inputs
    yield (b"aig" if binary else b"aag") + b" %d %d 0 %d %d\n" % sizes
    yield b"".join(b"%d\n" % literal for literal in [*range(2, 0 if binary else 2 * inputs + 2, 2), *outputs])
    for first in range(inputs + 1, graph.count, GATES_PER_CHUNK):
        nodes = np.arange(first, min(first + GATES_PER_CHUNK, graph.count))
        rows = np.stack([2 * nodes, graph.right[nodes], graph.left[nodes]], 1)
        yield _varints(-np.diff(rows).ravel()) if binary else b"%d %d %d\n" * len(rows) % tuple(rows.ravel().tolist())
    for kind, names in (("i", circuit.input_names), ("o", [*circuit.output_names, RESULT])):
        yield "".join(f"{kind}{position} {name}\n" for position, name in enumerate(names)).encode()


def write(circuit: Functions, path: FilePath) -> None:
    with output_file(path) as file:
        file.writelines(render(circuit, binary=format_suffix(path) == "aig"))


def _varints(numbers: I64) -> bytes:
    groups = numbers[:, None] >> 7 * np.arange(5)
    written = groups > 0
    written[:, 0] = True
    return bytes((groups & 127 | (groups > 127) << 7)[written].astype(np.uint8))


def looks_like_aiger(content: bytes) -> bool:
    return content[:3] == b"aig" or plain_text(content[:4096]).lstrip()[:3].lower() == b"aag"


def read(source: FilePath | IO[Any]) -> Functions:
    with opened(source) as (name, stream):
        return parse(name, b"".join(unpacked_chunks(name, stream)))


def parse(name: str, content: bytes) -> Functions:
    return _Reader(name, content).circuit()


class _Reader:
    def __init__(self, name: str, content: bytes) -> None:
        self.name, self.line = name, 1
        self.binary = content.startswith(b"aig")
        content = content if self.binary else decoded(plain_text(content)).encode()
        if not (header := HEADER.match(content)) or (header[1].lower() == b"aig") != self.binary:
            self.fail("expected an AIGER header, 'aag M I L O A' or 'aig M I L O A'")
        self.largest, self.input_count, latches, self.output_count, self.gate_count, *rest = map(int, header[2].split())
        if latches or any(rest):
            self.fail("a certificate has no latches and no properties")
        if self.largest > LARGEST_NODE or self.input_count + self.output_count + self.gate_count > len(content):
            self.fail("the header promises more than the file holds")
        self.line, self.rest = header[0].count(b"\n"), content[header.end() :]

    def fail(self, cause: str, line: int | None = None) -> NoReturn:
        raise FormatError(self.name, line or max(self.line, 1), cause)

    def rows(self, count: int, width: int) -> I64:
        *lines, self.rest = (self.rest + b"\n").split(b"\n", count) if count else [self.rest]
        row = re.compile(rb"[ \t]*\d{1,10}(?:[ \t]+\d{1,10}){%d}\s*" % (width - 1))
        for self.line, text in enumerate(lines, self.line + 1):  # noqa: B020
            if not row.fullmatch(text):
                self.fail(f"expected {'a literal' if width == 1 else 'a gate and its two inputs'}")
        if len(lines) < count:
            self.fail("the file ends early")
        return np.array(b" ".join(lines).split(), np.int64).reshape(count, width)

    def binary_gates(self) -> I64:
        data = np.frombuffer(self.rest, np.uint8)
        ends = np.flatnonzero(data < 128)[: 2 * self.gate_count] + 1
        starts = np.append(0, ends)[:-1]
        if len(ends) < 2 * self.gate_count or (ends - starts > 5).any():
            self.fail("the binary gates are damaged or cut short")
        size = int(ends[-1]) if len(ends) else 0
        groups = (data[:size] & 127).astype(np.int64) << 7 * (np.arange(size) - np.repeat(starts, ends - starts))
        deltas = (np.add.reduceat(groups, starts) if size else groups).reshape(-1, 2)
        self.rest = self.rest[size:]
        gates = 2 * (self.input_count + 1 + np.arange(self.gate_count))
        return np.column_stack([gates, gates[:, None] - deltas.cumsum(1)])

    def names(self) -> tuple[list[str], list[str]]:
        names: dict[str, dict[int, str]] = {"i": {}, "o": {}}
        for self.line, text in enumerate(decoded(self.rest).split("\n"), self.line + 1):  # noqa: B020
            if text.strip() == "c":
                break
            if symbol := SYMBOL.fullmatch(text.strip()):
                names[symbol[1]][int(symbol[2])] = symbol[3]
            elif text.strip():
                self.fail("expected a symbol such as 'i0 7'")
        ordered = []
        for kind, role, count in (("i", "input", self.input_count), ("o", "output", self.output_count)):
            for position in range(count):
                if position not in names[kind]:
                    self.fail(f"{role} {position} has no name in the symbol table")
            ordered.append([names[kind][position] for position in range(count)])
        inputs, outputs = ordered
        if not outputs or outputs.pop() != RESULT:
            self.fail(f"the last output must be named '{RESULT}'")
        if len({*inputs, *outputs}) < len(inputs) + len(outputs):
            self.fail("two inputs or outputs have the same name")
        return inputs, outputs

    def in_order(self, gates: I64, first_line: int) -> I64:
        nodes = gates >> 1
        if (nodes[:, 1:] < nodes[:, :1]).all():
            return gates[np.argsort(nodes[:, 0])]
        row_of = {node: row for row, node in enumerate(nodes[:, 0].tolist())}
        try:
            order = list(TopologicalSorter({node: reads for node, *reads in nodes.tolist()}).static_order())
        except CycleError as cycle:
            self.fail(f"gate {2 * cycle.args[1][0]} is part of a cycle", first_line + row_of[cycle.args[1][0]])
        return gates[[row_of[node] for node in order if node in row_of]]

    def circuit(self) -> Functions:
        inputs = 2 * np.arange(1, self.input_count + 1) if self.binary else self.rows(self.input_count, 1)[:, 0]
        outputs, first_gate_line = self.rows(self.output_count, 1)[:, 0], self.line + 1
        gates = self.binary_gates() if self.binary else self.rows(self.gate_count, 3)
        defined = np.concatenate([[0], inputs, gates[:, 0]])
        if (defined & 1).any() or len(distinct(defined)) < len(defined) or defined.max() > 2 * self.largest:
            self.fail("inputs and gates must be distinct even literals within the header's range", 1)
        gates = self.in_order(gates, first_gate_line)
        defined[1 + len(inputs) :] = gates[:, 0]
        used, order = np.append(outputs, gates[:, 1:]), np.argsort(defined)
        node = order[defined.searchsorted(used & ~1, sorter=order).clip(max=len(order) - 1)]
        for literal in used[defined[node] != used & ~1][:1]:
            self.fail(f"literal {literal} is used but never defined", first_gate_line)
        used = (2 * node + (used & 1)).astype(np.int32)
        outputs, reads = used[: len(outputs)], np.sort(used[len(outputs) :].reshape(-1, 2))
        input_names, output_names = self.names()
        if outputs[-1] > TRUE:
            self.fail(f"the output '{RESULT}' must be the constant 0 or 1", first_gate_line - 1)
        left, right = (np.append(np.full(1 + len(inputs), INPUT), side).astype(np.int32) for side in reads.T)
        level = np.append(CONSTANT_LEVEL, np.zeros(len(left) - 1)).astype(np.int32)
        graph = Graph.from_nodes(left, right, level)
        return Functions(bool(outputs[-1]), graph, outputs[:-1].astype(np.int32), input_names, output_names)
