"""Which universals each existential may read. Where these sets form no chain, the formula is a DQBF."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ehsp.kernels import I32, I64

UNIVERSAL = -1
# The table has a byte for each set and each universal.
MOST_CELLS = 2**28


@dataclass(frozen=True, eq=False, repr=False)
class Dependencies:
    """`sets` has a row for each distinct set, the smallest first, and a column for each universal, in their order.

    `row` gives each variable's set, or UNIVERSAL.
    """

    row: I32
    sets: np.ndarray

    @staticmethod
    def of(row: np.ndarray, sets: np.ndarray) -> "Dependencies":
        """From a table whose rows may repeat, be unused, or come in any order."""
        used = np.flatnonzero(np.bincount(row[row != UNIVERSAL], minlength=len(sets)))
        places, renumbered = dict[bytes, int](), np.full(len(sets) + 1, UNIVERSAL, np.int32)
        kept: list[int] = []
        smallest_first = used[np.argsort(sets[used].sum(1), kind="stable")]
        for old in smallest_first.tolist():
            if (key := sets[old].tobytes()) not in places:
                places[key] = len(kept)
                kept.append(old)
            renumbered[old] = places[key]
        return Dependencies(renumbered[row], sets[kept])

    @staticmethod
    def of_levels(level: I32, stated: Mapping[int, I64] = {}) -> "Dependencies":
        """An existential reads the universals before it, unless others are `stated`. May raise OverflowError."""
        is_universal = level % 2 == 1
        by_level, row = np.unique(np.where(is_universal, 0, level), return_inverse=True)
        lists = {universals.tobytes(): universals for universals in stated.values()}
        if (len(by_level) + len(lists)) * int(is_universal.sum()) > MOST_CELLS:
            raise OverflowError(f"the dependency sets times the universals are over {MOST_CELLS}")
        sets = np.zeros((len(by_level) + len(lists), int(is_universal.sum())), bool)
        sets[: len(by_level)] = level[is_universal] < by_level[:, None]
        column, row_of = np.cumsum(is_universal) - 1, dict[bytes, int]()
        for place, (key, universals) in enumerate(lists.items(), len(by_level)):
            sets[place, column[universals]], row_of[key] = True, place
        row[list(stated)] = [row_of[universals.tobytes()] for universals in stated.values()]
        return Dependencies.of(np.where(is_universal, UNIVERSAL, row), sets)

    @cached_property
    def universals(self) -> I64:
        return np.flatnonzero(self.row == UNIVERSAL)

    @cached_property
    def sizes(self) -> I64:
        sizes: I64 = self.sets.sum(1)
        return sizes

    @property
    def is_linear(self) -> bool:
        return bool((self.sets[:-1] <= self.sets[1:]).all())

    def per_variable(self, of_set: np.ndarray, of_universal: int) -> np.ndarray:
        """From a value for each set, one for each variable."""
        # UNIVERSAL, as an index, picks the last.
        values: np.ndarray = np.append(of_set, of_universal)[self.row]
        return values

    def levels(self) -> I32:
        """Of the same prefix if it is linear. If not, of one that allows more: all or nothing for each existential."""
        if self.is_linear:
            of_set = 2 * np.cumsum(self.sizes > 0)
            # A universal comes just after the last existentials that may not read it.
            of_universal = 1 + 2 * np.count_nonzero(~self.sets[self.sizes > 0], axis=0)
        else:
            of_set, of_universal = 2 * (self.sizes > 0), np.ones(len(self.universals), np.int64)
        level: I32 = self.per_variable(of_set, of_universal=0).astype(np.int32)
        level[self.universals] = of_universal
        return level

    def among(self, variables: np.ndarray) -> "Dependencies":
        """For a formula whose variables are these, in this order. One may come again, as a copy or a bit."""
        row = self.row[variables]
        return Dependencies.of(row, self.sets[:, self.universals.searchsorted(variables[row == UNIVERSAL])])

    def with_innermost(self, count: int) -> "Dependencies":
        """With more existentials, which read every universal."""
        sets = np.vstack([self.sets, np.ones(len(self.universals), bool)])
        return Dependencies.of(np.append(self.row, np.full(count, len(self.sets))), sets)

    def reading_all(self) -> np.ndarray:
        """Whether each variable is an existential that reads every universal."""
        return self.per_variable(self.sizes == len(self.universals), of_universal=False)

    @cached_property
    def unread(self) -> I64:
        """For each variable, the universals that its value does not depend on: a bit each, in a row of words."""
        columns = np.arange(len(self.universals))
        padded = np.pad(self.sets, ((0, 1), (0, -len(columns) % 64)))
        words: I64 = ~np.packbits(padded, axis=1, bitorder="little").view(np.int64)[self.row]
        words[self.universals, columns // 64] = ~(1 << columns % 64)
        return words

    def read_by(self, variable: int) -> I64:
        universals: I64 = self.universals[self.sets[self.row[variable]]]
        return universals
