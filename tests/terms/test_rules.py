"""Each rule of rewriting on all values at small widths, and each operator against its meaning."""

import itertools
import random
from collections import Counter

import numpy as np
import pytest
from fuzzing.word_draws import PREDICATES, WORD_OPERATORS, draw_words
from support import parsed

from ehsp.api.formula import subject_of
from ehsp.kernels.work import Run
from ehsp.logic.aig import Aig
from ehsp.terms.blasting import Blaster, bits_of_value, value_of_bits
from ehsp.terms.graph import Op, in_order
from ehsp.terms.occurrences import without_circles
from ehsp.terms.rewriting import Rewriter
from ehsp.terms.rules import RULES
from ehsp.terms.values import evaluated

# Shapes that random terms seldom have.
RARE = """
(declare-const x (_ BitVec 3)) (declare-const y (_ BitVec 3)) (declare-const c Bool)
(assert (= y (ite (= y #b000) x (bvurem x y)) (ite (= y #b000) #b111 (bvudiv x y)) (ite (= x y) y x)))
(assert (or (bvult (bvurem x y) y) (bvult x (bvurem x y)) (bvult x (bvlshr x y)) (bvult x (bvand x y))))
(assert (= (ite c (ite c x y) (ite c x #b001)) (bvnot (bvadd #b000 (bvnot x)))))
(assert (= (concat (concat #b0 ((_ extract 2 1) x)) ((_ extract 0 0) x)) (concat #b1 (concat #b0 ((_ extract 1 0) y)))))
(assert (or (bvult (ite c x #b010) #b011) (bvslt #b001 (ite c #b110 y)) (bvslt (ite c #b011 x) #b111)))
(assert (bvslt ((_ sign_extend 1) ((_ sign_extend 1) x)) ((_ sign_extend 2) y)))
(assert (= (bvmul (bvshl x y) x) (bvmul y (bvudiv x y)) (bvshl (bvshl x (bvnot y)) y) (bvashr (bvashr x (bvnot y)) y)))
(assert (or (= (bvurem x y) y) (bvult x (bvudiv x y)) (= (bvudiv x (bvshl #b001 y)) (bvurem x (bvshl #b001 y)))))
(assert (= (concat (ite (bvslt x #b000) #b11 #b00) x) (concat ((_ extract 2 2) y) (concat ((_ extract 2 2) y) y))))
"""


def variables_of(order):
    return [term for term in order if term.op is Op.VARIABLE]


def every_point(variables):
    return (
        dict(zip(variables, each, strict=True)) for each in itertools.product(*(range(2**v.width) for v in variables))
    )


def test_every_rule_keeps_every_value():
    fired = Counter()

    def checked(rule):
        def apply(rewriter, term):
            if (result := rule(rewriter, term)) and result is not term:
                order = in_order([term, result])
                assert result.width == term.width and set(variables_of(order)) == set(variables_of(in_order([term])))
                if sum(each.width for each in variables_of(order)) <= 7:
                    fired[rule] += 1
                    for values in (evaluated(order, point) for point in every_point(variables_of(order))):
                        assert values[result] == values[term], rule.__name__
            return result

        return apply

    rules = {op: list(map(checked, own)) for op, own in RULES.items()}
    scripts = [draw_words(random.Random(seed), 2 + seed % 2, 6).script() for seed in range(500)]
    for script in [RARE + "(check-sat)", *scripts]:
        Rewriter(rules, lambda: None).rebuilt(subject_of(parsed(script)).game.matrix)
    assert not [rule.__name__ for own in RULES.values() for rule in own if not fired[rule]]


def blasted_value(term, point):
    blaster = Blaster(Aig(np.zeros(0, np.int32)))
    for each, value in point.items():
        blaster.give(each, bits_of_value(value, each.width))
    return value_of_bits(Run().finish(blaster.blast(term)))


@pytest.mark.parametrize("name", [*WORD_OPERATORS, *PREDICATES])
def test_every_operator_agrees_with_integers(name):
    rng = random.Random(name)
    for width in (1, 2, 3, 5, 33):
        declared = "".join(f"(declare-const {each} (_ BitVec {width}))" for each in "abr")
        claim = f"({name} a b)" if name in PREDICATES else f"(= r ({name} a b))"
        game = subject_of(parsed(f"{declared}(assert {claim})(check-sat)")).game
        some = [0, 1, width, 2 ** (width - 1), 2**width - 1, rng.getrandbits(width)]
        for a, b in itertools.product(range(2**width) if width <= 3 else some, repeat=2):
            expected = (WORD_OPERATORS | PREDICATES)[name](a, b, width) % 2**width
            point = dict(zip(game.levels, (a, b, expected), strict=True))
            truth = expected if name in PREDICATES else 1
            assert evaluated(in_order([game.matrix]), point)[game.matrix] == blasted_value(game.matrix, point) == truth


def test_definitions_lose_their_circles_and_no_more():
    game = subject_of(parsed("".join(f"(declare-const {each} Bool)" for each in "abcd") + "(check-sat)")).game
    (a, b, c, d), r = game.levels, Rewriter({}, lambda: None)
    kept = without_circles({a: r.xor(b, c), b: r.inverted(a), c: r.xor(c, d), d: r.true})
    assert set(kept) == {a, d}
