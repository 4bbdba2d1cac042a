"""Compile ahead of use."""

import ehsp.abstraction
import ehsp.certify
import ehsp.circuit
import ehsp.enumeration
import ehsp.formats
import ehsp.heuristics
import ehsp.logic
import ehsp.preprocess
import ehsp.sat
import ehsp.search  # noqa: F401  (each of these declares its stages)
from ehsp.kernels import cache
from ehsp.kernels.loader import Compiler, load_stage
from ehsp.kernels.mode import MODE
from ehsp.kernels.stages import DECLARED


def load_every_stage() -> None:
    with Compiler() as compiler:
        for stage in DECLARED.values() if MODE != "python" else ():
            load_stage(stage, compiler)


def prepare_for_workers() -> None:
    """What a worker compiles dies with it unless the cache keeps it, so without a cache this process compiles."""
    if not cache.is_writable():
        load_every_stage()
