"""Fit the routes' weights in `solving/routes.py` to what `measure_routes.py` printed.

A race is replayed from each route's ticks and speed. Weights come from a coarse grid, one set for each class of
formula. The cross-validated figure scores each family by weights that were fitted without it.
Usage: fit_routes.py routes.jsonl
"""

import json
import sys
from pathlib import Path

import numpy as np

from ehsp.solving.routes import MANY_BLOCKS

GRID, LIMIT_SECONDS = (0, 1, 2, 4), 9.0


class Races:
    def __init__(self, rows, names):
        def table(value):
            return np.array(
                [[value(row["routes"][n]) if n in row["routes"] else np.nan for n in names] for row in rows]
            )

        self.is_full = np.array([name.startswith("full") for name in names])
        self.ticks = np.nan_to_num(table(lambda r: np.inf if r["truth"] is None else r["ticks"]), nan=np.inf)
        self.pace = np.nan_to_num(table(lambda r: r["seconds"] / r["ticks"]), nan=1e-8).clip(2e-9, 2e-8)
        self.simplifying = np.array([row["simplify"]["ticks"] for row in rows])
        self.is_simple = np.array([row["simplify"]["truth"] is not None for row in rows])
        self.families = np.array([row["family"] for row in rows])

    def scores(self, weights):
        """PAR-2 for each formula."""
        with np.errstate(divide="ignore", over="ignore"):
            simplified = self.simplifying / weights[self.is_full].sum()
            ends = self.ticks / weights + np.where(self.is_full, simplified[:, None], 0)
            first = np.minimum(ends.min(axis=1), np.where(self.is_simple, simplified, np.inf))
            seconds = first * (self.pace @ weights)
        return np.where(seconds < LIMIT_SECONDS, seconds, 2 * LIMIT_SECONDS)

    def fitted(self, counted):
        """By changing one weight at a time, from equal ones, while that helps."""
        best = np.full(len(self.is_full), 2.0)
        while True:
            changes = [np.where(np.arange(len(best)) == at, to, best) for at in range(len(best)) for to in GRID]
            better = min([best, *filter(np.any, changes)], key=lambda weights: self.scores(weights)[counted].sum())
            if better is best:
                return best
            best = better


def report(label, rows, names):
    races = Races(rows, names)
    weights, held_out = races.fitted(np.ones(len(rows), bool)), np.zeros(len(rows))
    for family in set(races.families):
        own = races.families == family
        held_out[own] = races.scores(races.fitted(~own))[own]
    print(label, dict(zip(names, weights.tolist(), strict=True)))
    equal = races.scores(np.ones(len(names)))
    for kind, scores in (("fitted", races.scores(weights)), ("cross-validated", held_out), ("equal", equal)):
        print(f"  {kind}: {np.count_nonzero(scores < LIMIT_SECONDS)} of {len(rows)}, PAR-2 {scores.mean():.2f}")


if __name__ == "__main__":
    rows = [row for row in map(json.loads, Path(sys.argv[1]).read_text().splitlines()) if row["routes"]]
    names = list(max((row["routes"] for row in rows), key=len))
    report("few blocks", [row for row in rows if row["blocks"] < MANY_BLOCKS], names)
    report("many blocks", [row for row in rows if row["blocks"] >= MANY_BLOCKS], names)
