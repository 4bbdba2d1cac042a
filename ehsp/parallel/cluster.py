"""Dask: the connection, and benchmark jobs on it. Workers get file contents, so they need no shared disk."""

import contextlib
import logging
import os
import tempfile
import threading
from collections.abc import Callable, Generator, Iterator
from pathlib import Path
from typing import Any

from ehsp.errors import EhspError
from ehsp.extras import require
from ehsp.lab.jobs import Lifeline, run_job
from ehsp.lab.results import Job, Row

CONNECT_SECONDS, WATCH_SECONDS = 10, 0.2
LOOPBACK = "127.0.0.1"


@contextlib.contextmanager
def connected(address: str, jobs: int) -> Iterator[Any]:
    """A client. For "local", `jobs` workers start here, or one a core if `jobs` is 1."""
    require("distributed", "cluster")
    from distributed import Client, LocalCluster

    with contextlib.ExitStack() as stack:
        target = address
        if address == "local":
            cluster = LocalCluster(
                n_workers=jobs if jobs > 1 else os.cpu_count(),
                threads_per_worker=1,
                host=LOOPBACK,
                # Without an address of its own, the scheduler's web server would listen on every interface.
                scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
                dashboard_address=None,
                silence_logs=logging.CRITICAL,
            )
            target = stack.enter_context(cluster)
        try:
            client = stack.enter_context(Client(target, timeout=CONNECT_SECONDS, set_as_default=False))
        except (OSError, ValueError) as error:
            raise EhspError(f"{address}: cannot reach a Dask scheduler: {error}") from None
        yield client


def result_of(future: Any) -> Any:
    try:
        return future.result()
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


def _run_remotely(job: Job, content: bytes) -> Row:
    stop = threading.Event()
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(Lifeline()) as lifeline, on_cancellation(stop.set):
        (file := Path(folder, Path(job.file).name)).write_bytes(content)
        row = run_job(job, str(file), lifeline, stop)
    if stop.is_set():
        raise EhspError("the job was cancelled")
    return row


def capacity(client: Any) -> int:
    return max(1, int(sum(client.nthreads().values())))


def run_on_cluster(jobs: list[Job], address: str, workers: int) -> Generator[Row, None, None]:
    """Only a few jobs a worker are submitted ahead, so that the scheduler never holds all the files."""
    with connected(address, workers) as client:
        from distributed import as_completed

        waiting, running = jobs[::-1], as_completed(loop=client.loop)
        while waiting or running.count():
            for _ in range(min(len(waiting), 2 * capacity(client) - running.count())):
                job = waiting.pop()
                running.add(client.submit(_run_remotely, job, Path(job.file).read_bytes(), pure=False))
            yield result_of(next(running))
