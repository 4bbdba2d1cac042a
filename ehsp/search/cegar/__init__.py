"""The engines built on incremental SAT solving."""

from ehsp.kernels import Stage

ABSTRACTION_STAGE = Stage("abstraction", __name__, "block")
REPLIES_STAGE = Stage("replies", __name__, "replies")
