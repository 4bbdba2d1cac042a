"""Calls from kernels into compiled libraries."""

import ctypes

_METHOD = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)


def call_method(method: int, receiver: int, first: int, second: int) -> int:
    """Call the C++ method at an address. It ignores arguments that it does not take. Compiled, it is one jump."""
    return int(_METHOD(int(method))(int(receiver), int(first), int(second)))
