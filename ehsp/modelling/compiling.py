"""From an expression to a circuit, bit by bit."""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ehsp.kernels import I32
from ehsp.logic import bitsets
from ehsp.logic.aig import TRUE
from ehsp.logic.bitsets import EMPTY, Bitset
from ehsp.logic.cnf import EXISTS, FORALL
from ehsp.logic.instance import Instance, bit_names
from ehsp.logic.numbering import circuit_instance, distinct_names, former_distinct_names
from ehsp.logic.prenexing import Nesting, Prenex
from ehsp.logic.wiring import ALL, SOME, VARIABLE, alternations
from ehsp.modelling.gates import Bits, Gates, constant, inverted
from ehsp.modelling.terms import BIT, QUANTIFIERS, Term

STEPS_PER_POLL = 4096
OPERATIONS: dict[str, Callable[..., Bits]] = {
    "~": lambda g, a: inverted(a),
    "&": lambda g, a, b: list(map(g.all_of, zip(a, b, strict=True))),
    "|": lambda g, a, b: list(map(g.any_of, zip(a, b, strict=True))),
    "^": lambda g, a, b: list(map(g.xor, a, b)),
    "+": Gates.sum,
    "-": lambda g, a, b: g.sum(a, inverted(b), TRUE),
    "negated": lambda g, a: g.sum(constant(0, len(a)), inverted(a), TRUE),
    "*": Gates.product,
    "ite": lambda g, condition, a, b: g.chosen(condition[0], a, b),
    "implies": lambda g, a, b: [g.any_of((a[0] ^ 1, b[0]))],
    "Word": lambda g, *bits: [bit for (bit,) in bits],
    "all_of": lambda g, *bits: [g.all_of(bit for (bit,) in bits)],
    "any_of": lambda g, *bits: [g.any_of(bit for (bit,) in bits)],
}
# These see two more bits, a sign among them, so that an integer outside the word's range keeps its meaning.
EXACT_OPERATIONS: dict[str, Callable[[Gates, Bits, Bits], Bits]] = {
    "==": lambda g, a, b: [g.equal(a, b)],
    "!=": lambda g, a, b: [g.equal(a, b) ^ 1],
    "<": lambda g, a, b: [g.less(a, b)],
    ">": lambda g, a, b: [g.less(b, a)],
    "<=": lambda g, a, b: [g.less(b, a) ^ 1],
    ">=": lambda g, a, b: [g.less(a, b) ^ 1],
}


