"""Bits, words, exact integers and choices: what users combine with Python's operators."""

import itertools
import operator
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, Self, overload

from ehsp.logic.words import Label, Values, label_of
from ehsp.modelling.syntax import BIT, CHOICE, INTEGER, TRUTH, WORD, Node, Operator, Sort, word_sort
from ehsp.terms.graph import WIDEST_WORD, in_order

if TYPE_CHECKING:
    from ehsp.logic.instance import Subject

EXACT = {Operator.ADD: operator.add, Operator.SUBTRACT: operator.sub, Operator.MULTIPLY: operator.mul}


def integer_of(value: Any) -> int:
    # NumPy's booleans are no integers.
    is_truth = getattr(getattr(value, "dtype", None), "kind", None) == "b"
    try:
        return int(value) if is_truth else operator.index(value)
    except TypeError:
        raise TypeError(f"expected a bit, a word or an integer, not {type(value).__name__}") from None


def checked_width(width: int) -> int:
    if not 1 <= (width := operator.index(width)) <= WIDEST_WORD:
        raise ValueError(f"a word has 1 to {WIDEST_WORD} bits, not {width}")
    return width


def _mismatch(node: Node, due: Sort) -> ValueError:
    own, facts = node.sort, f"{node} is {node.sort}, but {due} is due"
    if own.kind == due.kind == WORD and own.width == due.width:
        return ValueError(f"mixed signs: {facts}; .signed and .unsigned convert")
    if CHOICE in (own.kind, due.kind):
        return ValueError(f"mixed kinds: {facts}; select() turns a choice into something else")
    if own.kind == INTEGER:
        return ValueError(f"mixed kinds: {facts}; resized() makes a word of an integer, and a comparison a bit")
    remedy = "resized() changes a word's width" if own.kind == due.kind else "index a word to get a bit"
    return ValueError(f"mixed widths: {facts}; {remedy}")


def node_of(value: object, due: Sort | None = None) -> Node:
    """An expression's node, or a number's. With `due`, it must fit beside an expression of that sort."""
    if isinstance(value, Expression):
        node = value._node  # noqa: SLF001
        if due and node.sort != due:
            raise _mismatch(node, due)
        return node
    if due and due.kind == CHOICE:
        if value not in due.choices:
            raise ValueError(f"{value!r} is not among the choices {list(due.choices)}")
        return Node(Operator.NUMBER, (), due, due.choices.index(value))
    number = integer_of(value)
    if due == TRUTH:
        if number not in (0, 1):
            raise ValueError(f"a bit is 0 or 1, not {number}")
        return Node(Operator.NUMBER, (), TRUTH, bool(number))
    return Node(Operator.NUMBER, (), Sort(INTEGER, number, number), number)


def expression_of(node: Node) -> Any:
    return {BIT: Bit, WORD: Word, INTEGER: Integer, CHOICE: Choice}[node.sort.kind](node)


def _binary(symbol: Operator, swapped: bool = False) -> Callable[[Any, Any], Any]:
    def method(self: "Expression", other: object) -> object:
        own = node_of(self)
        operands = own, node_of(other, own.sort)
        return expression_of(Node(symbol, operands[::-1] if swapped else operands, own.sort))

    return method


def _exact(symbol: Operator, swapped: bool = False) -> Callable[[Any, Any], Any]:
    def method(self: "Expression", other: object) -> "Integer":
        own, node = node_of(self), node_of(other)
        if node.sort.kind in (WORD, CHOICE):
            raise _mismatch(own, node.sort)
        first, second = (node, own) if swapped else (own, node)
        ends = itertools.product(first.sort[1:3], second.sort[1:3])
        corners = list(itertools.starmap(EXACT[symbol], ends))
        sort = Sort(INTEGER, min(corners), max(corners))
        checked_width(sort.width)
        return Integer(Node(symbol, (first, second), sort))

    return method


def _last_as(kind: type["Expression"], nodes: list[Node]) -> "Expression":
    return kind(nodes[-1])


