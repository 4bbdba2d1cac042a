"""Bits and words: what users combine."""

import operator
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, Self, overload

from ehsp.modelling.terms import BIT, Term

if TYPE_CHECKING:
    from ehsp.logic.instance import Instance

WIDEST_WORD = 2**16


def _kind(width: int) -> str:
    return "a bit" if width == BIT else f"a word of {width} bits"


def _integer(value: Any) -> int:
    # NumPy's booleans are no integers.
    is_truth = getattr(getattr(value, "dtype", None), "kind", None) == "b"
    try:
        return int(value) if is_truth else operator.index(value)
    except TypeError:
        raise TypeError(f"expected a bit, a word or an integer, not {type(value).__name__}") from None


def term_of(value: object, width: int | None = None) -> Term:
    """An expression's term, or a constant's. With `width`, it must fit beside a term of that width."""
    if isinstance(value, _Expression):
        term = value._term  # noqa: SLF001
        if width not in (None, term.width):
            remedy = "resized() changes a word's width" if width and term.width else "index a word to get a bit"
            raise ValueError(f"mixed widths: {term} is {_kind(term.width)}, but {_kind(width or BIT)} is due; {remedy}")
        return term
    number = _integer(value)
    if not width and number not in (0, 1):
        raise ValueError(f"a bit is 0 or 1, not {number}")
    return Term("constant", (), width or BIT, number if width else bool(number))


def _binary(symbol: str, swapped: bool = False) -> Callable[[Any, Any], Any]:
    def method(self: "_Expression", other: object) -> object:
        own = term_of(self)
        operands = own, term_of(other, own.width)
        return type(self)(Term(symbol, operands[::-1] if swapped else operands, own.width))

    return method


class _Expression:
    __slots__ = ("_term",)
    # NumPy's numbers then leave their operators to us.
    __array_ufunc__ = None

    def __init__(self, term: Term) -> None:
        self._term = term

    def _compared(self, symbol: str, other: object) -> "Bit":
        return Bit(Term(symbol, (self._term, term_of(other, self._term.width)), BIT))

    def __eq__(self, other: object) -> "Bit":  # type: ignore[override]
        return self._compared("==", other)

    def __ne__(self, other: object) -> "Bit":  # type: ignore[override]
        return self._compared("!=", other)

    def __invert__(self) -> Self:
        return type(self)(Term("~", (self._term,), self._term.width))

    def __bool__(self) -> NoReturn:
        raise TypeError("an expression has no truth until it is solved; use & and | and ~, not 'and', 'or' and 'not'")

    __hash__ = object.__hash__

    def __repr__(self) -> str:
        return str(self._term)


class Bit(_Expression):
    """A truth value. Whatever takes a Formula takes a Bit, with its free variables outermost existential."""

    __slots__ = ("_compiled",)
    _compiled: "Instance"

    __and__: ClassVar[Callable[["Bit", "Bit | int"], "Bit"]] = _binary("&")
    __or__: ClassVar[Callable[["Bit", "Bit | int"], "Bit"]] = _binary("|")
    __xor__: ClassVar[Callable[["Bit", "Bit | int"], "Bit"]] = _binary("^")
    __rand__: ClassVar[Callable[["Bit", int], "Bit"]] = _binary("&", swapped=True)
    __ror__: ClassVar[Callable[["Bit", int], "Bit"]] = _binary("|", swapped=True)
    __rxor__: ClassVar[Callable[["Bit", int], "Bit"]] = _binary("^", swapped=True)

    def __init__(self, value: "Bit | bool | Term") -> None:
        """`Bit(True)` and `Bit(False)` are the constants."""
        self._term = value if isinstance(value, Term) else term_of(value, BIT)

    def _as_instance(self, poll: Callable[[], None]) -> "Instance":
        from ehsp.modelling.compiling import compiled

        if not hasattr(self, "_compiled"):
            self._compiled = compiled(self._term, poll)
        return self._compiled


