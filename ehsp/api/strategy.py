"""A winning strategy or a refutation over the user's own variables."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from ehsp.base.atomic import FilePath
from ehsp.base.errors import FormatError
from ehsp.formats import certificates
from ehsp.kernels.work import Run, Stopped
from ehsp.logic.aig import TRUE, Aig
from ehsp.logic.functions import REALIZABLE, Functions
from ehsp.logic.instance import consistent_moves
from ehsp.logic.refutation import Plays
from ehsp.logic.words import Label, Values, bit_names, in_words, label_of
from ehsp.terms.blasting import blasting_cost
from ehsp.terms.certificate import Certificate
from ehsp.terms.graph import Op, Term, in_order
from ehsp.terms.values import evaluated

if TYPE_CHECKING:
    from ehsp.formats.word_code import WordTerms
    from ehsp.queries.functions import FunctionTerms

# Terms that take more than this are evaluated and shown as they are.
MOST_USEFUL_BIT_OPERATIONS = 1_000_000


class Strategy:
    """Skolem functions if `truth`, Herbrand functions if not: each of `outputs` as a function of `inputs`."""

    def __init__(self, certificate: Certificate) -> None:
        """Get one from `solve(..., certificate=True)` or `Strategy.load`."""
        self._certificate, form = certificate, certificate.form
        if isinstance(form, Functions):
            inputs, outputs = form.input_names, form.output_names + [REALIZABLE] * form.is_synthesis
        else:
            inputs, outputs = form.bits_of(form.inputs), form.bits_of(form.outputs)
        # Another tool's file may not say who wins.
        self.truth: bool | None = None if isinstance(form, Functions) and form.is_foreign else form.truth
        self._input_bits, self._output_bits = dict.fromkeys(map(label_of, inputs), False), list(map(label_of, outputs))
        self.inputs: tuple[Label, ...] = tuple(in_words(self._input_bits, form.words))
        self.outputs: tuple[Label, ...] = tuple(in_words(dict.fromkeys(self._output_bits, False), form.words))

    @classmethod
    def load(cls, source: FilePath | IO[Any], *, lenient: bool = False) -> "Strategy":
        """Read a certificate in AIGER or SMT-LIB. `lenient` accepts one that looks cut short."""
        file, proof = certificates.read(source, lenient)
        if isinstance(proof, Plays):
            raise FormatError(file, None, "this is a refutation, which Refutation.load reads")
        return cls(proof)

    def save(self, path: FilePath, *, layout: str | None = None) -> None:
        """Write SMT-LIB for .smt2, Verilog for .v, C for .c, binary AIGER for .aig, else ASCII AIGER.

        The layout "qbfcert" is for AIGER, and "gates" keeps code from computing on words.
        """
        write_proof(self._certificate, path, layout)

    @cached_property
    def _functions(self) -> Functions:
        return certificates.gates_of(self._certificate)

    @property
    def gate_count(self) -> int:
        return self._functions.graph.count - 1 - len(self._input_bits)

    @cached_property
    def functions(self) -> Mapping[Any, Any]:
        """An expression for each of `outputs`, over the opponent's variables. Each is found when it is asked for."""
        return _Expressions(self)

    def _bits_of(self, name: Label, value: Any) -> dict[Label, bool]:
        word = self._certificate.form.words.get(str(name))
        bits: list[Label] = [*bit_names(str(name), word.width)] if word else [name]
        if bits[0] not in self._input_bits:
            raise ValueError(f"{name!r} is not a variable of the opponent")
        if not word and value not in (0, 1):
            raise ValueError(f"{name} is a bit, which is 0 or 1, not {value!r}")
        number = word.number_of(value, str(name)) if word else int(value)
        return {bit: bool(number >> place & 1) for place, bit in enumerate(bits)}

    def evaluate(self, moves: Mapping[Any, Any] | Iterable[int] = ()) -> Values:
        """The winner's replies to the opponent's moves, given by variable or as literals.

        A reply that waits for a move not given yet is left out.
        """
        if isinstance(moves, Mapping):
            given = moves
        else:
            given = {abs(move): move > 0 for move in consistent_moves(moves).tolist()}
        values = {bit: on for name, value in given.items() for bit, on in self._bits_of(label_of(name), value).items()}
        return in_words(
            self._by_terms(values) if self._is_wide else self._by_gates(values), self._certificate.form.words
        )

    @cached_property
    def _is_wide(self) -> bool:
        terms = self._certificate.terms
        return (
            terms is not None and sum(map(blasting_cost, in_order(terms.outputs.values()))) > MOST_USEFUL_BIT_OPERATIONS
        )

    def _by_gates(self, values: Mapping[Label, bool]) -> dict[Label, bool]:
        images = np.array([values.get(bit, 2 * place + 2) for place, bit in enumerate(self._input_bits)], np.int32)
        replies = self._functions.built_in(Aig(np.zeros(len(images), np.int32)), images).tolist()
        return {bit: reply == TRUE for bit, reply in zip(self._output_bits, replies, strict=True) if reply <= TRUE}

    def _by_terms(self, values: Mapping[Label, bool]) -> dict[Label, bool]:
        terms, given, settled = self._certificate.in_terms(), dict[Term, int](), dict[Label, bool]()
        for name, each in terms.inputs.items():
            if (bits := list(map(label_of, terms.bits_of([name]))))[0] in values:
                given[each] = sum(values[bit] << place for place, bit in enumerate(bits))
        for name, term in terms.outputs.items():
            order = in_order([term])
            if all(each in given for each in order if each.op is Op.VARIABLE):
                number = evaluated(order, given)[term]
                settled |= {label_of(bit): bool(number >> place & 1) for place, bit in enumerate(terms.bits_of([name]))}
        return settled

    def __repr__(self) -> str:
        form = self._certificate.form
        kind = "unclaimed" if self.truth is None else "Skolem" if form.truth or form.is_synthesis else "Herbrand"
        size = f", {self.gate_count} gates" if self._certificate.gates else ""
        return f"<Strategy: {len(self.outputs)} {kind} functions of {len(self.inputs)} inputs{size}>"


