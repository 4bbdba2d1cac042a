"""What a script of SMT-LIB has declared and asserted so far, and the question that this makes."""

import contextlib
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from ehsp.formats.smtlib.operators import NOT_SUPPORTED, OPERATORS, refusal
from ehsp.formats.smtlib.options import Semantics, option_name
from ehsp.formats.smtlib.question import Question, Wish, objectives_of
from ehsp.formats.smtlib.refusals import Doubts, Effect, possible_effect, possible_names
from ehsp.formats.smtlib.syntax import Fault, List, numeral_at, shown, symbol_at, symbol_of, text_of
from ehsp.formats.smtlib.translation import BOOL, Function, Mark, Sort, Translator, Value, Variable, pairs_at
from ehsp.terms.graph import QUANTIFIERS, Term, in_order
from ehsp.terms.model import Assertion

MOST_FRAMES = 1_000_000
WEIGHT = re.compile(r"(-?)([0-9]{1,30}(?:\.[0-9]{1,30})?)|\(- ([0-9]{1,30}(?:\.[0-9]{1,30})?)\)")


class Frame(NamedTuple):
    """How much there was at a `push`."""

    assertions: int
    objectives: int
    mark: Mark


def _expect(command: List, items: int, form: str) -> None:
    if len(command) != items:
        command.fail(f"expected ({command[0]} {form})")


def _levels_in(command: List) -> int:
    if len(command) == 1:
        return 1
    _expect(command, 2, "NUMBER")
    return numeral_at(command, 1)


