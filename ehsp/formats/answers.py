"""Solvers' answers: the QDIMACS output format, and the forms of the tools that we stand in for."""

import re
from collections.abc import Container, Mapping
from dataclasses import dataclass, field, replace
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from ehsp.base.atomic import FilePath
from ehsp.base.errors import FormatError
from ehsp.formats.source import opened, plain_text, unpacked_chunks
from ehsp.logic.instance import Instance
from ehsp.logic.words import Label, label_of

if TYPE_CHECKING:
    from ehsp.logic.refutation import Plays
    from ehsp.terms.certificate import Certificate

RESULT_LINE = r"s cnf (-1|0|1)(?: (\d{1,18}) (\d{1,18}))?(?: [\d.]+)?"
# CAQE gives its verdict as a comment.
RESULT_WORD = r"(?:[sr] )?(\w+)|c ((?:un)?satisfiable)"
BARE_VALUES = r"(?:-?\w+ )*0"
OPEN_BARE_VALUES = r"[-\d ]+"
# The lines of an optimiser count as comments.
COMMENT = r"c.*|o -?\d+|s optimum found"
LIST_COMMENT = r"c \d+ winning assignments"
NO_ANSWER = "no certificate and no 's cnf' line, other verdict or values; did the solver finish?"
CODES = {"1": True, "0": False, "-1": None}
RESULT_WORDS = {
    **dict.fromkeys(("sat", "satisfiable", "true"), True),
    **dict.fromkeys(("unsat", "unsatisfiable", "false"), False),
    **dict.fromkeys(("unknown", "undef", "indeterminate"), None),
}


def spelled(assignment: Mapping[Label, int]) -> list[str]:
    return [f"{'' if value else '-'}{label}" for label, value in assignment.items()]


def answer_lines(truth: bool | None, header: tuple[int, int], assignment: Mapping[Label, int] | None) -> list[str]:
    code = -1 if truth is None else int(truth)
    return [f"s cnf {code} {header[0]} {header[1]}", *(f"V {word} 0" for word in spelled(assignment or {}))]


def _counts_as_circuit(instance: Instance) -> set[tuple[int, int]]:
    """Those that an answer may give for these clauses, written as QCIR or QAIGER without recovering gates."""
    from ehsp.formats import qaiger, qcir_writer, recovery

    circuit, variables = recovery.circuit_to_write(instance, recover_gates=False), instance.matrix.variable_count
    in_qaiger = qaiger.compacted(circuit)[0].count - 1 - variables
    in_qcir = max(1, len(qcir_writer.conjunctions(circuit)))
    # Older QCIR may lack the gate for a bare output, or spell two clauses as one xor or ite.
    return {(variables, gates) for gates in (in_qaiger, in_qcir, in_qcir - 1, in_qcir - 2)}


