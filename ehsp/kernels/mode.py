"""How kernels are built: "fast", "checked" with bounds checks and tiny first arrays, or "python", uncompiled."""

import os

MODE = os.environ.get("EHSP_KERNELS", "fast")


def spare(count: int) -> int:
    """Room to allocate beyond what is needed now: none in the checked build, so that growth gets tested."""
    return 0 if MODE == "checked" else count
