import random
from collections import Counter

import pytest
from fuzzing.draws import draw_options
from fuzzing.formulas import by_definition, fault_in
from support import cases

import ehsp
from ehsp.base import tunables
from ehsp.lab.generators import parity
from ehsp.portfolio import configurations, schedule


@pytest.mark.long
def test_random_mixes():
    seen = Counter()
    for seed, case in enumerate(cases(500, size=16)):
        options = draw_options(random.Random(seed)) | {"as_circuit": True}
        assert fault_in(case, options, by_definition, seen) is None, seed
    assert seen["units"] and seen["pure_literals"] and seen["refinements"] and seen["decisions"], seen


@pytest.mark.parametrize("certificate", [False, True])
@pytest.mark.long
def test_the_clauses_of_a_circuit_and_of_its_negation(certificate, monkeypatch):
    monkeypatch.setattr(schedule, "race_engines", without_circuits(schedule.race_engines))
    monkeypatch.setattr("ehsp.circuit.clauses.is_mostly_constraints", lambda _circuit: False)
    # On one block, only circuits race.
    monkeypatch.setattr(configurations, "column_for", lambda _block_count: 1)
    seen = Counter()
    for seed, case in enumerate(cases(200, size=14)):
        options = {"as_circuit": True, "certificate": certificate, "units": False, "pure": False, "sat": seed % 2 == 0}
        assert fault_in(case, options, by_definition, seen) is None, seed
    assert seen["negations"] > 10 and seen["eliminated_variables"] > 30, seen


def without_circuits(race_engines):
    def race(forms, run, own):
        return race_engines(
            forms, run, [configuration for configuration in own if configuration.simplification != configurations.LIGHT]
        )

    return race


def test_a_circuit_of_constraints_has_its_gates_recovered(monkeypatch):
    monkeypatch.setattr(tunables, "CIRCUIT_OPENINGS", 0)
    seen = Counter()
    for seed, case in enumerate(cases(100, size=14)):
        assert fault_in(case, {"as_circuit": True, "certificate": seed % 2 == 0}, by_definition, seen) is None, seed
    chain = parity(40)
    clauses = [ehsp.any_of(ehsp.bit(str(abs(v))) ^ (v < 0) for v in clause) for clause in chain.clauses]
    claim = ehsp.all_of(clauses)
    for kind, block in reversed(chain.prefix):
        claim = (ehsp.exists if kind == "e" else ehsp.forall)([ehsp.bit(str(v)) for v in block], claim)
    assert (result := ehsp.solve(claim)).truth is False and result.stats["gates"] > 30


def test_separate_subgames_add_their_costs():
    def refinements(miniscoping):
        games, key = [], ehsp.word("key", 2)
        for index in range(4):
            x, y = ehsp.word(f"x{index}", 2), ehsp.word(f"y{index}", 2)
            games.append(ehsp.forall(x, ehsp.exists(y, x + y == key)))
        claim = ehsp.exists(key, ehsp.all_of(games))
        result = ehsp.solve(claim, only="light-expansion", certificate=True, miniscoping=miniscoping)
        ehsp.check(claim, result.strategy)
        return result.stats["refinements"]

    assert refinements(True) <= 20 and refinements(False) >= 4**4
