"""A hashed graph of terms over words. A truth value is a word of one bit.

The operators are few, and mean what SMT-LIB says. All others are built from them. No walk here or in any later step
recurses, so depth costs no stack.
"""

import itertools
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from enum import IntEnum, auto
from typing import Any, Protocol, TypeVar

from ehsp.kernels.work import never_stop

WIDEST_WORD = 2**16
# Reading the clock takes longer than a term does. A small formula is also done whatever the limit.
TERMS_PER_POLL = 2048
# On words of more bits than this, one product or quotient of numbers takes longer than reading the clock does.
WIDE = 1024


class Op(IntEnum):
    CONSTANT = auto()  # its detail is the value, from 0 up
    VARIABLE = auto()  # its detail is the name, which need not be unique
    NOT = auto()
    AND = auto()
    XOR = auto()
    ITE = auto()
    EQUAL = auto()
    LESS = auto()
    SIGNED_LESS = auto()
    ADD = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
    REMAINDER = auto()
    SHIFT_LEFT = auto()
    SHIFT_RIGHT = auto()
    SIGNED_SHIFT = auto()
    CONCAT = auto()  # the first operand is the highest
    EXTRACT = auto()  # its detail is the lowest place and the width
    SIGN_EXTEND = auto()  # its detail is the new width
    EXISTS = auto()  # the operands of a quantifier are its variables and then its body
    FORALL = auto()


QUANTIFIERS = frozenset((Op.EXISTS, Op.FORALL))
COMPARISONS = frozenset((Op.EQUAL, Op.LESS, Op.SIGNED_LESS))
_numbers = itertools.count()


