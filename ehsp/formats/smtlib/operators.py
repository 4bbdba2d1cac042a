"""The operators of SMT-LIB's core and of its words, with those that Z3, cvc5 and Bitwuzla add, as terms."""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ehsp.terms import derived
from ehsp.terms.graph import Op, Term, Terms

# What an operator takes: truth values, words of one width, any words, or anything of one sort.
TRUTHS, WORDS, ANY_WORDS, ALIKE = "Bool", "words of one width", "words", "arguments of one sort"
# A condition, and two branches of one sort.
BRANCHES, WORD_BRANCHES = "a Bool and two of one sort", "a word of one bit and two words of one width"
MANY = 2**31
NOT_SUPPORTED = "are not supported"


class Builtin(NamedTuple):
    """`build` takes the graph, the indices and then the operands. MANY indices are a bound and the weights."""

    takes: str
    gives_truth: bool | None  # None if that depends on the branches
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


def _orders(letter: str, signed: bool) -> dict[str, Callable[..., Term]]:
    return {
        f"bv{letter}lt": lambda t, a, b: t.less(a, b, signed),
        f"bv{letter}gt": lambda t, a, b: t.less(b, a, signed),
        f"bv{letter}le": lambda t, a, b: t.inverted(t.less(b, a, signed)),
        f"bv{letter}ge": lambda t, a, b: t.inverted(t.less(a, b, signed)),
    }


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
        overflows = _overflows(Terms.multiply, True)(t, first, second)
        return t.inverted(t.all_of([overflows, sign if is_below else t.inverted(sign)]))

    return stays


def _is_least(t: Terms, word: Term) -> Term:
    return t.equal(word, t.constant(1 << (word.width - 1), word.width))


def _is_all_ones(t: Terms, word: Term) -> Term:
    return t.equal(word, t.constant(-1, word.width))


def _rotation(direction: int) -> Callable[..., Term]:
    return lambda t, word, amount: derived.rotated_by(t, word, amount, direction)


def _xnor(t: Terms, *words: Term) -> Term:
    """It associates to the left, so the negations cancel in pairs."""
    return t.xor(*words) if len(words) % 2 else t.inverted(t.xor(*words))


def _parity(t: Terms, word: Term) -> Term:
    """By folding it in halves."""
    while word.width > 1:
        half = word.width // 2
        high = t.extract(word, half, word.width - half)
        word = t.xor(high, t.resized(t.extract(word, 0, half), high.width))
    return word


def _weighted_sum(t: Terms, weights: Sequence[int], bits: Sequence[Term]) -> Term:
    """Of positive weights, by a tree of adders that are no wider than they must be."""
    if len(bits) <= 1:
        width = sum(weights).bit_length()
        return t.ite(bits[0], t.constant(weights[0], width), t.constant(0, width)) if bits else t.false
    half, width = len(bits) // 2, sum(weights).bit_length()
    parts = _weighted_sum(t, weights[:half], bits[:half]), _weighted_sum(t, weights[half:], bits[half:])
    return t.add(*(t.resized(part, width) for part in parts))


def _reaches(t: Terms, bound: int, weights: Sequence[int], bits: Sequence[Term]) -> Term:
    """Whether the weights of the true bits add up to at least the bound. A negative one weighs the negated bit."""
    bound -= sum(weight for weight in weights if weight < 0)
    bits = [bit if weight > 0 else t.inverted(bit) for weight, bit in zip(weights, bits, strict=True) if weight]
    weights = [abs(weight) for weight in weights if weight]
    if not 0 < bound <= sum(weights):
        return t.constant(bound <= 0, 1)
    if set(weights) == {1}:
        return derived.at_least(t, [bound], bits)[0]
    total = _weighted_sum(t, weights, bits)
    return t.inverted(t.less(total, t.constant(bound, total.width)))


