import itertools
import random
from collections import Counter
from pathlib import Path

import pytest
from fuzzing.draws import draw_formula
from fuzzing.truth import brute_force
from support import DATA, NO_RULES, hard_formula, run

import ehsp
from ehsp import exists, forall, word
from ehsp.circuit import elimination
from ehsp.queries import synthesis
from ehsp.queries.covering import cover_relation

# Output 3 equals input 1, and that can be had only where 1 or 2 holds.
RELATION = "p cnf 3 3\na 1 2 0\ne 3 0\n1 2 0\n1 -3 0\n-1 3 0\n"
GOOD = "aag 3 2 0 2 1\n2\n4\n2\n7\n6 3 5\ni0 1\ni1 2\no0 3\no1 realizable\n"


def relations(count):
    for seed in range(count):
        prefix, clauses = draw_formula(rng := random.Random(seed), 10)
        variables = [variable for _, block in prefix for variable in block]
        cut = rng.randint(0, min(5, len(variables)))
        yield variables[:cut], variables[cut:], clauses[: rng.randint(1, len(clauses))]


def never(*_arguments, **_keywords):
    return
    yield


@pytest.mark.parametrize("way", ["default", "replies", "values", "elimination", "every gate", "simplified", "circuit"])
def test_synthesis_agrees_with_brute_force(way, monkeypatch):
    options, truths = NO_RULES if way in ("replies", "values", "elimination") else {}, Counter()
    if way == "elimination":
        monkeypatch.setattr(synthesis, "cover_relation", never)
    if way == "every gate":
        options, calls, original = {"only": "gate-elimination"}, itertools.count(), elimination.eliminate_gates_too
        # Every first attempt fails, as it does on a wide clause.
        monkeypatch.setattr(elimination, "eliminate_gates_too", lambda *own: (never, original)[next(calls) % 2](*own))
    if way == "values":
        monkeypatch.setattr(synthesis, "cover_relation", lambda *given, **_: cover_relation(*given, determinizes=False))
    if way == "simplified":
        monkeypatch.setattr(synthesis, "LIGHT_RULES", tuple(NO_RULES))
    for inputs, outputs, clauses in relations(120):
        formula = ehsp.Formula([("a", inputs), ("e", outputs)], clauses)
        if way in ("circuit", "every gate"):
            gates = [f"c{n} = or({', '.join(map(str, clause))})" for n, clause in enumerate(clauses)]
            top = f"output(top) top = and({', '.join(gate.split()[0] for gate in gates)})"
            Path("f").write_text(f"forall({str(inputs)[1:-1]}) exists({str(outputs)[1:-1]}) {top} {' '.join(gates)}")
            formula = ehsp.read("f")
        ehsp.synthesize(formula, **options).save("f.aig")
        ehsp.check(formula, functions := ehsp.Strategy.load("f.aig"))
        assert functions.truth == brute_force([("a", inputs), ("e", outputs)], clauses)
        for moves in itertools.product(*((v, -v) for v in inputs)):
            replies, can = functions.evaluate(moves), brute_force([("e", outputs)], clauses, moves)
            played = [*moves, *(v if replies[v] else -v for v in outputs)]
            assert replies["realizable"] == can == brute_force([], clauses, played), (inputs, clauses)
        truths[functions.truth] += 1
    assert min(truths[True], truths[False]) > 15
    assert way != "every gate" or next(calls) > 100


def test_a_subtraction_from_an_adder():
    a, b, total = (word(name, 64) for name in ("a", "b", "total"))
    functions = ehsp.synthesize(claim := forall([a, total], exists(b, a + b == total)))
    ehsp.check(claim, functions)
    assert functions.truth and functions.evaluate({"a": 2**63 + 9, "total": 4}) == {"b": 2**63 - 5, "realizable": True}


def test_factors_are_realizable_for_composite_numbers_only():
    n, p, q = word("n", 8), word("p", 7), word("q", 4)
    claim = forall(n, exists([p, q], (p.resized(11) * q.resized(11) == n.resized(11)) & (p > 1) & (q > 1)))
    ehsp.check(claim, functions := ehsp.synthesize(claim))
    for number in range(256):
        replies = functions.evaluate({"n": number})
        assert replies["realizable"] == any(number % factor == 0 for factor in range(2, number))
        assert not replies["realizable"] or replies["p"] * replies["q"] == number


def test_the_command():
    Path("f").write_text(RELATION)
    done = run("synthesize", "f", "--output", "f.aag")
    assert (done.returncode, done.stdout) == (20, "s cnf 0 3 3\n")
    assert run("check", "f", "f.aag").stdout == "valid: the functions meet the relation wherever it can be met\n"
    Path("f").write_text(RELATION.replace("1 2 0\n1 -3", "1 -3").replace("3 3", "3 2", 1))
    assert run("synthesize", "f", "--output", "f.aig").returncode == 10


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GOOD, "valid: the functions"),
        (GOOD.replace("\n2\n7\n", "\n4\n7\n"), "which they call realizable"),
        (GOOD.replace("\n2\n7\n", "\n2\n1\n"), "fail on -1 -2"),
        (GOOD.replace("\n2\n7\n", "\n2\n2\n"), "can be met on -1 2, which is not called realizable"),
        (GOOD.replace("o0 3", "o0 4"), "4 is not a variable"),
    ],
)
def test_broken_files_are_refused(text, message):
    Path("f").write_text(RELATION)
    done = run("check", "f", "-", input=text)
    assert message in done.stdout and done.returncode == (text != GOOD)


def test_another_prefix_is_refused():
    done = run("synthesize", DATA / "stones.qdimacs", "--output", "f.aag")
    assert done.returncode == 1 and "needs the prefix 'for all, exists'" in done.stderr and not Path("f.aag").exists()
    with pytest.raises(ValueError, match="needs the prefix"):
        ehsp.synthesize(ehsp.read(DATA / "stones.qdimacs"))
    Path("f").write_text("p cnf 3 1\ne 3 0\na 1 2 0\n1 2 3 0\n")
    assert "invalid" in run("check", "f", "-", input=GOOD.replace("\n2\n7\n", "\n1\n1\n")).stdout


def test_a_limit_writes_nothing():
    ehsp.write(hard_formula(), "f.qdimacs")
    done = run("synthesize", "f.qdimacs", "--output", "f.aag", "--timeout", "0.5")
    assert done.returncode == 0 and done.stdout.startswith("s cnf -1") and not Path("f.aag").exists()
    with pytest.raises(TimeoutError):
        ehsp.synthesize(hard_formula(), timeout=0)
