"""The meaning of each operator, on Python's integers."""

import functools
import math
import operator
from collections.abc import Callable, Iterable, Sequence

from ehsp.terms.graph import Op, Term, ones

Values = dict[Term, int]


def as_signed(value: int, width: int) -> int:
    return value - (value >> (width - 1) << width)


def _concatenated(term: Term, values: Sequence[int]) -> int:
    whole = 0
    for operand, value in zip(term.operands, values, strict=True):
        whole = whole << operand.width | value
    return whole


# From a term and its operands' values. The result is then cut to the term's width.
MEANINGS: dict[Op, Callable[[Term, Sequence[int]], int]] = {
    Op.CONSTANT: lambda t, v: t.detail,
    Op.NOT: lambda t, v: ~v[0],
    Op.AND: lambda t, v: functools.reduce(operator.and_, v),
    Op.XOR: lambda t, v: functools.reduce(operator.xor, v),
    Op.ITE: lambda t, v: v[1] if v[0] else v[2],
    Op.EQUAL: lambda t, v: v[0] == v[1],
    Op.LESS: lambda t, v: v[0] < v[1],
    Op.SIGNED_LESS: lambda t, v: as_signed(v[0], t.operands[0].width) < as_signed(v[1], t.operands[0].width),
    Op.ADD: lambda t, v: sum(v),
    Op.MULTIPLY: lambda t, v: math.prod(v),
    Op.DIVIDE: lambda t, v: v[0] // v[1] if v[1] else -1,
    Op.REMAINDER: lambda t, v: v[0] % v[1] if v[1] else v[0],
    Op.SHIFT_LEFT: lambda t, v: v[0] << min(v[1], t.width),
    Op.SHIFT_RIGHT: lambda t, v: v[0] >> min(v[1], t.width),
    Op.SIGNED_SHIFT: lambda t, v: as_signed(v[0], t.width) >> min(v[1], t.width),
    Op.CONCAT: _concatenated,
    Op.EXTRACT: lambda t, v: v[0] >> t.detail[0],
    Op.SIGN_EXTEND: lambda t, v: as_signed(v[0], t.operands[0].width),
}


def applied(term: Term, operands: Sequence[int]) -> int:
    return MEANINGS[term.op](term, operands) & ones(term.width)


def evaluated(order: Iterable[Term], given: Values, replaced: dict[Term, Term] | None = None) -> Values:
    """The value of each term, in an order from `in_order`. A variable that is neither given nor replaced is 0."""
    values = dict(given)
    for term in order:
        if term.op is not Op.VARIABLE:
            values[term] = applied(term, [values[operand] for operand in term.operands])
        elif replaced and term in replaced:
            values[term] = values[replaced[term]]
        else:
            values.setdefault(term, 0)
    return values
