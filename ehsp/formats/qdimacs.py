"""QDIMACS, DQDIMACS and plain DIMACS."""

import codecs
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple, NoReturn

import numpy as np

from ehsp.base.errors import FormatError
from ehsp.formats.counting_comments import WEIGHTED, CountingComments
from ehsp.formats.numbers import WIDEST_NUMBER, Scanner, scan, spell
from ehsp.formats.source import decoded
from ehsp.kernels import I32
from ehsp.logic.cnf import EXISTS, FORALL, Cnf, distinct, starts_of
from ehsp.logic.instance import (
    CUT_FILE,
    LARGEST_VARIABLE,
    REPEATED,
    Instance,
    fault_in_dependencies,
    repeated_variables,
)

WORD = re.compile(rb"[^\s\xa0]{1,40}")
HEADER = re.compile(rb"p[ \t\xa0]+cnf[ \t\xa0]+(\d{1,18})[ \t\xa0]+(\d{1,18})[ \t\xa0]*(?=[\r\n]|$|c\b)", re.IGNORECASE)
STOCHASTIC = "a random quantifier: this is a stochastic formula (SDIMACS), which ehsp does not solve"
WEIGHTED_CLAUSES = "these are weighted clauses (WCNF), which ehsp does not read; `ehsp optimize` weighs literals"
OPEN_CLAUSE = "the last clause does not end with 0"
NUMBERS_PER_CHUNK = 2**18
# The comments that we write before the header, for a circuit or a model.
NAME_COMMENT = r"(?m)^[ \t]*c variable ([0-9]{1,10}) is (.*\S)"
GATES_COMMENT = r"(?m)^[ \t]*c variables ([0-9]{1,10}) to ([0-9]{1,10}) are gates"
REWRITTEN_COMMENT = r"(?i)\s*(?:(?:p\s+show|p\s+no-touch|ind)[\s0-9]*$|variables [0-9]+ to [0-9]+ are gates)"


class _Block(NamedTuple):
    player: int
    start: int
    line: int
    depends: bool  # a "d" line: one existential, and then the universals that it reads


