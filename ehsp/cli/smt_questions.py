"""What `ehsp-smt` asks of the solver: a model, the best one, a core, or a term without quantifiers."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

from ehsp.api.asking import Answer, Tell, ask
from ehsp.cli.streams import remark
from ehsp.formats.smtlib.question import Question
from ehsp.kernels.work import GaveUp, Run, Work
from ehsp.logic.instance import Subject
from ehsp.logic.words import label_of
from ehsp.portfolio.schedule import decide
from ehsp.terms.graph import QUANTIFIERS, Term, Terms, in_order
from ehsp.terms.model import Assertion, Model
from ehsp.terms.values import Values, evaluated


class _Claim(NamedTuple):
    question: Question
    line: int

    def _as_subject(self, poll: Callable[[], None]) -> Model:
        return self.question.model(self.line, poll=poll)


def _any_values(model: Model, run: Run) -> Work[list[Values]]:
    verdict = yield from decide((yield from model.form(run)), run)
    return [model.game.values_in(verdict)] if verdict.truth else []


def _best_values(model: Model, order: str, run: Run) -> Work[list[Values]]:
    from ehsp.api.best import optimised
    from ehsp.api.goals import goals_of

    best = yield from optimised(
        lambda stack: goals_of(stack, None, False, order, run), model, run, None, lambda _: None
    )
    assignments = [each.assignment for each in best.front or [best] if each.assignment is not None]
    return [{each: int(own[label_of(model.names[each])]) for each in model.free} for own in assignments]


def _unquantified_values(roots: list[Term], values: Values, run: Run) -> Values:
    """On the terms as they were written, so it rests on no rewriting and no engine."""
    order, quantified = in_order(roots, run.poll), set[Term]()
    for term in order:
        if term.op in QUANTIFIERS or not quantified.isdisjoint(term.operands):
            quantified.add(term)
    return evaluated((term for term in order if term not in quantified), values, poll=run.poll)


def models_of(question: Question, line: int, run: Run, is_box: bool = False) -> Answer[list[Values]]:
    """One, or in a box one for each objective. Its value is None if there is no model."""

    def solved(subject: Subject, *_unused: object) -> Work[Any]:
        model = cast(Model, subject)
        if model.objectives and model.free:
            models = yield from _best_values(model, "box" if is_box else "lexicographic", run)
        else:
            models = (yield from _any_values(model, run)) * (len(model.objectives) if is_box else 1)
        for found in (_unquantified_values(question.constraints, each, run) for each in models):
            if not all(found.get(each, 1) for each in question.constraints):
                remark(cause := "our own model breaks an assertion, which is a fault in ehsp")
                raise GaveUp(cause)
        return models or None

    return ask(_Claim(question, line), solved, run)


def undominated(question: Question, point: Values, line: int) -> Assertion:
    """That some objective is better than it is at this point."""
    terms, objectives = Terms(), [each for _, each in question.objectives]
    values = evaluated(in_order(each.term for each in objectives), point)
    better = []
    for term, is_maximised, *_ in objectives:
        value = terms.constant(values[term], term.width)
        better.append(terms.less(value, term) if is_maximised else terms.less(term, value))
    return Assertion(terms.any_of(better), line)


def core_of(question: Question, line: int, run: Run) -> list[Assertion]:
    """Of an unsatisfiable question's assumptions. It is minimal, unless the time runs out."""
    from ehsp.queries.cores import MINIMAL, shrunk_core

    members, every = question.assumptions, list(range(len(question.assumptions)))

    def refute(places: list[int]) -> Work[list[int] | None]:
        model = Question(question.assertions, [members[each] for each in places], []).model(line, poll=run.poll)
        return None if (yield from _any_values(model, run)) else places

    def shrunk(_subject: Subject, _run: Run, _team: object, tell: Tell) -> Work[list[int]]:
        return shrunk_core(MINIMAL, every, len(every), refute, run, tell)

    places = ask(_Claim(question, line), shrunk, run).value
    return [members[each] for each in (every if places is None else places)]


def truths_of(roots: list[Term], values: Values, line: int, run: Run) -> list[bool | None]:
    """One with a quantifier is solved, and is None if that does not end."""
    found, terms, truths = _unquantified_values(roots, values, run), Terms(), list[bool | None]()
    for root in roots:
        if root in found:
            truths.append(bool(found[root]))
            continue
        constants = Question([Assertion(root, line)], [], []).model(line).free
        closed = terms.substituted(root, {each: terms.constant(values.get(each, 0), each.width) for each in constants})
        answer = models_of(Question([Assertion(closed, line)], [], []), line, run)
        truths.append(None if answer.cause else answer.value is not None)
    return truths


def without_quantifiers(root: Term, line: int, run: Run) -> Answer[Model]:
    from ehsp.api.elimination import eliminated

    return ask(_Claim(Question([Assertion(root, line)], [], []), line), lambda *rest: eliminated(False, *rest), run)
