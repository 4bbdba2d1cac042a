"""Rerun an experiment of the papers, and print its table.

python scripts/papers.py backjumping FILE...   decisions of qube-bt and qube-bj
python scripts/papers.py model-a PLOT.png      the same across the clause-to-variable ratio
python scripts/papers.py cubes FILE...         satisfying leaves of the two Quaffles, also on random formulas
python scripts/papers.py growth PLOT.png       EHSPQBF and its ablations on its own random model, by ratio and by size
python scripts/papers.py decimation PLOT.png   seconds on large random 3-SAT with surveys, without them, and for CaDiCaL
python scripts/papers.py kbkf                  conflicts with Q-resolution and with QU-resolution
"""

import math
import statistics
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ehsp
from ehsp.lab import drawing, generators

QUBE, QUAFFLE = ("qube-bt", "qube-bj"), ("quaffle-cdl", "quaffle-full")
ABLATIONS: dict[str, dict[str, Any]] = {
    "full": {},
    "-HBR": {"hbr": False},
    "-EQR": {"eqr": False},
    "-HBR -EQR": {"hbr": False, "eqr": False},
    "no surveys": {"surveys": False},
}
# Variables, and clauses a variable. The paper has 60 and 1.33.
SERIES: dict[str, dict[float, tuple[int, float]]] = {
    "clauses a variable, with 960 variables": {ratio: (960, ratio) for ratio in (1, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.8)},
    "variables, with 1.33 clauses each": {size: (size, 4 / 3) for size in (60, 120, 240, 480, 960, 1920, 3840)},
}
MEASURES = "decisions", "ticks"
# On one block and without local search, ehsp is one call to CaDiCaL.
SAT_METHODS: dict[str, dict[str, Any]] = {
    "with surveys": {},
    "without surveys": {"surveys": False},
    "CaDiCaL": {"local_search": False, "only": "light-expansion"},
}
SAT_SIZES, SAT_RATIO = (200, 300, 500, 1000, 3000, 10_000, 30_000, 60_000), 4.18


def count(formula: ehsp.Formula, counter: str, timeout: float = 20, **options: Any) -> str:
    """The counter, with a plus if the time ran out first."""
    result = ehsp.solve(formula, timeout=timeout, **options)
    return f"{result.stats[counter]:,}{'+' if result.truth is None else ''}"


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def backjumping(*files: str) -> None:
    variants: list[dict[str, Any]] = [
        {"preset": preset, "trivial_truth": test} for test in (False, True) for preset in QUBE
    ]
    row("formula", *QUBE, *(f"{preset}, trivial truth" for preset in QUBE))
    for file in files:
        row(Path(file).stem, *(count(ehsp.read(file), "decisions", **variant) for variant in variants))


def model_a(plot: str, seeds: int = 15, timeout: float = 1) -> None:
    ratios = [1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 8, 10]
    medians, true_shares = {preset: list[float]() for preset in QUBE}, []
    row("clauses a variable", *QUBE, "true", "stopped (bt, bj)")
    for ratio in ratios:
        formulas = [generators.model_a(clauses=int(120 * ratio), seed=seed) for seed in range(seeds)]
        results = {preset: [ehsp.solve(each, preset=preset, timeout=timeout) for each in formulas] for preset in QUBE}
        for preset in QUBE:
            medians[preset].append(statistics.median(each.stats["decisions"] for each in results[preset]))
        true_shares.append(statistics.mean(bool(ehsp.solve(each).truth) for each in formulas))
        stopped = [sum(each.truth is None for each in results[preset]) for preset in QUBE]
        row(ratio, *(medians[preset][-1] for preset in QUBE), f"{true_shares[-1]:.0%}", stopped)
    with drawing.picture(plot, 7, 4) as figure:
        axes = figure.subplots()
        for preset, marker in zip(QUBE, "os", strict=True):
            axes.plot(ratios, medians[preset], marker=marker, label=preset)
        drawing.logarithmic(axes, "y", [value for values in medians.values() for value in values])
        axes.set(
            xlabel="clauses for each variable", ylabel=f"decisions, median of {seeds} (each run at most {timeout} s)"
        )
        axes.legend(loc="upper right")
        shares = axes.twinx()
        shares.fill_between(ratios, true_shares, color="grey", alpha=0.15)
        shares.set(ylabel="share of true formulas (shaded)", ylim=(0, 1))


