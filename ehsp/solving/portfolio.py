"""Race works in processes. The first answer stops the rest, and a worker that dies is only missed."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from ehsp.kernels.work import Run, Stopped, Work
from ehsp.parallel.worker import ERROR, RESULT, Worker, may_fork, messages
from ehsp.solving.warmup import prepare_for_workers

T = TypeVar("T")
POLL_SECONDS = 0.02


def _finish(run: Run, start: Callable[[], Work[T]], _tell: object) -> T:
    run.counts.clear()
    return run.finish(start())


def first_answer(starts: Sequence[Callable[[], Work[T]]], run: Run) -> Work[T]:
    prepare_for_workers()
    before, workers, fork = Counter(run.counts), [], may_fork()
    failure: Exception = Stopped("every worker died, perhaps out of memory")
    try:
        for start in starts:
            workers.append(worker := Worker(partial(_finish, run, start), run, fork))
            worker.counts = {}
        while any(worker.pid for worker in workers):
            received = list(messages(workers, POLL_SECONDS))
            for name in {name for worker in workers for name in worker.counts}:
                run.counts[name] = before[name] + sum(worker.counts.get(name, 0) for worker in workers)
            for worker, (kind, content) in received:
                if kind == RESULT and content is not None:
                    answer: T = content
                    return answer
                worker.kill()
                if kind == ERROR:
                    failure = content
            yield 0
        raise failure
    finally:
        for worker in workers:
            worker.kill()
