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
    from ehsp.kernels.loader import load_stage
    from ehsp.kernels.marks import MODE
    from ehsp.kernels.stages import STAGES

    second_worker = os.environ.get("PYTEST_XDIST_WORKER", "0")[-1] in "13579"
    for stage in sorted(STAGES, reverse=second_worker) if MODE != "python" else ():
        load_stage(stage)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
