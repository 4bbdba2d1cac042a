"""Strategies as AIGER. In our own layout the ports have names, and the last output is `result` or `realizable`.

Without that output, a file is in QAIGER's layout, whose symbols start with a level, or in QBFcert's, which has none.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ehsp.base.errors import FormatError
from ehsp.formats import aiger, qbfcert
from ehsp.formats.word_comments import comments_for, may_describe_word, words_in
from ehsp.logic.aig import CONSTANT_LEVEL, INPUT, TRUE, Aig, Hint
from ehsp.logic.functions import REALIZABLE, RESULT, Functions

HINT_COMMENT = re.compile(r"hint [0-9]{1,10}(?:;(?: +[0-9]{1,10})*+ *){3}")
LEVEL_AND_NAME = re.compile(r"[0-9]+\s+(\S.*)")


def render(functions: Functions, binary: bool, first: Sequence[str] = (), last: Sequence[str] = ()) -> Iterator[bytes]:
    """With these comments before and after its own."""
    outputs, output_names = functions.all_outputs()
    hints = ["hint " + "; ".join(" ".join(map(str, part.tolist())) for part in hint) for hint in functions.hints]
    names = functions.input_names, output_names
    return aiger.render(
        functions.graph, outputs, names, binary, [*first, *comments_for(functions.words), *hints, *last]
    )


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


def _check_end(reader: aiger.Reader, circuit: aiger.Aiger) -> None:
    last = circuit.symbols["o"].get(len(circuit.outputs) - 1)
    ends_with_claim = last is not None and last.line == circuit.last_line and last.text in (RESULT, REALIZABLE)
    if circuit.open_symbol and not ends_with_claim:
        reader.doubt_end("name")
    if circuit.comments and may_describe_word(circuit.comments[-1].strip()):
        reader.line += len(circuit.comments)
        reader.doubt_end("description of a word")


def parse(file: str, content: bytes, lenient: bool = False) -> tuple[Functions, aiger.Aiger]:
    reader = aiger.Reader(file, content, "a certificate", lenient)
    circuit = reader.aiger()
    _check_end(reader, circuit)
    return _functions(file, circuit), circuit


def _functions(file: str, circuit: aiger.Aiger) -> Functions:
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
    words = words_in(circuit.comments)
    if kind is None:
        return Functions(True, graph, circuit.outputs, inputs, outputs, words, is_foreign=True)
    if (last := int(circuit.outputs[-1])) > TRUE and kind == RESULT:
        line = circuit.first_output_line + len(outputs)
        raise FormatError(file, line, f"the output '{RESULT}' must be the constant 0 or 1")
    realizable, hints = None if kind == RESULT else last, list(_hints(circuit.comments, graph.count))
    return Functions(last == TRUE, graph, circuit.outputs[:-1], inputs, outputs, words, realizable, hints)
