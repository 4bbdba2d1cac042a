"""The user's formula. It stays at the edge: everything inside works on its Instance."""

import itertools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from ehsp.kernels import I32, I64
from ehsp.kernels.work import never_stop
from ehsp.logic.cnf import EXISTS, starts_of
from ehsp.logic.instance import REPEATED, Instance, Subject, fault_in_dependencies, integers, repeated_variables
from ehsp.logic.words import Values

if TYPE_CHECKING:
    from ehsp.modelling.expressions import Bit

QUANTIFIERS = {"e": 0, "exists": 0, "a": 1, "forall": 1}


def player_of(quantifier: str) -> int:
    if not isinstance(quantifier, str) or quantifier.lower() not in QUANTIFIERS:
        raise ValueError(f"a quantifier is 'e' or 'a', not {quantifier!r}")
    return QUANTIFIERS[quantifier.lower()]


def flat_clauses(clauses: Any) -> tuple[I32, I64]:
    if getattr(clauses, "atmosts", None):
        raise ValueError("native cardinality constraints are not clauses; encode them with pysat.card.CardEnc")
    if isinstance(clauses, np.ndarray) and clauses.ndim == 2:
        return integers(clauses[clauses != 0], "literals"), starts_of(np.count_nonzero(clauses, axis=1))
    try:
        rows = [list(clause) for clause in getattr(clauses, "clauses", clauses)]
    except TypeError:
        raise TypeError("clauses must be lists of integers, a PySAT CNF or a two-dimensional array") from None
    sizes = np.fromiter(map(len, rows), np.int64, len(rows))
    return integers(itertools.chain.from_iterable(rows), "literals"), starts_of(sizes)


def _blocks_of(prefix: Iterable[tuple[str, Iterable[int]]]) -> tuple[list[tuple[int, I32]], list[I32]]:
    """Also the "d" lines, whose existentials are among the blocks too."""
    blocks, lines = [], []
    for quantifier, variables in prefix:
        if not (isinstance(quantifier, str) and quantifier.lower() in ("d", "depend")):
            blocks.append((player_of(quantifier), integers(variables, "variables")))
        elif len(line := integers(variables, "variables")):
            blocks.append((EXISTS, line[:1]))
            lines.append(line)
        else:
            raise ValueError("a 'd' entry lists an existential, and then the universals that it reads")
    return blocks, lines


class Formula:
    """A quantified Boolean formula in prenex conjunctive normal form. It never changes.

    `prefix` lists ("e" or "a", variables), outermost first; a variable outside it is outermost existential. For a DQBF
    it also takes ("d", [y, x1, x2]), which binds an existential y that may read only the universals x1 and x2.
    `clauses` is an iterable of integer iterables, a PySAT CNF, or a two-dimensional array padded with zeros.
    """

    def __init__(self, prefix: Iterable[tuple[str, Iterable[int]]] = (), clauses: Iterable[Iterable[int]] = ()) -> None:
        blocks, lines = _blocks_of(prefix)
        bound = np.concatenate([np.zeros(0, np.int32), *(variables for _, variables in blocks)])
        if (bound < 0).any():
            raise ValueError(f"the prefix holds the negative number {bound[bound < 0][0]}")
        players = np.repeat([player for player, _ in blocks], [len(variables) for _, variables in blocks])
        repeats, clashes = repeated_variables(bound, players)
        for place in clashes[:1]:
            raise ValueError(f"variable {bound[place]} is bound twice")
        warnings = tuple(REPEATED.format(bound[place]) for place in repeats[:1])
        if lines and (fault := fault_in_dependencies(lines, bound, players)):
            raise ValueError(fault[1])
        instance = replace(Instance.from_arrays(blocks, *flat_clauses(clauses)), warnings=warnings)
        self._subject: Subject = instance.with_dependencies(lines)

    def _as_subject(self, poll: Callable[[], None]) -> Subject:
        return self._subject

    @property
    def _instance(self) -> Instance:
        return self._subject.as_stated(never_stop)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the reader found odd but could read."""
        return self._subject.signature.warnings

    @property
    def names(self) -> Mapping[int, str]:
        """For a circuit, the name of each variable whose name is not its number."""
        return self._subject.signature.names

    @property
    def prefix(self) -> list[tuple[str, list[int]]]:
        """Alternating blocks, none of them empty, with the free variables in the first. A DQBF has "d" entries too."""
        return [(kind, variables.tolist()) for kind, variables in self._instance.quantifier_lines()]

    @property
    def clauses(self) -> list[list[int]]:
        cnf = self._instance.cnf
        signed = self._instance.signed(cnf.literals).tolist()
        return [signed[begin:end] for begin, end in itertools.pairwise(cnf.starts.tolist())]

    @cached_property
    def _expression(self) -> tuple["Bit", Values]:
        from ehsp.api.models import expression_of_subject

        return expression_of_subject(self._subject)

    @property
    def model(self) -> "Bit":
        """The same formula as an expression, whose free variables are the outermost existentials."""
        return self._expression[0]

    @property
    def variables(self) -> Values:
        """Those of `model`, by name or number."""
        return self._expression[1]

    def __repr__(self) -> str:
        if not isinstance(self._subject, Instance):
            return f"<Formula over words: {self._subject.signature.visible_count} bits>"
        own = self._subject.matrix
        shape = f"{len(own.dependencies.sets)} dependency sets" if own.dependencies else f"{own.block_count} blocks"
        return f"<Formula: {shape}, {own.variable_count} variables, {own.clause_count} clauses>"


class Claim(Protocol):
    """A Formula, or a Bit of a model."""

    def _as_subject(self, poll: Callable[[], None]) -> Subject: ...


def subject_of(formula: Claim, poll: Callable[[], None] = never_stop) -> Subject:
    """The one way in from the edge. While a model is worked on, `poll` is called often, and may raise."""
    if isinstance(formula, type) or not hasattr(formula, "_as_subject"):
        raise TypeError(f"expected a Formula, such as ehsp.read(path), or a Bit, not {type(formula).__name__}")
    return formula._as_subject(poll)  # noqa: SLF001


def instance_of(formula: Claim, poll: Callable[[], None] = never_stop) -> Instance:
    return subject_of(formula, poll).as_stated(poll)


class Stated(NamedTuple):
    """A claim in bits as it was stated, whatever it says on words."""

    claim: Claim

    def _as_subject(self, poll: Callable[[], None]) -> Instance:
        return instance_of(self.claim, poll)


def formula_of(subject: Subject) -> Formula:
    formula = Formula.__new__(Formula)
    formula._subject = subject  # noqa: SLF001
    return formula
