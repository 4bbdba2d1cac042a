"""The standalone simplifier: what it keeps, how far it grows, what it reports, and the way back."""

import itertools
import json
import random
import signal
from collections import Counter
from pathlib import Path

import pytest
from fuzzing.draws import Case
from fuzzing.truth import brute_force
from support import NO_RULES, cases, many_blocks, parsed, quick_and_long, run, start, wins_every_play

import ehsp
from ehsp.base.options import TECHNIQUES
from ehsp.lab import generators
from ehsp.preprocess import heavy

BODY = "p cnf 6 5\ne 1 2 3 0\na 4 0\ne 5 0\n1 2 0\n-1 -3 0\n4 5 -2 0\n-4 -5 3 0\n-4 5 1 0\n"
EXPANDING = generators.chen_interian(width=12, clauses=90, universals=1, existentials=4)


def literals(formula):
    return sum(map(len, formula.clauses))


@pytest.mark.parametrize("seeds", quick_and_long(150, 600), ids=str)
def test_kept_variables_growth_and_limits_against_brute_force(seeds):
    seen, drawn = Counter(), [*cases(len(seeds), first=seeds.start), *many_blocks(10)]
    growing = (generators.chen_interian(3, 4, 30, 1, 3, seed) for seed in seeds[:30])
    drawn += [Case(formula.prefix, formula.clauses) for formula in growing]
    for seed, case in enumerate(drawn, seeds.start):
        rng, formula = random.Random(seed), ehsp.Formula(*case)
        outer = formula.prefix[0][1]
        kept = rng.sample(outer, rng.randint(0, min(3, len(outer))))
        # With many rules, a small formula is decided before it can grow.
        share = rng.choice((0.1, 0.5))
        options = {name: rng.random() < share for name in TECHNIQUES} | {"expansion": True}
        growth, ticks = rng.choice((None, 1, 1.3)), rng.choice((None, int(10 ** rng.uniform(3.5, 5.5))))
        simpler = ehsp.simplify(formula, keep=kept, growth=growth, ticks=ticks, **options)
        after = simpler.formula
        if simpler.truth is None:
            assert growth is None or literals(after) <= growth * literals(formula), seed
            assert sum(rule.literals for rule in simpler.rules) == literals(after) - literals(formula), seed
            assert sum(rule.clauses for rule in simpler.rules) == len(after.clauses) - len(formula.clauses), seed
        seen.update(rule.name for rule in simpler.rules)
        with ehsp.Solver(after) as solver:
            for moves in itertools.product(*((v, -v) for v in kept)):
                assert solver.solve(moves).truth == brute_force(*case, moves), seed
        result = ehsp.solve(after, certificate=True)
        assert result.truth == brute_force(*case) and wins_every_play(case, simpler.extend_strategy(result.strategy))
        if (witness := simpler.extend(result.witness, truth=result.truth)) is not None:
            assert brute_force(*case, witness) == result.truth, seed
    assert seen["undoing"] > 3 and seen["expansion"] > 3, seen


