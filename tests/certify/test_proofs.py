"""Certificates over words, refutations and optima, as files and through the commands."""

import io
import pickle
import subprocess
from collections import Counter
from pathlib import Path

import pytest
from fuzzing import dqbf
from fuzzing.draws import Case
from fuzzing.proofs import is_accepted, reloaded, saved
from support import DATA, ROOT, needs, parsed, run, run_script

import ehsp
from ehsp.portfolio.configurations import DQBF_NAMES
from ehsp.terms.graph import Op
from ehsp.terms.rules import RULES

STORED = ROOT / "tests/stored"
X, Y, K = (ehsp.word(name, 32) for name in "xyk")
ODD = ehsp.word("and", 5, signed=True), ehsp.choice("a|b", ["p", "q", "r"]), ehsp.bit("?t1")
OVER_WORDS = ehsp.forall(
    [X, ODD[1]], ehsp.exists([K, ODD[0], ODD[2]], (X + K == 5) & (ODD[0] == -3) & (ODD[2] == (ODD[1] == "r")))
)
# Each box sees one wire, and their XOR is to be the AND.
BOXES = Case(
    [("a", [1, 2]), ("d", [3, 1]), ("d", [4, 2])],
    [[-1, -2, 3, 4], [-1, -2, -3, -4], [1, 3, -4], [1, -3, 4], [2, 3, -4], [2, -3, 4]],
)
CHOICE = "p cnf 4 2\ne 1 2 3 0\na 4 0\n1 2 4 0\n2 3 -4 0\n"
COSTS = [{1: 1, 2: 5, 3: 2}, {1: 4, 2: 1}]
LAWS = [
    ehsp.forall([X, Y], X * (Y + 1) == X * Y + X),
    ehsp.forall([X, Y], X // Y * Y + X % Y == X),
    ehsp.forall([X, Y], (X << Y) * X == (X * X) << Y),
    ehsp.forall([X, Y], ehsp.exists(K, K * X == Y) == ((-X | X) & Y == Y)),
    ehsp.forall([X, Y], ehsp.exists(K, K + X * Y == X * (Y * Y + Y))),
    ehsp.forall([X, Y], (Y == 0) | (X % Y < Y)),
]


def test_stored_samples():
    strategy = ehsp.Strategy.load(STORED / "certificate-words-1.smt2")
    ehsp.check(OVER_WORDS, strategy)
    assert strategy.evaluate({"x": 2, "a|b": "r"}) == {"k": 3, "and": -3, "?t1": True}
    for name in ("refutation-1.aag", "refutation-1-copies.aag", "refutation-1-every.aag"):
        ehsp.check(ehsp.Formula(*BOXES), ehsp.Refutation.load(STORED / name))
    ehsp.check(parsed(CHOICE), ehsp.Strategy.load(STORED / "optimum-1.aag"), cost=COSTS)


@pytest.mark.parametrize("name", ["certificate-words-1.smt2", "refutation-1-copies.aag", "optimum-1.aag"])
def test_one_that_is_cut_short_is_an_error(name):
    content, kind = (STORED / name).read_bytes().rstrip(), ehsp.Refutation if "refutation" in name else ehsp.Strategy
    # Without its comments, an optimum is a whole strategy that claims less.
    first = content.index(b"\nc\n") + 4 if "optimum" in name else 0
    for end in range(first, content.index(b"end of optimum") + 14 if "optimum" in name else len(content)):
        with pytest.raises(ehsp.FormatError):
            kind.load(io.BytesIO(content[:end]))


@pytest.mark.parametrize("law", LAWS)
def test_laws_of_wide_words_are_checked_by_algebra(law):
    strategy = ehsp.solve(law, certificate=True).strategy
    for each in (strategy, reloaded(strategy, "smt2"), pickle.loads(pickle.dumps(strategy))):
        ehsp.check(law, each, ticks=10**8)


def test_words_that_are_too_wide_for_gates():
    x, y, k = (ehsp.word(name, 8192) for name in "xyk")
    strategy = ehsp.solve(claim := ehsp.forall([x, y], ehsp.exists(k, k - x == x * y)), certificate=True).strategy
    ehsp.check(claim, reloaded(strategy, "smt2"))
    assert strategy.evaluate({x: 3, y: 4}) == {"k": 15} and strategy.evaluate({x: 3}) == {}
    assert ehsp.evaluate(strategy.functions["k"], {x: 3, y: 4}) == 15
    with pytest.raises(ehsp.EhspError, match=r"fits only a \.smt2 file"):
        strategy.save("s.aig")


def test_a_wrong_rule_is_caught_by_verify(monkeypatch):
    from ehsp.api.formula import subject_of
    from ehsp.api.strategy import certificate_of
    from ehsp.cli.proving import Proof, prove
    from ehsp.kernels.work import Run

    # A quotient is taken for its dividend.
    monkeypatch.setitem(RULES, Op.DIVIDE, [lambda _rewriter, term: term.operands[0]])
    result = ehsp.solve(claim := ehsp.forall([X, Y], X // Y == X), certificate=True)
    assert result.truth
    with pytest.raises(ehsp.EhspError, match=r"fault in ehsp: the strategy loses against x = \d+, y = \d+"):
        prove(subject_of(claim), certificate_of(result.strategy), Run(), Proof(verify=True))


HEADER = "(set-info :ehsp-certificate 1)(set-info :ehsp-answer sat)\n"


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("(define-fun k ((x B)) B (bvsub #x5 x))(define-fun j () Bool true)", None),
        ("(define-fun k ((x B)) B (bvadd #x5 x))(define-fun j () Bool true)", r"loses against x = \d+, y = \d+"),
        ("(define-fun k ((y B)) B y)(define-fun j () Bool true)", "variable k reads variable y, which is bound after"),
        ("(define-fun k ((x B)) B (bvsub #x5 x))", "variable j has no function"),
        ("(define-fun k () (_ BitVec 2) #b00)(define-fun j () Bool true)", "output k has 2 bits, and not 4"),
        ("(define-fun x () B #x0)", "output x is the loser's variable"),
    ],
)
def test_an_invalid_certificate_names_the_rule(text, complaint):
    x, y, k, j = *(ehsp.word(name, 4) for name in "xyk"), ehsp.bit("j")
    claim = ehsp.forall(x, ehsp.exists(k, ehsp.forall(y, ehsp.exists(j, (x + k == 5) & (j | (y == 3))))))
    strategy = ehsp.Strategy.load(
        io.StringIO(f"{HEADER}{text.replace(' B)', ' (_ BitVec 4))').replace(' B ', ' (_ BitVec 4) ')}(exit)")
    )
    if complaint is None:
        assert is_accepted(claim, strategy)
    else:
        with pytest.raises(ehsp.CertificateError, match=complaint):
            ehsp.check(claim, strategy)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("(declare-const x Bool)(assert x)(check-sat)", "this is no certificate"),
        (HEADER.replace("1", "2") + "(exit)", "version 2"),
        (HEADER + "(assert true)(exit)", "line 2: a certificate declares and defines"),
        (HEADER + "(define-fun k () Bool (exists ((y Bool)) y))(exit)", "has a quantifier"),
    ],
)
def test_what_is_no_certificate(text, cause):
    with pytest.raises(ehsp.FormatError, match=cause):
        ehsp.Strategy.load(io.StringIO(text))


