"""Other ways for a block whose SAT call is hard. Each puts the earlier moves into the circuit, and takes what is left.

Under assumptions, a solver cannot see that two parts of the circuit have become equal. With the constants folded,
hashing and sweeping merge them. That is how the right key is shown to unlock a multiplier.

A large block without structure is hopeless for a solver that learns clauses. Local search and decimation only propose
a move there. The block's own solver then checks it, and so also keeps it as its phases.
"""

from typing import NamedTuple

import numpy as np

from ehsp.kernels import I32
from ehsp.kernels.work import Run, Work
from ehsp.logic.aig import INPUT, Aig, variable_inputs
from ehsp.logic.cnf import Cnf
from ehsp.sat.cadical import Cadical
from ehsp.sat.encoding import Encoder
from ehsp.search.cegar import DECIMATING
from ehsp.search.cegar.play import Play


class Cofactor(NamedTuple):
    """The block's inputs are the graph's first."""

    graph: Aig
    goal: int
    inputs: int
    variables: int


def cofactor_of(play: Play, level: int, inputs: I32, required: I32) -> Work[Cofactor]:
    graph = play.graph
    nodes = graph.cone(required, level)
    is_earlier = graph.level[nodes] < level
    earlier = 2 * nodes[is_earlier]
    free = np.append(inputs, np.setdiff1d(2 * nodes[(graph.left[nodes] == INPUT) & ~is_earlier], inputs))
    cofactor = Aig(np.zeros(len(free), np.int32))
    images = np.append(play.evaluated(earlier), variable_inputs(len(free)))
    goal = cofactor.all_of(graph.substitute(required, np.append(earlier, free), images, into=cofactor))
    yield graph.spent() + cofactor.spent()
    return Cofactor(cofactor, goal, len(inputs), len(free))


def swept_move(cofactor: Cofactor, run: Run) -> Work[np.ndarray | None]:
    """None if there is no move."""
    from ehsp.circuit.sweeping import sweep

    graph, goal = cofactor.graph, np.array([cofactor.goal], np.int32)
    if run.options.sweeping:
        graph, goal = yield from sweep(graph, goal, np.zeros(cofactor.variables, np.int32), run, thorough=True)
    encoder, solver = Encoder(graph), Cadical(run.seed, newest=True)
    encoder.declare(variable_inputs(cofactor.inputs))
    yield from solver.add_clauses(*encoder.require(int(goal[0])))
    return solver.model(cofactor.inputs) if (yield from solver.solve()) else None


def proposed_move(proposer: str, cofactor: Cofactor, last_move: np.ndarray | None, run: Run) -> Work[np.ndarray | None]:
    """None if it gives up. A refinement seldom breaks much, so local search starts from the last move."""
    from ehsp.heuristics.decimation import decimated_model
    from ehsp.heuristics.walking import walk

    encoder = Encoder(cofactor.graph)
    encoder.declare(variable_inputs(cofactor.inputs))
    signed, ends = encoder.require(cofactor.goal)
    starts, literals = np.append(0, ends).astype(np.int64), (2 * np.abs(signed) - 2 + (signed < 0)).astype(np.int32)
    cnf = Cnf(np.zeros(encoder.nodes.top, np.int32), starts, literals)
    yield cofactor.graph.spent()
    if proposer == DECIMATING:
        model = yield from decimated_model(cnf, run)
    else:
        values = np.random.default_rng(run.seed % 2**32).random(cnf.variable_count) < 0.5
        if last_move is not None:
            values[: cofactor.inputs] = last_move
        model = yield from walk(cnf, values, run)
    return None if model is None else model[: cofactor.inputs]