class Expression:
    __slots__ = ("_node",)
    # NumPy's numbers then leave their operators to us.
    __array_ufunc__ = None

    def __init__(self, node: Node) -> None:
        self._node = node

    def _compared(self, symbol: Operator, other: object) -> "Bit":
        """An integer compares with any number, bit or word, and a bit is ordered among all numbers."""
        own, has_choice = self._node.sort, isinstance(self, Choice) or isinstance(other, Choice)
        is_exact = (isinstance(self, Integer) or isinstance(other, Integer)) and not has_choice
        if own == TRUTH and not isinstance(other, Expression):
            is_exact |= symbol not in (Operator.EQUAL, Operator.UNEQUAL)
        return Bit(Node(symbol, (self._node, node_of(other, None if is_exact else own)), TRUTH))

    def __eq__(self, other: object) -> "Bit":  # type: ignore[override]
        return self._compared(Operator.EQUAL, other)

    def __ne__(self, other: object) -> "Bit":  # type: ignore[override]
        return self._compared(Operator.UNEQUAL, other)

    def __bool__(self) -> NoReturn:
        raise TypeError("an expression has no truth until it is solved; use & and | and ~, not 'and', 'or' and 'not'")

    __hash__ = object.__hash__

    def __reduce__(self) -> tuple[Any, ...]:
        """Each part comes after its operands, so that pickling and copying never go deep."""
        return _last_as, (type(self), in_order([self._node]))

    def __repr__(self) -> str:
        return str(self._node)

    @property
    def variables(self) -> Values:
        """Those that it reads or binds, by name."""
        nodes = (node for node in in_order([self._node]) if node.operator is Operator.VARIABLE)
        return Values({label_of(node.detail): expression_of(node) for node in nodes})

    def _label(self) -> Label:
        """A variable's key in an assignment."""
        if self._node.operator is not Operator.VARIABLE:
            raise KeyError(f"{self} is no variable")
        return label_of(self._node.detail)


class Choice(Expression):
    """One of some values. It compares with those, and with a choice of the same values."""

    __slots__ = ()

    @property
    def values(self) -> tuple[Any, ...]:
        return self._node.sort.choices


class _Ordered(Expression):
    __slots__ = ()

    def __lt__(self, other: "_Ordered | int") -> "Bit":
        return self._compared(Operator.LESS, other)

    def __le__(self, other: "_Ordered | int") -> "Bit":
        return self._compared(Operator.NO_MORE, other)

    def __gt__(self, other: "_Ordered | int") -> "Bit":
        return self._compared(Operator.MORE, other)

    def __ge__(self, other: "_Ordered | int") -> "Bit":
        return self._compared(Operator.NO_LESS, other)


class _Summand(_Ordered):
    __slots__ = ()

    __add__: ClassVar[Callable[["_Summand", "_Summand | int"], "Integer"]] = _exact(Operator.ADD)
    __sub__: ClassVar[Callable[["_Summand", "_Summand | int"], "Integer"]] = _exact(Operator.SUBTRACT)
    __mul__: ClassVar[Callable[["_Summand", "_Summand | int"], "Integer"]] = _exact(Operator.MULTIPLY)
    __radd__: ClassVar[Callable[["_Summand", int], "Integer"]] = _exact(Operator.ADD, swapped=True)
    __rsub__: ClassVar[Callable[["_Summand", int], "Integer"]] = _exact(Operator.SUBTRACT, swapped=True)
    __rmul__: ClassVar[Callable[["_Summand", int], "Integer"]] = _exact(Operator.MULTIPLY, swapped=True)

    def __neg__(self) -> "Integer":
        return 0 - self


class Integer(_Summand):
    """A sum of bits and numbers, or a product of such. It is as wide as it must be, and so never wraps."""

    __slots__ = ()

    def resized(self, width: int) -> "Word":
        """Its lowest bits, as an unsigned word."""
        return Word(Node(Operator.RESIZE, (self._node,), word_sort(checked_width(width))))


