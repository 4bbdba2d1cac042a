"""Gates recovered from clauses, and the simplification of circuits."""

from ehsp.kernels import Stage

CIRCUIT_STAGE = Stage("circuit", __name__, "extraction")
REDUCTION_STAGE = Stage("reduction", __name__, "sweeping", "elimination", "width")
SHAPE_STAGE = Stage("shape", __name__, "forced", "scopes")
TREES_STAGE = Stage("trees", __name__, "trees")
