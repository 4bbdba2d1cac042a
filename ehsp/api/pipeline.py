"""The way of a formula: simplify, run the engines, and extend the answer back."""

import math
from typing import Any

from ehsp.api.result import Result, result_of, unknown
from ehsp.base.options import options_for
from ehsp.kernels.work import Run, Stopped
from ehsp.logic.formula import Claim, instance_of
from ehsp.logic.instance import Instance
from ehsp.parallel.cores import job_count
from ehsp.parallel.watching import watched
from ehsp.portfolio.schedule import decide


def solve(
    formula: Claim,
    *,
    preset: str = "default",
    timeout: float | None = None,
    seed: int = 0,
    jobs: int | str = 1,
    cluster: str | None = None,
    certificate: bool = False,
    **options: Any,
) -> Result:
    """Decide the formula. `options` change the preset; `certificate` also gives `result.strategy`."""
    workers = job_count(jobs)
    run = new_run(preset, options, timeout, seed, certificate)
    try:
        instance = instance_of(formula, run.poll)
        # Other processes are stopped from outside, and a thread would keep us from forking them.
        size = instance.matrix.size if workers == 1 and not cluster else 0
        return watched(run, size, lambda: solve_in(run, instance, workers, cluster))
    except (Stopped, MemoryError) as cause:
        return unknown(cause, run)


def new_run(preset: str, options: dict[str, Any], timeout: float | None, seed: int, certify: bool = False) -> Run:
    if timeout is not None and (timeout < 0 or math.isnan(timeout)):
        raise ValueError("the timeout must be zero or more seconds")
    run = Run(options_for(preset, options), int(seed), timeout, certify)
    if certify and run.options.backtracking != "learning":
        raise ValueError("a search without learning leaves no proof to make a certificate from")
    return run


def solve_in(run: Run, instance: Instance, jobs: int = 1, cluster: str | None = None) -> Result:
    """Raises Stopped at a limit."""
    if cluster or jobs > 1:
        from ehsp.portfolio.team import decide_in_processes, decide_on_cluster

        matrix = instance.matrix
        work = decide_on_cluster(matrix, run, cluster, jobs) if cluster else decide_in_processes(matrix, run, jobs)
    else:
        work = decide(instance.matrix, run)
    verdict = run.finish(work)
    if run.certify:
        from ehsp.portfolio.shrinking import shrunk

        verdict, _ = run.finish(shrunk(verdict, run))
    return result_of(instance, verdict, run.stats())
