"""Compile ahead of use."""

import importlib
from pathlib import Path

from ehsp.kernels import cache
from ehsp.kernels.loader import Compiler, load_stage
from ehsp.kernels.mode import MODE
from ehsp.kernels.stages import DECLARED, Stage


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


def prepare_for_workers() -> None:
    """What a worker compiles dies with it unless the cache keeps it, so without a cache this process compiles."""
    if not cache.is_writable():
        load_every_stage()
