"""Which kernels compile together, and the key that tells when their machine code is stale."""

import hashlib
import importlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

# What turns a kernel's source into machine code.
TRANSLATORS = ("compiler.py", "lowering.py", "state.py")


class Stage:
    """Kernels that compile together. Importing `modules`, of the declaring package, registers all their entries."""

    def __init__(self, name: str, package: str, *modules: str) -> None:
        self.name, self.package, self.modules = name, package, modules
        self._entries: list[Callable[..., Any]] = []
        DECLARED[name] = self

    def register(self, function: Callable[..., Any]) -> None:
        self._entries.append(function)

    def entries(self) -> list[Callable[..., Any]]:
        for module in self.modules:
            importlib.import_module(f"{self.package}.{module}")
        return sorted(self._entries, key=symbol_of)


DECLARED: dict[str, Stage] = {}


def symbol_of(function: Callable[..., Any]) -> str:
    return f"{function.__module__}.{function.__name__}".replace(".", "_")


def _globals_of(function: Callable[..., Any]) -> Iterator[tuple[str, Any]]:
    for name in function.__code__.co_names:
        if name in function.__globals__:
            yield name, function.__globals__[name]


def source_digest(stage: Stage) -> str:
    """Covers every kernel that the stage reaches, the constants and layouts they use, and the translators."""
    digest = hashlib.sha256()
    for name in TRANSLATORS:
        digest.update(Path(__file__).with_name(name).read_bytes())
    pending: list[Any] = list(stage.entries())
    seen = set()
    while pending:
        item = pending.pop()
        if item in seen:
            continue
        seen.add(item)
        if isinstance(item, type):
            kinds = [kind for _, kind in item.field_layout.values()]  # type: ignore[attr-defined]
            facts: list[Any] = [item.field_layout]  # type: ignore[attr-defined]
        else:
            code, used = item.__code__, list(_globals_of(item))
            kinds = list(item.__annotations__.values())
            constants = [(name, value) for name, value in used if isinstance(value, int | float)]
            facts = [symbol_of(item), code.co_code, code.co_consts, code.co_names, kinds, constants]
            pending += [value.kernel_source for _, value in used if hasattr(value, "kernel_source")]
        digest.update(repr(facts).encode())
        pending += [kind for kind in kinds if hasattr(kind, "field_layout")]
    return digest.hexdigest()
