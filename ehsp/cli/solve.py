"""`ehsp solve`."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import click

from ehsp.api.pipeline import new_run, solve_in
from ehsp.api.result import Result
from ehsp.base.errors import CertificateError, EhspError
from ehsp.base.options import SIMPLIFY, SOLVE
from ehsp.cli import common
from ehsp.cli.supervisor import supervise
from ehsp.formats.answers import answer_lines, spelled
from ehsp.kernels.work import Run, Stopped
from ehsp.logic.instance import Instance
from ehsp.parallel.worker import Tell


@dataclass
class _Printer:
    """Notes from the working process are the input's counts, then with --all each witness."""

    as_json: bool
    header: tuple[int, int] = (0, 0)
    listed: int = 0
    truth: bool | None = None

    def note(self, note: tuple[int, int] | Result) -> None:
        if not isinstance(note, Result):
            self.header = note
            return
        first = [] if self.listed else answer_lines(note.truth, self.header, None)
        self.listed, self.truth = self.listed + 1, note.truth
        line = " ".join(["V", *spelled(note.assignment or {}), "0"])
        common.emit_lines([json.dumps(_moves(note))] if self.as_json else [*first, line])

    def lines(self, result: Result, verbose: bool, complete: bool | None) -> Iterator[str]:
        if self.as_json:
            listing = {} if complete is None else {"witnesses": self.listed, "complete": complete}
            yield json.dumps(
                {"truth": result.truth, **_moves(result), "engine": result.engine, "stats": result.stats, **listing}
            )
            return
        if not self.listed:
            yield from answer_lines(result.truth, self.header, result.assignment)
        if complete is not None:
            yield f"c {self.listed} winning assignments" + ("" if complete else "; there may be more")
        if verbose or result.truth is None:
            yield from [f"c engine {result.engine}"] if result.engine else []
            yield from (f"c {name} {value}" for name, value in result.stats.items())


def _moves(result: Result) -> dict[str, Any]:
    """Named variables appear as strings, with a minus when false."""
    if result.assignment is None:
        return {"witness": None}
    words = zip(result.assignment, spelled(result.assignment), strict=True)
    return {"witness": [int(word) if isinstance(label, int) else word for label, word in words]}


def _prove(instance: Instance, result: Result, run: Run, certificate: str | None, verify: bool, jobs: int) -> None:
    assert result.strategy is not None
    if verify:
        from ehsp.api.checking import check_in
        from ehsp.api.strategy import functions_of

        try:
            check_in(run, instance, functions_of(result.strategy), jobs)
        except CertificateError as error:
            raise EhspError(f"our own certificate is invalid, which is a fault in ehsp: {error}") from None
        common.remark("the certificate is valid")
    if certificate:
        result.strategy.save(certificate)


def _list_witnesses(instance: Instance, run: Run, limit: int | None, tell: Tell) -> Result:
    from ehsp.api.incremental import winning_results

    outer_wins = instance.matrix.outer_player_wins(True)
    truth = not outer_wins
    for result in winning_results(instance, run, limit):
        instance.vouch_for(truth := outer_wins)
        tell(result)
    instance.vouch_for(truth)
    return Result(truth)


@click.command("solve", short_help="Decide a formula.")
@click.argument("file")
@common.timeout_option
@common.memory_option
@common.seed_option
@click.option("--jobs", type=click.IntRange(1, 1024), default=1, help="Race the engines in this many processes.")
@common.cluster_option
@click.option("--certificate", metavar="FILE", help="Write the winning strategy as AIGER: .aig binary, else ASCII.")
@click.option("--verify", is_flag=True, help="Check the strategy before answering.")
@click.option("--all", "every", is_flag=True, help="List every winning outermost assignment, one a line.")
@click.option("--limit", type=click.IntRange(1), help="List at most this many; implies --all.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object instead.")
@click.option("-v", "--verbose", is_flag=True, help="Print statistics.")
@click.option("--qdo", is_flag=True, expose_value=False, help="For other solvers' scripts; the output is always so.")
@common.lenient_option
@common.table_options(SIMPLIFY, SOLVE)
def command(
    file: str,
    timeout: float | None,
    memory: int | None,
    seed: int,
    jobs: int,
    cluster: str | None,
    certificate: str | None,
    verify: bool,
    every: bool,
    limit: int | None,
    as_json: bool,
    verbose: bool,
    lenient: bool,
    preset: str,
    **options: Any,
) -> int:
    """Decide FILE: QDIMACS, QCIR or QAIGER, perhaps compressed; - is standard input.

    Prints `s cnf 1` if true, `s cnf 0` if false and `s cnf -1` if unknown, then a `V` line for each variable of the
    outermost block if its player wins. Exit status: 10 true, 20 false, 0 unknown.
    """
    every = every or limit is not None
    if every and (certificate or verify or cluster or jobs > 1):
        raise click.UsageError("--all goes with none of --certificate, --verify, --cluster and --jobs")
    common.check_outputs([file], certificate)
    try:
        run = new_run(preset, options, timeout, seed, certify=bool(certificate or verify))
    except ValueError as error:
        raise click.UsageError(str(error)) from None

    def task(tell: Tell) -> Result:
        instance = common.read_formula(file, lenient, may_be_short=True)
        tell(instance.header)
        if every:
            return _list_witnesses(instance, run, limit, tell)
        result = solve_in(run, instance, jobs, cluster)
        instance.vouch_for(result.truth)
        if run.certify:
            _prove(instance, result, run, certificate, verify, jobs)
        return replace(result, strategy=None)

    printer = _Printer(as_json)
    try:
        result = supervise(task, run, memory, printer.note)
        complete = printer.listed != limit
    except Stopped as stop:
        common.remark(str(stop))
        result, complete = Result(printer.truth), False
    lines = printer.lines(replace(result, stats=run.stats()), verbose, complete if every else None)
    common.emit_lines(lines, aside=certificate == "-")
    return common.EXIT_STATUS[result.truth]
