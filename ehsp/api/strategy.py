"""A winning strategy over the user's own variables."""

from collections.abc import Iterable, Mapping
from typing import IO, Any

import numpy as np

from ehsp.base.atomic import FilePath
from ehsp.formats import aiger
from ehsp.kernels.work import Run, Stopped
from ehsp.logic.formula import Formula, instance_of
from ehsp.logic.functions import Functions
from ehsp.logic.graph import TRUE, Graph, variable_inputs
from ehsp.logic.instance import Label, label_of
from ehsp.parallel.watching import watched


class Strategy:
    """Skolem functions if `truth`, Herbrand functions if not: each of `outputs` as a function of `inputs`."""

    def __init__(self, functions: Functions) -> None:
        """Get one from `solve(..., certificate=True)` or `Strategy.load`."""
        self._functions = functions
        self.truth: bool = functions.truth
        self.inputs: tuple[Label, ...] = tuple(map(label_of, functions.input_names))
        self.outputs: tuple[Label, ...] = tuple(map(label_of, functions.output_names))

    @classmethod
    def load(cls, source: FilePath | IO[Any]) -> "Strategy":
        """Read an AIGER certificate, ASCII or binary."""
        return cls(aiger.read(source))

    def save(self, path: FilePath) -> None:
        """Write AIGER: binary for .aig and ASCII otherwise, compressed for .gz, .bz2 and .xz."""
        aiger.write(self._functions, path)

    @property
    def gate_count(self) -> int:
        return self._functions.graph.count - 1 - len(self.inputs)

    def evaluate(self, moves: Mapping[Any, bool] | Iterable[int] = ()) -> dict[Label, bool]:
        """The winner's replies to the opponent's moves, given by variable or as literals.

        A reply that waits for a move not given yet is left out.
        """
        given = dict(moves) if isinstance(moves, Mapping) else {abs(move): move > 0 for move in moves}
        index = {label: position for position, label in enumerate(self.inputs)}
        for label in given:
            if label_of(label) not in index:
                raise ValueError(f"{label!r} is not a variable of the opponent")
        count = len(self.inputs)
        images = variable_inputs(count)
        images[[index[label_of(label)] for label in given]] = [bool(value) for value in given.values()]
        replies = self._functions.built_in(Graph(np.zeros(count, np.int32)), images).tolist()
        return {label: reply == TRUE for label, reply in zip(self.outputs, replies, strict=True) if reply <= TRUE}

    def __repr__(self) -> str:
        kind = "Skolem" if self.truth else "Herbrand"
        return f"<Strategy: {len(self.outputs)} {kind} functions of {len(self.inputs)} inputs, {self.gate_count} gates>"


def functions_of(strategy: object) -> Functions:
    if not isinstance(strategy, Strategy):
        raise TypeError(f"expected a Strategy, such as ehsp.Strategy.load(path), not {type(strategy).__name__}")
    return strategy._functions  # noqa: SLF001


def check(formula: Formula, strategy: Strategy, *, timeout: float | None = None) -> None:
    """Raise CertificateError, with the reason, unless the strategy proves that the formula has its truth.

    Raises TimeoutError if the time runs out first.
    """
    from ehsp.certify.checker import check_functions

    instance, functions, run = instance_of(formula), functions_of(strategy), Run(timeout=timeout)
    try:
        watched(
            run, len(instance.cnf.literals) + functions.graph.count, lambda: check_functions(instance, functions, run)
        )
    except Stopped:
        raise TimeoutError("the check ran out of time") from None
