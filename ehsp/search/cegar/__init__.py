"""CEGAR: abstraction and refinement by counterexamples, with an incremental SAT solver for each block.

Clausal abstraction is from Janota and Marques-Silva, "Solving QBF by Clause Selection", and Rabe and Tentrup, "CAQE: A
Certifying QBF Solver". Expansion is from Janota, Klieber, Marques-Silva and Clarke, "Solving QBF with Counterexample
Guided Refinement". A countermove may read only earlier blocks, and that is all that soundness asks of it.
"""

from ehsp.base.options import Options
from ehsp.kernels import Stage
from ehsp.search.engine import Engine

ABSTRACTION_STAGE = Stage("abstraction", __name__, "block")
DETERMINIZATION_STAGE = Stage("determinization", __name__, "determinization")


def _has_surveys(options: Options) -> bool:
    return options.surveys


ABSTRACTION = Engine("abstraction", "abstraction", f"{__name__}.engine:solve_by_abstraction")
LEAN_ABSTRACTION = Engine("lean-abstraction", "abstraction", f"{__name__}.engine:solve_by_lean_abstraction")
EXPANSION = Engine("expansion", "expansion", f"{__name__}.engine:solve_by_expansion")
DETERMINIZATION = Engine("determinization", "determinization", f"{__name__}.engine:solve_by_determinization")
GUESSING = Engine(
    "guessing", "expansion", f"{__name__}.guessing:refute_by_guessing", takes_clauses=True, suits=_has_surveys
)
