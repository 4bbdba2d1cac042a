import itertools
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from fuzzing.truth import brute_force
from support import DATA, NO_RULES, ROOT, cases, needs_depqbf, run

import ehsp
from ehsp.api.formula import formula_of, instance_of
from ehsp.base import tunables
from ehsp.formats import answers, maps
from ehsp.lab.generators import model_a

# Keeps the examples undecided.
GENTLE = ["--preset", "ehspqbf", "-HBR", "--no-pure"]


def preprocessed(name="seating.qdimacs", flags=GENTLE):
    return run("preprocess", DATA / name, "--emit", "out.qdimacs", "--map", "map", *flags)


@pytest.mark.parametrize("flags", [[], GENTLE])
@pytest.mark.parametrize("name", ["stones.qdimacs", "seating.qdimacs", "carry.qcir"])
def test_answers_and_certificates_come_back(name, flags):
    assert "before:" in preprocessed(name, flags).stderr
    solved = run("solve", "out.qdimacs", "--certificate", "small.aig")
    extended = run("extend", "map", "-", input=solved.stdout)
    assert extended.returncode == solved.returncode and "V " in extended.stdout
    assert run("check", DATA / name, "-", input=extended.stdout).returncode == 0
    assert run("extend", "map", "small.aig", "--certificate", "whole.aag").returncode == solved.returncode
    assert run("check", DATA / name, "whole.aag").returncode == 0


@pytest.mark.parametrize("answer", ["UNSAT\n", "s cnf 0 6 6\nV 2 0\n", "c hello\r\ns cnf 0\r\nV 1 3 0\r\n"])
def test_missing_values_are_worked_out(answer):
    preprocessed()
    assert run("extend", "map", "-", input=answer).stdout == "s cnf 0 6 6\nV 1 0\nV 2 0\nV 3 0\n"


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ("s cnf 0 6 6\nV -2 0\n", "no choice"),
        ("s cnf 0 9 9\n", "line 1: this answers a formula of 9 variables"),
        ("s cnf 0 6 6\nV 77 0\n", "line 2: 77 is not a variable"),
        ("s cnf 0 6 6\nV 1 0\nV -1 0\n", "line 3: variable 1 has both values"),
        ("s cnf 0 6 6\nV 1", "line 2: a V line must end"),
        ("s cnf 0 6 6\nV 1\nV 2", "line 3: a V line must end"),
        ("s cnf 0 6 6\nV 1 -2 3 0\n", "these values lose"),
        ("SAT\n", "the formula is false, against the claim"),
        ("", "no certificate and no 's cnf' line"),
    ],
)
def test_a_bad_answer_is_never_turned_into_a_guess(answer, cause):
    preprocessed()
    done = run("extend", "map", "-", input=answer)
    assert (done.returncode, done.stdout) == (1, "") and cause in done.stderr


def test_every_wrong_claim_on_a_small_formula_is_refused():
    outcomes = set()
    for case in cases(25, size=7):
        simpler = ehsp.simplify(ehsp.Formula(*case), **NO_RULES)
        if simpler.truth is not None:
            continue
        (kind, outer), small = simpler.formula.prefix[0], (simpler.formula.prefix, simpler.formula.clauses)
        with pytest.raises(ValueError, match=r"against the claim|no choice|break clause"):
            simpler.extend(truth=not brute_force(*case))
        for moves in itertools.islice(itertools.product(*((each, -each) for each in outer)), 8):
            outcomes.add((kind, wins := brute_force(*small, moves) == (kind == "e")))
            if wins:
                assert brute_force(*case, simpler.extend(moves) or ()) == brute_force(*case)
            else:
                with pytest.raises(ValueError, match=r"values lose|break clause"):
                    simpler.extend(moves)
    assert len(outcomes) == 4


def test_a_claim_that_is_too_hard_stands_unless_it_breaks_a_clause_or_is_verified(monkeypatch):
    monkeypatch.setattr(tunables, "REFUTING_TICKS", 0)
    clauses = [[1, 2], [-1, 3, 4], [-1, 3, -4], [-2, 3, 4], [-2, -3, -4]]
    simpler = ehsp.simplify(ehsp.Formula([("e", [1, 2]), ("a", [3]), ("e", [4])], clauses), **NO_RULES)
    assert simpler.extend([1, 2]) == [1, 2] and simpler.extend(truth=False) is None
    with pytest.raises(ValueError, match=r"break clause 1 \(1 2 0\)"):
        simpler.extend([-1, -2])
    with pytest.raises(ValueError, match="values lose"):
        simpler.extend([1, 2], verify=True)
    with pytest.raises(ValueError, match="the formula is true"):
        simpler.extend(truth=False, verify=True)
    assert simpler.extend([-1, 2], verify=True) == [-1, 2]


