"""Optima, counts and lists against brute force."""

import itertools
import json
import random
import subprocess
import sys
from pathlib import Path

import pytest
from fuzzing.truth import brute_force
from support import DATA, cases, hard_formula, parsed, quick_and_long, run

import ehsp
from ehsp import all_of, any_of, bit, choice, exists, forall, word
from ehsp.kernels.clock import counting_ticks


def drawn(seeds):
    """Formulas with an unused outermost variable, some as circuits or in two independent halves, and their wins."""
    for seed, case in zip(seeds, cases(len(seeds), size=9, first=seeds[0]), strict=True):
        prefix, clauses = [(kind, list(block)) for kind, block in case.prefix], case.clauses[: 3 + seed % 20]
        if seed % 3 == 0:
            prefix[0][1].extend([20, 21])
            clauses += [[20, -21]] if prefix[0][0] == "e" else []
        prefix[0][1].append(30)
        formula = ehsp.Formula(prefix, clauses)
        (kind, outer), rng = formula.prefix[0], random.Random(seed)
        moves = map(list, itertools.product(*((-each, each) for each in outer)))
        wins = [move for move in moves if brute_force(prefix, clauses, move) == (kind == "e")]
        if seed % 2:
            claim = all_of(any_of(bit(str(abs(each))) ^ (each < 0) for each in clause) for clause in clauses)
            for own, block in reversed(formula.prefix):
                claim = (exists if own == "e" else forall)([bit(str(each)) for each in block], claim)
            formula = claim
        yield formula, outer, wins, rng


@pytest.fixture(params=["session", "afresh"])
def way(request):
    if request.param == "afresh":
        request.getfixturevalue("afresh")


@pytest.mark.parametrize("seeds", quick_and_long(30, 300), ids=str)
def test_optima(seeds, way):
    for formula, outer, wins, rng in drawn(seeds):
        weights = {rng.choice((each, -each)): rng.choice((0, 1, 1, 5, -3, 40)) for each in rng.choices(outer, k=5)}
        costs = [sum(weights.get(move, 0) for move in win) for win in wins]
        for find, best in ((ehsp.minimize, min), (ehsp.maximize, max)):
            seen = []
            found = find(formula, weights, certificate=True, improved=seen.append)
            assert (found.value, found.bound, found.optimal) == (best(costs, default=None),) * 2 + (bool(wins),)
            assert all(costs[wins.index(each.witness)] == each.value for each in seen) and bool(seen) == bool(wins)
            assert all(best(each.bound, found.value) == each.bound for each in seen)
            if wins:
                ehsp.check(formula, found.strategy)
                assert found.assignment.items() <= found.strategy.evaluate({}).items()


@pytest.mark.parametrize("seeds", quick_and_long(30, 300), ids=str)
def test_counts_and_lists(seeds, way):
    for formula, outer, wins, rng in drawn(seeds):
        over = rng.sample(outer, rng.randint(0, len(outer)))
        parts = {tuple(move for move in win if abs(move) in over) for win in wins}
        assert (ehsp.count(formula), ehsp.count(formula, over=over)) == (len(wins), len(parts))
        solver = ehsp.Solver(formula)
        assert sorted(solver.witnesses()) == sorted(wins) and sorted(map(tuple, solver.witnesses(over=over))) == sorted(
            parts
        )
        some = any_of([bit(str(outer[0])), bit(str(outer[-1]))])
        assert sorted(solver.witnesses([some])) == sorted(win for win in wins if max(win[0], win[-1]) > 0)


def test_many_moves_in_few_cubes_and_in_many_components():
    x, u = word("x", 40), bit("u")
    with counting_ticks():
        assert ehsp.count(exists(x, forall(u, (x[0] ^ x[1]) | (u & x[0] & ~x[0]))), timeout=0.1) == 2**39
        assert ehsp.count(exists(x, forall(u, any_of(x) | u)), timeout=0.1) == 2**40 - 1
        assert ehsp.count(all_of(x[each] | x[each + 20] for each in range(20)), timeout=0.2) == 3**20


def test_costs_of_words_signs_and_choices():
    s, op, u = word("s", 5, signed=True), choice("op", ["a", "b", "c"]), word("u", 2, signed=True)
    claim = forall(u, (s + u.resized(5) > -9) & (s < 11) & (op != "b"))
    assert [find(claim, s).value for find in (ehsp.minimize, ehsp.maximize)] == [-6, 10]
    assert ehsp.maximize(claim, {"s": -2}).assignment["s"] == -6
    assert ehsp.minimize(claim, ehsp.select(op, [7, 1, 4]) - (s == 3)).assignment == {"s": 3, "op": "c"}
    assert (ehsp.count(claim), ehsp.count(claim, over=op)) == (34, 2)
    with pytest.raises(ValueError, match=r"u\[0\] is not in the outermost block"):
        ehsp.minimize(claim, u)


