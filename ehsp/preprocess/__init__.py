"""Simplification, one technique a file."""

from ehsp.kernels import Stage

SIMPLIFY_STAGE = Stage("simplify", __name__, "light", "components", "signs")
STRENGTHEN_STAGE = Stage("strengthen", __name__, "heavy")
DQBF_STAGE = Stage("dqbf-reduction", __name__, "dqbf")
