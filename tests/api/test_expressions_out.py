"""Substituting, evaluating and eliminating, and files and strategies as expressions."""

import json
import random
from pathlib import Path

import numpy as np
import pytest
from support import DATA, parsed, run

import ehsp
from ehsp import exists, forall
from ehsp.base import tunables
from ehsp.kernels.work import Run
from ehsp.terms.enumeration import Enumerator, packed
from ehsp.terms.graph import Op, in_order, variable
from ehsp.terms.values import evaluated

x, k, c = (ehsp.word(name, 32) for name in "xkc")
p = ehsp.bit("p")


def test_substituting_avoids_capture_and_is_simultaneous():
    assert repr(ehsp.substitute(x + k, {k: x << 1})) == "x + (x << 1)"
    assert repr(ehsp.substitute(x - k, {x: k, "k": x})) == "k - x"
    assert (
        repr(ehsp.substitute(forall(x, x & k == 0) & (x > 0), {k: x, x: 7}))
        == "forall(x_2, x_2 & x == 0) & (constant(7, 32) > 0)"
    )
    for images, error in (({x: p}, ValueError), ({x: 2**32}, ValueError), ({x + 1: k}, TypeError), ([x], TypeError)):
        with pytest.raises(error):
            ehsp.substitute(x + k, images)


def test_evaluating_gives_values_or_what_is_left():
    op, s = ehsp.choice("op", ["add", "xor"]), ehsp.word("s", 4, signed=True)
    assert ehsp.evaluate(x + k, {x: 3, k: 4}) == 7 and ehsp.evaluate(s - 1, {"s": -8}) == 7
    assert ehsp.evaluate(op, {op: "xor"}) == "xor" and ehsp.evaluate(3 * p - 5, {p: True}) == -2
    assert repr(ehsp.evaluate(ehsp.select(op, [x + k, x ^ c]), {op: "add", k: 0})) == "x"
    assert ehsp.evaluate(forall(x, x | k >= c), {k: 9, c: 8}) is True
    assert ehsp.solve(x + 5 == 12).evaluate(x * x) == 49 == ehsp.minimize(x > 6, x).evaluate(x * x)
    with pytest.raises(ValueError, match="no assignment"):
        ehsp.solve(x != x).evaluate(x)


def test_any_depth_is_substituted():
    total = x
    for _ in range(3000):
        total = ehsp.ite(p, total ^ k, c)
    assert ehsp.evaluate(total, {p: True, k: 1, x: 5, c: 0}) == 5 and repr(total).endswith("(shortened)")


@pytest.mark.parametrize(
    "claim, text",
    [
        (forall(x, (x ^ c) & k == x & k), "c & k == 0"),
        (exists(x, x * k == c), "(-k | k) & c == c"),
        (forall(x, (x << k) + c == x + c), "k == 0"),
        (forall(x, exists(k, x + k == c)), "Bit(True)"),
    ],
    ids=["peephole", "product", "shift", "closed"],
)
def test_conditions_come_back_short(claim, text):
    assert sorted(repr(ehsp.eliminate(claim))) == sorted(text)


def test_at_a_limit_there_is_an_exact_form_or_an_error():
    with pytest.raises(TimeoutError):
        ehsp.eliminate(forall(x, (x ^ c) & k == x & k), ticks=0)
    found = ehsp.eliminate(exists(x, (x == k * k + 1) & (x < c)), ticks=10**6)
    assert ehsp.solve(found != (k * k + 1 < c)).truth is False


@pytest.mark.long
def test_two_comparisons_of_words_are_eliminated_as_gates_and_found_as_a_choice(monkeypatch):
    b = ehsp.word("b", 32)
    claim, known = forall(x, (x & k == b) == (x & c == b)), ehsp.ite(k & b == b, k == c, c & b != b)
    short = ehsp.eliminate(claim, ticks=2 * 10**9)
    monkeypatch.setattr(tunables, "SMALL_TERM_TICKS", 0)
    gates = ehsp.eliminate(claim, ticks=2 * 10**9)
    assert len(repr(short)) < 2 * len(repr(known)) < len(repr(gates))
    assert ehsp.solve((short != known) | (gates != known)).truth is False