class _Parser:
    def __init__(self, name: str, lenient: bool) -> None:
        self.name, self.lenient = name, lenient
        self.scanner = Scanner()
        self.header: tuple[int, int] | None = None
        self.blocks: list[_Block] = []
        self.warnings: list[str] = []
        self.ended = self.open_ended = False
        self.shortfall: FormatError | None = None
        self.has_open_clause = False
        self.preamble: list[bytes] = []
        self.counting_comments = CountingComments(name)

    def fail(self, cause: str, line: int | None = None) -> NoReturn:
        raise FormatError(self.name, line or self.scanner.line, cause)

    def warn(self, cause: str) -> None:
        self.warnings.append(f"{self.name}: {cause}")

    def doubt(self, cause: str, line: int) -> None:
        if not self.lenient:
            self.fail(f"{cause}; {CUT_FILE} (--lenient reads it anyway)", line)
        self.warn(cause)

    def feed(self, chunk: bytes) -> None:
        text, position = np.frombuffer(chunk, np.uint8), 0
        self.counting_comments.feed(chunk, self.scanner.line)
        self.scanner.numbers.reserve(len(chunk) // 2 + 2)
        self.scanner.lines.reserve(len(chunk) // 2 + 2)
        while not self.ended and (position := scan(self.scanner, text, position)) < len(chunk):
            position = self.take_word(chunk, position)
            self.scanner.words_in_line += 1
        if self.header is None and not self.scanner.numbers.top:
            self.preamble.append(chunk)
        if self.ended and chunk[position:].strip(b"0 \t\r\n\x1a"):
            self.fail("text follows the closing %")

    def take_word(self, chunk: bytes, position: int) -> int:
        found = WORD.match(chunk, position)
        word = found[0] if found else chunk[position : position + 1]
        key = word.lower()
        if key == b"p":
            return self.take_header(chunk, position)
        if key in (b"e", b"a", b"d"):
            self.open_block(FORALL if key == b"a" else EXISTS, key == b"d")
        elif key == b"%":
            self.ended = True
        elif key == b"r":
            self.fail(STOCHASTIC)
        elif key == b"w":
            self.fail(WEIGHTED)
        elif re.fullmatch(rb"[-+]?\d+", word):
            self.fail(f"{word.decode()} is beyond the largest variable number, {LARGEST_VARIABLE}")
        else:
            self.fail(f"expected a number but found {word.decode(errors='replace')!r}")
        return position + len(word)

    def take_header(self, chunk: bytes, position: int) -> int:
        if self.header or self.blocks or self.scanner.numbers.top:
            self.fail("the 'p cnf' line must come once, before the prefix and the clauses")
        if not (found := HEADER.match(chunk, position)):
            is_weighted = re.match(rb"(?i)p\s+wcnf", chunk[position : position + 40])
            self.fail(WEIGHTED_CLAUSES if is_weighted else "the header must read 'p cnf VARIABLES CLAUSES'")
        self.header = int(found[1]), int(found[2])
        self.preamble.append(chunk[:position])
        self.scanner.in_comment = True
        return found.end()

    def open_block(self, player: int, depends: bool) -> None:
        numbers = self.scanner.numbers
        self.check_last_block_closed()
        if self.scanner.zeros > len(self.blocks) or (numbers.top and numbers.items[numbers.top - 1]):
            self.fail("a quantifier line after the first clause")
        self.blocks.append(_Block(player, numbers.top, self.scanner.line, depends))

    def check_last_block_closed(self) -> None:
        if self.scanner.zeros < len(self.blocks):
            self.fail("the quantifier line does not end with 0", self.blocks[-1].line)

    def checked_prefix(self, prefix: I32) -> tuple[list[tuple[int, I32]], list[I32]]:
        """Also returns the "d" lines, whose existentials are among the blocks too."""

        def line_of(place: int) -> int:
            return [block.line for block in self.blocks if block.start <= place][-1]

        if len(negative := np.flatnonzero(prefix < 0)):
            self.fail(f"a quantifier line holds {prefix[negative[0]]}; is its closing 0 missing?", line_of(negative[0]))
        binds, ends = prefix != 0, np.flatnonzero(prefix == 0)
        stating = [(block, end) for block, end in zip(self.blocks, ends.tolist(), strict=True) if block.depends]
        for block, end in stating:
            if end == block.start:
                self.fail("a 'd' line names an existential, and then the universals that it reads", block.line)
            binds[block.start + 1 : end] = False
        places, lines = np.flatnonzero(binds), [prefix[block.start : end] for block, end in stating]
        players = np.array([block.player for block in self.blocks], np.int8)[ends.searchsorted(places)]
        repeats, clashes = repeated_variables(prefix[places], players)
        if len(twice := places[clashes]):
            self.fail(f"variable {prefix[twice[0]]} is bound twice", line_of(twice[0]))
        if lines and (fault := fault_in_dependencies(lines, prefix[places], players)):
            self.fail(fault[1], stating[fault[0]][0].line)
        if len(again := places[repeats]):
            self.warnings.append(f"{self.name}, line {line_of(again[0])}: {REPEATED.format(prefix[again[0]])}")
        spans = ((block, slice(block.start, end)) for block, end in zip(self.blocks, ends, strict=True))
        return [(block.player, prefix[span][binds[span]]) for block, span in spans], lines

    def close_last_clause(self) -> None:
        numbers = self.scanner.numbers
        if numbers.top and numbers.items[numbers.top - 1]:
            if self.scanner.words_in_line:
                self.doubt("the file ends inside a clause", self.scanner.line)
            else:
                self.warn(OPEN_CLAUSE)
            self.open_ended = not self.ended
            numbers.items[numbers.top] = 0
            numbers.top += 1

    def compare_with_header(self, instance: Instance, last_line: int) -> None:
        largest, count = instance.header
        if self.header is None:
            if not self.lenient or not count:
                self.fail("no 'p cnf' header" + (" (--lenient reads it anyway)" if count else " and no clauses"), 1)
            self.warn("no 'p cnf' header")
            return
        if count < self.header[1]:
            cause = f"the file ends after {count} of its {self.header[1]} clauses"
            # Its last clause may then have lost literals, and that can turn true into false.
            if self.open_ended or self.lenient:
                self.doubt(cause, last_line)
            else:
                self.warn(f"{cause}, so only the answer 'false' can be trusted")
                self.shortfall = FormatError(self.name, last_line, cause)
        elif self.open_ended and not self.lenient:
            if count > self.header[1]:
                self.doubt(OPEN_CLAUSE, last_line)
            self.shortfall, self.has_open_clause = FormatError(self.name, last_line, OPEN_CLAUSE), True
        if count > self.header[1]:
            self.warn(f"the header declares {self.header[1]} clauses, but there are {count}")
        if largest > self.header[0]:
            self.warn(f"the header declares {self.header[0]} variables, but variable {largest} occurs")

    def finish(self) -> Instance:
        self.check_last_block_closed()
        self.close_last_clause()
        numbers = self.scanner.numbers.contents()
        zeros = np.flatnonzero(numbers == 0)
        prefix_end = int(zeros[len(self.blocks) - 1]) + 1 if self.blocks else 0
        blocks, lines = self.checked_prefix(numbers[:prefix_end])
        matrix, ends = numbers[prefix_end:], zeros[len(blocks) :] - prefix_end
        instance = Instance.from_arrays(blocks, matrix[matrix != 0], np.append(0, ends - np.arange(len(ends))))
        self.compare_with_header(instance, max(1, self.scanner.line - (self.scanner.words_in_line == 0)))
        if blocks and len(instance.numbers) > len(bound := distinct(numbers[:prefix_end])[1:]):
            free = np.setdiff1d(instance.numbers, bound, assume_unique=True)
            subject = f"variable {free[0]} is" if len(free) == 1 else f"{len(free)} variables, from {free[0]}, are"
            self.warn(f"{subject} free, and taken as outermost existential")
        header = self.header or instance.header
        instance = replace(
            instance,
            header=header,
            lines=self.scanner.lines.contents()[len(blocks) :].copy(),
            warnings=tuple(self.warnings),
            shortfall=self.shortfall,
            has_open_clause=self.has_open_clause,
            counting=self.counting_comments.counting(max(header[0], instance.header[0]), bool(blocks)),
        )
        try:
            return _with_comments(instance.with_dependencies(lines), b"".join(self.preamble))
        except OverflowError as error:
            raise FormatError(self.name, None, str(error)) from None


def _with_comments(instance: Instance, preamble: bytes) -> Instance:
    """Our own serve certificates alone: answers speak of the file's own numbers."""
    if not preamble.strip():
        return instance
    text = decoded(preamble.removeprefix(codecs.BOM_UTF8))
    lines = (line.strip() for line in text.splitlines())
    comments = tuple(line[1:].removeprefix(" ") for line in lines if line.startswith(("c", "C")))
    if "c variable" not in text:
        return replace(instance, comments=comments)
    names = {int(number): name for number, name in re.findall(NAME_COMMENT, text)}
    gates = range(int(found[1]), int(found[2]) + 1) if (found := re.search(GATES_COMMENT, text)) else range(0)
    return replace(instance, comments=comments, source_names=names, source_gates=gates)


def plain_comments(instance: Instance) -> list[str]:
    """Without the lists of variables, which a writer makes anew if its format has them, and without our gates."""
    return [text for text in instance.comments if not re.match(REWRITTEN_COMMENT, text)]


def parse(name: str, chunks: Iterable[bytes], lenient: bool) -> Instance:
    parser = _Parser(name, lenient)
    for chunk in chunks:
        parser.feed(chunk)
    return parser.finish()


def _spelled(numbers: I32) -> Iterator[bytes]:
    for begin in range(0, len(numbers), NUMBERS_PER_CHUNK):
        part = numbers[begin : begin + NUMBERS_PER_CHUNK]
        text = np.empty(WIDEST_NUMBER * len(part), np.uint8)
        yield text[: spell(part, text)].tobytes()


def _ending_existential(instance: Instance) -> Instance:
    """QDIMACS forbids an innermost universal block, so that is reduced away.

    Where that would lose the witness, or leave an empty clause or none, a unit on a new variable follows it instead.
    """
    cnf, innermost = instance.cnf, instance.cnf.level.max(initial=EXISTS)
    if innermost % 2 == EXISTS:
        return instance
    stays, owner = cnf.level < innermost, cnf.clause_of_literal()
    kept = stays[cnf.literals >> 1]
    dropped = distinct(owner[~kept].astype(np.int64) << 32 | cnf.literals[~kept])
    needed = np.ones(cnf.clause_count, bool)
    needed[dropped[1:][dropped[1:] == dropped[:-1] ^ 1] >> 32] = False
    kept &= needed[owner]
    sizes = np.bincount(owner[kept], minlength=cnf.clause_count)[needed]
    if not (len(sizes) and sizes.all()):
        return instance.with_new_units([True])
    literals = cnf.literals[kept]
    literals = 2 * (np.cumsum(stays, dtype=np.int32) - 1)[literals >> 1] + (literals & 1)
    return replace(instance, matrix=Cnf(cnf.level[stays], starts_of(sizes), literals), numbers=instance.numbers[stays])


def render(instance: Instance) -> Iterator[bytes]:
    if not isinstance(instance.matrix, Cnf) and instance.matrix.level.max(initial=EXISTS) % 2 == FORALL:
        # A circuit's certificate names all its variables, so none is reduced away.
        instance = replace(instance.with_new_units([True]), gate_count=1)
    counting = instance.counting
    yield "".join(f"c {text}".rstrip() + "\n" for text in plain_comments(instance)).encode(errors="replace")
    if span := instance.source_gates:
        yield b"c variables %d to %d are gates\n" % (span[0], span[-1])
    gates, instance = instance.numbers[instance.visible_count :], _ending_existential(instance)
    cnf = instance.cnf
    yield "".join(f"c variable {number} is {name}\n" for number, name in instance.names.items()).encode()
    if len(gates) and (instance.names or len(gates) == len(instance.numbers)):
        yield b"c variables %d to %d are gates\n" % (gates[0], gates[-1])
    # Only without a prefix does a variable count that no clause reads.
    stays_plain = not counting.has_prefix and counting.declared > len(instance.numbers)
    is_marked = counting.shown is not None or counting.untouched is not None
    largest = max(int(instance.numbers.max(initial=0)), counting.declared * (stays_plain or is_marked))
    header = b"p cnf %d %d\n" % (largest, cnf.clause_count)
    lists = {b"c p show ": counting.shown, b"c p no-touch ": counting.untouched}
    marks = [start + b"".join(_spelled(np.append(own, np.int32(0)))) for start, own in lists.items() if own is not None]
    # Model counters have their comments after the header, where some QBF solvers take none.
    yield from [*marks, header] if counting.has_prefix else [header, *marks]
    for kind, variables in () if stays_plain else instance.quantifier_lines():
        yield f"{kind} ".encode()
        yield from _spelled(np.append(variables, np.int32(0)))
    yield from _spelled(np.insert(instance.signed(cnf.literals), cnf.starts[1:], 0))


def render_plain(cnf: Cnf, comments: Iterable[str]) -> Iterator[bytes]:
    """DIMACS without a prefix, with the variables numbered from 1."""
    yield "".join(f"c {comment}\n" for comment in comments).encode()
    yield b"p cnf %d %d\n" % (cnf.variable_count, cnf.clause_count)
    numbered = Instance.numbered(cnf, np.arange(1, cnf.variable_count + 1, dtype=np.int32))
    yield from _spelled(np.insert(numbered.signed(cnf.literals), cnf.starts[1:], 0))
