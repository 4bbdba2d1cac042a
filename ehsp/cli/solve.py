"""`ehsp solve`."""

from typing import Any

import click

from ehsp.cli import common, streams
from ehsp.cli.arguments import has_piped_input
from ehsp.cli.deciding import print_answer, print_list
from ehsp.cli.proving import Proof


@click.command("solve", short_help="Decide a formula.")
@click.argument("file", required=False)
@click.option("--certificate", metavar="FILE", help="Write the proof: AIGER, or by suffix .smt2, .v or .c.")
@common.layout_option
@common.verify_option
@click.option("--all", "every", is_flag=True, help="List every winning outermost assignment, one a line.")
@click.option("--limit", type=click.IntRange(1), help="List at most this many; implies --all.")
@click.option("--qdo", is_flag=True, expose_value=False, help="For other solvers' scripts; the output is always so.")
@common.query_options
def command(
    file: str | None,
    certificate: str | None,
    layout: str | None,
    verify: bool,
    every: bool,
    limit: int | None,
    **flags: Any,
) -> int:
    """Decide FILE: (D)QDIMACS, (D)QCIR, QAIGER or SMT-LIB, perhaps compressed; - or no FILE is standard input.

    Prints `s cnf 1` if true, `s cnf 0` if false and `s cnf -1` if unknown, then a `V` line for each variable of the
    outermost block if its player wins. Exit status: 10 true, 20 false, 0 unknown.
    """
    if file is None and not has_piped_input():
        raise click.UsageError("Missing argument 'FILE'.")
    file = "-" if file is None else file
    every = every or limit is not None
    if every and (certificate or verify):
        raise click.UsageError("--all goes with neither --certificate nor --verify")
    streams.check_outputs([file], certificate)
    if layout:
        common.check_layout(certificate, layout)
    request = common.request_of(file, bool(certificate or verify), **flags)
    return print_list(request, limit) if every else print_answer(request, Proof(certificate, layout, verify))
