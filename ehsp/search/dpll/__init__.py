"""Search without learning."""

from ehsp.kernels import Stage

PLAIN_STAGE = Stage("plain", __name__, "backtracking")
