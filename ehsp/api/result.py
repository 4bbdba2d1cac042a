"""What users get back from a solve."""

import reprlib
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar, cast

from ehsp.base.report import Record
from ehsp.kernels.work import Run
from ehsp.logic.aig import TRUE
from ehsp.logic.instance import Subject
from ehsp.logic.verdict import Verdict
from ehsp.logic.words import in_words

if TYPE_CHECKING:
    from ehsp.api.asking import Answer
    from ehsp.api.strategy import Refutation, Strategy

T = TypeVar("T")


class _Brief(reprlib.Repr):
    def repr_int(self, x: int, level: int) -> str:
        return super().repr_int(x, level) if x.bit_length() < 1000 else f"<{x.bit_length()} bits>"

    def repr_Values(self, x: dict[Any, Any], level: int) -> str:
        return self.repr_dict(x, level)


def brief(answer: object, *names: str) -> str:
    """Its truth, and those of the other fields that say something, all cut short."""
    shorten = _Brief()
    shorten.maxstring = shorten.maxother = 80
    values = {name: getattr(answer, name) for name in names}
    shown = [f"{name}={shorten.repr(value)}" for name, value in values.items() if value is not None or name == "truth"]
    return f"{type(answer).__name__}({', '.join(shown)})"


@dataclass(frozen=True, repr=False)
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
    refutation: "Refutation | None" = None
    """In place of a strategy, for a false DQBF."""

    def evaluate(self, expression: Any, **options: Any) -> Any:
        """As `ehsp.evaluate`, under the assignment."""
        return value_under(self.assignment, expression, options)

    def __bool__(self) -> NoReturn:
        raise TypeError("a Result is no truth value; test its .truth, which is True, False or None")

    def __repr__(self) -> str:
        return brief(self, "truth", "assignment", "core", "strategy", "refutation", "reason")


def value_under(assignment: dict[Any, Any] | None, expression: Any, options: dict[str, Any]) -> Any:
    from ehsp.api.evaluation import evaluate

    if assignment is None:
        raise ValueError("this answer has no assignment, because the outermost player has no winning move in it")
    return evaluate(expression, assignment, **options)


def reported(answer: "Answer[T]", unknown: T, run: Run) -> T:
    """A Result or an Optimum, with the figures of the run and the reason why it is not whole."""
    value: Any = unknown if answer.value is None else answer.value
    return cast(T, replace(value, reason=answer.reason, stats=run.stats(), portfolio=run.records()))


def result_of(subject: Subject, verdict: Verdict) -> Result:
    instance, result = subject.signature, Result(verdict.truth, engine=verdict.engine)
    if instance.matrix.outer_player_wins(verdict.truth):
        witness = instance.witness(verdict.moves == TRUE)
        result = replace(result, witness=witness, assignment=in_words(instance.assignment(witness), instance.words))
    if verdict.graph is None and verdict.terms is None and verdict.refutation is None:
        return result
    from ehsp.api.strategy import Refutation, Strategy
    from ehsp.certify.naming import named_certificate, named_plays

    if verdict.refutation:
        return replace(result, refutation=Refutation(named_plays(instance, verdict.refutation)))
    return replace(result, strategy=Strategy(named_certificate(subject, verdict)))
