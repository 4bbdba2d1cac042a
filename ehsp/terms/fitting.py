"""A small term with given values on the examples, from what the enumerator has so far.

A condition is an atom, or a cover of the examples by atoms (Menendez and Nagarakatte, "Alive-Infer"). A word is an
enumerated term, perhaps with constants that the examples give, or a choice among such (Alur, Radhakrishna and Udupa,
"Scaling Enumerative Program Synthesis via Divide and Conquer").
"""

from collections.abc import Iterator

import numpy as np

from ehsp.terms.enumeration import Bank, Enumerator, digests, packed, tree_sizes
from ehsp.terms.graph import Term, in_order, ones
from ehsp.terms.values import inverse_of_odd

# So many first atoms are tried for a cover, of each kind. The later ones are picked greedily.
BEAM = 3
MOST_COVERING_ATOMS, MOST_SPLITTING_ATOMS, MOST_SCALED_TERMS, MOST_CASES = 60_000, 2000, 300, 4


def size_of(term: Term) -> int:
    return tree_sizes(in_order([term]))[term]


def _smallest(terms: list[Term | None], most: int) -> Term | None:
    return min((each for each in terms if each and size_of(each) <= most), key=size_of, default=None)


def _counts(rows: np.ndarray) -> np.ndarray:
    counts: np.ndarray = np.bitwise_count(rows).sum(-1, np.int64)
    return counts


class _Cover:
    """Row 2n is atom n, and the next its negation."""

    def __init__(self, atoms: Bank, count: int) -> None:
        self.atoms, self.terms = atoms, atoms.terms
        self.rows = np.stack([atoms.rows[:count], ~atoms.rows[:count]], 1).reshape(-1, atoms.rows.shape[1])
        self.sizes = np.repeat(atoms.sizes[:count], 2)

    def term(self, row: int) -> Term:
        atom = self.atoms.term(row >> 1)
        return self.terms.inverted(atom) if row & 1 else atom

    def holding_on(self, examples: np.ndarray) -> np.ndarray:
        return np.flatnonzero(((self.rows & examples) == examples).all(1))

    def exact(self, true: np.ndarray, false: np.ndarray) -> Term | None:
        if not (true.any() and false.any()):
            return self.terms.constant(bool(true.any()), 1)
        fitting = self.holding_on(true)
        return next((self.term(row) for row in fitting[~(self.rows[fitting] & false).any(1)][:1]), None)

    def _steps(self, true: np.ndarray, false: np.ndarray, beam: int) -> Iterator[tuple[float, bool, int]]:
        """Atoms that hold on one side and rule out much of the other: their merit, whether negated, and their row."""
        for is_negated, (kept, others) in ((False, (true, false)), (True, (false, true))):
            rows = self.holding_on(kept)
            merit = _counts(~self.rows[rows] & others) / _counts(others) / np.sqrt(self.sizes[rows] + 1)
            best = np.argsort(-merit, kind="stable")[:beam]
            yield from ((merit[each], is_negated, rows[each]) for each in best if merit[each])

    def separating(self, true: np.ndarray, false: np.ndarray, most: int, beam: int = BEAM) -> Term | None:
        t, found = self.terms, [self.exact(true, false)]
        if (best := _smallest(found, most)) or most < 3:
            return best
        steps = sorted(self._steps(true, false, beam), reverse=True)
        for _, is_negated, row in steps if beam > 1 else steps[:1]:
            kept, others = (false, true) if is_negated else (true, false)
            if rest := self.separating(kept, others & self.rows[row], most - self.sizes[row] - 1, 1):
                both = t.all_of([self.term(row), rest])
                found.append(t.inverted(both) if is_negated else both)
        best = _smallest(found, most)
        if steps and beam == 1:
            return best
        # A long cover may only have learned the examples by heart, where a choice between two atoms is the truth.
        return _smallest([best, self._split(true, false, size_of(best) - 1 if best else most)], most)

    def _split(self, true: np.ndarray, false: np.ndarray, most: int) -> Term | None:
        """By the small atom that leaves the fewest pairs of a true and a false example together."""
        rows = self.rows[: 2 * MOST_SPLITTING_ATOMS]
        together = (_counts(rows & true) * _counts(rows & false)).reshape(-1, 2).sum(1)
        if not len(together) or together.min() == _counts(true) * _counts(false):
            return None
        row = 2 * int(together.argmin())
        room = most - self.sizes[row] - 1
        then = self.separating(true & rows[row], false & rows[row], room - 1, 1)
        otherwise = then and self.separating(true & rows[row + 1], false & rows[row + 1], room - size_of(then), 1)
        return self.terms.ite(self.term(row), then, otherwise) if then and otherwise else None


