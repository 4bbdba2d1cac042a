"""Learn the functions from counterexamples.

The matrix under one play of the universals is an instance over table entries: a variable for each existential and each
assignment of its dependencies. If the instances have no model, no functions exist. If they have one, decision trees fit
it, and a SAT call looks for the next play. A tree may test any gate that its variable's dependencies settle, so a
definition that the formula already holds is found as a single test.

The entries are the arbiter variables of Reichl, Slivovsky and Szeider, "Certified DQBF Solving by Definition
Extraction". The trees are from Golia, Roy and Meel, "Synthesis with Explicit Dependencies".
"""

from dataclasses import replace

import numpy as np

from ehsp.base import tunables
from ehsp.circuit.dqbf import Dqbf
from ehsp.kernels.work import Run, Start, Work, within
from ehsp.logic.aig import TRUE
from ehsp.logic.verdict import Verdict
from ehsp.search.dqbf.candidates import Trees
from ehsp.search.dqbf.features import features_of
from ehsp.search.dqbf.instances import Instances
from ehsp.search.dqbf.linear import refuted
from ehsp.search.dqbf.opponent import Opponent


def solve_by_learning(dqbf: Dqbf, run: Run) -> Work[Verdict]:
    """The first guesses decide which pattern the trees see, so it starts afresh with others, each time for longer."""
    features = yield from features_of(dqbf)
    ticks = tunables.LEARNING_TICKS + tunables.LEARNING_TICKS_PER_NODE * dqbf.graph.count
    turn = 0
    while True:
        own = replace(run, seed=run.seed + turn, start=Start(phase=turn % 2 == 0, reverses_variables=turn % 4 > 1))
        if verdict := (yield from within(ticks, _learn(dqbf, Trees(features, own), own))):
            return verdict
        turn, ticks = turn + 1, min(int(tunables.LEARNING_GROWTH * ticks), 2**60)
        run.counts["reseeds"] += 1


def _learn(dqbf: Dqbf, trees: Trees, run: Run) -> Work[Verdict | None]:
    """None once its examples take too much memory."""
    instances, opponent = Instances(dqbf, run), Opponent(dqbf.dependencies, run)
    while len(plays := (yield from opponent.beating(trees.candidate))):
        run.counts["instances"] += len(plays)
        run.counts["rounds"] += 1
        guesses, _ = trees.candidate.against(plays)
        if (examples := (yield from instances.extended(plays, guesses))) is None:
            return refuted(dqbf, instances.rows[:, dqbf.dependencies.universals].astype(np.uint8), run)
        if len(examples) * trees.dqbf.graph.count > tunables.MOST_EXAMPLE_BYTES:
            return None
        yield from trees.fit(examples)
    graph, moves, *_ = trees.candidate
    return Verdict(True, moves, graph) if run.certify else Verdict(True, (moves == TRUE).astype(np.int32))
