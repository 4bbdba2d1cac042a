"""Learn the functions from counterexamples.

The matrix under one play of the universals is an instance over table entries: a variable for each existential and each
assignment of its dependencies. If the instances have no model, no functions exist. If they have one, decision trees fit
it, and a SAT call looks for the next play. A tree may test any gate that its variable's dependencies settle, so a
definition that the formula already holds is found as a single test.

The entries are the arbiter variables of Reichl, Slivovsky and Szeider, "Certified DQBF Solving by Definition
Extraction". The trees are from Golia, Roy and Meel, "Synthesis with Explicit Dependencies".
"""

from ehsp.circuit.dqbf import Dqbf
from ehsp.kernels.work import Run, Work
from ehsp.logic.verdict import Verdict
from ehsp.search.dqbf.candidates import Trees
from ehsp.search.dqbf.instances import Instances
from ehsp.search.dqbf.linear import REFUTED, Decide
from ehsp.search.dqbf.opponent import Opponent


def solve_by_learning(dqbf: Dqbf, run: Run, _decide: Decide) -> Work[Verdict]:
    trees, instances, opponent = Trees(dqbf, run), Instances(dqbf, run.seed), Opponent(dqbf.dependencies, run)
    while len(plays := (yield from opponent.beating(trees.candidate))):
        run.counts["instances"] += len(plays)
        run.counts["rounds"] += 1
        guesses, _ = trees.candidate.against(plays)
        if (examples := (yield from instances.extended(plays, guesses))) is None:
            return REFUTED
        yield from trees.fit(examples)
    return Verdict(True, trees.candidate.moves, trees.candidate.graph if run.certify else None)
