"""The inner form of a formula.

Variables count from 0. Literal 2v is variable v and 2v + 1 its negation. A variable's quantifier level orders the
prefix, outermost first, and its parity names the player: even is existential, odd universal.
"""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from ehsp.base.errors import NotForDqbf
from ehsp.kernels import I32, I64

if TYPE_CHECKING:
    from ehsp.logic.aig import Aig
    from ehsp.logic.dependencies import Dependencies

EXISTS, FORALL = 0, 1


@dataclass(frozen=True, eq=False, repr=False)
class Prefixed:
    """What clauses and circuits have in common: the prefix.

    Only a DQBF has `dependencies`. Its levels then allow more than it does, so code that goes by levels alone must call
    `require_linear`, or say why it is sound there.
    """

    level: I32
    dependencies: "Dependencies | None" = field(default=None, kw_only=True)

    def require_linear(self, user: str) -> None:
        if self.dependencies:
            raise NotForDqbf(user)

    def under(self, dependencies: "Dependencies") -> Self:
        """With this prefix. If that is linear, it is an ordinary QBF."""
        level = merged_levels(dependencies.levels(), np.ones(self.variable_count, bool))
        return replace(self, level=level, dependencies=None if dependencies.is_linear else dependencies)

    def relaxed(self) -> Self:
        """The QBF of its levels. Every strategy for it as it was is one for that."""
        return replace(self, dependencies=None) if self.dependencies else self

    @property
    def variable_count(self) -> int:
        return len(self.level)

    @property
    def block_count(self) -> int:
        return int(np.count_nonzero(np.bincount(self.level)))

    @property
    def outer_level(self) -> int:
        return int(self.level.min()) if len(self.level) else EXISTS

    @property
    def is_relation(self) -> bool:
        """Whether no existential comes before a universal."""
        if self.dependencies:
            return False
        return (self.outer_level % 2 == FORALL and self.level.max() <= self.outer_level + 1) or self.block_count <= 1

    def outer_variables(self) -> I64:
        return np.flatnonzero(self.level == self.outer_level)

    def outer_player_wins(self, truth: bool) -> bool:
        """No single move refutes a DQBF, so its universal player has no witness."""
        return self.outer_level % 2 == winner_of(truth) and (truth or not self.dependencies)


@dataclass(frozen=True, eq=False, repr=False)
class Cnf(Prefixed):
    starts: I64
    literals: I32

    @property
    def clauses(self) -> "Cnf":
        """As a netlist has them, so that any matrix can be asked."""
        return self

    @property
    def clause_count(self) -> int:
        return len(self.starts) - 1

    @property
    def size(self) -> int:
        return len(self.literals)

    def clause_of_literal(self) -> I32:
        return np.repeat(np.arange(self.clause_count, dtype=np.int32), np.diff(self.starts))

    def tautologies(self) -> np.ndarray:
        """The clauses that hold a literal and its negation."""
        keys = distinct(self.clause_of_literal().astype(np.int64) << 32 | self.literals)
        return distinct(keys[1:][keys[1:] == keys[:-1] ^ 1] >> 32)

    def built_in(self, graph: "Aig", inputs: I32) -> int:
        """As a netlist is, with these literals of the graph for the variables."""
        return graph.all_of(graph.clause_literals(self.starts, inputs[self.literals >> 1] ^ (self.literals & 1)))

    def without_clauses(self) -> "Cnf":
        return Cnf(self.level, self.starts[:1], self.literals[:0])

    def with_values(self, true_literals: I32) -> "Cnf":
        """The formula under an assignment. Its variables stay in the prefix."""
        value = np.zeros(2 * self.variable_count, np.int8)
        value[true_literals], value[true_literals ^ 1] = 1, -1
        owner, values = self.clause_of_literal(), value[self.literals]
        open_clause = np.ones(self.clause_count, bool)
        open_clause[owner[values > 0]] = False
        stays = open_clause[owner] & (values == 0)
        sizes = np.bincount(owner[stays], minlength=self.clause_count)[open_clause]
        return Cnf(self.level, starts_of(sizes), self.literals[stays], dependencies=self.dependencies)


def winner_of(truth: bool) -> int:
    return EXISTS if truth else FORALL


def starts_of(sizes: I32 | I64) -> I64:
    starts = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=starts[1:])
    return starts


def distinct(numbers: np.ndarray) -> np.ndarray:
    """As `np.unique`, whose hashing is up to fifty times slower than sorting."""
    ordered = np.sort(numbers)
    return np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])


def merged_levels(level: I32, present: np.ndarray) -> I32:
    """Levels after blocks without a present variable vanish and their neighbours merge."""
    used = np.flatnonzero(np.bincount(level[present]))
    renumbered = np.arange(int(level.max(initial=0)) + 1, dtype=np.int32)
    renumbered[used] = np.cumsum(np.diff(used, prepend=0) & 1)
    return renumbered[level]
