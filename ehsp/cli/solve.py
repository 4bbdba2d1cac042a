"""`ehsp solve`."""

from typing import Any

import click

from ehsp.api.pipeline import new_run
from ehsp.base.options import CHOOSE, SIMPLIFY, SOLVE
from ehsp.cli import common, streams
from ehsp.cli.arguments import has_piped_input
from ehsp.cli.deciding import Request, print_answer


@click.command("solve", short_help="Decide a formula.")
@click.argument("file", required=False)
@common.timeout_option
@common.memory_option
@common.seed_option
@common.jobs_option("Solve in this many processes")
@common.cluster_option
@click.option(
    "--certificate", metavar="FILE", help="Write the winning strategy: AIGER, or Verilog for .v and C for .c."
)
@common.layout_option
@click.option("--verify", is_flag=True, help="Check the strategy before answering.")
@click.option("--all", "every", is_flag=True, help="List every winning outermost assignment, one a line.")
@click.option("--limit", type=click.IntRange(1), help="List at most this many; implies --all.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object instead.")
@click.option("-v", "--verbose", is_flag=True, help="Print where the time went, and the counters.")
@common.progress_option
@click.option("--qdo", is_flag=True, expose_value=False, help="For other solvers' scripts; the output is always so.")
@common.lenient_option
@common.prefix_option
@common.table_options(SIMPLIFY, SOLVE, CHOOSE)
def command(
    file: str | None,
    timeout: float | None,
    memory: int | None,
    seed: int,
    jobs: int,
    cluster: str | None,
    certificate: str | None,
    layout: str | None,
    verify: bool,
    every: bool,
    limit: int | None,
    as_json: bool,
    verbose: bool,
    progress: float | None,
    lenient: bool,
    prefix: str | None,
    preset: str,
    **options: Any,
) -> int:
    """Decide FILE: (D)QDIMACS, (D)QCIR, QAIGER or SMT-LIB, perhaps compressed; - or no FILE is standard input.

    Prints `s cnf 1` if true, `s cnf 0` if false and `s cnf -1` if unknown, then a `V` line for each variable of the
    outermost block if its player wins. Exit status: 10 true, 20 false, 0 unknown.
    """
    if file is None and not has_piped_input():
        raise click.UsageError("Missing argument 'FILE'.")
    file = "-" if file is None else file
    every = every or limit is not None
    if every and (certificate or verify or cluster or jobs > 1):
        raise click.UsageError("--all goes with none of --certificate, --verify, --cluster and --jobs")
    streams.check_outputs([file], certificate)
    if layout:
        common.check_layout(certificate, layout)
    try:
        run = new_run(preset, options, timeout, seed, certify=bool(certificate or verify))
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    request = Request(
        streams.FormulaFile(file, lenient, prefix),
        run,
        memory,
        jobs,
        cluster,
        certificate,
        layout=layout,
        verify=verify,
        lists_all=every,
        limit=limit,
        progress=progress,
    )
    return print_answer(request, as_json, verbose)
