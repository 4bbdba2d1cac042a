"""Test that each function for a DQBF reads only its own dependencies. It goes by the gates as they stand."""

import numpy as np

from ehsp.base.errors import CertificateError
from ehsp.kernels import I64
from ehsp.logic.functions import Functions
from ehsp.logic.instance import Instance


def check_dependencies(instance: Instance, functions: Functions, read: I64, played: I64) -> None:
    """`read` and `played` are the variables of the inputs and outputs. A QBF passes, since its levels say it all."""
    if (dependencies := instance.matrix.dependencies) is None:
        return
    if not functions.truth:
        raise CertificateError("a false DQBF has no strategy, only a refutation")
    columns = dependencies.universals.searchsorted(read)
    for row, members in enumerate(dependencies.sets):
        # For each node, the last input outside the set that it reads, counted from 1.
        stray = np.zeros(functions.graph.count, np.int32)
        stray[1 : len(read) + 1] = np.where(members[columns], 0, np.arange(1, len(read) + 1))
        functions.graph.spread_maximum(stray)
        strays = np.where(dependencies.row[played] == row, stray[functions.outputs >> 1], 0)
        if len(faulty := np.flatnonzero(strays)):
            reader, other = instance.labels(np.array([played[faulty[0]], read[strays[faulty[0]] - 1]]))
            cause = f"the function of variable {reader} reads {other}, which is none of its dependencies"
            raise CertificateError(cause)