class Term:
    """Equal terms of one graph are one object. An operand's `number` is less than that of a term that reads it."""

    __slots__ = ("detail", "number", "op", "operands", "width")

    def __init__(self, op: Op, width: int, operands: tuple["Term", ...], detail: Any) -> None:
        self.op, self.width, self.operands, self.detail, self.number = op, width, operands, detail, next(_numbers)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy gets a new number, which no other term of its process has."""
        return Term, (self.op, self.width, self.operands, self.detail)

    def is_value(self, value: int) -> bool:
        return self.op is Op.CONSTANT and self.detail == value & ones(self.width)

    @property
    def is_negation(self) -> bool:
        """Of its last operand."""
        return self.op is Op.MULTIPLY and len(self.operands) == 2 and self.operands[0].is_value(-1)


def ones(width: int) -> int:
    return (1 << width) - 1


def variable(name: str, width: int) -> Term:
    """A new one on each call. It belongs to no one graph, so all may read it."""
    return Term(Op.VARIABLE, width, (), name)


def bound_in(terms: Iterable[Term]) -> set[Term]:
    """The variables of the quantifiers among these."""
    return {each for term in terms if term.op in QUANTIFIERS for each in term.operands[:-1]}


def _width_of(op: Op, operands: tuple[Term, ...], detail: Any) -> int:
    if op in COMPARISONS:
        return 1
    if op is Op.CONCAT:
        return sum(operand.width for operand in operands)
    if op is Op.EXTRACT:
        return int(detail[1])
    return detail if op is Op.SIGN_EXTEND else operands[-1].width


class _HasOperands(Protocol):
    @property
    def operands(self) -> Sequence[Any]: ...


# A term, or a node of an expression in Python.
Vertex = TypeVar("Vertex", bound=_HasOperands)


def in_order(
    roots: Iterable[Vertex],
    poll: Callable[[], None] = never_stop,
    known: Container[Vertex] = (),
    replaced: Mapping[Vertex, Vertex] | None = None,
) -> list[Vertex]:
    """Each term that the roots read, after its operands, but none that is `known`, nor what only those read.

    A term that is `replaced` reads its replacement, and not its operands.
    """
    order: list[Vertex] = []
    seen, path, rests = set[Vertex](), list[Vertex](), [iter(roots)]
    while rests:
        for term in rests[-1]:
            if term not in seen and term not in known:
                seen.add(term)
                path.append(term)
                rests.append(iter((replaced[term],) if replaced and term in replaced else term.operands))
                if not len(seen) % TERMS_PER_POLL:
                    poll()
                break
        else:
            rests.pop()
            order += [path.pop()] if path else []
    return order


class Terms:
    """A graph that keeps terms as they are stated. `poll` is called every few milliseconds, and may raise."""

    def __init__(self, poll: Callable[[], None] = never_stop) -> None:
        self.poll, self.steps, self._table = poll, 0, dict[tuple[Any, ...], Term]()
        self.false, self.true = self.constant(0, 1), self.constant(1, 1)

    def __len__(self) -> int:
        return len(self._table)

    def truncate(self, size: int) -> None:
        """Forget all terms but the first so many. The others stay valid, but no new term will be one of them."""
        while len(self._table) > size:
            self._table.popitem()

    def constant(self, value: int, width: int) -> Term:
        """The value wraps round."""
        if width > WIDE:
            self.poll()
        key = value & ones(width), width
        return self._table.get(key) or self._table.setdefault(key, Term(Op.CONSTANT, width, (), key[0]))

    def poll_now_and_then(self) -> None:
        self.steps += 1
        if not self.steps % TERMS_PER_POLL:
            self.poll()

    def make(self, op: Op, operands: tuple[Term, ...], detail: Any = None) -> Term:
        self.poll_now_and_then()
        key = op, operands, detail
        if (term := self._table.get(key)) is None:
            term = self._table[key] = Term(op, _width_of(op, operands, detail), operands, detail)
            if term.width > WIDE:
                self.poll()
        return term

    def remade(self, term: Term, operands: tuple[Term, ...]) -> Term:
        """In this graph, over other operands."""
        if term.op is Op.CONSTANT:
            return self.constant(term.detail, term.width)
        return term if term.op is Op.VARIABLE else self.make(term.op, operands, term.detail)

    def substituted(self, root: Term, images: dict[Term, Term]) -> Term:
        """With these terms replaced all at once. `images` also gets the image of every term between."""
        for term in in_order([root], self.poll, images):
            images[term] = self.remade(term, tuple([images[operand] for operand in term.operands]))
        return images[root]

    def folded(self, op: Op, operands: Sequence[Term]) -> Term:
        """For an operator that takes any number of operands, but at least one."""
        return operands[0] if len(operands) == 1 else self.make(op, tuple(operands))

    def inverted(self, term: Term) -> Term:
        return term.operands[0] if term.op is Op.NOT else self.make(Op.NOT, (term,))

    def of_literal(self, of_node: Mapping[int, Term], literal: int) -> Term:
        """For a circuit, given the term of each node."""
        return self.inverted(of_node[literal >> 1]) if literal & 1 else of_node[literal >> 1]

    def all_of(self, operands: Sequence[Term]) -> Term:
        return self.folded(Op.AND, operands) if operands else self.true

    def any_of(self, operands: Sequence[Term]) -> Term:
        return self.inverted(self.all_of([self.inverted(operand) for operand in operands]))

    def xor(self, *operands: Term) -> Term:
        return self.folded(Op.XOR, operands)

    def ite(self, condition: Term, then: Term, otherwise: Term) -> Term:
        return self.make(Op.ITE, (condition, then, otherwise))

    def equal(self, first: Term, second: Term) -> Term:
        return self.make(Op.EQUAL, (first, second))

    def is_zero(self, term: Term) -> Term:
        return self.equal(term, self.constant(0, term.width))

    def less(self, first: Term, second: Term, signed: bool = False) -> Term:
        return self.make(Op.SIGNED_LESS if signed else Op.LESS, (first, second))

    def add(self, *operands: Term) -> Term:
        return self.folded(Op.ADD, operands)

    def multiply(self, *operands: Term) -> Term:
        return self.folded(Op.MULTIPLY, operands)

    def scaled(self, factor: int, term: Term) -> Term:
        return self.multiply(self.constant(factor, term.width), term)

    def subtract(self, first: Term, second: Term) -> Term:
        return self.add(first, self.scaled(-1, second))

    def concat(self, *operands: Term) -> Term:
        return self.folded(Op.CONCAT, operands)

    def extract(self, term: Term, low: int, width: int) -> Term:
        return term if width == term.width else self.make(Op.EXTRACT, (term,), (low, width))

    def sign_of(self, term: Term) -> Term:
        return self.extract(term, term.width - 1, 1)

    def resized(self, term: Term, width: int, signed: bool = False) -> Term:
        if width <= term.width:
            return self.extract(term, 0, width)
        if signed:
            return self.make(Op.SIGN_EXTEND, (term,), width)
        return self.concat(self.constant(0, width - term.width), term)
