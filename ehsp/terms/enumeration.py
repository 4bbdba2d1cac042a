"""Terms by size, told apart by their values on examples. Of those that agree everywhere, the first stands for all.

Udupa and others, "TRANSIT: Specifying Protocols with Concolic Snippets".
"""

import itertools
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ehsp.kernels.work import Work
from ehsp.terms.graph import Op, Term, Terms, in_order, ones
from ehsp.terms.values import Values, evaluated

WIDEST_ENUMERATED = 64
# A term of the formula's own counts as no larger than this, so that others are soon built round it.
LARGEST_SEED = 3
# No operator is tried on more pairs than this.
MOST_PAIRS, MOST_COMPARED_PAIRS = 12_000, 120_000
TICKS_PER_VALUE, TICKS_PER_STEP = 1.0, 8000
ONE, MIXER = np.uint64(1), np.uint64(0x9E3779B97F4A7C15)


def tree_sizes(order: Sequence[Term]) -> dict[Term, int]:
    """How long each is when it is written out. Negating a truth value, or a sum's part, takes no room."""
    sizes: dict[Term, int] = {}
    for term in order:
        is_free = term.op is Op.NOT and term.width == 1
        own = 0 if is_free else max(1, len(term.operands) - 1 - (term.op is Op.ITE))
        sizes[term] = own + sum(sizes[each] for each in term.operands)
        if term.is_negation:
            sizes[term] -= 1
        elif term.op is Op.ADD:
            sizes[term] -= sum(each.is_negation for each in term.operands[1:])
        elif term.op is Op.NOT and not is_free and term.operands[0].op is Op.AND:
            # So is a disjunction spelled.
            parts = term.operands[0].operands
            sizes[term] -= (1 + len(parts)) * all(each.op is Op.NOT for each in parts)
    return sizes


def _signed(rows: np.ndarray, width: int) -> np.ndarray:
    signed: np.ndarray = (rows << np.uint64(64 - width)).view(np.int64) >> (64 - width)
    return signed


def _within(amount: np.ndarray, width: int) -> np.ndarray:
    return amount.clip(max=np.uint64(width - 1))


class Operation(NamedTuple):
    """`values` gets rows and the width, and its result is cut to that. It is tried if the formula has `cue`."""

    values: Callable[..., np.ndarray]
    term: Callable[..., Term]
    commutes: bool = False
    cue: tuple[Op, ...] = ()
    delay: int = 0  # it comes so many sizes late, because it is hard to prove anything about


def _made(op: Op) -> Callable[..., Term]:
    return lambda t, *operands: t.make(op, operands)


