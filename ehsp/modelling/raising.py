"""From terms back to an expression, written as a person would. A term of one bit becomes a `Bit`."""

import functools
import operator
from collections.abc import Callable, Mapping
from typing import Any

from ehsp.logic.words import WordType
from ehsp.modelling.expressions import Bit, Choice, Word, node_of
from ehsp.modelling.functions import all_of, any_of, bit, choice, concat, constant, ite, select, word
from ehsp.modelling.syntax import Node, Operator
from ehsp.terms.graph import COMPARISONS, Op, Term, in_order, ones
from ehsp.terms.values import as_signed

# With more operands than this, a list reads better than a chain.
LONGEST_CHAIN = 4


def variable_named(name: str, kind: WordType | None) -> Bit | Word | Choice:
    if kind is None:
        return bit(name)
    return choice(name, kind.choices) if kind.choices else word(name, kind.width, kind.is_signed)


def raised(root: Term, variables: Mapping[Term, Any], kind: WordType | None = None) -> Any:
    """`variables` has an expression for each variable, and `kind` is the result's. The root has no quantifier."""
    raising = _Raising(variables)
    for term in in_order([root]):
        raising.made[term] = raising.expression_for(term)
    if kind is None:
        return raising.made[root]
    if not kind.choices:
        return raising.word(root, kind.is_signed)
    sort = node_of(choice("_", kind.choices)).sort
    options = (node_of(value, sort) for value in kind.choices)
    return Choice(Node(Operator.SELECT, (node_of(raising.word(root, signed=False)), *options), sort))