def test_no_limit_leaves_half_an_expansion():
    formula = generators.chen_interian(blocks=3, width=5, clauses=60, universals=1, existentials=3)
    whole, sizes = ehsp.simplify(formula, rules=["units", "expansion"]), set()
    total = sum(rule.ticks for rule in whole.rules)
    for part in range(1, 10):
        sizes.add(literals(ehsp.simplify(formula, ticks=total * part // 10, rules=["units", "expansion"]).formula))
    assert literals(whole.formula) > literals(formula) and sizes <= {literals(formula), literals(whole.formula)}
    assert literals(ehsp.simplify(formula, growth=1.5, rules=["units", "expansion"]).formula) == literals(formula)


def test_growth_must_buy_something():
    options = NO_RULES | {"expansion": True, "units": True}
    costly = generators.chen_interian(blocks=3, width=5, clauses=60, universals=1, existentials=3)
    simpler = ehsp.simplify(costly, growth=100, **options)
    assert literals(simpler.formula) == literals(costly) and simpler.rules[-1].name == "undoing"
    clauses = [[1, 2, 3], [-1, 2, -4], [-2, 3, 4], [1, -2, -3], [-1, 3, -4], [-3, 4]]
    cheap = ehsp.Formula([("e", [1]), ("a", [2]), ("e", [3, 4])], clauses)
    assert len(ehsp.simplify(cheap, **options).formula.prefix) == 1


@pytest.mark.parametrize("rules", [["gates"], ["gates", "expansion"]])
def test_sat_calls_on_the_circuit_carry_witnesses_and_strategies(rules, monkeypatch):
    monkeypatch.setattr(heavy.Schedule, "simplify", lambda _: iter(()))
    seen, options = Counter(), NO_RULES | dict.fromkeys([*rules, "sat", "eqr"], True)
    for case in cases(150, size=10):
        simpler, truth = ehsp.simplify(ehsp.Formula(*case), **options), brute_force(*case)
        if simpler.stats.get("sat_verdicts"):
            seen[truth] += 1
            assert simpler.truth == truth and brute_force(*case, simpler.extend() or ()) == truth
            strategy = ehsp.solve(simpler.formula, certificate=True).strategy
            assert wins_every_play(case, simpler.extend_strategy(strategy))
    assert min(seen[True], seen[False]) >= 3, seen


def test_qrat_reduces_where_it_propagates():
    # Without 1 and 2, the variable 4 is true, and then the universal 3 wins.
    prefix, clauses = [("e", [1, 2]), ("a", [3]), ("e", [4])], [[1, 4], [2, -4, 3], [1, 2]]
    for kept, stays in (([1, 2, 4], False), ([1, 2, 3, 4], True)):
        after = ehsp.simplify(ehsp.Formula(prefix, clauses), rules=["qrat"], keep=kept).formula
        assert ([1, 2] in after.clauses) == stays


@pytest.mark.parametrize(
    "comment, flags",
    [
        ("c p no-touch 1 2 3 0\n", []),
        ("c ind 1 2 0\nc ind 3 0\n", []),
        ("c p show 1 2 3 0\n", []),
        ("", ["--keep", "1-2", "--keep", "3"]),
        ("", ["--keep-outermost"]),
        ("c variable 1 is key[0]\nc variable 2 is key[1]\nc variable 3 is on\n", ["--keep", "key,o*"]),
    ],
)
def test_every_way_to_keep_holds_the_count_and_the_comments(comment, flags):
    Path("f").write_text(f"c 1 kettle\n{comment}{BODY}")
    run("preprocess", "f", "--emit", "out", *flags)
    before, after = Path("out").read_text().split("p cnf")
    assert before.startswith("c 1 kettle\n") and "c" not in after
    assert ehsp.count(ehsp.read("out"), over=[1, 2, 3]) == ehsp.count(parsed(BODY)) == 3
    assert ehsp.simplify(parsed(BODY)).truth is not None


def test_counts_stay_with_variables_that_only_the_header_declares():
    for text, keywords in (("c ind 1 6 0\n" + BODY, {}), ("p cnf 5 2\n1 2 0\n-2 3 0\n", {"keep_outermost": True})):
        simpler = ehsp.simplify(parsed(text), **keywords)
        ehsp.write(simpler.formula, "out")
        assert ehsp.count(ehsp.read("out")) == ehsp.count(parsed(text)) > 3
        simpler.save("map")
        Path("answer").write_text(run("solve", "out").stdout)
        assert run("extend", "map", "answer").returncode == 10


def test_an_outermost_block_that_others_join_keeps_its_count():
    for case in cases(40):
        formula = ehsp.Formula(*case)
        assert ehsp.count(ehsp.simplify(formula, keep_outermost=True).formula) == ehsp.count(formula)


@pytest.mark.parametrize(
    "comment, flags, cause",
    [
        ("c p no-touch 1 x 0\n", [], "f, line 1: no-touch lists variables"),
        ("c p show 1 2\n", [], "f, line 1: a projection lists variables"),
        ("c p show 9 0\n", [], "cannot keep 9"),
        ("", ["--keep", "7-9"], "cannot keep 7-9"),
        ("", ["--keep", "kettle"], "cannot keep kettle"),
        ("", ["--growth", "0.5"], "--growth"),
    ],
)
def test_what_cannot_be_kept_is_refused(comment, flags, cause):
    Path("f").write_text(comment + BODY)
    done = run("preprocess", "f", "--emit", "out", *flags)
    assert done.returncode in (1, 2) and cause in done.stderr and not Path("out").exists()


def test_comments_go_where_the_numbers_go():
    Path("f").write_bytes("c 1 bouilloire à eau\r\nc\r\nc ind 3 is prose\r\n".encode() + BODY.encode())
    for name, start_of in (("g.qdimacs", "c"), ("g.qcir", "#")):
        assert run("convert", "f", name).returncode == 0 and ehsp.solve(ehsp.read(name)).truth
        assert f"{start_of} 1 bouilloire à eau\n{start_of}\n" in Path(name).read_text("utf-8")
    assert "bouilloire" not in run("convert", "f", "-", "--cleansed").stdout
    assert run("preprocess", "f").stdout.startswith("c 1 bouilloire")
    sparse = parsed("c 7 kettle\np cnf 99999999 2\n7 99999999 0\n-7 -99999999 0\n")
    ehsp.write(ehsp.simplify(sparse, **NO_RULES).formula, "g")
    assert Path("g").read_text().startswith("p cnf 2 2")


def test_the_report_by_rule():
    ehsp.write(EXPANDING, "f")
    rules = json.loads(run("preprocess", "f", "--emit", "out", "--json").stdout)["rules"]
    assert [rule["name"] for rule in rules] == [rule.name for rule in ehsp.simplify(EXPANDING).rules]
    assert list(rules[0]) == ["name", "calls", "ticks", "seconds", "variables", "clauses", "literals"]
    assert all(f"c {rule['name']} " in run("preprocess", "f", "-v").stderr for rule in rules[:2])


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_writes_the_formula_so_far(number):
    Path("f").write_text(BODY)
    Path("slow.py").write_text("def rule(formula):\n    while True:\n        yield 'add', formula.clauses[0]\n")
    process = start("preprocess", "f", "--emit", "out", "--rules", "slow.py:rule", "--progress", "0.05")
    while "simplifying" not in (line := process.stderr.readline()):
        assert line
    process.send_signal(number)
    assert "interrupted; this is the formula so far" in process.communicate(timeout=120)[1] and process.returncode == 0
    assert ehsp.count(ehsp.read("out")) == 3


def test_extend_takes_bare_values_and_lists_and_answers_in_names():
    op, k, x = ehsp.choice("op", ["add", "xor", "and"]), ehsp.word("k", 2, signed=True), ehsp.word("x", 2, signed=True)
    model = ehsp.exists([op, k], ehsp.forall(x, ehsp.select(op, [x + k, x ^ k, x & k]) == x))
    wins = [{"op": "add", "k": 0}, {"op": "xor", "k": 0}, {"op": "and", "k": -1}]
    simpler = ehsp.simplify(model, keep=[op, "k"])
    witness = ehsp.solve(simpler.formula).witness
    assert simpler.assignment(witness) in wins
    simpler.save("map")
    ehsp.write(simpler.formula, "out")
    for ending in (" 0", "\n"):
        Path("bare").write_text(" ".join(map(str, witness)) + ending)
        assert json.loads(run("extend", "map", "bare", "--json").stdout)["assignment"] in wins
    Path("list").write_text(run("solve", "out", "--all").stdout)
    listed = [json.loads(line)["assignment"] for line in run("extend", "map", "list", "--json").stdout.splitlines()]
    assert sorted(listed, key=str) == sorted(wins, key=str)
    assert run("extend", "map", "list").stdout.count("\nV ") == 3
    for text in (" ".join(map(str, witness)), Path("out").read_text()):
        Path("other").write_text(text)
        assert run("extend", "map", "other").returncode == 1
