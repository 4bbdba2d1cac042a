"""The user's own rules and branching heuristics. They see the user's numbers, and all that they return is checked."""

import contextlib
import functools
import operator
import runpy
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any, cast

from ehsp.api.formula import Formula, formula_of
from ehsp.base.errors import FormatError
from ehsp.base.options import Own
from ehsp.heuristics.biases import Biases
from ehsp.kernels import I32
from ehsp.kernels.work import Work
from ehsp.logic.instance import Instance, integers
from ehsp.preprocess.proposals import ADD, REMOVE
from ehsp.search.qcdcl.choosing import Chooser
from ehsp.search.qcdcl.state import NONE

Guard = Callable[[], contextlib.AbstractContextManager[object]]


class SearchState:
    """What a branching heuristic gets. It holds only during that call."""

    def __init__(self, search: Chooser) -> None:
        self._search, self._numbers, self._block = search, cast(I32, search.run.numbers), search.candidates()
        self._ticks = 0
        self.candidates: list[int] = self._numbers[self._block].tolist()
        self.is_universal = bool(search.cnf.level[self._block[0]] % 2)

    @cached_property
    def trail(self) -> list[int]:
        """The literals that are true, oldest first."""
        literals = self._search.s.trail.contents()
        return cast(list[int], (self._numbers[literals >> 1] * (1 - 2 * (literals & 1))).tolist())

    @cached_property
    def activity(self) -> dict[int, float]:
        """How much each variable took part in recent learning."""
        return dict(zip(self._numbers.tolist(), self._search.s.activity.score.tolist(), strict=True))

    @property
    def formula(self) -> Formula:
        """What the rules have left. It stays the same during the search."""
        return formula_of(Instance.numbered(self._search.cnf, self._numbers))

    def biases(self) -> Biases:
        """Surveys under the trail, with the `rho` of the options."""
        work = self._search.biases(self._block)
        try:
            while True:
                self._ticks += next(work)
        except StopIteration as end:
            assert self._search.surveys
            positive, negative = end.value
            return Biases(self._numbers.tolist(), positive, negative, self._search.surveys)

    def _decision(self, name: str, returned: Any) -> Work[int]:
        yield self._ticks
        if returned is None:
            return NONE
        if isinstance(returned, bool) or not hasattr(returned, "__index__"):
            raise ValueError(f"the heuristic {name} returned {returned!r}, and not a literal or None")
        literal, candidates = operator.index(returned), self._numbers[self._block].tolist()
        if abs(literal) not in candidates:
            raise ValueError(f"the heuristic {name} returned {literal}, whose variable is not among state.candidates")
        self._search.run.counts["own_decisions"] += 1
        return int(2 * self._block[candidates.index(abs(literal))] + (literal < 0))


def own_branching(given: str | Callable[[SearchState], int | None]) -> Own:
    name, function, guard = _function(given)

    def choose(search: Chooser) -> Work[int]:
        state = SearchState(search)
        with guard():
            returned = function(state)
        return state._decision(name, returned)  # noqa: SLF001

    return Own(name, choose)


def own_rule(given: str | Callable[[Formula], Iterable[tuple[str, Iterable[int]]] | None]) -> Own:
    name, function, guard = _function(given)

    def proposals(shown: Instance) -> Iterator[tuple[str, list[int]]]:
        with guard():
            returned = function(formula_of(shown))
        if not isinstance(returned, Iterable | None):
            raise ValueError(f"the rule {name} returned {returned!r}, and not proposals")
        rest, end = iter(returned or ()), object()
        while True:
            with guard():
                proposal = next(rest, end)
            if proposal is end:
                return
            yield _checked_proposal(name, proposal)

    return Own(name, proposals)


def _checked_proposal(name: str, proposal: Any) -> tuple[str, list[int]]:
    with contextlib.suppress(TypeError, ValueError):
        kind, clause = proposal
        if kind in (ADD, REMOVE):
            return kind, integers(clause, "literals").tolist()
    raise ValueError(f'the rule {name} proposed {proposal!r}, and not "{ADD}" or "{REMOVE}" with a list of literals')


def _function(given: str | Callable[..., Any]) -> tuple[str, Callable[..., Any], Guard]:
    """Its name, the function, and what each call of it runs in."""
    if callable(given):
        return getattr(given, "__name__", repr(given)), given, contextlib.nullcontext
    path, _, name = given.rpartition(":")
    try:
        open(path, "rb").close()
    except OSError as error:
        raise FormatError(path, None, f"cannot read: {error.strerror}") from None
    with _blaming(path):
        names = runpy.run_path(path)
    if not callable(names.get(name)):
        raise FormatError(path, None, f"it defines no function {name!r}")
    return given, names[name], functools.partial(_blaming, path)


@contextlib.contextmanager
def _blaming(path: str) -> Iterator[None]:
    """What a file's code raises is bad input, and what it prints stays out of the answer."""
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    except SyntaxError as error:
        raise FormatError(error.filename or path, error.lineno, f"SyntaxError: {error.msg}") from error
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
        raise FormatError(path, lines[-1] if lines else None, f"{type(error).__name__}: {error}") from error
