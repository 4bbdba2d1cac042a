"""Python's side of the store: fill it, sweep kernels over it, and read it back."""

import math
from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ehsp.base import tunables
from ehsp.kernels import I32, I64, entry
from ehsp.kernels.work import SLICE_TICKS, Run, Work
from ehsp.logic.cnf import FORALL, Cnf, merged_levels, starts_of
from ehsp.preprocess import SIMPLIFY_STAGE
from ehsp.preprocess.reconstruction import Simplified
from ehsp.preprocess.steps import OPAQUE
from ehsp.preprocess.store import (
    CLAUSE_OVERHEAD,
    HEADER,
    IS_FALSE,
    IS_TRUE,
    Store,
    has_room,
    is_deleted,
    literal_at,
    size_of,
    suspect_pure,
)
from ehsp.preprocess.units import commit_draft, draft_literal, settle

if TYPE_CHECKING:
    from ehsp.preprocess.ledger import Ledger, Reading

UNLIMITED = 2**60
# A tick takes longer the further the clauses outgrow the cache, so the trial gets fewer.
CACHED_LITERALS = 1_500_000
# To CAQE and DepQBF, a variable is about as bad as so many literals, and a universal block as so many times the size.
LITERALS_PER_VARIABLE, BLOCK_WORTH = 60, 3


class Checkpoint(NamedTuple):
    cnf: Cnf
    steps: int
    opaque: bool
    witness_level: int
    image: I32
    counts: Counter[str]


