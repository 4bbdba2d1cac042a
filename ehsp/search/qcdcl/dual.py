"""Dual propagation: a circuit as constraints for both players (the ghost literals of Klieber and others, 2010).

The existential player gets clauses that make the output true, over existential gate variables. The universal player
gets the same for false, over universal copies. Each side is a complete formula, so what either derives is sound.
"""

from typing import NamedTuple

import numpy as np

from ehsp.kernels import I32
from ehsp.logic.aig import variable_inputs
from ehsp.logic.circuit import Circuit
from ehsp.logic.cnf import EXISTS, FORALL, Cnf, distinct
from ehsp.sat.encoding import Encoder


class Dual(NamedTuple):
    """Both sides share one prefix. `meaning` is each variable's literal in the circuit's graph."""

    clauses: Cnf
    cubes: Cnf
    meaning: I32


def dual_encoding(circuit: Circuit) -> Dual:
    """The circuit's inputs come first, in order."""
    inputs = variable_inputs(len(circuit.level))[circuit.is_input]
    meanings, qlevels, sides = [inputs], [circuit.level[circuit.is_input]], []
    for player in (EXISTS, FORALL):
        encoder = Encoder(circuit.graph, both_ways=True)
        encoder.declare(inputs)
        signed, ends = encoder.require(circuit.output ^ player)
        variables = np.abs(signed) - 1
        variables[variables >= len(inputs)] += sum(map(len, meanings[1:]))
        sides.append(_without_repeats(2 * variables + (signed < 0), ends))
        gates = encoder.nodes.contents()[len(inputs) :]
        level = circuit.graph.level[gates]
        meanings.append(2 * gates)
        qlevels.append(level + ((level ^ player) & 1))
    qlevel = np.concatenate(qlevels)
    clauses, cubes = (Cnf(qlevel, starts, literals) for starts, literals in sides)
    return Dual(clauses, cubes, np.concatenate(meanings))


def _without_repeats(literals: I32, ends: I32) -> tuple[np.ndarray, I32]:
    """Flattened gates can repeat a literal or hold both signs, and watches allow neither."""
    clause = np.repeat(np.arange(len(ends)), np.diff(ends, prepend=0))
    keys = distinct(clause << 32 | literals)
    needed = np.ones(len(ends), bool)
    needed[keys[1:][keys[1:] == keys[:-1] ^ 1] >> 32] = False
    keys = keys[needed[keys >> 32]]
    sizes = np.bincount(keys >> 32, minlength=len(ends))[needed]
    return np.append(0, np.cumsum(sizes)), (keys & 0xFFFFFFFF).astype(np.int32)