class _Compiler:
    def __init__(self, poll: Callable[[], None]) -> None:
        self.poll, self.gates, self.bits = poll, Gates(poll), dict[Term, Bits]()
        self.variables: dict[str, tuple[int, Bits]] = {}
        # For a term with quantifiers, the places of the names that they bind.
        self.binds: dict[Term, Bitset] = {}
        self.places: dict[str, int] = {}

    def variable(self, term: Term) -> Bits:
        if term.detail not in self.variables:
            self.variables[term.detail] = term.width, [self.gates.add(VARIABLE) for _ in range(term.width or 1)]
        width, bits = self.variables[term.detail]
        if width != term.width:
            kinds = (f"a word of {each} bits" if each else "a bit" for each in (width, term.width))
            raise ValueError("the name {} is used for two variables: {} and {}".format(term.detail, *kinds))
        return bits

    def note_bindings(self, term: Term) -> None:
        within: Bitset = EMPTY
        for operand in term.operands:
            if operand in self.binds:
                within = bitsets.union(within, self.binds[operand])
        if term.operator in QUANTIFIERS:
            names = {self.places.setdefault(each.detail, len(self.places)): each.detail for each in term.operands[:-1]}
            if bitsets.meet(within, own := bitsets.of_numbers(list(names))):
                twice = min(names.keys() & bitsets.members(within))
                raise ValueError(f"variable {names[twice]} is bound twice, once inside the other")
            within = bitsets.union(within, own)
        if within:
            self.binds[term] = within

    def widened(self, term: Term) -> Bits:
        if term.operator != "constant":
            return [*self.bits[term], 0, 1]
        width = term.width or 1
        return constant(min(max(term.detail, -1), 1 << width) + (2 << width), width + 2)

    def shifted(self, term: Term) -> Bits:
        number, amount = term.operands
        word, places = self.bits[number], self.bits[amount]
        if amount.operator == "constant":
            places = constant(min(amount.detail, term.width), term.width)
        if term.operator == "<<":
            return self.gates.shifted_left(word, places)
        if number.operator != "constant":
            return self.gates.shifted_right(word, places)
        # An integer's higher bits move into the word, and so does the sign of a negative one.
        is_negative = number.detail < 0
        magnitude = ~number.detail if is_negative else number.detail
        whole = constant(magnitude, max(term.width, magnitude.bit_length()))
        moved = self.gates.shifted_right(whole, places)[: term.width]
        return inverted(moved) if is_negative else moved

    def built(self, term: Term) -> Bits:
        operator, operands = term.operator, [self.bits[operand] for operand in term.operands]
        if operator in OPERATIONS:
            return OPERATIONS[operator](self.gates, *operands)
        if operator in EXACT_OPERATIONS:
            return EXACT_OPERATIONS[operator](self.gates, *map(self.widened, term.operands))
        match operator:
            case "variable":
                return self.variable(term)
            case "constant":
                return constant(term.detail, term.width or 1)
            case "<<" | ">>":
                return self.shifted(term)
            case "index":
                return operands[0][term.detail] if term.width else [operands[0][term.detail]]
            case "resized":
                return [*operands[0], *constant(0, term.width)][: term.width]
        flat = [bit for operand in operands for bit in operand]
        if operator in QUANTIFIERS:
            return [self.gates.add(ALL if operator == "forall" else SOME, flat)]
        enough, too_many = self.gates.at_least((term.detail if operator == "exactly" else 0, term.detail + 1), flat)
        return [self.gates.all_of((enough, too_many ^ 1))]

    def prenex(self, root: Term) -> Prenex:
        """The quantifiers at the top go straight to the prefix."""
        top, body = list[Term](), root
        while body.operator in QUANTIFIERS:
            top.append(body)
            body = body.operands[-1]
        outer = set(top)
        for term in root.in_order(self.poll):
            self.note_bindings(term)
            if term not in outer:
                self.bits[term] = self.built(term)
        blocks = [(FORALL if term.operator == "forall" else EXISTS, self.nodes_of(term.operands[:-1])) for term in top]
        wiring = self.gates.wiring
        wiring.close(self.bits[body][0])
        nesting = Nesting(wiring, self.poll) if (wiring.kinds >= SOME).any() else None
        is_free = wiring.kinds == VARIABLE
        is_free[nesting.enclosed() if nesting else []] = False
        for _, nodes in blocks:
            is_free[nodes] = False
        words = (np.array(bits, np.int32) >> 1 for _, bits in self.variables.values())
        blocks[:0] = [(EXISTS, nodes) for nodes in words if is_free[nodes].any()]
        variables = np.array([node for _, nodes in blocks for node in nodes.tolist()], np.int32)
        level = alternations(np.array([player for player, nodes in blocks for _ in range(len(nodes))], np.int32))
        return nesting.prenex(variables, level) if nesting else Prenex(wiring, variables, level, variables)

    def nodes_of(self, variables: tuple[Term, ...]) -> I32:
        return np.array([bit >> 1 for variable in variables for bit in self.bits[variable]], np.int32)


def _now_and_then(poll: Callable[[], None]) -> Callable[[], None]:
    """Reading the clock takes longer than a gate does. A small model is also done whatever the limit."""
    calls = itertools.count(1)
    return lambda: None if next(calls) % STEPS_PER_POLL else poll()


def _bit_names(names: list[str], widths: list[int]) -> list[str]:
    return [bit for name, width in zip(names, widths, strict=True) for bit in bit_names(name, width) or [name]]


def compiled(root: Term, poll: Callable[[], None]) -> Instance:
    """`poll` is called every few milliseconds, and may raise."""
    compiler = _Compiler(_now_and_then(poll))
    try:
        prenex = compiler.prenex(root)
    except OverflowError as error:
        raise ValueError(str(error)) from None
    # The bits of a variable, and of each of its copies, stand together.
    by_first_node = {bits[0] >> 1: name for name, (_, bits) in compiler.variables.items()}
    stated = [by_first_node[node] for node in prenex.origins.tolist() if node in by_first_node]
    names, widths = distinct_names(stated), [compiler.variables[name][0] for name in stated]
    words = {name: width for name, width in zip(names, widths, strict=True) if width != BIT}
    for name in sorted(set(names).intersection(_bit_names(list(words), list(words.values()))))[:1]:
        raise ValueError(f"the name {name} is used for two variables: one of its own, and a bit of a word")
    gate_count, former = int(np.count_nonzero(prenex.wiring.kinds)), former_distinct_names(stated)
    other_names = [] if former == names else [_bit_names(former, widths)]
    return replace(circuit_instance(prenex, _bit_names(names, widths), gate_count, other_names), words=words)
