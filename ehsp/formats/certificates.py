"""Strategies in AIGER: named inputs and outputs, and last `result`, or `realizable` for a synthesis."""

import re
from collections.abc import Iterator, Sequence
from typing import IO, Any

import numpy as np

from ehsp.base.atomic import FilePath
from ehsp.base.errors import FormatError
from ehsp.base.output import format_suffix, output_file
from ehsp.formats import aiger
from ehsp.formats.source import opened, unpacked_chunks
from ehsp.logic.aig import CONSTANT_LEVEL, INPUT, TRUE, Aig, Hint
from ehsp.logic.functions import REALIZABLE, Functions

RESULT = "result"
HINT_COMMENT = re.compile(r"hint [0-9]{1,10}(?:;(?: +[0-9]{1,10})*+ *){3}")
WORD_COMMENT = re.compile(r"word ([1-9]\d{0,4}) (.+)")


def _render(functions: Functions, binary: bool, comments: Sequence[str]) -> Iterator[bytes]:
    is_certificate = functions.realizable is None
    last = int(functions.truth) if functions.realizable is None else functions.realizable
    names = functions.input_names, [*functions.output_names, RESULT if is_certificate else REALIZABLE]
    words = [f"word {width} {name}" for name, width in functions.words.items()]
    hints = ["hint " + "; ".join(" ".join(map(str, part.tolist())) for part in hint) for hint in functions.hints]
    return aiger.render(
        functions.graph, [*functions.outputs.tolist(), last], names, binary, [*words, *hints, *comments]
    )


def write(functions: Functions, path: FilePath, comments: Sequence[str] = ()) -> None:
    with output_file(path) as file:
        file.writelines(_render(functions, format_suffix(path) == "aig", comments))


def read(source: FilePath | IO[Any]) -> Functions:
    with opened(source) as (name, stream):
        return parse(name, b"".join(unpacked_chunks(name, stream)))


def _names(file: str, circuit: aiger.Aiger, role: str, count: int) -> list[str]:
    symbols = circuit.symbols[role[0]]
    for position in range(count):
        if position not in symbols:
            raise FormatError(file, circuit.last_line, f"{role} {position} has no name in the symbol table")
    return [symbols[position].text for position in range(count)]


def _hints(comments: list[str], nodes: int) -> Iterator[Hint]:
    """They are only advice, so one that makes no sense is dropped."""
    for line in comments:
        if HINT_COMMENT.fullmatch(line.strip()):
            parts = [np.array(part.split(), np.int64) for part in line.strip().removeprefix("hint").split(";")]
            if all(part.max(initial=0) < 2 * nodes for part in parts):
                yield Hint(*(part.astype(np.int32) for part in parts))


def parse(file: str, content: bytes) -> Functions:
    circuit = aiger.Reader(file, content, "a certificate").aiger()
    inputs = _names(file, circuit, "input", circuit.input_count)
    outputs = _names(file, circuit, "output", len(circuit.outputs))
    if not outputs or (kind := outputs.pop()) not in (RESULT, REALIZABLE):
        raise FormatError(file, circuit.last_line, f"the last output must be named '{RESULT}' or '{REALIZABLE}'")
    if len({*inputs, *outputs}) < len(inputs) + len(outputs):
        raise FormatError(file, circuit.last_line, "two inputs or outputs have the same name")
    if (last := int(circuit.outputs[-1])) > TRUE and kind == RESULT:
        line = circuit.first_output_line + len(outputs)
        raise FormatError(file, line, f"the output '{RESULT}' must be the constant 0 or 1")
    left, right = (np.append(np.full(1 + len(inputs), INPUT), side).astype(np.int32) for side in circuit.reads.T)
    graph = Aig.from_nodes(left, right, np.append(CONSTANT_LEVEL, np.zeros(len(left) - 1)).astype(np.int32))
    words = {found[2]: int(found[1]) for line in circuit.comments if (found := WORD_COMMENT.fullmatch(line.strip()))}
    realizable, hints = None if kind == RESULT else last, list(_hints(circuit.comments, graph.count))
    return Functions(last == TRUE, graph, circuit.outputs[:-1], inputs, outputs, words, realizable, hints)
