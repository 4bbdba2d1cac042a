"""The SAT solver, and circuits encoded for it."""

from ehsp.kernels import Stage

SAT_STAGE = Stage("sat", __name__, "encoding")
CADICAL_STAGE = Stage("cadical", __name__, "cadical")
PROOF_STAGE = Stage("proof", __name__, "refutation", "interpolation")
