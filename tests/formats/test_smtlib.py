import io
import json
import subprocess
from pathlib import Path

import pytest
from fuzzing.truth import brute_force
from support import DATA, cases, needs, parsed, run

import ehsp
from ehsp.api.formula import formula_of
from ehsp.formats.formulas import read_subject
from ehsp.formats.smtlib.syntax import Parser, text_of

X = "(declare-const x (_ BitVec 8))\n"


@pytest.mark.parametrize(
    ("script", "assignment"),
    [
        ("(declare-fun undef!0 () Bool)(assert (and (or undef!0)))", {"undef!0": True}),
        (
            '; a note\n(set-info :source |two\nlines|)(set-option :x.y "a "" (")' + X + "(assert (= |x| #xA3))",
            {"x": 0xA3},
        ),
        (
            "(define-sort B (T) T)(define-sort W () (_ BitVec 2))(declare-const |a b| (B W))(assert (= |a b| #b10))",
            {"a b": 2},
        ),
        (X + "(assert (let ((x #x01) (y x)) (let ((x (bvadd x x))) (= y x))))", {"x": 2}),
        (
            X + "(define-fun f ((a (_ BitVec 8)) (b (_ BitVec 8))) (_ BitVec 8) (bvsub a b))"
            "(define-fun g ((a (_ BitVec 8)) (b (_ BitVec 8))) (_ BitVec 8) (f b a))"
            "(assert (= (g #x01 x) (f #x09 #x02)))",
            {"x": 8},
        ),
        (X + "(assert (! (bvult x #x01) :named small :weight 2))(assert small)", {"x": 0}),
        (X + "(assert (forall ((y (_ BitVec 8)) (y (_ BitVec 8))) (! (bvuge x y) :pattern ((f y)))))", {"x": 255}),
        (X + "(push)(assert false)(pop 1)(assert (= x (_ bv261 8)))(check-sat)(assert false)(check-sat)", {"x": 5}),
        (X + "(check-sat-assuming ((= x ((_ rotate_left 9) ((_ repeat 2) #b1001)))))", {"x": 0x33}),
        (X + "(assert (= (bvcomp x #x07) (bvredand #b11) (bvredor #b01)))(assert (=> false true false))", {"x": 7}),
        (X + "(declare-const |x[0]| Bool)(assert (and |x[0]| (= x #x00)))", {"x": 0, "x[0]_": True}),
        (X + "(assert (= x #x01))(assert (exists ((x Bool)) (not x)))", {"x": 1, "x_2": False}),
        ("(assert (distinct #b0 #b1 (bvnot #b0)))", None),
        ("(set-logic QF_BV)(check-sat)", {}),
        (X + "(assert (and (! (bvult x #x02) :named a) a (! (bvult x #x02) :named a) (bvugt x #x00)))", {"x": 1}),
        (X + "(assert (forall ((y (_ BitVec 8))) (! (bvuge x y) :named open)))", {"x": 255}),
        (X + "(assert (forall ((y Bool)) (or true y (! (= x #x04) :named closed))))(assert closed)", {"x": 4}),
        (
            X + "(define-fun bvinc ((a (_ BitVec 8))) (_ BitVec 8) a)(assert (= ((as bvinc (_ BitVec 8)) x) #x04))",
            {"x": 4},
        ),
        (X + "(assert (= x #x09))(eval x)(check-sat-using (then simplify smt) :print_statistics false)", {"x": 9}),
        (X + "(reset-assertions)(declare-const x Bool)(assert x)", {"x": True}),
        (
            "(define-sort S0 (A B) B)"
            + "".join(f"(define-sort S{n + 1} (A B) (S{n} (S{n} A A) (S{n} A B)))" for n in range(200))
            + "(declare-const y (S200 Bool (_ BitVec 2)))(assert (= y #b10))",
            {"y": 2},
        ),
    ],
)
def test_scripts(script, assignment):
    result = ehsp.solve(formula := parsed(script + "(check-sat)"), certificate=True)
    assert result.assignment == assignment and ehsp.check(formula, result.strategy) is None


