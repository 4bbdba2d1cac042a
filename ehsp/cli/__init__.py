"""The `ehsp` command. Each subcommand is a module, imported when it is called."""

import contextlib
import importlib
import os
import signal
import sys
from typing import NoReturn

import click

from ehsp import __version__
from ehsp.base.errors import EhspError

COMMANDS = ("solve", "preprocess", "extend", "check", "synthesize", "inspect", "convert", "generate", "bench", "ablate")
FAILURE = 1


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return importlib.import_module(f"ehsp.cli.{cmd_name}").command if cmd_name in COMMANDS else None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="ehsp")
def commands() -> None:
    """Solve, simplify and certify quantified Boolean formulas, in QDIMACS, QCIR or QAIGER.

    Exit status: 10 true, 20 false, 0 undecided or done, 1 bad input or failure, 2 bad usage.
    """


def _explain(error: Exception) -> str:
    if isinstance(error, EhspError):
        return str(error)
    if isinstance(error, click.Abort):
        return "interrupted"
    if isinstance(error, MemoryError):
        return "out of memory"
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error.strerror or error)
    if os.environ.get("EHSP_TRACEBACK"):
        raise error
    return f"internal error ({type(error).__name__}: {error}); EHSP_TRACEBACK=1 shows where"


def _fill_closed_streams() -> None:
    """Files that we open must not take their numbers. Reading or writing a closed one stays an error, remarks aside."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
    sys.stderr = sys.stderr or open(2, "w")  # noqa: SIM115


def main() -> NoReturn:
    _fill_closed_streams()
    # We use no BLAS, and its threads would slow start-up and make forking unsafe.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        status = commands.main(prog_name="ehsp", standalone_mode=False) or 0
    except click.ClickException as error:
        with contextlib.suppress(OSError):
            error.show()
        status = error.exit_code
    except Exception as error:
        with contextlib.suppress(OSError):
            click.echo(f"ehsp: error: {_explain(error)}", err=True)
        status = FAILURE
    if sys.stdout:
        with contextlib.suppress(OSError):
            sys.stdout.flush()
    # Tearing down the interpreter takes longer than an easy solve.
    os._exit(status)
