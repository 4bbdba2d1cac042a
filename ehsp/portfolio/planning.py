"""One plan for any pool of workers. The first run the routes on the whole formula, and the rest take its parts.

Whenever a worker would be idle, the part that has run longest is split. That part goes on, so no work is lost.
"""

from collections import deque
from dataclasses import dataclass
from functools import partial

from ehsp.kernels.work import Run, Work, counted
from ehsp.logic.circuit import Circuit
from ehsp.logic.cnf import Cnf
from ehsp.logic.graph import TRUE
from ehsp.logic.verdict import Verdict
from ehsp.parallel.pool import LOST, POLL_SECONDS, Pool, Task
from ehsp.portfolio.dealing import dealt_routes, trades
from ehsp.portfolio.engines import Subject
from ehsp.portfolio.lookahead import Chooser
from ehsp.portfolio.schedule import follow, on_one_core
from ehsp.portfolio.splitting import Part, half_of, root_of, settle

# Parts wait until there is one for each idle worker, but no longer than this.
FILLING_TICKS = 60_000_000


@dataclass(frozen=True, eq=False)
class PartTask(Task):
    part: Part


class Planner:
    def __init__(self, pool: Pool, given: Cnf | Circuit, run: Run) -> None:
        self.pool, self.given, self.run = pool, given, run
        hands = dealt_routes(run, given.block_count, max(1, pool.idle))
        trading = [any(trades(route, run) for route in hand) for hand in hands]
        self.portfolio = deque(
            Task(partial(follow, routes=hand), given, trades=own and sum(trading) > 1)
            for hand, own in zip(hands, trading, strict=True)
        )
        self.lost_once: set[Task] = set()
        self.waiting = deque[PartTask]()
        self.running: list[PartTask] = []  # the oldest first
        self.to_split: list[PartTask] = []
        self.verdict: Verdict | None = None

    def decide(self) -> Work[Verdict]:
        splitting = self._splitting()
        while self.verdict is None:
            while self.portfolio and self.pool.idle:
                self.pool.start(self.portfolio.popleft())
            ticks = next(splitting) if self.pool.idle else 0
            for task, outcome in self.pool.ended(0 if ticks or self.verdict else POLL_SECONDS):
                self._take(task, outcome)
            self._cancel_moot_parts()
            yield ticks
        return self.verdict

    def _take(self, task: Task, outcome: Verdict | None) -> None:
        self.run.counts["lost_workers"] += outcome is LOST
        if isinstance(task, PartTask):
            self.running.remove(task)
            if isinstance(outcome, Verdict):
                self._settle(task.part, outcome)
            elif not task.part.is_split:
                # It may have been too large, so its halves take its place.
                self.to_split.append(task)
        elif isinstance(outcome, Verdict):
            self.verdict = outcome
        elif outcome is LOST and task not in self.lost_once:
            self.lost_once.add(task)
            self.portfolio.append(task)

    def _settle(self, part: Part, verdict: Verdict) -> None:
        if self.verdict is None and not part.is_moot:
            self.verdict = settle(self.source, part, verdict)

    def _cancel_moot_parts(self) -> None:
        self.waiting = deque(task for task in self.waiting if not task.part.is_moot)
        for task in [task for task in self.running if task.part.is_moot]:
            self.run.counts["cancelled_parts"] += 1
            self.pool.cancel(task)
            self.running.remove(task)

    def _splitting(self) -> Work[None]:
        """Goes on only while a worker is idle."""
        self.source = yield from Subject(self.given).as_circuit(self.run)
        self.chooser = Chooser(len(self.source.depth))
        if root := self._unless_plain(Part(), (yield from root_of(self.source, self.run))):
            yield from self.chooser.rate(root.subject, self.run)
            self.to_split.append(root)
        while True:
            spent = 0
            while task := self._next_to_split(is_filling=spent < FILLING_TICKS):
                spent += yield from counted(self._split(task))
            while self.waiting and self.pool.idle:
                self.run.counts["parts"] += 1
                self.running.append(self.waiting.popleft())
                self.pool.start(self.running[-1])
            yield 0

    def _next_to_split(self, is_filling: bool) -> PartTask | None:
        self._cancel_moot_parts()
        if self.to_split:
            return self.to_split.pop()
        if not is_filling or len(self.waiting) >= self.pool.idle:
            return None
        leaves = (task for task in self.running if not task.part.is_split)
        return self.waiting.popleft() if self.waiting else next(leaves, None)

    def _split(self, task: PartTask) -> Work[None]:
        task.part.is_split = True
        first = yield from self.chooser.literal_for(task.subject)
        for literal in (first, first ^ 1):
            circuit = yield from half_of(task.subject, literal, self.run)
            if half := self._unless_plain(Part(task.part, literal), circuit):
                self.waiting.append(half)

    def _unless_plain(self, part: Part, circuit: Circuit) -> PartTask | None:
        """A move that is illegal at once gets no worker."""
        if circuit.output > TRUE:
            return PartTask(on_one_core, circuit, part)
        self.run.counts["plain_parts"] += 1
        self._settle(part, circuit.plain_verdict(self.run.certify))
        return None


def on_pool(pool: Pool, given: Cnf | Circuit, run: Run) -> Work[Verdict]:
    return Planner(pool, given, run).decide()
