from collections import Counter

import numpy as np
import pytest
from fuzzing.draws import COMPLETE_CONFIGURATIONS
from fuzzing.formulas import by_definition, fault_in
from pysat.examples.genhard import PHP
from support import NO_RULES, cases

import ehsp
from ehsp.api.formula import instance_of
from ehsp.base import tunables
from ehsp.base.options import Options
from ehsp.kernels.race import Task, race
from ehsp.kernels.work import Progress, Run, within
from ehsp.portfolio import configurations, racing
from ehsp.portfolio.forms import Forms
from ehsp.preprocess import heavy, workspace


def counting(turns, name):
    while True:
        turns[name] += 1
        yield tunables.TURN_TICKS


def test_a_race_shares_ticks_by_weight_and_progress_through_nested_races():
    turns, group, run = Counter(), Progress(), Run()
    inner = [Task(counting(turns, "stalled"), 4, progress=Progress(0.25)), Task(counting(turns, "plain"), 2)]
    inner.append(Task(counting(turns, "waiting"), 50, delay=10**12))
    outer = [Task(race(inner, run, group), progress=group), Task(counting(turns, "alone"), 3)]
    run.finish(within(600 * tunables.TURN_TICKS, race(outer, run)))
    assert [round(turns[name], -1) for name in ("stalled", "plain", "alone", "waiting")] == [100, 200, 300, 0]


def share_after(formula, name, ticks):
    run = Run(
        Options(
            surveys=False, gates=False, sweeping=False, block_elimination=False, cover_repair=False, miniscoping=False
        )
    )
    work = racing.solve(configurations.named(name), Forms(instance_of(formula).cnf), run)
    assert run.finish(within(ticks, work)) is None
    return run.progress.share


def copies(count):
    clauses = [[sign * x, -sign * (x + count)] for x in range(1, count + 1) for sign in (1, -1)]
    return ehsp.Formula([("a", list(range(1, count + 1))), ("e", list(range(count + 1, 2 * count + 1)))], clauses)


def test_a_search_that_enumerates_gives_way_and_one_that_learns_does_not():
    assert share_after(copies(80), "full-qcdcl", 20_000_000) < 0.2
    assert share_after(ehsp.Formula([], PHP(14)), "full-qcdcl", 20_000_000) == 1


def test_an_expansion_that_grows_large_gives_way(monkeypatch):
    assert share_after(copies(40), "light-expansion", 5_000_000) == 1
    monkeypatch.setattr(tunables, "COMFORTABLE_SIZE", 1000)
    assert share_after(copies(40), "light-expansion", 5_000_000) < 0.1


@pytest.mark.parametrize("name", COMPLETE_CONFIGURATIONS)
def test_each_configuration_alone(name):
    seen = Counter()
    for seed, case in enumerate(cases(50, size=16, first=900)):
        options = NO_RULES | {"only": name, "gates": True, "certificate": seed % 2 == 0}
        if "enumeration" in name:
            options["block_elimination"] = False
        assert fault_in(case, options, by_definition, seen) is None, case
    assert seen["refinements"] + seen["conflicts"] + seen["solutions"] + seen["settled_turns"] > 20


@pytest.mark.parametrize("engine", configurations.CHOICES["engine"])
@pytest.mark.parametrize("blocks", [2, tunables.MANY_BLOCKS])
def test_every_engine_can_be_asked_for(engine, blocks):
    chosen = configurations.configurations_for(Options(engine=engine), False, blocks)
    kinds = {configuration.simplification for configuration in chosen}
    assert kinds - {configurations.REENCODED} == {configurations.LIGHT, configurations.FULL}
    assert all(configuration.weight > 0 and engine in ("auto", configuration.engine.flag) for configuration in chosen)


def test_steady_growth_ends_an_expansion_early_and_a_pause_in_it_does_not():
    block = np.arange(10)
    assert heavy._heads_past(100_000, [1000, 2000, 4000, 8000], block)
    assert not heavy._heads_past(100_000, [1000, 2000, 4000, 8000], block[:2])
    assert not heavy._heads_past(100_000, [1000, 4000, 4100, 8000], block)


def test_simplification_stays_sound_when_every_trial_ends_at_once(monkeypatch):
    monkeypatch.setattr(tunables, "TECHNIQUE_TRIAL_TICKS", 0)
    monkeypatch.setattr(tunables, "TICKS_PER_CHANGE", 0)
    monkeypatch.setattr(workspace, "SLICE_TICKS", 60)
    for case in cases(100, size=14):
        assert fault_in(case, {"engine": "search", "dual": False}, by_definition) is None, case
