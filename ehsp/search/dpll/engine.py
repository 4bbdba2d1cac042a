"""Drive QDPLL, and answer its questions about trivial truth."""

import numpy as np

from ehsp.kernels import I8
from ehsp.kernels.work import Run, Work
from ehsp.logic.cnf import FORALL, Cnf
from ehsp.logic.verdict import Verdict
from ehsp.search.dpll.backtracking import accept_trivial_truth, search
from ehsp.search.qcdcl.driver import Driver


class TrivialTruth:
    """Is the matrix satisfiable without its free universals? Each universal literal is a SAT variable of its own."""

    def __init__(self, cnf: Cnf, seed: int) -> None:
        from ehsp.sat.cadical import Cadical, dimacs

        self.cnf, self.sat = cnf, Cadical(seed, incremental=True)
        literals = np.arange(2 * cnf.variable_count, dtype=np.int32)
        self.universal = cnf.level[literals >> 1] % 2 == FORALL
        self.image = np.where(self.universal, cnf.variable_count + 1 + literals, dimacs(literals))

    def load(self) -> Work[None]:
        return self.sat.add_clauses(self.image[self.cnf.literals], self.cnf.starts[1:])

    def model(self, value: I8) -> Work[I8 | None]:
        unavailable = np.where(self.universal, value <= 0, value < 0)
        if (yield from self.sat.solve((-self.image[unavailable]).tolist())):
            return self.sat.model(self.cnf.variable_count).astype(np.int8)
        return None


def solve_by_qdpll(cnf: Cnf, run: Run) -> Work[Verdict]:
    s = (driver := Driver(cnf, run)).s
    jump = run.options.backtracking == "backjumping"
    oracle = TrivialTruth(cnf, run.seed) if run.options.trivial_truth else None
    if oracle:
        yield from oracle.load()
    while not s.decided:
        asks = search(s, (yield from driver.prepare_slice()), jump, oracle is not None)
        if asks and oracle and (model := (yield from oracle.model(s.value))) is not None:
            run.counts["trivial_truths"] += 1
            accept_trivial_truth(s, model, jump)
        yield driver.end_slice()
    return Verdict(bool(s.truth), s.witness)
