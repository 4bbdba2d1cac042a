"""A second way for a block whose SAT call is hard: put the earlier moves into the circuit, and solve what is left.

Under assumptions, a solver cannot see that two parts of the circuit have become equal. With the constants folded,
hashing and sweeping merge them. That is how the right key is shown to unlock a multiplier.
"""

import numpy as np

from ehsp.circuit.sweeping import sweep
from ehsp.kernels import I32
from ehsp.kernels.work import Run, Work
from ehsp.logic.aig import INPUT, Aig, variable_inputs
from ehsp.sat.cadical import Cadical
from ehsp.sat.encoding import Encoder
from ehsp.search.cegar.play import Play


def moves_in_cofactor(play: Play, level: int, inputs: I32, required: I32, run: Run) -> Work[bool]:
    """Whether the level's inputs can make the required literals true. If so, the move is made."""
    graph = play.graph
    nodes = graph.cone(required, level)
    is_earlier = graph.level[nodes] < level
    earlier = 2 * nodes[is_earlier]
    free = np.append(inputs, np.setdiff1d(2 * nodes[(graph.left[nodes] == INPUT) & ~is_earlier], inputs))
    cofactor = Aig(flat := np.zeros(len(free), np.int32))
    images = np.append(play.evaluated(earlier), variable_inputs(len(free)))
    conjuncts = graph.substitute(required, np.append(earlier, free), images, into=cofactor)
    goal = np.array([cofactor.all_of(conjuncts)], np.int32)
    yield graph.spent() + cofactor.spent()
    if run.options.sweeping:
        cofactor, goal = yield from sweep(cofactor, goal, flat, run, thorough=True)
    encoder, solver = Encoder(cofactor), Cadical(run.seed, newest=True)
    encoder.declare(variable_inputs(len(inputs)))
    yield from solver.add_clauses(*encoder.require(int(goal[0])))
    if has_move := (yield from solver.solve()):
        play.move(level, inputs, solver.model(len(inputs)))
    return has_move
