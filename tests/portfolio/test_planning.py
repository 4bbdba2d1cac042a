import random
from collections import Counter
from functools import partial

import pytest
from fuzzing.draws import Case, draw_options
from fuzzing.formulas import by_command, by_definition, fault_in
from fuzzing.words import FLAGS as WORD_FLAGS
from support import NO_RULES, cases, many_blocks, needs_depqbf, wins_every_play

import ehsp
from ehsp.base import tunables
from ehsp.kernels.work import GaveUp, Run, Sharing
from ehsp.lab.generators import model_a
from ehsp.parallel.pool import LOST
from ehsp.portfolio import dealing, planning, team
from ehsp.portfolio.configurations import configurations_for
from ehsp.search.games import engine as enumeration
from ehsp.search.games import sharing

ENUMERATION = NO_RULES | {"engine": "enumeration", "block_elimination": False, "sweeping": False}
# With endless losses no long cube would end, and the formula would be split down to its leaves.
MOST_LOSSES = 15


class Shuffling:
    """A pool in this process. At random, a task takes a few steps, or is lost."""

    def __init__(self, size, run, rng, losses):
        self.size, self.run, self.rng, self.losses, self.tasks = size, run, rng, losses, {}
        # Else the configurations would answer before any cube is ready.
        self.pause = 300 * (size > 20)

    @property
    def idle(self):
        return self.size - len(self.tasks)

    def start(self, task):
        assert self.idle
        own = Run(self.run.options, self.run.seed, certify=self.run.certify, counts=self.run.counts)
        own.sharing = Sharing() if task.shares else None
        self.tasks[task] = task.work(task.subject, own), own.sharing

    def cancel(self, task):
        self.tasks.pop(task)[0].close()

    def ended(self, _seconds):
        outcomes, self.pause = [], self.pause - 1
        for task in self.rng.sample(list(self.tasks), min(2 * (self.pause < 0), len(self.tasks))):
            work, sharing = self.tasks[task]
            try:
                for _ in range(self.rng.randrange(6)):
                    next(work)
                if self.rng.random() < self.losses and self.run.counts["lost_workers"] < MOST_LOSSES:
                    outcomes.append((task, LOST))
            except StopIteration as end:
                outcomes.append((task, end.value))
            except GaveUp as reason:
                outcomes.append((task, reason))
            notes = sharing.collect() if sharing else []
            for _, other in self.tasks.values():
                if other and other is not sharing:
                    other.inbox += notes
        for task, _ in outcomes:
            self.cancel(task)
        return outcomes


def shuffle_workers(monkeypatch, losses=0.0):
    def shuffled(own, given, run):
        return planning.Planner(
            Shuffling(own.pool(run).idle, run, random.Random(given.size), losses), given, run
        ).race()

    monkeypatch.setattr(team.Workers, "solve", shuffled)
    monkeypatch.setattr(tunables, "OPENING_TICKS", 0)
    monkeypatch.setattr(tunables, "CIRCUIT_OPENINGS", 0)
    # In one wait a real worker does far more than a few steps.
    monkeypatch.setattr(tunables, "TICKS_PER_WAIT", 10_000)


@pytest.fixture
def splits(monkeypatch):
    """Only cubes run. Counts the splits by their block's place in the prefix."""
    blocks, settle = Counter(), planning.settle

    def counting(source, cube, verdict):
        blocks[int(source.level[cube.literal >> 1]) if cube.parent else None] += 1
        return settle(source, cube, verdict)

    shuffle_workers(monkeypatch, losses=0.15)
    monkeypatch.setattr(planning, "dealt_configurations", lambda *_: [])
    monkeypatch.setattr(planning, "settle", counting)
    return blocks


