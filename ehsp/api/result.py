"""What users get back from a solve."""

import warnings
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from ehsp.base.report import Record
from ehsp.kernels.work import Run, Stopped
from ehsp.logic.aig import TRUE
from ehsp.logic.instance import Instance
from ehsp.logic.verdict import Verdict
from ehsp.logic.words import in_words

if TYPE_CHECKING:
    from ehsp.api.strategy import Strategy


@dataclass(frozen=True)
class Result:
    truth: bool | None
    """None if there is no answer, for the `reason` given."""
    witness: list[int] | None = None
    """A literal for each variable of the outermost block, if that block's player wins."""
    engine: str | None = None
    stats: dict[str, float] = field(default_factory=dict)
    assignment: dict[Any, Any] | None = None
    """The witness by variable number, or by name for a circuit or a model. A model's variable is a key too."""
    strategy: "Strategy | None" = None
    core: list[Any] | dict[Any, Any] | None = None
    """From `Solver.solve`, if the outermost player loses: assumptions that suffice for the loss, as they were given."""
    reason: str | None = None
    """Why `truth` is None: a limit, an interrupt, or what made the engines give up."""
    portfolio: list[Record] = field(default_factory=list)
    """What ran: each configuration and each shared step, with its time and its counters."""

    def __bool__(self) -> bool:
        warnings.warn("a Result is always true, even for a false formula; test its .truth", stacklevel=2)
        return True


def unknown(cause: Stopped | MemoryError) -> Result:
    return Result(None, reason=str(cause) if isinstance(cause, Stopped) else "out of memory")


def reported(result: Result, run: Run) -> Result:
    """With the figures of a run that has ended, which its listener gets too."""
    result = replace(result, stats=run.stats(), portfolio=run.records())
    if run.listener:
        run.listener.function(result.portfolio)
    return result


def result_of(instance: Instance, verdict: Verdict) -> Result:
    witness = assignment = strategy = None
    if instance.matrix.outer_player_wins(verdict.truth):
        witness = instance.witness(verdict.moves == TRUE)
        assignment = in_words(instance.assignment(witness), instance.words)
    if verdict.graph is not None:
        from ehsp.api.strategy import Strategy
        from ehsp.certify.naming import named_functions

        strategy = Strategy(named_functions(instance, verdict))
    return Result(verdict.truth, witness, verdict.engine, assignment=assignment, strategy=strategy)
