"""Rules for concatenation, extraction and extension."""

from ehsp.terms.graph import Op, Term
from ehsp.terms.rewriting import Rewriter

# A longer concatenation stays a part of its own, so that building one part by part is not quadratic.
MOST_MERGED_PARTS = 32
# A slice of one of these costs no gates.
MADE_OF_PARTS = frozenset((Op.CONSTANT, Op.CONCAT, Op.SIGN_EXTEND))


def _joined(r: Rewriter, high: Term, low: Term) -> Term | None:
    if high.op is low.op is Op.CONSTANT:
        return r.constant(high.detail << low.width | low.detail, high.width + low.width)
    if high.op is low.op is Op.EXTRACT and high.operands == low.operands and high.detail[0] == sum(low.detail):
        return r.extract(low.operands[0], low.detail[0], high.width + low.width)
    return None


def joined_parts(r: Rewriter, term: Term) -> Term | None:
    parts: list[Term] = []
    for operand in term.operands:
        is_merged = operand.op is Op.CONCAT and len(operand.operands) <= MOST_MERGED_PARTS
        for part in operand.operands if is_merged else (operand,):
            if parts and (both := _joined(r, parts[-1], part)):
                parts[-1] = both
            else:
                parts.append(part)
    return r.concat(*parts)


def _repeats_sign(r: Rewriter, high: Term, word: Term) -> bool:
    sign = r.sign_of(word)
    if high.op is Op.ITE:
        return high.operands[0] is sign and high.operands[1].is_value(-1) and high.operands[2].is_value(0)
    return high is sign or (high.op is Op.SIGN_EXTEND and high.operands[0] is sign)


def extension_by_hand(r: Rewriter, term: Term) -> Term | None:
    """Copies of a word's sign in front of it."""
    parts = term.operands
    for place in reversed(range(len(parts) - 1)):
        high, word = parts[place : place + 2]
        if high.op in (Op.ITE, Op.EXTRACT, Op.SIGN_EXTEND) and word.width > 1 and _repeats_sign(r, high, word):
            return r.concat(*parts[:place], r.resized(word, high.width + word.width, signed=True), *parts[place + 2 :])
    return None


def slice_of_slice(r: Rewriter, term: Term) -> Term | None:
    (inner,), (low, width) = term.operands, term.detail
    return r.extract(inner.operands[0], inner.detail[0] + low, width) if inner.op is Op.EXTRACT else None


def slice_of_parts(r: Rewriter, term: Term) -> Term | None:
    (whole,), (low, width) = term.operands, term.detail
    if whole.op is not Op.CONCAT:
        return None
    pieces, begin = [], 0
    for part in reversed(whole.operands):
        first, end = max(low, begin), min(low + width, begin + part.width)
        if first < end:
            pieces.append(r.extract(part, first - begin, end - first))
        if (begin := begin + part.width) >= low + width:
            break
    return r.concat(*reversed(pieces))


def slice_of_extension(r: Rewriter, term: Term) -> Term | None:
    (extended,), (low, width) = term.operands, term.detail
    if extended.op is not Op.SIGN_EXTEND:
        return None
    (word,) = extended.operands
    low = min(low, word.width - 1)
    return r.resized(r.extract(word, low, min(width, word.width - low)), width, signed=True)


def _is_rotation(term: Term) -> bool:
    """A slice of one is two slices, so a chain of them would be cut into ever more."""
    if term.op is not Op.CONCAT or any(part.op is not Op.EXTRACT for part in term.operands):
        return False
    return len({part.operands for part in term.operands}) == 1


def slice_inward(r: Rewriter, term: Term) -> Term | None:
    """Through an operator whose bits read no higher ones, where that undoes an extension or meets only constants."""
    (whole,), (low, width) = term.operands, term.detail
    if whole.op is Op.NOT:
        return r.inverted(r.extract(whole.operands[0], low, width))
    if whole.op not in (Op.AND, Op.XOR, Op.ITE) and not (whole.op in (Op.ADD, Op.MULTIPLY) and low == 0):
        return None
    conditions = int(whole.op is Op.ITE)
    words = whole.operands[conditions:]
    if sum(word.op not in MADE_OF_PARTS or _is_rotation(word) for word in words) > len(words) // 2:
        return None
    return r.make(whole.op, (*whole.operands[:conditions], *(r.extract(word, low, width) for word in words)))


def extension_of_extension(r: Rewriter, term: Term) -> Term | None:
    (word,) = term.operands
    if word.op is Op.SIGN_EXTEND:
        return r.resized(word.operands[0], term.width, signed=True)
    top = word.operands[0] if word.op is Op.CONCAT else word
    return r.resized(word, term.width) if top.op is Op.CONSTANT and not top.detail >> (top.width - 1) else None
