import gc
import itertools
import random
import subprocess

import pytest
from support import needs

from ehsp.cli.smt_session import Session, Settings
from ehsp.formats.smtlib.syntax import Parser
from ehsp.terms.graph import Term

P, X = "(declare-const p Bool)", "(declare-const x (_ BitVec 4))"
BAD = "(assert (no-such-test p))"
VERDICTS = ("sat", "unsat", "unknown")


def replies(script, session=None):
    session = session or Session(Settings())
    return [reply for reply in map(session.answer, Parser().commands(script, is_last=True)) if reply is not None]


@pytest.mark.parametrize(
    ("script", "verdicts"),
    [
        (f"{BAD} ? (assert false) ?", "unknown unsat"),
        (f"(push){BAD}(push) ? (pop) ? (pop) ?", "unknown unknown sat"),
        (f"{BAD}(push){BAD}(pop) ? (reset-assertions) ?", "unknown sat"),
        (f"{BAD}(reset) ?", "sat"),
        ("(push)(assert (and reset (< 1 2)))(pop) ?", "sat"),
        ("(assert p p) ?", "unknown"),
        ("(declare-const w (_ BitVec 70000)) ? (assert (distinct w w)) ?", "sat unknown"),
        ("(assert-soft p :weight heavy) ? (assert false) ?", "unknown unsat"),
        ("(push)(maximize p) ? (pop) ?", "unknown sat"),
        ("(define-fun-rec f () Bool (not f)) ?", "unknown"),
        ("(get-value (q))(simplify p)(check-sat-assuming (q))(echo p) ? (assert false)(labels) ?", "sat unsat"),
        # Names.
        ("(declare-const q Boool)(declare-const q Bool)(assert q) ?", "sat"),
        (f"(assert p){P} ? (assert (not p)) ?", "sat unsat"),
        (f"(assert p)(push){P}(assert (not p)) ? (pop)(assert (not p)) ?", "unknown unsat"),
        ("(define-fun g () Bool false)(define-fun g () Bool true) ? (assert g) ?", "sat unknown"),
        ("(define-fun g () Bool false)(reset-assertions)(define-fun g () Bool (< 1 2))(assert g) ?", "unknown"),
        ("(declare-fun bvinc ((_ BitVec 4)) (_ BitVec 4))(assert (= (bvinc x) x)) ?", "unknown"),
        (
            "(define-sort S () Bool)(define-sort S () Int)(declare-const a S)(assert (= a a)) ?",
            "unknown",
        ),
        ("(assert (and (! false :named a) q))(assert a) ?", "unknown"),
        ("(assert (! false :named a))(reset-assertions)(assert (! q :named a))(assert a) ?", "unknown"),
        ("(define-fun g () Bool p)(reset-assertions)(declare-const p Bool)(assert (xor g p)) ?", "unsat"),
        ("(define-fun g () Bool p)(reset-assertions)(declare-const p (_ BitVec 1))(assert (and g (= p #b0))) ?", "sat"),
        (
            "(define-const g Bool false)(reset-assertions)(push)(define-const g Bool p)(assert g) ? (pop)(assert g) ?",
            "sat unsat",
        ),
        (
            "(set-option :global-declarations true)(push)(define-fun g () Bool (not p))(pop)(assert (and g p)) ?",
            "unsat",
        ),
        # The stack.
        ("(push)(assert p)(pop 2) ? (assert (not p)) ? (assert p) ?", "sat unknown unsat"),
        ("(assert false)(pop)(pop) ?", "unsat"),
        ("(pop)(push)(assert false) ? (pop) ?", "unsat sat"),
        ("(push)(assert false)(pop one) ?", "unknown"),
        ("(push)(pop 2)(assert false)(pop) ?", "unknown"),
        ("(push)(assert (= x #x1))(pop 2)(maximize x) ?", "unknown"),
        ("(push)(maximize x)(pop 2) ?", "unknown"),
        ("(push)(assert false)(push one) ? (pop) ?", "unsat unknown"),
        ("(push one)(assert false) ? (pop) ?", "unsat unknown"),
        ("(push one)(push)(assert false)(pop) ?", "sat"),
        # Syntax.
        ("(asert p) ? (assert false)(asert p) ?", "unknown unsat"),
        ("(push)(assert false)(popp 1) ? (assert false) ?", "unknown unsat"),
        ("(push)(assert false) pop 1) ? (pop) ? (reset-assertions) ?", "unknown unknown sat"),
        ("(push)(assert false)(assert (not p) (pop 1)) ?", "unknown"),
        # Options.
        ("(set-option :opt.priority fair) ? (maximize x) ? (assert false) ?", "sat unknown unsat"),
        ("(set-option :OPT.PRIORITY fair) ? (minimize x) ? (set-option :opt.priority lex) ?", "sat unknown sat"),
        ("(set-option :rewriter.hi_div0 false)(assert (= (bvudiv x #x0) #x1)) ?", "unknown"),
    ],
)
def test_a_verdict_holds_whatever_a_refused_command_was_to_do(script, verdicts):
    given = replies(P + X + script.replace("?", "(check-sat)"))
    assert [each for each in given if each in VERDICTS] == verdicts.split()