class Bit(_Summand):
    """A truth value. Whatever takes a Formula takes a Bit, with its free variables outermost existential."""

    __slots__ = ("_model",)
    _model: "Subject"

    __and__: ClassVar[Callable[["Bit", "Bit | int"], "Bit"]] = _binary(Operator.AND)
    __or__: ClassVar[Callable[["Bit", "Bit | int"], "Bit"]] = _binary(Operator.OR)
    __xor__: ClassVar[Callable[["Bit", "Bit | int"], "Bit"]] = _binary(Operator.XOR)
    __rand__: ClassVar[Callable[["Bit", int], "Bit"]] = _binary(Operator.AND, swapped=True)
    __ror__: ClassVar[Callable[["Bit", int], "Bit"]] = _binary(Operator.OR, swapped=True)
    __rxor__: ClassVar[Callable[["Bit", int], "Bit"]] = _binary(Operator.XOR, swapped=True)

    def __init__(self, value: "Bit | bool | Node") -> None:
        """`Bit(True)` and `Bit(False)` are the constants."""
        self._node = value if isinstance(value, Node) else node_of(value, TRUTH)

    def __invert__(self) -> "Bit":
        return Bit(Node(Operator.NOT, (self._node,), TRUTH))

    def _as_subject(self, poll: Callable[[], None]) -> "Subject":
        from ehsp.modelling.lowering import model_of

        if not hasattr(self, "_model"):
            self._model = model_of(self._node, poll)
        return self._model


class ZeroOrOne(Bit, Integer):
    """A selection among numbers that happen to be 0 and 1. It serves as a bit, and as an integer."""

    __slots__ = ()


