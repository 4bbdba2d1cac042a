"""The memory of a process and its descendants. The kernels' compiler runs only once, and does not count."""

import contextlib

import psutil

from ehsp.kernels.loader import COMPILER


def _is_compiler(process: psutil.Process) -> bool:
    with contextlib.suppress(psutil.AccessDenied):
        return bool(process.cmdline()[1:4] == ["-P", "-m", COMPILER])
    return False


def _children(process: psutil.Process, recursive: bool) -> list[psutil.Process]:
    found = []
    for child in process.children(recursive):
        with contextlib.suppress(psutil.Error):
            if child.status() != psutil.STATUS_ZOMBIE and not _is_compiler(child):
                found.append(child)
    return found


def _megabytes(process: psutil.Process, exact: bool) -> float:
    """Exactly, a page that several processes share counts once in all.

    That is slower to read than the upper bound, which also stands in where the system denies it, as macOS does.
    """
    if exact:
        with contextlib.suppress(psutil.Error):
            usage = process.memory_full_info()
            return float(getattr(usage, "pss", usage.uss) / 2**20)
    with contextlib.suppress(psutil.Error):
        return float(process.memory_info().rss / 2**20)
    return 0.0


def exceeds(pid: int, megabytes: float) -> bool:
    with contextlib.suppress(psutil.Error):
        family = [root := psutil.Process(pid), *_children(root, recursive=True)]
        return all(sum(_megabytes(process, exact) for process in family) > megabytes for exact in (False, True))
    return False


def kill_largest_worker(pid: int) -> bool:
    """Spare a portfolio by killing its largest worker. False if the process has fewer than two."""
    with contextlib.suppress(psutil.Error):
        if len(workers := _children(psutil.Process(pid), recursive=False)) > 1:
            largest = max(workers, key=lambda worker: _megabytes(worker, exact=True))
            largest.kill()
            with contextlib.suppress(psutil.TimeoutExpired):
                largest.wait(0.3)
            return True
    return False
