"""Rules for equality and the two orders."""

from ehsp.terms import polynomials
from ehsp.terms.graph import Op, Term, ones
from ehsp.terms.rewriting import Rewriter
from ehsp.terms.values import inverse_of_odd


def equality_of_bits(r: Rewriter, term: Term) -> Term | None:
    first, second = term.operands
    if first.width > 1:
        return None
    if first.op is Op.CONSTANT:
        return second if first.detail else r.inverted(second)
    for one, other in ((first, second), (second, first)):
        if one.op is Op.NOT:
            return r.inverted(r.equal(one.operands[0], other))
    return None


def equality_of_polynomials(r: Rewriter, term: Term) -> Term | None:
    """What both sides have cancels. The rest may be settled by its parity, or be one term times an odd number."""
    first, second = term.operands
    width, difference = first.width, r.difference(first, second)
    has_cancelled = len(difference) < len(r.polynomial_of(first)) + len(r.polynomial_of(second))
    constant = difference.pop((), 0)
    if not difference:
        return r.constant(constant == 0, 1)
    if constant and all(own % (2 * (constant & -constant)) == 0 for own in difference.values()):
        return r.false
    (monomial, coefficient), *others = difference.items()
    if not others and len(monomial) == 1 and coefficient & 1:
        return r.equal(monomial[0], r.constant(-constant * inverse_of_odd(coefficient, width), width))
    if not has_cancelled:
        return None
    left = {each: own for each, own in difference.items() if own <= 1 << (width - 1)}
    right = polynomials.combined([(1, left), (-1, difference), (-constant, {(): 1})], width)
    return r.equal(polynomials.term_of(r, left, width), polynomials.term_of(r, right, width))


def _has_constant_branch(term: Term) -> bool:
    return term.op is Op.ITE and Op.CONSTANT in (term.operands[1].op, term.operands[2].op)


def equality_of_choice(r: Rewriter, term: Term) -> Term | None:
    """Encoders often keep a truth value as the word 0 or 1."""
    first, second = term.operands
    for choice, other in ((first, second), (second, first)):
        is_a_branch = choice.op is Op.ITE and other in choice.operands[1:]
        if is_a_branch or (other.op is Op.CONSTANT and _has_constant_branch(choice)):
            condition, then, otherwise = choice.operands
            return r.ite(condition, r.equal(then, other), r.equal(otherwise, other))
    return None


def equality_of_parts(r: Rewriter, term: Term) -> Term | None:
    first, whole = term.operands
    if first.op is whole.op is Op.SIGN_EXTEND and first.operands[0].width == whole.operands[0].width:
        return r.equal(first.operands[0], whole.operands[0])
    if whole.op is not Op.CONCAT or first.op not in (Op.CONSTANT, Op.CONCAT):
        return None
    equalities, low = [], whole.width
    for part in whole.operands:
        low -= part.width
        equalities.append(r.equal(part, r.extract(first, low, part.width)))
    return r.all_of(equalities)


def remainder_equal_to_divisor(r: Rewriter, term: Term) -> Term | None:
    for remainder, divisor in (term.operands, term.operands[::-1]):
        if remainder.op is Op.REMAINDER and remainder.operands[1] is divisor:
            return r.all_of([r.is_zero(divisor), r.is_zero(remainder.operands[0])])
    return None


def order_at_an_end(r: Rewriter, term: Term) -> Term | None:
    first, second = term.operands
    least = 1 << (first.width - 1) if term.op is Op.SIGNED_LESS else 0
    greatest = least ^ ones(first.width)
    if first is second or second.is_value(least) or first.is_value(greatest):
        return r.false
    if first.is_value(least) or second.is_value(greatest):
        return r.inverted(r.equal(first, second))
    return r.equal(first, r.constant(least, first.width)) if second.is_value(least + 1) else None


def _leading_zeros(term: Term) -> int:
    top = term.operands[0] if term.op is Op.CONCAT else term
    return int(top.width - top.detail.bit_length()) if top.op is Op.CONSTANT else 0


def order_of_extended(r: Rewriter, term: Term) -> Term | None:
    first, second = term.operands
    is_signed = term.op is Op.SIGNED_LESS
    if first.op is second.op is Op.SIGN_EXTEND and first.operands[0].width == second.operands[0].width:
        return r.less(first.operands[0], second.operands[0], is_signed)
    if not 0 < (zeros := min(_leading_zeros(first), _leading_zeros(second))) < first.width:
        return None
    return r.less(r.extract(first, 0, first.width - zeros), r.extract(second, 0, first.width - zeros))


def order_of_choice(r: Rewriter, term: Term) -> Term | None:
    for place, (choice, other) in enumerate(zip(term.operands, reversed(term.operands), strict=True)):
        if other.op is Op.CONSTANT and _has_constant_branch(choice):
            pairs = ((other, branch) if place else (branch, other) for branch in choice.operands[1:])
            return r.ite(choice.operands[0], *(r.make(term.op, pair) for pair in pairs))
    return None


def order_of_bounded(r: Rewriter, term: Term) -> Term | None:
    """A remainder is less than a divisor that is not 0. Several operators give no more than their operand."""
    first, second = term.operands
    if first.op is Op.REMAINDER and first.operands[1] is second:
        return r.inverted(r.is_zero(second))
    if second.op is Op.AND and first in second.operands:
        return r.false
    if second.op is Op.DIVIDE and second.operands[0] is first:
        return r.all_of([r.is_zero(second.operands[1]), r.inverted(r.equal(first, r.constant(-1, first.width)))])
    return r.false if second.op in (Op.REMAINDER, Op.SHIFT_RIGHT) and second.operands[0] is first else None


def sign_test(r: Rewriter, term: Term) -> Term | None:
    first, second = term.operands
    if second.is_value(0):
        return r.sign_of(first)
    return r.inverted(r.sign_of(second)) if first.is_value(-1) else None
