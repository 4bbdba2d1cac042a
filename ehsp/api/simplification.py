"""The preprocessor on its own, and the way back from its result."""

import contextlib
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from ehsp.api.pipeline import checked_formula, new_run, solve_in
from ehsp.api.result import result_of
from ehsp.base.atomic import FilePath
from ehsp.base.errors import CertificateError
from ehsp.kernels import I32, I64
from ehsp.kernels.work import Run, Stopped
from ehsp.logic.cnf import Cnf, distinct, merged_depths, starts_of
from ehsp.logic.formula import LARGEST_VARIABLE, Formula, Label, integers, label_of
from ehsp.logic.verdict import Verdict, trivial_verdict
from ehsp.preprocess.reconstruction import Simplified
from ehsp.preprocess.rules import apply_rules
from ehsp.preprocess.workspace import Workspace
from ehsp.solving.schedule import decide

if TYPE_CHECKING:
    from ehsp.certify.strategy import Strategy

# Other solvers allocate by the largest number, so numbers beyond this many times the count are replaced.
SPARSE_FACTOR, SPARSE_FLOOR = 10, 1_000_000
NAME = "preprocessing"


class Simplification:
    """`formula` has the truth of the original. `truth` is that truth if simplifying found it, and None if not."""

    def __init__(self, original: Formula, simplified: Simplified, numbers: I32) -> None:
        """Get one from `simplify` or `Simplification.load`."""
        self._original, self._simplified, self._numbers = original, simplified, numbers
        self.truth: bool | None = simplified.truth
        self.formula: Formula = _conforming(simplified, numbers)
        self.stats: dict[str, float] = {}

    def save(self, path: FilePath) -> None:
        """Write the map file that `ehsp extend` and `load` read."""
        from ehsp.formats import maps

        maps.save(path, self._original, self._simplified, self._numbers)

    @classmethod
    def load(cls, path: FilePath) -> "Simplification":
        from ehsp.formats import maps

        return cls(*maps.load(path))

    def extend(
        self, witness: Iterable[int] | None = None, *, truth: bool | None = None, timeout: float | None = None
    ) -> list[int] | None:
        """The original's witness from one for `formula`, or None if the original's outermost player loses.

        A whole witness and a given `truth` are trusted. Whatever is missing is worked out by solving `formula`.
        """
        given = self.formula._outer_literals(() if witness is None else witness)
        if truth is not None and self.truth not in (None, truth):
            raise ValueError(f"the formula is {str(self.truth).lower()}, as simplifying it showed")
        verdict = self._verdict(given, truth, Run(timeout=timeout))
        return result_of(self._original, self._simplified.lift(verdict), {}).witness

    def _verdict(self, given: I32, truth: bool | None, run: Run) -> Verdict:
        cnf = self._simplified.cnf
        if self.truth is not None:
            return self._fixing(given[given >> 1 < cnf.variable_count], self.truth)
        if truth is None and len(given):
            truth = cnf.outer_player_wins(True)
        if truth is not None:
            moves_matter = cnf.outer_player_wins(truth) and self._original._cnf.outer_player_wins(truth)
            if not moves_matter or len(given) == len(cnf.outer_variables()):
                return self._fixing(given, truth)
        found = run.finish(decide(cnf.with_values(given), run))
        if truth not in (None, found.truth):
            raise ValueError("no choice of the missing variables makes these values win")
        found.moves[given >> 1] = given & 1 ^ 1
        return found

    def _fixing(self, given: I32, truth: bool) -> Verdict:
        verdict = trivial_verdict(truth, NAME, self._simplified.cnf.depth, certify=False)
        verdict.moves[given >> 1] = given & 1 ^ 1
        return verdict

    def extend_strategy(self, strategy: "Strategy", *, timeout: float | None = None) -> "Strategy":
        """The original's strategy from one for `formula`.

        Expansion and dependency schemes cannot carry Herbrand functions; after those, the original is solved instead.
        """
        simplified, verdict = self._simplified, strategy._to_verdict(self.formula)
        if self.truth is not None:
            verdict = trivial_verdict(self.truth, NAME, simplified.cnf.depth, certify=True)
        if simplified.carries_strategy(verdict.truth):
            result = result_of(self._original, simplified.lift(verdict), {})
        else:
            result = solve_in(Run(timeout=timeout, certify=True), self._original)
        if result.truth != strategy.truth or result.strategy is None:
            raise CertificateError(f"the formula is {str(result.truth).lower()}, against the certificate's claim")
        return result.strategy


def _conforming(simplified: Simplified, numbers: I32) -> Formula:
    """QDIMACS allows no empty matrix or clause, so a decided formula is one or two units on a new variable."""
    cnf = simplified.cnf
    if simplified.truth is None:
        return Formula._from_cnf(cnf, numbers)
    units = 2 * cnf.variable_count + np.arange(1 if simplified.truth else 2, dtype=np.int32)
    depth = np.append(cnf.depth, 2 * cnf.depth.max(initial=0)).astype(np.int32)
    decided = Cnf(merged_depths(depth, np.ones(len(depth), bool)), starts_of(np.ones_like(units)), units)
    unused = np.setdiff1d(np.arange(1, len(numbers) + 2, dtype=np.int32), distinct(numbers), assume_unique=True)[:1]
    return Formula._from_cnf(decided, np.append(numbers, unused))


def _numbers(original: Formula, simplified: Simplified, may_renumber: bool) -> I32:
    """Variables keep their numbers, and copies made by expansion get new ones."""
    origin, own = simplified.origin, original._numbers
    is_copy, largest = origin >= len(own), int(own.max(initial=0))
    if may_renumber and largest > SPARSE_FLOOR + SPARSE_FACTOR * len(own):
        return np.arange(1, len(origin) + 1, dtype=np.int32)
    copies = int(is_copy.sum())
    fresh = largest + 1 + np.arange(copies)
    if largest + copies > LARGEST_VARIABLE:
        fresh = np.setdiff1d(np.arange(1, len(own) + copies + 1), own)[:copies]
    return np.append(own[origin[~is_copy]], fresh).astype(np.int32)


def simplify_in(run: Run, formula: Formula, kept: I64 | None = None) -> Simplification:
    workspace = Workspace(formula._cnf, run, kept)
    run.stage = "simplifying"
    with contextlib.suppress(Stopped):
        run.finish(apply_rules(workspace))
    simplified = workspace.result()
    simplification = Simplification(formula, simplified, _numbers(formula, simplified, kept is None))
    simplification.stats = run.stats()
    return simplification


def simplify(
    formula: Formula,
    *,
    preset: str = "default",
    keep: Iterable[Label] = (),
    timeout: float | None = None,
    seed: int = 0,
    **options: Any,
) -> Simplification:
    """Simplify without calling a QBF engine. The variables in `keep` stay, with their numbers and meaning."""
    by_name = {label_of(name): number for number, name in checked_formula(formula).names.items()}
    numbers = integers([by_name.get(label, label) for label in keep], "kept variables")
    kept = formula._index_of(numbers)
    if (kept < 0).any():
        raise ValueError(f"cannot keep {numbers[kept < 0][0]}: it is not a variable of the formula")
    return simplify_in(new_run(preset, options, timeout, seed), formula, kept if len(kept) else None)
