"""A Dask cluster on this machine, kept by a process that removes it when its caller ends or is killed.

Dask's workers import the main module of the process that starts them. Here that is this one, and not a user's script.
"""

import contextlib
import logging
import os
import signal
import sys
import tempfile
from collections.abc import Iterator

from ehsp.base.children import RESULT_DESCRIPTOR, start_module
from ehsp.base.errors import EhspError

LOOPBACK = "127.0.0.1"
CLOSING_SECONDS = 20


@contextlib.contextmanager
def local_cluster(workers: int) -> Iterator[str]:
    """The scheduler's address."""
    keeper = start_module(__name__, [str(workers)], os.environ, own_group=True)
    with open(keeper.feed, "wb", buffering=0) as feed, open(keeper.results) as results:
        try:
            if "://" not in (address := results.readline().strip()):
                raise EhspError(f"cannot start a local Dask cluster: {address or 'its process died'}")
            yield address
        finally:
            with contextlib.suppress(OSError):
                feed.write(b"\n")
            with contextlib.suppress(ChildProcessError):
                os.waitpid(keeper.pid, 0)


def _keep(workers: int) -> None:
    import dask
    from distributed import LocalCluster

    with (
        tempfile.TemporaryDirectory(prefix="ehsp-") as folder,
        dask.config.set({"temporary-directory": folder}),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host=LOOPBACK,
            # Dask would pause a worker that takes more than an equal share.
            memory_limit=0,
            # Without an address of its own, the scheduler's web server would listen on every interface.
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
            dashboard_address=None,
            silence_logs=logging.CRITICAL,
        ) as cluster,
    ):
        os.write(RESULT_DESCRIPTOR, f"{cluster.scheduler_address}\n".encode())
        os.read(0, 1)
        signal.alarm(CLOSING_SECONDS)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    signal.signal(signal.SIGALRM, lambda *_: os.killpg(0, signal.SIGKILL))
    try:
        _keep(int(sys.argv[1]))
    except Exception as error:
        os.write(RESULT_DESCRIPTOR, f"{type(error).__name__}: {error}\n".replace("://", ": ").encode())