@pytest.mark.parametrize(
    ("script", "line", "cause"),
    [
        (X + "(declare-const a (Array Bool Bool))", 2, "arrays are not supported"),
        (X + "(declare-fun f (Bool) Bool)", 2, "functions with arguments are not supported"),
        (X + "(declare-const n\n Int)", 3, "integers are not supported"),
        (X + "(assert (= (bv2nat x) 1))", 2, "integers are not supported"),
        (X + "(declare-const f (_ FloatingPoint 8 24))", 2, "floats are not supported"),
        (X + "(assert (and (= x\n x)\n y))", 4, "y is not declared"),
        (X + "(assert\n (= x #b1))", 3, r"= takes arguments of one sort, not \(\(_ BitVec 8\) \(_ BitVec 1\)\)"),
        (X + "(assert x)", 2, "expected Bool"),
        (X + "(assert (= x ((_ extract 8 1) x)))", 2, "does not fit"),
        (X + "(assert (not true false))", 2, "not takes 1 arguments"),
        (X + X, 2, "declared twice"),
        (X + "(pop 1)", 2, "cannot pop"),
        (X + "(asert true)", 2, "no command"),
        (X + "(assert (= x\n x)\n", 2, "never closed"),
        (X + "(assert |x)\n(check-sat)", 2, "never closed"),
        (X + "(assert true))", 2, "expected a command"),
        ("(declare-const x (_ BitVec 65537))", 1, "1 to 65536 bits"),
        (X + "(assert (= x ((_ repeat 99999999999) x)))", 2, "1 to 65536 bits"),
        (X + "(assert (= x ((_ zero_extend 999999999999) x)))", 2, "1 to 65536 bits"),
        (X + "(assert (= x ((_ sign_extend 999999999999) x)))", 2, "1 to 65536 bits"),
        (X + "(assert ((_ bit2bool 8) x))", 2, "does not fit"),
        (X + "(assert ((_ pble 1 1) true false))", 2, "pble takes 3 indices"),
        (X + "(assert (= x (bvite true x x)))", 2, "bvite takes a word of one bit"),
        (X + "(assert (= x (as x Bool)))", 2, "expected Bool"),
        (X + "(assert (forall ((y Bool)) (! y :named n)))\n(assert n)", 3, "bound variable"),
        (X + "(define-fun f ((y Bool)) Bool (! y :named n))\n(assert n)", 3, "bound variable"),
        (X + "(set-option :opt.priority fair)(minimize x)(maximize x)\n(check-sat)", 3, "lex, box or pareto"),
    ],
)
def test_an_error_names_the_line_and_the_cause(script, line, cause):
    with pytest.raises(ehsp.FormatError, match=cause) as caught:
        parsed(script)
    assert caught.value.line == line


@pytest.mark.long
def test_functions_that_double_are_refused():
    word = "(_ BitVec 8)"
    doubling = (f"(define-fun f{n + 1} ((a {word})) {word} (f{n} (f{n} a)))" for n in range(60))
    with pytest.raises(ehsp.FormatError, match="expanding the functions"):
        parsed(f"(define-fun f0 ((a {word})) {word} (bvmul a a))" + "".join(doubling))


def test_depth_costs_no_recursion():
    lets = "(let ((x (bvxor (bvadd x #x01) (bvlshr x #x01))))" * 5000
    formula = parsed(f"{X}(assert (= x #x00))(assert {lets}(bvule x #xff){')' * 5000})(check-sat)")
    ehsp.write(formula, "deep.smt2")
    assert ehsp.solve(ehsp.read("deep.smt2")).assignment == {"x": 0}


def test_a_pipe_may_cut_anywhere():
    text = '(echo "a""b (") ; (no)\n(assert (= |p\nq| long-name))(exit)'
    whole = list(map(text_of, Parser().commands(text, is_last=True)))
    for cut in range(len(text)):
        parser = Parser()
        assert [text_of(each) for part in (text[:cut], text[cut:]) for each in parser.commands(part, False)] == whole


