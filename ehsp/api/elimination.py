"""A formula without its quantifiers."""

from typing import Any, cast

from ehsp.api.asking import Tell, ask, new_run
from ehsp.api.formula import Claim
from ehsp.kernels.work import Run, Work
from ehsp.logic.instance import Subject
from ehsp.modelling.expressions import Bit, Expression
from ehsp.modelling.raising import raised, variable_named
from ehsp.portfolio.schedule import Team
from ehsp.terms.graph import Term, Terms
from ehsp.terms.model import Model


def eliminated(keeps_outermost: bool, subject: Subject, run: Run, team: Team | None, tell: Tell) -> Work[Model]:
    """Its partial results are exact, and ever shorter. Without free variables, the outermost block may stay."""
    from ehsp.formats.recovery import model_of
    from ehsp.queries.elimination import eliminate

    subject.signature.matrix.require_linear("eliminate")
    model = subject if isinstance(subject, Model) else model_of(subject.signature, recover_gates=True)
    levels = model.game.levels
    kept = [each for each in levels if each in model.free]
    if keeps_outermost and not kept:
        outermost = min(levels.values(), default=0)
        kept = [each for each, level in levels.items() if level == outermost]
    counts = {each: len(kind.choices) for each in kept if (kind := model.types[each]) and kind.choices}

    def as_model(term: Term) -> Model:
        result = Model(Terms(), term, kept, model.types, 1)
        result.names = {each: model.names[each] for each in kept}
        return result

    spare = {each: count for each, count in counts.items() if count < 1 << each.width}
    return as_model((yield from eliminate(model.game, kept, spare, run, team, lambda term: tell(as_model(term)))))


def eliminate(formula: Claim, **options: Any) -> Bit:
    """The same condition on the free variables, without quantifiers, and as short as we find it within the limit.

    It takes the limits and options of `solve`, and raises TimeoutError if the time runs out before any form is found.
    """
    keeps_outermost = not isinstance(formula, Expression)
    answer = ask(formula, lambda *arguments: eliminated(keeps_outermost, *arguments), new_run(**options))
    model = answer.value or answer.whole()
    variables = {each: variable_named(name, model.types[each]) for each, name in model.names.items()}
    return cast(Bit, raised(model.game.matrix, variables))
