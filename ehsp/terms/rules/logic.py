"""Rules for the bitwise operators and for if-then-else."""

from ehsp.terms.graph import Op, Term, ones
from ehsp.terms.rewriting import Rewriter


def double_negation(r: Rewriter, term: Term) -> Term | None:
    return term.operands[0].operands[0] if term.operands[0].op is Op.NOT else None


def plain_conjunction(r: Rewriter, term: Term) -> Term | None:
    """With one constant, no repeats, and no operand beside its negation."""
    mask, words = ones(term.width), dict[Term, None]()
    for operand in term.operands:
        if operand.op is Op.CONSTANT:
            mask &= operand.detail
        else:
            words[operand] = None
    if not mask or any(word.op is Op.NOT and word.operands[0] in words for word in words):
        return r.constant(0, term.width)
    kept = list(words) if mask == ones(term.width) else [r.constant(mask, term.width), *words]
    return r.all_of(kept) if len(kept) < len(term.operands) else None


def plain_parity(r: Rewriter, term: Term) -> Term | None:
    """Pairs cancel, and negations move outward."""
    mask, odd = 0, dict[Term, bool]()
    for operand in term.operands:
        if operand.op is Op.CONSTANT:
            mask ^= operand.detail
            continue
        word = operand.operands[0] if operand.op is Op.NOT else operand
        mask ^= 0 if word is operand else ones(term.width)
        odd[word] = not odd.get(word)
    if not (words := [word for word, is_odd in odd.items() if is_odd]):
        return r.constant(mask, term.width)
    if mask == ones(term.width):
        return r.inverted(r.xor(*words))
    return r.xor(r.constant(mask, term.width), *words) if mask else r.xor(*words)


def parity_of_bits(r: Rewriter, term: Term) -> Term | None:
    """So that an equation has one form."""
    return r.inverted(r.equal(*term.operands)) if term.width == 1 and len(term.operands) == 2 else None


def settled_choice(r: Rewriter, term: Term) -> Term | None:
    condition, then, otherwise = term.operands
    if then is otherwise or condition.op is Op.CONSTANT:
        return otherwise if condition.is_value(0) else then
    return r.ite(condition.operands[0], otherwise, then) if condition.op is Op.NOT else None


def nested_choice(r: Rewriter, term: Term) -> Term | None:
    condition, then, otherwise = term.operands
    if then.op is Op.ITE and then.operands[0] is condition:
        return r.ite(condition, then.operands[1], otherwise)
    if otherwise.op is Op.ITE and otherwise.operands[0] is condition:
        return r.ite(condition, then, otherwise.operands[2])
    return None


def choice_of_bits(r: Rewriter, term: Term) -> Term | None:
    condition, then, otherwise = term.operands
    if term.width > 1:
        return None
    if then.op is Op.CONSTANT:
        return r.any_of([condition, otherwise]) if then.detail else r.all_of([r.inverted(condition), otherwise])
    if otherwise.op is Op.CONSTANT:
        return r.any_of([r.inverted(condition), then]) if otherwise.detail else r.all_of([condition, then])
    return None


def needless_special_case(r: Rewriter, term: Term) -> Term | None:
    """As in "if y == 0 then x else x % y", where the general branch gives the special one anyway."""
    condition, then, general = term.operands
    if condition.op is not Op.EQUAL:
        return None
    first, second = condition.operands
    if {then, general} == {first, second}:
        return general
    if first.op is not Op.CONSTANT or second not in general.operands:
        return None
    special = r.remade(general, tuple(first if operand is second else operand for operand in general.operands))
    return general if special is then else None
