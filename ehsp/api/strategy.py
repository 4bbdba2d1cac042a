"""A winning strategy over the user's own variables."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from ehsp.api.formula import Claim, Stated
from ehsp.base.atomic import FilePath
from ehsp.formats import certificates
from ehsp.kernels.work import Run, Stopped, Work
from ehsp.logic.aig import TRUE, Aig
from ehsp.logic.functions import REALIZABLE, Functions
from ehsp.logic.instance import Subject, consistent_moves
from ehsp.logic.words import Label, Values, bit_names, in_words, label_of

if TYPE_CHECKING:
    from ehsp.formats.word_code import WordTerms


class Strategy:
    """Skolem functions if `truth`, Herbrand functions if not: each of `outputs` as a function of `inputs`."""

    def __init__(self, functions: Functions) -> None:
        """Get one from `solve(..., certificate=True)` or `Strategy.load`."""
        self._functions = functions
        # Another tool's file may not say who wins.
        self.truth: bool | None = None if functions.is_foreign else functions.truth
        self._input_bits = dict.fromkeys(map(label_of, functions.input_names), False)
        self._output_bits = [*map(label_of, functions.output_names), *[REALIZABLE] * (functions.realizable is not None)]
        self.inputs: tuple[Label, ...] = tuple(in_words(self._input_bits, functions.words))
        self.outputs: tuple[Label, ...] = tuple(in_words(dict.fromkeys(self._output_bits, False), functions.words))

    @classmethod
    def load(cls, source: FilePath | IO[Any], *, lenient: bool = False) -> "Strategy":
        """Read an AIGER certificate, ASCII or binary. `lenient` accepts one that looks cut short."""
        return cls(certificates.read(source, lenient))

    def save(self, path: FilePath, *, layout: str | None = None) -> None:
        """Write Verilog for .v, C for .c, binary AIGER for .aig, else ASCII AIGER.

        The layout "qbfcert" is for AIGER, and "gates" keeps code from computing on words.
        """
        write_strategy(self._functions, path, layout)

    @property
    def gate_count(self) -> int:
        return self._functions.graph.count - 1 - len(self._input_bits)

    @cached_property
    def functions(self) -> Mapping[Any, Any]:
        """An expression for each of `outputs`, over the opponent's variables. Each is found when it is asked for."""
        return _Expressions(self._functions)

    def _bits_of(self, name: Label, value: Any) -> dict[Label, bool]:
        word = self._functions.words.get(str(name))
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
        images = np.array([values.get(bit, 2 * place + 2) for place, bit in enumerate(self._input_bits)], np.int32)
        replies = self._functions.built_in(Aig(np.zeros(len(images), np.int32)), images).tolist()
        settled = {bit: reply == TRUE for bit, reply in zip(self._output_bits, replies, strict=True) if reply <= TRUE}
        return in_words(settled, self._functions.words)

    def __repr__(self) -> str:
        kind = "unclaimed" if self.truth is None else "Skolem" if self._functions.are_skolem else "Herbrand"
        return f"<Strategy: {len(self.outputs)} {kind} functions of {len(self.inputs)} inputs, {self.gate_count} gates>"


class _Expressions(Mapping[Any, Any]):
    def __init__(self, functions: Functions) -> None:
        from ehsp.queries.functions import FunctionTerms

        self._terms, self._made = FunctionTerms(functions), dict[str, Any]()

    def __len__(self) -> int:
        return len(self._terms.outputs)

    def __iter__(self) -> Iterator[Label]:
        return map(label_of, self._terms.outputs)

    def __contains__(self, key: object) -> bool:
        return str(label_of(key)) in self._terms.outputs

    def __getitem__(self, key: Any) -> Any:
        from ehsp.modelling.raising import raised, variable_named

        if (name := str(label_of(key))) not in self._made:
            kind, run = self._terms.outputs[name], Run()
            variables = {each: variable_named(*own) for each, own in self._terms.inputs.items()}
            self._made[name] = raised(run.finish(self._terms.smallest(name, run)), variables, kind)
        return self._made[name]

    def __repr__(self) -> str:
        return repr(dict(self))


def write_strategy(
    functions: Functions,
    path: FilePath,
    layout: str | None = None,
    comments: Sequence[str] = (),
    run: Run | None = None,
) -> None:
    """Finding terms for code takes at most half the time that the run has left."""

    def find_terms() -> "WordTerms":
        from ehsp.formats.word_code import WordTerms
        from ehsp.queries.functions import FunctionTerms

        terms, found = FunctionTerms(functions), dict[str, Any]()
        own = Run(timeout=max(0, run.timeout - run.seconds) / 2 if run and run.timeout else None)
        with contextlib.suppress(Stopped):
            own.finish(terms.find_for_code(found, own))
        return WordTerms(found, {each: name for each, (name, _) in terms.inputs.items()})

    certificates.write(functions, path, layout, comments, find_terms if functions.words else None)


def functions_of(strategy: object) -> Functions:
    if not isinstance(strategy, Strategy):
        raise TypeError(f"expected a Strategy, such as ehsp.Strategy.load(path), not {type(strategy).__name__}")
    return strategy._functions  # noqa: SLF001


def check(
    formula: Claim, strategy: Strategy, *, timeout: float | None = None, ticks: int | None = None, jobs: int | str = 1
) -> None:
    """Raise CertificateError, with the reason, unless the strategy proves its truth, or is a right synthesis.

    Raises TimeoutError if the time runs out first.
    """
    from ehsp.api.asking import ask
    from ehsp.api.checking import check_in
    from ehsp.parallel.cores import job_count

    functions = functions_of(strategy)

    def checked(subject: Subject, run: Run, *_unused: object) -> Work[None]:
        yield 0
        check_in(run, subject.signature, functions)

    run = Run(timeout=timeout, most_ticks=ticks, jobs=job_count(jobs))
    ask(Stated(formula), checked, run, more_size=functions.graph.count).whole()
