"""A check for another solver to finish: a formula without quantifiers that has no model just if a certificate holds."""

import numpy as np

from ehsp.api.checking import moves_on_words, strategies_in
from ehsp.certify.plain import as_clauses, either, losing_plays
from ehsp.certify.refutations import survivors
from ehsp.certify.words import losing_game
from ehsp.kernels.work import Run, Work
from ehsp.logic.cnf import Cnf
from ehsp.logic.instance import Instance, Subject
from ehsp.logic.refutation import Plays
from ehsp.terms.certificate import Certificate, Costs
from ehsp.terms.game import Game, NamedGame
from ehsp.terms.graph import Term, Terms


def in_clauses(subject: Subject, proof: Certificate | Plays, costs: Costs | None, run: Run) -> Work[Cnf]:
    """For a strategy, the formula's own variables come first. Raises CertificateError for what needs no solver."""
    if isinstance(proof, Plays):
        return as_clauses((yield from survivors(subject.as_stated(run.poll), proof)))
    parts = []
    for _, formula, strategy in (yield from strategies_in(subject, proof, costs, run)):
        parts.append(losing_plays(formula.as_stated(run.poll), (yield from strategy.in_gates(run.poll))))
    return either(parts)


def _on_words(subject: Subject, proof: Certificate, costs: Costs | None, run: Run) -> Work[NamedGame | None]:
    """The parts of an optimum may share variables, since any one of them having a model is a fault."""
    matrices, levels = list[Term](), dict[Term, int]()
    for _, formula, strategy in (yield from strategies_in(subject, proof, costs, run)):
        if (moves := moves_on_words(formula, strategy)) is None:
            return None
        losing = losing_game(formula.game, strategy.form.truth, moves)
        matrices.append(losing.matrix)
        levels |= losing.levels
    named: NamedGame = subject.named_game()
    return named._replace(game=Game(Terms().any_of(matrices), levels))


def in_smtlib(subject: Subject, proof: Certificate | Plays, costs: Costs | None, run: Run) -> Work[NamedGame]:
    """What has no words is its clauses."""
    if not isinstance(proof, Plays) and (named := (yield from _on_words(subject, proof, costs, run))):
        return named
    from ehsp.formats.recovery import model_of

    cnf = yield from in_clauses(subject, proof, costs, run)
    named = model_of(Instance.numbered(cnf, np.arange(1, cnf.variable_count + 1, dtype=np.int32))).named_game()
    assert named is not None
    return named
