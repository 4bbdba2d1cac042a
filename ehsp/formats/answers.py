"""Solvers' answers in the QDIMACS output format."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from ehsp.base.atomic import FilePath
from ehsp.base.errors import FormatError
from ehsp.formats.source import decoded, opened, plain_text, unpacked_chunks
from ehsp.logic.instance import Instance, Label, label_of

if TYPE_CHECKING:
    from ehsp.logic.functions import Functions

RESULT_LINE = re.compile(r"s cnf (-1|0|1)(?: (\d{1,18}) (\d{1,18}))?(?: [\d.]+)?")
CODES = {"1": True, "0": False, "-1": None}
RESULT_WORDS = {
    **dict.fromkeys(("sat", "satisfiable", "true"), True),
    **dict.fromkeys(("unsat", "unsatisfiable", "false"), False),
    **dict.fromkeys(("unknown", "undef"), None),
}


def spelled(assignment: Mapping[Label, bool]) -> list[str]:
    return [f"{'' if value else '-'}{label}" for label, value in assignment.items()]


def answer_lines(truth: bool | None, header: tuple[int, int], assignment: Mapping[Label, bool] | None) -> list[str]:
    code = -1 if truth is None else int(truth)
    return [f"s cnf {code} {header[0]} {header[1]}", *(f"V {word} 0" for word in spelled(assignment or {}))]


@dataclass
class Answer:
    """`moves` holds each variable's value and the line that gave it."""

    file: str
    truth: bool | None = None
    line: int = 0
    counts: tuple[int, int] | None = None
    moves: dict[Label, tuple[bool, int]] = field(default_factory=dict)

    def check_counts(self, instance: Instance, which: str) -> None:
        """The formula may have been written as clauses or as a circuit."""
        if self.counts and any(self.counts) and self.counts != instance.header:
            from ehsp.formats.qcir_writer import header_without_recovery

            if self.counts == header_without_recovery(instance):
                return
            sizes = "{} variables and {} clauses, but {} has {} and {}".format(*self.counts, which, *instance.header)
            raise FormatError(self.file, self.line, f"this answers a formula of {sizes}")

    def literals(self, instance: Instance) -> list[int]:
        """The moves in the outermost block. Values of later variables mean nothing, and are dropped."""
        index = {label: place for place, label in enumerate(instance.labels(np.arange(instance.visible_count)))}
        outer, literals = set(instance.outer_variables().tolist()), []
        for label, (value, line) in self.moves.items():
            if label not in index and not (isinstance(label, int) and label <= instance.header[0]):
                raise FormatError(self.file, line, f"{label} is not a variable of the formula")
            if index.get(label) in outer:
                literals.append(int(instance.numbers[index[label]]) * (1 if value else -1))
        return literals

    def take_result(self, truth: bool | None, line: int) -> None:
        if self.line and truth != self.truth:
            raise FormatError(self.file, line, f"this contradicts the result on line {self.line}")
        self.truth, self.line = truth, self.line or line

    def take_moves(self, words: list[str], line: int) -> None:
        if words[-1:] != ["0"]:
            raise FormatError(self.file, line, "a V line must end with 0; is the file cut short?")
        for word in words[:-1]:
            label, value = label_of(word.removeprefix("-").removeprefix("+")), not word.startswith("-")
            if self.moves.setdefault(label, (value, line))[0] != value:
                raise FormatError(self.file, line, f"variable {label} has both values")


def parse(name: str, content: bytes) -> Answer:
    answer = Answer(name)
    for number, text in enumerate(decoded(plain_text(content)).split("\n"), 1):
        words = text.split()
        line = " ".join(words).lower()
        if not words or line.startswith("c"):
            continue
        if found := RESULT_LINE.fullmatch(line):
            answer.take_result(CODES[found[1]], number)
            answer.counts = (int(found[2]), int(found[3])) if found[2] else None
        elif line.removeprefix("s ") in RESULT_WORDS:
            answer.take_result(RESULT_WORDS[line.removeprefix("s ")], number)
        elif words[0] in ("V", "v"):
            answer.take_moves(words[1:], number)
        else:
            raise FormatError(name, number, f"expected 's cnf', 'V' or a comment but found {text.strip()[:40]!r}")
    if not answer.line:
        raise FormatError(name, 1, "no certificate and no 's cnf' line; did the solver finish, and was it given --qdo?")
    return answer


def read_claim(source: FilePath | IO[Any]) -> "Answer | Functions":
    """A plain answer or a certificate, told by content."""
    from ehsp.formats import aiger

    with opened(source) as (name, stream):
        content = b"".join(unpacked_chunks(name, stream))
    return aiger.parse(name, content) if aiger.looks_like_aiger(content) else parse(name, content)
