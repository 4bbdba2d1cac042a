"""QCDCL: search that learns clauses from conflicts and cubes from solutions.

Zhang and Malik, "Towards a Symmetric Treatment of Satisfaction and Conflicts in Quantified Boolean Formula Evaluation".
A decision keeps to the order of the prefix, and only a literal bound after all of a constraint's primaries is reduced.
In this folder `level` alone is a decision level, and `qlevel` a quantifier level.
"""

from ehsp.base.options import Options
from ehsp.kernels import Stage
from ehsp.search.engine import Engine

QCDCL_STAGE = Stage("qcdcl", __name__, "learning")
REPLAY_STAGE = Stage("replay", __name__, "replay")


def _learns(options: Options) -> bool:
    return options.backtracking == "learning"


def _allows_dual(options: Options) -> bool:
    return options.dual and options.gates and not options.tracks_clauses


QCDCL = Engine("qcdcl", "search", f"{__name__}.engine:solve_by_qcdcl", takes_clauses=True, suits=_learns)
DUAL_QCDCL = Engine("dual-qcdcl", "search", f"{__name__}.engine:solve_by_dual_qcdcl", suits=_allows_dual)
