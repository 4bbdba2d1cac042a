"""The operators of SMT-LIB's core and of its words, with those that Z3 adds, as terms."""

import functools
import itertools
from collections.abc import Callable
from typing import NamedTuple

from ehsp.terms import derived
from ehsp.terms.graph import Op, Term, Terms

# What an operator takes: truth values, words of one width, any words, or anything of one sort.
TRUTHS, WORDS, ANY_WORDS, ALIKE = "Bool", "words of one width", "words", "arguments of one sort"
MANY = 2**31
NOT_SUPPORTED = "are not supported"


class Operator(NamedTuple):
    """`build` takes the graph, the indices and then the operands."""

    takes: str
    gives_truth: bool
    fewest: int
    most: int
    build: Callable[..., Term]
    indices: int = 0


def _plain(op: Op) -> Callable[..., Term]:
    return lambda t, *operands: t.make(op, operands)


def _negated(build: Callable[..., Term]) -> Callable[..., Term]:
    return lambda t, *operands: t.inverted(build(t, *operands))


def _all(t: Terms, *operands: Term) -> Term:
    return t.all_of(operands)


def _any(t: Terms, *operands: Term) -> Term:
    return t.any_of(operands)


def _implies(t: Terms, *operands: Term) -> Term:
    return t.any_of([*map(t.inverted, operands[:-1]), operands[-1]])


def _equal(t: Terms, *operands: Term) -> Term:
    return t.all_of([t.equal(*pair) for pair in itertools.pairwise(operands)])


def _distinct(t: Terms, *operands: Term) -> Term:
    return t.all_of([t.inverted(t.equal(*pair)) for pair in itertools.combinations(operands, 2)])


def _orders(letter: str, signed: bool) -> dict[str, Operator]:
    builds: dict[str, Callable[..., Term]] = {
        "lt": lambda t, a, b: t.less(a, b, signed),
        "gt": lambda t, a, b: t.less(b, a, signed),
        "le": lambda t, a, b: t.inverted(t.less(b, a, signed)),
        "ge": lambda t, a, b: t.inverted(t.less(a, b, signed)),
    }
    return {f"bv{letter}{name}": Operator(WORDS, True, 2, 2, build) for name, build in builds.items()}


def _whole(t: Terms, build: Callable[..., Term], signed: bool, first: Term, second: Term) -> Term:
    """The result at a width that it cannot overflow."""
    width = 2 * first.width if build is Terms.multiply else first.width + 1
    return build(t, t.resized(first, width, signed), t.resized(second, width, signed))


def _overflows(build: Callable[..., Term], signed: bool) -> Callable[..., Term]:
    def overflows(t: Terms, first: Term, second: Term) -> Term:
        whole = _whole(t, build, signed, first, second)
        return t.inverted(t.equal(whole, t.resized(t.extract(whole, 0, first.width), whole.width, signed)))

    return overflows


def _product_stays(is_below: bool) -> Callable[..., Term]:
    """Z3 asks apart whether a signed product is not too small, and whether it is not too large."""

    def stays(t: Terms, first: Term, second: Term) -> Term:
        sign = t.sign_of(_whole(t, Terms.multiply, True, first, second))
        return t.inverted(
            t.all_of([_overflows(Terms.multiply, True)(t, first, second), sign if is_below else t.inverted(sign)])
        )

    return stays


def _is_least(t: Terms, word: Term) -> Term:
    return t.equal(word, t.constant(1 << (word.width - 1), word.width))


def _is_all_ones(t: Terms, word: Term) -> Term:
    return t.equal(word, t.constant(-1, word.width))


def _on_two_words(gives_truth: bool, builds: dict[str, Callable[..., Term]]) -> dict[str, Operator]:
    return {name: Operator(WORDS, gives_truth, 2, 2, build) for name, build in builds.items()}


