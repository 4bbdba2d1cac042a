"""From an expression to terms."""

from collections.abc import Callable
from typing import Any, assert_never

from ehsp.kernels.work import never_stop
from ehsp.logic import bitsets
from ehsp.logic.bitsets import EMPTY, Bitset
from ehsp.logic.instance import STRAY
from ehsp.modelling import sums
from ehsp.modelling.syntax import BIT, INTEGER, QUANTIFIERS, TRUTH, Node, Operator, Sort
from ehsp.terms import derived
from ehsp.terms.graph import Op, Term, Terms, in_order, variable
from ehsp.terms.model import Model
from ehsp.terms.prenexing import top_quantifiers

# Their operands are brought to a width that holds all the values of both, and the last argument says if it has a sign.
EXACT_OPERATIONS: dict[Operator, Callable[[Terms, Term, Term, bool], Term]] = {
    Operator.EQUAL: lambda t, a, b, _: t.equal(a, b),
    Operator.UNEQUAL: lambda t, a, b, _: t.inverted(t.equal(a, b)),
    Operator.LESS: Terms.less,
    Operator.MORE: lambda t, a, b, signed: t.less(b, a, signed),
    Operator.NO_MORE: lambda t, a, b, signed: t.inverted(t.less(b, a, signed)),
    Operator.NO_LESS: lambda t, a, b, signed: t.inverted(t.less(a, b, signed)),
    Operator.DIVIDE: derived.floored_quotient,
    Operator.REMAINDER: derived.floored_remainder,
}
# How a count compares with a number: from whether it reaches that number, and whether it passes it.
COUNT_COMPARISONS: dict[Operator, Callable[[Terms, Term, Term], Term]] = {
    Operator.EQUAL: lambda t, reaches, passes: t.all_of([reaches, t.inverted(passes)]),
    Operator.UNEQUAL: lambda t, reaches, passes: t.any_of([t.inverted(reaches), passes]),
    Operator.LESS: lambda t, reaches, _: t.inverted(reaches),
    Operator.MORE: lambda t, _, passes: passes,
    Operator.NO_MORE: lambda t, _, passes: t.inverted(passes),
    Operator.NO_LESS: lambda t, reaches, _: reaches,
}


class _Folding(Terms):
    """Folds constant truth values.

    That is no optimisation: it decides which copies of quantifiers there are, and which is `x` and which `x_2`. Stored
    certificates have functions for just those, and do not say enough for their reader to match them with others.
    """

    def make(self, op: Op, operands: tuple[Term, ...], detail: Any = None) -> Term:
        if operands[-1].width > 1 or (self.true not in operands and self.false not in operands):
            return super().make(op, operands, detail)
        first, *rest = operands
        match op:
            case Op.NOT:
                return self.false if first is self.true else self.true
            case Op.AND:
                needed = [each for each in operands if each is not self.true]
                return self.false if self.false in needed else self.all_of(needed)
            case Op.XOR | Op.EQUAL:
                constant, other = operands if first.op is Op.CONSTANT else reversed(operands)
                return other if constant.is_value(op is Op.EQUAL) else self.inverted(other)
            case Op.ITE:
                return self.any_of([self.all_of([first, rest[0]]), self.all_of([self.inverted(first), rest[1]])])
        return super().make(op, operands, detail)


