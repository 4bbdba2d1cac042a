"""Options and output that several commands share."""

import contextlib
import math
import os
import sys
from collections.abc import Callable, Iterable
from dataclasses import fields
from typing import IO, Any, TypeVar

import click

from ehsp.base.errors import EhspError
from ehsp.base.options import PRESETS, Options
from ehsp.base.output import STANDARD, output_file
from ehsp.kernels import loader
from ehsp.logic.instance import Instance

Command = TypeVar("Command", bound=Callable[..., Any])
EXIT_STATUS = {True: 10, False: 20, None: 0}
PAPER_FLAGS = {"hbr": "-HBR", "eqr": "-EQR"}
LONGEST_TIMEOUT = 10**9


class Seconds(click.FloatRange):
    name = "seconds"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        if math.isnan(seconds := super().convert(value, param, ctx)):
            self.fail("not a number", param, ctx)
        return float(min(seconds, LONGEST_TIMEOUT))


lenient_option = click.option("--lenient", is_flag=True, help="Read a file that looks cut short.")
seed_option = click.option("--seed", type=click.IntRange(0), default=0, help="The same seed gives the same run.")
memory_option = click.option("--memory", type=click.IntRange(1), metavar="MB", help="Stop at this much memory.")
timeout_option = click.option("--timeout", type=Seconds(0), help="Stop after this long; compiling does not count.")
cluster_option = click.option("--cluster", metavar="ADDRESS", help="Use a Dask scheduler; 'local' starts one here.")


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


def table_options(*stages: str) -> Callable[[Command], Command]:
    """--preset, and a flag for each row of the option table in these stages."""

    def decorate(command: Command) -> Command:
        for option in reversed(fields(Options)):
            stage, text, choices = (option.metadata[key] for key in ("stage", "help", "choices"))
            if stage not in stages:
                continue
            flag = option.name.replace("_", "-")
            names = [f"--{flag}" if choices else f"--{flag}/--no-{flag}"]
            names += [f" /{PAPER_FLAGS[flag]}"] if flag in PAPER_FLAGS else []
            kind = click.Choice(choices) if choices else None
            command = click.option(*names, option.name, type=kind, default=None, help=text)(command)
        presets = click.Choice(list(PRESETS))
        return click.option("--preset", type=presets, default="default", help="Start from a paper's system.")(command)

    return decorate


def remark(text: str) -> None:
    """A remark that cannot be shown is no reason to fail."""
    with contextlib.suppress(OSError):
        click.echo(("\r\x1b[K" if sys.stderr.isatty() else "") + f"ehsp: {text}", err=True)


loader.announce = remark


def source_of(path: str) -> str | IO[bytes]:
    if path != STANDARD:
        return path
    if sys.stdin is None:
        raise EhspError("standard input: cannot read: it is closed")
    return sys.stdin.buffer


def read_formula(path: str, lenient: bool = False, may_be_short: bool = False) -> Instance:
    from ehsp.formats.formulas import read

    instance = read(source_of(path), lenient=lenient, may_be_short=may_be_short)
    for warning in instance.warnings:
        remark(f"warning: {warning}")
    return instance


def emit_lines(lines: Iterable[str], aside: bool = False) -> None:
    """`aside` sends them to standard error, for when a file takes standard output."""
    text = "".join(f"{line}\n" for line in lines)
    if aside:
        with contextlib.suppress(OSError):
            click.echo(text, nl=False, err=True)
        return
    with output_file(STANDARD) as file:
        file.write(text.encode(errors="backslashreplace"))


def check_outputs(inputs: Iterable[str], *outputs: str | None) -> None:
    """Fail before the work, not after it, and never write over another file of the same command."""
    if outputs.count(STANDARD) > 1:
        raise click.UsageError("two files would go to standard output; give one of them a name")
    taken = {os.path.realpath(path) for path in inputs if path != STANDARD}
    for path in outputs:
        if path is None or path == STANDARD:
            continue
        if (target := os.path.realpath(path)) in taken and not target.startswith("/dev/"):
            raise click.UsageError(f"{path} is named twice; writing it would lose what it holds")
        if os.path.isdir(target) or not os.path.isdir(os.path.dirname(target)):
            raise EhspError(
                f"{path}: cannot write: " + ("it is a folder" if os.path.isdir(target) else "no such folder")
            )
        taken.add(target)
