"""Race works in processes. An answer that decides stops the rest, even if a worker has died."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from ehsp.kernels.work import Run, Stopped, Work
from ehsp.parallel.worker import ERROR, RESULT, Worker, may_fork, messages

T = TypeVar("T")
POLL_SECONDS = 0.02


def _finish(run: Run, start: Callable[[], Work[T]], _tell: object) -> T:
    run.counts.clear()
    return run.finish(start())


def deciding_answer(starts: Sequence[Callable[[], Work[T]]], run: Run, decides: Callable[[T], bool]) -> Work[T]:
    """The first answer that decides. Failing that, the last one, if every work gave one and none of them is None."""
    before, workers, fork, answered = Counter(run.counts), [], may_fork(), 0
    failure: Exception | None = None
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
                    if decides(answer) or (answered := answered + 1) == len(starts):
                        return answer
                worker.kill()
                if kind == ERROR:
                    failure = content
            yield 0
        raise failure or Stopped(f"{'a' if answered else 'every'} worker died, perhaps out of memory")
    finally:
        for worker in workers:
            worker.kill()