DIVISIONS: dict[str, Callable[..., Term]] = {
    "bvudiv": _plain(Op.DIVIDE),
    "bvurem": _plain(Op.REMAINDER),
    "bvsdiv": derived.truncated_quotient,
    "bvsrem": derived.truncated_remainder,
    "bvsmod": derived.floored_remainder,
}
OPERATORS: dict[str, Operator] = {
    "not": Operator(TRUTHS, True, 1, 1, Terms.inverted),
    "and": Operator(TRUTHS, True, 0, MANY, _all),
    "or": Operator(TRUTHS, True, 0, MANY, _any),
    "xor": Operator(TRUTHS, True, 1, MANY, Terms.xor),
    "=>": Operator(TRUTHS, True, 2, MANY, _implies),
    "implies": Operator(TRUTHS, True, 2, MANY, _implies),
    "iff": Operator(TRUTHS, True, 2, MANY, _equal),
    "=": Operator(ALIKE, True, 2, MANY, _equal),
    "distinct": Operator(ALIKE, True, 1, 1000, _distinct),
    "bvnot": Operator(WORDS, False, 1, 1, Terms.inverted),
    "bvneg": Operator(WORDS, False, 1, 1, lambda t, a: t.scaled(-1, a)),
    "bvand": Operator(WORDS, False, 1, MANY, _all),
    "bvor": Operator(WORDS, False, 1, MANY, _any),
    "bvxor": Operator(WORDS, False, 1, MANY, Terms.xor),
    "bvadd": Operator(WORDS, False, 1, MANY, Terms.add),
    "bvmul": Operator(WORDS, False, 1, MANY, Terms.multiply),
    "bvsub": Operator(WORDS, False, 2, MANY, lambda t, *words: functools.reduce(t.subtract, words)),
    "bvredor": Operator(WORDS, False, 1, 1, _negated(Terms.is_zero)),
    "bvredand": Operator(WORDS, False, 1, 1, _is_all_ones),
    "bvnego": Operator(WORDS, True, 1, 1, _is_least),
    **_on_two_words(False, DIVISIONS | {f"{name}_i": build for name, build in DIVISIONS.items()}),
    **_on_two_words(
        False,
        {
            "bvnand": _negated(_all),
            "bvnor": _negated(_any),
            "bvxnor": _negated(Terms.xor),
            "bvcomp": Terms.equal,
            "bvshl": _plain(Op.SHIFT_LEFT),
            "bvlshr": _plain(Op.SHIFT_RIGHT),
            "bvashr": _plain(Op.SIGNED_SHIFT),
            "ext_rotate_left": lambda t, a, b: derived.rotated_by(t, a, b, 1),
            "ext_rotate_right": lambda t, a, b: derived.rotated_by(t, a, b, -1),
        },
    ),
    **_orders("u", signed=False),
    **_orders("s", signed=True),
    **_on_two_words(
        True,
        {
            "bvuaddo": _overflows(Terms.add, signed=False),
            "bvsaddo": _overflows(Terms.add, signed=True),
            "bvusubo": Terms.less,
            "bvssubo": _overflows(Terms.subtract, signed=True),
            "bvumulo": _overflows(Terms.multiply, signed=False),
            "bvsmulo": _overflows(Terms.multiply, signed=True),
            "bvsdivo": lambda t, a, b: t.all_of([_is_least(t, a), _is_all_ones(t, b)]),
            "bvumul_noovfl": _negated(_overflows(Terms.multiply, signed=False)),
            "bvsmul_noovfl": _product_stays(is_below=False),
            "bvsmul_noudfl": _product_stays(is_below=True),
        },
    ),
    "concat": Operator(ANY_WORDS, False, 1, MANY, Terms.concat),
    "extract": Operator(WORDS, False, 1, 1, lambda t, high, low, a: t.extract(a, low, high - low + 1), indices=2),
    "repeat": Operator(WORDS, False, 1, 1, lambda t, count, a: t.concat(*[a] * count), indices=1),
    "zero_extend": Operator(WORDS, False, 1, 1, lambda t, more, a: t.resized(a, a.width + more), indices=1),
    "sign_extend": Operator(WORDS, False, 1, 1, lambda t, more, a: t.resized(a, a.width + more, True), indices=1),
    "rotate_left": Operator(WORDS, False, 1, 1, lambda t, places, a: derived.rotated_left(t, a, places), indices=1),
    "rotate_right": Operator(WORDS, False, 1, 1, lambda t, places, a: derived.rotated_left(t, a, -places), indices=1),
}

# What other theories have, by the name under which each is refused.
FOREIGN = {
    **dict.fromkeys(("Array", "select", "store", "const", "lambda"), "arrays"),
    **dict.fromkeys(("Int", "+", "-", "*", "div", "mod", "abs", "<", "<=", ">", ">=", "to_int"), "integers"),
    **dict.fromkeys(("bv2nat", "bv2int", "int2bv", "nat2bv", "ubv_to_int", "sbv_to_int", "int_to_bv"), "integers"),
    **dict.fromkeys(("Real", "/", "to_real"), "reals"),
    **dict.fromkeys(("FloatingPoint", "Float16", "Float32", "Float64", "Float128", "RoundingMode"), "floats"),
    **dict.fromkeys(("fp", "to_fp", "to_fp_unsigned", "NaN", "+zero", "-zero", "+oo", "-oo"), "floats"),
    **dict.fromkeys(("String", "RegLan", "Seq", "str", "re", "seq"), "strings"),
    **dict.fromkeys(("declare-datatype", "declare-datatypes", "match"), "datatypes"),
    **dict.fromkeys(("define-fun-rec", "define-funs-rec"), "recursive functions"),
    "assert-soft": "soft assertions",
    "declare-sort": "uninterpreted sorts",
}


def refusal(name: str, otherwise: str) -> str:
    theory = FOREIGN.get(name) or FOREIGN.get(name.partition(".")[0])
    if name[:1].isdecimal():
        theory = "reals" if "." in name else "integers"
    if not theory:
        return otherwise
    return f"{theory} {NOT_SUPPORTED}, and {name[:40]} is of those; ehsp takes Bool and (_ BitVec n)"
