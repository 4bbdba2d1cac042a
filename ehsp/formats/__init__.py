"""Files: QDIMACS, QCIR, QAIGER, certificates, answers and maps."""

from ehsp.kernels import Stage

TEXT_STAGE = Stage("text", __name__, "numbers")
QCIR_STAGE = Stage("qcir", __name__, "statements")
