"""Numbers for a circuit's named variables, and its Instance."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ehsp.logic.instance import Instance
from ehsp.logic.prenexing import Prenex

LARGEST_KEPT_NUMBER = 2**30


def _with_suffixes(wanted: list[str], suffixes_of: Callable[[str], Iterator[int]]) -> list[str]:
    if len(taken := set(wanted)) == len(wanted):
        return wanted
    names = dict[str, None]()
    for name in wanted:
        if name in names:
            copies = (f"{name}_{suffix}" for suffix in suffixes_of(name))
            name = next(copy for copy in copies if copy not in taken and copy not in names)
        names[name] = None
    return list(names)


def distinct_names(wanted: list[str]) -> list[str]:
    """The copies of x become x_2, x_3 and so on."""
    return _with_suffixes(wanted, defaultdict[str, Iterator[int]](lambda: itertools.count(2)).__getitem__)


def former_distinct_names(wanted: list[str]) -> list[str]:
    """With one count for all variables, as in some stored certificates."""
    shared = itertools.count(2)
    return _with_suffixes(wanted, lambda _: shared)


def circuit_instance(
    prenex: Prenex, names: list[str], stated_gates: int, other_names: Sequence[list[str]] = ()
) -> Instance:
    """A variable whose name is a number keeps it. The others follow, and then the gates."""
    own = [int(name) if len(name) <= 10 and name.isdigit() and name.isascii() and name >= "1" else 0 for name in names]
    numbers = np.array(own, np.int64)
    numbers[numbers >= LARGEST_KEPT_NUMBER] = 0
    named = np.flatnonzero(numbers == 0)
    numbers[named] = numbers.max(initial=0) + 1 + np.arange(len(named))
    name_of = dict(zip(numbers[named].tolist(), map(names.__getitem__, named.tolist()), strict=True))
    order = np.argsort(numbers)
    netlist = prenex.wiring.netlist(prenex.variables[order], prenex.level[order])
    gates = numbers.max(initial=0) + 1 + np.arange(len(netlist.is_choice))
    every = np.append(numbers[order], gates).astype(np.int32)
    others = tuple(dict(zip(numbers.tolist(), each, strict=True)) for each in other_names if each != names)
    header, defining_clauses = (len(names), stated_gates), netlist.clause_count - 1
    return Instance(netlist, every, header, name_of, len(gates), defining_clauses, other_names=others)
