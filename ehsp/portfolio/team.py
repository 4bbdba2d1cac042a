"""Solve with local processes or with a Dask cluster."""

from functools import partial
from typing import TYPE_CHECKING

from ehsp.kernels.work import Run, Work
from ehsp.logic.circuit import Circuit
from ehsp.logic.cnf import Cnf
from ehsp.logic.verdict import Verdict
from ehsp.portfolio.schedule import decide

if TYPE_CHECKING:
    from ehsp.logic.netlist import Netlist


def _in_processes(jobs: int, given: Cnf | Circuit, run: Run) -> Work[Verdict]:
    from ehsp.parallel.pool import Processes
    from ehsp.portfolio.planning import on_pool
    from ehsp.portfolio.warmup import prepare_for_workers

    prepare_for_workers()
    run.stage = "solving"
    with Processes(jobs, run) as pool:
        return (yield from on_pool(pool, given, run))


def decide_in_processes(matrix: "Cnf | Netlist", run: Run, jobs: int) -> Work[Verdict]:
    return decide(matrix, run, partial(_in_processes, jobs))


def decide_on_cluster(matrix: "Cnf | Netlist", run: Run, address: str, jobs: int) -> Work[Verdict]:
    from ehsp.parallel.cluster import Cluster, connected
    from ehsp.portfolio.planning import on_pool

    run.stage = "connecting"
    with connected(address, jobs) as client:
        return (yield from decide(matrix, run, lambda given, own: on_pool(Cluster(client, own), given, own)))
