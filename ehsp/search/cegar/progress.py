"""How much of the core a CEGAR run deserves, from what it has done so far."""

import numpy as np

from ehsp.base import tunables
from ehsp.kernels import I32
from ehsp.kernels.work import Run
from ehsp.logic.aig import TRUE, Aig
from ehsp.search.cegar.block import Block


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
        if self.refinements % tunables.JUDGING_PERIOD:
            return
        size = graph.count + sum(block.handle.literal_count for block in blocks.values())
        share = self.promise * min(1, (tunables.COMFORTABLE_SIZE / size) ** tunables.SLOWING_POWER)
        if self.countered:
            part = self.determinized / self.countered
            share *= np.interp(
                part, (0, tunables.DETERMINED_PART), (tunables.UNDETERMINED_SHARE, tunables.DETERMINED_SHARE)
            )
        if self.sprawls and self.refinements >= tunables.SPRAWLING_REFINEMENTS:
            share *= tunables.SPRAWLING_SHARE
        self.run.progress.share = float(share)
