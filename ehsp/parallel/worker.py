"""A task in a process of its own that reports back, and that dies with its parent."""

import contextlib
import ctypes
import os
import pickle
import select
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, NoReturn

from ehsp.base.children import RESULT_DESCRIPTOR, end_process, high_pipe, start_module
from ehsp.kernels import loader
from ehsp.kernels.work import Run

HEARTBEAT_SECONDS = 0.1
PR_SET_PDEATHSIG = 1
LENGTH_BYTES = 8
NOTE, RESULT, ERROR, DEATH, _HEARTBEAT = range(5)

Tell = Callable[[Any], None]


class Message(NamedTuple):
    kind: int
    content: Any


class Worker:
    """The task gets a function that sends notes. Its copy of `run` is mirrored in `stage` and `counts`."""

    def __init__(self, task: Callable[[Tell], Any], run: Run, fork: bool) -> None:
        """Without `fork`, the task must pickle, and a fresh interpreter runs it."""
        self.stage, self.counts, self._clock = run.stage, dict(run.counts), run.clock
        self._received = bytearray()
        self.pid, self._pipe = (_forked if fork else _started)(task, run)

    def fileno(self) -> int:
        return self._pipe

    def read(self) -> Iterator[Message]:
        """Call when the pipe is readable. DEATH carries the exit code, negative for a signal."""
        if not (data := os.read(self._pipe, 1 << 20)):
            yield Message(DEATH, self.kill())
        self._received += data
        while len(self._received) >= (end := LENGTH_BYTES + int.from_bytes(self._received[:LENGTH_BYTES])):
            kind, content = pickle.loads(self._received[LENGTH_BYTES:end])
            del self._received[:end]
            if kind == _HEARTBEAT:
                self.stage, self.counts, paused = content
                self._clock.paused_seconds = max(self._clock.paused_seconds, paused)
            else:
                yield Message(kind, content)

    def kill(self) -> int:
        pid, self.pid = self.pid, 0
        if not pid:
            return 0
        os.close(self._pipe)
        return end_process(pid)


def may_fork() -> bool:
    """A child would wait for ever on any lock that another thread holds at the fork."""
    return threading.active_count() == 1


def _forked(task: Callable[[Tell], Any], run: Run) -> tuple[int, int]:
    reading, writing = high_pipe()
    with warnings.catch_warnings():
        # Python also counts the native threads of libraries such as BLAS, which the child never calls.
        warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
        parent, pid = os.getpid(), os.fork()
    if pid == 0:
        os.close(reading)
        _serve(task, run, writing, parent)
    os.close(writing)
    return pid, reading


def _started(task: Callable[[Tell], Any], run: Run) -> tuple[int, int]:
    content = pickle.dumps((dict(loader.objects), task, run, os.getpid()))
    child = start_module(__name__, [], os.environ | {"OPENBLAS_NUM_THREADS": "1"})

    def feed() -> None:
        with contextlib.suppress(OSError), open(child.feed, "wb") as pipe:
            pipe.write(content)

    # A large task fills the pipe, and the caller must not wait until the child has started.
    threading.Thread(target=feed, daemon=True).start()
    return child.pid, child.results


def messages(workers: Sequence[Worker], seconds: float) -> Iterator[tuple[Worker, Message]]:
    """What the living workers have sent, waiting at most this long."""
    poller, living = select.poll(), {worker.fileno(): worker for worker in workers if worker.pid}
    for descriptor in living:
        poller.register(descriptor, select.POLLIN)
    for descriptor, _ in poller.poll(1000 * seconds):
        for message in living[descriptor].read():
            yield living[descriptor], message


def _serve(task: Callable[[Tell], Any], run: Run, pipe: int, parent: int) -> NoReturn:
    sending = False

    def send(kind: int, content: Any) -> None:
        nonlocal sending
        sending, body = True, pickle.dumps((kind, content))
        rest = memoryview(len(body).to_bytes(LENGTH_BYTES) + body)
        while rest:
            rest = rest[os.write(pipe, rest) :]
        sending = False

    def beat(*_signal: object) -> None:
        # Where the system cannot kill us with the parent, this notices that it is gone.
        if os.getppid() != parent:
            os._exit(1)
        if not sending:
            send(_HEARTBEAT, (run.stage, dict(run.counts), run.clock.paused()))

    try:
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.signal(signal.SIGALRM, beat)
        signal.setitimer(signal.ITIMER_REAL, HEARTBEAT_SECONDS, HEARTBEAT_SECONDS)
        try:
            outcome = RESULT, task(lambda note: send(NOTE, note))
        except Exception as error:
            if os.environ.get("EHSP_TRACEBACK"):
                sys.excepthook(type(error), error, error.__traceback__)
            # NumPy's own MemoryError does not survive pickling.
            outcome = ERROR, MemoryError() if isinstance(error, MemoryError) else error
        beat()
        send(*outcome)
    finally:
        os._exit(1)


if __name__ == "__main__":
    _objects, _task, _run, _parent = pickle.load(sys.stdin.buffer)
    loader.objects.update(_objects)
    _serve(_task, _run, RESULT_DESCRIPTOR, _parent)
