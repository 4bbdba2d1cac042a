"""A preset is a list of rules and a heuristic, and a flag changes just what it names."""

import itertools
import random
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from fuzzing.formulas import by_definition, fault_in
from support import DATA, cases, many_blocks, run

import ehsp
from ehsp.base.options import TECHNIQUES
from ehsp.base.presets import PRESETS
from ehsp.lab import generators
from ehsp.lab.traces import RULES

HARD = generators.chen_interian(width=100, clauses=900)


def counters(result, without=()):
    return {name: count for name, count in result.stats.items() if count and name not in ("seconds", *without)}


@pytest.mark.parametrize("rule", RULES)
def test_a_flag_for_an_idle_rule_changes_no_other_counter(rule):
    formulas = [ehsp.Formula(*case) for case in cases(40, 20)]
    formulas += [generators.model_a(4, 8, 60 + 8 * seed, 4, seed) for seed in range(12)]
    formulas += [generators.chen_interian(2, 14, 150, 1, 4, seed) for seed in range(2)] + [generators.kbkf(5)]
    is_on, idle = getattr(PRESETS["ehspqbf"], rule), 0
    for formula in formulas:
        with_it, without = (ehsp.solve(formula, preset="ehspqbf", **{rule: on}) for on in (True, False))
        assert not any(without.stats.get(name) for name in RULES[rule])
        if not any(with_it.stats.get(name) for name in RULES[rule]):
            assert counters(with_it, ["expansions_given_up"]) == counters(without), (rule, is_on, formula.clauses)
            idle += 1
    # HBR leaves no failed literal.
    assert 0 < idle < len(formulas) + (rule == "probing")


def test_the_units_of_hbr_are_its_own():
    formula = ehsp.Formula([], [[1, 2, 3], [-1, 4], [-2, 4], [-3, 4], [-4, 5, 6], [-4, -5, -6]])
    stats = ehsp.simplify(formula, rules=["hbr"]).stats
    assert stats["hbr_units"] == 1 and "failed_literals" not in stats
    stats = ehsp.simplify(formula, rules=["probing"]).stats
    assert (stats["hbr_units"], stats["failed_literals"]) == (0, 1)


def test_a_list_of_rules_is_the_preset_and_flags_change_it():
    formula = generators.ehspqbf(3, 120, 170, seed=2)
    listed = ehsp.simplify(formula, rules="units, pure, EQR, hbr, blocked-literals", hbr=False, subsumption=True)
    preset = ehsp.simplify(formula, preset="ehspqbf", rules=["units", "pure", "eqr", "blocked_literals", "subsumption"])
    assert listed.formula.clauses == preset.formula.clauses != formula.clauses
    with pytest.raises(ValueError, match="unknown rule 'magic'"):
        ehsp.solve(formula, rules=["magic"])


def test_rules_in_any_order_are_sound():
    seen = Counter()
    for seed, case in enumerate([*cases(160), *many_blocks(80)]):
        rng = random.Random(seed)
        rules = list(dict.fromkeys([TECHNIQUES[seed % len(TECHNIQUES)], *rng.sample(TECHNIQUES, rng.randint(0, 3))]))
        # A certificate switches some rules off.
        for preset, certificate in itertools.product(["ehspqbf", "default"], [False, True]):
            options = {"preset": preset, "rules": rules, "certificate": certificate}
            assert fault_in(case, options, by_definition, seen) is None, (seed, options)
    assert [rule for rule, names in RULES.items() if not any(seen[name] for name in names)] == []


def test_the_preset_makes_the_papers_choice_at_every_decision():
    def paper(state):
        biases = state.biases()
        lean = {v: biases[v][0] - biases[v][1] for v in state.candidates}
        strongest = max(map(abs, lean.values()))
        if strongest <= 0.01:
            return None
        best = max((v for v in lean if abs(lean[v]) >= strongest - 0.002), key=state.activity.get)
        return best if (lean[best] > 0) != state.is_universal else -best

    guided = Counter()
    for seed in range(4):
        rho = seed % 2
        formula = (
            generators.fixed_length(1, 60, 270, 3, seed) if rho else generators.chen_interian(2, 16, 140, seed=seed)
        )
        ours, theirs = (ehsp.solve(formula, preset="ehspqbf", branching=each, rho=rho) for each in ("surveys", paper))
        assert counters(ours, ["survey_decisions"]) == counters(theirs, ["own_decisions"])
        assert sum(ours.stats.get(f"surveys_{end}", 0) for end in ("converged", "averaged")) == ours.stats["decisions"]
        guided[rho] += ours.stats["survey_decisions"]
    assert min(guided.values()) > 5


def test_ticks_stop_every_query_at_the_same_place():
    first, second = (ehsp.solve(HARD, ticks=3_000_000) for _ in range(2))
    assert (first.truth, first.reason) == (None, "out of ticks") and counters(first) == counters(second)
    assert 3_000_000 <= sum(record.ticks for record in first.portfolio) < 9_000_000
    assert ehsp.Solver(HARD).solve(ticks=1000).reason == ehsp.minimize(HARD, {1: 1}, ticks=1000).reason == first.reason
    stones = ehsp.read(DATA / "stones.qdimacs")
    strategy = ehsp.solve(stones, certificate=True).strategy
    for query in (
        lambda: ehsp.count(HARD, ticks=1000),
        lambda: ehsp.synthesize(HARD, ticks=1000),
        lambda: next(ehsp.Solver(HARD).witnesses(ticks=1000)),
        lambda: ehsp.check(stones, strategy, ticks=0),
        lambda: ehsp.simplify(HARD, ticks=1000).extend(ticks=1000),
    ):
        with pytest.raises((TimeoutError, ehsp.EhspError), match="out of ticks"):
            query()
    for keywords in ({"ticks": -1}, {"ticks": np.nan}, {"ticks": 10, "jobs": 2}):
        with pytest.raises(ValueError, match="ticks"):
            ehsp.solve(HARD, **keywords)


def test_ticks_on_the_command_line():
    ehsp.write(HARD, "f.qdimacs")
    done = run("solve", "f.qdimacs", "--ticks", "1e6")
    assert done.returncode == 0 and "out of ticks" in done.stderr
    assert run("preprocess", "f.qdimacs", "--ticks", "1000", "--emit", "out", "--map", "map").returncode == 0
    assert Path("out").read_text().startswith("p cnf")
    Path("answer").write_text("s cnf 1\n")
    assert "out of ticks" in run("extend", "map", "answer", "--verify", "--ticks", "1000").stderr
    assert "out of ticks" in run("check", "f.qdimacs", "answer", "--ticks", "1000").stderr
    assert run("solve", "f.qdimacs", "--ticks", "inf").returncode == 2
