"""The table of engines.

An engine is a function from what it takes and a Run to Work that ends in a Verdict, or in None if it gives up. Its
formula must have come out of the preprocessor undecided. It is imported, and so compiled, only when it first runs.
"""

import importlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum
from typing import TYPE_CHECKING

from ehsp.base.options import Options
from ehsp.kernels.work import Run, Work, answered
from ehsp.logic.cnf import Cnf
from ehsp.logic.verdict import Verdict

if TYPE_CHECKING:
    from ehsp.circuit.extraction import Circuit

Form = Enum("Form", "CLAUSES CIRCUIT")


def _always(_options: Options) -> bool:
    return True


def _allows_surveys(options: Options) -> bool:
    return options.surveys


@dataclass(frozen=True)
class Engine:
    flag: str  # the value of --engine that it runs under
    function: str
    takes: Form
    leaves_strategy: bool = True
    suits: Callable[[Options], bool] = _always
    stand_in: "Engine | None" = None  # for where it does not suit the options, or a strategy is due
    companion: "Engine | None" = None  # runs beside it
    many_blocks_bonus: float = 1

    def for_run(self, run: Run) -> "Engine | None":
        if self.suits(run.options) and (self.leaves_strategy or not run.certify):
            return self
        return self.stand_in and self.stand_in.for_run(run)


def _allows_dual(options: Options) -> bool:
    return options.dual and options.gates and not options.tracks_clauses


# On games with many moves, expansion ends soon or never, and the search makes better use of the time.
SEARCH = Engine("search", "ehsp.search.engine:solve_by_search", Form.CLAUSES, many_blocks_bonus=1.5)
DUAL_SEARCH = replace(
    SEARCH, function="ehsp.search.engine:solve_by_dual_search", takes=Form.CIRCUIT, suits=_allows_dual, stand_in=SEARCH
)
GUESSING = Engine("expansion", "ehsp.abstraction.guessing:refute_by_guessing", Form.CLAUSES, suits=_allows_surveys)
ABSTRACTION = Engine(
    "abstraction",
    "ehsp.abstraction.engine:solve_by_abstraction",
    Form.CIRCUIT,
    companion=replace(GUESSING, flag="abstraction"),
)
EXPANSION = Engine(
    "expansion",
    "ehsp.abstraction.engine:solve_by_expansion",
    Form.CIRCUIT,
    leaves_strategy=False,
    stand_in=ABSTRACTION,
    companion=GUESSING,
)


class Subject:
    """One formula in the forms that engines take. Its circuit is recovered once, by whichever engines wait for it."""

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

    def solved_by(self, engine: Engine, run: Run) -> Work[Verdict | None]:
        module, name = engine.function.split(":")
        given = self.cnf if engine.takes is Form.CLAUSES else (yield from self.circuit(run))
        verdict: Verdict | None = yield from getattr(importlib.import_module(module), name)(given, run)
        return verdict and replace(verdict, engine=engine.flag)
