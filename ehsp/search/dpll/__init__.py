"""QDPLL: search without learning, on the state and the propagation of QCDCL.

Giunchiglia, Narizzano and Tacchella, "Backjumping for Quantified Boolean Logic Satisfiability". Decisions keep to the
order of the prefix. In this folder `level` alone is a decision level, and `qlevel` a quantifier level.
"""

from ehsp.kernels import Stage
from ehsp.search.engine import Engine

QDPLL_STAGE = Stage("qdpll", __name__, "backtracking")

QDPLL = Engine("qdpll", "search", f"{__name__}.engine:solve_by_qdpll", takes_clauses=True)
