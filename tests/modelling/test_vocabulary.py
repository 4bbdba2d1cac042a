"""Signed words, division, concatenation, choices and exact sums, against Python's integers."""

import copy
import itertools
import operator
import pickle

import pytest
from support import ROOT, parsed

import ehsp
from ehsp import bit, choice, concat, constant, exists, forall, ite, select, word
from ehsp.kernels.clock import counting_ticks

WRAPPING = ["add", "sub", "mul", "and_", "or_", "xor", "floordiv", "mod"]
COMPARISONS = ["eq", "ne", "lt", "le", "gt", "ge"]


def table_of(expression, *variables):
    if isinstance(expression, ehsp.Word):
        result = word("result", len(expression), signed=expression.signed is expression)
    else:
        result = bit("result") if isinstance(expression, ehsp.Bit) else word("result", 12, signed=True)
    strategy = ehsp.solve(forall(variables, exists(result, result == expression)), certificate=True).strategy
    return lambda *values: strategy.evaluate(dict(zip(variables, values, strict=True)))[result]


def expected(name, a, b, values):
    if name in COMPARISONS:
        return getattr(operator, name)(a, b)
    by_zero = {"floordiv": 1 if a < 0 else -1, "mod": a}
    exact = by_zero[name] if b == 0 and name in by_zero else getattr(operator, name)(a, b)
    return (exact - values[0]) % len(values) + values[0]


@pytest.mark.parametrize("values", [range(8), range(-4, 4), range(-1, 1)], ids=str)
@pytest.mark.parametrize("name", WRAPPING + COMPARISONS)
def test_operations_with_and_without_a_sign(name, values):
    x, y = (word(each, len(values).bit_length() - 1, signed=values[0] < 0) for each in "xy")
    operation = getattr(operator, name)
    table = table_of(operation(x, y), x, y)
    assert all(table(a, b) == expected(name, a, b, values) for a, b in itertools.product(values, repeat=2))
    for number in (0, 3, -3, 8, -9):
        right, left = table_of(operation(x, number), x), table_of(operation(number, x), x)
        for a in values:
            assert (right(a), left(a)) == (expected(name, a, number, values), expected(name, number, a, values))


@pytest.mark.parametrize(
    ("on_words", "on_integers"),
    [
        (lambda s, n: s >> n, lambda s, n: s >> n),
        (lambda s, n: s >> 9, lambda s, n: s >> 9),
        (lambda s, n: s.unsigned >> 1, lambda s, n: s % 8 >> 1),
        (lambda s, n: n.signed, lambda s, n: (n + 4) % 8 - 4),
        (lambda s, n: s.resized(7) * 9, lambda s, n: s * 9),
        (lambda s, n: s[1:], lambda s, n: s % 8 >> 1),
        (lambda s, n: concat(s, n[0], constant(2, 2), True), lambda s, n: s % 8 << 4 | n % 2 << 3 | 5),
        (lambda s, n: ehsp.Word([n[2], n[0]], signed=True), lambda s, n: (n >> 2) - 2 * (n % 2)),
        (lambda s, n: n.rotate_left(1), lambda s, n: (n << 1 | n >> 2) % 8),
        (lambda s, n: n.rotate_right(s), lambda s, n: (n * 9 >> s % 8 % 3) % 8),
        (lambda s, n: s.count_ones() - 2 * n.count_ones(), lambda s, n: (s % 8).bit_count() - 2 * n.bit_count()),
        (
            lambda s, n: 3 * n[0] + 500 * n[1] - 7 * n[2] - 1,
            lambda s, n: 3 * (n & 1) + 250 * (n & 2) - 7 * (n >> 2) - 1,
        ),
        (lambda s, n: sum(n) * -sum(s), lambda s, n: -n.bit_count() * (s % 8).bit_count()),
        (lambda s, n: sum(n) <= s, lambda s, n: n.bit_count() <= s),
        (lambda s, n: n[0] + n[1] == s[0], lambda s, n: (n & 3).bit_count() == s % 2),
        (lambda s, n: ite(n[0], 30, -2) + n[1], lambda s, n: (30 if n % 2 else -2) + (n >> 1 & 1)),
        (lambda s, n: select(n, [s, -s, 1]), lambda s, n: [s, (4 - s) % 8 - 4, 1][min(n, 2)]),
        (lambda s, n: select(n[0], [s[0], False]), lambda s, n: s % 2 and not n % 2),
    ],
)
def test_the_other_operations(on_words, on_integers):
    table = table_of(on_words(s := word("s", 3, signed=True), n := word("n", 3)), s, n)
    assert all(table(a, b) == on_integers(a, b) for a, b in itertools.product(range(-4, 4), range(8)))


