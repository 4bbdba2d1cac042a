"""Solve with local processes or with a Dask cluster."""

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

from ehsp.kernels.work import Run, Work
from ehsp.logic.circuit import Circuit
from ehsp.logic.cnf import Cnf
from ehsp.logic.verdict import Verdict
from ehsp.portfolio.schedule import Team


class LocalTeam(NamedTuple):
    jobs: int

    def solve(self, given: Cnf | Circuit, run: Run) -> Work[Verdict]:
        from ehsp.parallel.pool import Processes
        from ehsp.portfolio.planning import Planner
        from ehsp.portfolio.warmup import prepare_for_workers

        prepare_for_workers()
        with Processes(self.jobs, run) as pool:
            return (yield from Planner(pool, given, run).decide())


class ClusterTeam(NamedTuple):
    client: Any

    def solve(self, given: Cnf | Circuit, run: Run) -> Work[Verdict]:
        from ehsp.parallel.cluster import Cluster
        from ehsp.portfolio.planning import Planner

        with Cluster(self.client, run) as pool:
            return (yield from Planner(pool, given, run).decide())


@contextlib.contextmanager
def assembled(run: Run, jobs: int, address: str | None) -> Iterator[Team]:
    if address is None:
        yield LocalTeam(jobs)
        return
    from ehsp.parallel.cluster import connected

    run.poll()
    with contextlib.ExitStack() as stack:
        run.stage = "connecting"
        with run.step("connecting"):
            client = stack.enter_context(connected(address, jobs))
        yield ClusterTeam(client)
