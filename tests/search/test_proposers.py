"""Local search and decimation, alone and under a prefix."""

from collections import Counter

import numpy as np
import pytest
from fuzzing.formulas import by_definition, fault_in
from support import NO_RULES, cases, many_blocks

import ehsp
from ehsp.base import tunables
from ehsp.search.cegar import helpers
from ehsp.search.cegar.block import TOO_HARD, Block


def random_clauses(variables, ratio, seed):
    random = np.random.default_rng(seed)
    shape = int(variables * ratio), 3
    return (random.integers(1, variables + 1, shape) * random.choice((1, -1), shape)).tolist()


def satisfies(witness, clauses):
    true = set(witness)
    return all(true.intersection(clause) for clause in clauses)


@pytest.fixture
def every_call_is_hard(monkeypatch):
    monkeypatch.setattr(tunables, "TURN_TICKS", 20_000)
    monkeypatch.setattr(Block, "move_quickly", lambda _: TOO_HARD)


@pytest.mark.usefixtures("every_call_is_hard")
@pytest.mark.parametrize("name", ["local-search", "survey-decimation"])
def test_against_the_definition_of_truth(name):
    seen = Counter()
    for seed, case in enumerate([*many_blocks(10), *cases(25, size=14)]):
        options = NO_RULES | {"only": name, "certificate": seed % 2 == 0, "gates": seed % 3 == 0}
        assert fault_in(case, options, by_definition, seen) is None, seed
    assert min(seen["answered True"], seen["answered False"], seen["proposed_moves"]) > 8, seen


@pytest.mark.usefixtures("every_call_is_hard")
def test_a_wrong_proposal_is_no_verdict(monkeypatch):
    def all_true(_name, cofactor, *_):
        yield 0
        return np.ones(cofactor.inputs, bool)

    monkeypatch.setattr(helpers, "proposed_move", all_true)
    for case in cases(40):
        assert fault_in(case, NO_RULES | {"only": "local-search"}, by_definition) is None, case


def test_surveys_decimate_a_large_block_unless_they_are_off():
    clauses = random_clauses(6000, 4.15, seed=1)
    result = ehsp.solve(ehsp.Formula(clauses=clauses), only="survey-decimation", ticks=10**9)
    assert satisfies(result.witness, clauses) and result.stats["decimated_variables"] > 1000
    without = ehsp.solve(ehsp.Formula(clauses=clauses), surveys=False, ticks=5 * 10**7)
    assert without.stats["flips"] and not any(
        without.stats.get(name) for name in ("decimated_variables", "surveys_converged")
    )


def test_the_default_finds_a_move_in_a_large_block_before_a_game():
    clauses, u, y = random_clauses(2000, 4.0, seed=2), 2001, 2002
    game = [[1, u, y], [2, -u, -y], [3, u, -y], [4, -u, y]]
    formula = ehsp.Formula([("e", range(1, u)), ("a", [u]), ("e", [y])], clauses + game)
    result = ehsp.solve(formula, ticks=10**9)
    assert satisfies(result.witness, [*clauses, [1, 3], [2, 4]]) and result.stats["proposed_moves"]


def test_one_block_goes_to_one_call():
    result = ehsp.solve(ehsp.Formula(clauses=random_clauses(400, 4.6, seed=3)), ticks=10**8, local_search=False)
    ticks = {record.name: record.ticks for record in result.portfolio}
    assert ticks["light-expansion"] > 0.85 * sum(ticks.values())
