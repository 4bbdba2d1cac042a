"""Estimate what many workers gain, by running the real planner on imagined ones.

python scripts/cluster_estimate.py [--workers 2 64] [--horizon 8] FILE...

Every task really runs here, in slices, and each slice's time goes on the clock of its own worker. The planner's work
goes on its own clock. A task also pays for its process, its imports, and sending its formula over one shared link.
Only the tasks with the configuration that won on one core run past 1/HORIZON of that core's time. That saves most
of the computing, and can only understate a speed-up below HORIZON.
"""

import argparse
import copy
import pickle
import time
from collections import deque
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, cast

import ehsp
from ehsp.api.formula import instance_of
from ehsp.kernels.work import GaveUp, Run, Sharing, Work
from ehsp.parallel.pool import WorkerTask
from ehsp.portfolio.planning import CubeTask
from ehsp.portfolio.schedule import decide
from ehsp.portfolio.team import Workers
from ehsp.portfolio.warmup import load_every_stage

START_SECONDS, TASK_SECONDS, NOTE_SECONDS, BYTES_PER_SECOND, SLICE_SECONDS = 0.25, 0.1, 0.05, 100e6, 0.05
LEAST_HORIZON_SECONDS = 1
clock = time.perf_counter


@dataclass
class Imagined:
    work: Work[Any]
    now: float
    sharing: Sharing | None
    outcome: object = None
    has_ended: bool = False

    def run_until(self, moment: float) -> None:
        started, ticks = clock(), 1
        try:
            # No ticks means that a SAT call is still going on in its thread.
            while not ticks or self.now + clock() - started < moment:
                ticks = next(self.work)
        except StopIteration as end:
            self.outcome, self.has_ended = end.value, True
        except GaveUp as reason:
            self.outcome, self.has_ended = reason, True
        self.now += clock() - started


class ImaginedPool:
    def __init__(self, size: int, run: Run, horizon: float, engine: str | None) -> None:
        self.size, self.run, self.horizon, self.engine = size, run, horizon, engine
        self.link_free, self.origin, self.winner = 0.0, clock() - START_SECONDS, "planner"
        self.tasks: dict[WorkerTask, Imagined] = {}
        self.mail = deque[tuple[float, Sharing, list[Any]]]()

    @property
    def now(self) -> float:
        return clock() - self.origin

    @property
    def idle(self) -> int:
        return self.size - len(self.tasks) if self.now < self.horizon else 0

    def send(self, now: float, size: int) -> float:
        self.link_free = max(self.link_free, now) + size / BYTES_PER_SECOND
        return self.link_free

    def pass_notes_on(self, now: float, going: list[Imagined]) -> None:
        sharers = {own.sharing: own.now for own in going if own.sharing}
        for sharing, its_time in sharers.items():
            if its_time <= now and (notes := sharing.collect()):
                arrival = self.send(now, len(pickle.dumps(notes)) * len(sharers)) + NOTE_SECONDS
                self.mail.append((arrival, sharing, notes))
        while self.mail and self.mail[0][0] <= now:
            _, sender, notes = self.mail.popleft()
            for sharing in sharers.keys() - {sender}:
                sharing.inbox += notes

    def start(self, task: WorkerTask) -> None:
        arrival = self.send(self.now, len(sent := pickle.dumps(task.subject)))
        own = Run(self.run.options, self.run.seed, sharing=Sharing() if task.shares else None)
        self.tasks[task] = Imagined(task.work(pickle.loads(sent), own), arrival + TASK_SECONDS, own.sharing)

    def cancel(self, task: WorkerTask) -> None:
        now = self.now
        self.tasks.pop(task).work.close()
        self.origin = clock() - now

    def goes_on(self, task: WorkerTask) -> bool:
        configurations = [] if isinstance(task, CubeTask) else cast(partial[Any], task.work).keywords["configurations"]
        return self.now < self.horizon or any(
            self.engine in (configuration.engine.flag, "preprocessing") for configuration in configurations
        )

    def ended(self, seconds: float) -> list[tuple[WorkerTask, Any]]:
        now, going = self.now + seconds, [own for task, own in self.tasks.items() if self.goes_on(task)]
        self.pass_notes_on(now, going)
        for own in going:
            if not own.has_ended and own.now < now:
                own.run_until(now + SLICE_SECONDS)
        ended = [(task, own.outcome) for task, own in self.tasks.items() if own.has_ended and own.now <= now]
        for task, outcome in ended:
            del self.tasks[task]
            if outcome and not isinstance(outcome, GaveUp):
                self.winner = "cubes" if isinstance(task, CubeTask) else "configurations"
        self.origin = clock() - now
        return ended


def team_of(pool: ImaginedPool) -> Workers:
    return Workers(lambda _run: nullcontext(pool))


def estimate(file: str, sizes: list[int], horizon: float) -> None:
    started = clock()
    matrix = instance_of(ehsp.read(file)).matrix
    reading = clock() - started
    verdict = (run := Run()).finish(decide(copy.deepcopy(matrix), run))
    alone, cells = START_SECONDS + clock() - started, []
    for size in sizes:
        # No task starts past the horizon, so on an easy formula it must not lie before the first.
        until = max(alone / horizon, reading + LEAST_HORIZON_SECONDS) if size > 2 else float("inf")
        pool = ImaginedPool(size, run := Run(), until, verdict.engine)
        pool.origin -= reading
        work = decide(matrix, run, team_of(pool))
        assert run.finish(work).truth == verdict.truth
        cells += [f"{pool.now:.1f}", f"{alone / pool.now:.1f}", pool.winner]
    print("|", " | ".join([Path(file).stem, f"{alone:.1f}", *cells]), "|", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--workers", type=int, nargs="+", default=[2, 64])
    parser.add_argument("--horizon", type=float, default=8)
    arguments = parser.parse_args()
    load_every_stage()
    for each in arguments.files:
        estimate(each, arguments.workers, arguments.horizon)
