"""Calls from kernels into compiled libraries."""

import ctypes

_METHOD = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)


def call_method(method: int, receiver: int, argument: int) -> int:
    """Call the C++ method at an address. A second argument, if it takes one, is true. Compiled, this is one jump."""
    return int(_METHOD(int(method))(int(receiver), int(argument), 1))
