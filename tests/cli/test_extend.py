import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import DATA, ROOT, cases, needs_depqbf, run

import ehsp
from ehsp.formats import answers, maps
from ehsp.lab.truth import brute_force
from ehsp.logic.formula import formula_of, instance_of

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
        ("", "no certificate and no 's cnf' line"),
    ],
)
def test_a_bad_answer_is_never_turned_into_a_guess(answer, cause):
    preprocessed()
    done = run("extend", "map", "-", input=answer)
    assert (done.returncode, done.stdout) == (1, "") and cause in done.stderr


@pytest.mark.parametrize(("name", "status", "clauses"), [("stones", 10, "1 0\n"), ("seating", 20, "1 0\n-1 0\n")])
def test_a_decided_formula_is_still_conforming(name, status, clauses):
    done = run("preprocess", DATA / f"{name}.qdimacs")
    assert (done.returncode, done.stdout) == (status, f"p cnf 1 {clauses.count('0')}\ne 1 0\n{clauses}")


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
