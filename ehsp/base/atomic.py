"""Write a file whole or not at all."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ehsp.base.errors import EhspError

FilePath = str | os.PathLike[str]


def _nameless_file(folder: Path) -> int | None:
    """Where the system has them, a file without a name vanishes even if we are killed."""
    if not hasattr(os, "O_TMPFILE") or not os.path.isdir("/proc/self/fd"):
        return None
    try:
        return os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
    except OSError:
        return None


@contextlib.contextmanager
def _replacing(target: Path, permissions: int | None) -> Iterator[BinaryIO]:
    draft = target.with_name(f".ehsp-{os.urandom(6).hex()}.tmp")
    nameless = _nameless_file(target.parent)
    try:
        with open(draft, "xb") if nameless is None else open(nameless, "wb") as file:
            if permissions is not None or target.exists():
                os.fchmod(file.fileno(), permissions or target.stat().st_mode & 0o777)
            yield file
            file.flush()
            os.fsync(file.fileno())
            if nameless is not None:
                # A folder descriptor makes Python use linkat, which follows the link in /proc.
                os.link(f"/proc/self/fd/{nameless}", draft, src_dir_fd=nameless)
        os.replace(draft, target)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


@contextlib.contextmanager
def atomic_file(path: FilePath, permissions: int | None = None) -> Iterator[BinaryIO]:
    try:
        # A device or a pipe cannot be replaced, only written to.
        is_stream = os.path.exists(path) and not os.path.isfile(path)
        with open(path, "wb") if is_stream else _replacing(Path(os.path.realpath(path)), permissions) as file:
            yield file
    except OSError as error:
        raise EhspError(f"{os.fspath(path)}: cannot write: {error.strerror or error}") from None
