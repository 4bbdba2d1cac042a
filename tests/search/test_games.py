import itertools
import random
from collections import Counter

import pytest
from fuzzing.draws import draw_game
from fuzzing.formulas import by_command, by_definition, fault_in
from support import NO_RULES, needs_depqbf, quick_and_long

import ehsp
from ehsp.api.formula import instance_of
from ehsp.circuit.extraction import extract_circuit
from ehsp.kernels.work import Run
from ehsp.lab.generators import model_a
from ehsp.search.games import engine
from ehsp.search.games.layout import laid_out
from ehsp.search.games.turns import Turns

ALONE = NO_RULES | {"engine": "enumeration", "gates": True, "block_elimination": False}


def circuit_of(formula, run, gates=True):
    return run.finish(extract_circuit(instance_of(formula).cnf, run, gates))


@pytest.mark.parametrize("seeds", quick_and_long(80, 800))
def test_games_agree_with_the_definition(seeds):
    seen = Counter()
    for seed in seeds:
        case = draw_game(random.Random(seed), 12 + seed % 7)
        options = ALONE | {"certificate": seed % 2 == 0, "movement": seed % 5 > 0, "seed": seed % 3}
        assert fault_in(case, options, by_definition, seen) is None, seed
    assert min(seen["answered True"], seen["answered False"], seen["one_hot_inputs"]) > len(seeds) / 6, seen


@needs_depqbf
@pytest.mark.long
def test_longer_games_agree_with_a_peer():
    seen = Counter()
    for seed in range(150):
        case = draw_game(random.Random(seed), 40 + seed % 30)
        options = ALONE | {"certificate": seed % 2 == 0, "movement": True}
        assert fault_in(case, options, by_command("depqbf"), seen) is None, seed
    assert min(seen["oracle True"], seen["oracle False"]) > 10, seen


def test_a_block_of_two_one_hot_moves_takes_two_turns_whatever_its_signs():
    rng = random.Random(1)
    literals = [rng.choice((1, -1)) * variable for variable in rng.sample(range(2, 42), 40)]
    fields = literals[:25], literals[25:]
    clauses = [[-first, -second] for field in fields for first, second in itertools.combinations(field, 2)]
    formula = ehsp.Formula([("a", [1]), ("e", range(2, 42))], [*clauses, [1, *fields[0]], [-1, *fields[1]]])
    turns = (run := Run()).finish(laid_out(circuit_of(formula, run, gates=False), run)).turns
    assert sorted(len(turn.values) for turn in turns) == [2, 16, 26]


@pytest.mark.parametrize("late_input", [1, 4])
def test_a_state_is_a_gate_only_if_what_defines_it_is_known_in_time(late_input):
    """State 3 is gate 5 or input 1, and that gate reads input 2 and one more."""
    gate, state = [[-5, 2], [-5, late_input], [5, -2, -late_input]], [[3, -5], [3, -1], [-3, 5, 1]]
    prefix = [("a", [1]), ("e", [2, 3]), ("a", [4]), ("e", [5, 6])]
    circuit = circuit_of(ehsp.Formula(prefix, [*gate, *state, [-3, 4, 6], [3, -4, -6], [2, -5, 6]]), Run())
    assert circuit.is_input[2] == (late_input == 4)


@pytest.mark.long
def test_a_search_that_outgrows_its_shelves_still_has_a_winning_strategy(monkeypatch):
    searches = []
    monkeypatch.setattr(engine, "Turns", lambda *arguments: searches.append(Turns(*arguments)) or searches[-1])
    formula = model_a(blocks=11, width=4, clauses=1300, length=10, seed=1)
    ehsp.check(formula, ehsp.solve(formula, **ALONE, certificate=True).strategy)
    assert (searches[0].index.shelved > searches[0].index.cubes.size).any()
