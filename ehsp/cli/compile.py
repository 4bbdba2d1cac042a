"""`ehsp compile`."""

import click

from ehsp.base.errors import EhspError
from ehsp.cli import streams
from ehsp.kernels import cache
from ehsp.kernels.loader import entry_name
from ehsp.kernels.mode import MODE
from ehsp.kernels.stages import DECLARED
from ehsp.portfolio.warmup import are_shipped, load_every_stage


@click.command("compile", short_help="Build every kernel ahead of time.")
def command() -> None:
    """Build every kernel, so that no later call waits for the compiler.

    An install from a wheel or from source has them already. For any other they go to EHSP_CACHE_DIR, or ~/.cache/ehsp.
    That folder then works read-only, and on any processor of this kind.
    """
    if are_shipped():
        streams.emit_lines(["the kernels are ready: they came with the package"])
        return
    if (folder := cache.cache_folder()) is None:
        raise EhspError("cannot keep the kernels: set EHSP_CACHE_DIR to a folder that only you can write")
    load_every_stage()
    if MODE != "python" and not all(cache.fetch(folder / entry_name(stage)) for stage in DECLARED.values()):
        raise EhspError(f"{folder}: cannot keep the kernels there")
    streams.emit_lines([f"the kernels are ready in {folder}"])
