from collections import Counter

import numpy as np
import pytest
from pysat.examples.genhard import PHP
from support import NO_RULES, cases

import ehsp
from ehsp.base.options import ENGINES, Options
from ehsp.kernels import work
from ehsp.kernels.work import Progress, Run, Task, race, within
from ehsp.lab.fuzz import by_definition, fault_in
from ehsp.logic.formula import instance_of
from ehsp.portfolio import configurations, dealing, engines, schedule
from ehsp.preprocess import heavy, workspace
from ehsp.search.cegar import progress


def counting(turns, name):
    while True:
        turns[name] += 1
        yield work.TURN_TICKS


def test_a_race_shares_ticks_by_weight_and_progress_through_nested_races():
    turns, group = Counter(), Progress()
    inner = [Task(counting(turns, "stalled"), 4, progress=Progress(0.25)), Task(counting(turns, "plain"), 2)]
    inner.append(Task(counting(turns, "waiting"), 50, delay=10**12))
    outer = [Task(race(inner, group), progress=group), Task(counting(turns, "alone"), 3)]
    Run().finish(within(600 * work.TURN_TICKS, race(outer)))
    assert [round(turns[name], -1) for name in ("stalled", "plain", "alone", "waiting")] == [100, 200, 300, 0]


def share_after(formula, engine, ticks):
    run = Run(
        Options(
            surveys=False, gates=False, sweeping=False, block_elimination=False, cover_repair=False, miniscoping=False
        )
    )
    assert run.finish(within(ticks, engines.Subject(instance_of(formula).cnf).solved_by(engine, run))) is None
    return run.progress.share


def copies(count):
    clauses = [[sign * x, -sign * (x + count)] for x in range(1, count + 1) for sign in (1, -1)]
    return ehsp.Formula([("a", list(range(1, count + 1))), ("e", list(range(count + 1, 2 * count + 1)))], clauses)


def test_a_search_that_enumerates_gives_way_and_one_that_learns_does_not():
    assert share_after(copies(80), engines.SEARCH, 20_000_000) < 0.2
    assert share_after(ehsp.Formula([], PHP(14)), engines.SEARCH, 20_000_000) == 1


def test_a_game_that_grows_large_gives_way(monkeypatch):
    assert share_after(copies(40), engines.EXPANSION, 5_000_000) == 1
    monkeypatch.setattr(progress, "COMFORTABLE_SIZE", 1000)
    assert share_after(copies(40), engines.EXPANSION, 5_000_000) < 0.1


@pytest.mark.parametrize(
    "configuration",
    configurations.CONFIGURATIONS + dealing.SPARE_CONFIGURATIONS,
    ids=lambda configuration: configuration.engine.flag,
)
def test_each_configuration_alone(configuration, monkeypatch):
    monkeypatch.setattr(configurations, "CONFIGURATIONS", [configuration._replace(weight=1, many_blocks_weight=1)])
    monkeypatch.setattr(schedule, "OPENING_LITERALS", -1)
    seen = Counter()
    for seed, case in enumerate(cases(50, size=16, first=900)):
        options = NO_RULES | {"gates": True, "certificate": seed % 2 == 0}
        if configuration.engine.flag == "enumeration":
            # Unless it is asked for, it leaves formulas with few blocks to others.
            options |= {"engine": "enumeration", "block_elimination": False}
        assert fault_in(case, options, by_definition, seen) is None, case
    assert seen["refinements"] + seen["conflicts"] + seen["solutions"] + seen["settled_turns"] > 20


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("blocks", [2, configurations.MANY_BLOCKS])
def test_every_engine_can_be_asked_for(engine, blocks):
    chosen = configurations.configurations_for(Options(engine=engine), False, blocks)
    assert {configuration.simplification for configuration in chosen} == {configurations.LIGHT, configurations.FULL}
    assert all(configuration.weight > 0 and engine in ("auto", configuration.engine.flag) for configuration in chosen)


def test_steady_growth_ends_an_expansion_early_and_a_pause_in_it_does_not():
    block = np.arange(10)
    assert heavy._heads_past(100_000, [1000, 2000, 4000, 8000], block)
    assert not heavy._heads_past(100_000, [1000, 2000, 4000, 8000], block[:2])
    assert not heavy._heads_past(100_000, [1000, 4000, 4100, 8000], block)


def test_simplification_stays_sound_when_every_trial_ends_at_once(monkeypatch):
    monkeypatch.setattr(workspace, "TRIAL_TICKS", 0)
    monkeypatch.setattr(workspace, "TICKS_PER_CHANGE", 0)
    monkeypatch.setattr(workspace, "SLICE_TICKS", 60)
    for case in cases(100, size=14):
        assert fault_in(case, {"engine": "search", "dual": False}, by_definition) is None, case
