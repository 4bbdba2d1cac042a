"""A clock for each thread, which stands still while that thread waits for kernels to compile."""

import contextlib
import time
from collections.abc import Iterator
from contextvars import ContextVar


class Clock:
    paused_seconds = 0.0
    paused_since: float | None = None

    def now(self) -> float:
        return time.monotonic() - self.paused()

    def paused(self) -> float:
        """All the time stood still so far, the present pause included."""
        since = self.paused_since
        return self.paused_seconds + (time.monotonic() - since if since else 0.0)


_current: ContextVar[Clock] = ContextVar("clock")


def current() -> Clock:
    if (clock := _current.get(None)) is None:
        adopt(clock := Clock())
    return clock


def adopt(clock: Clock) -> None:
    """For a thread or process that works on behalf of another."""
    _current.set(clock)


@contextlib.contextmanager
def standing_still() -> Iterator[None]:
    clock = current()
    clock.paused_since = time.monotonic()
    try:
        yield
    finally:
        clock.paused_seconds, clock.paused_since = clock.paused(), None
