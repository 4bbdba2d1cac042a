"""Resident memory of a process and its descendants."""

import contextlib

import psutil


def megabytes_in_use(pid: int) -> float:
    total = 0
    with contextlib.suppress(psutil.Error):
        root = psutil.Process(pid)
        for process in [root, *root.children(recursive=True)]:
            with contextlib.suppress(psutil.Error):
                total += process.memory_info().rss
    return total / 2**20


def kill_largest_worker(pid: int) -> bool:
    """Spare a portfolio by killing its largest worker. False if the process has fewer than two."""
    with contextlib.suppress(psutil.Error):
        workers = [child for child in psutil.Process(pid).children() if child.status() != psutil.STATUS_ZOMBIE]
        if len(workers) > 1:
            largest = max(workers, key=lambda worker: int(worker.memory_info().rss))
            largest.kill()
            with contextlib.suppress(psutil.TimeoutExpired):
                largest.wait(0.3)
            return True
    return False
