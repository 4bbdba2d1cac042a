"""Configurations, and the ways of a query, as the tasks of a race. Each gets its record in the report."""

import contextlib
import importlib
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from ehsp.base import tunables
from ehsp.base.report import ANSWERED, GAVE_UP
from ehsp.kernels.race import Task, race
from ehsp.kernels.work import GaveUp, Progress, Run, Work, within
from ehsp.logic.circuit import Circuit
from ehsp.logic.cnf import Cnf
from ehsp.logic.verdict import Verdict
from ehsp.portfolio.configurations import LATE, SOON, Configuration, Way, named, suited, with_companions
from ehsp.portfolio.forms import Forms

T = TypeVar("T")


def recorded(name: str, run: Run, work: Work[T | None]) -> Work[T | None]:
    with run.step(name) as account:
        result = yield from work
        account.outcome = GAVE_UP if result is None else ANSWERED
    return result


def race_engines(forms: Forms, run: Run, configurations: list[Configuration]) -> Work[Verdict | None]:
    """On one formula, whose forms they share."""
    tasks = list[Task[Verdict]]()
    for row in with_companions(configurations, run.options):
        if task := task_of(row, forms, run):
            tasks.append(task)
    return race(tasks, run, run.progress)


def task_of(row: Configuration, forms: Forms, run: Run) -> Task[Verdict] | None:
    """None if it cannot run under the options."""
    own = _run_for(row, run, Progress())
    if not (configuration := suited(row, own.options)):
        return None
    work = _restarting(configuration, forms, run, own.progress) if row.restarts else solve(configuration, forms, own)
    return Task(recorded(configuration.name, run, work), row.weight, _delay(row, forms.given), own.progress)


def race_ways(works: Mapping[Way, Work[T | None]], run: Run, head_start: int) -> Work[T | None]:
    tasks = [
        Task(recorded(way.name, run, work), way.weight, way.head_starts * head_start) for way, work in works.items()
    ]
    return race(tasks, run)


def opening(name: str, given: Cnf | Circuit, run: Run, ticks: int) -> Work[Verdict | None]:
    """A short try of one configuration, unless the user has chosen what runs."""
    own = _run_for(named(name), run, Progress())
    if run.options.is_forced or not (configuration := suited(named(name), own.options)):
        return None
    with contextlib.suppress(GaveUp):
        return (yield from recorded(configuration.name, run, within(ticks, solve(configuration, Forms(given), own))))
    return None


def solve(configuration: Configuration, forms: Forms, run: Run) -> Work[Verdict | None]:
    engine, given = configuration.engine, forms.given
    if not engine.takes_clauses:
        given = yield from forms.circuit(configuration.form, run)
    elif isinstance(given, Circuit):
        raise GaveUp(f"{configuration.name} takes clauses, and this is a circuit")
    module, function = engine.function.split(":")
    verdict: Verdict | None = yield from getattr(importlib.import_module(module), function)(given, run)
    return verdict and replace(verdict, engine=engine.flag)


def _run_for(configuration: Configuration, run: Run, progress: Progress) -> Run:
    options = replace(run.options, **configuration.changes) if configuration.changes else run.options
    return replace(
        run, options=options, seed=run.seed + configuration.seed, start=configuration.start, progress=progress
    )


def _delay(configuration: Configuration, given: Cnf | Circuit) -> int:
    wait = {SOON: tunables.BRIEF_WAIT_TICKS, LATE: tunables.LONG_WAIT_TICKS}.get(configuration.when)
    return 0 if wait is None else wait + tunables.WAIT_TICKS_PER_LITERAL * given.size


def _restarting(configuration: Configuration, forms: Forms, run: Run, progress: Progress) -> Work[Verdict]:
    """Start afresh in another way, each time for longer."""
    ticks = tunables.RESTART_TICKS + tunables.RESTART_TICKS_PER_LITERAL * forms.given.size
    while True:
        own = _run_for(configuration, run, progress)
        if verdict := (yield from within(ticks, solve(configuration, forms, own))):
            return verdict
        configuration, ticks = configuration.varied(1), int(tunables.RESTART_GROWTH * ticks)
        run.counts["reseeds"] += 1