class Word(_Ordered):
    """A number that wraps round. Bit 0 is the lowest. Comparisons with Python's integers are exact."""

    __slots__ = ()

    __and__: ClassVar[Callable[["Word", "Word | int"], "Word"]] = _binary(Operator.AND)
    __or__: ClassVar[Callable[["Word", "Word | int"], "Word"]] = _binary(Operator.OR)
    __xor__: ClassVar[Callable[["Word", "Word | int"], "Word"]] = _binary(Operator.XOR)
    __add__: ClassVar[Callable[["Word", "Word | int"], "Word"]] = _binary(Operator.ADD)
    __sub__: ClassVar[Callable[["Word", "Word | int"], "Word"]] = _binary(Operator.SUBTRACT)
    __mul__: ClassVar[Callable[["Word", "Word | int"], "Word"]] = _binary(Operator.MULTIPLY)
    __floordiv__: ClassVar[Callable[["Word", "Word | int"], "Word"]] = _binary(Operator.DIVIDE)
    __mod__: ClassVar[Callable[["Word", "Word | int"], "Word"]] = _binary(Operator.REMAINDER)
    __rand__: ClassVar[Callable[["Word", int], "Word"]] = _binary(Operator.AND, swapped=True)
    __ror__: ClassVar[Callable[["Word", int], "Word"]] = _binary(Operator.OR, swapped=True)
    __rxor__: ClassVar[Callable[["Word", int], "Word"]] = _binary(Operator.XOR, swapped=True)
    __radd__: ClassVar[Callable[["Word", int], "Word"]] = _binary(Operator.ADD, swapped=True)
    __rsub__: ClassVar[Callable[["Word", int], "Word"]] = _binary(Operator.SUBTRACT, swapped=True)
    __rmul__: ClassVar[Callable[["Word", int], "Word"]] = _binary(Operator.MULTIPLY, swapped=True)
    __rfloordiv__: ClassVar[Callable[["Word", int], "Word"]] = _binary(Operator.DIVIDE, swapped=True)
    __rmod__: ClassVar[Callable[["Word", int], "Word"]] = _binary(Operator.REMAINDER, swapped=True)
    __rlshift__: ClassVar[Callable[["Word", int], "Word"]] = _binary(Operator.SHIFT_LEFT, swapped=True)
    __rrshift__: ClassVar[Callable[["Word", int], "Word"]] = _binary(Operator.SHIFT_RIGHT, swapped=True)

    def __init__(self, bits: Iterable[Bit | bool] | Node, *, signed: bool = False) -> None:
        """From its bits, the lowest first."""
        if isinstance(bits, Node):
            self._node = bits
        elif isinstance(bits, Iterable) and not isinstance(bits, str):
            nodes = tuple(node_of(each, TRUTH) for each in bits)
            word = Node(Operator.FROM_BITS, nodes, word_sort(checked_width(len(nodes))))
            self._node = Node(Operator.VIEW, (word,), word_sort(len(nodes), True)) if signed else word
        else:
            raise TypeError(f"Word takes a list of bits, not {type(bits).__name__}; word(name, width) makes a variable")

    @property
    def width(self) -> int:
        return self._node.sort.width

    def _viewed(self, signed: bool) -> "Word":
        sort = word_sort(self.width, signed)
        return self if sort == self._node.sort else Word(Node(Operator.VIEW, (self._node,), sort))

    @property
    def signed(self) -> "Word":
        """The same bits, read in two's complement."""
        return self._viewed(signed=True)

    @property
    def unsigned(self) -> "Word":
        return self._viewed(signed=False)

    def _shifted(self, symbol: Operator, amount: "Word | int") -> "Word":
        """An amount is read without a sign, whatever the word has."""
        node = node_of(amount.unsigned if isinstance(amount, Word) else amount, word_sort(self.width))
        if node.operator is Operator.NUMBER and node.detail < 0:
            raise ValueError("negative shift count")
        return Word(Node(symbol, (self._node, node), self._node.sort))

    def __lshift__(self, amount: "Word | int") -> "Word":
        return self._shifted(Operator.SHIFT_LEFT, amount)

    def __rshift__(self, amount: "Word | int") -> "Word":
        return self._shifted(Operator.SHIFT_RIGHT, amount)

    def _rotated(self, symbol: Operator, amount: "Word | int") -> "Word":
        node = node_of(amount.unsigned if isinstance(amount, Word) else operator.index(amount))
        return Word(Node(symbol, (self._node, node), self._node.sort))

    def rotate_left(self, amount: "Word | int") -> "Word":
        """By a number, or by a word of any width."""
        return self._rotated(Operator.ROTATE_LEFT, amount)

    def rotate_right(self, amount: "Word | int") -> "Word":
        return self._rotated(Operator.ROTATE_RIGHT, amount)

    def count_ones(self) -> Integer:
        return Integer(Node(Operator.COUNT_ONES, (self._node,), Sort(INTEGER, 0, self.width)))

    def __invert__(self) -> Self:
        return type(self)(Node(Operator.NOT, (self._node,), self._node.sort))

    def __neg__(self) -> "Word":
        return Word(Node(Operator.NEGATE, (self._node,), self._node.sort))

    def __len__(self) -> int:
        return self.width

    def __iter__(self) -> Iterator[Bit]:
        return (self[place] for place in range(self.width))

    @overload
    def __getitem__(self, index: int) -> Bit: ...

    @overload
    def __getitem__(self, index: slice) -> "Word": ...

    def __getitem__(self, index: int | slice) -> "Bit | Word":
        """A slice is unsigned."""
        if isinstance(index, slice):
            width = checked_width(len(range(self.width)[index]))
            return Word(Node(Operator.INDEX, (self._node,), word_sort(width), index))
        if not -self.width <= (index := operator.index(index)) < self.width:
            raise IndexError(f"{self} has {self.width} bits, so it has no bit {index}")
        return Bit(Node(Operator.INDEX, (self._node,), TRUTH, index))

    def resized(self, width: int) -> "Word":
        """With the top bits dropped, or with more: zeros, or copies of the sign if it is signed."""
        return Word(Node(Operator.RESIZE, (self._node,), word_sort(checked_width(width), self._node.sort.is_signed)))