PRODUCTS = Op.MULTIPLY, Op.DIVIDE, Op.REMAINDER
UNARY = Operation(lambda a, _: ~a, Terms.inverted), Operation(lambda a, _: ~a + ONE, lambda t, a: t.scaled(-1, a))
BINARY = (
    Operation(lambda a, b, _: a & b, _made(Op.AND), commutes=True),
    Operation(lambda a, b, _: a | b, lambda t, a, b: t.any_of([a, b]), commutes=True),
    Operation(lambda a, b, _: a ^ b, _made(Op.XOR), commutes=True),
    Operation(lambda a, b, _: a + b, _made(Op.ADD), commutes=True),
    Operation(lambda a, b, _: a - b, Terms.subtract),
    Operation(lambda a, b, w: (a << _within(b, w)) * (b < w), _made(Op.SHIFT_LEFT)),
    Operation(lambda a, b, w: (a >> _within(b, w)) * (b < w), _made(Op.SHIFT_RIGHT)),
    Operation(
        lambda a, b, w: (_signed(a, w) >> _within(b, w).view(np.int64)).view(np.uint64),
        _made(Op.SIGNED_SHIFT),
        cue=(Op.SIGNED_SHIFT,),
    ),
    Operation(lambda a, b, _: a * b, _made(Op.MULTIPLY), commutes=True, cue=PRODUCTS),
    Operation(lambda a, b, _: np.where(b == 0, ~b, a // np.maximum(b, ONE)), _made(Op.DIVIDE), cue=PRODUCTS, delay=2),
    Operation(lambda a, b, _: np.where(b == 0, a, a % np.maximum(b, ONE)), _made(Op.REMAINDER), cue=PRODUCTS, delay=2),
)
COMPARING = (
    Operation(lambda a, b, _: a == b, Terms.equal, commutes=True),
    Operation(lambda a, b, _: a < b, Terms.less),
    Operation(
        lambda a, b, w: _signed(a, w) < _signed(b, w),
        _made(Op.SIGNED_LESS),
        cue=(Op.SIGNED_LESS, Op.SIGNED_SHIFT, Op.SIGN_EXTEND),
    ),
)


def digests(rows: np.ndarray) -> np.ndarray:
    mixed = (rows + np.arange(rows.shape[-1], dtype=np.uint64) * MIXER) * MIXER
    mixed ^= mixed >> np.uint64(31)
    total: np.ndarray = (mixed * MIXER).sum(-1, np.uint64)
    return total


def packed(truths: np.ndarray) -> np.ndarray:
    """Each row as 64 to a number."""
    padding = np.zeros((*truths.shape[:-1], -truths.shape[-1] % 64), bool)
    return np.packbits(np.concatenate([truths, padding], -1), -1).view(np.uint64)


class Bank:
    """The terms of one width so far, as a row of values each. A term itself is made only when it is asked for."""

    def __init__(self, terms: Terms, columns: int) -> None:
        self.terms, self.rows, self.sizes = terms, np.zeros((0, columns), np.uint64), np.zeros(0, np.int64)
        self.digests, self._starts = np.zeros(0, np.uint64), list[int]()
        self._recipes: list[tuple[Callable[[int], Term], np.ndarray]] = []

    def add(self, size: int, parts: Sequence[tuple[np.ndarray, Callable[[int], Term]]]) -> None:
        """Each part has rows, and a function from a row's place to its term."""
        own = np.concatenate([self.digests, *(digests(rows) for rows, _ in parts)])
        is_new = np.zeros(len(own), bool)
        is_new[np.unique(own, return_index=True)[1]] = True
        blocks, begin = [self.rows], len(self.rows)
        for rows, recipe in parts:
            places = np.flatnonzero(is_new[begin : begin + len(rows)])
            self._starts.append(sum(map(len, blocks)))
            self._recipes.append((recipe, places))
            blocks.append(rows[places])
            begin += len(rows)
        self.rows, self.digests = np.concatenate(blocks), own[is_new]
        self.sizes = np.append(self.sizes, np.full(len(self.rows) - len(self.sizes), size))

    def of_size(self, size: int) -> np.ndarray:
        return np.flatnonzero(self.sizes == size)

    def term(self, index: int) -> Term:
        part = int(np.searchsorted(self._starts, index, "right")) - 1
        recipe, places = self._recipes[part]
        return recipe(int(places[index - self._starts[part]]))

    def pairs(self, size: int, commutes: bool, most: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The operands for a term of this size."""
        for own in range(max(1, size // 2 * commutes), size - 1):
            first, second = self.of_size(own), self.of_size(size - 1 - own)
            if 0 < len(first) * len(second) <= most:
                yield first, second

    def applied(
        self, operation: Operation, operands: tuple[np.ndarray, ...], width: int
    ) -> tuple[np.ndarray, Callable[[int], Term]]:
        """To every choice of one term from each operand."""
        rows = [self.rows[operands[0], None], *(self.rows[None, each] for each in operands[1:])]

        def recipe(place: int) -> Term:
            places = np.unravel_index(place, [len(each) for each in operands])
            return operation.term(
                self.terms, *(self.term(each[own]) for each, own in zip(operands, places, strict=True))
            )

        return operation.values(*rows, width).reshape(-1, self.rows.shape[1]), recipe


class Enumerator:
    """`words` has a bank for each width. `atoms` has the truth values, with their rows packed."""

    def __init__(
        self, seeds: Sequence[Term], cues: Collection[Op], points: Sequence[Values], widths: Collection[int]
    ) -> None:
        """Terms are built from the `seeds` and a few constants. `cues` are the operators of the formula."""
        self.terms, self.size, self.cues, self.count = Terms(), 0, set(cues), len(points)
        self.words = {
            width: Bank(self.terms, len(points)) for width in sorted(widths) if 1 < width <= WIDEST_ENUMERATED
        }
        self.atoms = Bank(self.terms, -(-len(points) // 64))
        order = in_order(leaves := list(self._leaves(seeds)))
        sizes, values = tree_sizes(order), [evaluated(order, point) for point in points]
        self._seeds = defaultdict[tuple[int, int], list[tuple[Term, list[int]]]](list)
        for leaf in leaves:
            self._seeds[leaf.width, min(sizes[leaf], LARGEST_SEED)].append((leaf, [each[leaf] for each in values]))

    def _leaves(self, seeds: Sequence[Term]) -> Iterator[Term]:
        t = self.terms
        yield from (each for each in seeds if each.width == 1 or each.width in self.words)
        for width in self.words:
            yield from (t.constant(value, width) for value in (0, 1, -1))
            if Op.SIGNED_LESS in self.cues or Op.SIGNED_SHIFT in self.cues:
                yield from (t.constant(value, width) for value in (1 << width - 1, ones(width - 1)))
            if self.cues & {Op.SHIFT_LEFT, Op.SHIFT_RIGHT, Op.SIGNED_SHIFT}:
                yield t.constant(width, width)
            yield from (t.resized(each, width) for each in seeds if each.op is Op.VARIABLE and each.width != width)
        yield from (t.extract(each, 0, 1) for each in seeds if each.op is Op.VARIABLE and each.width > 1)

    def _seeded(self, width: int) -> list[tuple[np.ndarray, Callable[[int], Term]]]:
        own = self._seeds[width, self.size]
        return [(np.array([row for _, row in own], np.uint64), lambda place: own[place][0])] if own else []

    def _tried(self, operations: Sequence[Operation]) -> list[Operation]:
        return [each for each in operations if not each.cue or self.cues.intersection(each.cue)]

    def grow(self, with_words: bool = True, with_atoms: bool = True) -> Work[None]:
        """To the next size."""
        self.size += 1
        atoms = [(packed(rows != 0), recipe) for rows, recipe in self._seeded(1)]
        for width, bank in self.words.items():
            for operation in self._tried(COMPARING) * with_atoms:
                for operands in bank.pairs(self.size, operation.commutes, MOST_COMPARED_PAIRS):
                    rows, recipe = bank.applied(operation, operands, width)
                    atoms.append((packed(rows), recipe))
                    yield TICKS_PER_STEP + int(TICKS_PER_VALUE * rows.size) // 4
            if with_words:
                yield from self._grow_words(bank, width)
        self.atoms.add(self.size, atoms)

    def _grow_words(self, bank: Bank, width: int) -> Work[None]:
        parts, smaller = self._seeded(width), bank.of_size(self.size - 1)
        unary = ((each, (smaller,)) for each in UNARY if 0 < len(smaller) <= MOST_PAIRS)
        binary = (
            (each, pair)
            for each in self._tried(BINARY)
            for pair in bank.pairs(self.size - each.delay, each.commutes, MOST_PAIRS)
        )
        for operation, operands in itertools.chain(unary, binary):
            rows, recipe = bank.applied(operation, operands, width)
            parts.append((rows & np.uint64(ones(width)), recipe))
            yield TICKS_PER_STEP + int(TICKS_PER_VALUE * rows.size)
        bank.add(self.size, parts)
