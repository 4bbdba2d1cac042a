"""CEGAR: abstraction and refinement by counterexamples, with an incremental SAT solver for each block.

Clausal abstraction is from Janota and Marques-Silva, "Solving QBF by Clause Selection", and Rabe and Tentrup, "CAQE: A
Certifying QBF Solver". Expansion is from Janota, Klieber, Marques-Silva and Clarke, "Solving QBF with Counterexample
Guided Refinement". A countermove may read only earlier blocks, and that is all that soundness asks of it.
"""

from typing import NamedTuple

from ehsp.base.options import Options
from ehsp.kernels import Stage
from ehsp.search.engine import Engine

ABSTRACTION_STAGE = Stage("abstraction", __name__, "block")
DETERMINIZATION_STAGE = Stage("determinization", __name__, "determinization")
# The proposers of moves, by their records in the report.
WALKING, DECIMATING = "local-search", "survey-decimation"


class Style(NamedTuple):
    expands: bool = False
    determinizes: bool = False
    # The last block gets the whole goal. Others get it, with later variables free, from the inside out while the
    # copies after the first fit in this many nodes.
    goal_copy_nodes: int = 0
    guesses: bool = True  # the universals' first move, by surveys
    proposers: tuple[str, ...] = ()
    proposers_lead: bool = False  # they come first in every hard call, whatever the block
    is_one_call: bool = False


COPYING, EXPANDING, LEAN = Style(goal_copy_nodes=400_000), Style(expands=True), Style(goal_copy_nodes=-1)


def _has_surveys(options: Options) -> bool:
    return options.surveys


ABSTRACTION = Engine("abstraction", "abstraction", f"{__name__}.engine:solve_by_abstraction")
LEAN_ABSTRACTION = Engine("lean-abstraction", "abstraction", f"{__name__}.engine:solve_by_lean_abstraction")
EXPANSION = Engine("expansion", "expansion", f"{__name__}.engine:solve_by_expansion")
HELPED_EXPANSION = EXPANSION._replace(function=f"{__name__}.engine:solve_by_helped_expansion")
LOCAL_SEARCH = Engine(WALKING, "expansion", f"{__name__}.engine:solve_by_local_search")
DECIMATION = Engine(DECIMATING, "expansion", f"{__name__}.engine:solve_by_decimation", suits=_has_surveys)
DETERMINIZATION = Engine("determinization", "determinization", f"{__name__}.engine:solve_by_determinization")
GUESSING = Engine(
    "guessing", "expansion", f"{__name__}.guessing:refute_by_guessing", takes_clauses=True, suits=_has_surveys
)
