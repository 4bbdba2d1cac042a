"""Dense clauses or a circuit, with the numbers and names that answers must speak of. Engines get the matrix alone."""

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from ehsp.base.errors import FormatError
from ehsp.kernels import I32, I64
from ehsp.kernels.work import Run, Work
from ehsp.logic.cnf import FORALL, Cnf, distinct, merged_levels
from ehsp.logic.words import Label, Words, label_of

if TYPE_CHECKING:
    from ehsp.logic.netlist import Netlist

LARGEST_VARIABLE = 2**31 - 1
# Each variable that no clause reads doubles a count, and printing a number takes time that is quadratic in its length.
MOST_UNREAD = 1_000_000
CUT_FILE = "a cut file can change the answer"
STRAY = "variable {} depends on {}, which {}; a dependency is a universal variable"
REPEATED = "variable {} is repeated in its block, and counts once"


def integers(values: Iterable[Any], what: str) -> I32:
    """Signed variable numbers, checked."""
    try:
        if isinstance(values, np.ndarray) and values.dtype.kind == "i":
            array = values
        else:
            array = np.fromiter(map(operator.index, values), np.int64)
        in_range = array.size == 0 or -LARGEST_VARIABLE <= array.min() <= array.max() <= LARGEST_VARIABLE
    except TypeError as error:
        raise TypeError(f"{what} must be integers: {error}") from None
    except OverflowError:
        in_range = False
    if not in_range or not array.all():
        raise ValueError(f"{what} must be non-zero and at most {LARGEST_VARIABLE} in size")
    return array.astype(np.int32)


def consistent_moves(signed: Iterable[int]) -> I32:
    moves = np.unique(integers(signed, "literals"))
    for both in np.intersect1d(moves, -moves)[-1:]:
        raise ValueError(f"variable {both} is given both values")
    return moves


def repeated_variables(variables: I32, players: np.ndarray) -> tuple[I64, I64]:
    """The places in a prefix where a variable comes again: within its block, which is harmless, and in another.

    Adjacent blocks of one player are one block.
    """
    order = np.argsort(variables, kind="stable")
    again = np.flatnonzero(np.diff(variables[order]) == 0)
    block = np.cumsum(np.diff(players, prepend=0) != 0)
    is_harmless = block[order[again]] == block[order[again + 1]]
    return np.sort(order[again + 1][is_harmless]), np.sort(order[again + 1][~is_harmless])


def fault_in_dependencies(
    lines: Sequence[I32], bound: I32, players: np.ndarray, name: Callable[[int], str] = str
) -> tuple[int, str] | None:
    """A faulty one among these "d" lines, and the cause. `bound` is the whole prefix, their existentials included."""
    variables, counts = np.unique(bound, return_counts=True)
    for index in np.flatnonzero(np.isin([line[0] for line in lines], variables[counts > 1]))[-1:].tolist():
        return index, f"variable {name(lines[index][0])} is bound twice"
    listed = np.concatenate([line[1:] for line in lines])
    for place in np.flatnonzero(~np.isin(listed, bound[players == FORALL]))[:1]:
        index = int(np.cumsum([len(line) - 1 for line in lines]).searchsorted(place, "right"))
        why = "is existential" if listed[place] in bound else "is not bound"
        return index, STRAY.format(name(lines[index][0]), name(listed[place]), why)
    return None


def _dense_numbering(bound: I32, used: I32) -> tuple[I32, I32, I32]:
    """The distinct numbers in order, and both arguments as indices into them."""
    largest = int(max(bound.max(initial=0), used.max(initial=0)))
    if largest > 4 * (len(bound) + len(used)):
        numbers = distinct(np.concatenate([bound, used]))
        return numbers, numbers.searchsorted(bound).astype(np.int32), numbers.searchsorted(used).astype(np.int32)
    present = np.zeros(largest + 1, bool)
    present[bound] = present[used] = True
    index = np.cumsum(present, dtype=np.int32) - 1
    return np.flatnonzero(present).astype(np.int32), index[bound], index[used]


class Counting(NamedTuple):
    """What a file of clauses says about counting its models, and about the variables that must stay."""

    declared: int = 0  # the header's variables; without a prefix all of them count, whether they occur or not
    has_prefix: bool = True
    shown: I32 | None = None  # the projection, which begins at this line of this file
    file: str = ""
    line: int | None = None
    refusal: FormatError | None = None
    untouched: I32 | None = None
    keeping_fault: FormatError | None = None  # in a comment that lists variables


