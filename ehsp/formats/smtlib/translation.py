"""From SMT-LIB's sorts and terms to the graph, with their sorts checked."""

import re
from collections.abc import Generator
from typing import NamedTuple

from ehsp.base.descent import descended
from ehsp.formats.smtlib.operators import ALIKE, ANY_WORDS, MANY, OPERATORS, TRUTHS, refusal
from ehsp.formats.smtlib.syntax import List, shown, symbol_of
from ehsp.terms.graph import WIDEST_WORD, Op, Term, Terms, variable

# A sort is the width of a word, or this.
BOOL = 0
# Functions may add this many terms to those that the text spells out.
MOST_EXPANDED_TERMS, TERMS_PER_LIST = 500_000, 12
DEEPEST_SORT, DIGITS_AT_ONCE = 50, 4000
NUMERAL, LITERAL = re.compile(r"[0-9]{1,18}"), re.compile(r"#b[01]+|#x[0-9a-fA-F]+")


class Value(NamedTuple):
    term: Term
    sort: int


class Function(NamedTuple):
    parameters: tuple[Value, ...]
    body: Value


# Yields each list that it needs, is sent its value, and returns its own.
Translating = Generator[List, Value, Value]


def sort_text(sort: int) -> str:
    return "Bool" if sort == BOOL else f"(_ BitVec {sort})"


def numeral_at(within: List, item: int) -> int:
    if item >= len(within) or not isinstance(within[item], str) or not NUMERAL.fullmatch(within[item]):
        within.fail(f"expected a number in {shown(within)}", item)
    return int(within[item])


def symbol_at(within: List, item: int) -> str:
    if item >= len(within) or not isinstance(within[item], str) or within[item][0] in '"#:':
        within.fail(f"expected a symbol in {shown(within)}", item)
    return symbol_of(within[item])


def pairs_at(within: List, item: int) -> list[List]:
    """Of a symbol and one more item, as `let`, the quantifiers and `define-fun` have them.

    Real files repeat a name in one quantifier. The last then hides the others.
    """
    pairs = within[item]
    if not isinstance(pairs, List) or not all(isinstance(pair, List) and len(pair) == 2 for pair in pairs):
        within.fail(f"expected a list of pairs but found {shown(pairs)}", item)
    if len({symbol_at(pair, 0) for pair in pairs}) < len(pairs) and within[0] not in ("exists", "forall"):
        within.fail(f"a name is bound twice in {shown(pairs)}", item)
    return list(pairs)


def _checked_width(within: List, width: int, item: int = 0) -> int:
    if not 1 <= width <= WIDEST_WORD:
        within.fail(f"a word has 1 to {WIDEST_WORD} bits, not {width}", item)
    return width


def _decimal(digits: str, width: int) -> int:
    """In pieces, because Python refuses very long ones."""
    value = 0
    for begin in range(0, len(digits), DIGITS_AT_ONCE):
        piece = digits[begin : begin + DIGITS_AT_ONCE]
        value = (value * 10 ** len(piece) + int(piece)) % 2**width
    return value


