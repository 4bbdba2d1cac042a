"""Configurations as the tasks of a race. Each gets its record in the report."""

import contextlib
import importlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TypeVar

from ehsp.base import tunables
from ehsp.base.options import Options
from ehsp.base.report import ANSWERED, GAVE_UP
from ehsp.kernels.race import Task, race
from ehsp.kernels.work import GaveUp, Progress, Run, Work, within
from ehsp.logic.circuit import Circuit
from ehsp.logic.cnf import Cnf
from ehsp.logic.verdict import Verdict
from ehsp.portfolio.configurations import SUPPLIED, Configuration, named, only_scope, suited, with_companions
from ehsp.portfolio.forms import Forms

T = TypeVar("T")
# A configuration's work, once it is given the run that it is to use.
Job = Callable[[Run], Work[T | None]]


def race_among(jobs: Mapping[str, Job[T]], run: Run, head_start: int = 0) -> Work[T | None]:
    """Of the configurations that have these names. Their delays count in `head_start` ticks.

    If `only` names one of them, that runs alone, and whatever it nests runs as usual. If `only` names another, just
    those run that nest it.
    """
    only = run.options.only
    rows = [named(name) for name in jobs]
    if only in jobs:
        rows = [row for row in rows if row.name == only]
        run = without_only(run) if rows[0].engine == SUPPLIED or rows[0].engine.calls_decide else run
    elif only:
        rows = [row for row in rows if only_scope(run.options) in row.nests]
        if not rows:
            raise inapplicable(run.options)
    result = yield from race([task_of(row, jobs[row.name], run, head_start) for row in rows], run)
    if result is None and only:
        raise GaveUp(f"the configuration {only} has no answer here")
    return result


def without_only(run: Run) -> Run:
    return replace(run, options=replace(run.options, only=None))


def inapplicable(options: Options) -> GaveUp:
    return GaveUp(f"the configuration {options.only} does not apply here; it is for {only_scope(options)}")


def race_engines(forms: Forms, run: Run, configurations: list[Configuration]) -> Work[Verdict | None]:
    """On one QBF, whose forms they share."""
    rows = [suited(row, run.options) for row in with_companions(configurations, run.options)]
    return race([engine_task(row, forms, run) for row in rows if row], run, run.progress)


def engine_task(row: Configuration, forms: Forms, run: Run) -> Task[Verdict]:
    job = partial(_restarting if row.restarts else solve, row, forms)
    return task_of(row, job, run, tunables.WAIT_TICKS_PER_LITERAL * forms.given.size)


def opening(name: str, given: Cnf | Circuit, run: Run, ticks: int) -> Work[Verdict | None]:
    """A short try of one configuration, unless the user has chosen what runs."""
    row = suited(named(name), run.options)
    if run.options.is_forced or row is None:
        return None
    task = task_of(row, lambda own: within(ticks, solve(row, Forms(given), own)), run, 0)
    with contextlib.suppress(GaveUp):
        return (yield from task.work)
    return None


def task_of(row: Configuration, job: Job[T], run: Run, head_start: int) -> Task[T]:
    """An engine gets a run of its own, and judges its own progress. Work that a caller supplies keeps its weight."""
    progress = Progress()
    if row.engine != SUPPLIED:
        options = row.changed(run.options)
        run = replace(run, options=options, seed=run.seed + row.seed, start=row.start, progress=progress)
    return Task(_recorded(row.name, run, job(run)), row.weight, row.delay_ticks(head_start), progress)


def _recorded(name: str, run: Run, work: Work[T | None]) -> Work[T | None]:
    with run.step(name) as account:
        result = yield from work
        account.outcome = GAVE_UP if result is None else ANSWERED
    return result


def run_engine(row: Configuration, formula: object, run: Run, decide: object = None) -> Work[Verdict | None]:
    module, name = row.engine.function.split(":")
    function = getattr(importlib.import_module(module), name)
    if row.engine.calls_decide:
        function = partial(function, decide=decide)
    verdict: Verdict | None = yield from function(formula, run)
    return verdict and replace(verdict, engine=row.engine.flag)


def solve(row: Configuration, forms: Forms, run: Run) -> Work[Verdict | None]:
    given = forms.given
    if not row.engine.takes_clauses:
        given = yield from forms.circuit(row.form, run)
        if not run.options.is_forced:
            forms.refuse_repeated_call(row, given)
    elif isinstance(given, Circuit):
        raise GaveUp(f"{row.name} takes clauses, and this is a circuit")
    return (yield from run_engine(row, given, run))


def _restarting(row: Configuration, forms: Forms, run: Run) -> Work[Verdict]:
    """Restart with another seed, phase and order, each time for longer."""
    ticks = tunables.RESTART_TICKS + tunables.RESTART_TICKS_PER_LITERAL * forms.given.size
    while True:
        if verdict := (yield from within(ticks, solve(row, forms, run))):
            return verdict
        row = row.varied(1)
        run = replace(run, seed=run.seed + 1, start=row.start)
        ticks = int(tunables.RESTART_GROWTH * ticks)
        run.counts["reseeds"] += 1
