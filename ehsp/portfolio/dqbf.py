"""The way from a DQBF to its verdict: the sound rules, its gates, and a race of the configurations that take it."""

import importlib
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ehsp.base.options import Options
from ehsp.base.report import Report
from ehsp.circuit.dqbf import Dqbf, Prepared, constant_dqbf, dqbf_of
from ehsp.kernels.race import Task, race
from ehsp.kernels.work import GaveUp, Progress, Run, Work, answered
from ehsp.logic.aig import TRUE
from ehsp.logic.cnf import Cnf
from ehsp.logic.netlist import Netlist
from ehsp.logic.verdict import Verdict, trivial_verdict
from ehsp.portfolio.configurations import DQBF_CONFIGURATIONS, LIGHT_RULES, QBF_NAMES, DqbfConfiguration
from ehsp.portfolio.racing import recorded
from ehsp.preprocess.rules import simplify
from ehsp.search.dqbf.linear import Decide, as_qbf

if TYPE_CHECKING:
    from ehsp.parallel.pool import Pool

Pools = Callable[[Run], AbstractContextManager["Pool"]]


def decide_dqbf(
    matrix: Cnf | Netlist, run: Run, decide: Decide, on_workers: Decide, pools: Pools | None
) -> Work[Verdict]:
    """`decide` takes a QBF on one core, and `on_workers` on all that there are. A verdict of false has no moves."""
    if run.options.only in QBF_NAMES:
        matrix.require_linear(f"the configuration {run.options.only}")
    dqbf, lift = yield from _best_form(matrix, run)
    run.stage = "solving"
    if dqbf.output <= TRUE:
        verdict = trivial_verdict(dqbf.output == TRUE, dqbf.players, run.certify)
    elif dqbf.dependencies.is_linear and not run.options.only:
        verdict = yield from as_qbf(dqbf, dqbf.dependencies.sets, False, run, on_workers)
    else:
        rows = [row for row in DQBF_CONFIGURATIONS if run.options.only in (None, row.name)]
        racing = _on_workers(dqbf, run, rows, decide, pools) if pools else _raced(dqbf, run, rows, decide)
        verdict = answered((yield from racing))
    if not verdict.truth:
        return Verdict(False, np.zeros(matrix.variable_count, np.int32), engine=verdict.engine)
    with run.step("extending"):
        return replace(lift(verdict), engine=verdict.engine)


def _best_form(matrix: Cnf | Netlist, run: Run) -> Work[Prepared]:
    """All the rules decide more than the light ones, but they may destroy gates."""
    if isinstance(matrix, Cnf):
        light = yield from _prepared(matrix, run, "simplifying", run.options.with_rules(*LIGHT_RULES))
    else:
        with run.step("sweeping"):
            light = yield from dqbf_of(matrix, run)
    if light.dqbf.output <= TRUE:
        return light
    clauses = matrix if isinstance(matrix, Cnf) else matrix.clauses
    full = yield from _prepared(clauses, run, "simplifying-fully", run.options)
    is_better = full.dqbf.output <= TRUE or full.dqbf.existential_count < light.dqbf.existential_count
    return full if is_better else light


def _prepared(cnf: Cnf, run: Run, step: str, options: Options) -> Work[Prepared]:
    run.stage = "simplifying"
    with run.step(step):
        simplified = yield from simplify(cnf, replace(run, options=options))
        run.counts["simplified_literals"] = simplified.cnf.size
    if simplified.truth is not None:
        settled = trivial_verdict(simplified.truth, simplified.cnf.level, run.certify)
        return Prepared(constant_dqbf(simplified.truth), lambda _: simplified.lift(settled))
    with run.step("extracting-gates"):
        dqbf, lift = yield from dqbf_of(simplified.cnf, run)
    return Prepared(dqbf, lambda verdict: simplified.lift(lift(verdict)))


def _raced(dqbf: Dqbf, run: Run, rows: Sequence[DqbfConfiguration], decide: Decide) -> Work[Verdict | None]:
    tasks = []
    for row in rows:
        own = replace(run, options=replace(run.options, only=None), progress=Progress())
        tasks.append(Task(recorded(row.name, run, _solve(row, dqbf, own, decide)), row.weight, progress=own.progress))
    return race(tasks, run)


def _solve(row: DqbfConfiguration, dqbf: Dqbf, run: Run, decide: Decide) -> Work[Verdict | None]:
    def in_one_record(qbf: Netlist, own: Run) -> Work[Verdict]:
        return decide(qbf, replace(own, report=Report(), progress=Progress()))

    module, function = row.function.split(":")
    engine = getattr(importlib.import_module(f"ehsp.search.dqbf.{module}"), function)
    verdict: Verdict | None = yield from engine(dqbf, run, in_one_record)
    return verdict and replace(verdict, engine=row.name)


def _on_workers(
    dqbf: Dqbf, run: Run, rows: Sequence[DqbfConfiguration], decide: Decide, pools: Pools
) -> Work[Verdict | None]:
    """The configurations are dealt out in turn. Those of a worker that dies get one more try."""
    from ehsp.parallel.pool import LOST, POLL_SECONDS, WorkerTask

    with pools(run) as pool:
        count = min(len(rows), max(1, pool.idle))
        works = (partial(_raced, rows=rows[first::count], decide=decide) for first in range(count))
        waiting = deque(WorkerTask(work, dqbf) for work in works)
        unfinished, lost_once, reason = set(waiting), set[WorkerTask](), None
        while unfinished:
            while waiting and pool.idle:
                pool.start(waiting.popleft())
            for task, outcome in pool.ended(POLL_SECONDS):
                run.counts["lost_workers"] += outcome is LOST
                if isinstance(outcome, Verdict):
                    return outcome
                if outcome is LOST and task not in lost_once:
                    lost_once.add(task)
                    waiting.append(task)
                else:
                    unfinished.discard(task)
                    reason = outcome if isinstance(outcome, GaveUp) else reason
            yield 0
    if reason:
        raise reason
    return None
