"""Object files that were built with the package. They lie among its code, and are trusted as far as that is.

They call nothing of Python, NumPy or Numba, so their names hold only the source and the target. One whose source has
changed since is never found.
"""

import hashlib
import os
import sys
from pathlib import Path

from ehsp.kernels import cache
from ehsp.kernels.mode import MODE
from ehsp.kernels.stages import Stage, source_digest

FOLDER = Path(__file__).with_name("objects")


def path_of(stage: Stage) -> Path:
    key = repr((source_digest(stage), sys.platform, os.uname().machine, sys.maxsize))
    return FOLDER / f"{stage.name}-{hashlib.sha256(key.encode()).hexdigest()[:32]}.o"


def fetch(stage: Stage) -> bytes | None:
    try:
        return cache.unsealed(path_of(stage).read_bytes()) if MODE == "fast" and FOLDER.is_dir() else None
    except OSError:
        return None


def store(stage: Stage, code: bytes) -> None:
    FOLDER.mkdir(exist_ok=True)
    path_of(stage).write_bytes(cache.sealed(code))
