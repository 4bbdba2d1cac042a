"""From SMT-LIB's sorts and terms to the graph, with their sorts checked."""

import re
from collections.abc import Generator, Mapping
from typing import NamedTuple

from ehsp.base.descent import descended
from ehsp.formats.smtlib.names import Names
from ehsp.formats.smtlib.operators import (
    ALIKE,
    ANY_WORDS,
    BRANCHES,
    COUNTING,
    MANY,
    OPERATORS,
    TRUTHS,
    WORD_BRANCHES,
    refusal,
)
from ehsp.formats.smtlib.syntax import INTEGER, NUMERAL, List, numeral_at, shown, symbol_at, symbol_of
from ehsp.terms.graph import WIDEST_WORD, Op, Term, Terms, bound_in, in_order

# A sort is the width of a word, or this.
BOOL = 0
# Functions may add this many terms to those that the text spells out.
MOST_EXPANDED_TERMS, TERMS_PER_ITEM = 500_000, 12
# A bit that is counted takes the terms of this many items.
ITEMS_PER_COUNTED_BIT = 12
DEEPEST_SORT, DIGITS_AT_ONCE = 50, 4000
LITERAL = re.compile(r"#b[01]+|#x[0-9a-fA-F]+")


class Variable(Term):
    """One that is not declared is bound by a quantifier, or is a parameter."""

    __slots__ = ("is_declared", "sort")

    def __init__(self, name: str, sort: int, is_declared: bool = False) -> None:
        # Its name in answers is one line, with no blank at either end.
        plain = "".join(each if each.isprintable() else " " for each in name).strip() or "_"
        super().__init__(Op.VARIABLE, sort or 1, (), plain)
        self.sort, self.is_declared = sort, is_declared


class Value(NamedTuple):
    term: Term
    sort: int


class Function(NamedTuple):
    parameters: tuple[Value, ...]
    body: Value
    is_constant: bool = False
    is_label: bool = False
    may_be_open: bool = False  # a label that was given where a variable is bound


class Sort(NamedTuple):
    """No sort is made of others, so a definition comes down to one sort, or to the parameter at `~result`."""

    parameters: int
    result: int


class Mark(NamedTuple):
    """How much a translator held at some time."""

    functions: int
    sorts: int
    terms: int
    items: int


# Yields each list that it needs, is sent its value, and returns its own.
Translating = Generator[List, Value, Value]


def sort_text(sort: int) -> str:
    return "Bool" if sort == BOOL else f"(_ BitVec {sort})"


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


def _check_sort(within: List, item: int, value: Value, due: int | None) -> None:
    if due is not None and due != value.sort:
        within.fail(f"expected {sort_text(due)} but found {sort_text(value.sort)}", item)


def _decimal(digits: str, width: int) -> int:
    """In chunks, because Python refuses very long ones."""
    value = 0
    for begin in range(0, len(digits), DIGITS_AT_ONCE):
        chunk = digits[begin : begin + DIGITS_AT_ONCE]
        value = (value * 10 ** len(chunk) + int(chunk)) % 2**width
    return value


def _fits(takes: str, sorts: list[int]) -> bool:
    if takes == TRUTHS:
        return set(sorts) <= {BOOL}
    if takes == BRANCHES:
        return sorts[0] == BOOL and sorts[1] == sorts[2]
    if takes == WORD_BRANCHES:
        return sorts[0] == 1 and sorts[1] == sorts[2] != BOOL
    return (len(set(sorts)) == 1 or takes == ANY_WORDS) and (BOOL not in sorts or takes == ALIKE)


def _check_indices(term: List, name: str, indices: list[int], width: int) -> None:
    """Before anything is built, since an index can ask for any amount of memory."""
    if name in ("extract", "bit2bool") and not indices[-1] <= indices[0] < width:
        term.fail(f"{shown(term[0])} does not fit a word of {width} bits")
    if name == "repeat":
        _checked_width(term, indices[0] * width)
    if name in ("zero_extend", "sign_extend"):
        _checked_width(term, indices[0] + width)


