"""Dask: the connection, the pool of its workers, and cancellation."""

import contextlib
import copy
import functools
import hashlib
import threading
import time
import uuid
import warnings
import weakref
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

from ehsp.base.errors import EhspError
from ehsp.base.extras import require
from ehsp.kernels.work import GaveUp, Run, Sharing
from ehsp.parallel.cores import usable_cores
from ehsp.parallel.local_cluster import local_cluster
from ehsp.parallel.pool import LOST, WorkerTask

CONNECT_SECONDS, FETCH_SECONDS, WATCH_SECONDS, ROLL_CALL_SECONDS = 10, 30, 0.02, 0.5
SHARING_SECONDS = 0.05

# On a worker, the posts of its running tasks.
_sharings = weakref.WeakValueDictionary[str, Sharing]()


@functools.cache
def source_digest() -> str:
    """Tasks are pickled objects of private classes, so only the very same code can run them."""
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


@contextlib.contextmanager
def _reporting_losses() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise EhspError(f"lost the connection to the Dask scheduler: {error}") from None


def _vetted(client: Any, workers: Collection[str]) -> list[str]:
    """Those that answer. Raises unless they have this ehsp."""
    digests = client.run(source_digest, workers=list(workers), on_error="return") if workers else {}
    answered = {worker: digest for worker, digest in digests.items() if not isinstance(digest, OSError)}
    for worker, digest in answered.items():
        if digest != source_digest():
            raise EhspError(f"the Dask worker {worker} has another version of ehsp, or none: install the same there")
    return list(answered)


@contextlib.contextmanager
def connected(address: str, jobs: int) -> Iterator[Any]:
    """A client. For "local", `jobs` workers start here, or one a usable core if `jobs` is 1."""
    require("distributed", "cluster")
    with contextlib.ExitStack() as stack:
        target = address
        if address == "local":
            target = stack.enter_context(local_cluster(jobs if jobs > 1 else usable_cores()))
        from distributed import Client

        try:
            client = stack.enter_context(Client(target, timeout=CONNECT_SECONDS, set_as_default=False))
        except (OSError, ValueError, TypeError) as error:
            raise EhspError(f"{address}: cannot reach a Dask scheduler: {error}") from None
        with _reporting_losses():
            _vetted(client, client.nthreads())
        yield client


def result_of(future: Any, seconds: float | None = None) -> Any:
    """None if it does not come in time, as when its worker has just died."""
    try:
        return future.result(seconds)
    except TimeoutError:
        return None
    except EhspError:
        raise
    except Exception as error:  # Whatever a remote task or a lost connection raised.
        raise EhspError(f"a task failed on the cluster ({type(error).__name__}: {error})") from None


@contextlib.contextmanager
def on_cancellation(stop: Callable[[], None]) -> Iterator[None]:
    """Dask cannot end a running task, only mark it. Inside a task, call `stop` once that happens."""
    from distributed import get_worker

    worker, ended = get_worker(), threading.Event()
    task = worker.state.tasks.get(worker.get_current_task())

    def watch() -> None:
        while not ended.wait(WATCH_SECONDS):
            if task is None or task.state == "cancelled":
                stop()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def capacity(client: Any) -> int:
    return max(1, int(sum(client.nthreads().values())))


def _itself(subject: Any) -> Any:
    return subject


def _finish_remotely(work: Callable[..., Any], subject: Any, given: Run, box: str | None) -> tuple[Any, Counter[str]]:
    run = Run(
        given.options, given.seed, certify=given.certify, sharing=_sharings.setdefault(box, Sharing()) if box else None
    )
    with on_cancellation(lambda: setattr(run, "interrupted", True)), contextlib.suppress(GaveUp, MemoryError):
        # Reading a graph uses its scratch arrays, and a worker's other threads may have the same subject.
        return run.finish(work(copy.deepcopy(subject), run)), run.counts
    return None, run.counts


def _exchange(boxes: list[str], notes: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """On a worker: give each of its boxes the others' notes, and take their own."""
    own = {box: sharing for box in boxes if (sharing := _sharings.get(box))}
    for box, sharing in own.items():
        sharing.inbox += (note for sender, sent in notes.items() if sender != box for note in sent)
    return {box: sharing.collect() for box, sharing in own.items()}


class Cluster:
    """A pool. Each task is pinned to an idle worker, because Dask might queue it behind one that never ends."""

    def __init__(self, client: Any, run: Run) -> None:
        self._client, self._run = client, run
        self._threads: dict[str, int] = {}
        self._running: dict[WorkerTask, tuple[Any, str]] = {}
        self._boxes: dict[WorkerTask, str] = {}
        self._notes: dict[str, list[Any]] = {}
        self._courier = threading.Thread()
        self._sent: tuple[Any, Any] = None, None
        self._call_roll()

    def _call_roll(self) -> None:
        with _reporting_losses():
            threads = self._client.nthreads()
            known = [*(threads.keys() & self._threads), *_vetted(self._client, threads.keys() - self._threads)]
        self._threads, self._called = {worker: threads[worker] for worker in known}, time.monotonic()
        self._run.stage = "solving on the cluster" if known else "waiting for workers"

    def _idle_workers(self) -> Counter[str]:
        return Counter(self._threads) - Counter(worker for _, worker in self._running.values())

    @property
    def idle(self) -> int:
        return self._idle_workers().total()

    def start(self, task: WorkerTask) -> None:
        ((worker, _),) = self._idle_workers().most_common(1)
        submit = functools.partial(self._client.submit, workers=[worker], pure=False)
        if self._sent[0] is not task.subject:
            with warnings.catch_warnings():
                # Unlike the scattered data that Dask would rather have, a task's result outlasts its worker.
                warnings.filterwarnings("ignore", "Sending large graph")
                self._sent = task.subject, submit(_itself, task.subject, allow_other_workers=True)
        if task.shares:
            self._boxes[task] = uuid.uuid4().hex
        self._running[task] = (
            submit(_finish_remotely, task.work, self._sent[1], self._run, self._boxes.get(task)),
            worker,
        )

    def cancel(self, task: WorkerTask) -> None:
        self._running.pop(task)[0].release()
        self._boxes.pop(task, None)

    def _pass_notes_on(self, boxes: list[str], workers: list[str]) -> None:
        """In a thread, because a call to a worker that has just died takes long to fail."""
        time.sleep(SHARING_SECONDS)
        with contextlib.suppress(Exception):
            found = self._client.run(_exchange, boxes, self._notes, workers=workers, on_error="ignore")
            self._notes = {box: notes for own in found.values() for box, notes in own.items() if notes}

    def ended(self, seconds: float) -> list[tuple[WorkerTask, Any]]:
        time.sleep(seconds)
        if time.monotonic() > self._called + ROLL_CALL_SECONDS:
            self._call_roll()
        if len(self._boxes) > 1 and not self._courier.is_alive():
            addressed = [*self._boxes.values()], list({self._running[task][1] for task in self._boxes})
            self._courier = threading.Thread(target=self._pass_notes_on, args=addressed, daemon=True)
            self._courier.start()
        outcomes = []
        for task, (future, worker) in list(self._running.items()):
            if worker not in self._threads:
                outcomes.append((task, LOST))
            elif future.done() and (result := result_of(future, FETCH_SECONDS)):
                self._run.counts.update(result[1])
                outcomes.append((task, result[0]))
        for task, _ in outcomes:
            self.cancel(task)
        return outcomes
