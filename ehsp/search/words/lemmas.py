"""What holds of a product, a quotient or a remainder, and takes no multiplier or divider to say.

Each function gets the operands x and s, and the result t. The cheapest lemmas come first.
"""

from collections.abc import Iterator

from ehsp.terms.graph import Op, Term, Terms, ones

# A constant with more runs of ones than this costs too many adders to be a cheap factor.
MOST_RUNS = 2


def implied(g: Terms, premise: Term, conclusion: Term) -> Term:
    return g.any_of([g.inverted(premise), conclusion])


def _at_most(g: Terms, first: Term, second: Term) -> Term:
    return g.inverted(g.less(second, first))


def _is(g: Terms, term: Term, value: int) -> Term:
    return g.equal(term, g.constant(value, term.width))


def _shifted(g: Terms, term: Term, places: int) -> Term:
    return g.resized(g.extract(term, places, term.width - places), term.width)


def _of_product(g: Terms, x: Term, s: Term, t: Term, x_value: int, s_value: int) -> Iterator[Term]:
    for factor in (x, s):
        # It has the factor's trailing zeros.
        yield g.equal(t, g.all_of([t, g.any_of([factor, g.scaled(-1, factor)])]))
    yield g.equal(g.extract(t, 0, 1), g.all_of([g.extract(x, 0, 1), g.extract(s, 0, 1)]))
    for factor, other, value in ((x, s, x_value), (s, x, s_value)):
        yield implied(g, _is(g, factor, 1), g.equal(t, other))
        yield implied(g, _is(g, factor, -1), g.equal(t, g.scaled(-1, other)))
        yield implied(g, g.all_of([g.extract(factor, 0, 1), g.is_zero(t)]), g.is_zero(other))
        if (value ^ value >> 1).bit_count() <= 2 * MOST_RUNS:
            yield implied(g, _is(g, factor, value), g.equal(t, g.scaled(value, other)))


def _of_quotient(g: Terms, x: Term, s: Term, t: Term, _x_value: int, s_value: int) -> Iterator[Term]:
    is_zero, places = g.is_zero(s), max(0, s_value.bit_length() - 1)
    yield implied(g, is_zero, _is(g, t, -1))
    yield g.equal(g.less(x, s), g.is_zero(t))
    yield implied(g, _is(g, s, 1), g.equal(t, x))
    yield g.any_of([is_zero, _at_most(g, t, x)])
    yield implied(g, g.all_of([_at_most(g, s, x), g.less(g.subtract(x, s), s)]), _is(g, t, 1))
    # These speak of the divisor's highest bit in the model.
    yield implied(g, _at_most(g, g.constant(1 << places, s.width), s), _at_most(g, t, _shifted(g, x, places)))
    yield implied(g, _is(g, s, 1 << places), g.equal(t, _shifted(g, x, places)))
    if places + 1 < s.width:
        yield implied(
            g, _at_most(g, s, g.constant(ones(places + 1), s.width)), _at_most(g, _shifted(g, x, places + 1), t)
        )


def _of_remainder(g: Terms, x: Term, s: Term, t: Term, _x_value: int, _s_value: int) -> Iterator[Term]:
    mask, rest = g.add(s, g.constant(-1, s.width)), g.subtract(x, s)
    yield _at_most(g, t, x)
    yield g.any_of([g.is_zero(s), g.less(t, s)])
    yield implied(g, g.less(x, s), g.equal(t, x))
    # A power of two, or zero.
    yield implied(g, g.is_zero(g.all_of([s, mask])), g.equal(t, g.all_of([x, mask])))
    yield implied(g, _at_most(g, s, x), g.ite(g.less(rest, s), g.equal(t, rest), _at_most(g, t, rest)))


LEMMAS = {Op.MULTIPLY: _of_product, Op.DIVIDE: _of_quotient, Op.REMAINDER: _of_remainder}
