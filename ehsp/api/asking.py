"""The one way in for every question. It owns the limits, Ctrl-C, the workers and the progress."""

import contextlib
import threading
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

from ehsp.api.formula import Claim, subject_of
from ehsp.base.errors import EhspError
from ehsp.base.options import Own
from ehsp.base.report import Record
from ehsp.kernels.work import GaveUp, Listener, Run, Stopped, Work
from ehsp.logic.instance import Subject
from ehsp.parallel.cores import job_count
from ehsp.parallel.watching import watched

# A check comes in by this door too, and must load no engine.
if TYPE_CHECKING:
    from ehsp.portfolio.schedule import Team

T = TypeVar("T")
Listening = Callable[[list[Record]], object]
Tell = Callable[[Any], object]
# It passes the team on to `decide`, and tells each partial result that it would stand by if it were stopped then.
Query = Callable[[Subject, Run, "Team | None", Tell], Work[T]]


def new_run(
    certify: bool = False,
    /,
    *,
    preset: str = "default",
    timeout: float | None = None,
    ticks: int | None = None,
    seed: int = 0,
    jobs: int | str = 1,
    cluster: str | None = None,
    progress: Listening | None = None,
    **changes: Any,
) -> Run:
    """From the keywords that every question takes."""
    from ehsp.api.options import options_for

    if progress is not None and not callable(progress):
        raise TypeError(f"progress takes a function that gets a list of records, not {type(progress).__name__}")
    options, jobs = options_for(preset, changes), job_count(jobs)
    if certify and options.backtracking != "learning":
        raise ValueError("a search without learning leaves no proof to make a certificate from")
    if isinstance(options.branching, Own) and (jobs > 1 or cluster):
        raise ValueError("a heuristic of your own guides one search, so it takes neither jobs nor a cluster")
    listener = progress and Listener(progress)
    return Run(options, int(seed), timeout, certify, jobs, cluster or None, most_ticks=ticks, listener=listener)


class Answer(Generic[T]):
    """If something cut the query short, `value` is its last partial result, or None."""

    def __init__(self, value: T | None = None, cause: BaseException | None = None) -> None:
        self.value, self.cause = value, cause

    @property
    def reason(self) -> str | None:
        if isinstance(self.cause, MemoryError | KeyboardInterrupt):
            return "out of memory" if isinstance(self.cause, MemoryError) else "interrupted"
        return None if self.cause is None else str(self.cause)

    def whole(self, remark: str = "") -> T:
        """For a function that cannot return a part. The remark goes into its TimeoutError."""
        if isinstance(self.cause, GaveUp):
            raise EhspError(self.reason)
        if self.cause:
            raise TimeoutError(f"{self.reason}{remark}") if isinstance(self.cause, Stopped) else self.cause
        return cast(T, self.value)


def _team_for(run: Run) -> contextlib.AbstractContextManager["Team | None"]:
    if run.jobs == 1 and not run.cluster:
        return contextlib.nullcontext()
    from ehsp.portfolio.team import assembled

    return assembled(run, run.jobs, run.cluster)


def ask(
    claim: Claim,
    query: Query[T],
    run: Run,
    on_partial: Tell = lambda _: None,
    *,
    more_size: int = 0,
    survives_ctrl_c: bool = False,
    is_last: bool = True,
    takes_own: bool = False,
) -> Answer[T]:
    """`on_partial` is called in the caller's thread. `more_size` counts what the query holds besides the claim.

    Only a query that works on the user's own formula, and not on ones that it makes, `takes_own` functions.
    """
    if run.options.has_own_function and not takes_own:
        raise ValueError("only solving and simplifying take a rule or a heuristic of your own")
    answer, waiting, caller = Answer[T](), deque[T](), threading.get_ident()

    def deliver() -> None:
        while waiting and threading.get_ident() == caller:
            answer.value = waiting.popleft()
            on_partial(answer.value)

    def tell(partial: T) -> None:
        waiting.append(partial)
        deliver()

    def work() -> T:
        with _team_for(run) as team:
            return run.finish(query(subject, run, team, tell))

    try:
        with run.step("reading"):
            subject = subject_of(claim, run.poll)
        try:
            value = watched(run, subject.size + more_size, work, deliver)
        finally:
            deliver()
        answer.value = value
    except (Stopped, MemoryError, KeyboardInterrupt) as cause:
        if isinstance(cause, KeyboardInterrupt) and not survives_ctrl_c:
            raise
        # NumPy's own MemoryError does not pickle, and a traceback would keep the work's memory.
        answer.cause = MemoryError() if isinstance(cause, MemoryError) else cause.with_traceback(None)
    if run.listener and (is_last or answer.cause):
        run.listener.function(run.records())
    return answer
