"""CaDiCaL, with its effort counted in ticks so that it can share time like any other work."""

from collections.abc import Sequence

import numpy as np
import pysolvers
from pysat.solvers import Cadical195

from ehsp.kernels import I32, I64
from ehsp.kernels.work import Work

FIRST_CONFLICTS, MOST_CONFLICTS = 300, 10_000
CLAUSES_PER_SLICE = 20_000
TICKS_PER_CALL, TICKS_PER_CLAUSE, TICKS_PER_VARIABLE = 4000, 250, 8
TICKS_PER_PROPAGATION, TICKS_PER_CONFLICT = 25, 2500


class Sat:
    """Calls go straight to the extension: PySAT's methods take over Ctrl-C and leave the solver broken by it."""

    def __init__(self, seed: int = 0, incremental: bool = False) -> None:
        self._owner = Cadical195()
        self._handle = self._owner.cadical
        self._owner.configure({"seed": seed % 2**30})
        if incremental:
            # Over many short calls, simplifying costs more than it saves.
            self._owner.configure({"lucky": 0, "inprocessing": 0, "stabilize": 0})
            # The first phase and the order of variables decide much, so they vary.
            self._owner.configure({"phase": 1 - seed % 2, "reverse": seed >> 1 & 1})
        self._effort = self.conflicts = 0
        self.is_torn = False

    def add_clause(self, clause: Sequence[int]) -> None:
        pysolvers.cadical195_add_cl(self._handle, clause)

    def add_clauses(self, literals: I32, ends: I32 | I64) -> Work[None]:
        """DIMACS literals, and where each clause ends."""
        add, handle, offset = pysolvers.cadical195_add_cl, self._handle, 0
        for first in range(0, len(ends), CLAUSES_PER_SLICE):
            part = (ends[first : first + CLAUSES_PER_SLICE] - offset).tolist()
            flat, begin = literals[offset : offset + part[-1]].tolist(), 0
            for end in part:
                add(handle, flat[begin:end])
                begin = end
            offset += begin
            self.is_torn = first + CLAUSES_PER_SLICE < len(ends)
            yield TICKS_PER_CLAUSE * len(part) + 10 * begin

    def solve(self, assumptions: Sequence[int] = ()) -> Work[bool]:
        conflicts = FIRST_CONFLICTS
        while True:
            pysolvers.cadical195_cbudget(self._handle, conflicts)
            status = pysolvers.cadical195_solve_lim(self._handle, assumptions, 0)
            stats = pysolvers.cadical195_acc_stats(self._handle)
            before, self.conflicts = self._effort, stats["conflicts"]
            self._effort = TICKS_PER_PROPAGATION * stats["propagations"] + TICKS_PER_CONFLICT * self.conflicts
            yield self._effort - before + TICKS_PER_CALL + TICKS_PER_VARIABLE * self.variable_count()
            if status:
                return bool(status > 0)
            # Large formulas take long over each conflict, and a call cannot be interrupted.
            conflicts = min(2 * conflicts, MOST_CONFLICTS, FIRST_CONFLICTS + 10**8 // (self.variable_count() + 1))

    def variable_count(self) -> int:
        return int(pysolvers.cadical195_nof_vars(self._handle))

    def model(self, count: int) -> np.ndarray:
        """Whether each of the variables 1 to `count` is true."""
        known = (pysolvers.cadical195_model(self._handle) or [])[:count]
        return np.array(known + [-1] * (count - len(known)), np.int32) > 0

    def core(self, assumptions: Sequence[int]) -> list[int]:
        return pysolvers.cadical195_core(self._handle, assumptions) or []


def dimacs(literals: I32) -> I32:
    signed: I32 = ((literals >> 1) + 1) * (1 - 2 * (literals & 1))
    return signed
