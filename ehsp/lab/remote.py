"""Benchmark jobs on a Dask cluster. Workers get file contents, so they need no shared disk."""

import contextlib
import tempfile
import threading
from collections.abc import Generator
from pathlib import Path

from ehsp.base.errors import EhspError
from ehsp.lab.jobs import run_job
from ehsp.lab.results import Job, Row
from ehsp.parallel.cluster import capacity, connected, on_cancellation, result_of
from ehsp.parallel.lifeline import Lifeline


def _run_remotely(job: Job, content: bytes) -> Row:
    stop = threading.Event()
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(Lifeline()) as lifeline, on_cancellation(stop.set):
        (file := Path(folder, Path(job.file).name)).write_bytes(content)
        row = run_job(job, str(file), lifeline, stop)
    if stop.is_set():
        raise EhspError("the job was cancelled")
    return row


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
