"""Long jobs are generators that yield the ticks they spent, so that they can be paused, raced and stopped.

A tick is roughly a memory access. Only the time limit reads the clock, so equal seeds give equal runs.
"""

import contextlib
from collections import Counter, deque
from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from ehsp.base.errors import EhspError
from ehsp.base.options import Options
from ehsp.kernels import State, clock
from ehsp.kernels.clock import Clock

T = TypeVar("T")
Work = Generator[int, None, T]

SLICE_TICKS = 400_000
# A task runs this long at a time, so that it finds its data still in the cache.
TURN_TICKS = 5_000_000
MOST_NOTES = 500

ALWAYS_REPORTED = (
    "decisions",
    "conflicts",
    "solutions",
    "learned_clauses",
    "learned_cubes",
    "survey_decisions",
    "hbr_resolvents",
    "eqr_substitutions",
)


class Stopped(EhspError):
    """A limit was reached, or the run was interrupted."""


class GaveUp(Stopped):
    """A method cannot go on. A race goes on without it."""


@dataclass
class Progress:
    """How much of its task's weight a work deserves just now. The work sets it from counts, never from the clock."""

    share: float = 1.0


@dataclass
class Sharing:
    """What a work tells others on the same formula, and what they told it. Any note may get lost."""

    inbox: deque[Any] = field(default_factory=lambda: deque(maxlen=MOST_NOTES))
    outbox: deque[Any] = field(default_factory=lambda: deque(maxlen=MOST_NOTES))

    def collect(self) -> list[Any]:
        return [self.outbox.popleft() for _ in range(len(self.outbox))]


@dataclass
class Run:
    """What every stage of one solve shares."""

    options: Options = field(default_factory=Options)
    seed: int = 0
    timeout: float | None = None
    certify: bool = False
    interrupted: bool = False
    stage: str = "reading"
    counts: Counter[str] = field(default_factory=lambda: Counter(dict.fromkeys(ALWAYS_REPORTED, 0)))
    # The run stops once the sum of some counts reaches its limit. A limit of 0 is none.
    limits: dict[tuple[str, ...], int] = field(default_factory=dict)
    progress: Progress = field(default_factory=Progress)
    sharing: Sharing | None = None
    clock: Clock = field(default_factory=clock.current)
    started: float = field(default_factory=lambda: clock.current().now())

    @property
    def seconds(self) -> float:
        return self.clock.now() - self.started

    def stats(self) -> dict[str, float]:
        return {**dict.copy(self.counts), "seconds": round(self.seconds, 3)}

    def must_stop(self) -> bool:
        return self.interrupted or (self.timeout is not None and self.seconds >= self.timeout) or self._is_spent()

    def _is_spent(self) -> bool:
        return bool(self.limits) and any(
            0 < most <= sum(self.counts[name] for name in names) for names, most in self.limits.items()
        )

    def stopped(self) -> Stopped:
        return Stopped("interrupted" if self.interrupted else "out of steps" if self._is_spent() else "out of time")

    def poll(self) -> None:
        """For a long step that is no Work. Raises Stopped."""
        if self.must_stop():
            raise self.stopped()

    def finish(self, work: Work[T]) -> T:
        clock.adopt(self.clock)
        try:
            while not self.must_stop():
                ticks = next(work)
                self.clock.ticks += ticks
        except StopIteration as end:
            result: T = end.value
            return result
        finally:
            work.close()
        raise self.stopped()

    def collect(self, counters: State) -> None:
        """Move a kernel's counters into the statistics."""
        for name in counters.field_layout:
            if amount := getattr(counters, name):
                self.counts[name] += amount
                setattr(counters, name, 0)


def within(ticks: int, work: Work[T]) -> Work[T | None]:
    """The work's result, or None if it takes more than `ticks`."""
    try:
        while ticks > 0:
            spent = next(work)
            ticks -= spent
            yield spent
    except StopIteration as end:
        result: T = end.value
        return result
    finally:
        work.close()
    return None


def counted(work: Work[None]) -> Work[int]:
    """The ticks that the work took."""
    total = 0
    with contextlib.closing(work):
        for ticks in work:
            total += ticks
            yield ticks
    return total


@dataclass
class Task(Generic[T]):
    """A work's place in a race. It waits while a task of weight 1 has `delay` ticks, then gets ticks by its claim."""

    work: Work[T | None]
    weight: float = 1.0
    delay: float = 0.0
    progress: Progress = field(default_factory=Progress)

    @property
    def claim(self) -> float:
        return self.weight * self.progress.share


def race(tasks: Sequence[Task[T]], progress: Progress | None = None) -> Work[T | None]:
    """The first result. A task drops out by returning None, by giving up or by running out of memory.

    If every task drops out, the last such exception is raised again, as the reason.
    A race that is itself a task claims, through `progress`, what its running tasks do.
    """
    clocks = {index: task.delay for index, task in enumerate(tasks)}
    reason: Exception | None = None
    try:
        while clocks:
            index = min(clocks, key=clocks.__getitem__)
            task, spent = tasks[index], 0
            if progress:
                progress.share = sum(tasks[each].claim for each in clocks if tasks[each].delay <= clocks[index])
            try:
                while spent < TURN_TICKS:
                    spent += (ticks := next(task.work))
                    yield ticks
                clocks[index] += spent / task.claim
            except (GaveUp, MemoryError) as error:
                # Its traceback would keep the task's memory.
                reason = error.with_traceback(None)
                del clocks[index]
            except StopIteration as end:
                result: T | None = end.value
                if result is not None:
                    return result
                del clocks[index]
        if reason:
            raise reason
        return None
    finally:
        for task in tasks:
            task.work.close()


def answered(result: T | None) -> T:
    if result is None:
        raise GaveUp("no engine can take this formula with these options")
    return result
