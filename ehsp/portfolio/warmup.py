"""Compile ahead of use."""

import importlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from ehsp.base.errors import EhspError
from ehsp.kernels import cache, shipped
from ehsp.kernels.loader import Compiler, load_stage
from ehsp.kernels.mode import MODE
from ehsp.kernels.stages import DECLARED, Stage
from ehsp.parallel.cores import usable_cores


def every_stage() -> list[Stage]:
    """A folder declares its stages when it is imported."""
    package = Path(__file__).parents[1]
    for file in sorted(package.rglob("__init__.py")):
        importlib.import_module(".".join(file.parent.relative_to(package.parent).parts))
    return sorted(DECLARED.values(), key=lambda stage: stage.package)


def load_every_stage() -> None:
    with Compiler() as compiler:
        for stage in every_stage() if MODE != "python" else ():
            load_stage(stage, compiler)


def are_shipped() -> bool:
    return all(map(shipped.fetch, every_stage())) if shipped.FOLDER.is_dir() else False


def prepare_for_workers() -> None:
    """What a worker compiles dies with it unless the cache keeps it, so without a cache this process compiles."""
    if not shipped.FOLDER.is_dir() and not cache.is_writable():
        load_every_stage()


def _ship_from(pending: Iterator[Stage]) -> None:
    with Compiler() as compiler:
        for stage in pending:
            if (code := compiler.compile(stage)) is None:
                raise EhspError(f"the {stage.name} kernels do not compile")
            shipped.store(stage, code)


def ship_every_stage() -> None:
    """Into the package that this file lies in, with a compiler on each core. `setup.py` calls this."""
    # The largest go first, so that the compilers end together.
    stages = sorted(every_stage(), key=lambda stage: -len(stage.entries()))
    cores, pending = min(usable_cores(), len(stages)), iter(stages)
    with ThreadPoolExecutor(cores) as pool:
        list(pool.map(_ship_from, [pending] * cores))