def test_a_wide_cost_that_cannot_be_bettered_takes_few_steps():
    w = word("w", 3000)
    best = ehsp.maximize(w == 10**800, w)
    assert best.optimal and best.value == 10**800 and best.stats["bounds_tried"] == 2


def test_at_a_limit_the_best_so_far_comes_back():
    x = word("x", 24)

    def interrupt(_best):
        raise KeyboardInterrupt

    best = ehsp.maximize(x < 1000, x, improved=interrupt)
    assert best.reason == "interrupted" and not best.optimal and best.assignment["x"] == best.value <= 999 <= best.bound
    assert ehsp.minimize(hard_formula(), {1: 1}, timeout=0.1).value is None
    with counting_ticks(), pytest.raises(TimeoutError, match=r"at least [1-9]"):
        ehsp.count(x.count_ones() == 12, timeout=0.2)


def test_a_solver_for_a_model(way):
    x, y, u, op = word("x", 4), word("y", 4), word("u", 2), choice("op", ["p", "q", "r"])
    solver = ehsp.Solver(exists([x, y], forall([u, op], (x + y == 9) & ((op != "p") | (x != u.resized(4))))))
    solver.push()
    solver.add(x < 9, (op == "p") | (op == "q") | ((op == "r") & (y != u.resized(4))))
    assert sorted(each[x] for each in solver.assignments()) == [4, 5] and ehsp.count(solver.formula) == 2
    low, odd = x == 3, y[0]
    assert low in {*solver.solve([odd, low]).core} and solver.solve([odd]).assignment == {"x": 4, "y": 5}
    assert solver.solve({x: 3}).core == {x: 3} and solver.solve({"y": 4}).assignment[x] == 5
    solver.add(exists(y, y + y == x), bit("new") == x[2])
    assert list(solver.assignments()) == [{"x": 4, "y": 5, "new": True}]
    solver.pop()
    assert len(list(solver.assignments(over=[x]))) == 12
    for mistake, message in (
        (lambda: solver.add(word("x", 5) == 1), "two variables"),
        (lambda: solver.solve({u: 1}), "outermost"),
    ):
        with pytest.raises(ValueError, match=message):
            mistake()


OBJECTIVES = """(declare-const x (_ BitVec 4))(declare-const y (_ BitVec 4))
(assert (forall ((u (_ BitVec 2))) (bvult (bvadd (concat #b0 x) (concat #b000 u)) #b01100)))(assert (bvugt y x))
(maximize x)(minimize y)(check-sat)(get-objectives)"""


def test_objectives_of_smtlib():
    best = ehsp.maximize(parsed(OBJECTIVES))
    assert (best.assignment, best.value, best.bound) == ({"x": 8, "y": 9}, (8, 9), (8, 9))
    assert "o 8 9\ns cnf 1" in run("optimize", "-", input=OBJECTIVES).stdout
    assert json.loads(run("optimize", "-", "--json", input=OBJECTIVES).stdout)["assignment"] == {"x": 8, "y": 9}
    opposite = run("optimize", "-", "--maximize", input=OBJECTIVES.replace("(maximize x)", ""))
    assert "--maximize needs --weights" in opposite.stderr
    done = subprocess.run(Path(sys.executable).with_name("ehsp-smt"), input=OBJECTIVES, capture_output=True, text=True)
    assert done.stdout == "sat\n(objectives\n (x 8)\n (y 9)\n)\n"


def test_the_commands():
    file = DATA / "carry.qcir"
    done = run("optimize", file, "--certificate", "c.aig")
    assert done.returncode == 10 and done.stdout.endswith(
        "o 2\ns cnf 1 7 10\nV -g00 0\nV g01 0\nV g10 0\nV -g11 0\ns OPTIMUM FOUND\n"
    )
    assert run("check", file, "c.aig").returncode == run("check", file, "-", input=done.stdout).returncode == 0
    Path("w").write_text("c weights for 2 gates\n-g11,4\ng01 -1\n\n-g11; 3\n")
    assert "o 6\n" in run("optimize", file, "--weights", "w", "--maximize").stdout
    Path("w").write_text("g01 1\nc 1\n")
    assert "w, line 2: variable c is not in the outermost" in run("optimize", file, "--weights", "w").stderr
    assert run("count", file).stdout == "s mc 2\nc s exact arb int 2\n"
    assert run("count", file, "--over", "g00,g01").stdout == "s mc 1\nc s exact arb int 1\n"
    ehsp.write(hard_formula(), "hard")
    done = run("count", "hard", "--timeout", "0.3")
    assert (done.returncode, done.stdout) == (0, "c at least 0 winning moves\n")
