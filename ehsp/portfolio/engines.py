"""The table of engines.

An engine is a function from what it takes and a Run to Work that ends in a Verdict, or in None if it gives up. Its
formula must have come out of the preprocessor undecided. It is imported, and so compiled, only when it first runs.
"""

import importlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum

from ehsp.base.options import Options
from ehsp.kernels.work import Run, Work, answered
from ehsp.logic.circuit import Circuit
from ehsp.logic.cnf import Cnf
from ehsp.logic.verdict import Verdict

# REDUCED is the circuit after sweeping and block elimination, and POLISHED is the same with a thorough sweep.
Form = Enum("Form", "CLAUSES CIRCUIT REDUCED POLISHED")


def _always(_options: Options) -> bool:
    return True


def _allows_surveys(options: Options) -> bool:
    return options.surveys


@dataclass(frozen=True)
class Engine:
    flag: str  # the value of --engine that it runs under
    function: str
    takes: Form
    suits: Callable[[Options], bool] = _always
    stand_in: "Engine | None" = None  # for where it does not suit the options
    companion: "Engine | None" = None  # runs beside it
    shares: bool = False  # copies of it help each other through `run.sharing`, unless a strategy is wanted

    def for_run(self, run: Run) -> "Engine | None":
        return self if self.suits(run.options) else self.stand_in and self.stand_in.for_run(run)


def _allows_dual(options: Options) -> bool:
    return options.dual and options.gates and not options.tracks_clauses


def _learns(options: Options) -> bool:
    return options.backtracking == "learning"


PLAIN_SEARCH = Engine("search", "ehsp.search.dpll.engine:solve_by_qdpll", Form.CLAUSES)
SEARCH = Engine("search", "ehsp.search.qcdcl.engine:solve_by_qcdcl", Form.CLAUSES, _learns, PLAIN_SEARCH)
DUAL_SEARCH = replace(
    SEARCH,
    function="ehsp.search.qcdcl.engine:solve_by_dual_qcdcl",
    takes=Form.CIRCUIT,
    suits=_allows_dual,
    stand_in=SEARCH,
)
GUESSING = Engine("expansion", "ehsp.search.cegar.guessing:refute_by_guessing", Form.CLAUSES, suits=_allows_surveys)
ABSTRACTION = Engine(
    "abstraction",
    "ehsp.search.cegar.engine:solve_by_abstraction",
    Form.CIRCUIT,
    companion=replace(GUESSING, flag="abstraction"),
)
EXPANSION = Engine(
    "expansion",
    "ehsp.search.cegar.engine:solve_by_expansion",
    Form.CIRCUIT,
    stand_in=ABSTRACTION,
    companion=GUESSING,
)
LEAN_ABSTRACTION = Engine("abstraction", "ehsp.search.cegar.engine:solve_by_lean_abstraction", Form.CIRCUIT)
DETERMINIZATION = Engine("determinization", "ehsp.search.cegar.engine:solve_by_determinization", Form.REDUCED)
ENUMERATION = Engine("enumeration", "ehsp.search.games.engine:solve_by_enumeration", Form.REDUCED, shares=True)
POLISHED_DETERMINIZATION = replace(DETERMINIZATION, takes=Form.POLISHED)


def on_reduced(engine: Engine) -> Engine:
    if engine.takes is Form.CLAUSES:
        return engine
    return replace(engine, takes=Form.REDUCED, companion=None, stand_in=engine.stand_in and on_reduced(engine.stand_in))


class Subject:
    """One formula in the forms that engines take. Each is made once, by whichever engines wait for it."""

    def __init__(self, given: Cnf | Circuit) -> None:
        self.given = given
        self._made: dict[Form, Circuit] = {}
        self._making: dict[Form, Work[Circuit]] = {}

    def circuit(self, form: Form, run: Run) -> Work[Circuit]:
        if form not in self._making:
            self._making[form] = self._make(form, run)
        while form not in self._made:
            try:
                yield next(self._making[form])
            except StopIteration as end:
                self._made[form] = answered(end.value)
        return self._made[form]

    def as_circuit(self, run: Run) -> Work[Circuit]:
        if isinstance(self.given, Circuit):
            return self.given
        from ehsp.circuit.extraction import extract_circuit

        return (yield from extract_circuit(self.given, run, run.options.gates))

    def _make(self, form: Form, run: Run) -> Work[Circuit]:
        if form is Form.CIRCUIT:
            from ehsp.circuit.scopes import with_subgames

            return (yield from with_subgames((yield from self.as_circuit(run)), run))
        from ehsp.circuit.reduction import reduce_circuit

        circuit = yield from self.circuit(Form.CIRCUIT, run)
        return (yield from reduce_circuit(circuit, run, thorough=form is Form.POLISHED))

    def solved_by(self, engine: Engine, run: Run) -> Work[Verdict | None]:
        module, name = engine.function.split(":")
        if engine.takes is Form.CLAUSES and isinstance(self.given, Circuit):
            return None
        given = self.given if engine.takes is Form.CLAUSES else (yield from self.circuit(engine.takes, run))
        verdict: Verdict | None = yield from getattr(importlib.import_module(module), name)(given, run)
        return verdict and replace(verdict, engine=engine.flag)
