"""Object files on disk. They run as our own code, so they live only where no one else can write."""

import contextlib
import fcntl
import hashlib
import os
from collections.abc import Iterator
from pathlib import Path

from ehsp.base.atomic import atomic_file
from ehsp.base.errors import EhspError

CHECKSUM_BYTES = 32
VERSIONS_KEPT = 12
OBJECT_MAGICS = b"\x7fELF", b"\xcf\xfa\xed\xfe"


def _is_private(status: os.stat_result) -> bool:
    return status.st_uid in (os.getuid(), 0) and not status.st_mode & 0o022


def cache_folder() -> Path | None:
    try:
        base = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
        folder = Path(os.environ.get("EHSP_CACHE_DIR") or Path(base, "ehsp")).expanduser()
        folder.mkdir(mode=0o755, parents=True, exist_ok=True)
        return folder if _is_private(folder.stat()) else None
    except (OSError, RuntimeError):
        return None


def sealed(code: bytes) -> bytes:
    return hashlib.sha256(code).digest() + code


def unsealed(content: bytes) -> bytes | None:
    """The object code, unless it is damaged."""
    code = content[CHECKSUM_BYTES:]
    return code if code.startswith(OBJECT_MAGICS) and sealed(code) == content else None


def fetch(path: Path) -> bytes | None:
    """The object code, unless the entry is missing, foreign or damaged."""
    try:
        return unsealed(path.read_bytes()) if _is_private(path.stat()) else None
    except OSError:
        return None


def store(path: Path, code: bytes) -> bool:
    try:
        with atomic_file(path, permissions=0o644) as file:
            file.write(sealed(code))
        versions = sorted(path.parent.glob(path.name.split("-")[0] + "-*.o"), key=os.path.getmtime)
        for stale in versions[:-VERSIONS_KEPT]:
            stale.unlink(missing_ok=True)
    except (OSError, EhspError):
        return False
    return True


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """Makes a second first run wait for the first. Without a lock, both compile, which is only slower.

    Unlike flock's, this kind of lock does not pass to a forked child, which would then wait for itself.
    """
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            fcntl.lockf(stack.enter_context(path.open("ab")), fcntl.LOCK_EX)
        yield


def is_writable() -> bool:
    folder = cache_folder()
    return folder is not None and os.access(folder, os.W_OK)
