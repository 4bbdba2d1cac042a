"""A C stream that writes to memory, so that CaDiCaL's proof needs no disk."""

import contextlib
import ctypes

import numpy as np

from ehsp.kernels import U8

_libc = ctypes.CDLL(None)
_libc.open_memstream.restype = ctypes.c_void_p


class MemoryStream(contextlib.AbstractContextManager["MemoryStream"]):
    """`address` is its FILE. No method may be called while another thread writes to that."""

    def __init__(self) -> None:
        self._buffer, self._size = ctypes.c_void_p(), ctypes.c_size_t()
        self.address: int = _libc.open_memstream(ctypes.byref(self._buffer), ctypes.byref(self._size))
        if not self.address:
            raise MemoryError

    def size(self) -> int:
        _libc.fflush(ctypes.c_void_p(self.address))
        return self._size.value

    def contents(self) -> U8:
        size = self.size()
        return np.frombuffer(ctypes.string_at(self._buffer, size), np.uint8)

    def __exit__(self, *_error: object) -> None:
        _libc.fclose(ctypes.c_void_p(self.address))
        _libc.free(self._buffer)
