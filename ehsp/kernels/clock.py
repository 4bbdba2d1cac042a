"""A clock that stands still while kernels compile."""

import time

paused_seconds = 0.0
paused_since: float | None = None


def now() -> float:
    return (paused_since or time.monotonic()) - paused_seconds


def paused() -> float:
    """All the time stood still so far, the present pause included."""
    return paused_seconds + (time.monotonic() - paused_since if paused_since else 0.0)
