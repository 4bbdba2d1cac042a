"""From an expression to a circuit, bit by bit."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ehsp.kernels import I32
from ehsp.logic.cnf import EXISTS, FORALL
from ehsp.logic.graph import TRUE
from ehsp.logic.instance import Instance, bit_names
from ehsp.logic.numbering import circuit_instance, distinct_names
from ehsp.logic.prenexing import Nesting, Prenex
from ehsp.logic.wiring import ALL, SOME, VARIABLE, alternations
from ehsp.modelling.gates import Bits, Gates, constant, inverted
from ehsp.modelling.terms import BIT, QUANTIFIERS, Term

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
    def __init__(self) -> None:
        self.gates, self.bits = Gates(), dict[Term, Bits]()
        self.variables: dict[str, tuple[int, Bits]] = {}
        # For a term with quantifiers, a bit for each variable that they bind.
        self.binds: dict[Term, int] = {}
        self.flags: dict[str, int] = {}

    def variable(self, term: Term) -> Bits:
        if term.detail not in self.variables:
            self.variables[term.detail] = term.width, [self.gates.add(VARIABLE) for _ in range(term.width or 1)]
        width, bits = self.variables[term.detail]
        if width != term.width:
            kinds = (f"a word of {each} bits" if each else "a bit" for each in (width, term.width))
            raise ValueError("the name {} is used for two variables: {} and {}".format(term.detail, *kinds))
        return bits

    def note_bindings(self, term: Term) -> None:
        within = 0
        for operand in term.operands:
            within |= self.binds.get(operand, 0)
        for variable in term.operands[:-1] if term.operator in QUANTIFIERS else ():
            if within & (flag := self.flags.setdefault(variable.detail, 1 << len(self.flags))):
                raise ValueError(f"variable {variable.detail} is bound twice, once inside the other")
            within |= flag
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
        return self.gates.shifted_left(word[::-1], places)[::-1]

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
        for term in root.in_order():
            self.note_bindings(term)
            if term not in outer:
                self.bits[term] = self.built(term)
        blocks = [(FORALL if term.operator == "forall" else EXISTS, self.nodes_of(term.operands[:-1])) for term in top]
        wiring = self.gates.wiring(self.bits[body][0])
        nesting, is_free = Nesting(wiring) if (wiring.kinds >= SOME).any() else None, wiring.kinds == VARIABLE
        is_free[self.nodes_of(tuple(each for term in top for each in term.operands[:-1]))] = is_free[
            nesting.enclosed() if nesting else []
        ] = False
        words = (np.array(bits, np.int32) >> 1 for _, bits in self.variables.values())
        blocks[:0] = [(EXISTS, nodes) for nodes in words if is_free[nodes].any()]
        variables = np.array([node for _, nodes in blocks for node in nodes.tolist()], np.int32)
        depth = alternations(np.array([player for player, nodes in blocks for _ in range(len(nodes))], np.int32))
        return nesting.prenex(variables, depth) if nesting else Prenex(wiring, variables, depth, variables)

    def nodes_of(self, variables: tuple[Term, ...]) -> I32:
        return np.array([bit >> 1 for variable in variables for bit in self.bits[variable]], np.int32)


def compiled(root: Term) -> Instance:
    compiler = _Compiler()
    try:
        prenex = compiler.prenex(root)
    except OverflowError as error:
        raise ValueError(str(error)) from None
    # The bits of a variable, and of each of its copies, stand together.
    by_first_node = {bits[0] >> 1: name for name, (_, bits) in compiler.variables.items()}
    stated = [by_first_node[node] for node in prenex.origins.tolist() if node in by_first_node]
    widths = dict(zip(distinct_names(stated), (compiler.variables[name][0] for name in stated), strict=True))
    words = {name: width for name, width in widths.items() if width != BIT}
    names = [bit for name, width in widths.items() for bit in bit_names(name, width) or [name]]
    for name in (bit for word, width in words.items() for bit in bit_names(word, width) if bit in widths):
        raise ValueError(f"the name {name} is used for two variables: one of its own, and a bit of a word")
    return replace(circuit_instance(prenex, names, int(np.count_nonzero(prenex.wiring.kinds))), words=words)
