"""Sums and products as polynomials modulo a power of two, over terms that are neither.

Two terms with the same polynomial are equal, which settles commuting, associating and distributing at once.
"""

from collections.abc import Iterable

from ehsp.terms.graph import Term, Terms, ones

# The factors of a monomial are in the order of their numbers. No coefficient is 0.
Monomial = tuple[Term, ...]
Polynomial = dict[Monomial, int]
# A term with a larger polynomial counts as a factor of its own.
MOST_MONOMIALS, HIGHEST_DEGREE = 48, 8
# In adders.
PRODUCT_COST = 16


def combined(parts: Iterable[tuple[int, Polynomial]], width: int) -> Polynomial:
    """The sum of these multiples."""
    total: Polynomial = {}
    for factor, polynomial in parts:
        for monomial, coefficient in polynomial.items():
            total[monomial] = total.get(monomial, 0) + factor * coefficient
    return {monomial: own for monomial, coefficient in total.items() if (own := coefficient & ones(width))}


def product(first: Polynomial, second: Polynomial, width: int) -> Polynomial:
    def times(factors: Monomial) -> Polynomial:
        return {tuple(sorted(factors + other, key=lambda each: each.number)): own for other, own in second.items()}

    return combined(((coefficient, times(monomial)) for monomial, coefficient in first.items()), width)


def is_small(polynomial: Polynomial) -> bool:
    return len(polynomial) <= MOST_MONOMIALS and all(len(monomial) <= HIGHEST_DEGREE for monomial in polynomial)


def factors_in(polynomial: Polynomial) -> set[Term]:
    return {factor for monomial in polynomial for factor in monomial}


def cost_of(polynomial: Polynomial) -> int:
    """Of the term that `term_of` builds."""
    products = (PRODUCT_COST * (len(monomial) - 1) + (own != 1) for monomial, own in polynomial.items() if monomial)
    return sum(products) + max(0, len(polynomial) - 1)


def term_of(terms: Terms, polynomial: Polynomial, width: int) -> Term:
    summands = []
    for monomial, coefficient in polynomial.items():
        factors = monomial if monomial and coefficient == 1 else (terms.constant(coefficient, width), *monomial)
        summands.append(terms.multiply(*factors))
    return terms.add(*summands) if summands else terms.constant(0, width)


def trailing_zeros(number: int) -> int:
    return (number & -number).bit_length() - 1
