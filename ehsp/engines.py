"""The engines by name. Each imports and compiles only when it is asked for."""

from typing import TYPE_CHECKING

from ehsp.cnf import Cnf
from ehsp.verdict import Verdict
from ehsp.work import Run, Work

if TYPE_CHECKING:
    from ehsp.circuit.extraction import Circuit


def _circuit(cnf: Cnf, run: Run) -> Work["Circuit"]:
    from ehsp.circuit.extraction import extract_circuit

    return extract_circuit(cnf, run, run.options.gates)


def _search(cnf: Cnf, run: Run) -> Work[Verdict]:
    from ehsp.search.engine import solve_by_dual_search, solve_by_search
    from ehsp.search.state import tracks_clauses

    if run.options.dual and run.options.gates and not tracks_clauses(run.options):
        return (yield from solve_by_dual_search((yield from _circuit(cnf, run)), run))
    return (yield from solve_by_search(cnf, run))


def run_engine(name: str, cnf: Cnf, run: Run) -> Work[Verdict]:
    """The formula must have come out of the preprocessor, undecided."""
    if name == "search":
        return (yield from _search(cnf, run))
    from ehsp.abstraction.engine import solve_by_abstraction

    return (yield from solve_by_abstraction(cnf, (yield from _circuit(cnf, run)), run, expand=name == "expansion"))
