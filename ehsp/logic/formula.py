"""The user's formula: the inner form, plus the numbers and names that answers must speak of."""

import itertools
import operator
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ehsp.kernels import I32, I64
from ehsp.logic.cnf import Cnf, distinct, merged_depths, starts_of

LARGEST_VARIABLE = 2**31 - 1
QUANTIFIERS = {"e": 0, "exists": 0, "a": 1, "forall": 1}


Label = int | str


def label_of(name: Label) -> Label:
    """How answers refer to a variable: by its number if that is its name, and by its name if not."""
    return int(name) if isinstance(name, str) and re.fullmatch(r"[1-9][0-9]{0,17}", name) else name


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


def player_of(quantifier: str) -> int:
    if not isinstance(quantifier, str) or quantifier.lower() not in QUANTIFIERS:
        raise ValueError(f"a quantifier is 'e' or 'a', not {quantifier!r}")
    return QUANTIFIERS[quantifier.lower()]


def flat_clauses(clauses: Any) -> tuple[I32, I64]:
    if getattr(clauses, "atmosts", None):
        raise ValueError("native cardinality constraints are not clauses; encode them with pysat.card.CardEnc")
    if isinstance(clauses, np.ndarray) and clauses.ndim == 2:
        return integers(clauses[clauses != 0], "literals"), starts_of(np.count_nonzero(clauses, axis=1))
    try:
        rows = [list(clause) for clause in getattr(clauses, "clauses", clauses)]
    except TypeError:
        raise TypeError("clauses must be lists of integers, a PySAT CNF or a two-dimensional array") from None
    sizes = np.fromiter(map(len, rows), np.int64, len(rows))
    return integers(itertools.chain.from_iterable(rows), "literals"), starts_of(sizes)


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


class Formula:
    """A quantified Boolean formula in prenex conjunctive normal form. It never changes.

    `prefix` lists ("e" or "a", variables), outermost first; a variable outside it is outermost existential.
    `clauses` is an iterable of integer iterables, a PySAT CNF, or a two-dimensional array padded with zeros.
    """

    warnings: tuple[str, ...] = ()
    """What the reader found odd but could read."""
    names: Mapping[int, str] = {}
    """For a circuit, the name of each variable whose name is not its number."""

    # A circuit's gates are variables that answers leave out. Its first clauses define them.
    _gate_count = 0
    _defining_clauses = 0

    def __init__(self, prefix: Iterable[tuple[str, Iterable[int]]] = (), clauses: Iterable[Iterable[int]] = ()) -> None:
        blocks = [(player_of(quantifier), integers(variables, "variables")) for quantifier, variables in prefix]
        bound = np.concatenate([np.zeros(0, np.int32), *(variables for _, variables in blocks)])
        if (bound < 0).any():
            raise ValueError(f"the prefix holds the negative number {bound[bound < 0][0]}")
        numbers, counts = np.unique(bound, return_counts=True)
        if (counts > 1).any():
            raise ValueError(f"variable {numbers[counts > 1][0]} is bound twice")
        self._fill(blocks, *flat_clauses(clauses))

    def _fill(self, blocks: list[tuple[int, I32]], signed: I32, starts: I64) -> None:
        bound = np.concatenate([np.zeros(0, np.int32), *(variables for _, variables in blocks)])
        self._numbers, bound_index, literals = _dense_numbering(bound, np.abs(signed))
        literals <<= 1
        literals += signed < 0
        depth = np.zeros(len(self._numbers), np.int32)
        block_depths = [2 * position + player for position, (player, _) in enumerate(blocks)]
        depth[bound_index] = np.repeat(block_depths, [len(variables) for _, variables in blocks]) if blocks else 0
        self._cnf = Cnf(merged_depths(depth, np.ones(len(depth), bool)), starts, literals)
        self._header = int(self._numbers.max(initial=0)), self._cnf.clause_count

    @classmethod
    def _from_arrays(cls, blocks: list[tuple[int, I32]], signed: I32, starts: I64) -> "Formula":
        formula = cls.__new__(cls)
        formula._fill(blocks, signed, starts)
        return formula

    @classmethod
    def _from_cnf(cls, cnf: Cnf, numbers: I32) -> "Formula":
        formula = cls.__new__(cls)
        formula._cnf, formula._numbers = cnf, numbers
        formula._header = int(numbers.max(initial=0)), cnf.clause_count
        return formula

    def _blocks(self) -> list[tuple[int, I32]]:
        depth = self._cnf.depth
        order = np.argsort(depth, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(depth[order])) + 1)
        return [(int(depth[group[0]]) % 2, self._numbers[group]) for group in groups if len(group)]

    def _signed(self, literals: I32) -> I32:
        signed: I32 = self._numbers[literals >> 1] * (1 - 2 * (literals & 1))
        return signed

    def _index_of(self, numbers: I32) -> I64:
        """The inner variable of each number, or -1."""
        order = np.argsort(self._numbers)
        place = self._numbers.searchsorted(numbers, sorter=order)
        known = np.append(self._numbers[order], 0)[place] == numbers
        return np.where(known, np.append(order, -1)[place], -1)

    def _labels(self, variables: I32 | I64) -> list[Label]:
        numbers: list[Label] = self._numbers[variables].tolist()
        return [label_of(self.names.get(int(number), number)) for number in numbers] if self.names else numbers

    def _outer_variables(self) -> I64:
        outer = self._cnf.outer_variables()
        return outer[outer < self._visible_count]

    def _outer_literals(self, signed: Iterable[int]) -> I32:
        """Inner literals for distinct moves in the outermost block."""
        moves = consistent_moves(signed)
        variables = self._index_of(np.abs(moves))
        for stray in moves[~np.isin(variables, self._outer_variables())][:1]:
            raise ValueError(f"variable {abs(stray)} is not in the outermost block")
        return (2 * variables + (moves < 0)).astype(np.int32)

    def _assignment(self, witness: list[int]) -> dict[Label, bool]:
        return {label_of(self.names.get(abs(move), abs(move))): move > 0 for move in witness}

    @property
    def _visible_count(self) -> int:
        """Gates have the highest numbers, so the user's variables come first."""
        return self._cnf.variable_count - self._gate_count

    @property
    def prefix(self) -> list[tuple[str, list[int]]]:
        """Alternating blocks, none of them empty, with the free variables in the first."""
        return [("ea"[player], variables.tolist()) for player, variables in self._blocks()]

    @property
    def clauses(self) -> list[list[int]]:
        signed = self._signed(self._cnf.literals).tolist()
        return [signed[begin:end] for begin, end in itertools.pairwise(self._cnf.starts.tolist())]

    def __repr__(self) -> str:
        cnf = self._cnf
        return f"<Formula: {cnf.block_count} blocks, {cnf.variable_count} variables, {cnf.clause_count} clauses>"
