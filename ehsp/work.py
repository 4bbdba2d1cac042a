"""Long jobs are generators that yield the ticks they spent, so that they can be paused, raced and stopped.

A tick is roughly a memory access. Only the time limit reads the clock, so equal seeds give equal runs.
"""

from collections import Counter
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import TypeVar

from ehsp.kernels import State, clock
from ehsp.options import Options

T = TypeVar("T")
Work = Generator[int, None, T]

SLICE_TICKS = 400_000

ALWAYS_REPORTED = (
    "decisions",
    "conflicts",
    "solutions",
    "learned_clauses",
    "learned_cubes",
    "survey_decisions",
    "hbr_resolvents",
    "eqr_substitutions",
)


class Stopped(Exception):
    """The time ran out, or the run was interrupted."""


@dataclass
class Run:
    """What every stage of one solve shares."""

    options: Options = field(default_factory=Options)
    seed: int = 0
    timeout: float | None = None
    certify: bool = False
    interrupted: bool = False
    stage: str = "reading"
    counts: Counter[str] = field(default_factory=lambda: Counter(dict.fromkeys(ALWAYS_REPORTED, 0)))
    started: float = field(default_factory=clock.now)

    @property
    def seconds(self) -> float:
        return clock.now() - self.started

    def stats(self) -> dict[str, float]:
        return {**dict.copy(self.counts), "seconds": round(self.seconds, 3)}

    def must_stop(self) -> bool:
        return self.interrupted or (self.timeout is not None and self.seconds >= self.timeout)

    def finish(self, work: Work[T]) -> T:
        try:
            while not self.must_stop():
                next(work)
        except StopIteration as end:
            result: T = end.value
            return result
        finally:
            work.close()
        raise Stopped

    def collect(self, counters: State) -> None:
        """Move a kernel's counters into the statistics."""
        for name in counters._layout:
            if amount := getattr(counters, name):
                self.counts[name] += amount
                setattr(counters, name, 0)


def within(ticks: int, work: Work[T]) -> Work[T | None]:
    """The work's result, or None if it takes more than `ticks`."""
    try:
        while ticks > 0:
            spent = next(work)
            ticks -= spent
            yield spent
    except StopIteration as end:
        result: T = end.value
        return result
    finally:
        work.close()
    return None
