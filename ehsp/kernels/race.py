"""Several works take turns on one core, each by its claim, until one has a result."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from ehsp.base import tunables
from ehsp.kernels.work import GaveUp, Progress, Run, Work

T = TypeVar("T")


@dataclass(eq=False, repr=False)
class Task(Generic[T]):
    """A work's place in a race. It waits while a task of weight 1 has `delay` ticks, then gets ticks by its claim."""

    work: Work[T | None]
    weight: float = 1.0
    delay: float = 0.0
    progress: Progress = field(default_factory=Progress)

    @property
    def claim(self) -> float:
        return self.weight * self.progress.share


def race(tasks: Sequence[Task[T]], run: Run, progress: Progress | None = None) -> Work[T | None]:
    """The first result. A task drops out by returning None, by giving up or by running out of memory.

    If every task drops out, the last such exception is raised again, as the reason. A race that is itself a task
    claims, through `progress`, what its running tasks do.
    """
    clocks = {index: task.delay for index, task in enumerate(tasks)}
    reason: Exception | None = None
    # Each task goes on in the step of the report that it was in.
    own_account = run.report.open
    accounts = [own_account] * len(tasks)
    try:
        while clocks:
            index = min(clocks, key=clocks.__getitem__)
            task, spent = tasks[index], 0
            if progress:
                progress.share = sum(tasks[each].claim for each in clocks if tasks[each].delay <= clocks[index])
            run.book_to(accounts[index])
            try:
                while spent < tunables.TURN_TICKS:
                    spent += (ticks := next(task.work))
                    yield ticks
                clocks[index] += spent / task.claim
                accounts[index] = run.report.open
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
        for task, account in zip(tasks, accounts, strict=True):
            run.book_to(account)
            task.work.close()
        run.book_to(own_account)
