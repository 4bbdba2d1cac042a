"""The definition of truth, by truth table. It shares nothing with the solver."""

from collections.abc import Iterable, Sequence

import numpy as np

Prefix = Sequence[tuple[str, Sequence[int]]]
Clauses = Sequence[Sequence[int]]


def brute_force(prefix: Prefix, clauses: Clauses, fixed: Iterable[int] = ()) -> bool:
    """Every variable must be in the prefix. `fixed` are literals that are simply true."""
    given = set(fixed)
    order = [(kind, v) for kind, block in prefix for v in block if v not in given and -v not in given]
    axis = {variable: position for position, (_, variable) in enumerate(order)}
    table = np.ones((2,) * len(order), bool)
    for clause in clauses:
        literals = set(clause)
        if literals & given or any(-literal in literals for literal in literals):
            continue
        falsifying: list[int | slice] = [slice(None)] * len(order)
        for literal in literals:
            if abs(literal) in axis:
                falsifying[axis[abs(literal)]] = int(literal < 0)
        table[tuple(falsifying)] = False
    for kind, _ in reversed(order):
        table = table[..., 0] | table[..., 1] if kind == "e" else table[..., 0] & table[..., 1]
    return bool(table)
