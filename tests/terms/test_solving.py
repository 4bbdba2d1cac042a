import itertools
import random
from collections import Counter

import pytest
from fuzzing.word_draws import draw_words
from fuzzing.words import BRUTE_FORCE_BITS, by_command, by_meaning, fault_in
from support import needs, parsed, quick_and_long

import ehsp
from ehsp import exists, forall, word
from ehsp.search.words.lemmas import LEMMAS
from ehsp.terms.graph import Terms, in_order, variable
from ehsp.terms.values import evaluated

COUNTERS = ["rewritten_terms", "substituted_words", "sliced_words", "freed_terms", "instantiations"]


@pytest.mark.parametrize("seeds", quick_and_long(300, 3000), ids=str)
def test_random_formulas_against_their_meaning(seeds):
    seen = Counter()
    for seed in seeds:
        rng = random.Random(seed)
        assert fault_in(draw_words(rng, 2 + seed % 2, BRUTE_FORCE_BITS), rng, by_meaning, seen) is None, seed
    answers = [f"{way} answered {truth}" for way in ("instantiation", "lazy-products") for truth in (False, True)]
    answers += ["word-search answered True", "product_lemmas", "word_moves"]
    assert all(seen[each] for each in COUNTERS + answers), seen


@needs("z3")
@pytest.mark.long
def test_wider_formulas_against_z3():
    seen = Counter()
    for seed in range(200):
        rng = random.Random(seed)
        assert fault_in(draw_words(rng, 6, 30), rng, by_command("z3"), seen) is None, seed
    assert seen["oracle True"] > 30 and seen["oracle False"] > 30, seen


x, y, z, s, t = (word(name, 32) for name in "xyzst")


@pytest.mark.parametrize(
    "law",
    [
        x * y == y * x,
        x * (y + z) == x * y + z * x,
        (x + y) * (x - y) == x * x - y * y,
        x * 12345 * pow(12345, -1, 2**32) == x,
        exists(z, z * 12345 == x),
        exists(x, x * s == t) == ((-s | s) & t == t),
        exists(x, x << s == t) == ((t >> s) << s == t),
        exists(x, x % s == t) == (~-s >= t),
        x % y == x - y * (x // y),
        (x << s) * (y << t) == ((y * x) << t) << s,
        (x % y != y) | (y == 0),
        (s > 31) | (x // (1 << s) == x >> s),
        (y == 0) | (y & (y - 1) != 0) | (x % y == x & (y - 1)),
        (x != y) | (s != t) | (x * s + x // t == t * y + y // s),
        ehsp.concat(ehsp.ite(x[31], -1, ehsp.constant(0, 32)), x) * y.resized(64)
        == x.signed.resized(64).unsigned * y.resized(64),
    ],
    ids=repr,
)
def test_laws_at_32_bits_take_few_ticks(law):
    result = ehsp.solve(~law, timeout=100)
    assert result.truth is False and sum(record.ticks for record in result.portfolio) < 100_000_000


def test_a_strategy_divides_by_an_unknown_factor():
    strategy, rng = (
        ehsp.solve(forall([s, t], exists(x, (x * s == t) | ((-s | s) & t != t))), certificate=True).strategy,
        random.Random(0),
    )
    for _ in range(20):
        factor, other = rng.getrandbits(32) << rng.randrange(20) & 2**32 - 1, rng.getrandbits(32)
        assert strategy.evaluate({s: factor, t: factor * other % 2**32})[x] * factor % 2**32 == factor * other % 2**32


def test_a_wide_state_is_sliced_and_tied_to_the_outer_one():
    bits = " ".join(f"(= ((_ extract {i} {i}) s) ((_ extract {i} {i}) n))" for i in range(8, 40))
    body = "(= (bvmul ((_ extract 15 8) n) ((_ extract 7 0) n)) (bvmul #x07 ((_ extract 7 0) n)))"
    claim = f"(forall ((n (_ BitVec 40))) (=> (and {bits}) {body}))"
    formula = parsed(f"(declare-const s (_ BitVec 40))(assert {claim})(check-sat)")
    result = ehsp.solve(formula, certificate=True)
    assert result.assignment["s"] >> 8 & 255 == 7 and result.stats["sliced_words"] and result.stats["substituted_words"]
    ehsp.check(formula, result.strategy)


def test_what_is_too_large_to_blast_is_still_rewritten_or_soon_given_up():
    a, b = word("a", 30_000), word("b", 30_000)
    assert ehsp.solve(a * b != b * a).truth is False
    assert ehsp.solve(a * a * b * b == a + 1 + b).truth is True
    result = ehsp.solve(a * a * b * b == a + 1 + b, local_search=False, lazy_products=False)
    assert result.truth is None and "bit-blasting would take over" in result.reason


def test_many_workers_take_words():
    k, u = word("k", 12), word("u", 12)
    claim = exists(k, forall(u, (u * k) ^ u == (u * 77) ^ u))
    result = ehsp.solve(claim, jobs=2, certificate=True, instantiation=False)
    assert result.assignment == {"k": 77} and ehsp.check(claim, result.strategy) is None


@pytest.mark.parametrize("op", LEMMAS, ids=lambda op: op.name)
@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_every_lemma_holds_at_every_point(op, width):
    terms, first, second = Terms(), variable("x", width), variable("s", width)
    result, values = terms.make(op, (first, second)), range(2**width)
    lemmas = {each for value in values for each in LEMMAS[op](terms, first, second, result, value, value)}
    order = in_order(lemmas)
    for point in itertools.product(values, repeat=2):
        found = evaluated(order, dict(zip((first, second), point, strict=True)))
        assert all(found[each] for each in lemmas), point


def test_an_undefined_value_takes_its_twin():
    a, b, spare, own = (word(name, 24) for name in ("a", "b", "spare", "own"))
    undefined = ehsp.bit("undefined")
    claim = forall(own, (ehsp.ite(undefined, own, a) << 1) * b != (ehsp.ite(undefined, spare, a) * b) << 1)
    result = ehsp.solve(claim, only="instantiation", ticks=10**7)
    assert result.truth is False and result.stats["instantiations"] == 1
