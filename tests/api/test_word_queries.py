"""Queries on models keep the reasoning on words that `solve` has."""

import itertools
import operator
import random
from collections import Counter

import pytest
from fuzzing.word_draws import draw_words, points
from fuzzing.words import BRUTE_FORCE_BITS
from support import parsed, quick_and_long

import ehsp
from ehsp import bit, exists, forall, word
from ehsp.kernels.clock import counting_ticks

WORDS = {name: word(name, 2) for name in "abuv"}
PAIRS = list(itertools.product(range(4), repeat=2))


def comparison(rng, names):
    """A bit over these words, and its meaning."""
    first, second, third = rng.choices(names, k=3)
    combine = rng.choice((operator.add, operator.sub, operator.mul, operator.xor, operator.and_))
    compare, offset = rng.choice((operator.eq, operator.ne, operator.le, operator.ge)), rng.randrange(4)
    claim = compare(combine(WORDS[first], WORDS[second]), WORDS[third] + offset)
    return claim, lambda at: compare(combine(at[first], at[second]) % 4, (at[third] + offset) % 4)


def condition(rng, names):
    (first, one), (second, other) = comparison(rng, names), comparison(rng, names)
    join = rng.choice((operator.or_, operator.or_, operator.and_))
    return join(first, second), lambda at: join(one(at), other(at))


def winning(meanings, is_existential):
    """Of "exists a, b forall u exists v", or of "forall a, b exists u, v"."""

    def holds(a, b, u, v):
        return all(meaning({"a": a, "b": b, "u": u, "v": v}) for meaning in meanings)

    if is_existential:
        return [move for move in PAIRS if all(any(holds(*move, u, v) for v in range(4)) for u in range(4))]
    return [move for move in PAIRS if not any(holds(*move, *reply) for reply in PAIRS)]


@pytest.mark.parametrize("seeds", quick_and_long(40, 280), ids=str)
def test_a_changing_model_against_brute_force(seeds, afresh):
    (a, b, u, v), seen = WORDS.values(), Counter()
    for seed in seeds:
        rng, is_existential = random.Random(seed), seed % 2 == 0
        (body, meaning), (more, added), (limit, allows) = (condition(rng, names) for names in ("abuv", "abuv", "ab"))
        claim = exists([a, b], forall(u, exists(v, body))) if is_existential else forall([a, b], exists([u, v], body))
        solver = ehsp.Solver(claim)
        solver.push()
        solver.add(more)
        for meanings in ([meaning, added], [meaning]):
            wins = winning(meanings, is_existential)
            allowed = [move for move in wins if allows(dict(zip("ab", move, strict=True)))]
            assert sorted((each["a"], each["b"]) for each in solver.assignments([limit])) == allowed
            for values in ({a: 2}, {a: 1, "b[1]": True}):
                result = solver.solve(values)
                fitting = [move for move in wins if move[0] == values[a] and (len(values) == 1 or move[1] >= 2)]
                assert result.truth == (bool(fitting) == is_existential)
                assert not fitting or (result.assignment["a"], result.assignment["b"]) in fitting
                seen[is_existential, result.truth] += "rewriting" in {record.name for record in result.portfolio}
            if len(meanings) > 1:
                solver.pop()
        best = ehsp.maximize(claim, (a - b).signed, certificate=True)
        assert best.value == max(((first - second + 2) % 4 - 2 for first, second in wins), default=None)
        if wins:
            ehsp.check(claim, best.strategy)
            assert best.assignment.items() <= best.strategy.evaluate({}).items()
    assert len(seen) == 4 and min(seen.values()) > len(seeds) // 8


@pytest.mark.parametrize("seeds", quick_and_long(40, 400), ids=str)
def test_random_smtlib_against_its_meaning(seeds, afresh):
    optimised = 0
    for seed in seeds:
        case = draw_words(random.Random(seed), 2 + seed % 2, BRUTE_FORCE_BITS)
        if case.constants:
            formula, name = parsed(case.script()), min(case.constants)
            values = {point[name] for point in points(case.constants) if case.assertion.meaning(point)}
            assert ehsp.count(formula, over=[name]) == len(values)
            assert ehsp.minimize(formula, {name: 1}).value == min(values, default=None)
            optimised += bool(values)
    assert optimised > len(seeds) // 4


def test_the_bits_of_a_word_may_come_before_it(afresh):
    solver, x = ehsp.Solver(), word("x", 3)
    solver.add(bit("x[2]"), bit("other"), ~bit("x[0]") | bit("x[1]"))
    solver.add(x * x == 1)
    assert list(solver.assignments()) == [dict.fromkeys(["x[0]", "x[1]", "x[2]", "other"], True)]


@counting_ticks()
def test_laws_of_wide_words_still_apply():
    x, y, k, j = (word(name, 32) for name in "xykj")
    claim = forall([x, y], (x + y) * k * y == k * y * y + x * y * k + j - 7) & (k > 3)
    solver = ehsp.Solver(claim)
    assert solver.solve([k == j], timeout=2).assignment == {"k": 7, "j": 7}
    solver.add(k < 6)
    assert sorted(each["k"] for each in solver.assignments(timeout=5)) == [4, 5]
    assert ehsp.minimize(claim, k, timeout=10).assignment == {"k": 4, "j": 7}
