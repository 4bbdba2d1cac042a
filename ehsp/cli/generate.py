"""`ehsp generate`: one subcommand for each function of `ehsp.lab.generators`."""

import inspect
from collections.abc import Callable
from typing import Any

import click

from ehsp.api.formula import Formula, instance_of
from ehsp.cli import streams
from ehsp.formats.formulas import write
from ehsp.lab.generators import FAMILIES


@click.group("generate", short_help="Write random and crafted formulas.")
def command() -> None:
    """Write a formula of one family. The same arguments give the same file."""


def _subcommand(name: str, family: Callable[..., Formula]) -> click.Command:
    def generate(output: str, **arguments: Any) -> None:
        streams.check_outputs([], output)
        try:
            instance = instance_of(family(**{key: value for key, value in arguments.items() if key in parameters}))
        except ValueError as error:
            raise click.UsageError(str(error)) from None
        write(instance, output)

    parameters = inspect.signature(family).parameters
    options: list[click.Parameter] = [
        click.Option([f"--{key}"], type=click.IntRange(1), default=parameter.default, show_default=True)
        for key, parameter in parameters.items()
        if key != "seed"
    ]
    options.append(click.Option(["--seed"], type=click.IntRange(0), default=0, help="For the random families."))
    options.append(click.Option(["-o", "--output"], metavar="FILE", default="-", help="Else standard output."))
    text = inspect.getdoc(family) or ""
    return click.Command(name, callback=generate, params=options, help=text, short_help=text.splitlines()[0])


for _name, _family in FAMILIES.items():
    command.add_command(_subcommand(_name, _family))
