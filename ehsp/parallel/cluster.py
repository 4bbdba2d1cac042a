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
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ehsp.base.errors import EhspError
from ehsp.base.extras import require
from ehsp.base.report import Record
from ehsp.kernels.work import Run, Sharing
from ehsp.parallel.cores import usable_cores
from ehsp.parallel.local_cluster import local_cluster
from ehsp.parallel.pool import LOST, WorkerTask, outcome_of

CONNECT_SECONDS, FETCH_SECONDS, WATCH_SECONDS, ROLL_CALL_SECONDS = 10, 30, 0.02, 0.5
SHARING_SECONDS, LAST_NEWS_SECONDS = 0.05, 0.25

# A task's counters and records so far.
News = tuple[Counter[str], list[Record]]
# On a worker, the runs of its tasks.
_runs = weakref.WeakValueDictionary[str, Run]()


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

        # Dask's finaliser takes a lock that a starting client holds, so collecting an old client just then would hang.
        closed_by_us = type("Client", (Client,), {"__del__": lambda _: None})
        try:
            client = stack.enter_context(closed_by_us(target, timeout=CONNECT_SECONDS, set_as_default=False))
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


def _news_of(run: Run) -> News:
    return Counter(dict.copy(run.counts)), run.records()


def _finish_remotely(work: Callable[..., Any], subject: Any, given: Run, key: str, shares: bool) -> tuple[Any, News]:
    run = _runs[key] = Run(given.options, given.seed, certify=given.certify, sharing=Sharing() if shares else None)
    with on_cancellation(lambda: setattr(run, "interrupted", True)), contextlib.suppress(MemoryError):
        # Reading a graph uses its scratch arrays, and a worker's other threads may have the same subject.
        return outcome_of(work, copy.deepcopy(subject), run), _news_of(run)
    return None, _news_of(run)


def _news(keys: list[str]) -> dict[str, News]:
    """On a worker."""
    return {key: _news_of(run) for key in keys if (run := _runs.get(key))}


def _exchange(keys: list[str], notes: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """On a worker: give each of its tasks the others' notes, and take their own."""
    own = {key: run.sharing for key in keys if (run := _runs.get(key)) and run.sharing}
    for key, sharing in own.items():
        sharing.inbox += (note for sender, sent in notes.items() if sender != key for note in sent)
    return {key: sharing.collect() for key, sharing in own.items()}


@dataclass
class _Running:
    future: Any
    worker: str
    key: str
    counted: Counter[str] = field(default_factory=Counter)


class Cluster(contextlib.AbstractContextManager["Cluster"]):
    """A pool. Each task is pinned to an idle worker, because Dask might queue it behind one that never ends.

    Workers are called from threads, because a call to one that has just died takes long to fail.
    """

    def __init__(self, client: Any, run: Run) -> None:
        self._client, self._run = client, run
        self._threads: dict[str, int] = {}
        self._running: dict[WorkerTask, _Running] = {}
        self._notes: dict[str, list[Any]] = {}
        self._news: dict[str, News] = {}
        self._courier, self._reporter = threading.Thread(), threading.Thread()
        self._sent: tuple[Any, Any] = None, None
        self._call_roll()

    def _call_roll(self) -> None:
        with _reporting_losses():
            threads = self._client.nthreads()
            known = [*(threads.keys() & self._threads), *_vetted(self._client, threads.keys() - self._threads)]
        self._threads, self._called = {worker: threads[worker] for worker in known}, time.monotonic()
        self._run.stage = "solving on the cluster" if known else "waiting for workers"

    def _idle_workers(self) -> Counter[str]:
        return Counter(self._threads) - Counter(own.worker for own in self._running.values())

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
        key, run = uuid.uuid4().hex, Run(self._run.options, self._run.seed, certify=self._run.certify)
        future = submit(_finish_remotely, task.work, self._sent[1], run, key, task.shares)
        self._running[task] = _Running(future, worker, key)

    def cancel(self, task: WorkerTask) -> None:
        own = self._running.pop(task)
        own.future.release()
        self._run.report.retire(own.key, has_died=own.worker not in self._threads)

    def _in_thread(self, call: Callable[[list[str], list[str]], None], tasks: list[WorkerTask]) -> threading.Thread:
        """`call` gets the tasks' keys and their workers."""
        addressed = [self._running[task].key for task in tasks], list({self._running[task].worker for task in tasks})
        thread = threading.Thread(target=call, args=addressed, daemon=True)
        thread.start()
        return thread

    def _pass_notes_on(self, keys: list[str], workers: list[str]) -> None:
        time.sleep(SHARING_SECONDS)
        with contextlib.suppress(Exception):
            found = self._client.run(_exchange, keys, self._notes, workers=workers, on_error="ignore")
            self._notes = {key: notes for own in found.values() for key, notes in own.items() if notes}

    def _fetch_news(self, keys: list[str], workers: list[str]) -> None:
        with contextlib.suppress(Exception):
            found = self._client.run(_news, keys, workers=workers, on_error="ignore")
            self._news = {key: news for own in found.values() for key, news in own.items()}

    def _hear(self, task: WorkerTask, news: News) -> None:
        own, (counts, records) = self._running[task], news
        self._run.counts.update(counts - own.counted)
        own.counted |= counts
        self._run.report.hear(own.key, task.labelled(records))

    def _hear_fetched_news(self) -> None:
        news, self._news = self._news, {}
        for task, own in self._running.items():
            if own.key in news:
                self._hear(task, news[own.key])

    def ended(self, seconds: float) -> list[tuple[WorkerTask, Any]]:
        time.sleep(seconds)
        self._hear_fetched_news()
        if time.monotonic() > self._called + ROLL_CALL_SECONDS:
            self._call_roll()
            if self._running and not self._reporter.is_alive():
                self._reporter = self._in_thread(self._fetch_news, list(self._running))
        if len(sharers := [task for task in self._running if task.shares]) > 1 and not self._courier.is_alive():
            self._courier = self._in_thread(self._pass_notes_on, sharers)
        outcomes = []
        for task, own in list(self._running.items()):
            if own.worker not in self._threads:
                outcomes.append((task, LOST))
            elif own.future.done() and (result := result_of(own.future, FETCH_SECONDS)):
                self._hear(task, result[1])
                outcomes.append((task, result[0]))
        for task, _ in outcomes:
            self.cancel(task)
        return outcomes

    def __exit__(self, *_error: object) -> None:
        if self._running:
            self._in_thread(self._fetch_news, list(self._running)).join(LAST_NEWS_SECONDS)
            self._hear_fetched_news()
        for task in list(self._running):
            self.cancel(task)
