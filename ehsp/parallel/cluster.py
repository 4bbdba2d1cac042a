"""Dask: the connection, results and cancellation."""

import contextlib
import logging
import os
import threading
from collections.abc import Callable, Iterator
from typing import Any

from ehsp.base.errors import EhspError
from ehsp.base.extras import require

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


def capacity(client: Any) -> int:
    return max(1, int(sum(client.nthreads().values())))
