"""Certificates in other tools' layouts."""

import io
from pathlib import Path

import pytest
from support import DATA, cases, parsed, run

import ehsp

BOTH = "p cnf 3 3\na 1 2 0\ne 3 0\n-3 1 0\n-3 2 0\n3 -1 -2 0\n"


def loaded(text):
    return ehsp.Strategy.load(io.BytesIO(text.encode()))


@pytest.mark.parametrize(
    ("certificate", "verdict"),
    [
        ("aag 3 2 0 1 1\n2\n4\n6\n6 2 4\n", "valid: the formula is true"),
        ("aag 9 2 0 1 2\n4\n2\n6\n6 18 1\n18 2 4\n", "valid: the formula is true"),
        ("aag 3 2 0 1 1\n2\n4\n6\n6 2 5\n", "invalid: the strategy loses against 1"),
        ("aag 3 2 0 1 1\n2\n4\n6\n6 2 4\ni0 1\ni1 2\no0 3\n", "valid: the formula is true"),
        ("aag 2 0 0 2 2\n2\n4\n2 1 1\n4 0 0\n", "invalid: the strategy loses against -3"),
        ("aag 3 1 0 2 2\n2\n6\n4\n6 2 2\n4 1 1\n", "invalid: output 2 is the loser's variable"),
        ("aag 0 0 0 0 0\n", "invalid: the strategy loses against 1 2"),
    ],
)
def test_the_outputs_say_who_wins(certificate, verdict):
    Path("f").write_text(BOTH)
    assert run("check", "f", "-", input=certificate).stdout.startswith(verdict)


def test_the_layout_of_qaigers_specification():
    formula = parsed("aag 5 2 0 1 3\n2\n4\n11\n6 2 5\n8 3 4\n10 7 9\ni0 1 x\ni1 2 y\n")
    strategy = loaded("aag 1 1 0 1 0\n2\n3\ni0 1 x\no0 2 y\n")
    assert strategy.truth is None and strategy.evaluate({"x": True}) == {"y": False}
    ehsp.check(formula, strategy)
    with pytest.raises(ehsp.CertificateError, match="loses"):
        ehsp.check(formula, loaded("aag 1 1 0 1 0\n2\n2\ni0 1 x\no0 2 y\n"))


def test_an_output_that_is_no_variable_needs_a_name():
    with pytest.raises(ehsp.FormatError, match="line 3: output 0 has no name"):
        loaded("aag 1 1 0 1 0\n2\n3\n")


def test_what_is_written_as_qbfcert_does_checks():
    for case in cases(60):
        formula = ehsp.Formula(*case)
        result = ehsp.solve(formula, certificate=True)
        result.strategy.save("c.aag", layout="qbfcert")
        header, *lines = Path("c.aag").read_text().splitlines()
        inputs, _, outputs, gates = map(int, header.split()[2:])
        assert [int(line) // 2 for line in lines[: inputs + outputs]] == [
            *result.strategy.inputs,
            *result.strategy.outputs,
        ]
        assert len(lines) == inputs + outputs + gates
        ehsp.check(formula, ehsp.Strategy.load("c.aag"))


def test_the_commands_write_it_for_a_circuit_with_names_and_extend_it():
    assert run("solve", DATA / "carry.qcir", "--certificate", "c.aag", "--layout", "qbfcert").returncode == 10
    assert "i0" not in Path("c.aag").read_text() and run("check", DATA / "carry.qcir", "c.aag").returncode == 0
    run("preprocess", DATA / "stones.qdimacs", "--preset", "ehspqbf", "--emit", "small", "--map", "map")
    run("solve", "small", "--certificate", "small.aag", "--layout", "qbfcert")
    assert run("extend", "map", "small.aag", "--certificate", "c.aag", "--layout", "qbfcert").returncode == 10
    assert run("check", DATA / "stones.qdimacs", "c.aag").returncode == 0
    for flags in (["--certificate", "c.aig"], []):
        assert run("solve", DATA / "carry.qcir", "--layout", "qbfcert", *flags).returncode == 2
