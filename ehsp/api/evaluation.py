"""The value of an expression."""

from collections.abc import Mapping
from typing import Any

from ehsp.api.asking import ask, new_run
from ehsp.kernels.work import Run, Work
from ehsp.logic.instance import Subject
from ehsp.modelling.expressions import Bit, node_of
from ehsp.modelling.substitution import folded, substitute, value_of
from ehsp.portfolio.schedule import Team, decide


def _truth(subject: Subject, run: Run, team: Team | None, _tell: object) -> Work[bool]:
    return (yield from decide((yield from subject.form(run)), run, team)).truth


def evaluate(expression: Any, values: Mapping[Any, Any] | None = None, **options: Any) -> Any:
    """Its value under these, by variable or name. With variables left, it is the simplified expression.

    A quantifier is solved once it has no free variable, with the limits and options of `solve`.
    """
    root, run = node_of(substitute(expression, values or {})), new_run(**options)
    return value_of(folded(root, lambda closed: ask(Bit(closed), _truth, run).whole()))
