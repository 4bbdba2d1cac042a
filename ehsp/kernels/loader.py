"""Load a stage's machine code without importing Numba, compiling it first if need be."""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import threading
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import numpy

from ehsp.base.children import Child, end_process, start_module
from ehsp.kernels import cache, clock, shipped
from ehsp.kernels.linking import link
from ehsp.kernels.mode import MODE
from ehsp.kernels.stages import Stage, bytecode_digest, symbol_of

COMPILER = "ehsp.kernels.compiler"

# Object code by stage name. A worker process is handed these, in case there is no cache to find them in.
objects: dict[str, bytes] = {}
_loaded: dict[Stage, dict[str, int]] = {}

# A fork must not copy LLVM's, Numba's or an import's lock while it is held, so it waits for `_in_llvm`.
_in_llvm = threading.RLock()
_compiling: dict[Stage, threading.Lock] = {}


def _after_fork_in_child() -> None:
    _in_llvm.release()
    _compiling.clear()


os.register_at_fork(before=_in_llvm.acquire, after_in_parent=_in_llvm.release, after_in_child=_after_fork_in_child)


def _say_nothing(_message: str) -> None:
    """The library never prints; the command line replaces this."""


announce: Callable[[str], None] = _say_nothing


@functools.cache
def _toolchain() -> str:
    import llvmlite

    # Numba's version file stands in for importing Numba or the packaging metadata, which are both slow.
    found = find_spec("numba")
    version_file = Path(found.origin).with_name("_version.py") if found and found.origin else None
    numba_version = version_file.read_text() if version_file and version_file.exists() else ""
    processor = sys.platform, os.uname().machine
    return repr((numba_version, llvmlite.__version__, numpy.__version__, sys.version_info[:2], processor, MODE))


class Compiler(contextlib.ExitStack):
    """A child process, started on demand. Stages that it compiles one after another share much of the work."""

    _child: Child | None = None

    def _start(self) -> Child:
        # The user's Numba settings are not in the key, so they must not shape the code. Numba would optimise each
        # kernel again in every caller; the compiler optimises once, at the end.
        environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
        child = start_module(COMPILER, [], environment | {"NUMBA_OPT": "0"})
        self.callback(end_process, child.pid)
        self.callback(os.close, child.feed)
        self._results = self.enter_context(open(child.results, "rb"))  # noqa: SIM115
        return child

    def compile(self, stage: Stage) -> bytes | None:
        with contextlib.suppress(OSError, ValueError, EOFError, pickle.UnpicklingError):
            self._child = self._child or self._start()
            os.write(self._child.feed, f"{stage.package} {stage.name}\n".encode())
            return bytes(pickle.load(self._results))
        return None


def entry_name(stage: Stage) -> str:
    with _in_llvm:
        return f"{stage.name}-{hashlib.sha256((_toolchain() + bytecode_digest(stage)).encode()).hexdigest()[:32]}.o"


def _object_code(stage: Stage, compiler: Compiler) -> bytes | None:
    with _in_llvm:
        if code := shipped.fetch(stage):
            return code
    folder = cache.cache_folder()
    path = folder / entry_name(stage) if folder else None
    if path and (code := cache.fetch(path)):
        return code
    with (
        clock.standing_still(),
        _compiling.setdefault(stage, threading.Lock()),
        cache.locked(folder / f"{stage.name}.lock") if folder else contextlib.nullcontext(),
    ):
        if code := objects.get(stage.name) or (cache.fetch(path) if path else None):
            return code
        announce(f"compiling the {stage.name} kernels (first use only)")
        if code := compiler.compile(stage):
            objects[stage.name] = code
            if not (path and cache.store(path, code)):
                announce("cannot keep the kernels: set EHSP_CACHE_DIR to a folder that only you can write")
        return code


def load_stage(stage: Stage, compiler: Compiler | None = None) -> dict[str, int]:
    """The address of each entry of the stage."""
    if stage in _loaded:
        return _loaded[stage]
    with Compiler() as own:
        code, addresses = objects.get(stage.name) or _object_code(stage, compiler or own), {}
    with _in_llvm:
        if code:
            with contextlib.suppress(RuntimeError, OSError):
                addresses = link(code, list(map(symbol_of, stage.entries())))
        if not addresses or not all(addresses.values()):
            with clock.standing_still():
                announce(f"compiling the {stage.name} kernels in memory")
                from ehsp.kernels.compiler import addresses_in_memory

                addresses = addresses_in_memory(stage)
        return _loaded.setdefault(stage, addresses)
