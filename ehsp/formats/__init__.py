"""Files: QDIMACS, QCIR, AIGER, answers and maps."""

from ehsp.kernels import Stage

TEXT_STAGE = Stage("text", __name__, "numbers")
