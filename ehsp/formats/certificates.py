"""Strategies as files. In our own AIGER the ports have names, and the last output is `result` or `realizable`.

Without that output, a file is in QAIGER's layout, whose symbols start with a level, or in QBFcert's, which has none.
"""

import contextlib
import importlib
import itertools
import json
import re
from collections.abc import Callable, Iterator, Sequence
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from ehsp.base.atomic import FilePath
from ehsp.base.errors import FormatError
from ehsp.base.output import format_suffix, output_file
from ehsp.formats import aiger, qbfcert
from ehsp.formats.source import opened, unpacked_chunks
from ehsp.logic.aig import CONSTANT_LEVEL, INPUT, TRUE, Aig, Hint
from ehsp.logic.functions import REALIZABLE, RESULT, Functions
from ehsp.logic.words import WordType

if TYPE_CHECKING:
    from ehsp.formats.word_code import WordTerms

LAYOUTS = "qbfcert", "gates"
HINT_COMMENT = re.compile(r"hint [0-9]{1,10}(?:;(?: +[0-9]{1,10})*+ *){3}")
LEVEL_AND_NAME = re.compile(r"[0-9]+\s+(\S.*)")
CODE_WRITERS = {"v": "verilog", "sv": "verilog", "c": "c_code"}
WORD_COMMENT = re.compile(r"word ([1-9]\d{0,4}) (.+)")


def _word_comments(name: str, word: WordType) -> Iterator[str]:
    yield f"word {word.width} {name}"
    if word.is_signed:
        yield "signed"
    if word.storable_choices:
        yield f"choices {json.dumps(word.storable_choices)}"


def _words(comments: list[str]) -> dict[str, WordType]:
    """The line after that of a word may say how its bits are read."""
    words = {}
    for line, after in itertools.pairwise([*map(str.strip, comments), ""]):
        if found := WORD_COMMENT.fullmatch(line):
            choices: list[Any] = []
            with contextlib.suppress(ValueError, RecursionError):
                choices = json.loads(after.removeprefix("choices")) if after.startswith("choices [") else []
            words[found[2]] = WordType(int(found[1]), after == "signed", tuple(choices))
    return words


def _render(functions: Functions, binary: bool, comments: Sequence[str]) -> Iterator[bytes]:
    outputs, output_names = functions.all_outputs()
    words = [line for name, word in functions.words.items() for line in _word_comments(name, word)]
    hints = ["hint " + "; ".join(" ".join(map(str, part.tolist())) for part in hint) for hint in functions.hints]
    names = functions.input_names, output_names
    return aiger.render(functions.graph, outputs, names, binary, [*words, *hints, *comments])


def check_layout(path: FilePath, layout: str | None) -> None:
    if layout not in (None, *LAYOUTS):
        raise ValueError(f"a layout is 'qbfcert' or 'gates', not {layout!r}")
    if layout == "qbfcert" and format_suffix(path) in ("aig", *CODE_WRITERS):
        raise ValueError(f"QBFcert's layout is ASCII AIGER, so it cannot go to a .{format_suffix(path)} file; use .aag")


def write(
    functions: Functions,
    path: FilePath,
    layout: str | None = None,
    comments: Sequence[str] = (),
    find_terms: Callable[[], "WordTerms"] | None = None,
) -> None:
    """`find_terms` is called for code, whose words then need no gates."""
    check_layout(path, layout)
    suffix = format_suffix(path)
    if layout == "qbfcert":
        chunks = qbfcert.render(functions)
    elif suffix in CODE_WRITERS:
        from ehsp.formats.word_code import WordTerms

        words = find_terms() if find_terms and not layout else WordTerms()
        lines = importlib.import_module(f"ehsp.formats.{CODE_WRITERS[suffix]}").render(functions, path, words)
        chunks = (f"{line}\n".encode() for line in lines)
    else:
        chunks = _render(functions, suffix == "aig", comments)
    with output_file(path) as file:
        file.writelines(chunks)


