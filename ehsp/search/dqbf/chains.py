"""Linear prefixes for a DQBF. Each has a set in the place of each of the formula's, and those form a chain."""

import numpy as np

from ehsp.logic.dependencies import Dependencies

# Beyond this many sets, their intersections are not tried as links, and beyond the second number only the largest are.
MOST_INTERSECTED, MOST_LINKS = 24, 300
LARGEST_EXPONENT = 500


def allowing_more(dependencies: Dependencies, first: int) -> np.ndarray:
    """The set of this row and its subsets gain nothing from the others. Then come those that add the least."""
    sets, placed = dependencies.sets, dependencies.sets.copy()
    is_within, seen = (sets <= sets[first]).all(1), np.zeros(sets.shape[1], bool)
    for waiting in (is_within, ~is_within):
        while waiting.any():
            rows = np.flatnonzero(waiting)
            seen = seen | sets[rows[(sets[rows] > seen).sum(1).argmin()]]
            done = rows[(sets[rows] <= seen).all(1)]
            placed[done], waiting[done] = seen, False
    return placed


def allowing_less(dependencies: Dependencies, first: int) -> np.ndarray:
    """The set of this row and its supersets lose nothing to the others. It is the mirror image of `allowing_more`."""
    return ~allowing_more(Dependencies(dependencies.row, ~dependencies.sets), first)


def rivals(dependencies: Dependencies) -> list[int]:
    """Among the largest sets, the rows of those that another neither contains nor lies within, the largest first."""
    sets = dependencies.sets[-MOST_LINKS:]
    contains = _contains(sets, sets)
    rows: list[int] = (len(dependencies.sets) - 1 - np.flatnonzero(~(contains | contains.T).all(1)[::-1])).tolist()
    return rows


def _contains(outer: np.ndarray, inner: np.ndarray) -> np.ndarray:
    """For each pair of rows."""
    contains: np.ndarray = (~outer).astype(np.float32) @ inner.T.astype(np.float32) == 0
    return contains


def cheapest_to_eliminate(dependencies: Dependencies) -> tuple[np.ndarray, float]:
    """A subset for each set, and how many copies of existentials it takes to make up for what they lose.

    The chain grows greedily, by the link that saves the most.
    """
    sets, sizes = dependencies.sets, dependencies.sizes
    links = sets[-MOST_LINKS:]
    if len(sets) <= MOST_INTERSECTED:
        links = (sets[:, None] & sets[None, :])[np.triu_indices(len(sets))]
    members = np.bincount(dependencies.row[dependencies.row >= 0], minlength=len(sets))
    lost = np.where(_contains(sets, links), sizes[:, None] - links.sum(1), LARGEST_EXPONENT)
    copies = members[:, None] * 2.0 ** np.minimum(lost, LARGEST_EXPONENT)
    placed, cost = np.zeros_like(sets), members * 2.0 ** np.minimum(sizes, LARGEST_EXPONENT)
    comparable, fits = _contains(links, links) | _contains(links, links).T, np.ones(len(links), bool)
    while (savings := fits * np.maximum(cost[:, None] - copies, 0).sum(0)).any():
        link = savings.argmax()
        placed[copies[:, link] < cost] = links[link]
        cost, fits = np.minimum(cost, copies[:, link]), fits & comparable[link]
    return placed, float(cost.sum())
