"""Which kernels compile together, and the key that tells when their machine code is stale."""

import hashlib
import importlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ehsp.kernels.marks import ENTRIES, symbol_of

# The modules whose import registers every entry of the stage.
STAGES = {
    "text": ["ehsp.formats.numbers"],
    "graph": ["ehsp.circuit.graph", "ehsp.circuit.encoding"],
    "simplify": ["ehsp.preprocess.light", "ehsp.preprocess.components"],
    "strengthen": ["ehsp.preprocess.heavy"],
    "circuit": ["ehsp.circuit.extraction", "ehsp.abstraction.play"],
    "surveys": ["ehsp.heuristics.surveys"],
    "search": ["ehsp.search.learning"],
    "plain": ["ehsp.search.plain"],
    "certify": ["ehsp.certify.replay"],
}


def entries_of(stage: str) -> list[Callable[..., Any]]:
    for module in STAGES[stage]:
        importlib.import_module(module)
    return sorted(ENTRIES[stage], key=symbol_of)


def _globals_of(function: Callable[..., Any]) -> Iterator[tuple[str, Any]]:
    for name in function.__code__.co_names:
        if name in function.__globals__:
            yield name, function.__globals__[name]


def source_digest(stage: str) -> str:
    """Covers every kernel that the stage reaches, the constants and layouts they use, and this package."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    pending: list[Any] = list(entries_of(stage))
    seen = set()
    while pending:
        item = pending.pop()
        if item in seen:
            continue
        seen.add(item)
        if isinstance(item, type):
            kinds = [kind for _, kind in item._layout.values()]  # type: ignore[attr-defined]
            facts: list[Any] = [item._layout]  # type: ignore[attr-defined]
        else:
            code, used = item.__code__, list(_globals_of(item))
            kinds = list(item.__annotations__.values())
            constants = [(name, value) for name, value in used if isinstance(value, int | float)]
            facts = [symbol_of(item), code.co_code, code.co_consts, code.co_names, kinds, constants]
            pending += [value.kernel_source for _, value in used if hasattr(value, "kernel_source")]
        digest.update(repr(facts).encode())
        pending += [kind for kind in kinds if hasattr(kind, "_layout")]
    return digest.hexdigest()