def test_a_choice_takes_just_its_values_under_either_quantifier():
    op, x = choice("op", ["add", "xor", "or"]), word("x", 4)
    is_any = (op == "add") | (op == "xor") | (op == "or")
    assert ehsp.solve(forall(op, is_any)).truth and not ehsp.solve(exists(op, ~is_any)).truth
    assert not ehsp.solve(~is_any & exists(op, op == "or")).truth
    result = ehsp.solve(forall(x, select(op, {"xor": x ^ x, "add": x + x, "or": x | x}) == x))
    assert result.assignment == {"op": "or"} and result.assignment[op] == result.assignment.get(op) == "or"
    assert op in result.assignment and x not in result.assignment
    assert len(list(ehsp.Solver(op != "xor").witnesses())) == 2


def stored_claim():
    theirs, ours, s = (
        choice("theirs", ["rock", "paper", 3]),
        choice("ours", ["rock", "paper", 3]),
        word("s", 3, signed=True),
    )
    return forall(theirs, exists([ours, s], (ours == theirs) & (s == ite(theirs == 3, s & 0, -2))))


def test_signs_and_choices_survive_certificates_and_maps():
    ehsp.solve(stored_claim(), certificate=True).strategy.save("c.aag")
    ehsp.simplify(stored_claim()).save("map")
    strategies = [ehsp.Strategy.load(each) for each in ("c.aag", ROOT / "tests/stored/certificate-1-choices.aag")]
    for simpler in map(ehsp.Simplification.load, ("map", ROOT / "tests/stored/map-3.npz")):
        strategies.append(simpler.extend_strategy(ehsp.solve(simpler.formula, certificate=True).strategy))
    for strategy in strategies:
        ehsp.check(stored_claim(), strategy)
        assert strategy.evaluate({"theirs": "paper"}) == {"ours": "paper", "s": -2}
        assert strategy.evaluate({"theirs": 3}) == {"ours": 3, "s": 0}


def test_a_quantifier_under_an_operator_on_words():
    x, y = word("x", 3), word("y", 3)
    is_even, is_small = exists(y, y + y == x), forall(y, (y < 4) | (x < y))
    claim = (
        (ite(is_even, x, 0) == 2)
        & (ite(is_small, x, 1) + -x == 0)
        & (is_even + is_small == 2)
        & ehsp.at_most(1, [is_even, ~is_small])
    )
    result = ehsp.solve(claim, certificate=True)
    assert result.assignment[x] == 2 and ehsp.check(claim, result.strategy) is None


def test_printing():
    names = {"x": word("x", 4), "s": word("s", 4, signed=True), "a": bit("a"), "op": choice("op", ["p", "q"])}
    for text in [
        "x // 3 % s.unsigned == concat(a, x[:1], constant(2, 2))",
        "3 * a + x.signed.count_ones() <= 7",
        "select(op, [x, x.rotate_left(1)])[0] & (op != 'q')",
    ]:
        assert repr(eval(text, globals(), names)) == text


