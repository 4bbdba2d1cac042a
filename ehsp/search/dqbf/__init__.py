"""The engines for a DQBF. Most turn it into QBFs, and one learns its functions from counterexamples.

Only these see a prefix that is not linear, so each says why it may. If a certificate is wanted, a verdict has the
functions or a refutation. Otherwise one of true has the values of the existentials that read nothing.
"""

from ehsp.kernels import Stage
from ehsp.search.engine import Engine

DQBF_TREES_STAGE = Stage("dqbf-trees", __name__, "trees")


def _engine(name: str, function: str, calls_decide: bool = False) -> Engine:
    return Engine(name, f"dqbf-{name}", f"{__name__}.{function}", calls_decide=calls_decide)


# It refutes by instances, and its functions test only what their variables may read.
LEARNING = _engine("learning", "learning:solve_by_learning")
# Just the existentials that read a universal get a copy for its other value.
EXPANSION = _engine("expansion", "expansion:solve_by_expansion")
# Copies make up for what the linear prefix takes away.
ELIMINATION = _engine("elimination", "linear:solve_by_elimination", calls_decide=True)
# Every strategy wins the cofactors, and each function comes from a QBF over its own set.
COFACTORS = _engine("cofactors", "cofactors:solve_by_cofactors", calls_decide=True)
# It only refutes, under prefixes that allow more.
RELAXATION = _engine("relaxation", "linear:refute_by_relaxation", calls_decide=True)
# It only proves, under prefixes that allow less.
RESTRICTION = _engine("restriction", "linear:prove_by_restriction", calls_decide=True)