class Subject:
    """What a question is about: an Instance, or a Model over words, whose forms are made when they are needed."""

    # Of a formula over words: its `terms.game.Game`, and the `terms.model.Objective`s of a script.
    game: Any = None
    objectives: Sequence[Any] = ()

    @property
    def signature(self) -> "Instance":
        """With the right variables, names and prefix, but perhaps not the matrix."""
        raise NotImplementedError

    @property
    def size(self) -> int:
        """About as many literals as it has, or has bits."""
        raise NotImplementedError

    def as_stated(self, poll: Callable[[], None]) -> "Instance":
        """Untouched, for the checker, the writers and maps. `poll` is called often, and may raise."""
        raise NotImplementedError

    def form(self, run: Run, in_bits: bool = False) -> Work[Any]:
        """What `decide` takes: the same condition on the same variables, on words if it can be and is not `in_bits`.

        Raises GaveUp if bits are needed and would be too many.
        """
        raise NotImplementedError

    def named_game(self) -> Any:
        """Its `terms.game.NamedGame`, if it is over words and its prefix is linear."""
        return None

    def with_matrix(self, matrix: Any) -> "Subject":
        """With this term for that game's matrix."""
        raise NotImplementedError

    def _as_subject(self, poll: Callable[[], None]) -> Self:
        return self