@pytest.mark.parametrize("name", [each for each in DQBF_NAMES if each != "dqbf-restriction"])
def test_every_configuration_refutes(name):
    """Wires that must be equal can be refuted under a linear prefix too."""
    seen, equal = Counter(), Case(BOXES.prefix, [[3, -2, 4], [3, -2, -4], [-3, 2, 4], [-3, 2, -4], [1, 3, 4]])
    for case in (BOXES, equal):
        assert dqbf.fault_in(case, {"only": name, "certificate": True}, seen) is None
    assert seen["answered False"]


def test_functions_that_wait_for_each_other_refute_nothing():
    """Each universal contradicts the box that reads it."""
    true = ehsp.Formula(BOXES.prefix, [[1, -3], [-1, 3], [2, -4], [-2, 4]])
    text = "aag 1 1 0 2 0\n2\n3\n0\ni0 3 at ?.\no0 1\no1 refutation\nc\nrefutation 1\nplay ?.\nend of refutation\n"
    with pytest.raises(ehsp.CertificateError, match="in a circle"):
        ehsp.check(true, ehsp.Refutation.load(io.StringIO(text)))


def test_each_kind_has_its_own_loader():
    with pytest.raises(ehsp.FormatError, match=r"Refutation\.load"):
        ehsp.Strategy.load(STORED / "refutation-1.aag")
    with pytest.raises(ehsp.FormatError, match=r"Strategy\.load"):
        ehsp.Refutation.load(STORED / "optimum-1.aag")
    assert all(play.keys() == {1, 2} for play in ehsp.Refutation.load(STORED / "refutation-1.aag").plays)