@pytest.mark.long
def test_cubes_of_every_block_join_to_winning_strategies(splits):
    seen = Counter()
    for seed, case in enumerate([*many_blocks(50), *cases(30)]):
        options = NO_RULES | {"gates": True, "pure": seed % 3 == 0, "units": seed % 4 == 0, "jobs": 2 + seed % 9}
        assert fault_in(case, options | {"as_circuit": seed % 2 == 0}, by_definition, seen) is None, seed
        assert wins_every_play(case, ehsp.solve(ehsp.Formula(*case), certificate=True, **options).strategy), seed
    assert min(seen[key] for key in ("cancelled_parts", "plain_parts", "lost_workers", "answered True")) > 10, seen
    assert min(splits[depth] for depth in range(5)) > 10, splits


@pytest.mark.long
def test_cubes_under_random_options(splits):
    for seed, case in enumerate(cases(150, size=14, first=300)):
        options = draw_options(random.Random(seed)) | {"jobs": 2 + seed % 5}
        assert fault_in(case, options, by_definition) is None, seed
    assert splits.total() > 500


@needs_depqbf
@pytest.mark.long
def test_configurations_and_cubes_together_against_depqbf(monkeypatch):
    shuffle_workers(monkeypatch, losses=0.1)
    seen = Counter()
    for seed, case in enumerate(cases(40, size=50)):
        options = NO_RULES | {"gates": True, "jobs": 40, "certificate": seed % 2 == 0}
        assert fault_in(case, options, by_command("depqbf"), seen) is None, seed
    assert seen["parts"] > 10, seen


def test_illegal_moves_get_no_worker(splits, monkeypatch):
    first, reply, last = (ehsp.word(name, 4) for name in ("first", "reply", "last"))
    goal = (first < 3) & (first + reply + 3 * last == 5) & (last != 7)
    game = ehsp.exists(first, ehsp.forall(reply, ehsp.exists(last, goal)))
    started, start = [], Shuffling.start
    monkeypatch.setattr(Shuffling, "start", lambda pool, task: started.append(task.subject) or start(pool, task))
    result = ehsp.solve(game, jobs=8, units=False, pure=False, **dict.fromkeys(WORD_FLAGS, False))
    moves = {
        sum(int(bit) << place for place, bit in enumerate(cube.function[:4]))
        for cube in started
        if not cube.is_input[:4].any()
    }
    assert result.truth is False and result.stats["plain_parts"] and moves == {0, 1, 2}


@pytest.mark.parametrize("certify", [False, True])
@pytest.mark.parametrize("blocks", [2, 20])
def test_every_configuration_runs_whatever_the_number_of_workers(certify, blocks):
    configurations = configurations_for((run := Run(certify=certify)).options, certify, blocks)
    for workers in range(1, 70):
        per_worker = dealing.dealt_configurations(run, blocks, workers)
        dealt = [configuration.weighted(0) for own in per_worker for configuration in own]
        assert all(per_worker) and min(workers, len(configurations)) <= len(per_worker) <= workers
        assert all(configuration.weighted(0) in dealt for configuration in configurations)
        assert all(dealt.count(configuration) == 1 for configuration in dealt)
    assert len(per_worker) < workers - 10


@pytest.mark.long
def test_shared_cubes_keep_answers_and_witnesses(monkeypatch):
    shuffle_workers(monkeypatch)
    monkeypatch.setattr(tunables, "COPYING_PART", 1)
    monkeypatch.setattr(enumeration, "SLICE_TICKS", 1)
    monkeypatch.setattr(tunables, "SHARING_TICKS", 0)
    monkeypatch.setattr(sharing, "SHARED_PART", 2)
    # Eight outermost variables take two turns.
    wide = (partial(model_a, 3, width=4, clauses=30 + seed % 25, length=4, seed=seed)() for seed in range(60))
    wide = (Case([("e", [*range(1, 5), *range(9, 13)]), ("a", [5, 6]), ("e", [7, 8])], each.clauses) for each in wide)
    seen = Counter()
    for seed, case in enumerate([*many_blocks(60), *wide]):
        assert fault_in(case, ENUMERATION | {"jobs": 5, "eqr": seed % 2 == 0}, by_definition, seen) is None, seed
    assert seen["shared_cubes"] > 30 and min(seen["answered True"], seen["answered False"]) > 20, seen
