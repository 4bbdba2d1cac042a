"""Cores, `explain` and several objectives."""

import json
import random
import re
import subprocess
from pathlib import Path

import pytest
from fuzzing.claims import Claim, entry
from fuzzing.scripts import Script, numbers_in, replies_to
from support import needs, run

import ehsp
from ehsp import forall, implies
from ehsp.cli.smt_session import Session, Settings

x, p, q, r = (ehsp.word(name, 16) for name in "xpqr")


def below(first, second):
    return forall(x, implies(x <= first, x < second))


def test_quantified_requirements_with_new_names():
    asked = [below(p, q), p > 3, below(q, r), r < 900, below(r, p), below(q, p)]
    solver = ehsp.Solver()
    assert [len(solver.solve(asked[:5], core=kind).core) for kind in ("minimal", "smallest")] == [3, 3]
    smallest = solver.solve(asked, core="smallest")
    assert list(map(id, smallest.core)) == [id(asked[0]), id(asked[5])] and smallest.truth is False
    result = solver.solve(asked[:4])
    assert 3 < result.assignment[p] < result.assignment[q] < result.assignment[r] and list(result.assignment) == [
        "p",
        "q",
        "r",
    ]
    assert [each[p] for each in solver.assignments([below(p, ehsp.constant(2, 16))], over=[p])] in ([0, 1], [1, 0])
    with pytest.raises(ValueError, match="core is one of"):
        solver.solve(asked, core="least")


def test_a_core_that_is_cut_short_says_so():
    asked = [p != value for value in range(30)] + [p < 30]
    for ticks in (10**5, 10**6, 3 * 10**6):
        result = ehsp.Solver().solve(asked + asked, core="minimal", ticks=ticks)
        assert result.reason or len(result.core) == 31


def test_explain_names_lines_and_labels():
    Path("f").write_bytes(b"c note\r\np cnf 3 4\r\ne 1 0\r\na 2 0\r\ne 3 0\r\n1 3 0\r\n\r\n1\r\n2 0\r\n-3 2 0 -1 0\r\n")
    done = run("explain", "f", "--smallest", "--output", "core.qdimacs")
    assert (done.returncode, done.stdout) == (20, "s cnf 0 3 4\nclause 2, line 8: 1 2 0\nclause 4, line 10: -1 0\n")
    assert ehsp.read("core.qdimacs").clauses == [[1, 2], [-1]]
    Path("g.smt2").write_text(
        "(declare-const k (_ BitVec 4))\n(assert (! (bvult k #x3) :named |is small|))\n(assert (distinct k #x0))\n"
        "(assert (forall ((x (_ BitVec 4))) (bvule x k)))\n(check-sat)\n"
    )
    core = json.loads(run("explain", "g.smt2", "--json", "--output", "core.smt2").stdout)["core"]
    assert [(each["line"], each["text"]) for each in core] == [(2, "is small"), (4, None)]
    assert ehsp.solve(ehsp.read("core.smt2")).truth is False
    Path("true").write_text("p cnf 1 1\n1 0\n")
    assert (
        done := run("explain", "true", "--output", "none")
    ).returncode == 10 and "none was not written" in done.stderr


def test_a_move_is_improved_before_a_hard_bound(monkeypatch):
    monkeypatch.setattr("ehsp.base.tunables.EASY_BOUND_TICKS", -(10**9))
    kept, seen = [ehsp.bit(f"b{place}") for place in range(8)], []
    best = ehsp.maximize(ehsp.at_most(3, kept), sum(kept), improved=lambda each: seen.append(each.value))
    assert best.optimal and best.value == 3 and best.stats.get("local_improvements", 0) == 3 - seen[0]


def test_the_command_takes_a_file_for_each_cost():
    Path("f").write_text("p cnf 2 1\n1 2 0\n")
    Path("a").write_text("1 3\n")
    Path("b").write_text("2 4\n")
    done = run("optimize", "f", "--weights", "a", "--weights", "b", "--order", "pareto")
    assert done.stdout.endswith("c point 0 4\nV -1 2 0\nc point 3 0\nV 1 -2 0\ns OPTIMUM FOUND\n")
    box = json.loads(run("optimize", "f", "--weights", "a", "--weights", "b", "--order", "box", "--json").stdout)
    assert (box["value"], [each["value"] for each in box["front"]]) == ([0, 0], [[0, 4], [3, 0]])


def test_soft_assertions_have_the_replies_of_z3():
    script = (
        "(declare-const p Bool)(assert (not p))(assert-soft p :weight -2)(assert-soft p :id g :weight 1.5)(check-sat)"
    )
    assert (
        replies_to(Session(Settings()), f"{script}(get-objectives)")[1] == "(objectives\n ( (- 2))\n (g (/ 3.0 2.0))\n)"
    )
    Path("f.smt2").write_text(script)
    assert ehsp.minimize(ehsp.read("f.smt2")).value == (-2, 1.5)


@needs("z3")
@pytest.mark.long
def test_random_objectives_agree_with_z3():
    agreements = []
    for seed in range(60):
        script = Script(Claim(random.Random(seed), "words", "e"))
        # Z3 does not optimise under quantifiers.
        if "forall" in script.text or "exists" in script.text or not script.models(range(len(script.asserted))):
            continue
        if script.priority == "box" and len(script.costs) == 1:
            continue
        count = len(script.costs) if script.priority == "box" else len(script.best())
        names = " ".join(f"|{each.name}|" for each in script.constants)
        Path("f.smt2").write_text(f"{script.text}{script.goals}" + f"(check-sat)(get-value ({names}))" * count)
        # Old releases leave a constant out of the values that they report, so their models are read.
        answers = subprocess.run(["z3", "-T:5", "f.smt2"], capture_output=True, text=True).stdout.split("sat\n")[1:]
        values = [re.findall(r"true|false|(?<=#b)[01]+", each) for each in answers]
        if [len(each) for each in values] != [len(script.constants)] * count:
            continue
        plays = [
            {
                v: v.values[text == "true" if v.sort == "bit" else int(text, 2)]
                for v, text in zip(script.constants, each, strict=True)
            }
            for each in values
        ]
        theirs = [tuple(entry(table, play) for table, _ in script.costs) for play in plays]
        theirs = [tuple(each[place] for place, each in enumerate(theirs))] if script.priority == "box" else theirs
        ours = replies_to(Session(Settings()), script.text + script.asking(len(theirs)))[1::2]
        assert sorted(map(numbers_in, ours)) == script.best(), script.text + script.goals
        agreements.append(sorted(theirs) == script.best())
    # Z3 4.8 misses some optima.
    assert len(agreements) > 15 and sum(agreements) > 0.8 * len(agreements), agreements