def test_a_damaged_script_gives_the_verdicts_of_the_whole_one_or_unknown():
    given = []
    for seed in range(150):
        rng, depth, whole = random.Random(seed), 0, []
        for _ in range(12):
            literal = rng.choice(["p", "(not p)", "(= x #x1)", "(= x #x2)"])
            command = rng.choice(["(push 1)", "(pop 1)", f"(assert {literal})", f"(assert {literal})", "(check-sat)"])
            if command != "(pop 1)" or depth:
                depth += (command == "(push 1)") - (command == "(pop 1)")
                whole.append(command)
        damaged = list(whole)
        for place in rng.sample(range(len(whole)), 2):
            if (command := whole[place]) != "(check-sat)":
                damaged[place] = rng.choice([command[:-1] + " extra)", "(x" + command[1:], command[1:]])
        ours = [each for each in replies(P + X + " ".join(damaged)) if each in VERDICTS]
        for verdict, truth in zip(ours, replies(P + X + " ".join(whole)), strict=True):
            assert verdict in (truth, "unknown"), damaged
        given += ours
    assert set(given) == set(VERDICTS)


def test_no_model_outlives_a_refused_assertion():
    assert "there is no model" in replies(f"{P}(check-sat){BAD}(get-model)")[-1]


def test_a_wrong_model_is_not_printed(monkeypatch, capsys):
    def always_three(model, _run):
        yield 0
        return [dict.fromkeys(model.free, 3)]

    monkeypatch.setattr("ehsp.cli.smt_questions._any_values", always_three)
    script = (
        X + "(assert (forall ((y Bool)) (or y (not y))))(check-sat-assuming ((= x #x3)))(assert (= x #x2))(check-sat)"
    )
    assert replies(script) == ["sat", "unknown"] and "breaks an assertion" in capsys.readouterr().err


def bits(value, width):
    return f"#b{value % 2**width:0{width}b}"


def truth(value):
    return str(bool(value)).lower()


def z3_operators():
    """Terms over constants, each with its value."""
    for row in itertools.product((0, 1), repeat=3):
        operands = " ".join(map(truth, row))
        yield f"(mkbv {operands})", bits(row[0] + 2 * row[1] + 4 * row[2], 3)
        yield f"(if {operands})", truth(row[1] if row[0] else row[2])
        for bound in range(5):
            yield f"((_ at-most {bound}) {operands})", truth(sum(row) <= bound)
            yield f"((_ at-least {bound}) {operands})", truth(sum(row) >= bound)
        for weights, bound in itertools.product([(1, 1, 1), (3, 5, 2), (4, 0, 1), (-2, 3, -1)], range(-3, 12)):
            total = sum(weight * bit for weight, bit in zip(weights, row, strict=True))
            for name, holds in ("pble", total <= bound), ("pbge", total >= bound), ("pbeq", total == bound):
                yield f"((_ {name} {bound} {' '.join(map(str, weights))}) {operands})", truth(holds)
    for a, b, c in itertools.product(range(4), repeat=3):
        yield f"(bvxnor {bits(a, 2)} {bits(b, 2)} {bits(c, 2)})", bits(~(~(a ^ b) ^ c), 2)
    for a, place in itertools.product(range(8), range(3)):
        yield f"((_ bit2bool {place}) {bits(a, 3)})", truth(a >> place & 1)


