"""The enumerator's terms, as expressions of Verilog and of C.

No word has over 64 bits. Only a variable is cut to its lowest bits, and only zeros are put in front.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from ehsp.formats.ports import Port
from ehsp.terms.graph import Op, Term, in_order, ones

SYMBOLS = {Op.AND: "&", Op.XOR: "^", Op.ADD: "+", Op.MULTIPLY: "*", Op.EQUAL: "==", Op.LESS: "<"}
SYMBOLS |= {Op.DIVIDE: "/", Op.REMAINDER: "%", Op.SHIFT_LEFT: "<<", Op.SHIFT_RIGHT: ">>"}


class Dialect(NamedTuple):
    """`cut` makes a text unsigned and of just this width, whatever stands round it."""

    number: Callable[[int, int], str]
    cut: Callable[[str, int], str]
    # The lowest bits of a port, so many, as an unsigned value.
    read: Callable[[Port, int], str]
    # With so many zeros in front.
    widened: Callable[[str, int], str]


class WordTerms(NamedTuple):
    """Terms for some outputs, by their given names, and the given name of each of their variables."""

    outputs: Mapping[str, Term] = {}
    names: Mapping[Term, str] = {}


def spelled_outputs(words: WordTerms, inputs: list[Port], outputs: list[Port], d: Dialect) -> dict[str, str]:
    """By the names of the ports. Every text on the way has its term's exact value."""
    by_name = {(port.given, len(port.literals)): port for port in inputs}
    ports = {each: by_name[key] for each, name in words.names.items() if (key := (name, each.width)) in by_name}
    texts, spelled = {each: d.read(port, each.width) for each, port in ports.items()}, dict[str, str]()
    for port in outputs:
        root = words.outputs.get(port.given)
        order = in_order([root], known=texts) if root and root.width == len(port.literals) else None
        if root is None or order is None or any(term.op is Op.VARIABLE for term in order):
            continue
        for term in order:
            is_slice = term.op is Op.EXTRACT
            texts[term] = d.read(ports[term.operands[0]], term.width) if is_slice else _text(term, texts, d)
        spelled[port.name] = texts[root]
    return spelled


def _text(term: Term, texts: Mapping[Term, str], d: Dialect) -> str:
    own, width = [texts[each] for each in term.operands], term.width
    match term.op:
        case Op.CONSTANT:
            return d.number(term.detail, width)
        case Op.NOT:
            (inner,) = term.operands
            if inner.op is Op.AND and all(each.op is Op.NOT for each in inner.operands):
                return f"({' | '.join(texts[each.operands[0]] for each in inner.operands)})"
            return f"!{own[0]}" if width == 1 else d.cut(f"~{own[0]}", width)
        case Op.ITE:
            return f"({own[0]} ? {own[1]} : {own[2]})"
        case Op.ADD:
            parts = (
                f"- {texts[each.operands[1]]}" if each.is_negation else f"+ {texts[each]}" for each in term.operands
            )
            return d.cut(" ".join(parts).removeprefix("+ "), width)
        case Op.MULTIPLY:
            return d.cut(f"-{own[1]}" if term.is_negation else " * ".join(own), width)
        case Op.SIGNED_LESS:
            sign = d.number(1 << term.operands[0].width - 1, term.operands[0].width)
            return f"(({own[0]} ^ {sign}) < ({own[1]} ^ {sign}))"
        case Op.DIVIDE | Op.REMAINDER:
            by_zero = d.number(ones(width), width) if term.op is Op.DIVIDE else own[0]
            return f"({own[1]} == {d.number(0, width)} ? {by_zero} : {own[0]} {SYMBOLS[term.op]} {own[1]})"
        case Op.SHIFT_LEFT | Op.SHIFT_RIGHT:
            return _shifted(own[0], term.op, term.operands[1], own[1], d)
        case Op.SIGNED_SHIFT:
            is_negative, flipped = f"{own[0]} >> {width - 1}", d.cut(f"~{own[0]}", width)
            plain, other = (_shifted(each, Op.SHIFT_RIGHT, term.operands[1], own[1], d) for each in (own[0], flipped))
            return f"({is_negative} ? {d.cut(f'~{other}', width)} : {plain})"
        case Op.CONCAT:
            return d.widened(own[1], term.operands[0].width)
    return f"({f' {SYMBOLS[term.op]} '.join(own)})"


def _shifted(word: str, op: Op, amount: Term, by: str, d: Dialect) -> str:
    """C leaves a shift by the whole width undefined."""
    text, width = d.cut(f"{word} {SYMBOLS[op]} {by}", amount.width), amount.width
    if amount.op is Op.CONSTANT:
        return text if amount.detail < width else d.number(0, width)
    return f"({by} < {d.number(width, width)} ? {text} : {d.number(0, width)})"