class _Lowering:
    def __init__(self, poll: Callable[[], None]) -> None:
        self.terms, self.lowered = _Folding(poll), dict[Node, Term]()
        self.variables, self.sorts = dict[str, Term](), dict[str, Sort]()
        # For a node with quantifiers, the places of the names that they bind.
        self.binds: dict[Node, Bitset] = {}
        self.places: dict[str, int] = {}
        self.partial_sums: set[Node] = set()
        # For a sum of nothing but bits, those.
        self.counted: dict[Node, list[Term]] = {}

    def variable(self, node: Node) -> Term:
        name = node.detail
        if self.sorts.setdefault(name, node.sort) != node.sort:
            raise ValueError(f"the name {name} is used for two variables: {self.sorts[name]} and {node.sort}")
        if name not in self.variables:
            self.variables[name] = variable(name, node.sort.width)
        return self.variables[name]

    def note_bindings(self, node: Node) -> None:
        within: Bitset = EMPTY
        for operand in node.operands:
            if operand in self.binds:
                within = bitsets.union(within, self.binds[operand])
        if node.operator in QUANTIFIERS:
            names = {self.places.setdefault(each.detail, len(self.places)): each.detail for each in node.operands[:-1]}
            if bitsets.meet(within, own := bitsets.of_numbers(list(names))):
                twice = min(names.keys() & bitsets.members(within))
                raise ValueError(f"variable {names[twice]} is bound twice, once inside the other")
            within = bitsets.union(within, own)
        if within:
            self.binds[node] = within

    def unbound(self, root: Node, mentions: dict[Node, dict[str, str]]) -> dict[str, str]:
        """Of the names that these nodes mention, each with a reader's, those that no quantifier around them binds."""
        loose: dict[Node, dict[str, str]] = {}
        for node in self.lowered if mentions else ():
            loose[node] = {name: reader for operand in node.operands for name, reader in loose[operand].items()}
            for each in node.operands[:-1] if node.operator in QUANTIFIERS else ():
                loose[node].pop(each.detail, None)
            loose[node] |= mentions.get(node, {})
        return loose.get(root, {})

    def dependencies(self, root: Node, read: set[Term]) -> dict[Term, list[Term]]:
        """What `depends=` says of each variable. Raises ValueError unless a quantifier around it binds all that.

        `read` are the terms that folding has left.
        """
        existentials = (node for node in self.lowered if node.operator is Operator.EXISTS and len(node.operands) > 1)
        stating = [node for node in existentials if node.detail is not None]
        listed = {node: {seen.detail: node.operands[-2].detail for seen in node.detail} for node in stating}
        if strays := self.unbound(root, listed):
            name, reader = next(iter(strays.items()))
            raise ValueError(STRAY.format(reader, name, "is not bound around it"))
        marks = {term.detail for term in read if term.op is Op.EXISTS}
        left = [(each, node) for node in stating if self.lowered[node].detail in marks for each in node.operands[:-1]]
        return {self.lowered[each]: list(map(self.variable, node.detail)) for each, node in left}

    def at_width(self, node: Node, width: int) -> Term:
        if node.operator is Operator.NUMBER:
            return self.terms.constant(node.detail, width)
        term = self.lowered[node]
        return term if term.width == width else self.terms.resized(term, width, node.sort.is_signed)

    def are_choices(self, variables: list[Term]) -> list[Term]:
        """For each choice among them that has spare positions, that it takes none of those."""
        t, counts = self.terms, ((each, len(self.sorts[each.detail].choices)) for each in variables)
        return [t.less(each, t.constant(count, each.width)) for each, count in counts if 0 < count < 1 << each.width]

    def relativised(self, op: Op, conditions: list[Term], body: Term) -> Term:
        """The body for a quantifier that ranges only over these conditions.

        They go under the quantifiers that the body starts with, which would otherwise leave their places in the prefix.
        """
        t, leading = self.terms, list(top_quantifiers(body)) if conditions else []
        body = leading[-1].operands[-1] if leading else body
        body = t.all_of([*conditions, body]) if op is Op.EXISTS else t.any_of([*map(t.inverted, conditions), body])
        for quantifier in reversed(leading):
            body = t.remade(quantifier, (*quantifier.operands[:-1], body))
        return body

    def quantified(self, node: Node) -> Term:
        t, (*variables, body) = self.terms, (self.lowered[operand] for operand in node.operands)
        if not variables:
            return body
        op = Op.EXISTS if node.operator is Operator.EXISTS else Op.FORALL
        # A quantifier moves outward past what it does not read, so it must read what it depends on.
        anchors = [t.make(Op.EQUAL, (each, each)) for each in map(self.variable, node.detail or ())]
        body = self.relativised(op, [*self.are_choices(variables), *anchors], body)
        # A quantifier that is written twice has two copies of its variables in answers, so each has a mark of its own.
        return t.make(op, (*variables, body), len(self.lowered))

    def summed(self, node: Node) -> Term:
        t, width = self.terms, node.sort.width
        if node in self.partial_sums:
            return t.false
        sides = added, subtracted = sums.summands_of(node, self.partial_sums)
        if not subtracted and all(each.sort == TRUTH for each in added):
            self.counted[node] = [self.lowered[each] for each in added]
        plus, minus = (sums.total_of(t, [(each.sort, self.lowered[each]) for each in side], width) for side in sides)
        return t.subtract(plus, minus) if subtracted else plus

    def count_compared(self, comparison: Operator, bits: list[Term], count: int) -> Term:
        return COUNT_COMPARISONS[comparison](self.terms, *derived.at_least(self.terms, (count, count + 1), bits))

    def shifted(self, node: Node) -> Term:
        """An integer is shifted whole, so its higher bits move into the word."""
        t, (shifted, amount), width = self.terms, node.operands, node.sort.width
        whole = max(width, shifted.sort.width) if node.operator is Operator.SHIFT_RIGHT else width
        if amount.operator is Operator.NUMBER:
            places = t.constant(min(amount.detail, whole), whole)
        else:
            places = t.resized(self.lowered[amount], whole)
        rightward = Op.SIGNED_SHIFT if shifted.sort.is_signed else Op.SHIFT_RIGHT
        op = Op.SHIFT_LEFT if node.operator is Operator.SHIFT_LEFT else rightward
        return t.resized(t.make(op, (self.at_width(shifted, whole), places)), width)

    def indexed(self, word: Term, index: int | slice) -> Term:
        places = range(word.width)[index] if isinstance(index, slice) else range(index % word.width, word.width)[:1]
        if places.step == 1:
            return self.terms.extract(word, places.start, len(places))
        return self.terms.concat(*(self.terms.extract(word, place, 1) for place in reversed(places)))

    def selected(self, index: Term, options: list[Term]) -> Term:
        """A tree of choices by the bits of the index."""
        t, last, bits = self.terms, options[-1], (len(options) - 1).bit_length()
        options = options + [last] * (2**bits - len(options))
        for place in range(bits):
            pairs = zip(options[0::2], options[1::2], strict=True)
            options = [low if low is high else t.ite(t.extract(index, place, 1), high, low) for low, high in pairs]
        if bits == index.width:
            return options[0]
        return t.ite(t.is_zero(t.extract(index, bits, index.width - bits)), options[0], last)

    def widened(self, nodes: tuple[Node, ...], width: int) -> list[Term]:
        return [self.at_width(node, width) for node in nodes]

    def exact(self, node: Node) -> Term:
        first, second = node.operands
        if first in self.counted and second.operator is Operator.NUMBER:
            return self.count_compared(node.operator, self.counted[first], second.detail)
        both = Sort(INTEGER, min(first.sort.least, second.sort.least), max(first.sort.greatest, second.sort.greatest))
        left, right = self.widened(node.operands, both.width)
        result = EXACT_OPERATIONS[node.operator](self.terms, left, right, both.is_signed)
        return self.terms.resized(result, node.sort.width)

    def rotated(self, node: Node) -> Term:
        word, amount = node.operands
        direction = 1 if node.operator is Operator.ROTATE_LEFT else -1
        if amount.operator is Operator.NUMBER:
            return derived.rotated_left(self.terms, self.lowered[word], direction * amount.detail)
        return derived.rotated_by(self.terms, self.lowered[word], self.lowered[amount], direction)

    def built(self, node: Node) -> Term:
        t, nodes, width = self.terms, node.operands, node.sort.width
        operands = [self.lowered[each] for each in nodes]
        match node.operator:
            case Operator.VARIABLE:
                return self.variable(node)
            case Operator.NUMBER | Operator.CONSTANT:
                return t.constant(node.detail, width)
            case Operator.NOT:
                return t.inverted(operands[0])
            case Operator.AND | Operator.ALL_OF:
                return t.all_of(self.widened(nodes, width))
            case Operator.OR | Operator.ANY_OF:
                return t.any_of(self.widened(nodes, width))
            case Operator.XOR:
                return t.xor(*self.widened(nodes, width))
            case Operator.IMPLIES:
                return t.any_of([t.inverted(operands[0]), operands[1]])
            case Operator.ADD | Operator.SUBTRACT if sums.is_sum(node) and node not in self.binds:
                return self.summed(node)
            case Operator.ADD:
                return t.add(*self.widened(nodes, width))
            case Operator.SUBTRACT:
                return t.subtract(*self.widened(nodes, width))
            case Operator.MULTIPLY:
                return t.multiply(*self.widened(nodes, width))
            case Operator.NEGATE:
                return t.scaled(-1, operands[0])
            case Operator.EQUAL | Operator.UNEQUAL | Operator.DIVIDE | Operator.REMAINDER:
                return self.exact(node)
            case Operator.LESS | Operator.NO_MORE | Operator.MORE | Operator.NO_LESS:
                return self.exact(node)
            case Operator.SHIFT_LEFT | Operator.SHIFT_RIGHT:
                return self.shifted(node)
            case Operator.ROTATE_LEFT | Operator.ROTATE_RIGHT:
                return self.rotated(node)
            case Operator.RESIZE | Operator.VIEW:
                return self.at_width(nodes[0], width)
            case Operator.INDEX:
                return self.indexed(operands[0], node.detail)
            case Operator.FROM_BITS:
                return t.concat(*reversed(operands))
            case Operator.CONCAT:
                return t.concat(*operands)
            case Operator.ITE:
                return t.ite(operands[0], *self.widened(nodes[1:], width))
            case Operator.SELECT:
                return self.selected(operands[0], self.widened(nodes[1:], width))
            case Operator.COUNT_ONES:
                return derived.count_of(t, [t.extract(operands[0], place, 1) for place in range(operands[0].width)])
            case Operator.AT_MOST:
                return self.count_compared(Operator.NO_MORE, operands, node.detail)
            case Operator.EXACTLY:
                return self.count_compared(Operator.EQUAL, operands, node.detail)
            case Operator.EXISTS | Operator.FORALL:
                return self.quantified(node)
            case _:
                assert_never(node.operator)

    def free_choices(self, root: Node) -> list[Term]:
        """Those with spare positions that the root reads outside any quantifier that binds them."""
        names = {name for name, each in self.variables.items() if self.are_choices([each])}
        if names & self.places.keys():
            uses = (node for node in self.lowered if node.operator is Operator.VARIABLE and node.detail in names)
            names = set(self.unbound(root, {node: {node.detail: ""} for node in uses}))
        return [each for name, each in self.variables.items() if name in names]


