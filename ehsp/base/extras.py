"""Optional dependencies."""

from importlib.util import find_spec

from ehsp.base.errors import EhspError


def require(module: str, extra: str) -> None:
    if find_spec(module) is None:
        raise EhspError(f"this needs the '{extra}' extra: in a clone of ehsp, run pip install \".[{extra}]\"")