def test_the_command_says_what_it_has_not_proved():
    preprocessed()
    script = "import ehsp.base.tunables as own, ehsp.cli; own.REFUTING_TICKS = 0; ehsp.cli.main()"
    command = [sys.executable, "-c", script, "extend", "map", "-"]
    done = subprocess.run(command, input="SAT\n", capture_output=True, text=True)
    assert done.returncode == 10 and "neither proved nor refuted" in done.stderr
    done = subprocess.run([*command, "--verify"], input="SAT\n", capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (1, "") and "the formula is false" in done.stderr


def test_the_certificate_of_another_formula_is_refused():
    formulas = [model_a(blocks=3, width=4, clauses=20 + 10 * seed, length=4, seed=seed) for seed in range(6)]
    strategies = [ehsp.solve(formula, certificate=True).strategy for formula in formulas]
    refused = set()
    for formula, own in zip(formulas, strategies, strict=True):
        simpler = ehsp.simplify(formula, **NO_RULES)
        ehsp.check(formula, simpler.extend_strategy(own, verify=True))
        for foreign in (each for each in strategies if each.truth != own.truth):
            with pytest.raises(ehsp.CertificateError, match="loses against"):
                simpler.extend_strategy(foreign)
            refused.add(foreign.truth)
    assert refused == {True, False}


def test_verify_finds_a_fault_on_the_way_back():
    simpler = ehsp.simplify(ehsp.read(DATA / "carry.qcir"))
    strategy = ehsp.solve(simpler.formula, certificate=True).strategy
    simpler.save("map")
    assert ehsp.Simplification.load("map").extend_strategy(strategy, verify=True).truth
    way_back = simpler._map
    without_steps = replace(way_back, simplified=replace(way_back.simplified, steps=way_back.simplified.steps[:0]))
    with pytest.raises(ehsp.EhspError, match="a fault in ehsp"):
        ehsp.Simplification(without_steps).extend_strategy(strategy, verify=True)


@pytest.mark.parametrize(("name", "status", "clauses"), [("stones", 10, "1 0\n"), ("seating", 20, "1 0\n-1 0\n")])
def test_a_decided_formula_is_still_conforming(name, status, clauses):
    done = run("preprocess", DATA / f"{name}.qdimacs")
    comments = "".join(line for line in (DATA / f"{name}.qdimacs").read_text().splitlines(True) if line[0] == "c")
    assert (done.returncode, done.stdout) == (status, f"{comments}p cnf 1 {clauses.count('0')}\ne 1 0\n{clauses}")


def test_no_time_at_all_still_writes_a_sound_file():
    # However long this machine takes to read it.
    script = "import ehsp.cli.supervisor as own, ehsp.cli; own.READING_GRACE_SECONDS = 300; ehsp.cli.main()"
    arguments = "preprocess", DATA / "seating.qdimacs", "--emit", "out.qdimacs", "--map", "map", "--timeout", "0"
    assert subprocess.run([sys.executable, "-c", script, *arguments]).returncode == 0
    assert ehsp.solve(ehsp.read("out.qdimacs")).truth is False


@needs_depqbf
@pytest.mark.long
def test_depqbf_answers_extend():
    undecided = 0
    for case in cases(150, size=18):
        ehsp.simplify(ehsp.Formula(*case), sat=False, expansion=False, elimination=False).save("map")
        simpler = ehsp.Simplification.load("map")
        ehsp.write(simpler.formula, "out.qdimacs")
        # Release 6 needs a companion flag that release 5 lacks.
        commands = (["depqbf", "--qdo", *flags, "out.qdimacs"] for flags in ([], ["--no-dynamic-nenofex"]))
        outputs = (subprocess.run(command, capture_output=True).stdout for command in commands)
        answer = answers.parse("-", next(filter(None, outputs)))
        answer.check_counts(instance_of(simpler.formula), "the file")
        witness = simpler.extend(answer.literals(instance_of(simpler.formula)), truth=answer.truth)
        assert brute_force(*case, witness or ()) == answer.truth == brute_force(*case)
        undecided += simpler.truth is None
    assert undecided > 10


def test_a_map_of_format_1_opens():
    formula = ehsp.read(ROOT / "tests/stored/map-1.qdimacs")
    simpler = ehsp.Simplification.load(ROOT / "tests/stored/map-1.npz")
    assert simpler.truth is None and formula_of(simpler._map.original).clauses == formula.clauses
    assert brute_force(formula.prefix, formula.clauses, simpler.extend())
    ehsp.check(formula, simpler.extend_strategy(ehsp.solve(simpler.formula, certificate=True).strategy))


def test_newer_and_altered_maps_are_refused(monkeypatch):
    simpler = ehsp.simplify(ehsp.read(DATA / "stones.qdimacs"))
    simpler.save("map.npz")
    arrays = dict(np.load("map.npz"))
    np.savez("map.npz", **arrays | {"steps": arrays["steps"] + 1})
    with pytest.raises(ehsp.FormatError, match="damaged"):
        ehsp.Simplification.load("map.npz")
    with monkeypatch.context() as patch:
        patch.setattr(maps, "VERSION", 99)
        simpler.save(Path("newer"))
    with pytest.raises(ehsp.FormatError, match="needs a newer ehsp"):
        ehsp.Simplification.load("newer")
