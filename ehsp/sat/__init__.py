"""The SAT solver, and circuits encoded for it."""

from ehsp.kernels import Stage

SAT_STAGE = Stage("sat", __name__, "encoding")
