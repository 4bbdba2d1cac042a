"""A script of SMT-LIB as one formula: what is asserted at its first `check-sat`."""

import gc
import re

from ehsp.base.errors import FormatError
from ehsp.formats.smtlib.options import ORDERS
from ehsp.formats.smtlib.question import Question
from ehsp.formats.smtlib.refusals import CHECKS, is_aside
from ehsp.formats.smtlib.script import Script
from ehsp.formats.smtlib.syntax import Fault, Parser, Unclosed, shown, symbol_at
from ehsp.formats.source import decoded
from ehsp.terms.model import Model


def _model(script: Script, question: Question, line: int) -> Model:
    semantics = script.semantics
    if semantics.changes_optimum(len(question.objectives)):
        raise Fault(line, f":opt.priority is lex, box or pareto, not {shown(semantics.priority)}")
    if semantics.allows_more_models(question.roots):
        raise Fault(line, "an option leaves division by zero open, and ehsp divides only as the standard does")
    model = question.model(line, [constant.term for constant in script.constants().values()])
    model.order = ORDERS.get(semantics.priority, model.order)
    return model


def _cut_model(script: Script, shortfall: FormatError, lenient: bool) -> Model:
    """More commands could add assertions, and pop all that was pushed."""
    (file, line, cause), question = shortfall.args, script.question()
    if not lenient and (lasting := script.unpushed_assertions()) != question.assertions:
        question = question._replace(assertions=lasting)
        cause += ", so what it has pushed does not count"
    model = _model(script, question, line)
    model.shortfall = None if lenient else FormatError(file, line, cause)
    model.warnings = (f"{file}: {cause}",)
    return model


def _first_formula(file: str, text: str, lenient: bool) -> Model:
    script, parser, cause = Script(), Parser(), "the script ends before check-sat"
    for command in parser.commands(text, is_last=True):
        # Where check-sat is still to come, a bracket is missing and the file is whole.
        if isinstance(command, Unclosed) and not re.search(r"\(\s*check-sat\s*\)", text):
            line, unclosed = command.args
            return _cut_model(script, FormatError(file, line, f"{unclosed}, and {cause}"), lenient)
        if isinstance(command, Fault):
            raise command
        name = symbol_at(command, 0)
        if name in CHECKS or name == "exit":
            assumptions = [] if name == "exit" else script.assumptions_of(command)
            return _model(script, script.question(assumptions), command.line)
        if name == "reset":
            script = Script(script.semantics)
        elif not script.take(command) and not is_aside(name):
            command.fail(f"{shown(command[0])} is no command")
    return _cut_model(script, FormatError(file, parser.line - text.endswith("\n"), cause), lenient)


def parse(file: str, content: bytes, lenient: bool) -> Model:
    # Reading makes many objects and no garbage, and looking for some would make it slower than linear.
    collects = gc.isenabled()
    gc.disable()
    try:
        return _first_formula(file, decoded(content), lenient)
    except Fault as fault:
        raise FormatError(file, *fault.args) from None
    finally:
        if collects:
            gc.enable()