@pytest.mark.parametrize(
    ("script", "truth"),
    [
        (X + "(assert (= x #x01))\n(push 1)\n(assert (= x #x02))\n(pop 1)\n(maximize x)\n(check-sat)", True),
        (X + "(assert (bvult x #x01))\n(assert (! (= x #x02) :named |a b|))\n(push)\n(check-sat)", False),
        (X + "(push 1)\n(assert false)\n(check-sat-assuming (true))", False),
    ],
)
def test_a_cut_script_gives_the_whole_answer_or_none(script, truth):
    for cut in range(2, len(script)):
        subject = read_subject(io.StringIO(script[:cut]), may_be_short=True)
        found = ehsp.solve(formula_of(subject)).truth
        if found:
            with pytest.raises(ehsp.FormatError, match=r"check-sat.*--lenient"):
                subject.signature.refuse_if_cut(found)
        assert found or not truth
        assert found is not ("|a b|))" in script[:cut])
        with pytest.raises(ehsp.FormatError, match=r"check-sat.*--lenient"):
            parsed(script[:cut])
    assert ehsp.solve(parsed(script)).truth is truth


def test_lenient_reads_a_cut_script_as_it_stands():
    subject = read_subject(io.StringIO(X + "(push)(assert false)(po"), lenient=True)
    assert ehsp.solve(formula_of(subject)).truth is False and "check-sat" in subject.signature.warnings[0]
    with pytest.raises(ehsp.FormatError, match="never closed"):
        parsed(X + "(assert (not true)(check-sat)", lenient=True)


def test_objectives_are_written_or_refused():
    script = X + "(declare-const |?t3| (_ BitVec 1))(assert (bvult (bvadd x x) #x0a))(assert (bvult x #x80))"
    objectives = "(maximize (bvadd x x))(minimize (bvcomp |?t3| #b0))(maximize #b10)(check-sat)"
    ehsp.write(formula := parsed(script + objectives), "f.smt2")
    assert ehsp.minimize(ehsp.read("f.smt2")).assignment == {"x": 4, "?t3": 1}
    for name in ("f.qdimacs", "f.qcir", "f.aig"):
        with pytest.raises(ValueError, match="cannot hold an objective"):
            ehsp.write(formula, name)
        assert not Path(name).exists()


def test_clauses_are_written_and_read_again():
    for case in cases(40):
        ehsp.write(formula := ehsp.Formula(*case), "f.smt2")
        assert ehsp.solve(ehsp.read("f.smt2")).truth == brute_force(*case) == ehsp.solve(formula).truth


def odd_model():
    x, k, a = ehsp.word("and", 5), ehsp.word("the k|", 5, signed=True), ehsp.bit("push")
    return ehsp.exists([k, a], ehsp.forall(x, (x * k.unsigned == x + x + x) & a & (ehsp.concat(a, x[0], a) > 4)))


@needs("z3")
def test_z3_reads_what_is_written():
    ehsp.write(odd_model(), "f.smt2")
    assert subprocess.run(["z3", "f.smt2"], capture_output=True).stdout == b"sat\n"
    assert ehsp.solve(ehsp.read("f.smt2")).assignment == {"the k_": 3, "push": True}


def test_every_command_takes_it():
    file = DATA / "times.smt2"
    assert json.loads(run("solve", file, "--json").stdout)["assignment"] == {"k": 10}
    assert run("solve", file, "--certificate", "c.aig").returncode == 10 and run("check", file, "c.aig").returncode == 0
    assert run("check", file, "-", input=run("solve", file).stdout).returncode == 0
    assert run("solve", file, "--all").stdout.count("V ") == 1 and run("inspect", file).returncode == 0
    for name in ("f.qdimacs", "f.qcir", "f.smt2"):
        assert run("convert", file, name).returncode == 0 and run("check", name, "c.aig").returncode == 0
    run("preprocess", file, "--emit", "small.smt2", "--map", "map")
    assert "V k[1] 0" in run("extend", "map", "-", input=run("solve", "small.smt2").stdout).stdout
    halving = "(assert (forall ((x (_ BitVec 4))) (exists ((y (_ BitVec 4))) (= (bvadd y y) x))))(check-sat)"
    Path("r.smt2").write_text(halving)
    assert (
        run("synthesize", "r.smt2", "-o", "r.aag").returncode == 20 and run("check", "r.smt2", "r.aag").returncode == 0
    )
