"""A tree of cubes, each the circuit under more values of its outermost inputs, and how their verdicts join.

The `function` of a cube's circuit holds every value so far, so its verdict has those moves too.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ehsp.circuit.forced import with_forced_values
from ehsp.kernels.work import Run, Work
from ehsp.logic.aig import Aig, if_then_else, variable_inputs
from ehsp.logic.circuit import Circuit
from ehsp.logic.cnf import winner_of
from ehsp.logic.verdict import Verdict

TICKS_PER_NODE = 20


@dataclass(eq=False)
class Cube:
    parent: "Cube | None" = None
    literal: int = 0  # of the parent's split
    lost: dict[int, Verdict] = field(default_factory=dict)  # by the sign of the half
    is_settled: bool = False
    is_split: bool = False

    @property
    def is_moot(self) -> bool:
        cube: Cube | None = self
        while cube and not cube.is_settled:
            cube = cube.parent
        return cube is not None


def root_of(source: Circuit, run: Run) -> Work[Circuit]:
    images = np.where(source.is_input, source.function, 0).astype(np.int32)
    return with_forced_values(source.with_values(images), run)


def half_of(circuit: Circuit, literal: int, run: Run) -> Work[Circuit]:
    """With the literal true. It must be of the outermost block that the circuit reads."""
    images, own = circuit.function.copy(), replace(circuit, graph=circuit.graph.copy())
    images[literal >> 1] = literal & 1 ^ 1
    yield TICKS_PER_NODE * circuit.graph.count
    return (yield from with_forced_values(own.with_values(images), run))


def _joined(level: np.ndarray, variable: int, if_true: Verdict, if_false: Verdict) -> Verdict:
    """The strategy that follows the loser's variable. The winner's earlier moves are the same constants in both."""
    if if_true.graph is None or if_false.graph is None:
        return if_true
    graph, inputs = Aig(level), variable_inputs(len(level))
    moves = if_true.graph.substitute(if_true.moves, inputs, inputs, into=graph)
    otherwise = if_false.graph.substitute(if_false.moves, inputs, inputs, into=graph)
    differing = np.flatnonzero(moves != otherwise)
    graph.reserve(3 * len(differing))
    moves[differing] = [if_then_else(graph, inputs[variable], moves[each], otherwise[each]) for each in differing]
    return replace(if_true, moves=moves, graph=graph)


def settle(source: Circuit, cube: Cube, verdict: Verdict) -> Verdict | None:
    """Carry a verdict up, and return the source's once it is known.

    A player needs one winning value of its variable, and loses only if both lose.
    """
    while parent := cube.parent:
        cube.is_settled, variable = True, cube.literal >> 1
        if source.level[variable] % 2 != winner_of(verdict.truth):
            parent.lost[cube.literal & 1] = verdict
            if len(parent.lost) < 2:
                return None
            verdict = _joined(source.level, variable, parent.lost.pop(0), parent.lost.pop(1))
        cube = parent
    moves, graph, inputs = verdict.moves, None, variable_inputs(len(source.level))
    if verdict.graph:
        moves = verdict.graph.substitute(moves, inputs, inputs, into=(graph := source.graph.copy()))
    return replace(source.verdict(verdict.truth, moves, graph), engine=verdict.engine)
