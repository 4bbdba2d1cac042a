"""Gates recovered from clauses."""

from ehsp.kernels import Stage

CIRCUIT_STAGE = Stage("circuit", __name__, "extraction")
