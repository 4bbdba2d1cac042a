"""How many winning moves there are."""

import itertools
from collections.abc import Iterable
from functools import partial
from typing import Any

from ehsp.api.asking import Tell, ask, new_run
from ehsp.api.formula import Claim
from ehsp.api.incremental_subject import IncrementalSubject, keys_in
from ehsp.base.errors import FormatError
from ehsp.kernels.work import Run, Work
from ehsp.logic.cnf import EXISTS
from ehsp.logic.instance import MOST_UNREAD, Subject
from ehsp.logic.words import label_of
from ehsp.portfolio.schedule import Team
from ehsp.queries import counting


def _counted_variables(stack: IncrementalSubject, over: Iterable[Any] | None) -> tuple[list[int], int]:
    """Those of the formula, and how many more a file only declares. Its own projection applies unless one is given."""
    declared, has_prefix, shown, file, line, refusal, *_ = stack.subject.signature.counting
    if refusal:
        raise refusal

    def is_only_declared(key: Any) -> bool:
        is_declared = isinstance(key, int) and 0 < key <= declared
        return is_declared and key not in stack.block_of and stack.formula.outer_player == EXISTS

    if over is None and shown is None:
        variables = stack.projection(None)
        unread = 0 if has_prefix else declared - len(variables)
    else:
        keys = set(shown.tolist() if over is None and shown is not None else map(label_of, keys_in(over)))
        unread = sum(map(is_only_declared, keys))
        try:
            variables = stack.projection(itertools.filterfalse(is_only_declared, keys))
        except ValueError as error:
            raise error if over is not None else FormatError(file, line, f"cannot project: {error}") from None
    if unread > MOST_UNREAD:
        raise FormatError(file, None, f"over {MOST_UNREAD:,} variables are counted that no clause reads")
    return variables, unread


def counted(over: Iterable[Any] | None, subject: Subject, run: Run, team: Team | None, tell: Tell) -> Work[int]:
    """Its partial results are lower bounds."""
    stack, run.stage = IncrementalSubject(subject, "count"), "counting"
    variables, unread = _counted_variables(stack, over)
    total = yield from counting.count(stack.formula, variables, run, team, lambda bound: tell(bound << unread))
    return total << unread


def count(formula: Claim, *, over: Iterable[Any] | None = None, **options: Any) -> int:
    """How many winning moves the outermost player has, or how many values those give the variables in `over`.

    It takes the limits and options of `solve`, and raises TimeoutError if the time runs out first.
    """
    answer = ask(formula, partial(counted, over), new_run(**options))
    bound = answer.value or 0
    return answer.whole(f"; the count is at least {bound if bound < 2**1000 else f'2**{bound.bit_length() - 1}'}")