@dataclass
class Answer:
    """`line` is that of the verdict, or 0 if there are only values. `rows` holds each V line's text and number."""

    file: str
    truth: bool | None = None
    line: int = 0
    counts: tuple[int, int] | None = None
    rows: list[tuple[str, int]] = field(default_factory=list)
    says_it_is_a_list: bool = False

    def truth_for(self, instance: Instance) -> bool | None:
        """Values without a verdict claim that the outermost player wins."""
        return self.truth if self.line else instance.matrix.outer_player_wins(True)

    def check_counts(self, instance: Instance, which: str) -> None:
        """The formula may have been written as clauses or as a circuit."""
        if not self.counts or self.counts in ((0, 0), instance.header):
            return
        if self.counts not in _counts_as_circuit(instance):
            sizes = "{} variables and {} clauses, but {} has {} and {}".format(*self.counts, which, *instance.header)
            raise FormatError(self.file, self.line, f"this answers a formula of {sizes}")

    def literals(self, instance: Instance) -> list[int]:
        """The moves in the outermost block. Values of later variables mean nothing, and are dropped."""
        index = {label: place for place, label in enumerate(instance.labels(np.arange(instance.visible_count)))}
        outer, literals = set(instance.outer_variables().tolist()), []
        for label, (value, line) in self._moves(index).items():
            if label not in index and not (isinstance(label, int) and label <= instance.header[0]):
                raise FormatError(self.file, line, f"{label} is not a variable of the formula")
            if index.get(label) in outer:
                literals.append(int(instance.numbers[index[label]]) * (1 if value else -1))
        return literals

    def solutions(self) -> list["Answer"]:
        """One for each line, if several give values to the same variables, as a list of solutions does."""
        variables = {frozenset(word.lstrip("+-") for word in text.split()) for text, _ in self.rows}
        # Two lines on one variable are more likely a contradiction.
        is_list = len(variables) == 1 and (len(variables.pop()) > 1 or self.says_it_is_a_list)
        if not is_list or len({text for text, _ in self.rows}) < 2:
            return [self]
        return [replace(self, rows=[row]) for row in self.rows]

    def take_verdict(self, text: str, line: int) -> bool:
        """Whether the text, which is in lower case, is a verdict."""
        if found := re.fullmatch(RESULT_LINE, text):
            truth = CODES[found[1]]
            self.counts = (int(found[2]), int(found[3])) if found[2] else None
        elif (found := re.fullmatch(RESULT_WORD, text)) and (word := found[1] or found[2]) in RESULT_WORDS:
            truth = RESULT_WORDS[word]
        else:
            return False
        if self.line and truth != self.truth:
            cause = f"it states both verdicts: this contradicts the result on line {self.line}"
            raise FormatError(self.file, line, cause)
        self.truth, self.line = truth, self.line or line
        return True

    def take_values(self, text: str, line: int, may_be_cut: bool) -> None:
        """The closing 0 may be missing, unless the line may be cut."""
        if text.split()[-1:] == ["0"]:
            text = text.removesuffix("0")
        elif may_be_cut:
            cause = "a V line must end with 0 or a line end; is the file cut short? (--lenient reads it anyway)"
            raise FormatError(self.file, line, cause)
        self.rows.append((text.strip(), line))

    def _moves(self, labels: Container[Label]) -> dict[Label, tuple[bool, int]]:
        """A name may hold blanks or start with a sign, so a whole line is tried as one name first."""
        moves: dict[Label, tuple[bool, int]] = {}
        for text, line in self.rows:
            for word in [text] if text in labels or text.removeprefix("-") in labels else text.split():
                value = word in labels or not word.startswith("-")
                label = word if word in labels else label_of(word.removeprefix("+" if value else "-"))
                if moves.setdefault(label, (value, line))[0] != value:
                    raise FormatError(self.file, line, f"variable {label} has both values")
        return moves


def _are_bare_values(text: str, is_last: bool) -> bool:
    """Qute may give its values on the line after its verdict, with no V."""
    return bool(re.fullmatch(BARE_VALUES, text) or (is_last and re.fullmatch(OPEN_BARE_VALUES, text)))


def parse(name: str, content: bytes, lenient: bool = False) -> Answer:
    answer, lines = Answer(name), plain_text(content).split("\n")
    # Tools print statistics in forms of their own, so such lines are a fault only in a file that has no verdict.
    stray, previous, bare = None, "", list[tuple[str, int, bool]]()
    for number, text in enumerate(map(str.strip, lines), 1):
        if not (words := text.split()):
            continue
        line, is_last = " ".join(words).lower(), number == len(lines)
        follows_word, previous = previous in RESULT_WORDS, line
        if answer.take_verdict(line, number):
            continue
        if words[0] in ("V", "v"):
            answer.take_values(text[1:], number, is_last and not lenient)
        elif follows_word and _are_bare_values(line, is_last):
            answer.take_values(" ".join(words), number, is_last and not lenient)
        elif re.fullmatch(BARE_VALUES, line) or re.fullmatch(OPEN_BARE_VALUES, line):
            bare.append((" ".join(words), number, is_last and not lenient))
        elif re.match(LIST_COMMENT, line):
            answer.says_it_is_a_list = True
        elif not re.fullmatch(COMMENT, line):
            cause = f"expected a verdict, 'V' or a comment but found {text[:40]!r}"
            fault = FormatError(name, number, f"{cause}; is the file cut short?" if is_last else cause)
            if words[0] in ("s", "r") or re.match(r"v[-+0-9]", line):
                raise fault
            stray = stray or fault
    # Beside a verdict or V lines, bare numbers may be statistics.
    for values in bare if not (answer.line or answer.rows) else ():
        answer.take_values(*values)
    if not answer.line and (stray or not any(text for text, _ in answer.rows)):
        raise stray or FormatError(name, 1, NO_ANSWER)
    return answer


def read_claim(source: FilePath | IO[Any], lenient: bool = False) -> "Answer | Certificate | Plays":
    """A plain answer or a certificate, told by content."""
    from ehsp.formats import certificates

    with opened(source) as (name, stream):
        content = b"".join(unpacked_chunks(name, stream))
    if certificates.looks_like_certificate(content):
        return certificates.parse(name, content, lenient)
    return parse(name, content, lenient)
