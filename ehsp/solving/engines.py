"""The engines by name. Each imports and compiles only when it is asked for."""

from typing import TYPE_CHECKING

from ehsp.kernels.work import Run, Work, answered
from ehsp.logic.cnf import Cnf
from ehsp.logic.verdict import Verdict

if TYPE_CHECKING:
    from ehsp.circuit.extraction import Circuit


class Engines:
    """For one formula, which must have come out of the preprocessor undecided. They share its circuit."""

    def __init__(self, cnf: Cnf) -> None:
        self.cnf = cnf
        self._circuit: Circuit | None = None
        self._extraction: Work[Circuit] | None = None

    def circuit(self, run: Run) -> Work["Circuit"]:
        from ehsp.circuit.extraction import extract_circuit

        self._extraction = self._extraction or extract_circuit(self.cnf, run, run.options.gates)
        while self._circuit is None:
            try:
                yield next(self._extraction)
            except StopIteration as end:
                self._circuit = answered(end.value)
        return self._circuit

    def solve(self, name: str, run: Run) -> Work[Verdict]:
        if name == "search":
            return (yield from self._search(run))
        from ehsp.abstraction.engine import solve_by_abstraction

        return (yield from solve_by_abstraction(self.cnf, (yield from self.circuit(run)), run, name == "expansion"))

    def guess(self, name: str, run: Run) -> Work[Verdict | None]:
        from ehsp.abstraction.guessing import refute_by_guessing

        return (yield from refute_by_guessing(self.cnf, run, name))

    def _search(self, run: Run) -> Work[Verdict]:
        from ehsp.search.engine import solve_by_dual_search, solve_by_search
        from ehsp.search.state import tracks_clauses

        if run.options.dual and run.options.gates and not tracks_clauses(run.options):
            return (yield from solve_by_dual_search((yield from self.circuit(run)), run))
        return (yield from solve_by_search(self.cnf, run))
