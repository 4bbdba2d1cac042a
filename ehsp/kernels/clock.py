"""A clock for each thread, which stands still while that thread waits for kernels to compile."""

import contextlib
import time
from collections.abc import Iterator
from contextvars import ContextVar

# Fewer than a real second holds.
TICKS_PER_SECOND = 50_000_000


class Clock:
    ticks = 0  # of all the work that it has timed
    paused_seconds = 0.0
    paused_since: float | None = None

    def now(self) -> float:
        return time.monotonic() - self.paused()

    def paused(self) -> float:
        """All the time stood still so far, the present pause included."""
        since = self.paused_since
        return self.paused_seconds + (time.monotonic() - since if since else 0.0)


class TickClock(Clock):
    """Time that passes by work alone, so that a limit means the same on a slow machine."""

    def now(self) -> float:
        return self.ticks / TICKS_PER_SECOND


_current: ContextVar[Clock] = ContextVar("clock")


def current() -> Clock:
    if (clock := _current.get(None)) is None:
        adopt(clock := Clock())
    return clock


def adopt(clock: Clock) -> None:
    """For a thread or process that works on behalf of another."""
    _current.set(clock)


@contextlib.contextmanager
def counting_ticks() -> Iterator[None]:
    """Runs that start inside measure their time limits by a TickClock."""
    token = _current.set(TickClock())
    try:
        yield
    finally:
        _current.reset(token)


@contextlib.contextmanager
def standing_still() -> Iterator[None]:
    clock = current()
    clock.paused_since = time.monotonic()
    try:
        yield
    finally:
        clock.paused_seconds, clock.paused_since = clock.paused(), None
