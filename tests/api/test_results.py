import json

import pytest
from support import DATA, NO_RULES, run

import ehsp
from ehsp.lab.generators import chen_interian

TOO_WIDE = NO_RULES | {"engine": "enumeration", "block_elimination": False, "sweeping": False}


def test_the_truth_of_a_result_itself_comes_with_a_warning():
    with pytest.warns(UserWarning, match=r"\.truth") as caught:
        assert ehsp.solve(ehsp.Formula([], [[1], [-1]]))
    assert caught[0].filename == __file__


def test_an_engine_that_gives_up_answers_unknown_and_says_why():
    formula = chen_interian(blocks=2, width=4500, clauses=20_000)
    result = ehsp.solve(formula, **TOO_WIDE)
    assert result.truth is None and "too many for enumeration" in result.reason
    ehsp.write(formula, "f.qdimacs")
    flags = [f"--no-{name.replace('_', '-')}" for name, value in TOO_WIDE.items() if not value]
    done = run("solve", "f.qdimacs", "--engine", "enumeration", "--json", *flags)
    assert done.returncode == 0 and done.stderr == f"ehsp: {result.reason}\n"
    assert json.loads(done.stdout)["reason"] == result.reason


def test_other_reasons(monkeypatch):
    formula = ehsp.read(DATA / "stones.qdimacs")
    assert ehsp.solve(formula).reason is None
    assert ehsp.solve(formula, timeout=0).reason == ehsp.Solver(formula).solve(timeout=0).reason == "out of time"

    def fail(*_arguments):
        raise MemoryError

    monkeypatch.setattr("ehsp.preprocess.workspace.Store", fail)
    assert ehsp.solve(formula).reason == "out of memory"
