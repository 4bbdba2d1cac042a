"""Load a stage's machine code without importing Numba, compiling it first if need be."""

import contextlib
import functools
import hashlib
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numpy

from ehsp.kernels import cache, clock
from ehsp.kernels.mode import MODE
from ehsp.kernels.stages import Stage, source_digest, symbol_of

_lock = threading.RLock()
_loaded: dict[Stage, dict[str, int]] = {}
_engines: list[Any] = []


def _renew_lock() -> None:
    """Another thread may have held it at the fork."""
    global _lock
    _lock = threading.RLock()


os.register_at_fork(after_in_child=_renew_lock)


def _say_nothing(_message: str) -> None:
    """The library never prints; the command line replaces this."""


announce: Callable[[str], None] = _say_nothing


@functools.cache
def _toolchain() -> str:
    from importlib.util import find_spec

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    # Numba's version file stands in for importing Numba or the packaging metadata, which are both slow.
    found = find_spec("numba")
    version_file = Path(found.origin).with_name("_version.py") if found and found.origin else None
    numba_version = version_file.read_text() if version_file and version_file.exists() else ""
    processor = llvm.get_process_triple(), llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    return repr((numba_version, llvmlite.__version__, numpy.__version__, sys.version_info[:2], processor, MODE))


@contextlib.contextmanager
def _off_the_clock() -> Iterator[None]:
    clock.paused_since = started = time.monotonic()
    try:
        yield
    finally:
        clock.paused_seconds += time.monotonic() - started
        clock.paused_since = None


def _compile(stage: Stage) -> bytes | None:
    import subprocess

    # Numba would optimise each kernel again in every caller; the compiler optimises once, at the end.
    environment = {**os.environ, "NUMBA_OPT": "0", "PYTHONPATH": os.pathsep.join(sys.path)}
    environment.pop("NUMBA_DISABLE_JIT", None)
    command = [sys.executable, "-P", "-m", "ehsp.kernels.compiler", stage.package, stage.name]
    pipe = subprocess.PIPE
    try:
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=environment) as child:
            assert child.stdout is not None
            code = child.stdout.read()
            return code if child.wait() == 0 else None
    except OSError:
        return None


def _object_code(stage: Stage) -> bytes | None:
    key = hashlib.sha256((_toolchain() + source_digest(stage)).encode()).hexdigest()[:32]
    folder = cache.cache_folder()
    path = folder / f"{stage.name}-{key}.o" if folder else None
    if path and (code := cache.fetch(path)):
        return code
    with _off_the_clock(), cache.locked(folder / f"{stage.name}.lock") if folder else contextlib.nullcontext():
        if path and (code := cache.fetch(path)):
            return code
        announce(f"compiling the {stage.name} kernels (first use only)")
        code = _compile(stage)
        if code and not (path and cache.store(path, code)):
            announce("cannot keep the kernels: set EHSP_CACHE_DIR to a folder that only you can write")
        return code


def _link(stage: Stage, code: bytes) -> dict[str, int]:
    machine = llvm.Target.from_default_triple().create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    return {symbol: engine.get_function_address(symbol) for symbol in map(symbol_of, stage.entries())}


def load_stage(stage: Stage) -> dict[str, int]:
    """The address of each entry of the stage."""
    with _lock:
        if stage not in _loaded:
            addresses: dict[str, int] = {}
            if code := _object_code(stage):
                with contextlib.suppress(RuntimeError, OSError):
                    addresses = _link(stage, code)
            if not addresses or not all(addresses.values()):
                with _off_the_clock():
                    announce(f"compiling the {stage.name} kernels in memory")
                    from ehsp.kernels.compiler import addresses_in_memory

                    addresses = addresses_in_memory(stage)
            _loaded[stage] = addresses
        return _loaded[stage]