class _Raising:
    def __init__(self, variables: Mapping[Term, Any]) -> None:
        self.variables, self.made = variables, dict[Term, Any]()

    def word(self, term: Term, signed: bool) -> Word:
        if term.op is Op.CONSTANT:
            return constant(as_signed(term.detail, term.width) if signed else term.detail, term.width, signed)
        own: Word = Word([self.made[term]]) if term.width == 1 else self.made[term]
        return own.signed if signed else own.unsigned

    def is_signed(self, *terms: Term) -> bool:
        """Where the sign does not matter, the first word keeps its own."""
        words = (self.made[each] for each in terms if each.op is not Op.CONSTANT and each.width > 1)
        return next((node_of(each).sort.is_signed for each in words), False)

    def words(self, terms: tuple[Term, ...], signed: bool | None = None) -> list[Any]:
        """Beside a word, a constant is a plain number."""
        signed = self.is_signed(*terms) if signed is None else signed
        words = [self.word(each, signed) for each in terms]
        if all(each.op is Op.CONSTANT for each in terms):
            return words
        return [node_of(own).detail if each.op is Op.CONSTANT else own for each, own in zip(terms, words, strict=True)]

    def expression_for(self, term: Term) -> Any:
        if term.op is Op.CONSTANT:
            return Bit(bool(term.detail)) if term.width == 1 else constant(term.detail, term.width)
        if term.op in COMPARISONS:
            return self.compared(term, holds=True)
        if term.width == 1 and term.op in (Op.NOT, Op.AND, Op.XOR, Op.ITE):
            return self.connected(term)
        own = self.of_variable(term) if term.op is Op.VARIABLE else self.computed(term)
        return own[0] if isinstance(own, Word) and own.width == 1 else own

    def of_variable(self, term: Term) -> Any:
        if not isinstance(own := self.variables[term], Choice):
            return own
        if len(own.values) == 2:
            return own == own.values[1]
        return select(own, [constant(place, term.width) for place in range(len(own.values))])

    def compared(self, term: Term, holds: bool) -> Any:
        first, second = term.operands
        is_swapped = first.op is Op.CONSTANT
        if is_swapped:
            first, second = second, first
        if term.op is not Op.EQUAL:
            orders = (operator.gt, operator.le) if is_swapped else (operator.lt, operator.ge)
            return orders[not holds](*self.words((first, second), signed=term.op is Op.SIGNED_LESS))
        own = self.variables.get(first)
        if isinstance(own, Choice) and second.op is Op.CONSTANT and second.detail < len(own.values):
            sides = [own, own.values[second.detail]]
        else:
            sides = [self.made[first], self.made[second]] if first.width == 1 else self.words((first, second))
        return (operator.eq if holds else operator.ne)(*sides)

    def negated(self, term: Term) -> Any:
        if term.op in COMPARISONS:
            return self.compared(term, holds=False)
        return self.made[term.operands[0]] if term.op is Op.NOT else ~self.made[term]

    def connected(self, term: Term) -> Any:
        operands = [self.made[each] for each in term.operands]
        if term.op is Op.ITE:
            return ite(*operands)
        if term.op is Op.XOR:
            return functools.reduce(operator.xor, operands)
        if term.op is Op.AND:
            return all_of(operands) if len(operands) > LONGEST_CHAIN else functools.reduce(operator.and_, operands)
        (inner,) = term.operands
        plain = sum(each.op is Op.NOT or each.op in COMPARISONS for each in inner.operands)
        if inner.op is not Op.AND or 2 * plain < len(inner.operands):
            return self.negated(inner)
        cases = list(map(self.negated, inner.operands))
        return any_of(cases) if len(cases) > LONGEST_CHAIN else functools.reduce(operator.or_, cases)

    def chained(self, combine: Callable[[Any, Any], Any], terms: tuple[Term, ...]) -> Any:
        return functools.reduce(combine, self.words(tuple(sorted(terms, key=lambda each: each.op is Op.CONSTANT))))

    def summed(self, terms: tuple[Term, ...]) -> Any:
        signed, parts = self.is_signed(*terms), list[tuple[bool, bool, Any]]()
        for each in terms:
            if each.op is Op.CONSTANT:
                number = as_signed(each.detail, each.width)
                parts.append((number < 0, True, abs(number)))
            else:
                parts.append(
                    (each.is_negation, False, self.word(each.operands[1] if each.is_negation else each, signed))
                )
        (is_subtracted, _, total), *rest = sorted(parts, key=lambda part: part[:2])
        if isinstance(total, int) and (not rest or rest[0][1]):
            total = constant(total, terms[0].width, signed)
        total = -total if is_subtracted else total
        for is_subtracted, _, own in rest:
            total = total - own if is_subtracted else total + own
        return total

    def joined(self, term: Term) -> Any:
        high, *rest = term.operands
        if len(rest) == 1 and high.is_value(0):
            (low,) = rest
            if low.op is Op.EXTRACT and low.operands[0].width == term.width == sum(low.detail):
                return self.word(low.operands[0], signed=False) >> high.width
            return self.word(low, signed=False).resized(term.width)
        return concat([self.made[each] for each in term.operands])

    def computed(self, term: Term) -> Any:
        operands, first = term.operands, term.operands[0]
        match term.op:
            case Op.NOT if first.op is Op.AND and all(each.op in (Op.NOT, Op.CONSTANT) for each in first.operands):
                flipped = (
                    Term(Op.CONSTANT, each.width, (), each.detail ^ ones(each.width))
                    if each.op is Op.CONSTANT
                    else each.operands[0]
                    for each in first.operands
                )
                return self.chained(operator.or_, tuple(flipped))
            case Op.NOT:
                return ~self.made[first]
            case Op.MULTIPLY if term.is_negation:
                return -self.word(operands[1], self.is_signed(*operands))
            case Op.AND | Op.XOR | Op.MULTIPLY:
                return self.chained({Op.AND: operator.and_, Op.XOR: operator.xor}.get(term.op, operator.mul), operands)
            case Op.ADD:
                return self.summed(operands)
            case Op.ITE:
                return ite(self.made[first], *self.words(operands[1:]))
            case Op.DIVIDE | Op.REMAINDER | Op.SHIFT_LEFT | Op.SHIFT_RIGHT:
                kinds = {Op.DIVIDE: operator.floordiv, Op.REMAINDER: operator.mod, Op.SHIFT_LEFT: operator.lshift}
                return kinds.get(term.op, operator.rshift)(*self.words(operands, signed=False))
            case Op.SIGNED_SHIFT:
                return self.word(first, signed=True) >> self.words(operands, signed=False)[1]
            case Op.CONCAT:
                return self.joined(term)
            case Op.EXTRACT:
                low, width = term.detail
                return self.made[first][low] if width == 1 else self.made[first][low : low + width]
        return self.word(first, signed=True).resized(term.width)
