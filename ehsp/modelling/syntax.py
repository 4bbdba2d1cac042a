"""An expression as the user wrote it, and how it prints. `lowering.py` turns it into terms."""

import keyword
from collections.abc import Iterator
from enum import Enum
from typing import Any, NamedTuple

from ehsp.logic.words import WordType

COMPARING, SHIFTING, ADDING, ATOM = 1, 5, 6, 9
LONGEST_TEXT, DEEPEST_TEXT = 2000, 40
CUT, SHORTENED = "...", "(shortened)"
BIT, WORD, INTEGER, CHOICE = "bit", "word", "integer", "choice"


class Operator(Enum):
    """Each with how it prints, where @ is an operand, and with how tightly Python binds it."""

    VARIABLE = "variable"
    NUMBER = "number"  # one of Python's integers, whole
    CONSTANT = "constant"
    EQUAL = "@ == @", COMPARING
    UNEQUAL = "@ != @", COMPARING
    LESS = "@ < @", COMPARING
    NO_MORE = "@ <= @", COMPARING
    MORE = "@ > @", COMPARING
    NO_LESS = "@ >= @", COMPARING
    OR = "@ | @", 2
    XOR = "@ ^ @", 3
    AND = "@ & @", 4
    SHIFT_LEFT = "@ << @", SHIFTING
    SHIFT_RIGHT = "@ >> @", SHIFTING
    ADD = "@ + @", ADDING
    SUBTRACT = "@ - @", ADDING
    MULTIPLY = "@ * @", 7
    DIVIDE = "@ // @", 7
    REMAINDER = "@ % @", 7
    NOT = "~@", 8
    NEGATE = "-@", 8
    INDEX = "@[{detail}]"
    VIEW = "@.{sign}"
    RESIZE = "@.resized({width})"
    ROTATE_LEFT = "@.rotate_left(@)"
    ROTATE_RIGHT = "@.rotate_right(@)"
    COUNT_ONES = "@.count_ones()"
    FROM_BITS = "Word([{all}])"
    CONCAT = "concat({all})"
    ITE = "ite(@, @, @)"
    SELECT = "select(@, [{rest}])"
    IMPLIES = "implies(@, @)"
    ALL_OF = "all_of([{all}])"
    ANY_OF = "any_of([{all}])"
    AT_MOST = "at_most({detail}, [{all}])"
    EXACTLY = "exactly({detail}, [{all}])"
    EXISTS = "exists({variables}, @{detail})"
    FORALL = "forall({variables}, @)"

    def __init__(self, template: str, binding: int = ATOM) -> None:
        self.template, self.binding = template, binding


QUANTIFIERS = Operator.EXISTS, Operator.FORALL
FUNCTION_NAMES = {*(each.template.partition("(")[0] for each in Operator if "(" in each.template), "constant", "Bit"}


class Sort(NamedTuple):
    """What an expression is, and the values that it can take. Those of a choice are the positions of its `choices`."""

    kind: str
    least: int
    greatest: int
    choices: tuple[Any, ...] = ()

    @property
    def is_signed(self) -> bool:
        return self.least < 0

    @property
    def width(self) -> int:
        return max(1, max(self.greatest, ~self.least).bit_length() + self.is_signed)

    @property
    def word_type(self) -> WordType | None:
        return None if self.kind == BIT else WordType(self.width, self.is_signed, self.choices)

    def __str__(self) -> str:
        if self.kind == WORD:
            return f"a {'signed ' * self.is_signed}word of {self.width} bits"
        if self.kind == CHOICE:
            return f"a choice of {list(self.choices)}"
        return "a bit" if self.kind == BIT else "an integer"


TRUTH = Sort(BIT, 0, 1)


def word_sort(width: int, signed: bool = False) -> Sort:
    return Sort(WORD, -(1 << (width - 1)), (1 << (width - 1)) - 1) if signed else Sort(WORD, 0, (1 << width) - 1)


