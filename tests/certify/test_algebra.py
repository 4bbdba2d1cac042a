"""All that the checker of words takes for granted, on every value at small widths."""

import itertools
import random

import pytest
from fuzzing.word_draws import draw_words
from support import parsed

from ehsp.api.formula import subject_of
from ehsp.certify import arithmetic
from ehsp.certify.algebra import Algebra
from ehsp.certify.words import _plays_by_cases
from ehsp.kernels.work import Run, never_stop
from ehsp.terms.graph import Op, Terms, in_order, variable
from ehsp.terms.unconstrained import FREEINGS
from ehsp.terms.values import evaluated

HARD = Op.MULTIPLY, Op.DIVIDE, Op.REMAINDER


def values_of(*roots):
    """Of all terms, at each point."""
    order = in_order(roots)
    variables = [each for each in order if each.op is Op.VARIABLE]
    for point in itertools.product(*(range(2**each.width) for each in variables)):
        yield evaluated(order, dict(zip(variables, point, strict=True)))


def always_hold(facts):
    return all(values[fact] for values in values_of(*facts) for fact in facts)


@pytest.mark.parametrize("width", [1, 2, 3, 4, 5])
def test_the_facts_of_one_term(width):
    t, x, y = Terms(), variable("x", width), variable("y", width)
    for op, places in itertools.product(HARD, range(width)):
        assert always_hold(list(arithmetic.facts_of(t, op, x, y, t.make(op, (x, y)), places))), (op, places)


@pytest.mark.parametrize("width", [1, 2, 3])
def test_the_facts_of_two(width):
    t, (x, y, u, v) = Terms(), (variable(name, width) for name in "xyuv")
    for op, other_op, divisor in itertools.product(HARD, HARD, (y, v)):
        term, other = t.make(op, (x, y)), t.make(other_op, (u, divisor))
        assert always_hold(list(arithmetic.facts_of_both(t, term, term, other, other)))
    quotient, bound = t.make(Op.DIVIDE, (t.multiply(x, y), y)), t.make(Op.DIVIDE, (u, y))
    assert always_hold([arithmetic.fact_of_multiple(t, y, x, quotient, bound)])


@pytest.mark.parametrize("width", range(1, 8))
def test_a_product_is_undone(width):
    t, new, factor = Terms(), variable("new", width), variable("factor", width)
    product = t.multiply(factor, FREEINGS[Op.MULTIPLY](t, new, [factor], 0)[1])
    folded = Algebra(never_stop).rebuilt(product, {})
    assert folded.op is Op.AND or width <= 3
    assert all(values[product] == values[folded] for values in values_of(product, folded))


def random_sum(rng, t, leaves, depth):
    """Of the operators that have polynomials, with many masks and powers of two."""
    width = leaves[0].width
    if not depth:
        return rng.choice(leaves)
    first, second = (random_sum(rng, t, leaves, rng.randrange(depth)) for _ in range(2))
    places = rng.randrange(width + 1)
    number = t.constant(rng.choice((1 << places, -1 << places, (1 << places) - 1, places, rng.randrange(16))), width)
    op = rng.choice((Op.ADD, Op.ADD, Op.MULTIPLY, Op.MULTIPLY, Op.AND, Op.XOR, Op.SHIFT_LEFT, Op.SHIFT_RIGHT, *HARD))
    return t.inverted(first) if rng.random() < 0.1 else t.make(op, (first, rng.choice((second, number, number))))


def test_algebra_keeps_every_value():
    merged = 0
    for seed in range(250):
        rng, t, algebra = random.Random(seed), Terms(), Algebra(never_stop)
        leaves = [variable(name, 1 + seed % 4) for name in "xy"]
        terms = [random_sum(rng, t, leaves, 4) for _ in range(12)]
        terms += [t.equal(*rng.sample(terms, 2)) for _ in range(8)]
        images = [algebra.rebuilt(each, {}) for each in terms]
        merged += len(set(terms)) - len(set(images))
        for values in values_of(*terms, *images):
            assert [values[each] for each in terms] == [values[each] for each in images], seed
    assert merged > 300


def test_plays_are_found_just_where_there_are_any(monkeypatch):
    """With every product open, and every choice taken apart."""
    monkeypatch.setattr(arithmetic, "NARROWEST_OPEN", 1)
    monkeypatch.setattr("ehsp.base.tunables.WORD_CASE_TICKS", -(10**9))
    outcomes = []
    for seed in range(150):
        matrix = subject_of(parsed(draw_words(random.Random(seed), 1 + seed % 3, 7).script())).game.matrix
        for root in (matrix, Terms().inverted(matrix)):
            if sum(each.width for each in in_order([root]) if each.op is Op.VARIABLE) <= 8:
                moves = [each for each in in_order([root]) if each.op is Op.ITE][:3]
                plays = (run := Run()).finish(_plays_by_cases(root, moves, run))
                assert bool(plays) == any(values[root] for values in values_of(root)), seed
                assert all(evaluated(in_order([root]), play)[root] for play in plays), seed
                outcomes.append(bool(plays))
    assert min(outcomes.count(True), outcomes.count(False)) > 20
