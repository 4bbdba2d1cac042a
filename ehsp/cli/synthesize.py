"""`ehsp synthesize`."""

from typing import Any

import click

from ehsp.api.pipeline import new_run
from ehsp.api.synthesis import check_relation, synthesize_in
from ehsp.base.errors import EhspError
from ehsp.base.options import SIMPLIFY, SOLVE
from ehsp.base.output import STANDARD
from ehsp.cli import common, streams
from ehsp.cli.supervisor import supervise
from ehsp.formats import certificates
from ehsp.formats.answers import answer_lines
from ehsp.kernels.work import Stopped
from ehsp.parallel.worker import Tell


@click.command("synthesize", short_help="Find functions that meet a relation.")
@click.argument("file")
@click.option("-o", "--output", metavar="FILE", default=STANDARD, help="AIGER, or Verilog for .v and C for .c.")
@common.layout_option
@common.timeout_option
@common.memory_option
@common.seed_option
@common.progress_option
@common.lenient_option
@common.prefix_option
@common.table_options(SIMPLIFY, SOLVE)
def command(
    file: str,
    output: str,
    layout: str | None,
    timeout: float | None,
    memory: int | None,
    seed: int,
    progress: float | None,
    lenient: bool,
    prefix: str | None,
    preset: str,
    **options: Any,
) -> int:
    """For FILE, "for all X exists Y: R", write functions for Y that meet R for every X where any Y does.

    One more output, `realizable`, is true for exactly those X. Exit status: 10 if that is every X, 20 if not, and 0
    at a limit.
    """
    streams.check_outputs([file], output)
    common.check_layout(output, layout)
    try:
        run = new_run(preset, options, timeout, seed, certify=True)
    except ValueError as error:
        raise click.UsageError(str(error)) from None

    def task(tell: Tell) -> bool:
        with run.step("reading"):
            instance = streams.FormulaFile(file, lenient, prefix).read()
        try:
            check_relation(instance)
        except ValueError as error:
            raise EhspError(f"{file}: {error}") from None
        tell(instance.header)
        functions = synthesize_in(run, instance)
        certificates.write(functions, output, layout)
        return functions.truth

    headers, truth = [(0, 0)], None
    try:
        truth = supervise(task, run, memory, headers.append, progress=progress)
    except Stopped as stop:
        streams.remark(str(stop))
    streams.emit_lines(answer_lines(truth, headers[-1], None), aside=output == STANDARD)
    return streams.EXIT_STATUS[truth]