def other_operators():
    for width in (1, 3, 5):
        for a in range(2**width):
            word = bits(a, width)
            yield f"(bvinc {word})", bits(a + 1, width)
            yield f"(bvdec {word})", bits(a - 1, width)
            yield f"(bvredxor {word})", bits(a.bit_count(), 1)
            yield f"(bvite {bits(a, 1)} {word} {bits(0, width)})", bits(a * (a % 2), width)
            for b in range(2**width):
                places = b % width
                yield f"(bvrol {word} {bits(b, width)})", bits(a << places | a >> width - places, width)
                yield f"(bvror {word} {bits(b, width)})", bits(a >> places | a << width - places, width)


def test_operators_against_their_meaning():
    terms, values = zip(*z3_operators(), *other_operators(), strict=True)
    assert replies("(check-sat)" + "".join(f"(eval {term})" for term in terms)) == ["sat", *values]


@needs("z3")
def test_z3_agrees_on_that_meaning():
    # Z3 itself gives no one meaning to a negative bound.
    pairs = [(term, value) for term, value in z3_operators() if " -" not in term]
    script = "".join(f"(push)(assert (= {term} {value}))(check-sat)(pop)" for term, value in pairs)
    done = subprocess.run(["z3", "-in"], input=script, capture_output=True, text=True)
    assert done.stdout.split() == ["sat"] * len(pairs)


def test_counting_many_bits():
    names = [f"b{number}" for number in range(60)]
    script, operands = "".join(f"(declare-const {name} Bool)" for name in names), " ".join(names)
    script += f"(assert ((_ at-least 40) {operands}))(assert ((_ pble 80 {'2 ' * 60}) {operands}))"
    assert replies(f"{script}(check-sat)(get-value ({operands}))")[1].count("true") == 40


def test_options_that_change_no_answer_are_accepted():
    harmless = [":auto-config true", ":smt.mbqi.max_iterations 10000000", ":smt.relevancy 2", ":pp.decimal true"]
    standard = {
        **dict.fromkeys((":produce-assertions", ":produce-assignments", ":produce-proofs"), "false"),
        **dict.fromkeys((":produce-unsat-assumptions", ":produce-unsat-cores", ":produce-models"), "false"),
        **dict.fromkeys((":global-declarations", ":interactive-mode"), "false"),
        **dict.fromkeys((":random-seed", ":reproducible-resource-limit", ":verbosity"), "0"),
        ":diagnostic-output-channel": '"stderr"',
        ":regular-output-channel": '"stdout"',
    }
    script = "".join(f"(set-option {option})" for option in [":smtlib2_compliant true", *harmless])
    assert replies(script) == ["success"] * 5
    for option, value in standard.items():
        assert replies(f"(set-option {option} {value})(get-option {option})") == [value]
    for option in (":produce-proofs true", ":opt.priority fair", ":pp.bv_literals false", ":mood fine"):
        assert replies(f"(set-option {option})") == ["unsupported"]


def test_a_model_can_be_read_again():
    names = ["|let|", "|forall|", "|_|", "|!|", "|NUMERAL|", "|check-sat|", "|a b|", "||", f"|{'1' * 5000}|"]
    script = "".join(f"(declare-const {name} Bool)(assert {name})" for name in names)
    lines = replies(f"{script}(check-sat)(get-model)")[1].splitlines()[1:-1]
    assert lines == [f"  (define-fun {name} () Bool true)" for name in names]


def test_a_wide_objective():
    number = "1" + "0" * 4500
    term = f"(_ bv{number} 15000)"
    assert replies(f"(maximize {term})(check-sat)(get-objectives)") == ["sat", f"(objectives\n ({term} {number})\n)"]


def test_rounds_leave_nothing_behind():
    def terms_after(numbers):
        for n in numbers:
            script = (
                f"(push)(define-sort S{n} () (_ BitVec 12))(declare-const y{n} S{n})"
                f"(assert (! (exists ((z Bool)) (and z (= (f y{n}) (_ bv{n} 12)))) :named a{n}))(check-sat)(pop)"
                f"(check-sat-assuming ((= k (_ bv{n} 12))))(get-value ((f (_ bv{n} 12))))"
            )
            assert replies(script, session)[:2] == ["sat", "sat"]
        gc.collect()
        translator = session.script.translator
        names = [len(each.table) + len(each.trail) for each in (translator.functions, translator.sorts)]
        return sum(isinstance(each, Term) for each in gc.get_objects()), names

    session = Session(Settings())
    replies("(declare-const k (_ BitVec 12))(define-fun f ((a (_ BitVec 12))) (_ BitVec 12) (bvadd a k))", session)
    assert terms_after(range(2, 5)) == terms_after(range(5, 35))
