"""Independent components: groups of clauses that share no existential. The formula is true when each of them is.

Samulowitz and Bacchus (2007).
"""

from dataclasses import replace

import numpy as np

from ehsp.kernels import I32, I64, entry
from ehsp.kernels.containers import root_of
from ehsp.logic.aig import Aig, variable_inputs
from ehsp.logic.cnf import EXISTS, Cnf, merged_levels, starts_of, winner_of
from ehsp.logic.verdict import Verdict
from ehsp.preprocess import SIMPLIFY_STAGE

# Each component costs a whole schedule, so the smallest are solved together.
MOST_COMPONENTS = 6


def clause_labels(cnf: Cnf) -> I32:
    """Equal for the clauses of one component."""
    root = np.zeros(cnf.clause_count, np.int32)
    _label_clauses(cnf.starts, cnf.literals, cnf.level, np.arange(cnf.variable_count + 1, dtype=np.int32), root)
    return root


def split(cnf: Cnf) -> list[tuple[Cnf, I64]]:
    """Each component, smallest first, with the formula's variable for each of its own."""
    root = clause_labels(cnf)
    sizes = np.bincount(root)
    largest = np.argsort(-sizes, kind="stable")[: min(MOST_COMPONENTS, np.count_nonzero(sizes))]
    if len(largest) < 2:
        return [(cnf, np.arange(cnf.variable_count))]
    component_of_root = np.full(len(sizes), len(largest) - 1)
    component_of_root[largest] = np.arange(len(largest))
    return [_component(cnf, component_of_root[root] == component) for component in reversed(range(len(largest)))]


def _component(cnf: Cnf, chosen: np.ndarray) -> tuple[Cnf, I64]:
    sizes = np.diff(cnf.starts)
    literals = cnf.literals[np.repeat(chosen, sizes)]
    present = np.bincount(literals >> 1, minlength=cnf.variable_count) > 0
    index = np.cumsum(present, dtype=np.int32) - 1
    component = Cnf(
        merged_levels(cnf.level, present)[present], starts_of(sizes[chosen]), 2 * index[literals >> 1] + (literals & 1)
    )
    return component, np.flatnonzero(present)


def join(cnf: Cnf, verdicts: list[tuple[Verdict, I64]]) -> Verdict:
    """From every component's verdict if all are true, or from one that is false."""
    last = verdicts[-1][0]
    moves = np.zeros(cnf.variable_count, np.int32)
    graph = Aig(cnf.level) if all(verdict.graph for verdict, _ in verdicts) else None
    for verdict, variables in verdicts:
        wins = cnf.level[variables] % 2 == winner_of(last.truth)
        own = verdict.moves[wins]
        if graph and verdict.graph:
            inputs = variable_inputs(cnf.variable_count)[variables]
            own = verdict.graph.substitute(own, variable_inputs(len(variables)), inputs, into=graph)
        moves[variables[wins]] = own
    return replace(last, moves=moves, graph=graph)


@entry(SIMPLIFY_STAGE)
def _label_clauses(starts: I64, literals: I32, level: I32, parent: I32, root: I32) -> None:
    """Union and find. A clause without existentials gets the spare last label."""
    for clause in range(len(root)):
        label = len(level)
        for index in range(starts[clause], starts[clause + 1]):
            if level[literals[index] >> 1] & 1 == EXISTS:
                other = root_of(parent, literals[index] >> 1)
                label = other if label == len(level) else label
                parent[other] = label
        root[clause] = label
    for clause in range(len(root)):
        root[clause] = root_of(parent, root[clause])