def fitting_condition(e: Enumerator, true: np.ndarray, false: np.ndarray, most: int) -> Term | None:
    """Of at most this size. Examples that are neither true nor false may go either way."""
    true, false = packed(true), packed(false)
    single = _Cover(e.atoms, len(e.atoms.rows)).exact(true, false)
    return _smallest([single], most) or _Cover(e.atoms, MOST_COVERING_ATOMS).separating(true, false, most)


def _whole_words(bank: Bank, wanted: np.ndarray, width: int) -> Iterator[Term]:
    """One term, or two with an operator that can be undone. The second may be any constant."""
    t, mask = bank.terms, np.uint64(ones(width))
    yield from map(bank.term, np.flatnonzero(bank.digests == digests(wanted)).tolist())
    if (wanted == wanted[0]).all():
        yield t.constant(int(wanted[0]), width)
    for undo, join in ((np.subtract, t.add), (np.add, t.subtract), (np.bitwise_xor, t.xor)):
        rests = undo(wanted, bank.rows) & mask
        for place in np.flatnonzero((rests == rests[:, :1]).all(1))[:1]:
            yield join(t.constant(int(rests[place, 0]), width), bank.term(place))
        _, firsts, seconds = np.intersect1d(bank.digests, digests(rests), return_indices=True)
        for place in np.argsort(bank.sizes[firsts] + bank.sizes[seconds], kind="stable")[:1]:
            yield join(bank.term(firsts[place]), bank.term(seconds[place]))
    for place, row in enumerate(bank.rows[:MOST_SCALED_TERMS]):
        for column in np.flatnonzero((row ^ row[0]) & np.uint64(1))[:1]:
            step = (int(row[column]) - int(row[0])) & ones(width)
            factor = (int(wanted[column]) - int(wanted[0])) * inverse_of_odd(step, width) & ones(width)
            rests = (wanted - np.uint64(factor) * row) & mask
            if (rests == rests[0]).all():
                product = t.scaled(factor, bank.term(place))
                yield t.add(t.constant(int(rests[0]), width), product) if rests[0] else product


def _by_cases(e: Enumerator, bank: Bank, wanted: np.ndarray, most: int) -> Term | None:
    agrees, left, chosen = bank.rows == wanted, np.ones(len(wanted), bool), list[int]()
    while left.any() and len(chosen) < MOST_CASES:
        chosen.append(int((agrees[:, left].sum(1) / np.sqrt(bank.sizes + 1)).argmax()))
        left &= ~agrees[chosen[-1]]
    if left.any():
        return None
    term, served = bank.term(chosen[0]), agrees[chosen[0]]
    for row in chosen[1:]:
        room = most - size_of(term) - bank.sizes[row] - 1
        if (condition := fitting_condition(e, agrees[row] & ~served, served & ~agrees[row], room)) is None:
            return None
        term, served = e.terms.ite(condition, bank.term(row), term), served | agrees[row]
    return term


def fitting_term(e: Enumerator, wanted: np.ndarray, width: int, most: int, has_cases: bool = True) -> Term | None:
    """Of at most this size."""
    if width == 1:
        return fitting_condition(e, wanted != 0, wanted == 0, most)
    whole = _smallest(list(_whole_words(e.words[width], wanted, width)), most)
    return whole or (_smallest([_by_cases(e, e.words[width], wanted, most)], most) if has_cases else None)