def _pseudo_boolean(has_least: bool, has_most: bool) -> Builtin:
    def build(t: Terms, bound: int, *rest: Any) -> Term:
        weights, bits = rest[: len(rest) // 2], rest[len(rest) // 2 :]
        least = [_reaches(t, bound, weights, bits)] if has_least else []
        most = [t.inverted(_reaches(t, bound + 1, weights, bits))] if has_most else []
        return t.all_of(least + most)

    return Builtin(TRUTHS, True, 0, MANY, build, indices=MANY)


def _at_least(t: Terms, bound: int, *bits: Term) -> Term:
    return _reaches(t, bound, [1] * len(bits), bits)


def _at_most(t: Terms, bound: int, *bits: Term) -> Term:
    return t.inverted(_at_least(t, bound + 1, *bits))


DIVISIONS: dict[str, Callable[..., Term]] = {
    "bvudiv": _plain(Op.DIVIDE),
    "bvurem": _plain(Op.REMAINDER),
    "bvsdiv": derived.truncated_quotient,
    "bvsrem": derived.truncated_remainder,
    "bvsmod": derived.floored_remainder,
}
ON_TWO_WORDS: dict[str, Callable[..., Term]] = {
    **DIVISIONS,
    **{f"{name}_i": build for name, build in DIVISIONS.items()},
    "bvnand": _negated(_all),
    "bvnor": _negated(_any),
    "bvcomp": Terms.equal,
    "bvshl": _plain(Op.SHIFT_LEFT),
    "bvlshr": _plain(Op.SHIFT_RIGHT),
    "bvashr": _plain(Op.SIGNED_SHIFT),
    **dict.fromkeys(("ext_rotate_left", "bvrol"), _rotation(1)),
    **dict.fromkeys(("ext_rotate_right", "bvror"), _rotation(-1)),
}
TESTS_OF_TWO_WORDS: dict[str, Callable[..., Term]] = {
    **_orders("u", signed=False),
    **_orders("s", signed=True),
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
}
OPERATORS: dict[str, Builtin] = {
    "not": Builtin(TRUTHS, True, 1, 1, Terms.inverted),
    "and": Builtin(TRUTHS, True, 0, MANY, _all),
    "or": Builtin(TRUTHS, True, 0, MANY, _any),
    "xor": Builtin(TRUTHS, True, 1, MANY, Terms.xor),
    "=>": Builtin(TRUTHS, True, 2, MANY, _implies),
    "implies": Builtin(TRUTHS, True, 2, MANY, _implies),
    "iff": Builtin(TRUTHS, True, 2, MANY, _equal),
    "=": Builtin(ALIKE, True, 2, MANY, _equal),
    "distinct": Builtin(ALIKE, True, 1, 1000, _distinct),
    **dict.fromkeys(("ite", "if"), Builtin(BRANCHES, None, 3, 3, Terms.ite)),
    "at-least": Builtin(TRUTHS, True, 0, MANY, _at_least, indices=1),
    "at-most": Builtin(TRUTHS, True, 0, MANY, _at_most, indices=1),
    "pbge": _pseudo_boolean(has_least=True, has_most=False),
    "pble": _pseudo_boolean(has_least=False, has_most=True),
    "pbeq": _pseudo_boolean(has_least=True, has_most=True),
    "bvite": Builtin(WORD_BRANCHES, False, 3, 3, Terms.ite),
    "bvinc": Builtin(WORDS, False, 1, 1, lambda t, a: t.add(a, t.constant(1, a.width))),
    "bvdec": Builtin(WORDS, False, 1, 1, lambda t, a: t.add(a, t.constant(-1, a.width))),
    "bvnot": Builtin(WORDS, False, 1, 1, Terms.inverted),
    "bvneg": Builtin(WORDS, False, 1, 1, lambda t, a: t.scaled(-1, a)),
    "bvand": Builtin(WORDS, False, 1, MANY, _all),
    "bvor": Builtin(WORDS, False, 1, MANY, _any),
    "bvxor": Builtin(WORDS, False, 1, MANY, Terms.xor),
    "bvxnor": Builtin(WORDS, False, 2, MANY, _xnor),
    "bvadd": Builtin(WORDS, False, 1, MANY, Terms.add),
    "bvmul": Builtin(WORDS, False, 1, MANY, Terms.multiply),
    "bvsub": Builtin(WORDS, False, 2, MANY, lambda t, *words: functools.reduce(t.subtract, words)),
    "bvredor": Builtin(WORDS, False, 1, 1, _negated(Terms.is_zero)),
    "bvredand": Builtin(WORDS, False, 1, 1, _is_all_ones),
    "bvredxor": Builtin(WORDS, False, 1, 1, _parity),
    "bvnego": Builtin(WORDS, True, 1, 1, _is_least),
    **{name: Builtin(WORDS, False, 2, 2, build) for name, build in ON_TWO_WORDS.items()},
    **{name: Builtin(WORDS, True, 2, 2, build) for name, build in TESTS_OF_TWO_WORDS.items()},
    "concat": Builtin(ANY_WORDS, False, 1, MANY, Terms.concat),
    "mkbv": Builtin(TRUTHS, False, 1, MANY, lambda t, *bits: t.concat(*reversed(bits))),
    "bit2bool": Builtin(WORDS, True, 1, 1, lambda t, place, a: t.extract(a, place, 1), indices=1),
    "extract": Builtin(WORDS, False, 1, 1, lambda t, high, low, a: t.extract(a, low, high - low + 1), indices=2),
    "repeat": Builtin(WORDS, False, 1, 1, lambda t, count, a: t.concat(*[a] * count), indices=1),
    "zero_extend": Builtin(WORDS, False, 1, 1, lambda t, more, a: t.resized(a, a.width + more), indices=1),
    "sign_extend": Builtin(WORDS, False, 1, 1, lambda t, more, a: t.resized(a, a.width + more, True), indices=1),
    "rotate_left": Builtin(WORDS, False, 1, 1, lambda t, places, a: derived.rotated_left(t, a, places), indices=1),
    "rotate_right": Builtin(WORDS, False, 1, 1, lambda t, places, a: derived.rotated_left(t, a, -places), indices=1),
}
COUNTING = ("at-least", "at-most", "pbge", "pble", "pbeq")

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
    "declare-sort": "uninterpreted sorts",
}


def refusal(name: str, otherwise: str) -> str:
    theory = FOREIGN.get(name) or FOREIGN.get(name.partition(".")[0])
    if name[:1].isdecimal():
        theory = "reals" if "." in name else "integers"
    if not theory:
        return otherwise
    return f"{theory} {NOT_SUPPORTED}, and {name[:40]} is of those; ehsp takes Bool and (_ BitVec n)"
