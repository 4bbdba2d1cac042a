"""A strategy as SMT-LIB: the opponent's variables are declared, and each of the winner's has a `define-fun`.

Terms that several functions share are defined before them, under symbols that start with a stem of their own.
"""

import json
import re
from collections.abc import Iterator, Sequence

from ehsp.base.errors import FormatError
from ehsp.formats.smtlib.script import Script
from ehsp.formats.smtlib.syntax import Fault, List, Parser, Unclosed, shown, symbol_at, symbol_of, text_of
from ehsp.formats.smtlib.translation import BOOL, Value, Variable, pairs_at, sort_text
from ehsp.formats.smtlib.writer import Spelling
from ehsp.formats.word_comments import comments_for, words_in
from ehsp.logic.functions import REALIZABLE
from ehsp.logic.words import WordType
from ehsp.terms.graph import QUANTIFIERS, Term, in_order, variable
from ehsp.terms.strategy import WordFunctions

VERSION = "1"
STATUS = {True: "sat", False: "unsat"}
NOT_OURS = "this is no certificate, as it does not say (set-info :ehsp-certificate 1)"
RENAMED = re.compile(r'symbol (\[".*"\])')


def _shared(outputs: Sequence[Term]) -> list[Term]:
    """Those that more than one definition reads, operands first."""
    order, owner, shared = in_order(outputs), dict[Term, object](), set[Term]()
    for reader, term in enumerate(outputs):
        shared.update([term] if owner.setdefault(term, reader) != reader else [])
    for term in reversed(order):
        own = term if term in shared else owner[term]
        shared.update(each for each in term.operands if owner.setdefault(each, own) != own)
    return [term for term in order if term in shared and term.operands]


def render(functions: WordFunctions, comments: Sequence[str] = ()) -> Iterator[str]:
    ports = functions.inputs | {name: variable(name, term.width) for name, term in functions.outputs.items()}
    sorts = {name: term.width if name in functions.words else BOOL for name, term in ports.items()}
    spelling = Spelling({term: name for name, term in ports.items()}, {ports[n] for n in ports if sorts[n] == BOOL})
    yield f"(set-info :ehsp-{'synthesis' if functions.is_synthesis else 'certificate'} {VERSION})"
    yield f"(set-info :ehsp-answer {STATUS[functions.truth]})"
    yield f"(set-info :ehsp-shared |{spelling.stem}|)"
    for name, term in ports.items():
        if (symbol := symbol_of(spelling.texts[term])) != name:
            yield f"; symbol {json.dumps([symbol, name])}"
    yield from (f"; {line}" for line in comments_for({n: w for n, w in functions.words.items() if any(w[1:])}))
    yield from (f"(declare-const {spelling.texts[each]} {sort_text(sorts[n])})" for n, each in functions.inputs.items())
    for term in _shared(list(functions.outputs.values())):
        body = list(spelling.lines(term, as_truth=term.width == 1, open_brackets=1))
        spelling.defined.add(term)
        spelling.truths.update([term] if term.width == 1 else [])
        yield f"(define-fun {spelling.texts[term]} () {sort_text(BOOL if term.width == 1 else term.width)}"
        yield from body
    for name, term in functions.outputs.items():
        yield f"(define-fun {spelling.texts[ports[name]]} () {sort_text(sorts[name])}"
        yield from spelling.lines(term, as_truth=sorts[name] == BOOL, open_brackets=1)
    yield from (f"; {line}" for line in comments)
    yield "(exit)"