def model_of(root: Node, poll: Callable[[], None]) -> Model:
    """`poll` is called every few milliseconds, and may raise."""
    lowering = _Lowering(poll)
    nodes = in_order([root], poll)
    for node in nodes:
        lowering.note_bindings(node)
        lowering.terms.poll_now_and_then()
    lowering.partial_sums = sums.partial_sums(nodes, lowering.binds)
    for node in nodes:
        lowering.lowered[node] = lowering.built(node)
    whole = lowering.lowered[root]
    if root.sort.kind == BIT:
        whole = lowering.relativised(Op.EXISTS, lowering.are_choices(lowering.free_choices(root)), whole)
    types = {each: lowering.sorts[name].word_type for name, each in lowering.variables.items()}
    # A variable of a quantifier that was folded away must not turn up as a free one.
    read = set(in_order([whole], poll)) if lowering.places else set()
    free = [each for name, each in lowering.variables.items() if each in read or name not in lowering.places]
    try:
        model = Model(lowering.terms, whole, free, types, len(lowering.terms), lowering.dependencies(root, read))
    except OverflowError as error:
        raise ValueError(str(error)) from None
    if clashes := model.clashing_names():
        raise ValueError(f"the name {clashes[0]} is used for two variables: one of its own, and a bit of a word")
    return model


def rewritten_terms(root: Node) -> dict[Node, Term]:
    """For each node, after its operands. Nodes that rewriting shows to be equal have the same."""
    from ehsp.terms.rewriting import Rewriter
    from ehsp.terms.rules import RULES

    lowering, rewriter, images = _Lowering(never_stop), Rewriter(RULES, never_stop), dict[Term, Term]()
    for node in in_order([root]):
        lowering.lowered[node] = lowering.built(node)
    return {node: rewriter.substituted(term, images) for node, term in lowering.lowered.items()}
