"""Compile, cache and load the hot loops. No other package knows Numba or LLVM."""

from ehsp.kernels.marks import entry, kernel
from ehsp.kernels.stages import Stage
from ehsp.kernels.state import F64, I8, I32, I64, U8, State, grown

__all__ = ["F64", "I8", "I32", "I64", "U8", "Stage", "State", "entry", "grown", "kernel"]
