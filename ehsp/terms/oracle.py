"""A SAT solver that is given terms."""

from collections.abc import Iterable, Sequence

import numpy as np

from ehsp.kernels import I32
from ehsp.kernels.work import Run, Work
from ehsp.logic.aig import Aig
from ehsp.sat.cadical import Cadical
from ehsp.sat.encoding import Encoder
from ehsp.terms.blasting import Blaster, value_of_bits
from ehsp.terms.graph import Term
from ehsp.terms.values import Values


class Oracle:
    """It keeps what it has learned from one call to the next."""

    def __init__(self, variables: Iterable[Term], run: Run, seed: int, newest: bool = False) -> None:
        self.blaster, self.solver = (
            Blaster(Aig(np.zeros(0, np.int32)), run.poll),
            Cadical(seed, newest=newest, lucky=not newest),
        )
        self.encoder, self.bits = Encoder(self.blaster.graph), dict[Term, I32]()
        self.assumed: Sequence[Term] = ()  # variables of one bit
        for each in variables:
            self.declare(each)

    def declare(self, variable: Term) -> None:
        inputs = self.blaster.graph.add_inputs(np.zeros(variable.width, np.int32))
        self.blaster.give(variable, inputs)
        self.bits[variable] = self.encoder.declare(inputs) - 1

    def require(self, term: Term) -> Work[None]:
        literals = yield from self.blaster.blast(term)
        yield from self.solver.add_clauses(*self.encoder.require(int(literals[0])))

    def _assumptions(self) -> list[int]:
        return [int(self.bits[each][0]) + 1 for each in self.assumed]

    def failed(self) -> list[Term]:
        """Of the assumed, once there are no values."""
        core = set(self.solver.core(self._assumptions()))
        return [each for each, literal in zip(self.assumed, self._assumptions(), strict=True) if literal in core]

    def values(self) -> Work[Values | None]:
        """That meet all that was required."""
        if not (yield from self.solver.solve(self._assumptions())):
            return None
        model = self.solver.model(self.encoder.nodes.top)
        return {each: value_of_bits(model[own]) for each, own in self.bits.items()}