class Workspace:
    def __init__(self, cnf: Cnf, run: Run, kept: I64 | None = None) -> None:
        cnf.require_linear("a rule on quantifier levels")
        self.run, self.original_count = run, cnf.variable_count
        self.first_level = cnf.level
        # The block of universals whose refuting values the user is owed, with any that merged into it.
        self.witness_level = cnf.outer_level if cnf.outer_level % 2 == FORALL else -1
        self.opaque, self.given_clauses = False, cnf.clause_count
        # The run's counts may hold those of other workspaces too.
        self.counts = Counter[str]()
        self.ticks, self._shrunk_at, self._smallest = 0, 0, len(cnf.literals)
        self._swept_at: dict[str, int] = {}
        self._unloaded: Cnf | None = cnf
        self.store = Store(cnf)
        self.store.use_units, self.store.use_pure = run.options.units, run.options.pure
        if kept is not None:
            self.store.kept[kept] = 1
        # Every budget is this many times the usual one.
        self.patience = 1
        self.ledger: Ledger | None = None
        # The result is the best formula between two turns that has no more literals than this. If the workspace
        # does not `weigh` formulas, the best is the last.
        self.most_literals: float | None = None
        self.weighs = False
        self._best: tuple[float, Checkpoint] | None = None
        self._open_turns = 0
        # While a block is half expanded, the best formula before that.
        self.before_growth: Checkpoint | None = None

    @property
    def decided(self) -> bool:
        return bool(self.store.refuted) or self.store.clause_count == 0

    @property
    def level(self) -> I32:
        return self.store.level[: self.store.variable_count]

    @property
    def has_kept(self) -> bool:
        return bool(self.store.kept.any())

    def reading(self) -> "Reading":
        """The sizes are those of the result if it were taken now, or of the given formula until that is loaded."""
        from ehsp.preprocess.ledger import Reading

        s, run = self.store, self.run
        if (cnf := self._unloaded) is not None:
            return Reading(run.report.ticks, run.seconds, cnf.variable_count, cnf.clause_count, cnf.size)
        stays, fixed = s.kept[: s.variable_count] != 0, len(self._fixed_kept_literals())
        if s.refuted:
            return Reading(run.report.ticks, run.seconds, int(stays.sum()), 1, 0)
        variables = int((stays | s.occurring()).sum())
        return Reading(run.report.ticks, run.seconds, variables, s.clause_count + fixed, s.literal_count + fixed)

    def turn(self, name: str, rule: Callable[["Workspace", int], Work[bool]], ticks: int) -> Work[bool]:
        """Apply a rule, on its own account. A rule may give others their turns."""
        if self.most_literals is not None and not self._open_turns and self._is_best():
            self._best = self._burden(), self.checkpoint()
        outer = self.ledger.open if self.ledger else name
        if self.ledger:
            self.ledger.call(name, self.reading())
        self._open_turns += 1
        changed = yield from rule(self, ticks)
        self._open_turns -= 1
        if self.ledger and self._open_turns:
            self.ledger.resume(outer, self.reading())
        return changed

    def _burden(self) -> float:
        """What the formula costs the next solver, as a logarithm. Growth must buy a block, or at least variables."""
        reading = self.reading()
        if self.most_literals is not None and reading.literals > self.most_literals:
            return math.inf
        if not self.weighs:
            return 0
        level = self.level[self.store.occurring()]
        blocks = np.count_nonzero(np.bincount(level[level % 2 == FORALL]))
        return math.log1p(reading.literals + LITERALS_PER_VARIABLE * reading.variables) + blocks * math.log(BLOCK_WORTH)

    def _is_best(self) -> bool:
        return self._best is None or self._burden() <= self._best[0]

    def least_burden(self) -> float:
        return min(self._burden(), self._best[0] if self._best else math.inf)

    def _undo_growth(self) -> None:
        if self.before_growth and not self.decided:
            self._undo_to(self.before_growth)
        self.before_growth = None
        if self._best and not self.decided and not self._is_best():
            self._undo_to(self._best[1])

    def _undo_to(self, checkpoint: Checkpoint) -> None:
        if self.ledger:
            self.ledger.call("undoing", self.reading())
        self.roll_back_at_once(checkpoint)

    def roll_back_at_once(self, to: Checkpoint) -> None:
        for _ in self.roll_back(to):
            pass

    def load(self) -> Work[None]:
        while self._unloaded is not None:
            cnf = self._unloaded
            if (yield from self._slice(_load, cnf.starts, cnf.literals)):
                self._unloaded = None
        yield from self.settle()

    def _slice(self, kernel: Callable[..., Any], *arguments: Any) -> Work[Any]:
        s = self.store
        s.ticks, s.tick_limit = 0, SLICE_TICKS
        result = kernel(s, *arguments)
        if s.wanted:
            s.make_room(s.wanted)
        self.counts.update(self.run.collect(s.changes))
        spent = s.ticks + 2000
        self.ticks += spent
        if self._unloaded is None and s.literal_count < tunables.SHRUNK_SIZE * self._smallest:
            self._smallest, self._shrunk_at = s.literal_count, self.ticks
        self.run.progress.share = (
            1 if self.ticks < self._shrunk_at + tunables.STALLING_TICKS else tunables.STALLED_SHARE
        )
        yield spent
        return result

    def settle(self) -> Work[None]:
        while not (yield from self._slice(_settle)) and not self.store.refuted:
            pass

    def sweep(self, kernel: Callable[..., Any], agenda: I32 | I64, ticks: int, *arguments: Any) -> Work[bool]:
        """Run a kernel over its agenda for about `ticks`. Returns whether the formula changed.

        Past a trial, a limited sweep goes on only while it changes enough.
        """
        s, before, limit = self.store, self.fingerprint(), self.ticks + ticks
        s.agenda, s.cursor = agenda.astype(np.int32), 0
        trial = self.patience * tunables.TECHNIQUE_TRIAL_TICKS // (1 + s.literal_count // CACHED_LITERALS)
        trial_end, written = self.ticks + (trial if ticks < UNLIMITED else UNLIMITED), self._written()
        while s.cursor < len(agenda) and not s.refuted and self.ticks < limit:
            yield from self._slice(kernel, *arguments)
            if self.ticks > trial_end + self.patience * tunables.TICKS_PER_CHANGE * (self._written() - written):
                break
        yield from self.settle()
        return self.fingerprint() != before

    def _written(self) -> int:
        """Grows with every number that is stored, recorded or deleted."""
        s = self.store
        return int(2 * s.arena.top + s.steps.top - s.literal_count)

    def fingerprint(self) -> tuple[int, ...]:
        s = self.store
        return s.arena.top, s.steps.top, s.clause_count, s.refuted

    def digest(self) -> int:
        """Equal where the formula is, and seldom elsewhere."""
        return hash((self.store.count.tobytes(), self.level.tobytes()))

    def since_last(self, technique: str) -> int:
        """The clock of the technique's last turn: variables touched since then deserve another look."""
        self.store.clock += 1
        previous, self._swept_at[technique] = self._swept_at.get(technique, 0), self.store.clock
        return previous

    def variables(self, player: int, since: int = 0) -> I64:
        """The player's variables that occur and that rules may change."""
        s, count = self.store, self.store.variable_count
        wanted = s.occurring() & (self.level % 2 == player) & (s.touched[:count] >= since)
        return np.flatnonzero(wanted & (s.kept[:count] == 0))

    def clauses(self, since: int = 0) -> I32:
        found = np.zeros(self.store.clause_count, np.int32)
        return found[: _list_clauses(self.store, since, found)]

    def merge_blocks(self) -> None:
        present = self.store.occurring() | (self.store.kept[: self.store.variable_count] != 0)
        merged = merged_levels(self.level, present)
        if self.level[present].max(initial=0) != merged[present].max(initial=0):
            self.store.touched[:] = self.store.clock
        owed = merged[present & (self.level == self.witness_level)]
        self.witness_level = int(owed[0]) if len(owed) else -1
        self.level[:] = merged

    def be_more_patient(self, factor: int) -> None:
        """With more ticks, every clause deserves another look."""
        self.patience *= factor
        self._swept_at.clear()

    def add_variables(self, count: int) -> int:
        """For steps to compute with. Returns the first."""
        s = self.store
        s.allow_variables(s.variable_count + count)
        s.variable_count += count
        return int(s.variable_count - count)

    def record(self, kind: int, literals: np.ndarray, moves: int | None = None) -> None:
        """Push a step, or one for each row. By default all its literals are moves, and it has no condition."""
        rows, steps = np.atleast_2d(literals), self.store.steps
        trailer = rows.shape[1] if moves is None else moves, rows.shape[1], kind
        numbers = np.column_stack([rows, np.tile(trailer, (len(rows), 1))]).ravel()
        steps.reserve(len(numbers))
        steps.items[steps.top : steps.top + len(numbers)] = numbers
        steps.top += len(numbers)

    def become_opaque(self) -> None:
        if not self.opaque:
            self.opaque = True
            self.record(OPAQUE, np.zeros(0, np.int32))

    def current(self) -> Cnf:
        """The clauses, over the store's own variables."""
        s = self.store
        sizes, literals = np.zeros(s.clause_count, np.int32), np.zeros(s.literal_count, np.int32)
        _export(s, self.clauses(), sizes, literals)
        return Cnf(self.level.copy(), starts_of(sizes), literals)

    def checkpoint(self) -> Checkpoint:
        s = self.store
        image = s.image[: 2 * s.variable_count].copy()
        return Checkpoint(self.current(), s.steps.top, self.opaque, self.witness_level, image, self.counts.copy())

    def roll_back(self, to: Checkpoint) -> Work[None]:
        """Going back to the present drops deleted clauses. What is undone no longer counts."""
        self.run.counts.subtract(self.counts - to.counts)
        self.counts = to.counts.copy()
        old, self.store = self.store, Store(to.cnf)
        s, count = self.store, to.cnf.variable_count
        s.steps, s.use_units, s.use_pure, s.clock = old.steps, old.use_units, old.use_pure, old.clock
        s.kept[:count], s.image[: 2 * count] = old.kept[:count], to.image
        s.steps.top, self.opaque, self.witness_level = to.steps, to.opaque, to.witness_level
        self._unloaded = to.cnf
        yield from self.load()

    def result(self) -> Simplified:
        """Sound whenever the work was stopped: a rule's step is finished first, and half an expansion undone."""
        for _ in self.load():
            pass
        self._undo_growth()
        s = self.store
        self.merge_blocks()
        kept = s.kept[: s.variable_count] != 0
        origin = np.flatnonzero(kept | (s.occurring() & (not s.refuted))).astype(np.int32)
        if s.refuted:
            sizes, literals = np.zeros(1, np.int64), np.zeros(0, np.int32)
        else:
            whole, fixed = self.current(), self._fixed_kept_literals()
            sizes = np.append(np.diff(whole.starts), np.ones(len(fixed), np.int64))
            literals = np.append(whole.literals, fixed)
        index = np.zeros(s.variable_count, np.int32)
        index[origin] = np.arange(len(origin))
        cnf = Cnf(self.level[origin], starts_of(sizes), 2 * index[literals >> 1] + (literals & 1))
        truth = False if s.refuted else True if cnf.clause_count == 0 else None
        # Copies are existential, and nothing reads more of their level than that.
        level = np.append(self.first_level, np.zeros(s.variable_count - self.original_count, np.int32))
        return Simplified(cnf, truth, origin, level, self.original_count, s.steps.contents().copy(), self.opaque)

    def _fixed_kept_literals(self) -> I32:
        positive = 2 * np.flatnonzero(self.store.kept).astype(np.int32)
        image = self.store.image[positive]
        return np.append(positive[image == IS_TRUE], positive[image == IS_FALSE] + 1)


