"""`check --cnf`, and certificates against the files that we write."""

import random
import shutil
import subprocess
from collections import Counter
from pathlib import Path

import pytest
from pysat.formula import CNF
from pysat.solvers import Minisat22
from support import DATA, ROOT, cases, parsed, run, wins_every_play

import ehsp
from ehsp import bit, exists, forall, word
from ehsp.api.formula import instance_of
from ehsp.kernels.work import Run
from ehsp.terms.certificate import Certificate

needs_cadical = pytest.mark.skipif(not shutil.which("cadical"), reason="cadical is not installed")
A, B, C = (word(name, 2) for name in "abc")
MODELS = [
    exists(A, forall(B, A > B)),
    exists(A, forall(B, A >= B)),
    forall(A, exists(B, forall(C, (A + B == 1) | (C * B == 3)))),
    forall(A, exists(B, B == A) & exists([B, C], B + C == ~A) & exists(C, C != A)),
    exists(bit("the end"), forall(bit("p.q"), bit("the end"))),
    forall(bit("7"), exists(bit("y"), bit("y") ^ bit("7"))),
    forall(bit("only"), bit("only")),
]


def is_beaten(formula, strategy):
    from ehsp.cli.check import _write_claim

    _write_claim(instance_of(formula), Certificate(strategy._functions), None, Run(), "it wins", "out.cnf", None)
    with Minisat22(bootstrap_with=CNF("out.cnf")) as solver:
        return solver.solve()


def is_valid(formula, strategy):
    try:
        return ehsp.check(formula, strategy) is None
    except ehsp.CertificateError:
        return False


def test_the_clauses_have_a_model_exactly_if_a_play_beats_the_strategy():
    seen = Counter()
    for seed, case in enumerate(cases(200, size=9)):
        strategy = ehsp.solve(formula := ehsp.Formula(*case), certificate=True).strategy
        if strategy.outputs and seed % 3:
            strategy._functions.outputs[seed % len(strategy.outputs)] ^= 1
        wins = wins_every_play(case, strategy)
        assert is_beaten(formula, strategy) != wins, seed
        seen[strategy.truth, wins] += 1
    assert len(seen) == 4 and min(seen.values()) > 10, seen


@pytest.mark.parametrize("as_circuit", [False, True])
def test_syntheses_and_circuits_agree_with_the_checker(as_circuit):
    seen = Counter()
    for seed, case in enumerate(cases(120, size=8)):
        rng, variables = random.Random(seed), [variable for _, block in case.prefix for variable in block]
        is_synthesis = seed % 2 == 0 or not as_circuit
        prefix = [("a", variables[:3]), ("e", variables[3:])] if is_synthesis else case.prefix
        formula = ehsp.Formula(prefix, case.clauses[: rng.randint(1, 12)])
        if as_circuit:
            ehsp.write(formula, "f.qcir")
            formula = ehsp.read("f.qcir")
        strategy = ehsp.synthesize(formula) if is_synthesis else ehsp.solve(formula, certificate=True).strategy
        functions = strategy._functions
        if len(functions.outputs) and rng.random() < 0.5:
            functions.outputs[rng.randrange(len(functions.outputs))] ^= 1
        elif is_synthesis and rng.random() < 0.5:
            object.__setattr__(functions, "realizable", rng.randrange(2 * functions.graph.count))
        valid = is_valid(formula, strategy)
        assert is_beaten(formula, strategy) != valid, seed
        seen[is_synthesis, strategy.truth, valid] += 1
    assert len(seen) >= 4 + 3 * as_circuit, seen


@needs_cadical
@pytest.mark.parametrize(
    ("claim", "name", "make"),
    [
        (MODELS[0], "f.qcir", "solve --certificate"),
        (MODELS[1], "f.qcir", "solve --certificate"),
        (MODELS[1], "f.qdimacs", "solve --certificate"),
        (forall(A, exists(B, B > A)), "f.qdimacs", "solve --certificate"),
        (forall(A, exists(B, B == A + 1)), "f.qaig", "synthesize --output"),
        (forall(A, exists(B, (B + B == A) & (B < 2))), "f.qdimacs", "synthesize --output"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_sat_solver_confirms_the_command(claim, name, make):
    ehsp.write(claim, name)
    command, flag = make.split()
    assert run(command, name, flag, "valid.aag").returncode in (10, 20)
    (broken := ehsp.Strategy.load("valid.aag"))._functions.outputs[0] ^= 1
    broken.save("broken.aag")
    for certificate, status in (("valid.aag", 20), ("broken.aag", 10)):
        done = run("check", name, certificate, "--cnf", "out.cnf")
        assert done.returncode == 0 and done.stdout.startswith("not checked yet")
        assert subprocess.run(["cadical", "--strict", "out.cnf"], capture_output=True).returncode == status


def test_a_function_that_reads_ahead_gets_no_file():
    Path("f").write_text("p cnf 2 2\ne 1 0\na 2 0\n1 -2 0\n-1 2 0\n")
    done = run("check", "f", "-", "--cnf", "out", input="aag 2 1 0 2 1\n2\n4\n1\n4 2 1\ni0 2\no0 1\no1 result\n")
    assert (done.returncode, Path("out").exists()) == (1, False) and "variable 1 reads variable 2" in done.stdout
    done = run("check", DATA / "stones.qdimacs", "-", "--cnf", "out", input="s cnf 1 7 16\n")
    assert (done.returncode, Path("out").exists()) == (1, False) and "needs a certificate" in done.stderr


def test_no_solver_runs_and_no_hint_is_read(monkeypatch):
    stored = ROOT / "tests/stored/certificate-1-hinted"
    formula, strategy = ehsp.read(stored.with_suffix(".qdimacs")), ehsp.Strategy.load(stored.with_suffix(".aag"))
    for name in ("ehsp.sat.cadical.Cadical.__init__", "ehsp.logic.aig.Aig.substitute"):
        monkeypatch.setattr(name, None)
    strategy._functions.hints[:] = [None]
    assert not is_beaten(formula, strategy)


@pytest.mark.parametrize("name", ["m.qcir", "cleansed.qcir", "m.qaag", "m.qaig", "m.qdimacs"])
@pytest.mark.parametrize("number", range(len(MODELS)))
def test_a_models_certificate_fits_the_file_that_we_write(number, name):
    strategy = ehsp.solve(claim := MODELS[number], certificate=True).strategy
    ehsp.write(claim, name, cleansed=name.startswith("cleansed"))
    ehsp.check(formula := ehsp.read(name), strategy)
    assert not is_beaten(formula, strategy)
    strategy = ehsp.Strategy(Certificate(strategy._functions))
    for place in range(len(outputs := strategy._functions.outputs)):
        outputs[place] ^= 1
        assert is_valid(formula, strategy) == is_valid(claim, strategy) != is_beaten(formula, strategy)
        outputs[place] ^= 1


def test_a_comment_that_lies_proves_nothing():
    strategy = ehsp.solve(forall(bit("u"), exists(bit("y"), bit("y") == bit("u"))), certificate=True).strategy
    comments = "c variable 1 is u\nc variable 2 is y\nc variables 3 to 3 are gates\n"
    for body in ("a 1 0\ne 2 3 0\n3 1 0\n-3 2 0\n", "e 3 0\na 1 0\ne 2 0\n3 1 0\n-3 -1 0\n"):
        formula = parsed(f"{comments}p cnf 3 2\n{body}")
        assert not is_valid(formula, strategy)
