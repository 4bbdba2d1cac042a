"""Linear prefixes for a DQBF. Each has a set in the place of each of the formula's, and those form a chain."""

import numpy as np

from ehsp.logic.dependencies import UNIVERSAL, Dependencies

# Beyond this many sets, their intersections are not tried as links, and beyond the second number only the largest are.
MOST_INTERSECTED, MOST_LINKS = 24, 300
LARGEST_EXPONENT = 500


def allowing_more(dependencies: Dependencies, first: int) -> np.ndarray:
    """The set of this row and its subsets gain nothing from the others. Then come those that add the least."""
    sets, placed = dependencies.sets, dependencies.sets.copy()
    is_within_first = (sets <= sets[first]).all(1)
    # The chain's last link, and how many universals each set would add to it.
    link, added = np.zeros(sets.shape[1], bool), dependencies.sizes.copy()
    for waiting in (is_within_first, ~is_within_first):
        while waiting.any():
            rows = np.flatnonzero(waiting)
            new = sets[rows[added[rows].argmin()]] & ~link
            link |= new
            added -= sets[:, new].sum(1)
            covered = rows[added[rows] == 0]
            placed[covered], waiting[covered] = link, False
    return placed


def allowing_less(dependencies: Dependencies, first: int) -> np.ndarray:
    """The set of this row and its supersets lose nothing to the others. It is the mirror image of `allowing_more`."""
    return ~allowing_more(Dependencies(dependencies.row, ~dependencies.sets), first)


def rivals(dependencies: Dependencies) -> list[int]:
    """Among the largest sets, the rows of those that another neither contains nor lies within, the largest first."""
    rows = np.arange(len(dependencies.sets))[-MOST_LINKS:]
    has_rival = ~_comparable(dependencies.sets[rows]).all(1)
    largest_first: list[int] = rows[has_rival][::-1].tolist()
    return largest_first


def _contains(outer: np.ndarray, inner: np.ndarray) -> np.ndarray:
    """For each pair of rows. NumPy multiplies floats far faster than booleans."""
    lacking = (~outer).astype(np.float32) @ inner.T.astype(np.float32)
    contains: np.ndarray = lacking == 0
    return contains


def _comparable(sets: np.ndarray) -> np.ndarray:
    """For each pair, whether one contains the other."""
    contains = _contains(sets, sets)
    comparable: np.ndarray = contains | contains.T
    return comparable


def _possible_links(sets: np.ndarray) -> np.ndarray:
    if len(sets) > MOST_INTERSECTED:
        return sets[-MOST_LINKS:]
    first, second = np.triu_indices(len(sets))
    intersections: np.ndarray = sets[first] & sets[second]
    return intersections


def cheapest_to_eliminate(dependencies: Dependencies) -> tuple[np.ndarray, float]:
    """A subset for each set, and how many copies of existentials it takes to make up for what they lose.

    The chain grows greedily, by the link that saves the most.
    """
    sets, sizes, links = dependencies.sets, dependencies.sizes, _possible_links(dependencies.sets)
    members = np.bincount(dependencies.row[dependencies.row != UNIVERSAL], minlength=len(sets))
    # A row for each set, and a column for each link that it might shrink to.
    lost = np.where(_contains(sets, links), sizes[:, None] - links.sum(1), LARGEST_EXPONENT)
    copies = members[:, None] * 2.0 ** np.minimum(lost, LARGEST_EXPONENT)

    # At first every set shrinks to nothing.
    placed, cost = np.zeros_like(sets), members * 2.0 ** np.minimum(sizes, LARGEST_EXPONENT)
    comparable, fits_chain = _comparable(links), np.ones(len(links), bool)
    while True:
        savings = np.maximum(cost[:, None] - copies, 0).sum(0) * fits_chain
        if not savings.any():
            return placed, float(cost.sum())
        best = savings.argmax()
        gains = copies[:, best] < cost
        placed[gains], cost[gains] = links[best], copies[gains, best]
        fits_chain &= comparable[best]
