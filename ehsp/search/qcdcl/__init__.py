"""QCDCL: search that learns clauses from conflicts and cubes from solutions.

Zhang and Malik, "Towards a Symmetric Treatment of Satisfaction and Conflicts in Quantified Boolean Formula Evaluation".
A decision keeps to the order of the prefix, and only a literal bound after all of a constraint's primaries is reduced.
In this folder `level` alone is a decision level, and `qlevel` a quantifier level.
"""

from ehsp.kernels import Stage

QCDCL_STAGE = Stage("qcdcl", __name__, "learning")
REPLAY_STAGE = Stage("replay", __name__, "replay")