@entry(SIMPLIFY_STAGE)
def _load(s: Store, starts: I64, literals: I32) -> bool:
    while s.cursor < len(starts) - 1 and not s.refuted:
        begin, end = starts[s.cursor], starts[s.cursor + 1]
        if s.ticks >= s.tick_limit or not has_room(s, end - begin + CLAUSE_OVERHEAD):
            return False
        needed = True
        for index in range(begin, end):
            needed &= draft_literal(s, literals[index])
        commit_draft(s, needed)
        s.cursor += 1
    for variable in range(s.variable_count):
        suspect_pure(s, variable)
    return True


@entry(SIMPLIFY_STAGE)
def _settle(s: Store) -> bool:
    return settle(s)


@entry(SIMPLIFY_STAGE)
def _list_clauses(s: Store, since: int, found: I32) -> int:
    count = clause = 0
    while clause < s.arena.top:
        if not is_deleted(s, clause):
            for index in range(size_of(s, clause)):
                if since == 0 or s.touched[literal_at(s, clause, index) >> 1] >= since:
                    found[count] = clause
                    count += 1
                    break
        clause += HEADER + size_of(s, clause)
    return count


@entry(SIMPLIFY_STAGE)
def _export(s: Store, clauses: I32, sizes: I32, literals: I32) -> None:
    top = 0
    for position in range(len(clauses)):
        sizes[position] = size_of(s, clauses[position])
        for index in range(sizes[position]):
            literals[top] = literal_at(s, clauses[position], index)
            top += 1
