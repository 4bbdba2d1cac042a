"""The figures of a comparison. PAR-2 is the mean time, with an unsolved job counted as twice its limit."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ehsp.lab.results import Row

RESAMPLES = 2000


class Table(NamedTuple):
    title: str
    columns: list[str]
    rows: list[list[str]]


def penalised(row: Row) -> float:
    return row.seconds if row.truth is not None else 2 * row.job.timeout


def interval(differences: np.ndarray) -> tuple[float, float] | None:
    """A 95% bootstrap interval for the mean of paired differences, drawing files (rows) and then their seeds."""
    files, seeds = differences.shape
    if differences.size < 5:
        return None
    rng = np.random.default_rng(0)
    means = [
        differences[rng.integers(files, size=(files, 1)), rng.integers(seeds, size=(files, seeds))].mean()
        for _ in range(RESAMPLES)
    ]
    low, high = np.percentile(means, [2.5, 97.5])
    return float(low), float(high)


def _typical(rows: Sequence[Row], name: str) -> str:
    """The geometric mean, shifted by one so that zeros count."""
    values = [row.stats[name] for row in rows if name in row.stats]
    return f"{np.expm1(np.mean(np.log1p(values))):,.0f}" if values else "-"


class Comparison:
    """Every contender has a row for every file and seed, in the same order."""

    def __init__(self, rows: list[Row]) -> None:
        self.rows = rows
        self.by_solver: dict[str, list[Row]] = {}
        for row in rows:
            self.by_solver.setdefault(row.job.solver, []).append(row)
        self.seeds = len({row.job.seed for row in rows})
        self.timeout = max(row.job.timeout for row in rows)

    def solved(self, rows: Sequence[Row]) -> str:
        """The mean over seeds."""
        return f"{round(sum(row.truth is not None for row in rows) / self.seeds, 1):g}"

    def disagreements(self) -> list[list[str]]:
        claims: dict[str, tuple[set[str], set[str]]] = {}
        for row in self.rows:
            if row.truth is not None:
                claims.setdefault(row.job.file, (set(), set()))[row.truth].add(row.job.solver)
        return [[file, *(", ".join(sorted(side)) for side in sides)] for file, sides in claims.items() if all(sides)]

    def _difference(self, rows: list[Row], baseline: list[Row]) -> str:
        pairs = np.array([penalised(row) - penalised(base) for row, base in zip(rows, baseline, strict=True)])
        bounds = interval(pairs.reshape(-1, self.seeds))
        return f"{pairs.mean():+.2f} " + (
            "(too few pairs)" if bounds is None else "({:+.2f} to {:+.2f})".format(*bounds)
        )

    def _cells(self, name: str, rows: list[Row], effort: bool) -> list[str]:
        cells = [name, self.solved(rows), f"{np.mean([penalised(row) for row in rows]):.2f}"]
        if effort:
            # Unsolved jobs stop at the limit, so their decisions say nothing about effort.
            shared = [row for row in rows if (row.job.file, row.job.seed) not in self._unsolved]
            emptied = [row for row in rows if row.stats.get("simplified_literals") == 0]
            cells += self.solved(emptied), _typical(shared, "decisions"), _typical(rows, "simplified_literals")
        return cells

    def tables(self, effort: bool, best_of: Sequence[str] = ()) -> list[Table]:
        first, baseline = next(iter(self.by_solver.items()))
        columns = ["solver", "solved", "PAR-2", *(["by simplifying", "decisions", "literals left"] if effort else [])]
        overall = Table(
            f"Formulas: {len(baseline) // self.seeds}. Seeds: {self.seeds}. Limit: {self.timeout:g} s.",
            [*columns, f"PAR-2 against {first} (95%)", "failed"],
            [
                [
                    *self._cells(name, rows, effort),
                    "" if rows is baseline else self._difference(rows, baseline),
                    str(sum(row.status in ("error", "memory") for row in rows)),
                ]
                for name, rows in self.by_solver.items()
            ],
        )
        tables = [self._by_family(columns, effort), overall] if len(self._families) > 1 else [overall]
        if best_of:
            tables.append(self._best_choice(best_of))
        if found := self.disagreements():
            tables.append(Table("ANSWERS THAT DISAGREE", ["file", "false", "true"], found))
        return tables

    def _best_choice(self, names: Sequence[str]) -> Table:
        """What an oracle would solve that picks one of these for each file and seed, and what each adds to that."""
        jobs = list(zip(*(self.by_solver[name] for name in names), strict=True))
        best = [min(rows, key=penalised) for rows in jobs]
        sole = [row for row, rows in zip(best, jobs, strict=True) if sum(each.truth is not None for each in rows) == 1]
        lines = []
        for name in names:
            wins = (self.solved([row for row in rows if row.job.solver == name]) for rows in (best, sole))
            lines.append([*self._cells(name, self.by_solver[name], effort=False), *wins])
        lines.append([*self._cells("best for each file", best, effort=False), "", ""])
        return Table("The best choice", ["configuration", "solved", "PAR-2", "fastest on", "only one to solve"], lines)

    @functools.cached_property
    def _unsolved(self) -> set[tuple[str, int]]:
        return {(row.job.file, row.job.seed) for row in self.rows if row.truth is None}

    @functools.cached_property
    def _families(self) -> list[str]:
        return sorted({row.job.family for row in self.rows})

    def _by_family(self, columns: list[str], effort: bool) -> Table:
        lines = []
        for family in self._families:
            own = {name: [row for row in rows if row.job.family == family] for name, rows in self.by_solver.items()}
            label = [family, str(len(next(iter(own.values()))) // self.seeds)]
            if effort:
                lines += [[*label, *self._cells(name, rows, effort)] for name, rows in own.items()]
            else:
                lines.append([*label, *map(self.solved, own.values())])
        return Table("By family", ["family", "files", *(columns if effort else self.by_solver)], lines)