class Script:
    """Its methods raise Fault, and a command that does so changes nothing. To go on then, call `note_refusal`."""

    def __init__(self, semantics: Semantics | None = None) -> None:
        self.translator, self.semantics = Translator(), semantics or Semantics()
        self.frames, self.assertions, self.objectives = list[Frame](), list[Assertion](), list[Wish]()
        self._start, self._doubts = Frame(0, 0, self.translator.mark()), Doubts()

    def take(self, command: List) -> bool:
        """Whether this is a command that changes the formula."""
        actions: dict[str, Callable[[List], None]] = {
            "assert": self._assert,
            "assert-soft": self._assert_softly,
            "declare-const": self._declare,
            "declare-fun": self._declare,
            "define-const": self._define,
            "define-fun": self._define,
            "define-sort": self._define_sort,
            "minimize": self._objective,
            "maximize": self._objective,
            "push": self._push,
            "pop": self._pop,
            "reset-assertions": self._reset_assertions,
        }
        if (name := symbol_at(command, 0)) in actions:
            with self._all_or_nothing():
                actions[name](command)
        elif cause := refusal(name, ""):
            command.fail(cause)
        elif name == "set-option" and len(command) > 1:
            self._set_option(command)
        return name in actions

    @contextlib.contextmanager
    def _all_or_nothing(self) -> Iterator[Mark]:
        mark = self.translator.mark()
        try:
            yield mark
        except Fault:
            self.translator.undo(mark)
            raise
        if self.keeps_declarations or not self.frames:
            self.translator.keep_names(mark)

    @property
    def keeps_declarations(self) -> bool:
        return self.translator.functions.are_global

    def constants(self) -> dict[str, Value]:
        functions = ((name, binding.meaning) for name, binding in self.translator.functions.table.items())
        return {name: function.body for name, function in functions if function and function.is_constant}

    def labelled_truths(self) -> dict[str, Term]:
        functions = ((name, binding.meaning) for name, binding in self.translator.functions.table.items())
        labels = {name: each for name, each in functions if each and each.is_label and each.body.sort == BOOL}
        return {name: each.body.term for name, each in labels.items() if self.translator.is_closed(each.body.term)}

    def _set_option(self, command: List) -> None:
        name, value = option_name(text_of(command[1])), " ".join(map(text_of, command[2:]))
        self.semantics.take(name, value)
        if name in ("global-declarations", "global-decls"):
            if value not in ("true", "false"):
                command.fail(f"{command[1]} is true or false")
            self.translator.functions.are_global = self.translator.sorts.are_global = value == "true"

    def _assert(self, command: List) -> None:
        _expect(command, 2, "TERM")
        term, body = self.translator.value_at(command, 1, BOOL).term, command[1]
        attributes = itertools.pairwise(body[2:]) if isinstance(body, List) and body[0] == "!" else ()
        label = next((symbol_of(name) for keyword, name in attributes if keyword == ":named"), None)
        self.assertions.append(Assertion(term, command.line, label))

    def _unquantified(self, command: List, due: int | None = None) -> Value:
        value = self.translator.value_at(command, 1, due)
        if any(term.op in QUANTIFIERS for term in in_order([value.term])):
            command.fail(f"{command[0]} takes a term without quantifiers")
        return value

    def _assert_softly(self, command: List) -> None:
        keywords = dict(zip(map(text_of, command[2::2]), map(text_of, command[3::2]), strict=False))
        weight = WEIGHT.fullmatch(keywords.get(":weight", keywords.get(":dweight", "1")))
        if len(command) % 2 or keywords.keys() - {":weight", ":dweight", ":id"} or not weight:
            command.fail("expected (assert-soft TERM :weight NUMBER :id NAME)")
        term, size = self._unquantified(command, BOOL).term, Fraction(weight[2] or weight[3])
        group = symbol_of(keywords[":id"]) if ":id" in keywords else ""
        self.objectives.append(Wish(group, term, weight=size if weight[1] == "" else -size))

    def _objective(self, command: List) -> None:
        _expect(command, 2, "TERM")
        if (value := self._unquantified(command)).sort == BOOL:
            command.fail(f"{command[0]} takes a word without quantifiers")
        self.objectives.append(Wish(text_of(command[1]), value.term, symbol_at(command, 0) == "maximize"))

    def _declared_sort(self, command: List) -> int:
        _expect(command, *((3, "NAME SORT") if command[0] == "declare-const" else (4, "NAME () SORT")))
        if len(command) == 4 and command[2] != []:
            command.fail(f"functions with arguments {NOT_SUPPORTED}, and {shown(command[1])} is one")
        return self.translator.sort_at(command, len(command) - 1)

    def _same_constant(self, command: List) -> Function | None:
        """The one that has this declaration's name and sort already."""
        sort, binding = self._declared_sort(command), self.translator.functions.table.get(symbol_at(command, 1))
        function = binding.meaning if binding else None
        return function if function and function.is_constant and function.body.sort == sort else None

    def _declare(self, command: List) -> None:
        # Definitions from before a `reset-assertions` go on reading a constant that is declared again.
        if not (function := self._same_constant(command)):
            constant = Variable(symbol_at(command, 1), self._declared_sort(command), is_declared=True)
            function = Function((), Value(constant, constant.sort), is_constant=True)
        self.translator.functions.bind(command, 1, function)

    def _define(self, command: List) -> None:
        _expect(command, *((4, "NAME SORT TERM") if command[0] == "define-const" else (5, "NAME (...) SORT TERM")))
        t, pairs = self.translator, pairs_at(command, 2) if len(command) == 5 else []
        local = {symbol_of(pair[0]): t.parameter(place, t.sort_at(pair, 1)) for place, pair in enumerate(pairs)}
        body = t.value_at(command, len(command) - 1, t.sort_at(command, len(command) - 2), dict(local))
        t.functions.bind(command, 1, Function(tuple(local.values()), body))

    def _define_sort(self, command: List) -> None:
        _expect(command, 4, "NAME (...) SORT")
        if not isinstance(parameters := command[2], List):
            command.fail(f"expected a list of parameters but found {shown(parameters)}", 2)
        places = {symbol_at(parameters, place): ~place for place in range(len(parameters))}
        self.translator.sorts.bind(command, 1, Sort(len(parameters), self.translator.sort_at(command, 3, places)))

    def _push(self, command: List) -> None:
        if len(self.frames) + (count := _levels_in(command)) >= MOST_FRAMES:
            command.fail(f"at most {MOST_FRAMES:,} levels can be pushed")
        self.frames += [Frame(len(self.assertions), len(self.objectives), self.translator.mark())] * count

    def _pop(self, command: List) -> None:
        if (count := _levels_in(command)) > len(self.frames):
            command.fail(f"cannot pop {count} levels, as only {len(self.frames)} are pushed")
        if not count:
            return
        self._return_to(self.frames[-count])
        del self.frames[-count:]
        self._doubts.note_pop(len(self.frames), len(self.assertions))

    def _reset_assertions(self, _command: List) -> None:
        """What was declared outside any `push` stays, until it is declared again."""
        self._return_to(self._start)
        self.frames.clear()
        self._doubts = Doubts()
        self.translator.functions.era += 1
        self.translator.sorts.era += 1

    def _return_to(self, frame: Frame) -> None:
        del self.assertions[frame.assertions :]
        del self.objectives[frame.objectives :]
        self.translator.undo(frame.mark)

    def note_refusal(self, command: List | None) -> bool:
        """Whether it might have changed the question. None stands for text that is no command."""
        effect = Effect.ANYTHING if command is None else possible_effect(command)
        self._doubts.note_refusal(effect, len(self.frames))
        if effect & Effect.POP:
            self._doubt_from(0 if self._doubts.may_lack_frames else 1)
        if command and not self._repeats_declaration(command):
            with self._all_or_nothing():
                self._withdraw_names(command)
        return bool(effect)

    def _doubt_from(self, depth: int) -> None:
        """The script may take all that stands at this depth and deeper for popped."""
        if depth > len(self.frames):
            return
        frame = self.frames[depth - 1] if depth else self._start
        self._doubts.doubt(frame.assertions, len(self.assertions))
        if frame.objectives < len(self.objectives):
            self._doubts.note_lack(depth)

    def _repeats_declaration(self, command: List) -> bool:
        """Inside a `push`, even the same declaration may be meant to hide the first."""
        if self.frames or command[0] not in ("declare-const", "declare-fun"):
            return False
        try:
            return self._same_constant(command) is not None
        except Fault:
            return False

    def _withdraw_names(self, command: List) -> None:
        """A name that has no meaning yet needs nothing, as each use of it is refused."""
        functions, sorts = possible_names(command)
        for name in functions:
            if name in self.translator.functions.table or name in OPERATORS:
                self.translator.functions.withdraw(name, command.line)
        for name in sorts:
            if name in self.translator.sorts.table:
                self.translator.sorts.withdraw(name, command.line)

    def values_in(self, within: List, items: range, due: int | None = None) -> list[Value]:
        """For a query, whose terms the script does not hold on to."""
        with self._all_or_nothing() as mark:
            values = [self.translator.value_at(within, item, due) for item in items]
        self.translator.forget_terms(mark)
        return values

    def assumptions_of(self, command: List) -> list[Assertion]:
        """Z3 takes them after a plain `check-sat` too. A tactic only says how to solve, so it is passed over."""
        name, own, first = symbol_at(command, 0), command, 1
        if name == "check-sat-using":
            if len(command) % 2 or not all(text_of(keyword).startswith(":") for keyword in command[2::2]):
                command.fail("expected (check-sat-using TACTIC :KEYWORD VALUE...)")
            return []
        if name == "check-sat-assuming":
            if len(command) != 2 or not isinstance(command[1], List):
                command.fail("expected (check-sat-assuming (TERM...))")
            own, first = command[1], 0
        values = self.values_in(own, range(first, len(own)), BOOL)
        return [
            Assertion(value.term, command.line, text_of(item)) for value, item in zip(values, own[first:], strict=True)
        ]

    def question(self, assumptions: Sequence[Assertion] = ()) -> Question:
        return Question(list(self.assertions), list(assumptions), objectives_of(self.objectives))

    def unpushed_assertions(self) -> list[Assertion]:
        return self.assertions[: self.frames[0].assertions if self.frames else None]

    def sure_assertions(self) -> list[Assertion]:
        """Those that are in force, whatever the refused commands were to do."""
        return [each for place, each in enumerate(self.assertions) if place not in self._doubts.assertions]

    def trusts_models(self, question: Question) -> bool:
        """Whether the best model of this question is also one of the question that the script meant."""
        if self._doubts.lacking_depth is not None or self.semantics.changes_optimum(len(question.objectives)):
            return False
        return not question.objectives or not (
            self._doubts.assertions or self.semantics.allows_more_models(question.roots)
        )
