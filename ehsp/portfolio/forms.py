"""One formula in the forms that engines take. Each is made once, by whichever configurations wait for it."""

import math

from ehsp.base import tunables
from ehsp.kernels.work import GaveUp, Run, Work, answered
from ehsp.logic.circuit import Circuit
from ehsp.logic.cnf import Cnf
from ehsp.portfolio.configurations import EXTRACTED, FOR_GAMES, POLISHED, REDUCED, SWEPT, Configuration

# The step of the report that makes each.
STEPS = {
    EXTRACTED: "extracting-gates",
    SWEPT: "sweeping",
    REDUCED: "eliminating-blocks",
    POLISHED: "sweeping-thoroughly",
}
MADE_FROM = {SWEPT: EXTRACTED, REDUCED: SWEPT, POLISHED: EXTRACTED}
NO_CEGAR = ("search", "enumeration")


def as_circuit(given: Cnf | Circuit, run: Run) -> Work[Circuit]:
    if isinstance(given, Circuit):
        return given
    from ehsp.circuit.extraction import extract_circuit

    return (yield from extract_circuit(given, run, run.options.gates))


class Forms:
    def __init__(self, given: Cnf | Circuit) -> None:
        self.given = given
        self._made: dict[str, Circuit] = {}
        self._making: dict[str, Work[Circuit]] = {}
        # The gates of each circuit with one block that a configuration is solving.
        self._calls: dict[str, int] = {}

    def refuse_repeated_call(self, row: Configuration, circuit: Circuit) -> None:
        """On one block all CEGAR is the same SAT call, and the best engine. Only a smaller circuit is worth another."""
        if circuit.block_count != 1 or row.name in self._calls:
            return
        smallest = min(self._calls.values(), default=math.inf)
        if row.engine.flag in NO_CEGAR or circuit.gate_count > tunables.WORTHWHILE_CALL_PART * smallest:
            raise GaveUp("one SAT call is left, and another configuration makes it")
        self._calls[row.name] = circuit.gate_count

    def circuit(self, form: str, run: Run) -> Work[Circuit]:
        if form == FOR_GAMES:
            *moves, last = map(len, (yield from self.circuit(SWEPT, run)).blocks())
            # A checker would have to find again that the swept circuit is the same, and search gains little from it.
            form = REDUCED if last > max(moves, default=0) else EXTRACTED if run.certify else SWEPT
        if form not in self._making:
            self._making[form] = self._make(form, run)
        if form in MADE_FROM:
            yield from self.circuit(MADE_FROM[form], run)
        if form not in self._made:
            with run.step(STEPS[form]):
                yield from self._help_make(form)
        return self._made[form]

    def _help_make(self, form: str) -> Work[None]:
        while form not in self._made:
            try:
                yield next(self._making[form])
            except StopIteration as end:
                self._made[form] = answered(end.value)

    def _make(self, form: str, run: Run) -> Work[Circuit]:
        if form == EXTRACTED:
            from ehsp.circuit.scopes import with_subgames

            circuit = yield from as_circuit(self.given, run)
            return (yield from with_subgames(circuit, run))
        from ehsp.circuit.reduction import swept, without_inner_blocks

        # Their budgets bound them, so they may go ahead of the engines.
        circuit, run.progress.share = self._made[MADE_FROM[form]], 1 if form == POLISHED else tunables.REDUCING_SHARE
        if form != REDUCED:
            circuit = yield from swept(circuit, run, thorough=form == POLISHED)
        if form != SWEPT:
            circuit = yield from without_inner_blocks(circuit, run)
        run.progress.share = 1
        return circuit
