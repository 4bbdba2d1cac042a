"""Make terms that are equal by algebra one term. It shares no rule with the solver's rewriter.

Each term has a polynomial modulo a power of two, over the terms that have none but themselves. The first term with a
polynomial stands for all later ones. Beyond that, it folds constants and knows how a product is undone.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ehsp.terms.graph import Op, Term, Terms, in_order, ones
from ehsp.terms.values import applied

# From each monomial, whose factors are in the order of their numbers, to its coefficient, which is not 0.
Polynomial = dict[tuple[Term, ...], int]
MOST_PRODUCTS, HIGHEST_DEGREE, LONGEST_EQUATION = 2000, 16, 4
SYMMETRIC = frozenset((Op.AND, Op.XOR, Op.EQUAL, Op.ADD, Op.MULTIPLY))


def _by_number(terms: Iterable[Term]) -> tuple[Term, ...]:
    return tuple(sorted(terms, key=lambda term: term.number))


def _sum(parts: Iterable[Polynomial], width: int) -> Polynomial:
    total = defaultdict[tuple[Term, ...], int](int)
    for part in parts:
        for monomial, coefficient in part.items():
            total[monomial] += coefficient
    return {monomial: own for monomial, coefficient in total.items() if (own := coefficient & ones(width))}


def _times(factor: int, polynomial: Polynomial) -> Polynomial:
    return {monomial: factor * coefficient for monomial, coefficient in polynomial.items()}


def _product(factors: Iterable[Polynomial], width: int) -> Polynomial:
    """Raises OverflowError if it grows too large."""
    product: Polynomial = {(): 1}
    for factor in factors:
        if len(product) * len(factor) > MOST_PRODUCTS or max(map(len, product), default=0) > HIGHEST_DEGREE:
            raise OverflowError
        pairs = ((first + second, product[first] * factor[second]) for first in product for second in factor)
        product = _sum(({_by_number(monomial): coefficient} for monomial, coefficient in pairs), width)
    return product


class Algebra(Terms):
    def __init__(self, poll: Callable[[], None]) -> None:
        super().__init__(poll)
        self._polynomials, self._first = dict[Term, Polynomial](), dict[Any, Term]()

    def rebuilt(self, root: Term, replaced: Mapping[Term, Term]) -> Term:
        images: dict[Term, Term] = {}
        for term in in_order([root], self.poll, replaced=replaced):
            if term in replaced:
                images[term] = images[replaced[term]]
            else:
                images[term] = self.remade(term, tuple([images[operand] for operand in term.operands]))
        return images[root]

    def make(self, op: Op, operands: tuple[Term, ...], detail: Any = None) -> Term:
        term = super().make(op, _by_number(operands) if op in SYMMETRIC else operands, detail)
        if all(each.op is Op.CONSTANT for each in operands):
            return self.constant(applied(term, [each.detail for each in term.operands], self.poll), term.width)
        if simpler := self._folded(term):
            return simpler
        try:
            polynomial = self._expanded(term)
        except OverflowError:
            return term
        if polynomial is None or len(polynomial) > MOST_PRODUCTS:
            return term
        if polynomial.keys() <= {()}:
            return self.constant(polynomial.get((), 0), term.width)
        (monomial, coefficient), *others = polynomial.items()
        if not others and coefficient == len(monomial) == 1:
            return monomial[0]
        self._polynomials[term] = polynomial
        return self._first.setdefault((term.width, frozenset(polynomial.items())), term)

    def polynomial_of(self, term: Term) -> Polynomial:
        if term.op is Op.CONSTANT:
            return {(): term.detail} if term.detail else {}
        return self._polynomials.get(term) or {(term,): 1}

    def difference(self, equation: Term) -> Polynomial:
        first, second = map(self.polynomial_of, equation.operands)
        return _sum([first, _times(-1, second)], equation.operands[0].width)

    def term_of(self, polynomial: Polynomial, width: int) -> Term:
        summands = [self.multiply(self.constant(own, width), *monomial) for monomial, own in polynomial.items()]
        return self.add(*summands) if summands else self.constant(0, width)

    def _expanded(self, term: Term) -> Polynomial | None:
        width, parts = term.width, list(map(self.polynomial_of, term.operands))
        match term.op:
            case Op.ADD:
                return _sum(parts, width)
            case Op.MULTIPLY:
                return _sum(itertools.starmap(self._shifted_back, _product(parts, width).items()), width)
            case Op.NOT:
                return _sum([_times(-1, parts[0]), {(): -1}], width)
            case Op.SHIFT_LEFT if not term.operands[0].is_value(1):
                power = self.make(Op.SHIFT_LEFT, (self.constant(1, width), term.operands[1]))
                return _product([parts[0], self.polynomial_of(power)], width)
            case Op.REMAINDER:
                quotient = self.polynomial_of(self.make(Op.DIVIDE, term.operands))
                return _sum([parts[0], _times(-1, _product([quotient, parts[1]], width))], width)
            case Op.AND | Op.XOR if len(parts) == 2 and width > 1:
                return self._masked(term)
        return None

    def _low_bits(self, word: Term, count: int) -> Polynomial:
        """The word with all other bits cleared. That depends only on its polynomial modulo 2**count."""
        if (own := _sum([self.polynomial_of(word)], count)).keys() <= {()}:
            return own
        masked = super().make(Op.AND, _by_number([word, self.constant(ones(count), word.width)]))
        return {(self._first.setdefault((word.width, Op.AND, count, frozenset(own.items())), masked),): 1}

    def _masked(self, term: Term) -> Polynomial | None:
        """By a constant whose ones are just the lowest bits, or just the others."""
        word, mask = sorted(term.operands, key=lambda each: each.op is Op.CONSTANT)
        if mask.op is not Op.CONSTANT:
            return None
        is_low = mask.detail & 1
        low_mask = mask.detail if is_low else mask.detail ^ ones(term.width)
        if low_mask & (low_mask + 1) or (term.op is Op.XOR and not is_low):
            return None
        whole, low = self.polynomial_of(word), self._low_bits(word, low_mask.bit_length())
        if term.op is Op.XOR:
            return _sum([whole, _times(-2, low), {(): low_mask}], term.width)
        return low if is_low else _sum([whole, _times(-1, low)], term.width)

    def _shifted_back(self, monomial: tuple[Term, ...], coefficient: int) -> Polynomial:
        """A shift to the right and back clears the lowest bits."""
        if len(monomial) == 1 and monomial[0].op is Op.SHIFT_RIGHT:
            word, amount = monomial[0].operands
            if amount.op is Op.CONSTANT and amount.detail < word.width and not coefficient & ones(amount.detail):
                cleared = _sum([self.polynomial_of(word), _times(-1, self._low_bits(word, amount.detail))], word.width)
                return _times(coefficient >> amount.detail, cleared)
        return {monomial: coefficient}

    def _folded(self, term: Term) -> Term | None:
        first, last = term.operands[0], term.operands[-1]
        match term.op:
            case Op.ITE if first.op is Op.CONSTANT or term.operands[1] is last:
                return last if first.is_value(0) else term.operands[1]
            case Op.EQUAL:
                return self._equation(term)
            case Op.MULTIPLY if len(term.operands) == 2:
                return self._undone(first, last) or self._undone(last, first)
            case Op.AND:
                if any(each.is_value(0) for each in term.operands):
                    return self.constant(0, term.width)
                needed = [each for each in dict.fromkeys(term.operands) if not each.is_value(-1)]
                return self.all_of(needed) if len(needed) < len(term.operands) else None
        return None

    def _equation(self, term: Term) -> Term | None:
        """One form, however its summands are spread over the sides. It keeps its shape unless a few shifts will do."""
        difference, width = self.difference(term), term.operands[0].width
        if difference.keys() <= {()}:
            return self.constant(not difference, 1)
        if width == 1 or self._polynomials.keys().isdisjoint(term.operands):
            return None
        left = {monomial: own for monomial, own in difference.items() if own <= 1 << (width - 1)}
        sides = left, _sum([left, _times(-1, difference)], width)
        summands = [(monomial, own) for side in sides for monomial, own in side.items() if monomial]
        if len(summands) <= LONGEST_EQUATION and all(
            len(monomial) == own.bit_count() == 1 for monomial, own in summands
        ):
            term = super().make(Op.EQUAL, _by_number(self.term_of(side, width) for side in sides))
        return self._first.setdefault((width, Op.EQUAL, frozenset(frozenset(side.items()) for side in sides)), term)

    def _undone(self, factor: Term, other: Term) -> Term | None:
        """f * (n / low * inverse(f / low)) is n without the bits below `low`, which is the lowest one of f.

        By Newton's method an odd number is its own inverse modulo 8, and each step doubles the bits that are right.
        """
        if other.op is not Op.MULTIPLY or len(other.operands) != 2:
            return None
        for quotient, rest in (other.operands, other.operands[::-1]):
            if quotient.op is not Op.DIVIDE or quotient.operands[1].op is not Op.AND:
                continue
            dividend, low = quotient.operands
            if low is not self.all_of([factor, self.scaled(-1, factor)]):
                continue
            inverse = odd = self.make(Op.DIVIDE, (factor, low))
            for _ in range(((factor.width - 1) // 3).bit_length()):
                inverse = self.multiply(
                    inverse, self.subtract(self.constant(2, odd.width), self.multiply(odd, inverse))
                )
            if rest is inverse:
                return self.all_of([dividend, self.any_of([factor, self.scaled(-1, factor)])])
        return None
