"""Write a formula as SMT-LIB. The outermost existentials are declared, so a solver's model is the witness."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from ehsp.formats.recovery import model_of
from ehsp.formats.smtlib.operators import FOREIGN, OPERATORS
from ehsp.formats.smtlib.translation import BOOL, sort_text
from ehsp.logic.cnf import EXISTS
from ehsp.logic.instance import Subject
from ehsp.logic.numbering import distinct_changes
from ehsp.terms.enumeration import tree_sizes
from ehsp.terms.game import Game, NamedGame
from ehsp.terms.graph import COMPARISONS, Op, Term, in_order
from ehsp.terms.model import Model, Objective

LONGEST_NESTED = 100
ON_TRUTHS = {Op.NOT: "not", Op.AND: "and", Op.XOR: "xor", Op.ITE: "ite", Op.EQUAL: "="}
ON_WORDS = {
    Op.NOT: "bvnot",
    Op.AND: "bvand",
    Op.XOR: "bvxor",
    Op.ITE: "ite",
    Op.EQUAL: "=",
    Op.LESS: "bvult",
    Op.SIGNED_LESS: "bvslt",
    Op.ADD: "bvadd",
    Op.MULTIPLY: "bvmul",
    Op.DIVIDE: "bvudiv",
    Op.REMAINDER: "bvurem",
    Op.SHIFT_LEFT: "bvshl",
    Op.SHIFT_RIGHT: "bvlshr",
    Op.SIGNED_SHIFT: "bvashr",
    Op.CONCAT: "concat",
}
# Bars would not help these, since |and| is the same symbol as and.
TAKEN = {*OPERATORS, *FOREIGN, "true", "false", "let", "exists", "forall", "as", "par", "_", "!"}
# The reserved words and the commands that would otherwise go without bars.
RESERVED = {
    *("_", "as", "exists", "forall", "lambda", "let", "match", "par"),
    *("BINARY", "DECIMAL", "HEXADECIMAL", "NUMERAL", "STRING"),
    *("assert", "echo", "exit", "pop", "push", "reset"),
}


def quoted(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z_][A-Za-z0-9_.!]*", name) and name not in RESERVED else f"|{name}|"


def _allowed(name: str) -> str:
    return f"{name}_" if name in TAKEN else re.sub(r"[|\\]|^[.@]", "_", name)


class Spelling:
    """Each term has a text, which is of sort Bool if the term is among the `truths`."""

    def __init__(self, names: dict[Term, str], truths: set[Term]) -> None:
        symbols = distinct_changes(list(names.values()), list(map(_allowed, names.values())))
        self.texts, self.truths = dict(zip(names, map(quoted, symbols), strict=True)), truths
        # The terms that have a symbol of their own, so that no `let` binds them.
        self.defined = set[Term]()
        self.stem = "?t"
        while any(symbol.startswith(self.stem) for symbol in symbols):
            self.stem += "_"

    def operand(self, term: Term, as_truth: bool) -> str:
        if term.op is Op.CONSTANT:
            return ("false", "true")[term.detail] if as_truth else f"#b{term.detail:0{term.width}b}"
        if as_truth == (term in self.truths):
            return self.texts[term]
        return f"(= {self.texts[term]} #b1)" if as_truth else f"(ite {self.texts[term]} #b1 #b0)"

    def compound(self, term: Term) -> str:
        on_truths = term.op in ON_TRUTHS and term.operands[-1].width == 1
        self.truths.update([term] if on_truths or term.op in COMPARISONS else [])
        is_truth = (on_truths or (term.op is Op.ITE and place == 0) for place in itertools.count())
        operands = list(map(self.operand, term.operands, is_truth))
        if term.op is Op.EXTRACT:
            return f"((_ extract {sum(term.detail) - 1} {term.detail[0]}) {operands[0]})"
        if term.op is Op.SIGN_EXTEND:
            return f"((_ sign_extend {term.width - term.operands[0].width}) {operands[0]})"
        if term.op is Op.CONCAT:
            # The standard's takes just two.
            return "(concat " * (len(operands) - 1) + operands[0] + "".join(f" {each})" for each in operands[1:])
        return f"({(ON_TRUTHS if on_truths else ON_WORDS)[term.op]} {' '.join(operands)})"

    def lines(self, root: Term, as_truth: bool, open_brackets: int) -> Iterator[str]:
        """One `let` binds all the terms of one depth, which keeps the nesting shallow. The last line ends a command."""
        layers, depth = defaultdict[int, list[Term]](list), dict[Term, int]()
        for term in in_order([root], known=self.defined):
            depth[term] = max((depth.get(operand, 0) + 1 for operand in term.operands), default=0)
            layers[depth[term]].append(term)
        deepest = depth.get(root, 0)
        for layer in (layers[each] for each in range(1, deepest + 1)):
            for term in layer:
                self.texts.setdefault(term, f"{self.stem}{len(self.texts)}")
            bindings = "\n       ".join(f"({self.texts[term]} {self.compound(term)})" for term in layer)
            yield f" (let ({bindings})"
        yield f" {self.operand(root, as_truth)}" + ")" * (deepest + open_brackets)


def _lines(game: Game, spelling: Spelling, objectives: Sequence[Objective] = ()) -> Iterator[str]:
    blocks = defaultdict[int, list[str]](list)
    for each, level in game.levels.items():
        sort = sort_text(BOOL if each in spelling.truths else each.width)
        blocks[level].append(f"{spelling.texts[each]} {sort}")
    declared = blocks.pop(EXISTS, [])
    yield "(set-logic BV)" if blocks else "(set-logic QF_BV)"
    yield from (f"(declare-const {each})" for each in declared)
    yield "(assert"
    for level, block in sorted(blocks.items()):
        quantifier = "exists" if level % 2 == EXISTS else "forall"
        variables = " ".join(f"({each})" for each in block)
        yield f" ({quantifier} ({variables})"
    yield from spelling.lines(game.matrix, as_truth=True, open_brackets=1 + len(blocks))
    for term, is_maximised, unit, least in objectives:
        yield from [f"; The next objective counts in units of {unit} from {least}."] * (unit != 1 or least != 0)
        yield "(maximize" if is_maximised else "(minimize"
        yield from spelling.lines(term, as_truth=False, open_brackets=1)
    yield "(check-sat)"


def render(subject: Subject, recover_gates: bool) -> Iterator[bytes]:
    model = subject if isinstance(subject, Model) else model_of(subject.signature, recover_gates)
    truths = {each for each, kind in model.types.items() if not kind}
    lines = _lines(model.game, Spelling(model.names, truths), model.objectives)
    priority = [f"(set-option :opt.priority {model.order})"] * (model.order != "lexicographic")
    return (f"{line}\n".encode() for line in itertools.chain(priority, lines))


def render_claim(named: NamedGame, comment: str) -> Iterator[bytes]:
    """A game that has only outermost existentials."""
    names = {each: named.names[each] for each in named.game.levels}
    spelling = Spelling(names, {each for each, name in names.items() if name not in named.words})
    return (f"{line}\n".encode() for line in itertools.chain([f"; {comment}"], _lines(named.game, spelling)))


def spelled_condition(model: Model) -> str:
    """A matrix on one line. A short one is nested as it stands, and a longer one names what it shares."""
    spelling = Spelling(model.names, {each for each, kind in model.types.items() if not kind})
    if tree_sizes(order := in_order([root := model.game.matrix]))[root] > LONGEST_NESTED:
        return " ".join("".join(spelling.lines(root, as_truth=True, open_brackets=0)).split("\n       ")).strip()
    for term in order:
        if term.operands:
            spelling.texts[term] = spelling.compound(term)
    return spelling.operand(root, as_truth=True)
