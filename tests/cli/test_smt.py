import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import DATA, needs

SMT = Path(sys.executable).with_name("ehsp-smt")
# The factors of a prime.
HARD = f"""(declare-const a (_ BitVec 64))(declare-const b (_ BitVec 64))
(assert (= (bvmul ((_ zero_extend 64) a) ((_ zero_extend 64) b)) (_ bv{2**89 - 1} 128)))
(check-sat)(get-info :reason-unknown)"""


def answers(script, *arguments, program=SMT):
    done = subprocess.run([program, *arguments], input=script, capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def link(name):
    Path(name).symlink_to(SMT)
    return Path(name).absolute()


def test_each_command_is_answered_before_the_next_is_sent():
    dialogue = [
        ("(set-option :print-success true)", "success"),
        ("(set-option :produce-proofs true)", "unsupported"),
        ("(declare-const x (_ BitVec 4))", "success"),
        ("(declare-const |p q| Bool)", "success"),
        ("(get-model)", '(error "line 1: there is no model'),
        ("(assert (= |p q| (= (bvmul x #x3) #x1)))", "success"),
        ("(check-sat-assuming (|p q|))", "sat"),
        ("(get-value (x (bvadd x  #x1) |p q|))", "((x #b1011) ((bvadd x #x1) #b1100) (|p q| true))"),
        ("(push 1)", "success"),
        ("(declare-const y Bool)", "success"),
        ("(assert (forall ((z (_ BitVec 4))) (bvult z x)))", "success"),
        ("(check-sat)", "unsat"),
        ("(pop 1)", "success"),
        ("(push 1)", "success"),
        ("(assert y)", '(error "line 1: y is not declared")'),
        ("(check-sat)", "unknown"),
        ("(assert (< 1 0))", '(error "line 1: integers are not supported'),
        ("(check-sat)", "unknown"),
        ("(pop 1)", "success"),
        ("(check-sat)", "sat"),
        ("(assert false)", "success"),
        ("(reset-assertions)", "success"),
        ("(check-sat)", "sat"),
        ("(get-info :name)", '(:name "ehsp")'),
        ("(get-info :mood)", "unsupported"),
        ('(echo "a ""b""")', '"a ""b"""'),
        ("(reset)", "success"),
        ("(declare-const x Int)", '(error "line 1: integers are not supported'),
        ("(exit)", "success"),
    ]
    with subprocess.Popen([SMT], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        for command, reply in dialogue:
            print(command, end="", file=process.stdin, flush=True)
            assert process.stdout.readline().startswith(reply), command
        assert process.wait(100) == 0


def test_a_script_goes_on_after_a_fault():
    script = "; old line ends\r(declare-const b Bool) ) (nonsense)\n(assert b)(check-sat)"
    script += "(reset-assertions)(assert b)(check-sat)(get-model)(assert"
    first, second, *middle, last = answers(script).splitlines()
    assert all(each.startswith('(error "line ') for each in (first, second, last))
    assert middle == ["unknown", "sat", "(", "  (define-fun b () Bool true)", ")"]


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("z3", "-smt2 -in -T:100 -v:1 model=true"),
        ("yices-smt2", "--incremental -t 100 -v 0 --smt2-model-format"),
        (
            "cvc5",
            "--lang smt2.6 --incremental --tlimit=100000 --bv-sat-solver cadical --decision internal -q --cegqi-bv",
        ),
    ],
)
def test_the_flags_of_others(name, flags):
    program, file = link(name), DATA / "times.smt2"
    expected = "sat\n((k #b00001010))\n"
    assert answers(file.read_text(), *flags.split(), program=program) == expected
    assert answers("", *flags.split(), file, program=program) == expected


def test_a_priority_behind_a_link():
    script = "(declare-const x (_ BitVec 4))(check-sat)(minimize x)(maximize x)(check-sat)"
    assert answers(script, "-in", "opt.priority=fair", program=link("z3")) == "sat\nunknown\n"


def test_a_limit_and_bad_usage():
    assert answers(HARD, "--timeout", "0.3") == "unknown\n(:reason-unknown timeout)\n"
    assert answers(HARD, "--ticks", "1e6").startswith("unknown\n")
    assert subprocess.run([SMT, "--nonsense"], capture_output=True).returncode == 2
    assert b"No such file" in subprocess.run([SMT, "missing.smt2"], capture_output=True).stderr


@needs("yosys", "yosys-smtbmc")
@pytest.mark.parametrize(("solver", "program"), [("yices", "yices-smt2"), ("z3", "z3")])
def test_yosys_finds_a_key_with_qbfsat(solver, program):
    Path("lock.v").write_text(
        (DATA / "lock.v")
        .read_text()
        .replace(", input [15:0] key", "", 1)
        .replace("  wire [15:0] k =", "  wire [15:0] key = $anyconst;\n  wire [15:0] k =", 1)
    )
    script = f"read_verilog -formal lock.v; prep -top lock; qbfsat -assume-outputs -solver {solver} -write-solution out"
    environment = os.environ | {"PATH": f"{link(program).parent}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run(["yosys", "-q", "-p", script], check=True, env=environment, capture_output=True)
    bits = [
        line.split()[-1]
        for line in sorted(Path("out").read_text().splitlines(), key=lambda line: -int(line.split()[1]))
    ]
    assert int("".join(bits), 2) == 0xC0DE


def test_pysmt_drives_it():
    from pysmt.logics import BV
    from pysmt.shortcuts import BV as constant
    from pysmt.shortcuts import BVULE, BVMul, Equals, ForAll, Solver, Symbol, get_env
    from pysmt.typing import BV8

    get_env().factory.add_generic_solver("ehsp", [str(SMT)], [BV])
    x, k, top = (Symbol(name, BV8) for name in ("x", "k", "top"))
    with Solver("ehsp", logic=BV) as solver:
        solver.add_assertion(ForAll([x], Equals(BVMul(x, k), x + x + x)))
        solver.push()
        solver.add_assertion(Equals(k, constant(4, 8)))
        assert not solver.solve()
        solver.pop()
        solver.add_assertion(ForAll([x], BVULE(x, top)))
        assert solver.solve() and solver.get_value(k).constant_value() == 3
