import os
from pathlib import Path

# Kernels check their bounds and start from tiny arrays, here and in every command that a test starts.
os.environ.setdefault("EHSP_KERNELS", "checked")
os.environ.setdefault("EHSP_CACHE_DIR", str(Path(__file__).parents[1] / ".pytest_cache" / "kernels"))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest


@pytest.fixture(scope="session", autouse=True)
def compiled():
    """Compile first, so that no test meets the notice about it."""
    from ehsp.solving.warmup import load_every_stage

    load_every_stage()


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