class Word(_Expression):
    """An unsigned number that wraps round. Bit 0 is the lowest. Comparisons with Python's integers are exact."""

    __slots__ = ()

    __and__: ClassVar[Callable[["Word", "Word | int"], "Word"]] = _binary("&")
    __or__: ClassVar[Callable[["Word", "Word | int"], "Word"]] = _binary("|")
    __xor__: ClassVar[Callable[["Word", "Word | int"], "Word"]] = _binary("^")
    __add__: ClassVar[Callable[["Word", "Word | int"], "Word"]] = _binary("+")
    __sub__: ClassVar[Callable[["Word", "Word | int"], "Word"]] = _binary("-")
    __mul__: ClassVar[Callable[["Word", "Word | int"], "Word"]] = _binary("*")
    __rand__: ClassVar[Callable[["Word", int], "Word"]] = _binary("&", swapped=True)
    __ror__: ClassVar[Callable[["Word", int], "Word"]] = _binary("|", swapped=True)
    __rxor__: ClassVar[Callable[["Word", int], "Word"]] = _binary("^", swapped=True)
    __radd__: ClassVar[Callable[["Word", int], "Word"]] = _binary("+", swapped=True)
    __rsub__: ClassVar[Callable[["Word", int], "Word"]] = _binary("-", swapped=True)
    __rmul__: ClassVar[Callable[["Word", int], "Word"]] = _binary("*", swapped=True)
    __rlshift__: ClassVar[Callable[["Word", int], "Word"]] = _binary("<<", swapped=True)
    __rrshift__: ClassVar[Callable[["Word", int], "Word"]] = _binary(">>", swapped=True)

    def __init__(self, bits: Iterable[Bit | bool] | Term) -> None:
        """From its bits, the lowest first."""
        if isinstance(bits, Term):
            self._term = bits
        elif isinstance(bits, Iterable) and not isinstance(bits, str):
            terms = tuple(term_of(each, BIT) for each in bits)
            self._term = Term("Word", terms, _checked_width(len(terms)))
        else:
            raise TypeError(f"Word takes a list of bits, not {type(bits).__name__}; word(name, width) makes a variable")

    @property
    def width(self) -> int:
        return self._term.width

    def _shifted(self, symbol: str, amount: "Word | int") -> "Word":
        term = term_of(amount, self.width)
        if term.operator == "constant" and term.detail < 0:
            raise ValueError("negative shift count")
        return Word(Term(symbol, (self._term, term), self.width))

    def __lshift__(self, amount: "Word | int") -> "Word":
        return self._shifted("<<", amount)

    def __rshift__(self, amount: "Word | int") -> "Word":
        return self._shifted(">>", amount)

    def __neg__(self) -> "Word":
        return Word(Term("negated", (self._term,), self.width))

    def __lt__(self, other: "Word | int") -> Bit:
        return self._compared("<", other)

    def __le__(self, other: "Word | int") -> Bit:
        return self._compared("<=", other)

    def __gt__(self, other: "Word | int") -> Bit:
        return self._compared(">", other)

    def __ge__(self, other: "Word | int") -> Bit:
        return self._compared(">=", other)

    def __len__(self) -> int:
        return self.width

    def __iter__(self) -> Iterator[Bit]:
        return (self[place] for place in range(self.width))

    @overload
    def __getitem__(self, index: int) -> Bit: ...

    @overload
    def __getitem__(self, index: slice) -> "Word": ...

    def __getitem__(self, index: int | slice) -> "Bit | Word":
        if isinstance(index, slice):
            return Word(Term("index", (self._term,), _checked_width(len(range(self.width)[index])), index))
        if not -self.width <= (index := operator.index(index)) < self.width:
            raise IndexError(f"{self} has {self.width} bits, so it has no bit {index}")
        return Bit(Term("index", (self._term,), BIT, index))

    def resized(self, width: int) -> "Word":
        """With zeros added at the top, or the top bits dropped."""
        return Word(Term("resized", (self._term,), _checked_width(width)))


def _checked_width(width: int) -> int:
    if not 1 <= (width := operator.index(width)) <= WIDEST_WORD:
        raise ValueError(f"a word has 1 to {WIDEST_WORD} bits, not {width}")
    return width


def _variable(name: str, width: int) -> Term:
    if not isinstance(name, str):
        raise TypeError(f"a name is a string, not {type(name).__name__}")
    if not name or not name.isprintable() or name != name.strip():
        raise ValueError(f"a name is one line of text with no blank at either end, not {name!r}")
    return Term("variable", (), width, name)


def bit(name: str) -> Bit:
    """A variable. The same name gives the same variable."""
    return Bit(_variable(name, BIT))


def word(name: str, width: int) -> Word:
    """A variable of `width` bits. The same name gives the same variable."""
    return Word(_variable(name, _checked_width(width)))


Variables = Bit | Word | Iterable[Bit | Word]


def _quantified(quantifier: str, arguments: tuple[Any, ...]) -> Bit:
    *groups, body = arguments
    if not groups:
        raise TypeError(f"{quantifier} takes the variables and then a bit")
    is_single = (isinstance(group, _Expression | str) or not isinstance(group, Iterable) for group in groups)
    variables = [
        each for group, single in zip(groups, is_single, strict=True) for each in ([group] if single else group)
    ]
    names = set()
    for variable in variables:
        if not isinstance(variable, _Expression) or (term := term_of(variable)).operator != "variable":
            raise TypeError(f"{quantifier} binds what bit() and word() return, not {variable!r}")
        if term.detail in names:
            raise ValueError(f"variable {term.detail} is bound twice")
        names.add(term.detail)
    return Bit(Term(quantifier, (*map(term_of, variables), term_of(body, BIT)), BIT))


def exists(variables: Variables, *rest: Variables | bool) -> Bit:
    """True if some values of the variables make the last argument true."""
    return _quantified("exists", (variables, *rest))


def forall(variables: Variables, *rest: Variables | bool) -> Bit:
    """True if all values of the variables make the last argument true."""
    return _quantified("forall", (variables, *rest))


@overload
def ite(condition: Bit | bool, then: Word, otherwise: Word | int) -> Word: ...


@overload
def ite(condition: Bit | bool, then: int, otherwise: Word) -> Word: ...


@overload
def ite(condition: Bit | bool, then: Bit | bool, otherwise: Bit | bool) -> Bit: ...


def ite(condition: Bit | bool, then: Bit | Word | int, otherwise: Bit | Word | int) -> Bit | Word:
    """If-then-else, on bits or on words."""
    width = next((term_of(each).width for each in (then, otherwise) if isinstance(each, _Expression)), BIT)
    term = Term("ite", (term_of(condition, BIT), term_of(then, width), term_of(otherwise, width)), width)
    return Word(term) if width else Bit(term)


def _over_bits(name: str, bits: Iterable[Bit | bool], count: int | None = None) -> Bit:
    return Bit(Term(name, tuple(term_of(each, BIT) for each in bits), BIT, count))


def implies(premise: Bit | bool, conclusion: Bit | bool) -> Bit:
    return _over_bits("implies", (premise, conclusion))


def all_of(bits: Iterable[Bit | bool]) -> Bit:
    return _over_bits("all_of", bits)


def any_of(bits: Iterable[Bit | bool]) -> Bit:
    return _over_bits("any_of", bits)


def at_most(count: int, bits: Iterable[Bit | bool]) -> Bit:
    return _over_bits("at_most", bits, operator.index(count))


def exactly(count: int, bits: Iterable[Bit | bool]) -> Bit:
    return _over_bits("exactly", bits, operator.index(count))