def medians_on(formulas: list[ehsp.Formula], ticks: int, **options: Any) -> dict[str, float]:
    """Infinite where half of the runs reach the limit."""
    results = [ehsp.solve(formula, preset="ehspqbf", ticks=ticks, **options) for formula in formulas]
    values = [result.stats | {"ticks": sum(record.ticks for record in result.portfolio)} for result in results]
    pairs = list(zip(results, values, strict=True))
    return {
        measure: statistics.median(math.inf if result.truth is None else own[measure] for result, own in pairs)
        for measure in MEASURES
    }


def growth(plot: str, seeds: int = 15, ticks: int = 10**9) -> None:
    row("variables", "clauses", *ABLATIONS)
    with drawing.picture(plot, 9, 6) as figure:
        for column, (title, points) in zip(figure.subplots(2, 2).T, SERIES.items(), strict=True):
            medians: dict[str, list[dict[str, float]]] = {name: [] for name in ABLATIONS}
            for size, ratio in points.values():
                formulas = [generators.ehspqbf(3, size, round(size * ratio), seed=seed) for seed in range(seeds)]
                for name, options in ABLATIONS.items():
                    medians[name].append(medians_on(formulas, ticks, **options))
                cells = ("{decisions:,} decisions, {ticks:,} ticks".format(**own[-1]) for own in medians.values())
                row(size, round(size * ratio), *cells)
            for axes, measure in zip(column, MEASURES, strict=True):
                lines = {name: [each[measure] for each in own] for name, own in medians.items()}
                for (name, line), style in zip(lines.items(), drawing.LINE_STYLES, strict=False):
                    axes.plot(range(len(points)), line, style, label=name, markersize=4, linewidth=1)
                drawing.logarithmic(axes, "y", [value for line in lines.values() for value in line if value < math.inf])
                axes.set_xticks(range(len(points)), [f"{point:,}" for point in points])
                axes.set(xlabel=title, ylabel=f"median {measure}")
        figure.axes[1].legend()


def _seconds_for(formula: ehsp.Formula, timeout: float, **options: Any) -> float:
    result = ehsp.solve(formula, timeout=timeout, **options)
    return math.inf if result.truth is None else result.stats["seconds"]


def decimation(plot: str, seeds: int = 3, timeout: float = 20) -> None:
    """A line ends where half of its runs reach the limit."""
    row("variables", *SAT_METHODS)
    lines: dict[str, list[float]] = {name: [] for name in SAT_METHODS}
    for size in SAT_SIZES:
        formulas = [generators.fixed_length(1, size, round(SAT_RATIO * size), 3, seed) for seed in range(seeds)]
        for name, line in lines.items():
            runs = (_seconds_for(each, timeout, **SAT_METHODS[name]) for each in formulas)
            line.append(math.inf if math.inf in line else statistics.median(runs))
        row(size, *(f"{line[-1]:.2f}" for line in lines.values()))
    with drawing.picture(plot, 6, 4) as figure:
        axes = figure.subplots()
        for (name, line), style in zip(lines.items(), drawing.LINE_STYLES, strict=False):
            axes.plot(SAT_SIZES, line, style, label=name, markersize=4, linewidth=1)
        drawing.logarithmic(axes, "x", SAT_SIZES)
        drawing.logarithmic(axes, "y", [value for line in lines.values() for value in line if value < math.inf])
        axes.set(xlabel=f"variables, with {SAT_RATIO} clauses each", ylabel="median seconds")
        axes.legend()


def cubes(*files: str, timeout: float = 3) -> None:
    row("formula", *QUAFFLE)
    formulas = {Path(file).stem: ehsp.read(file) for file in files}
    for seed in range(8):
        formulas[f"random {seed}"] = generators.model_a(blocks=3, width=50, clauses=375, seed=seed)
    for name, formula in formulas.items():
        row(name, *(count(formula, "solutions", timeout, preset=preset) for preset in QUAFFLE))


def kbkf(*, timeout: float = 2) -> None:
    row("size", "q", "qu")
    for size in (10, 11, 12, 13, 25, 50, 100):
        formula = generators.kbkf(size)
        row(
            size,
            *(count(formula, "conflicts", timeout, preset="quaffle-full", resolution=each) for each in ("q", "qu")),
        )


EXPERIMENTS: dict[str, Callable[..., None]] = {
    "backjumping": backjumping,
    "model-a": model_a,
    "growth": growth,
    "cubes": cubes,
    "decimation": decimation,
    "kbkf": kbkf,
}

if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in EXPERIMENTS:
        sys.exit(__doc__)
    EXPERIMENTS[sys.argv[1]](*sys.argv[2:])