def test_functions_read_as_words(tmp_path):
    strategy = ehsp.solve(forall(x, exists(k, x + k == 5)), certificate=True).strategy
    assert repr(strategy.functions["k"]) == repr(strategy.functions[k]) == "5 - x" and list(strategy.functions) == ["k"]
    for name, layout, text in (
        ("f.v", None, "32'd5 - x"),
        ("f.c", None, "5ull - (uint64_t)in->x"),
        ("g.v", "gates", "wire g"),
    ):
        strategy.save(name, layout=layout)
        assert text in Path(name).read_text()
    inverse = ehsp.synthesize(forall(x, exists(k, 3 * k + 7 == x))).functions["k"]
    assert len(repr(inverse)) < 40 and ehsp.evaluate(inverse, {x: 7 + 3 * 12345}) == 12345


def test_a_circuit_goes_into_a_model():
    a, b = ehsp.word("a", 3), ehsp.word("b", 3)
    ehsp.write(a + b == 5, "sum.aag")
    circuit = ehsp.read("sum.aag")
    assert circuit.variables["a"].width == 3 and "a[0]" in circuit.model.variables
    assert ehsp.solve(ehsp.substitute(circuit.model, {"a": b, "b": b + 1}) & (b > 3)).assignment == {"b": 6}
    assert ehsp.evaluate(circuit.model, {"a": 2, "b": 3}) is True
    for name in ("boxes.dqdimacs", "stones.qdimacs", "times.smt2"):
        formula = ehsp.read(DATA / name)
        assert ehsp.solve(formula.model).truth == ehsp.solve(formula).truth


def test_the_command_writes_any_format():
    Path("f.smt2").write_text(
        "(declare-const k (_ BitVec 8))(declare-const unread Bool)"
        "(assert (forall ((x (_ BitVec 8))) (= (bvor x k) x)))(check-sat)"
    )
    done = run("eliminate", "f.smt2")
    assert done.returncode == 0 and "forall" not in done.stdout and ehsp.count(parsed(done.stdout)) == 2
    Path("g").write_text("p cnf 4 3\ne 1 2 0\na 3 0\ne 4 0\n1 3 4 0\n2 -3 4 0\n-4 1 0\n")
    assert json.loads(run("eliminate", "g", "--output", "out.qcir", "--json").stdout)["written"]
    assert ehsp.count(ehsp.read("out.qcir"), over=[1, 2]) == ehsp.count(ehsp.read("g")) == 2
    stopped = run("eliminate", "f.smt2", "--output", "late.smt2", "--ticks", 0)
    assert stopped.returncode == 1 and "late.smt2 was not written" in stopped.stderr and not Path("late.smt2").exists()


def test_instantiation_takes_terms_from_the_enumerator():
    s, t = ehsp.word("s", 24), ehsp.word("t", 24)
    y = ehsp.word("y", 24)
    result = ehsp.solve(forall([s, t], exists(y, (y | s) - (y & s) == t)), only="instantiation", ticks=10**8)
    assert result.truth is True and result.stats["enumerated_moves"]


def test_enumerated_rows_are_their_terms_values():

    rng = random.Random(0)
    for width in (2, 7, 64):
        words = [variable(name, width) for name in "ab"]
        points = [{each: rng.getrandbits(width) >> rng.choice((0, 0, width - 2)) for each in words} for _ in range(20)]
        e = Enumerator(words, set(Op), points, [width])
        for _ in range(5):
            Run().finish(e.grow())
        for bank in (e.words[width], e.atoms):
            for place in rng.sample(range(len(bank.rows)), min(150, len(bank.rows))):
                order = in_order([term := bank.term(place)])
                values = np.array([evaluated(order, point)[term] for point in points], np.uint64)
                assert (bank.rows[place] == (packed(values != 0) if bank is e.atoms else values)).all()