class Node:
    """`detail` is a variable's name, a constant's value, a count, an index, or the variables of `depends=`.

    The operands of a quantifier are its variables and then its body.
    """

    __slots__ = ("detail", "operands", "operator", "sort")

    def __init__(self, operator: Operator, operands: tuple["Node", ...], sort: Sort, detail: Any = None) -> None:
        self.operator, self.operands, self.sort, self.detail = operator, operands, sort, detail

    def __reduce__(self) -> tuple[Any, ...]:
        return Node, (self.operator, self.operands, self.sort, self.detail)

    def __str__(self) -> str:
        """As Python, where a variable goes by its name. What is too long or too deep is cut, and that is said."""
        text, is_whole = "", True
        for token in _tokens(self, 0, DEEPEST_TEXT, is_alone=True):
            is_whole &= token != CUT
            if len(text := text + token) > LONGEST_TEXT:
                return f"{text} {CUT} {SHORTENED}"
        return text if is_whole else f"{text} {SHORTENED}"


def _tokens(node: Node, needed: int, depth: int, is_alone: bool) -> Iterator[str]:
    """In brackets, if the node binds less tightly than is `needed`. Only numbers stand beside one that `is_alone`."""
    if node.operator in (Operator.VARIABLE, Operator.NUMBER, Operator.CONSTANT):
        is_truth = node.operator is Operator.NUMBER and node.sort == TRUTH
        yield f"Bit({_leaf_text(node)})" if is_truth and is_alone else _leaf_text(node)
    elif not depth:
        yield CUT
    else:
        layout = f"({_layout(node)})" if node.operator.binding < needed else _layout(node)
        depends = node.detail if isinstance(node.detail, tuple) else ()
        first, *others = layout.split("@")
        is_alone = node.operator.binding < ATOM and all(each.operator is Operator.NUMBER for each in node.operands)
        yield first
        for place, operand in enumerate(node.operands + depends):
            yield from _tokens(operand, _binding_needed(node, place), depth - 1, is_alone)
            yield others[place]


def _layout(node: Node) -> str:
    """Its text, with @ for each operand and then for each variable of `depends=`."""
    every, rest = ", ".join("@" for _ in node.operands), ", ".join("@" for _ in node.operands[1:])
    variables = rest if len(node.operands) == 2 else f"[{rest}]"
    sign, width, detail = "signed" if node.sort.is_signed else "unsigned", node.sort.width, _detail_text(node.detail)
    template: str = node.operator.template
    return template.format(all=every, rest=rest, variables=variables, sign=sign, width=width, detail=detail)


def _binding_needed(node: Node, place: int) -> int:
    """By the operand at this place. Brackets also part different operators on bits, whose order few readers know."""
    binding = node.operator.binding
    if binding == ATOM:
        return ATOM if place == 0 and node.operator.template.startswith("@") else 0
    is_chain = binding > COMPARING and node.operands[0].operator is node.operator
    if place == 0 and (is_chain or binding > SHIFTING):
        return binding
    return ADDING if COMPARING < binding < ADDING else binding + 1


def _variable_text(name: str, sort: Sort) -> str:
    """The call that makes it, if its name would not do in Python, or would hide a function's."""
    if name.isidentifier() and not keyword.iskeyword(name) and name not in FUNCTION_NAMES:
        return name
    if sort.kind == CHOICE:
        return f"choice({name!r}, {list(sort.choices)})"
    return f"bit({name!r})" if sort == TRUTH else f"word({name!r}, {sort.width}{', signed=True' * sort.is_signed})"


def _leaf_text(node: Node) -> str:
    if node.operator is Operator.VARIABLE:
        return _variable_text(node.detail, node.sort)
    if node.sort.kind == CHOICE:
        return repr(node.sort.choices[node.detail])
    # Python refuses to print very long numbers in decimal.
    number = str(node.detail) if node.detail.bit_length() < 1000 else hex(node.detail)
    sign = ", signed=True" if node.sort.is_signed else ""
    return number if node.operator is Operator.NUMBER else f"constant({number}, {node.sort.width}{sign})"


def _detail_text(detail: object) -> str:
    if isinstance(detail, tuple):
        return f", depends=[{', '.join('@' for _ in detail)}]"
    if isinstance(detail, slice):
        parts = (detail.start, detail.stop) if detail.step is None else (detail.start, detail.stop, detail.step)
        return ":".join(map(_detail_text, parts))
    return "" if detail is None else str(detail)
