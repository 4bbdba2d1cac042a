"""Answer the commands of SMT-LIB one by one, as an SMT solver does."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction

from ehsp import __version__
from ehsp.api.asking import Answer
from ehsp.cli.smt_questions import core_of, models_of, truths_of, undominated, without_quantifiers
from ehsp.formats.smtlib.options import HARMLESS, ONLY_AT_DEFAULT, TUNING, Semantics, option_name
from ehsp.formats.smtlib.question import Question, objectives_of
from ehsp.formats.smtlib.refusals import CHECKS
from ehsp.formats.smtlib.script import Script
from ehsp.formats.smtlib.syntax import Fault, List, numeral_at, shown, symbol_at, text_of
from ehsp.formats.smtlib.translation import BOOL, sort_text
from ehsp.formats.smtlib.writer import quoted, spelled_condition
from ehsp.kernels.work import GaveUp, Run
from ehsp.terms.graph import QUANTIFIERS, in_order
from ehsp.terms.values import Values, evaluated

SUCCESS, UNSUPPORTED = "success", "unsupported"
INFO = {":name": '"ehsp"', ":version": f'"{__version__}"', ":error-behavior": "continued-execution"}
UNSUPPORTED_COMMANDS = ("get-assertions", "get-proof")


@dataclass
class Settings:
    prints_success: bool = False
    prints_models: bool = False
    seconds_per_check: float | None = None
    ticks_per_check: int | None = None
    seconds_in_all: float | None = None
    seed: int = 0
    echoes_bare: bool = False  # without the quotes that the standard asks for, as Z3 and Yices do
    semantics: Semantics = field(default_factory=Semantics)


def _value_text(number: int, sort: int) -> str:
    return ("false", "true")[number] if sort == BOOL else f"#b{number:0{sort}b}"


def _number_text(number: int | Fraction) -> str:
    """As Z3 writes it. `str` refuses an integer of many digits."""
    size = abs(Fraction(number))
    text = f"{Decimal(size.numerator)}" if size.denominator == 1 else f"(/ {size.numerator}.0 {size.denominator}.0)"
    return f"(- {text})" if number < 0 else text


def _truth_at(command: List) -> bool:
    if command[2:] not in (["true"], ["false"]):
        command.fail(f"{command[1]} is true or false")
    return command[2:] == ["true"]


def error_text(fault: Fault) -> str:
    return '(error "{}")'.format("line {}: {}".format(*fault.args).replace('"', '""'))


class Session:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.script, self.has_ended = settings, Script(settings.semantics), False
        self._started, self._at_first = Run(), replace(settings)
        self._values: Values | None = None
        self._refuted: Question | None = None
        # As in Z3, each check-sat gives the next point of a front or model of a box, and "unsat" after the last.
        self._series: tuple[object, list[Values]] = None, []
        self._box: list[Values] = []
        self._reason = "incomplete"
        self._harmless = dict(HARMLESS)

    def answer(self, command: List | Fault) -> str | None:
        """For each thing that the parser yields. None where nothing is printed."""
        if isinstance(command, Fault):
            return self._refused(None, command)
        try:
            reply = self._reply(command)
        except Fault as fault:
            return self._refused(command, fault)
        return None if reply == SUCCESS and not self.settings.prints_success else reply

    def _forget_answers(self) -> None:
        self._values, self._refuted, self._series, self._box = None, None, (None, []), []

    def _refused(self, command: List | None, fault: Fault) -> str:
        if self.script.note_refusal(command):
            self._forget_answers()
        return error_text(fault)

    def _reply(self, command: List) -> str:
        if self.script.take(command):
            # A model outlives declarations, as it does in Z3. A new constant can have any value.
            if not command[0].startswith(("declare", "define")):
                self._forget_answers()
            return SUCCESS
        replies: dict[str, Callable[[List], str]] = {
            **dict.fromkeys(CHECKS, self._check),
            "eval": self._eval,
            "get-model": self._model,
            "get-objectives": self._objectives,
            "get-assignment": self._assignment,
            "get-unsat-core": self._core,
            "get-unsat-assumptions": self._core,
            "get-qe": self._eliminated,
            "get-value": self._terms,
            "get-info": self._info,
            "get-option": self._option,
            "set-option": self._set_option,
            "echo": self._echo,
            "reset": self._reset,
            "exit": self._exit,
            **dict.fromkeys(("set-info", "set-logic"), lambda _: SUCCESS),
            **dict.fromkeys(UNSUPPORTED_COMMANDS, lambda _: UNSUPPORTED),
        }
        if (name := symbol_at(command, 0)) not in replies:
            command.fail(f"{shown(command[0])} is no command")
        return replies[name](command)

    def _seconds_left(self) -> float | None:
        in_all = self.settings.seconds_in_all
        limits = [self.settings.seconds_per_check, in_all and max(1e-9, in_all - self._started.seconds)]
        return min(filter(None, limits), default=None)

    def _new_run(self) -> Run:
        return Run(seed=self.settings.seed, timeout=self._seconds_left(), most_ticks=self.settings.ticks_per_check)

    def _check(self, command: List) -> str:
        self._values = self._refuted = None
        run, question = self._new_run(), self.script.question(self.script.assumptions_of(command))
        answer = self._next_model(question, command.line, run)
        if isinstance(answer.cause, MemoryError):
            self._reason = "memout"
        elif answer.cause:
            self._reason = "timeout" if run.must_stop() else "incomplete"
        if answer.value is None:
            return "unknown" if answer.cause else "unsat"
        self._values = answer.value[0]
        return f"sat\n{self._model(command)}" if self.settings.prints_models else "sat"

    def _next_model(self, question: Question, line: int, run: Run) -> Answer[list[Values]]:
        priority = self.script.semantics.priority if question.objectives else "lex"
        asked = priority, [each.name for each in question.assumptions]
        given = self._series[1] if self._series[0] == asked else []
        is_box = priority == "box" and len(question.objectives) > 1
        self._box = self._box if is_box and given else []
        if self._box:
            answer = Answer(self._box[len(given) :] or None)
        elif priority == "pareto" and given:
            better = [undominated(question, point, line) for point in given]
            answer = models_of(question._replace(assumptions=question.assumptions + better), line, run)
        else:
            answer = self._trusted_models(question, line, run, is_box)
            self._box = (answer.value or []) if is_box else []
        if not answer.cause:
            self._series = asked, [*given, answer.value[0]] if answer.value else []
        return answer

    def _trusted_models(self, question: Question, line: int, run: Run, is_box: bool) -> Answer[list[Values]]:
        """It gives up if a refused command, or an option that we cannot follow, might make the answer wrong."""
        trusts_models = self.script.trusts_models(question)
        answer = models_of(question, line, run, is_box) if trusts_models else Answer()
        if answer.cause or answer.value is not None:
            return answer
        sure = Question(self.script.sure_assertions(), question.assumptions, [])
        if self.script.semantics.allows_more_models(sure.roots):
            return Answer(None, GaveUp("division by zero is left open"))
        if not trusts_models or sure.assertions != question.assertions:
            answer = models_of(sure, line, run)
        if answer.value is not None:
            return Answer(None, GaveUp("the answer depends on what was refused"))
        self._refuted = None if answer.cause else sure
        return answer

    def _core(self, command: List) -> str:
        """As in Z3, a core has the assumptions too."""
        if (question := self._refuted) is None:
            command.fail("there is no core, as the last check-sat did not say unsat or the assertions changed since")
        labelled = [each for each in question.assertions if each.name is not None and command[0] == "get-unsat-core"]
        members = [each._replace(name=quoted(each.name or "")) for each in labelled]
        others = [each for each in question.assertions if each.name is None or not labelled]
        core = core_of(Question(others, members + question.assumptions, []), command.line, self._new_run())
        return f"({' '.join(each.name or '' for each in core)})"

    def _assignment(self, command: List) -> str:
        values, labels = self._known_values(command), self.script.labelled_truths()
        truths = truths_of(list(labels.values()), values, command.line, self._new_run())
        if None in truths:
            command.fail("the time ran out on a label with a quantifier")
        pairs = (f"({quoted(name)} {str(truth).lower()})" for name, truth in zip(labels, truths, strict=True))
        return f"({' '.join(pairs)})"

    def _eliminated(self, command: List) -> str:
        if len(command) != 2:
            command.fail("expected (get-qe TERM)")
        (value,) = self.script.values_in(command, range(1, 2), BOOL)
        if self.script.semantics.allows_more_models([value.term]):
            command.fail("an option leaves division by zero open")
        if (answer := without_quantifiers(value.term, command.line, self._new_run())).value is None:
            command.fail(f"no form without quantifiers was found: {answer.reason}")
        return spelled_condition(answer.value)

    def _known_values(self, command: List) -> Values:
        if self._values is None:
            command.fail("there is no model, as the last check-sat did not say sat or the assertions changed since")
        return self._values

    def _model(self, command: List) -> str:
        values = self._known_values(command)
        lines = (
            f"  (define-fun {quoted(name)} () {sort_text(sort)} {_value_text(values.get(term, 0), sort)})"
            for name, (term, sort) in self.script.constants().items()
        )
        return "\n".join(["(", *lines, ")"])

    def _objectives(self, command: List) -> str:
        objectives, lines = objectives_of(self.script.objectives), []
        models = self._box or [self._known_values(command)] * len(objectives)
        for (text, objective), model in zip(objectives, models, strict=True):
            number = evaluated(in_order([objective.term]), model)[objective.term]
            lines.append(f" ({text} {_number_text(objective.value_of(number))})")
        return "\n".join(["(objectives", *lines, ")"])

    def _value_texts(self, command: List, within: List, items: range) -> list[str]:
        asked = self.script.values_in(within, items)
        order, known = in_order(value.term for value in asked), self._known_values(command)
        if any(term.op in QUANTIFIERS for term in order):
            command.fail(f"{command[0]} takes no term with a quantifier")
        values = evaluated(order, {term: known[term] for term in order if term in known})
        return [_value_text(values[term], sort) for term, sort in asked]

    def _terms(self, command: List) -> str:
        if len(command) != 2 or not isinstance(asked := command[1], List):
            command.fail("expected (get-value (TERM...))")
        texts = self._value_texts(command, asked, range(len(asked)))
        pairs = (f"({text_of(item)} {text})" for item, text in zip(asked, texts, strict=True))
        return f"({' '.join(pairs)})"

    def _eval(self, command: List) -> str:
        """Its keywords ask Z3 to complete the model, and ours is complete."""
        if len(command) % 2 or not all(text_of(keyword).startswith(":") for keyword in command[2::2]):
            command.fail("expected (eval TERM :KEYWORD VALUE...)")
        return self._value_texts(command, command, range(1, 2))[0]

    def _info(self, command: List) -> str:
        info = INFO | {":reason-unknown": self._reason, ":assertion-stack-levels": str(len(self.script.frames))}
        key = text_of(command[-1])
        return f"({key} {info[key]})" if key in info else UNSUPPORTED

    def _option(self, command: List) -> str:
        own = {
            "print-success": str(self.settings.prints_success).lower(),
            "global-declarations": str(self.script.keeps_declarations).lower(),
            "random-seed": str(self.settings.seed),
        }
        return (ONLY_AT_DEFAULT | self._harmless | own).get(option_name(text_of(command[-1])), UNSUPPORTED)

    def _set_option(self, command: List) -> str:
        if len(command) < 2:
            command.fail("expected (set-option :KEYWORD VALUE)")
        name, value = option_name(text_of(command[1])), " ".join(map(text_of, command[2:]))
        match name:
            case "print-success":
                self.settings.prints_success = _truth_at(command)
            case "smtlib2-compliant":
                if _truth_at(command):
                    self.settings.prints_success, self.settings.echoes_bare = True, False
            case "timeout" | "tlimit-per" | "opt.timeout":
                self.settings.seconds_per_check = numeral_at(command, 2) / 1000
            case "random-seed" | "seed" | "smt.random-seed":
                self.settings.seed = numeral_at(command, 2)
            case "global-declarations" | "global-decls":
                pass  # the script has taken it
            case _ if name in HARMLESS:
                self._harmless[name] = value or "true"
            case _:
                return SUCCESS if self._can_follow(name, value) else UNSUPPORTED
        return SUCCESS

    def _can_follow(self, name: str, value: str) -> bool:
        if name in ONLY_AT_DEFAULT:
            return value == ONLY_AT_DEFAULT[name]
        is_followed = self.script.semantics.take(name, value)
        return name.startswith(TUNING) if is_followed is None else is_followed

    def _echo(self, command: List) -> str:
        if len(command) != 2 or not isinstance(command[1], str) or command[1][0] != '"':
            command.fail('expected (echo "TEXT")')
        return command[1][1:-1].replace('""', '"') if self.settings.echoes_bare else str(command[1])

    def _reset(self, _command: List) -> str:
        """The caller still waits for this command's own "success", and for later ones if it asked for them."""
        self.settings = replace(self._at_first, prints_success=self.settings.prints_success)
        self.script, self._harmless = Script(self.script.semantics), dict(HARMLESS)
        self._forget_answers()
        return SUCCESS

    def _exit(self, _command: List) -> str:
        self.has_ended = True
        return SUCCESS
