"""A refutation of a DQBF as AIGER. The outputs are the universals' functions, and the comments hold the plays.

A play has a character for each output. An input is a copy, which is named by its existential and the play it answers.
"""

import re
from collections.abc import Iterator

import numpy as np

from ehsp.base.errors import FormatError
from ehsp.formats import aiger
from ehsp.logic.aig import FALSE
from ehsp.logic.functions import Functions
from ehsp.logic.refutation import Plays

REFUTATION, VERSION, END = "refutation", "1", "end of refutation"
MARKS, EVERY_PLAY = "01?", "every play"
COPY = re.compile(r"(.+) at ([01?]*)\.")


def _spelled(plays: np.ndarray) -> list[str]:
    return [row.tobytes().decode() for row in np.frombuffer(MARKS.encode(), np.uint8)[plays]]


def render(plays: Plays, binary: bool) -> Iterator[bytes]:
    inputs = [f"{name} at {play}." for name, play in zip(plays.existentials, _spelled(plays.answered), strict=True)]
    listed = [EVERY_PLAY] if plays.listed is None else [f"play {play}." for play in _spelled(plays.listed)]
    names, comments = (inputs, [*plays.universals, REFUTATION]), [f"{REFUTATION} {VERSION}", *listed, END]
    return aiger.render(plays.graph, [*plays.functions.tolist(), FALSE], names, binary, comments)


def is_refutation(functions: Functions) -> bool:
    return functions.is_foreign and functions.output_names[-1:] == [REFUTATION]


def from_aiger(file: str, functions: Functions, circuit: aiger.Aiger) -> Plays:
    universals, comments = functions.output_names[:-1], list(map(str.strip, circuit.comments))

    def row(text: str | None, line: int) -> list[int]:
        if text is None or len(text) != len(universals):
            raise FormatError(file, line, f"expected a play: one of '{MARKS}' for each of {len(universals)} universals")
        return list(map(MARKS.index, text))

    def table(rows: list[list[int]]) -> np.ndarray:
        return np.array(rows, np.uint8).reshape(len(rows), len(universals))

    if END not in comments:
        raise FormatError(file, circuit.last_line + len(comments), f"'{END}' is missing; is the file cut short?")
    if comments[0] != f"{REFUTATION} {VERSION}":
        raise FormatError(
            file, circuit.last_line + 1, f"expected '{REFUTATION} {VERSION}', the version that ehsp reads"
        )
    lines = [(text, line) for line, text in enumerate(comments[1 : comments.index(END)], circuit.last_line + 2) if text]
    listed = None
    if [text for text, _ in lines] != [EVERY_PLAY]:
        listed = table([row((own := re.fullmatch(r"play ([01?]*)\.", text)) and own[1], line) for text, line in lines])
    copies = [
        (COPY.fullmatch(name), circuit.symbols["i"][place].line) for place, name in enumerate(functions.input_names)
    ]
    answered = table([row(found and found[2], line) for found, line in copies])
    existentials = [found[1] for found, _ in copies if found]
    return Plays(universals, listed, functions.graph, functions.outputs[:-1], existentials, answered)
