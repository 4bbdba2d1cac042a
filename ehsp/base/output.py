"""Where everything that we write goes: `-` is standard output, and the last suffix chooses the compression."""

import contextlib
import importlib
import io
import os
import sys
from collections.abc import Iterator
from typing import IO, Any

from ehsp.base.atomic import FilePath, atomic_file
from ehsp.base.errors import EhspError

STANDARD = "-"
PACKERS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}


def packer_of(path: FilePath) -> Any:
    """The module that compresses a file of this name, or None."""
    module = PACKERS.get(os.path.splitext(path)[1].lower())
    return module and importlib.import_module(module)


def format_suffix(path: FilePath) -> str:
    """In lower case and without its dot: the last suffix before any that names a compression."""
    stem, suffix = os.path.splitext(os.fspath(path).lower())
    return (os.path.splitext(stem)[1] if suffix in PACKERS else suffix)[1:]


@contextlib.contextmanager
def _standard_output() -> Iterator[IO[bytes]]:
    if sys.stdout is None or sys.stdout.closed:
        raise EhspError("standard output: cannot write: it is closed")
    try:
        sys.stdout.flush()
        if binary := getattr(sys.stdout, "buffer", None):
            yield binary
        else:
            # A notebook or a redirection offers text only.
            yield (held := io.BytesIO())
            sys.stdout.write(held.getvalue().decode())
        sys.stdout.flush()
    except OSError as error:
        raise EhspError(f"standard output: cannot write: {error.strerror}") from None
    except UnicodeDecodeError:
        raise EhspError("standard output: cannot write: it takes only text") from None


@contextlib.contextmanager
def output_file(path: FilePath) -> Iterator[IO[bytes]]:
    """A named file is written whole or not at all. Only the string "-" is special, not a Path of that name."""
    with _standard_output() if path == STANDARD else atomic_file(path) as file:
        if packer := packer_of(path):
            # Gzip would store the draft's name and the time, and equal runs would give different files.
            is_gzip = packer.__name__ == "gzip"
            with packer.GzipFile("", "wb", 6, file, mtime=0) if is_gzip else packer.open(file, "wb") as packed:
                yield packed
        else:
            yield file