@dataclass(frozen=True, eq=False, repr=False)
class Instance(Subject):
    """`numbers` are the user's, one for each variable. `header` holds the counts that an answer repeats."""

    matrix: "Cnf | Netlist"
    numbers: I32
    header: tuple[int, int]
    names: Mapping[int, str] = field(default_factory=dict)
    # A circuit's gates are variables that answers leave out. Its first clauses define them.
    gate_count: int = 0
    defining_clauses: int = 0
    warnings: tuple[str, ...] = ()
    # Of a file that may have been cut. It lacks constraints, or else its last clause is open and may lack literals.
    shortfall: FormatError | None = None
    has_open_clause: bool = False
    counting: Counting = Counting()  # noqa: RUF009
    # The comments before a header. They speak of these numbers, so they go wherever those do.
    comments: tuple[str, ...] = ()
    words: Words = field(default_factory=dict)
    lines: Sequence[int] | I32 = ()  # on which each clause of a file begins
    # A certificate may be for the formula that this one was written from. These are its names, by our numbers, and the
    # numbers of its gates, if they became variables.
    source_names: Mapping[int, str] = field(default_factory=dict)
    source_gates: range = range(0)

    @property
    def signature(self) -> "Instance":
        return self

    def as_stated(self, poll: Callable[[], None]) -> "Instance":
        return self

    @property
    def size(self) -> int:
        return self.matrix.size + self.visible_count

    def form(self, run: Run, in_bits: bool = False) -> "Work[Cnf | Netlist]":
        yield from ()
        return self.matrix

    @property
    def cnf(self) -> Cnf:
        return self.matrix.clauses

    @staticmethod
    def numbered(cnf: Cnf, numbers: I32) -> "Instance":
        return Instance(cnf, numbers, (int(numbers.max(initial=0)), cnf.clause_count))

    @staticmethod
    def from_arrays(blocks: list[tuple[int, I32]], signed: I32, starts: I64) -> "Instance":
        """From each block's player and numbers, and flat clauses of signed numbers."""
        bound = np.concatenate([np.zeros(0, np.int32), *(variables for _, variables in blocks)])
        numbers, bound_index, literals = _dense_numbering(bound, np.abs(signed))
        literals <<= 1
        literals += signed < 0
        level = np.zeros(len(numbers), np.int32)
        block_levels = [2 * position + player for position, (player, _) in enumerate(blocks)]
        level[bound_index] = np.repeat(block_levels, [len(variables) for _, variables in blocks]) if blocks else 0
        return Instance.numbered(Cnf(merged_levels(level, np.ones(len(level), bool)), starts, literals), numbers)

    def with_dependencies(self, lines: Sequence[I32]) -> "Instance":
        """Each line has the number of an existential, and then those of all the universals that it may read.

        Raises OverflowError if too many sets differ.
        """
        if not lines:
            return self
        from ehsp.logic.dependencies import Dependencies

        inner = np.split(self.index_of(np.concatenate(lines)), np.cumsum(list(map(len, lines)))[:-1])
        stated = {int(line[0]): line[1:] for line in inner}
        return replace(self, matrix=self.matrix.under(Dependencies.of_levels(self.matrix.level, stated)))

    def quantifier_lines(self) -> list[tuple[str, I32]]:
        """The prefix as DQDIMACS has it. A "d" line has an existential, and then the universals that it reads."""
        lines = [("ea"[player], numbers) for player, numbers in self.blocks()]
        if dependencies := self.matrix.dependencies:
            reads_all = dependencies.reading_all()
            stated = np.flatnonzero((self.matrix.level > FORALL) & ~reads_all).tolist()
            lines[-1:] = [("d", self.numbers[np.append(each, dependencies.read_by(each))]) for each in stated]
            lines += [("e", self.numbers[reads_all])] if reads_all.any() else []
        return lines

    def refuse_if_cut(self, truth: bool | None) -> None:
        """Refuse any use of a cut file but an answer that holds however the file went on."""
        if self.shortfall and truth is not self.has_open_clause:
            why = f"what it holds is {str(truth).lower()}, but the rest could change that"
            file, line, cause = self.shortfall.args
            raise FormatError(file, line, f"{cause}; {CUT_FILE if truth is None else why} (--lenient reads it anyway)")

    def without_open_clause(self) -> "Instance":
        """If this is false, so is the whole file."""
        cnf = self.cnf
        shorter = replace(cnf, starts=cnf.starts[:-1], literals=cnf.literals[: cnf.starts[-2]])
        return replace(self, matrix=shorter)

    def with_new_units(self, values: list[bool]) -> "Instance":
        """With a new innermost existential, and a unit clause that demands each of these values of it."""
        cnf, count = self.cnf, self.cnf.variable_count
        level = np.append(cnf.level, 2 * cnf.level.max(initial=0)).astype(np.int32)
        starts = np.append(cnf.starts, cnf.starts[-1] + 1 + np.arange(len(values)))
        literals = np.append(cnf.literals, 2 * count + 1 - np.array(values, np.int32))
        unused = np.setdiff1d(np.arange(1, count + 2, dtype=np.int32), self.numbers)[:1]
        longer = Cnf(merged_levels(level, np.ones(count + 1, bool)), starts, literals)
        return replace(Instance.numbered(longer, np.append(self.numbers, unused)), names=self.names)

    def grown_to(self, later: "Instance") -> "Instance":
        """`later` is this formula as plain clauses, with more variables and clauses. It gets back names and gates."""
        if isinstance(self.matrix, Cnf):
            return replace(later, names=self.names, words=self.words)
        inputs, gates = np.split(self.numbers, [self.visible_count])
        inputs = np.append(inputs, np.setdiff1d(later.numbers, self.numbers))
        netlist = self.matrix.with_more_inputs(later.matrix.level[later.index_of(inputs)])
        grown = replace(self, matrix=netlist, numbers=np.append(inputs, gates), warnings=())
        # The matrix follows the definitions: first the output, and then what was added.
        starts = later.cnf.starts[self.defining_clauses + 1 :]
        signed = later.signed(later.cnf.literals[starts[0] :])
        literals = (2 * grown.index_of(np.abs(signed)) + (signed < 0)).astype(np.int32)
        added = Cnf(netlist.level, starts - starts[0], literals) if len(starts) > 1 else None
        return replace(grown, matrix=replace(netlist, added=added), header=(len(inputs), self.header[1]))

    def blocks(self) -> list[tuple[int, I32]]:
        level = self.matrix.level
        order = np.argsort(level, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(level[order])) + 1)
        return [(int(level[group[0]]) % 2, self.numbers[group]) for group in groups if len(group)]

    def signed(self, literals: I32) -> I32:
        signed: I32 = self.numbers[literals >> 1] * (1 - 2 * (literals & 1))
        return signed

    def index_of(self, numbers: I32) -> I64:
        """The inner variable of each number, or -1."""
        order = np.argsort(self.numbers)
        place = self.numbers.searchsorted(numbers, sorter=order)
        known = np.append(self.numbers[order], 0)[place] == numbers
        return np.where(known, np.append(order, -1)[place], -1)

    def labels(self, variables: I32 | I64) -> list[Label]:
        numbers: list[Label] = self.numbers[variables].tolist()
        return [label_of(self.names.get(int(number), number)) for number in numbers] if self.names else numbers

    def outer_variables(self) -> I64:
        outer = self.matrix.outer_variables()
        return outer[outer < self.visible_count]

    def outer_literals(self, signed: Iterable[int]) -> I32:
        """Inner literals for distinct moves in the outermost block."""
        moves = consistent_moves(signed)
        variables = self.index_of(np.abs(moves))
        for stray in moves[~np.isin(variables, self.outer_variables())][:1]:
            raise ValueError(f"variable {abs(stray)} is not in the outermost block")
        return (2 * variables + (moves < 0)).astype(np.int32)

    def witness(self, is_true: np.ndarray) -> list[int]:
        """The user's literal for each outermost variable, from a value for each variable."""
        outer = self.outer_variables()
        literals: list[int] = (self.numbers[outer] * (2 * is_true[outer] - 1)).tolist()
        return literals

    def assignment(self, witness: list[int]) -> dict[Label, bool]:
        return {label_of(self.names.get(abs(move), abs(move))): move > 0 for move in witness}

    @property
    def visible_count(self) -> int:
        """The user's variables come first, and then the gates."""
        return self.matrix.variable_count - self.gate_count
