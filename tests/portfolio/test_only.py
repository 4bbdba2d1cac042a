"""`only` takes every row of the table, wherever its race is nested."""

import pytest
from support import DATA, NO_RULES

import ehsp
from ehsp.api.asking import new_run
from ehsp.api.formula import instance_of
from ehsp.kernels.work import GaveUp, Run
from ehsp.lab.generators import parity
from ehsp.logic.aig import TRUE
from ehsp.portfolio import configurations
from ehsp.portfolio.configurations import COUNTING, RELATION, SOLVER, SYNTHESIS, VALIDITY, WORDS
from ehsp.portfolio.team import assembled
from ehsp.queries.synthesis import synthesize

# The output 3 must differ from the input 1. With the last clause, no output serves one of the inputs' values.
CLAUSES = [[1, 3], [-1, -3], [2, 3, 4], [-2, -4, 1], [1, 2, -3]]


def names_in(*scopes):
    return [row.name for row in configurations.CONFIGURATIONS if row.scope in scopes]


def ran(records, *scopes):
    return {record.name for record in records} & set(names_in(*scopes))


def synthesized(clauses, only, team=None):
    run = new_run(True, only=only, **NO_RULES)
    matrix = instance_of(ehsp.Formula([("a", [1, 2]), ("e", [3, 4])], clauses)).matrix
    _, met = run.finish(synthesize(matrix, run, team))
    return met == TRUE, run.records()


@pytest.mark.parametrize("name", names_in(WORDS))
def test_on_words(name):
    x, y = ehsp.word("x", 4), ehsp.word("y", 4)
    claim = ehsp.forall(x, ehsp.exists(y, (x | y) - (x & y) == 5))
    if name in ("word-search", "lazy-products"):
        assert ehsp.solve(claim, only=name).truth is None
        claim = ehsp.exists([x, y], (x * y == 6) & (x < y) & (x > 1))
    result = ehsp.solve(claim, only=name, certificate=True)
    assert result.truth is True and ran(result.portfolio, WORDS) == {name}
    ehsp.check(claim, result.strategy)
    assert ehsp.solve(~claim, only=name).truth is False


@pytest.mark.parametrize("scope", [SYNTHESIS, RELATION, VALIDITY])
def test_in_a_synthesis(scope):
    for name in names_in(scope):
        is_met, records = synthesized(CLAUSES[:-1], name)
        assert is_met and ran(records, scope) == {name}
        if name != "certifying":
            assert not synthesized(CLAUSES, name)[0]


@pytest.mark.parametrize("name", ["certifying", "full-qcdcl"])
def test_a_certificate_serves_only_a_relation_that_is_met_everywhere(name):
    is_met, records = synthesized(CLAUSES[:-1], name)
    assert is_met and ran(records, SYNTHESIS) == {"certifying"}
    with pytest.raises(GaveUp, match=name):
        synthesized(CLAUSES, name)


@pytest.mark.parametrize("name", ["certifying", "deciding"])
def test_a_synthesis_decides_on_its_workers(name, monkeypatch):
    monkeypatch.setattr("ehsp.base.tunables.OPENING_TICKS", 0)
    monkeypatch.setattr("ehsp.portfolio.schedule.on_one_core", lambda *_: pytest.fail("it decided on one core"))
    with assembled(Run(), 2, None) as team:
        is_met, records = synthesized(CLAUSES[:-1], name, team)
    assert is_met and {record.name: record.outcome for record in records}[name] == "answered"


@pytest.mark.parametrize("name", names_in(SOLVER))
def test_in_a_solver(name):
    x, y = ehsp.word("x", 4), ehsp.word("y", 4)
    solver = ehsp.Solver(only=name)
    solver.add(ehsp.forall(x, x & ehsp.word("k", 4) == x), ehsp.forall(y, y & ehsp.word("k", 4) == 0))
    result = solver.solve()
    assert result.truth is False and ran(result.portfolio, SOLVER) == {name}
    assert ehsp.Solver(only=name).solve().truth is True


@pytest.mark.parametrize("name", [*names_in(COUNTING, SOLVER), "full-qcdcl"])
def test_in_counting(name):
    assert ehsp.count(ehsp.Formula([("e", [1, 2, 3, 4])], CLAUSES), only=name) == 4


@pytest.mark.parametrize("name", ["instantiation", "dqbf-learning", "covering", "afresh", "cube-counting"])
def test_a_row_that_does_not_apply_is_named(name):
    result = ehsp.solve(parity(3), only=name)
    assert result.truth is None and f"{name} does not apply" in result.reason


def test_that_holds_for_every_kind_of_formula_and_in_a_query():
    x = ehsp.word("x", 4)
    assert "dqbf-learning does not apply" in ehsp.solve(ehsp.forall(x, x == x + 0), only="dqbf-learning").reason
    assert "blasted does not apply" in ehsp.solve(ehsp.read(DATA / "boxes.dqdimacs"), only="blasted").reason
    assert "covering does not apply" in ehsp.Solver(parity(3), only="covering").solve().reason