@pytest.mark.parametrize("suffix", ["aig", "smt2"])
def test_an_optimum_through_the_commands(suffix):
    Path("f").write_text(CHOICE)
    Path("w").write_text("1 1\n2 5\n3 2\n")
    done = run(
        "optimize", "f", "--weights", "-", "--certificate", proof := f"c.{suffix}", "--verify", input="1 1\n2 5\n3 2\n"
    )
    assert done.returncode == 10 and "the certificate is valid" in done.stderr
    assert (
        run("check", "f", proof, "--weights", "w").stdout
        == "valid: the formula is true, and the optimum is 3, minimising\n"
    )
    assert "that the certificate states" in run("check", "f", proof).stdout
    for flags, complaint in (
        (["--weights", "-"], "a better move may win"),
        (["--weights", "w", "--maximize"], "for the least cost"),
        (["--order", "box"], "lexicographic order"),
    ):
        done = run("check", "f", proof, *flags, input="1 1\n2 2\n3 2\n")
        assert done.returncode == 1 and complaint in done.stdout
    run("solve", "f", "--certificate", proof)
    assert run("check", "f", proof, "--weights", "w").stdout == "invalid: it proves no optimum\n"


def test_a_script_is_held_to_its_own_objectives():
    script = "(declare-const k (_ BitVec 4))(assert (bvugt k #x2))({} k)(check-sat)"
    least = ehsp.minimize(parsed(script.format("minimize")), certificate=True).strategy
    assert is_accepted(parsed(script.format("minimize")), least)
    assert not is_accepted(parsed(script.format("maximize")), least)


@needs("z3", "cadical")
def test_other_solvers_confirm_the_claims():
    ehsp.write(OVER_WORDS, "words.smt2")
    ehsp.write(ehsp.Formula(*BOXES), "boxes.dqdimacs")
    Path("choice.qdimacs").write_text(CHOICE)
    for command, file, proof in (
        ("solve", "words.smt2", "c.smt2"),
        ("solve", DATA / "stones.qdimacs", "c.smt2"),
        ("solve", "boxes.dqdimacs", "c.aig"),
        ("optimize", "choice.qdimacs", "c.aig"),
    ):
        run(command, file, "--certificate", proof)
        for flag, solver in (("--smt2", ["z3", "-in"]), ("--cnf", ["cadical", "-q"])):
            claim = run("check", file, proof, flag, "-").stdout
            answer = subprocess.run(solver, input=claim, capture_output=True, text=True).stdout
            assert answer in ("unsat\n", "s UNSATISFIABLE\n"), (file, flag)
    Path("true.dqdimacs").write_text(Path("boxes.dqdimacs").read_text().replace("-1 -2 3 4 0", "-1 1 0"))
    run("solve", "boxes.dqdimacs", "--certificate", "c.aig")
    claim = run("check", "true.dqdimacs", "c.aig", "--smt2", "-").stdout
    assert subprocess.run(["z3", "-in"], input=claim, capture_output=True, text=True).stdout == "sat\n"


def test_a_synthesis_as_smtlib():
    x, k = ehsp.word("x", 4), ehsp.word("k", 4)
    relation = ehsp.forall(x, ehsp.exists(k, k + k == x))
    strategy = reloaded(ehsp.synthesize(relation), "smt2")
    assert is_accepted(relation, strategy) and strategy.evaluate({x: 3})["realizable"] is False
    assert b"(define-fun realizable () Bool" in saved(strategy, "smt2")
    ehsp.write(relation, "f.smt2")
    assert "the certificate is valid" in run("synthesize", "f.smt2", "--verify").stderr


def test_an_optimum_that_is_not_verified_is_not_printed():
    Path("f").write_text(CHOICE)
    assert "s OPTIMUM FOUND" in run("optimize", "f", "--verify", "--only", "incremental").stdout
    script = """
import sys
from ehsp import cli
from ehsp.api import best
from ehsp.kernels.work import GaveUp

def no_proof(*arguments):
    raise GaveUp("no proof")

best._certified, sys.argv[1:] = no_proof, ["optimize", "f", "--verify"]
cli.main()
"""
    assert run_script(script).endswith("o 1\ns cnf -1 4 2\n")