class Refutation:
    """Why a DQBF is false: plays of the universals that no functions survive."""

    def __init__(self, plays: Plays) -> None:
        """Get one from `solve(..., certificate=True)` or `Refutation.load`."""
        self._plays = plays

    @classmethod
    def load(cls, source: FilePath | IO[Any]) -> "Refutation":
        file, proof = certificates.read(source)
        if not isinstance(proof, Plays):
            raise FormatError(file, None, "this is a strategy, which Strategy.load reads")
        return cls(proof)

    def save(self, path: FilePath) -> None:
        """Write binary AIGER for .aig, else ASCII AIGER."""
        write_proof(self._plays, path)

    @property
    def plays(self) -> list[dict[Label, bool | None]] | None:
        """A value for each universal bit, or None where that follows a function. None if it takes every play."""
        if (listed := self._plays.listed) is None:
            return None
        labels = list(map(label_of, self._plays.universals))
        return [{label: (False, True, None)[own] for label, own in zip(labels, row, strict=True)} for row in listed]

    def __repr__(self) -> str:
        count = "all" if self._plays.listed is None else len(self._plays.listed)
        return f"<Refutation: {count} plays of {len(self._plays.universals)} universals>"


class _Expressions(Mapping[Any, Any]):
    def __init__(self, strategy: Strategy) -> None:
        self._strategy, self._made = strategy, dict[str, Any]()

    def __len__(self) -> int:
        return len(self._strategy.outputs)

    def __iter__(self) -> Iterator[Label]:
        return iter(self._strategy.outputs)

    def __contains__(self, key: object) -> bool:
        return label_of(key) in self._strategy.outputs

    @cached_property
    def _search(self) -> "FunctionTerms":
        from ehsp.queries.functions import FunctionTerms

        return FunctionTerms(self._strategy._functions)  # noqa: SLF001

    def __getitem__(self, key: Any) -> Any:
        if (name := str(label_of(key))) not in self._made:
            self._made[name] = self._smallest(name)
        return self._made[name]

    def _smallest(self, name: str) -> Any:
        from ehsp.modelling.raising import raised, variable_named

        certificate, run = certificate_of(self._strategy), Run()
        own, words = certificate.terms, certificate.form.words
        term, inputs = (own.outputs[name], own.inputs) if own else (None, {})
        found = term if self._strategy._is_wide else run.finish(self._search.smallest(name, run, term))  # noqa: SLF001
        if found is not term:
            term, inputs = found, {stated: each for each, (stated, _) in self._search.inputs.items()}
        assert term is not None
        variables = {each: variable_named(stated, words.get(stated)) for stated, each in inputs.items()}
        return raised(term, variables, words.get(name))

    def __repr__(self) -> str:
        return repr(dict(self))


def write_proof(
    proof: Certificate | Plays,
    path: FilePath,
    layout: str | None = None,
    comments: Sequence[str] = (),
    run: Run | None = None,
) -> None:
    """Finding terms for code takes at most half the time that the run has left."""

    def find_terms(functions: Functions) -> "WordTerms":
        from ehsp.formats.word_code import WordTerms
        from ehsp.queries.functions import FunctionTerms

        terms, found = FunctionTerms(functions), dict[str, Any]()
        own = Run(timeout=max(0, run.timeout - run.seconds) / 2 if run and run.timeout else None)
        with contextlib.suppress(Stopped):
            own.finish(terms.find_for_code(found, own))
        return WordTerms(found, {each: name for each, (name, _) in terms.inputs.items()})

    certificates.write(proof, path, layout, comments, find_terms)


def certificate_of(strategy: object) -> Certificate:
    if not isinstance(strategy, Strategy):
        raise TypeError(f"expected a Strategy, such as ehsp.Strategy.load(path), not {type(strategy).__name__}")
    return strategy._certificate  # noqa: SLF001


def proof_of(given: object) -> Certificate | Plays:
    return given._plays if isinstance(given, Refutation) else certificate_of(given)  # noqa: SLF001