class Translator:
    """`functions` and `sorts` are what the script has declared and defined."""

    def __init__(self) -> None:
        self.terms, self.functions = Terms(self._check_size), dict[str, Function]()
        self.sorts: dict[str, tuple[list[str], List]] = {}
        self.variable_sorts: dict[Term, int] = {}
        # The names that annotations gave in the last term.
        self.named: list[tuple[List, int, Value]] = []
        self._local, self._parameters = dict[str, Value](), dict[tuple[int, int], Value]()
        self._applications: dict[tuple[Term, ...], dict[Term, Term]] = {}
        self._lists, self._current = 0, List(1)

    def _check_size(self) -> None:
        if len(self.terms) > MOST_EXPANDED_TERMS + TERMS_PER_LIST * self._lists:
            self._current.fail(f"expanding the functions takes over {MOST_EXPANDED_TERMS:,} more terms")

    def new_variable(self, name: str, sort: int) -> Value:
        """Its name in answers is one line, with no blank at either end."""
        plain = "".join(each if each.isprintable() else " " for each in name).strip() or "_"
        self.variable_sorts[term := variable(plain, sort or 1)] = sort
        return Value(term, sort)

    def parameter(self, position: int, sort: int) -> Value:
        """All functions share these, so one that passes its parameters on copies nothing."""
        return self._parameters.setdefault((position, sort), Value(variable("", sort or 1), sort))

    def sort_at(self, within: List, item: int, given: dict[str, int] | None = None, depth: int = 0) -> int:
        """`given` are the parameters of the sort that is being expanded."""
        sort = within[item]
        if isinstance(sort, List) and sort[:2] == ["_", "BitVec"] and len(sort) == 3:
            return _checked_width(sort, numeral_at(sort, 2))
        name = symbol_at(sort, int(sort[:1] == ["_"])) if isinstance(sort, List) else symbol_of(sort)
        arguments = range(1, len(sort)) if isinstance(sort, List) else ()
        if name in (plain := {"Bool": BOOL} | (given or {})) and not arguments:
            return plain[name]
        if name not in self.sorts or len(self.sorts[name][0]) != len(arguments) or depth > DEEPEST_SORT:
            within.fail(refusal(name, f"{shown(sort)} is no sort"), item)
        parameters, definition = self.sorts[name]
        own = {
            each: self.sort_at(sort, place, given, depth + 1) for each, place in zip(parameters, arguments, strict=True)
        }
        return self.sort_at(definition, 3, own, depth + 1)

    def value_at(self, within: List, item: int, due: int | None = None, local: dict[str, Value] | None = None) -> Value:
        self._local, self.named, self._current = local or {}, [], within
        answer = descended(self._operand(within, item), self._compound)
        if due not in (None, answer.sort):
            within.fail(f"expected {sort_text(due or BOOL)} but found {sort_text(answer.sort)}", item)
        return answer

    def _operand(self, within: List, item: int) -> Translating:
        return self._atom(within, item) if isinstance(within[item], str) else (yield within[item])

    def _atom(self, within: List, item: int) -> Value:
        atom = within[item]
        if atom[0] == "#" and LITERAL.fullmatch(atom):
            digit_bits = 1 if atom[1] == "b" else 4
            width = _checked_width(within, digit_bits * (len(atom) - 2), item)
            return Value(self.terms.constant(int(atom[2:], 2**digit_bits), width), width)
        if (name := symbol_of(atom)) in self._local:
            return self._local[name]
        if name in self.functions:
            return self._applied(within, item, self.functions[name], [])
        if name in ("true", "false"):
            return Value(self.terms.constant(name == "true", 1), BOOL)
        within.fail(refusal("String" if atom[0] == '"' else name, f"{shown(atom)} is not declared"), item)

    def _compound(self, term: List) -> Translating:
        self._lists += len(term)
        if not term:
            term.fail("expected a term but found ()")
        head = term[0]
        if head == "let":
            return (yield from self._let(term))
        if head in ("exists", "forall"):
            return (yield from self._quantifier(term))
        if head in ("!", "as") and len(term) > 1:
            return (yield from self._annotated(term))
        if head == "_":
            return self._indexed_constant(term)
        if isinstance(head, List):
            name, indices = symbol_at(head, 1), range(2, len(head))
        else:
            name, indices = symbol_of(head), range(0)
        if name not in OPERATORS and name != "ite" and (indices or name not in self.functions):
            term.fail(refusal(name, f"{shown(head)} is no function that is declared"))
        operands = []
        for item in range(1, len(term)):
            operands.append(self._atom(term, item) if isinstance(term[item], str) else (yield term[item]))
        if name in self.functions and not indices:
            return self._applied(term, 0, self.functions[name], operands)
        if name == "ite":
            return self._choice(term, operands)
        return self._built(term, name, [numeral_at(head, item) for item in indices], operands)

    def _in_scope(self, term: List, bound: dict[str, Value]) -> Translating:
        """The third item, with these names."""
        hidden = {name: self._local[name] for name in bound if name in self._local}
        self._local |= bound
        body = yield from self._operand(term, 2)
        for name in bound:
            del self._local[name]
        self._local |= hidden
        return body

    def _let(self, term: List) -> Translating:
        if len(term) != 3:
            term.fail("let takes a list of bindings and a term")
        bound = {}
        for pair in pairs_at(term, 1):
            bound[symbol_of(pair[0])] = yield from self._operand(pair, 1)
        return (yield from self._in_scope(term, bound))

    def _quantifier(self, term: List) -> Translating:
        if len(term) != 3:
            term.fail(f"{term[0]} takes a list of variables and a term")
        names = {symbol_of(pair[0]): self.sort_at(pair, 1) for pair in pairs_at(term, 1)}
        bound = {name: self.new_variable(name, sort) for name, sort in names.items()}
        if (body := (yield from self._in_scope(term, bound))).sort != BOOL:
            term.fail(f"the body of {term[0]} must be Bool, not {sort_text(body.sort)}", 2)
        operands = (*(each.term for each in bound.values()), body.term)
        return (
            Value(self.terms.make(Op.EXISTS if term[0] == "exists" else Op.FORALL, operands), BOOL) if bound else body
        )

    def _annotated(self, term: List) -> Translating:
        if term[0] == "as" and len(term) == 3:
            self.sort_at(term, 2)
        value = yield from self._operand(term, 1)
        self.named += [(term, item + 1, value) for item in range(2, len(term)) if term[item] == ":named"]
        return value

    def _indexed_constant(self, term: List) -> Value:
        name = symbol_at(term, 1)
        if len(term) != 3 or not re.fullmatch("bv[0-9]+", name):
            term.fail(refusal(name, f"{shown(term)} is no constant"))
        width = _checked_width(term, numeral_at(term, 2))
        return Value(self.terms.constant(_decimal(name[2:], width), width), width)

    def _applied(self, within: List, item: int, function: Function, arguments: list[Value]) -> Value:
        parameters, body = function
        if [each.sort for each in arguments] != [each.sort for each in parameters]:
            wanted, given = (" ".join(sort_text(each.sort) for each in side) for side in (parameters, arguments))
            within.fail(f"{shown(within[item])} takes ({wanted}), not ({given})", item)
        if list(parameters) == arguments:
            return body
        pairs = [(own.term, other.term) for own, other in zip(parameters, arguments, strict=True)]
        images = self._applications.setdefault(tuple(each for pair in pairs for each in pair), dict(pairs))
        return Value(self.terms.substituted(body.term, images), body.sort)

    def _choice(self, term: List, operands: list[Value]) -> Value:
        sorts = [each.sort for each in operands]
        if len(sorts) != 3 or sorts[0] != BOOL or sorts[1] != sorts[2]:
            term.fail(f"ite takes a Bool and two of one sort, not ({' '.join(map(sort_text, sorts[:5]))})")
        return Value(self.terms.ite(*(each.term for each in operands)), sorts[1])

    def _built(self, term: List, name: str, indices: list[int], operands: list[Value]) -> Value:
        operator, sorts = OPERATORS[name], {each.sort for each in operands}
        if not operator.fewest <= len(operands) <= operator.most:
            counts = {operator.fewest: f"{operator.most}", MANY: f"at least {operator.fewest}"}
            count = counts.get(operator.most, f"{operator.fewest} to {operator.most}")
            term.fail(f"{name} takes {count} arguments, not {len(operands)}")
        if len(indices) != operator.indices:
            term.fail(f"{name} takes {operator.indices} indices, not {len(indices)}")
        if operator.takes == TRUTHS:
            fits = sorts <= {BOOL}
        else:
            fits = (len(sorts) == 1 or operator.takes == ANY_WORDS) and (BOOL not in sorts or operator.takes == ALIKE)
        if not fits:
            term.fail(f"{name} takes {operator.takes}, not ({' '.join(sort_text(each.sort) for each in operands[:5])})")
        if name == "extract" and not indices[1] <= indices[0] < operands[0].sort:
            term.fail(f"{shown(term[0])} does not fit a word of {operands[0].sort} bits")
        if name == "repeat":
            _checked_width(term, indices[0] * operands[0].sort)
        result = operator.build(self.terms, *indices, *[each.term for each in operands])
        return Value(result, BOOL if operator.gives_truth else _checked_width(term, result.width))
