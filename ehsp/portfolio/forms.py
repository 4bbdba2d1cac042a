"""One formula in the forms that engines take. Each is made once, by whichever configurations wait for it."""

from ehsp.kernels.work import Run, Work, answered
from ehsp.logic.circuit import Circuit
from ehsp.logic.cnf import Cnf
from ehsp.portfolio.configurations import EXTRACTED, POLISHED, REDUCED

# The step of the report that makes each.
STEPS = {EXTRACTED: "extracting-gates", REDUCED: "sweeping", POLISHED: "sweeping-thoroughly"}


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

    def circuit(self, form: str, run: Run) -> Work[Circuit]:
        if form not in self._making:
            self._making[form] = self._make(form, run)
        if form != EXTRACTED:
            yield from self.circuit(EXTRACTED, run)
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
        from ehsp.circuit.reduction import reduce_circuit

        return (yield from reduce_circuit(self._made[EXTRACTED], run, thorough=form == POLISHED))
