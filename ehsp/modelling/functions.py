"""The functions that make variables and constants, and that combine expressions where Python has no operator."""

import operator
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, overload

from ehsp.modelling.expressions import (
    Bit,
    Choice,
    Expression,
    Integer,
    Word,
    ZeroOrOne,
    checked_width,
    expression_of,
    integer_of,
    node_of,
)
from ehsp.modelling.syntax import BIT, CHOICE, INTEGER, TRUTH, WORD, Node, Operator, Sort, word_sort

Variable = Bit | Word | Choice
Variables = Variable | Iterable[Variable]


def _variable(name: str, sort: Sort) -> Node:
    if not isinstance(name, str):
        raise TypeError(f"a name is a string, not {type(name).__name__}")
    if not name or not name.isprintable() or name != name.strip():
        raise ValueError(f"a name is one line of text with no blank at either end, not {name!r}")
    return Node(Operator.VARIABLE, (), sort, name)


def bit(name: str) -> Bit:
    """A variable. The same name gives the same variable."""
    return Bit(_variable(name, TRUTH))


def word(name: str, width: int, signed: bool = False) -> Word:
    """A variable of `width` bits. The same name gives the same variable."""
    return Word(_variable(name, word_sort(checked_width(width), signed)))


def choice(name: str, values: Iterable[Any]) -> Choice:
    """A variable that takes just these values."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise TypeError(f"the values of a choice are a list, not {type(values).__name__}")
    own = tuple(values)
    if any(isinstance(value, Expression) for value in own):
        raise TypeError("the values of a choice are Python's own; select() chooses among expressions")
    if not own or len(set(own)) < len(own):
        raise ValueError(f"a choice needs at least one value, and none twice, unlike {list(own)}")
    return Choice(_variable(name, Sort(CHOICE, 0, len(own) - 1, own)))


def constant(value: int, width: int, signed: bool = False) -> Word:
    """The value must fit the width, with a sign or without."""
    value, width = integer_of(value), checked_width(width)
    if not -(1 << (width - 1)) <= value < 1 << width:
        raise ValueError(f"{value:#x} does not fit {width} bits")
    return Word(Node(Operator.CONSTANT, (), word_sort(width, signed), value))


def concat(*parts: Word | Bit | bool | Iterable[Word | Bit | bool]) -> Word:
    """An unsigned word, whose highest part is the first. A bit counts as a word of one."""
    nodes = tuple(node_of(each, TRUTH if isinstance(each, bool) else None) for each in _flattened(parts))
    for node in nodes:
        if node.sort.kind not in (BIT, WORD):
            raise TypeError(f"concat takes words and bits, and {node} has no width; constant(value, width) has one")
    return Word(Node(Operator.CONCAT, nodes, word_sort(checked_width(sum(node.sort.width for node in nodes)))))


def _flattened(groups: Iterable[Any]) -> list[Any]:
    def is_single(group: Any) -> bool:
        return isinstance(group, Expression | str) or not isinstance(group, Iterable)

    return [each for group in groups for each in ([group] if is_single(group) else group)]


def _variable_nodes(groups: Iterable[Any], taker: str) -> tuple[Node, ...]:
    for each in (variables := _flattened(groups)):
        if not isinstance(each, Expression) or node_of(each).operator is not Operator.VARIABLE:
            raise TypeError(f"{taker} what bit(), word() and choice() return, not {each!r}")
    return tuple(map(node_of, variables))


def _quantified(quantifier: Operator, arguments: tuple[Any, ...], depends: tuple[Node, ...] | None = None) -> Bit:
    *groups, body = arguments
    name = quantifier.name.lower()
    if not groups:
        raise TypeError(f"{name} takes the variables and then a bit")
    variables = _variable_nodes(groups, f"{name} binds")
    if twice := [each for each, count in Counter(each.detail for each in variables).items() if count > 1]:
        raise ValueError(f"variable {twice[0]} is bound twice")
    return Bit(Node(quantifier, (*variables, node_of(body, TRUTH)), TRUTH, depends))


def exists(variables: Variables, *rest: Variables | bool, depends: Variables | None = None) -> Bit:
    """True if some values of the variables make the last argument true.

    With `depends`, those values are functions of just these universals, which are bound around it.
    """
    universals = None if depends is None else _variable_nodes([depends], "depends takes")
    return _quantified(Operator.EXISTS, (variables, *rest), universals)


def forall(variables: Variables, *rest: Variables | bool) -> Bit:
    """True if all values of the variables make the last argument true."""
    return _quantified(Operator.FORALL, (variables, *rest))


def _as_bit(option: Any) -> Node:
    """A number still prints as one, so that the text of a selection makes the same kind of expression."""
    if isinstance(option, Expression | bool):
        return node_of(option, TRUTH)
    return Node(Operator.NUMBER, (), TRUTH, node_of(option).detail)


def _among(symbol: Operator, chooser: Node, options: Sequence[Any]) -> Any:
    """Words and choices must be of one sort. Bits and numbers make a bit if they can, and else an integer."""
    sorts = [node_of(each).sort for each in options if isinstance(each, Expression)]
    if due := next((sort for sort in sorts if sort.kind in (WORD, CHOICE)), None):
        return expression_of(Node(symbol, (chooser, *(node_of(each, due) for each in options)), due))
    nodes = [node_of(each) for each in options]
    sort = Sort(INTEGER, min(node.sort.least for node in nodes), max(node.sort.greatest for node in nodes))
    if all(each == TRUTH for each in sorts) and sort.least >= 0 and sort.greatest <= 1:
        has_number = any(isinstance(each, ZeroOrOne) or not isinstance(each, Bit | bool) for each in options)
        kind = ZeroOrOne if has_number else Bit
        return kind(Node(symbol, (chooser, *map(_as_bit, options)), TRUTH))
    return expression_of(Node(symbol, (chooser, *nodes), sort))


@overload
def ite(condition: Bit | bool, then: Word, otherwise: Word | int) -> Word: ...


@overload
def ite(condition: Bit | bool, then: int, otherwise: Word) -> Word: ...


@overload
def ite(condition: Bit | bool, then: Bit | bool, otherwise: Bit | bool) -> Bit: ...


@overload
def ite(condition: Bit | bool, then: Integer | Bit | int, otherwise: Integer | Bit | int) -> Integer | Bit: ...


def ite(condition: Bit | bool, then: Expression | int, otherwise: Expression | int) -> Any:
    """If-then-else."""
    return _among(Operator.ITE, node_of(condition, TRUTH), (then, otherwise))


def select(index: Choice | Word | Bit, options: Iterable[Any] | Mapping[Any, Any]) -> Any:
    """The option at this position. A choice also takes a dictionary by its values.

    A word is read without a sign, and any position past the end gives the last option. Strings make a choice.
    """
    if not isinstance(index, Choice | Word | Bit):
        raise TypeError(f"select goes by a choice, a word or a bit, not {type(index).__name__}")
    node = node_of(index.unsigned if isinstance(index, Word) else index)
    if isinstance(options, Mapping):
        if not node.sort.choices or options.keys() != set(node.sort.choices):
            rule = "a dictionary of options needs just the values of a choice as keys"
            raise ValueError(f"{rule}, and {node} is {node.sort}")
        options = [options[value] for value in node.sort.choices]
    own, positions = list(options), node.sort.greatest + 1
    if not own or len(own) > positions or (isinstance(index, Choice) and len(own) < positions):
        raise ValueError(f"{node} is {node.sort}, which does not fit {len(own)} options")
    if any(isinstance(each, str) for each in own) and not any(isinstance(each, Expression) for each in own):
        sort = Sort(CHOICE, 0, len(set(own)) - 1, tuple(dict.fromkeys(own)))
        return Choice(Node(Operator.SELECT, (node, *(node_of(each, sort) for each in own)), sort))
    return _among(Operator.SELECT, node, own)


def _over_bits(symbol: Operator, bits: Iterable[Bit | bool], count: int | None = None) -> Bit:
    return Bit(Node(symbol, tuple(node_of(each, TRUTH) for each in bits), TRUTH, count))


def implies(premise: Bit | bool, conclusion: Bit | bool) -> Bit:
    return _over_bits(Operator.IMPLIES, (premise, conclusion))


def all_of(bits: Iterable[Bit | bool]) -> Bit:
    return _over_bits(Operator.ALL_OF, bits)


def any_of(bits: Iterable[Bit | bool]) -> Bit:
    return _over_bits(Operator.ANY_OF, bits)


def at_most(count: int, bits: Iterable[Bit | bool]) -> Bit:
    return _over_bits(Operator.AT_MOST, bits, operator.index(count))


def exactly(count: int, bits: Iterable[Bit | bool]) -> Bit:
    return _over_bits(Operator.EXACTLY, bits, operator.index(count))
