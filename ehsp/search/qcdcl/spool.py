"""Where the search's proof log waits until the winner is known: in memory, and on disk once it is long."""

import contextlib
import os
import tempfile
import zlib
from collections.abc import Iterator

import numpy as np

from ehsp.kernels import I32
from ehsp.kernels.work import GaveUp

BYTES_IN_MEMORY = 2**24


@contextlib.contextmanager
def _giving_up_on_errors() -> Iterator[None]:
    """Another engine may need no disk."""
    try:
        yield
    except OSError as error:
        raise GaveUp(f"the search cannot keep its proof in a temporary file: {error.strerror or error}") from None


class Spool(contextlib.AbstractContextManager["Spool"]):
    """Kernels index by what comes back, so it must be exactly what was written."""

    def __init__(self) -> None:
        self._size = self._checksum = 0
        self._file = tempfile.SpooledTemporaryFile(BYTES_IN_MEMORY)  # noqa: SIM115

    def write(self, numbers: I32) -> None:
        self._size, self._checksum = self._size + numbers.nbytes, zlib.crc32(numbers.data, self._checksum)
        with _giving_up_on_errors():
            self._file.write(numbers.data)

    def contents(self) -> I32:
        with _giving_up_on_errors():
            self._file.flush()
            if self._file.seek(0, os.SEEK_END) == self._size:
                numbers = self._read()
                if zlib.crc32(numbers.data) == self._checksum:
                    return numbers
        raise GaveUp("the search's proof came back damaged from its temporary file")

    def _read(self) -> I32:
        if self._size > BYTES_IN_MEMORY:
            return np.memmap(self._file, np.int32, "r")
        self._file.seek(0)
        return np.frombuffer(self._file.read(), np.int32)

    def __exit__(self, *_error: object) -> None:
        # Closing tries once more to write what did not fit.
        with contextlib.suppress(OSError):
            self._file.close()
