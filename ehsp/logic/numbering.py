"""Numbers for a circuit's named variables, and its Instance."""

import itertools

import numpy as np

from ehsp.logic.instance import Instance
from ehsp.logic.prenexing import Prenex

LARGEST_KEPT_NUMBER = 2**30


def distinct_names(wanted: list[str]) -> list[str]:
    """The copies of x become x_2, x_3 and so on."""
    if len(taken := set(wanted)) == len(wanted):
        return wanted
    names, suffixes = dict[str, None](), itertools.count(2)
    for name in wanted:
        while name in names:
            if (copy := f"{name}_{next(suffixes)}") not in taken:
                name = copy
        names[name] = None
    return list(names)


def circuit_instance(prenex: Prenex, names: list[str], stated_gates: int) -> Instance:
    """A variable whose name is a number keeps it. The others follow, and then the gates."""
    own = [int(name) if len(name) <= 10 and name.isdigit() and name.isascii() and name >= "1" else 0 for name in names]
    numbers = np.array(own, np.int64)
    numbers[numbers >= LARGEST_KEPT_NUMBER] = 0
    named = np.flatnonzero(numbers == 0)
    numbers[named] = numbers.max(initial=0) + 1 + np.arange(len(named))
    name_of = dict(zip(numbers[named].tolist(), map(names.__getitem__, named.tolist()), strict=True))
    order = np.argsort(numbers)
    netlist = prenex.wiring.netlist(prenex.variables[order], prenex.depth[order])
    gates = numbers.max(initial=0) + 1 + np.arange(len(netlist.is_choice))
    every = np.append(numbers[order], gates).astype(np.int32)
    return Instance(netlist, every, (len(names), stated_gates), name_of, len(gates), netlist.clause_count - 1)
