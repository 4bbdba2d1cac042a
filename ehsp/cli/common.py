"""Options that several commands share."""

import functools
import math
from collections.abc import Callable
from dataclasses import fields
from typing import TYPE_CHECKING, Any, TypeVar

import click

from ehsp.base.options import CHOOSE, SIMPLIFY, SOLVE, Options
from ehsp.base.presets import PRESETS
from ehsp.parallel.cores import usable_cores

if TYPE_CHECKING:
    from ehsp.cli.asking import Request

Command = TypeVar("Command", bound=Callable[..., Any])
PAPER_FLAGS = {"hbr": "-HBR", "eqr": "-EQR"}
LONGEST_TIMEOUT, MOST_JOBS = 10**9, 1024


class Seconds(click.FloatRange):
    name = "seconds"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        if math.isnan(seconds := super().convert(value, param, ctx)):
            self.fail("not a number", param, ctx)
        return float(min(seconds, LONGEST_TIMEOUT))


class Ticks(click.FloatRange):
    name = "ticks"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        """They run to billions, so 2e9 is welcome."""
        if not math.isfinite(ticks := super().convert(value, param, ctx)):
            self.fail("not a finite number", param, ctx)
        return int(ticks)


class Jobs(click.IntRange):
    name = "integer or auto"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        return usable_cores() if value == "auto" else int(super().convert(value, param, ctx))


class Prefix(click.types.StringParamType):
    name = "blocks"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        from ehsp.formats import prefixes

        try:
            prefixes.parse(value)
        except ValueError as error:
            self.fail(str(error), param, ctx)
        return str(value)


def jobs_option(text: str, most: int | None = MOST_JOBS) -> Callable[[Command], Command]:
    return click.option(
        "--jobs", type=Jobs(1, most), default=1, metavar="N", help=f"{text}; auto is one a usable core."
    )


lenient_option = click.option("--lenient", is_flag=True, help="Read a file that looks cut short.")
prefix_option = click.option("--prefix", type=Prefix(), help="Quantify AIGER that has no levels, as in 'e:key a:*'.")
layout_option = click.option(
    "--layout", type=click.Choice(["qbfcert", "gates"]), help="Write AIGER as QBFcert does, or code as gates alone."
)
seed_option = click.option("--seed", type=click.IntRange(0), default=0, help="The same seed gives the same run.")
memory_option = click.option("--memory", type=click.IntRange(1), metavar="MB", help="Stop at this much memory.")
timeout_option = click.option("--timeout", type=Seconds(0), help="Stop after this long; compiling does not count.")
ticks_option = click.option("--ticks", type=Ticks(0), help="Stop after this much work, whatever the machine's load.")
progress_option = click.option(
    "--progress", type=Seconds(0, min_open=True), help="Say this often where the time goes, on standard error."
)
cluster_option = click.option("--cluster", metavar="ADDRESS", help="Use a Dask scheduler; 'local' starts one here.")


def _stacked(*options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    return lambda command: functools.reduce(lambda inner, option: option(inner), reversed(options), command)


def report_options(command: Command) -> Command:
    """With the limits and the table's options, these are the keywords of `request_of`."""
    as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object instead.")
    verbose = click.option("-v", "--verbose", is_flag=True, help="Print where the time went, and the counters.")
    return _stacked(memory_option, seed_option, as_json, verbose, progress_option, lenient_option, prefix_option)(
        command
    )


def query_options(command: Command) -> Command:
    """Those of every command that solves."""
    jobs = jobs_option("Solve in this many processes")
    table = table_options(SIMPLIFY, SOLVE, CHOOSE)
    return _stacked(timeout_option, ticks_option, jobs, cluster_option, report_options, table)(command)


def request_of(file: str, certify: bool = False, /, **flags: Any) -> "Request":
    from ehsp.api.asking import new_run
    from ehsp.cli.asking import Request
    from ehsp.cli.streams import FormulaFile

    source = FormulaFile(file, flags.pop("lenient"), flags.pop("prefix"))
    own = {name: flags.pop(name) for name in ("memory", "progress", "as_json", "verbose")}
    try:
        return Request(source, new_run(certify, **flags), **own)
    except ValueError as error:
        raise click.UsageError(str(error)) from None


def format_options(command: Command) -> Command:
    from ehsp.formats.formulas import WRITTEN

    cleansed = click.option("--cleansed", is_flag=True, help="Write strict QCIR, with numbers in place of names.")
    to = click.option("--to", type=click.Choice(WRITTEN), help="The format, where the output's name does not tell it.")
    return to(cleansed(command))


def output_format(path: str, to: str | None, cleansed: bool, default: str = "qdimacs") -> str:
    from ehsp.formats.formulas import chosen_format

    try:
        return chosen_format(path, to, cleansed, default)
    except ValueError as error:
        raise click.UsageError(str(error)) from None


weights_option = click.option(
    "--weights",
    multiple=True,
    metavar="FILE",
    help="A literal or a name, and its weight, on each line. One for each cost.",
)
verify_option = click.option("--verify", is_flag=True, help="Check the certificate before answering.")


def check_layout(path: str | None, layout: str | None) -> None:
    from ehsp.formats import certificates

    if layout and path is None:
        raise click.UsageError("--layout goes with --certificate")
    try:
        certificates.check_layout(path or "", layout)
    except ValueError as error:
        raise click.UsageError(str(error)) from None


def table_options(*stages: str) -> Callable[[Command], Command]:
    """--preset, and a flag for each row of the option table in these stages."""

    def decorate(command: Command) -> Command:
        from ehsp.portfolio.configurations import CHOICES

        for option in reversed(fields(Options)):
            stage, text, metavar = (option.metadata[key] for key in ("stage", "help", "metavar"))
            if stage not in stages:
                continue
            flag, choices = option.name.replace("_", "-"), CHOICES[option.name]
            kind = click.STRING if metavar else click.Choice(choices) if choices else None
            names = [f"--{flag}" if kind else f"--{flag}/--no-{flag}"]
            names += [f" /{PAPER_FLAGS[flag]}"] if flag in PAPER_FLAGS else []
            command = click.option(*names, option.name, type=kind, metavar=metavar, default=None, help=text)(command)
        presets = click.Choice(list(PRESETS))
        return click.option("--preset", type=presets, default="default", help="Start from a paper's system.")(command)

    return decorate