class Translator:
    """`functions` and `sorts` are what the script has declared and defined."""

    def __init__(self) -> None:
        self.terms, self.functions, self.sorts = Terms(self._check_size), Names[Function](), Names[Sort]()
        self._local, self._parameters = dict[str, Value](), dict[tuple[int, int], Value]()
        self._applications: dict[tuple[Term, ...], dict[Term, Term]] = {}
        self._closed = set[Term]()
        self._items, self._binders, self._current = 0, 0, List(1)

    def _check_size(self) -> None:
        if len(self.terms) > MOST_EXPANDED_TERMS + TERMS_PER_ITEM * self._items:
            self._current.fail(f"expanding the functions takes over {MOST_EXPANDED_TERMS:,} more terms")

    def mark(self) -> Mark:
        return Mark(len(self.functions.trail), len(self.sorts.trail), len(self.terms), self._items)

    def undo(self, mark: Mark) -> None:
        self.functions.undo(mark.functions)
        self.sorts.undo(mark.sorts)
        self.forget_terms(mark)

    def keep_names(self, mark: Mark) -> None:
        """No `undo` takes back those that were bound since."""
        del self.functions.trail[mark.functions :]
        del self.sorts.trail[mark.sorts :]

    def forget_terms(self, mark: Mark) -> None:
        """So that a long session holds no more than what is in force."""
        if len(self.terms) > mark.terms:
            self.terms.truncate(mark.terms)
            self._applications.clear()
            self._closed.clear()
        self._items = mark.items

    def parameter(self, position: int, sort: int) -> Value:
        """All functions share these, so one that passes its parameters on copies nothing."""
        return self._parameters.setdefault((position, sort), Value(Variable("", sort), sort))

    def sort_at(self, within: List, item: int, given: Mapping[str, int] = {}, depth: int = 0) -> int:
        """`given` are the parameters of the sort that is being defined."""
        sort = within[item]
        if isinstance(sort, List) and sort[:2] == ["_", "BitVec"] and len(sort) == 3:
            return _checked_width(sort, numeral_at(sort, 2))
        if depth > DEEPEST_SORT:
            within.fail(f"a sort is written at most {DEEPEST_SORT} brackets deep", item)
        name = symbol_at(sort, int(sort[:1] == ["_"])) if isinstance(sort, List) else symbol_of(sort)
        places = range(1, len(sort)) if isinstance(sort, List) else ()
        if (name in given or name == "Bool") and not places:
            return given.get(name, BOOL)
        defined = self.sorts.meaning_of(name, within, item)
        if defined is None or defined.parameters != len(places):
            within.fail(refusal(name, f"{shown(sort)} is no sort"), item)
        arguments = [self.sort_at(sort, place, given, depth + 1) for place in places]
        return arguments[~defined.result] if defined.result < 0 else defined.result

    def value_at(self, within: List, item: int, due: int | None = None, local: dict[str, Value] | None = None) -> Value:
        """Also binds the labels in it."""
        self._local, self._binders, self._current = local or {}, int(bool(local)), within
        answer = descended(self._operand(within, item), self._compound)
        _check_sort(within, item, answer, due)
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
        if function := self.functions.meaning_of(name, within, item):
            return self._applied(within, item, function, [])
        if name in ("true", "false"):
            return Value(self.terms.constant(name == "true", 1), BOOL)
        within.fail(refusal("String" if atom[0] == '"' else name, f"{shown(atom)} is not declared"), item)

    def _compound(self, term: List) -> Translating:
        self._items += len(term)
        if not term:
            term.fail("expected a term but found ()")
        head = term[0]
        if head == "let":
            return (yield from self._let(term))
        if head in ("exists", "forall"):
            return (yield from self._quantifier(term))
        if head == "!" and len(term) > 1:
            return (yield from self._annotated(term))
        if head == "as":
            due, value = self._qualifying_sort(term), (yield from self._operand(term, 1))
            _check_sort(term, 1, value, due)
            return value
        if head == "_":
            return self._indexed_constant(term)
        return (yield from self._application(term))

    def _qualifying_sort(self, qualified: List) -> int:
        if len(qualified) != 3:
            qualified.fail("as takes a name and a sort")
        return self.sort_at(qualified, 2)

    def _application(self, term: List) -> Translating:
        head, due = term[0], None
        if isinstance(head, List) and head[:1] == ["as"]:
            due, head = self._qualifying_sort(head), head[1]
        if isinstance(head, List):
            name, function = symbol_at(head, int(head[:1] == ["_"])), None
            is_known = name in OPERATORS and head[0] == "_"
        else:
            name, function = symbol_of(head), self.functions.meaning_of(symbol_of(head), term, 0)
            is_known = name in OPERATORS or function is not None
        if not is_known:
            term.fail(refusal(name, f"{shown(head)} is no function that is declared"))
        operands = []
        for item in range(1, len(term)):
            operands.append(self._atom(term, item) if isinstance(term[item], str) else (yield term[item]))
        value = self._applied(term, 0, function, operands) if function else self._built(term, head, name, operands)
        _check_sort(term, 0, value, due)
        return value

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
        bound = {name: Value(Variable(name, sort), sort) for name, sort in names.items()}
        self._binders += 1
        body = yield from self._in_scope(term, bound)
        self._binders -= 1
        if body.sort != BOOL:
            term.fail(f"the body of {term[0]} must be Bool, not {sort_text(body.sort)}", 2)
        op, variables = Op.EXISTS if term[0] == "exists" else Op.FORALL, [each.term for each in bound.values()]
        return Value(self.terms.make(op, (*variables, body.term)), BOOL) if bound else body

    def _annotated(self, term: List) -> Translating:
        value = yield from self._operand(term, 1)
        for item in range(2, len(term)):
            if term[item] == ":named":
                self._label(term, item + 1, Function((), value, is_label=True, may_be_open=self._binders > 0))
        return value

    def _label(self, term: List, item: int, label: Function) -> None:
        """Printers repeat a shared term together with its label."""
        name = symbol_at(term, item)
        if not self.functions.is_taken(name) or self.functions.meaning_of(name, term, item) != label:
            self.functions.bind(term, item, label)

    def is_closed(self, term: Term) -> bool:
        order = in_order([term], known=self._closed)
        bound = bound_in(order)
        if all(each.is_declared or each in bound for each in order if isinstance(each, Variable)):
            self._closed.add(term)
        return term in self._closed

    def _indexed_constant(self, term: List) -> Value:
        name = symbol_at(term, 1)
        if len(term) != 3 or not re.fullmatch("bv[0-9]+", name):
            term.fail(refusal(name, f"{shown(term)} is no constant"))
        width = _checked_width(term, numeral_at(term, 2))
        return Value(self.terms.constant(_decimal(name[2:], width), width), width)

    def _applied(self, within: List, item: int, function: Function, arguments: list[Value]) -> Value:
        parameters, body = function.parameters, function.body
        if function.may_be_open and not self.is_closed(body.term):
            within.fail(f"{shown(within[item])} cannot be used, as it labels a term with a bound variable", item)
        if [each.sort for each in arguments] != [each.sort for each in parameters]:
            wanted, given = (" ".join(sort_text(each.sort) for each in side) for side in (parameters, arguments))
            within.fail(f"{shown(within[item])} takes ({wanted}), not ({given})", item)
        if list(parameters) == arguments:
            return body
        pairs = [(own.term, other.term) for own, other in zip(parameters, arguments, strict=True)]
        images = self._applications.setdefault(tuple(each for pair in pairs for each in pair), dict(pairs))
        return Value(self.terms.substituted(body.term, images), body.sort)

    def _built(self, term: List, head: List | str, name: str, operands: list[Value]) -> Value:
        operator, sorts = OPERATORS[name], [each.sort for each in operands]
        form, places = INTEGER if name in COUNTING else NUMERAL, range(2, len(head))
        indices = [numeral_at(head, place, form) for place in places] if isinstance(head, List) else []
        if not operator.fewest <= len(operands) <= operator.most:
            counts = {operator.fewest: f"{operator.most}", MANY: f"at least {operator.fewest}"}
            count = counts.get(operator.most, f"{operator.fewest} to {operator.most}")
            term.fail(f"{name} takes {count} arguments, not {len(operands)}")
        if len(indices) != (due := len(operands) + 1 if operator.indices == MANY else operator.indices):
            term.fail(f"{name} takes {due} indices, not {len(indices)}")
        if not _fits(operator.takes, sorts):
            term.fail(f"{name} takes {operator.takes}, not ({' '.join(map(sort_text, sorts[:5]))})")
        if name in COUNTING:
            self._items += ITEMS_PER_COUNTED_BIT * len(operands)
        elif indices:
            _check_indices(term, name, indices, sorts[0])
        result = operator.build(self.terms, *indices, *[each.term for each in operands])
        gives_truth = sorts[-1] == BOOL if operator.gives_truth is None else operator.gives_truth
        return Value(result, BOOL if gives_truth else _checked_width(term, result.width))
