"""Questions that take many solves: incremental solving, listing, counting, optimising and synthesis."""

from ehsp.kernels import Stage

QUERIES_STAGE = Stage("queries", __name__, "cubes")
