"""Check values against clauses, and run the checker on a certificate, in this process or in several."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ehsp.api.formula import Claim
from ehsp.api.strategy import Refutation, Strategy, proof_of
from ehsp.base import tunables
from ehsp.base.errors import CertificateError
from ehsp.certify.checker import check_functions
from ehsp.certify.questions import Question, Reach, answer_share
from ehsp.kernels import I32
from ehsp.kernels.race import Task, race
from ehsp.kernels.work import Run, Work
from ehsp.logic.cnf import FORALL, Cnf
from ehsp.logic.instance import Instance, Subject
from ehsp.logic.refutation import Plays
from ehsp.terms.certificate import Certificate, Costs
from ehsp.terms.graph import Term, in_order
from ehsp.terms.strategy import in_terms

MOST_GATES_IN_WORDS = 30_000
SHOWN_LITERALS = 20


def broken_clause(instance: Instance, given: I32) -> str | None:
    """One that the values make false, or failing that one of which they leave only universals."""
    if not isinstance(cnf := instance.matrix, Cnf):
        return None
    is_false, owner = np.isin(cnf.literals, given ^ 1), cnf.clause_of_literal()
    is_universal = cnf.level[cnf.literals >> 1] % 2 == FORALL
    for is_lost, how in ((is_false, ""), (is_false | is_universal, ", whose other literals are universal")):
        is_broken = np.bincount(owner[~is_lost], minlength=cnf.clause_count) == 0
        is_broken[cnf.tautologies()] = False
        if is_broken.any():
            clause = int(is_broken.argmax())
            literals = instance.signed(cnf.literals[cnf.starts[clause] : cnf.starts[clause + 1]]).tolist()
            shown = literals if len(literals) <= SHOWN_LITERALS else [*literals[:SHOWN_LITERALS], "..."]
            return f"clause {clause + 1} ({' '.join(map(str, [*shown, 0]))}){how}"
    return None


def _search(run: Run, question: Question) -> Work[np.ndarray | None]:
    run.counts["checked_millionths"] = 0
    if (jobs := run.jobs) == 1:
        play, reach = yield from answer_share(question, run)
    else:
        from ehsp.parallel.dispatch import deciding_answer
        from ehsp.parallel.pool import WorkerTask

        shares = [WorkerTask(partial(answer_share, job=job, jobs=jobs), question) for job in range(jobs)]
        play, reach = yield from deciding_answer(shares, run, lambda own: len(own[0]) > 0 or own[1] is not Reach.SHARE)
    if reach is Reach.NOTHING:
        run.counts["failed_hints"] += 1
        return (yield from _search(run, replace(question, hints=())))
    return play if len(play) else None


def _in_bits(subject: Subject, certificate: Certificate, run: Run) -> Work[bool]:
    functions = yield from certificate.in_gates(run.poll)
    return (yield from check_functions(subject.as_stated(run.poll), functions, partial(_search, run)))


def moves_on_words(subject: Subject, certificate: Certificate) -> dict[Term, Term] | None:
    """None if only a check of bits applies. That one also knows the names of other files and tools."""
    named, gates = subject.named_game(), certificate.gates
    if (
        not named
        or certificate.is_synthesis
        or (gates and (gates.is_foreign or gates.graph.count > MOST_GATES_IN_WORDS))
    ):
        return None
    from ehsp.certify.words import check_scopes, fitted_moves

    functions = in_terms(gates) if gates else certificate.in_terms()
    is_in_its_words = gates is None and functions.words.keys() <= named.words.keys()
    try:
        check_scopes(named, moves := fitted_moves(named, functions))
    except CertificateError:
        if is_in_its_words:
            raise
        return None
    return moves


def _check_strategy(subject: Subject, certificate: Certificate, run: Run) -> Work[None]:
    """Words know algebra, and bits know hints and can use many cores, so the two race."""
    if (moves := moves_on_words(subject, certificate)) is None:
        yield from _in_bits(subject, certificate, run)
        return
    from ehsp.certify.words import check_moves
    from ehsp.terms.blasting import blasting_cost

    cost = sum(map(blasting_cost, in_order([subject.game.matrix, *moves.values()], run.poll)))
    on_words = Task(check_moves(subject.named_game(), certificate.form.truth, moves, run))
    delay = tunables.WORD_CHECK_HEAD_START_TICKS + tunables.WORD_CHECK_TICKS_PER_BIT * cost
    yield from race([on_words, Task(_in_bits(subject, certificate, run), delay=delay)], run)


def strategies_in(
    subject: Subject, certificate: Certificate, costs: Costs | None, run: Run
) -> Work[list[tuple[str, Subject, Certificate]]]:
    """Those that must win, each with the start of its complaint and its formula. An optimum needs its costs."""
    if costs is None:
        return [("", subject, certificate)]
    from ehsp.certify.optima import claims_of

    return (yield from claims_of(subject, certificate, costs, run))


def checked(subject: Subject, proof: Certificate | Plays, costs: Costs | None, run: Run) -> Work[None]:
    """Raises CertificateError."""
    run.stage = "checking"
    with run.step("checking"):
        if isinstance(proof, Plays):
            from ehsp.certify.refutations import check_refutation

            yield from check_refutation(subject.as_stated(run.poll), proof)
            return
        for complaint, formula, strategy in (yield from strategies_in(subject, proof, costs, run)):
            try:
                yield from _check_strategy(formula, strategy, run)
            except CertificateError as error:
                raise CertificateError(f"{complaint}{error}") from None


def costs_for(subject: Subject, proof: Certificate | Plays, cost: Any, run: Run) -> Costs | None:
    """Under which to check an optimum: those given, or those that it states, or the formula's own.

    `cost` may be a function of the IncrementalSubject.
    """
    if isinstance(proof, Plays) or not (optimality := proof.optimality):
        if cost is not None:
            raise CertificateError("it proves no optimum")
        return None
    if cost is None and optimality.costs:
        return optimality.costs
    from ehsp.api.goals import goals_of, named_costs, own_goals
    from ehsp.api.incremental_subject import IncrementalSubject

    stack, how = IncrementalSubject(subject, "an optimum"), (optimality.maximizes, optimality.order, run)
    goals = own_goals(stack, *how) if cost is None else goals_of(stack, cost(stack) if callable(cost) else cost, *how)
    return named_costs(stack, goals)


def check_in(run: Run, subject: Subject, proof: Certificate | Plays) -> None:
    """Raises CertificateError, or Stopped at a limit."""
    run.finish(checked(subject, proof, costs_for(subject, proof, None, run), run))


def check(
    formula: Claim,
    strategy: Strategy | Refutation,
    *,
    cost: Any = None,
    timeout: float | None = None,
    ticks: int | None = None,
    jobs: int | str = 1,
) -> None:
    """Raise CertificateError, with the reason, unless it proves all that it claims: a truth, a synthesis or an optimum.

    With `cost`, as `minimize` takes it, it must prove the optimum for that. Raises TimeoutError if the time runs out.
    """
    from ehsp.api.asking import ask
    from ehsp.parallel.cores import job_count

    proof = proof_of(strategy)

    def query(subject: Subject, run: Run, *_unused: object) -> Work[None]:
        return checked(subject, proof, costs_for(subject, proof, cost, run), run)

    run = Run(timeout=timeout, most_ticks=ticks, jobs=job_count(jobs))
    ask(formula, query, run, more_size=proof.size).whole()
