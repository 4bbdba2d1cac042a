"""The subcommands. Each is a module, imported when it is called."""

import contextlib
import importlib

import click

from ehsp import __version__
from ehsp.cli.arguments import COMMANDS


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return importlib.import_module(f"ehsp.cli.{cmd_name}").command if cmd_name in COMMANDS else None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="ehsp")
def commands() -> None:
    """Solve, simplify and certify quantified Boolean formulas, in (D)QDIMACS, (D)QCIR, QAIGER or SMT-LIB.

    `ehsp FILE` and `ehsp < FILE` mean `ehsp solve`.

    Exit status: 10 true, 20 false, 0 undecided or done, 1 bad input or failure, 2 bad usage.
    """


def run_command(arguments: list[str]) -> int:
    try:
        return commands.main(arguments, prog_name="ehsp", standalone_mode=False) or 0
    except click.Abort:
        raise KeyboardInterrupt from None
    except click.ClickException as error:
        with contextlib.suppress(OSError):
            error.show()
        return error.exit_code
