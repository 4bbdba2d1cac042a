import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from fuzzing.readers import faults_in_readers
from pysat.examples.genhard import PHP
from support import DATA, ROOT, cases, run, wins_every_play

import ehsp

# x2 must differ from x1, and x4 must be x1 and x3.
FORMULA = "p cnf 4 5\na 1 0\ne 2 0\na 3 0\ne 4 0\n1 2 0\n-1 -2 0\n-4 1 0\n-4 3 0\n4 -1 -3 0\n"
GOOD = "aag 3 2 0 3 1\n2\n4\n3\n6\n1\n6 4 2\ni0 1\ni1 3\no0 2\no1 4\no2 result\n"


def checked(certificate, formula=FORMULA):
    Path("f.qdimacs").write_text(formula)
    Path("c.aag").write_text(certificate)
    return run("check", "f.qdimacs", "c.aag")


def test_a_certificate_from_elsewhere_is_accepted():
    done = checked(GOOD)
    assert (done.returncode, done.stdout) == (0, "valid: the formula is true\n")


def test_a_stored_certificate_verifies():
    done = run("check", ROOT / "tests/stored/map-1.qdimacs", ROOT / "tests/stored/certificate-1.aig")
    assert (done.returncode, done.stdout) == (0, "valid: the formula is true\n")


@pytest.mark.parametrize(
    ("certificate", "message"),
    [
        (GOOD.replace("6 4 2", "6 5 2"), "loses against 1 "),
        (GOOD.replace("\n3\n6\n", "\n7\n6\n"), "variable 2 reads variable 3"),
        ("aag 2 2 0 2 0\n2\n4\n3\n1\ni0 1\ni1 3\no0 2\no1 result\n", "variable 4 has no function"),
        (GOOD.replace("6 4 2", "6 6 2"), "line 7: gate 6 is part of a cycle"),
        (GOOD.replace("\n6\n1\n", "\n6\n0\n"), "input 1 is the winner's"),
        (GOOD.replace("i1 3", "i1 9"), "not a variable of the formula"),
    ],
)
def test_broken_certificates_are_rejected(certificate, message):
    done = checked(certificate)
    assert done.returncode == 1 and message in done.stdout + done.stderr


def test_a_certificate_for_another_formula_is_rejected():
    done = checked(GOOD, FORMULA.replace("-4 3 0", "-4 -3 0"))
    assert (done.returncode, done.stdout) == (1, "invalid: the strategy loses against 1 3\n")


def test_the_checker_agrees_with_brute_force_on_flipped_outputs():
    verdicts = Counter()
    for seed, case in enumerate(cases(200, size=9)):
        formula = ehsp.Formula(*case)
        strategy = ehsp.solve(formula, certificate=True).strategy
        if strategy.outputs:
            strategy._functions.outputs[seed % len(strategy.outputs)] ^= 1
        strategy.save(name := ("c.aag", "c.aig")[seed % 2])
        try:
            ehsp.check(formula, ehsp.Strategy.load(name))
            accepted = True
        except ehsp.CertificateError:
            accepted = False
        assert accepted == wins_every_play(case, strategy)
        verdicts[accepted] += 1
    assert min(verdicts[True], verdicts[False]) > 20


def test_a_check_that_runs_out_of_time_accepts_nothing():
    """Any strategy wins on an unsatisfiable matrix, but showing it for pigeons takes long."""
    Path("c.aag").write_text("aag 0 0 0 1 0\n0\no0 result\n")
    with pytest.raises(TimeoutError):
        ehsp.check(ehsp.Formula([], PHP(14)), ehsp.Strategy.load("c.aag"), timeout=0)


def test_the_checker_imports_no_engine():
    checked(GOOD)
    script = (
        "import sys, ehsp, ehsp.cli.check; ehsp.check(ehsp.read('f.qdimacs'), ehsp.Strategy.load('c.aag'));"
        "print(*sys.modules)"
    )
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not [name for name in modules if name.startswith(("ehsp.search", "ehsp.preprocess"))]


@pytest.mark.parametrize(
    ("answer", "status"),
    [("s cnf 1 7 16\nV -1 0\n", 0), ("s cnf 1 7 16\nV 1 0\n", 1), ("s cnf 0 7 16\n", 1), ("s cnf -1 7 16\n", 1)],
)
def test_plain_answers(answer, status):
    done = run("check", DATA / "stones.qdimacs", "-", input=answer)
    assert done.returncode == status and ("relies on a solve" in done.stdout) == (status == 0)


@pytest.mark.parametrize("name", ["stones.qdimacs", "seating.qdimacs", "carry.qcir"])
def test_solve_then_check(name):
    solved = run("solve", DATA / name, "--certificate", "c.aig", "--verify")
    assert solved.returncode in (10, 20) and "valid" in solved.stderr
    assert run("check", DATA / name, "c.aig").returncode == 0
    assert run("check", DATA / name, "-", input=solved.stdout).returncode == 0


@pytest.mark.skipif(not shutil.which("berkeley-abc"), reason="ABC is not installed")
def test_abc_reads_the_certificate():
    run("solve", DATA / "stones.qdimacs", "--certificate", "c.aig")
    done = subprocess.run(["berkeley-abc", "-c", "read c.aig; print_stats"], capture_output=True, text=True)
    assert "i/o=3/5" in done.stdout.replace(" ", "")


def test_a_search_without_learning_refuses_to_certify():
    assert run("solve", DATA / "stones.qdimacs", "--preset", "qube-bt", "--verify").returncode == 2


@pytest.mark.long
def test_damaged_files_are_refused_or_usable():
    seen = Counter()
    assert faults_in_readers(range(3850), seen) == []
    assert (
        sum(name.endswith("refused") for name in seen) == 17
        and seen["qdimacs read"]
        and seen["qcir read"]
        and seen["dqdimacs read"]
        and seen["dqcir read"]
        and seen["ascii-qaiger read"]
    )
