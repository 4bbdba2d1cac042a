"""Make terms that are equal by algebra one term. It shares no rule with the solver's rewriter.

Each term has a polynomial modulo a power of two, over the terms that have none but themselves. The first term with a
polynomial stands for all later ones. Beyond that, it only folds constants.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ehsp.terms.graph import Op, Term, Terms, in_order, ones
from ehsp.terms.values import applied

# From each monomial, whose factors are in the order of their numbers, to its coefficient, which is not 0.
Polynomial = dict[tuple[Term, ...], int]
MOST_PRODUCTS, HIGHEST_DEGREE = 2000, 16
SYMMETRIC = frozenset((Op.AND, Op.XOR, Op.EQUAL, Op.ADD, Op.MULTIPLY))
MINUS_ONE: Polynomial = {(): -1}


def _by_number(terms: Iterable[Term]) -> tuple[Term, ...]:
    return tuple(sorted(terms, key=lambda term: term.number))


def _sum(parts: Iterable[Polynomial], width: int) -> Polynomial:
    total = defaultdict[tuple[Term, ...], int](int)
    for part in parts:
        for monomial, coefficient in part.items():
            total[monomial] += coefficient
    return {monomial: own for monomial, coefficient in total.items() if (own := coefficient & ones(width))}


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

    def _expanded(self, term: Term) -> Polynomial | None:
        width, parts = term.width, list(map(self.polynomial_of, term.operands))
        match term.op:
            case Op.ADD:
                return _sum(parts, width)
            case Op.MULTIPLY:
                return _product(parts, width)
            case Op.NOT:
                return _sum([_product([MINUS_ONE, parts[0]], width), MINUS_ONE], width)
            case Op.SHIFT_LEFT if not term.operands[0].is_value(1):
                power = self.make(Op.SHIFT_LEFT, (self.constant(1, width), term.operands[1]))
                return _product([parts[0], self.polynomial_of(power)], width)
            case Op.REMAINDER:
                quotient = self.polynomial_of(self.make(Op.DIVIDE, term.operands))
                return _sum([parts[0], _product([MINUS_ONE, quotient, parts[1]], width)], width)
        return None

    def _folded(self, term: Term) -> Term | None:
        first, last = term.operands[0], term.operands[-1]
        match term.op:
            case Op.ITE if first.op is Op.CONSTANT or term.operands[1] is last:
                return last if first.is_value(0) else term.operands[1]
            case Op.EQUAL:
                negated = _product([MINUS_ONE, self.polynomial_of(last)], last.width)
                difference = _sum([self.polynomial_of(first), negated], last.width)
                return self.constant(not difference, 1) if difference.keys() <= {()} else None
            case Op.AND:
                if any(each.is_value(0) for each in term.operands):
                    return self.constant(0, term.width)
                needed = [each for each in dict.fromkeys(term.operands) if not each.is_value(-1)]
                return self.all_of(needed) if len(needed) < len(term.operands) else None
        return None
