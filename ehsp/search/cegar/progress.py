"""How much of the core a CEGAR run deserves, from what it has done so far."""

import numpy as np

from ehsp.kernels import I32
from ehsp.kernels.work import Run
from ehsp.logic.aig import TRUE, Aig
from ehsp.search.cegar.block import Block

PERIOD = 8
COMFORTABLE_SIZE = 8_000_000
# For countermoves in which no variable gets a function, and in which at least half do.
UNDETERMINED_SHARE, DETERMINED_SHARE = 0.7, 2.0
SOON, SPRAWLING_SHARE = 100, 0.3


class Tally:
    def __init__(self, run: Run, sprawls: bool) -> None:
        """A run sprawls if it expands many moves, and then it ends soon or never."""
        self.run, self.sprawls, self.promise = run, sprawls, 1.0
        self.refinements = self.countered = self.determinized = 0

    def count_countermove(self, moves: I32) -> None:
        functions = int(np.count_nonzero(moves > TRUE))
        self.countered, self.determinized = self.countered + len(moves), self.determinized + functions
        self.run.counts["determinized_moves"] += functions

    def count_refinement(self, graph: Aig, blocks: dict[int, Block]) -> None:
        self.refinements += 1
        if self.refinements % PERIOD:
            return
        size = graph.count + sum(block.handle.literal_count for block in blocks.values())
        # Growth slows ever more, which bounds the memory.
        share = self.promise * min(1, (COMFORTABLE_SIZE / size) ** 4)
        if self.countered:
            share *= np.interp(self.determinized / self.countered, (0, 0.5), (UNDETERMINED_SHARE, DETERMINED_SHARE))
        if self.sprawls and self.refinements >= SOON:
            share *= SPRAWLING_SHARE
        self.run.progress.share = float(share)