@pytest.mark.parametrize(
    ("mistake", "error", "message"),
    [
        (lambda: word("x", 4) < word("s", 4, signed=True), ValueError, r"mixed signs.*\.signed and \.unsigned"),
        (lambda: word("x", 4) + (bit("a") + 1), ValueError, "resized"),
        (lambda: bit("a") * word("x", 4), ValueError, "mixed"),
        (lambda: choice("c", [1, 2]) == 3, ValueError, "not among"),
        (lambda: choice("c", [1, 1]), ValueError, "none twice"),
        (lambda: select(choice("c", ["a", "b", "c"]), [1, 2]), ValueError, "does not fit 2 options"),
        (lambda: constant(16, 4), ValueError, "does not fit"),
        (lambda: concat(word("x", 4), 5), TypeError, "constant"),
        (lambda: ehsp.solve(word("x", 4)[0] & word("x", 4, signed=True)[0]), ValueError, "two variables"),
    ],
)
def test_mistakes(mistake, error, message):
    with pytest.raises(error, match=message):
        mistake()


def test_a_stored_certificate_names_the_copies_of_quantifiers_that_are_counted():
    f, p, q = (word(name, 2) for name in "fpq")
    claim = ehsp.at_most(1, [exists(p, p + p == f), forall(p, p >= f), False & exists(q, q == f)]) & (f == 2)
    strategy = ehsp.Strategy.load(ROOT / "tests/stored/certificate-1-counted.aag")
    assert strategy.truth and ehsp.check(claim, strategy) is None


def test_a_table_of_0_and_1_is_a_bit_and_an_integer():
    c, x = ehsp.choice("c", ["p", "q"]), word("x", 3)
    cost = ehsp.select(c, [0, 1])
    claims = [cost <= 5, cost == 5, cost != -1, x == cost, cost.resized(3) > x, ehsp.ite(bit("a"), cost, 0) == 2]
    assert [ehsp.count(each) for each in claims] == [2, 0, 2, 2, 1, 0]
    assert [ehsp.count(each) for each in (cost, ~cost & bit("a"), bit("a") < 2)] == [1, 1, 2]
    assert ehsp.count(eval(repr(cost == 4), {"c": c, "select": ehsp.select})) == 0


def test_deep_models_can_be_pickled_and_copied():
    x, total = word("x", 2), sum(bit(f"b{each}") for each in range(3000))
    shared = ehsp.exists(x, x == 1)
    for duplicate in (copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))):
        few, first, second = duplicate([total <= 0, shared, shared | bit("b0")])
        assert ehsp.solve(few & first & second).assignment == {f"b{each}": False for each in range(3000)} | {"x": 1}
        script = f"(declare-const x (_ BitVec 9))(assert (= #b000000000 {'(bvadd #b000000001 ' * 3000}x{')' * 3002}"
        assert ehsp.solve(duplicate(parsed(script + "(check-sat)"))).assignment == {"x": -3000 % 512}


@counting_ticks()
def test_long_sums_and_odd_rotations_are_no_harder_than_others():
    bits = [bit(f"b{each}") for each in range(600)]
    ticks = [
        sum(record.ticks for record in ehsp.solve(claim, timeout=2).portfolio)
        for claim in (sum(bits) == 300, ehsp.exactly(300, bits))
    ]
    assert ticks[0] == ticks[1]
    assert ehsp.solve(sum(3 * each for each in bits) - sum(bits[:9]) == 901, timeout=2).truth
    x, y = word("x", 65), word("y", 65)
    for amount in (0, 64, 65, 2**64 + 12345):
        found = ehsp.solve((x.rotate_right(y) == 1) & (y >= amount) & (y <= amount), timeout=1)
        assert found.assignment["x"] == 1 << amount % 65
    for places in range(1, 40):
        x = ehsp.ite(y[places], x.rotate_left(places), x)
    assert sum(record.ticks for record in ehsp.solve(x == 5, timeout=1).portfolio) < 20_000_000


@pytest.mark.parametrize("suffix", ["qdimacs", "qcir", "aag", "smt2"])
@pytest.mark.parametrize("value", [1, 2])
def test_a_model_without_variables_fits_its_file(value, suffix):
    ehsp.write(model := ehsp.constant(1, 2) == value, f"model.{suffix}")
    strategy = ehsp.solve(model, certificate=True).strategy
    ehsp.check(ehsp.read(f"model.{suffix}"), strategy)
    assert strategy.truth == (value == 1)
