"""Rules for sums, products, division and shifts."""

from ehsp.terms import polynomials
from ehsp.terms.graph import WIDE, Op, Term
from ehsp.terms.polynomials import PRODUCT_COST, Polynomial
from ehsp.terms.rewriting import Rewriter

# Costs count a shared term each time that it is read, so they need a ceiling.
HIGHEST_COST = 10**6


def _polynomial(r: Rewriter, term: Term, parts: list[Polynomial]) -> Polynomial | None:
    if term.op is Op.ADD:
        result = polynomials.combined(((1, part) for part in parts), term.width)
        return result if polynomials.is_small(result) else None
    result = parts[0]
    for part in parts[1:]:
        if len(result) * len(part) > 4 * polynomials.MOST_MONOMIALS:
            return None
        if term.width > WIDE:
            r.poll()
        result = polynomials.product(result, part, term.width)
        # Each step sorts the factors again, so a long product would take quadratic time.
        if any(len(monomial) > 4 * polynomials.HIGHEST_DEGREE for monomial in result):
            return None
    return result if polynomials.is_small(result) else None


def _cost(r: Rewriter, term: Term) -> int:
    constants = sum(operand.op is Op.CONSTANT for operand in term.operands)
    is_neutral = term.operands[0].is_value(0 if term.op is Op.ADD else 1)
    if term.op is Op.ADD:
        own = len(term.operands) - 1
    else:
        own = PRODUCT_COST * (len(term.operands) - constants - 1) + constants
    return min(HIGHEST_COST, own + is_neutral + sum(r.costs.get(operand, 0) for operand in term.operands))


def by_polynomial(r: Rewriter, term: Term) -> Term | None:
    """The first term with the same polynomial, or the polynomial itself if that is cheaper.

    Otherwise the term keeps its shape, since multiplying out would give bit-blasting more multipliers.
    """
    parts = [r.polynomial_of(operand) for operand in term.operands]
    if (polynomial := _polynomial(r, term, parts)) is None:
        return None
    key, cost = (term.width, frozenset(polynomial.items())), _cost(r, term)
    if key in r.first_with:
        return r.first_with[key]
    # A term that stands for others must read nothing that they do not.
    has_idle_factor = polynomials.factors_in(polynomial) != set().union(*map(polynomials.factors_in, parts))
    if has_idle_factor or polynomials.cost_of(polynomial) < cost:
        return polynomials.term_of(r, polynomial, term.width)
    r.first_with[key], r.polynomials[term], r.costs[term] = term, polynomial, cost
    return None


def shifted_factor(r: Rewriter, term: Term) -> Term | None:
    """A shift moves out of a product, so that it has one form wherever it was written."""
    if sum(each.op is not Op.CONSTANT for each in term.operands) < 2:
        return None
    for place, factor in enumerate(term.operands):
        if factor.op is Op.SHIFT_LEFT:
            word, amount = factor.operands
            product = r.multiply(*term.operands[:place], word, *term.operands[place + 1 :])
            return r.make(Op.SHIFT_LEFT, (product, amount))
    return None


def shifts_in_order(r: Rewriter, term: Term) -> Term | None:
    inner, last = term.operands
    if inner.op is not term.op or inner.operands[1].number <= last.number:
        return None
    return r.make(term.op, (r.make(term.op, (inner.operands[0], last)), inner.operands[1]))


def quotient_times_divisor(r: Rewriter, term: Term) -> Term | None:
    """That is the dividend less the remainder, which the same divider gives."""
    for quotient in term.operands:
        if quotient.op is Op.DIVIDE and quotient.operands[1] in term.operands:
            (dividend, divisor), others = quotient.operands, list(term.operands)
            others.remove(quotient)
            others.remove(divisor)
            return r.multiply(r.subtract(dividend, r.make(Op.REMAINDER, quotient.operands)), *others)
    return None


def division_by_shifted_one(r: Rewriter, term: Term) -> Term | None:
    dividend, divisor = term.operands
    if divisor.op is not Op.SHIFT_LEFT or not divisor.operands[0].is_value(1):
        return None
    every = r.constant(-1, term.width)
    if term.op is Op.REMAINDER:
        return r.all_of([dividend, r.add(divisor, every)])
    return r.ite(r.is_zero(divisor), every, r.make(Op.SHIFT_RIGHT, (dividend, divisor.operands[1])))


def shift_by_constant(r: Rewriter, term: Term) -> Term | None:
    word, amount = term.operands
    if amount.op is not Op.CONSTANT:
        return None
    if term.op is Op.SHIFT_LEFT:
        return r.scaled(1 << min(amount.detail, term.width), word)
    is_signed = term.op is Op.SIGNED_SHIFT
    if (places := min(amount.detail, term.width - is_signed)) == term.width:
        return r.constant(0, term.width)
    return r.resized(r.extract(word, places, term.width - places), term.width, is_signed)


def shift_of_nothing(r: Rewriter, term: Term) -> Term | None:
    word = term.operands[0]
    return word if word.is_value(0) or (term.op is Op.SIGNED_SHIFT and word.is_value(-1)) else None


def division_by_power_of_two(r: Rewriter, term: Term) -> Term | None:
    """Or by zero."""
    dividend, divisor = term.operands
    if divisor.op is not Op.CONSTANT or divisor.detail.bit_count() > 1:
        return None
    if not divisor.detail:
        return r.constant(-1, term.width) if term.op is Op.DIVIDE else dividend
    places = polynomials.trailing_zeros(divisor.detail)
    if term.op is Op.DIVIDE:
        return r.resized(r.extract(dividend, places, term.width - places), term.width)
    return r.resized(r.extract(dividend, 0, places), term.width) if places else r.constant(0, term.width)


def division_of_itself_or_zero(r: Rewriter, term: Term) -> Term | None:
    dividend, divisor = term.operands
    if dividend is not divisor and not dividend.is_value(0):
        return None
    if term.op is Op.REMAINDER:
        return r.constant(0, term.width)
    return r.ite(r.is_zero(divisor), r.constant(-1, term.width), r.constant(dividend is divisor, term.width))