class _Reader:
    def __init__(self) -> None:
        self.script, self.info = Script(), dict[str, str]()
        self.inputs, self.outputs = dict[str, Value](), dict[str, Value]()

    def take(self, command: List) -> None:
        name = symbol_at(command, 0)
        if name == "set-info" and len(command) == 3:
            self.info[text_of(command[1])] = symbol_of(text_of(command[2]))
        elif name in ("declare-const", "declare-fun"):
            if symbol_at(command, 1) in self.inputs:
                command.fail(f"{shown(command[1])} is declared twice, or after it was a parameter", 1)
            self.script.take(command)
            self.inputs[symbol_at(command, 1)] = self.script.translator.value_at(command, 1)
        elif name == "define-fun":
            self.script.take(command)
            self._define(command)
        elif name not in ("set-info", "set-logic"):
            if not self.info.keys() & {":ehsp-certificate", ":ehsp-synthesis"}:
                command.fail(NOT_OURS)
            command.fail(f"a certificate declares and defines, and {shown(command[0])} does neither")

    def _define(self, command: List) -> None:
        """A parameter is the opponent's variable of that name."""
        symbol, translator = symbol_at(command, 1), self.script.translator
        function = translator.functions.meaning_of(symbol, command, 1)
        if function is None or symbol.startswith(self.info.get(":ehsp-shared", "?t")):
            return
        images = {}
        for pair, (parameter, sort) in zip(pairs_at(command, 2), function.parameters, strict=True):
            given = self.inputs.setdefault(name := symbol_of(pair[0]), Value(Variable(name, sort), sort))
            if given.sort != sort:
                command.fail(f"{shown(pair[0])} has another sort before", 2)
            images[parameter] = given.term
        body = translator.terms.substituted(function.body.term, images) if images else function.body.term
        self.outputs[symbol] = Value(body, function.body.sort)

    def functions(self, comments: list[str], last: List) -> WordFunctions:
        is_synthesis, answer = ":ehsp-synthesis" in self.info, self.info.get(":ehsp-answer")
        if (version := self.info.get(":ehsp-synthesis" if is_synthesis else ":ehsp-certificate")) != VERSION:
            raise Fault(1, f"this certificate has version {version}; ehsp reads {VERSION}" if version else NOT_OURS)
        if answer not in STATUS.values():
            raise Fault(1, "it does not say (set-info :ehsp-answer sat) or unsat")
        renamed = dict(_pair_in(found[1]) for line in comments if (found := RENAMED.fullmatch(line)))
        inputs, outputs = (
            {renamed.get(n, n): value for n, value in own.items()} for own in (self.inputs, self.outputs)
        )
        if len(ports := inputs | outputs) < len(self.inputs) + len(self.outputs):
            last.fail("two inputs or outputs have the same name")
        if is_synthesis and (list(outputs)[-1:] != [REALIZABLE] or outputs[REALIZABLE].sort != BOOL):
            last.fail(f"the last function of a synthesis is {REALIZABLE}, of sort Bool")
        terms = {name: value.term for name, value in outputs.items()}
        if any(term.op in QUANTIFIERS for term in in_order(terms.values())):
            last.fail("a function has a quantifier")
        described = words_in(comments)
        words = {name: WordType(value.sort) for name, value in ports.items() if value.sort != BOOL}
        words |= {name: kind for name, kind in described.items() if name in words and words[name].width == kind.width}
        variables = {name: value.term for name, value in inputs.items()}
        return WordFunctions(answer == STATUS[True], variables, terms, words, is_synthesis)


def _pair_in(text: str) -> tuple[str, str]:
    try:
        symbol, name = json.loads(text)
    except ValueError:
        raise Fault(None, f"the comment 'symbol {shown(text)}' is no pair of names") from None
    return str(symbol), str(name)


def parse(file: str, text: str, lenient: bool) -> tuple[WordFunctions, list[str]]:
    """Also returns the comments."""
    reader, parser = _Reader(), Parser()
    comments = [line[1:].strip() for line in map(str.strip, text.split("\n")) if line.startswith(";")]
    try:
        for command in parser.commands(text, is_last=True):
            if isinstance(command, Fault):
                line, cause = command.args
                raise Fault(line, f"{cause}; is the file cut short?") if isinstance(command, Unclosed) else command
            if command == ["exit"]:
                return reader.functions(comments, command), comments
            reader.take(command)
        if not lenient:
            raise Fault(parser.line, "it ends before (exit); is the file cut short? (--lenient reads it anyway)")
        return reader.functions(comments, List(parser.line)), comments
    except Fault as fault:
        raise FormatError(file, *fault.args) from None
