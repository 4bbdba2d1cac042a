"""Boolean functional synthesis."""

from typing import Any

from ehsp.api.asking import ask, new_run
from ehsp.api.formula import Claim
from ehsp.api.strategy import Strategy
from ehsp.certify.naming import named_functions
from ehsp.kernels.work import Run, Work
from ehsp.logic.functions import REALIZABLE
from ehsp.logic.instance import Instance, Subject
from ehsp.portfolio.schedule import Team
from ehsp.portfolio.shrinking import shrunk
from ehsp.queries import synthesis
from ehsp.terms.certificate import Certificate


def _check_relation(instance: Instance) -> None:
    instance.matrix.require_linear("synthesize")
    if not instance.matrix.is_relation:
        blocks = [("exists", "for all")[player] for player, _ in instance.blocks()]
        shown = ", ".join(blocks[:4] + ["..."] * (len(blocks) > 4))
        raise ValueError(f"synthesis needs the prefix 'for all, exists', not '{shown}' (free variables exist)")
    if REALIZABLE in (*instance.names.values(), *instance.words):
        raise ValueError(f"a variable is named {REALIZABLE}, which is the name of the last output")


def synthesized(subject: Subject, run: Run, team: Team | None, _tell: object) -> Work[Certificate]:
    _check_relation(subject.signature)
    matrix = yield from subject.form(run, in_bits=True)
    verdict, realizable = yield from synthesis.synthesize(matrix, run, team)
    return Certificate(named_functions(subject.signature, *(yield from shrunk(verdict, run, realizable))))


def synthesize(formula: Claim, **options: Any) -> Strategy:
    """For "for all X exists Y: R", functions for Y that meet R wherever any Y does, and `realizable` for where that is.

    The result's `truth` says whether that is everywhere. It takes the limits and options of `solve`, and raises
    TimeoutError if the time runs out first.
    """
    return Strategy(ask(formula, synthesized, new_run(True, **options)).whole())