def read(source: FilePath | IO[Any], lenient: bool = False) -> Functions:
    with opened(source) as (name, stream):
        return parse(name, b"".join(unpacked_chunks(name, stream)), lenient)


def _names(file: str, circuit: aiger.Aiger, role: str, count: int) -> list[str]:
    symbols = circuit.symbols[role[0]]
    for position in range(count):
        if position not in symbols:
            cause = f"{role} {position} has no name in the symbol table; is the file cut short?"
            raise FormatError(file, circuit.last_line, cause)
    return [symbols[position].text for position in range(count)]


def _hints(comments: list[str], nodes: int) -> Iterator[Hint]:
    """They are only advice, so one that makes no sense is dropped."""
    for line in comments:
        if HINT_COMMENT.fullmatch(line.strip()):
            parts = [np.array(part.split(), np.int64) for part in line.strip().removeprefix("hint").split(";")]
            if all(part.max(initial=0) < 2 * nodes for part in parts):
                yield Hint(*(part.astype(np.int32) for part in parts))


def _without_levels(inputs: list[str], outputs: list[str]) -> tuple[list[str], list[str]]:
    found = [LEVEL_AND_NAME.fullmatch(name) for name in inputs + outputs]
    names = [each[1] for each in found if each] if all(found) else inputs + outputs
    return names[: len(inputs)], names[len(inputs) :]


def _may_describe_word(comment: str) -> bool:
    """Whether this is the start of such a comment, and not clearly all of it."""
    if comment.startswith("choices ["):
        return not comment.endswith("]")
    is_start = any(keyword.startswith(comment) for keyword in ("word ", "signe", "choices "))
    return comment.startswith("word ") or (is_start and comment != "")


def _check_end(reader: aiger.Reader, circuit: aiger.Aiger) -> None:
    last = circuit.symbols["o"].get(len(circuit.outputs) - 1)
    ends_with_claim = last is not None and last.line == circuit.last_line and last.text in (RESULT, REALIZABLE)
    if circuit.open_symbol and not ends_with_claim:
        reader.doubt_end("name")
    if circuit.comments and _may_describe_word(circuit.comments[-1].strip()):
        reader.line += len(circuit.comments)
        reader.doubt_end("description of a word")


def parse(file: str, content: bytes, lenient: bool = False) -> Functions:
    reader = aiger.Reader(file, content, "a certificate", lenient)
    circuit = reader.aiger()
    _check_end(reader, circuit)
    if any(circuit.symbols.values()):
        inputs = _names(file, circuit, "input", circuit.input_count)
        outputs = _names(file, circuit, "output", len(circuit.outputs))
    else:
        inputs, outputs = qbfcert.names(file, circuit)
    kind = outputs.pop() if outputs and outputs[-1] in (RESULT, REALIZABLE) else None
    inputs, outputs = (inputs, outputs) if kind else _without_levels(inputs, outputs)
    if len({*inputs, *outputs}) < len(inputs) + len(outputs):
        raise FormatError(file, circuit.last_line, "two inputs or outputs have the same name")
    left, right = (np.append(np.full(1 + len(inputs), INPUT), side).astype(np.int32) for side in circuit.reads.T)
    graph = Aig.from_nodes(left, right, np.append(CONSTANT_LEVEL, np.zeros(len(left) - 1)).astype(np.int32))
    words = _words(circuit.comments)
    if kind is None:
        return Functions(True, graph, circuit.outputs, inputs, outputs, words, is_foreign=True)
    if (last := int(circuit.outputs[-1])) > TRUE and kind == RESULT:
        line = circuit.first_output_line + len(outputs)
        raise FormatError(file, line, f"the output '{RESULT}' must be the constant 0 or 1")
    realizable, hints = None if kind == RESULT else last, list(_hints(circuit.comments, graph.count))
    return Functions(last == TRUE, graph, circuit.outputs[:-1], inputs, outputs, words, realizable, hints)
