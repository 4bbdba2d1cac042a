"""`ehsp check`."""

from typing import Any

import click
import numpy as np

from ehsp.api.checking import broken_clause, checked, costs_for
from ehsp.base.errors import CertificateError, EhspError
from ehsp.base.output import STANDARD, output_file
from ehsp.certify.fitting import identified
from ehsp.cli import common, streams
from ehsp.cli.supervisor import supervise
from ehsp.formats.answers import Answer, read_claim
from ehsp.kernels.work import Run
from ehsp.logic.instance import Instance, Subject
from ehsp.logic.refutation import Plays
from ehsp.terms.certificate import BOX, ORDERS, PARETO, Certificate, Costs


def _check_answer(instance: Instance, answer: Answer, run: Run) -> None:
    from ehsp.api.solving import solved

    if answer.truth is None:
        raise CertificateError("the answer is 'unknown'")
    cnf, given = instance.cnf, instance.outer_literals(answer.literals(instance))
    if len(given) and not cnf.outer_player_wins(answer.truth):
        raise CertificateError("it has V lines, but by its answer the outermost player loses")
    if answer.truth and len(given) and (clause := broken_clause(instance, given)):
        raise CertificateError(f"its V lines lose: they break {clause}")
    if run.finish(solved(Instance.numbered(cnf.with_values(given), instance.numbers), run)).truth != answer.truth:
        raise CertificateError("its V lines lose" if len(given) else f"the formula is {str(not answer.truth).lower()}")
    if cnf.outer_player_wins(answer.truth) and (missing := len(instance.outer_variables()) - len(given)):
        streams.remark(f"warning: {missing} outermost variables have no value; some choice of them wins")


def _claim_of(proof: Certificate | Plays, has_weights: bool) -> str:
    if isinstance(proof, Plays):
        return "the formula is false"
    if proof.is_synthesis:
        return "the functions meet the relation wherever it can be met"
    claim = f"the formula is {str(proof.form.truth).lower()}"
    if not (optimality := proof.optimality):
        return claim
    points = [" ".join(map(str, each)) for each in optimality.values]
    if optimality.order == BOX:
        points = [" ".join(str(each[place]) for place, each in enumerate(optimality.values) if place < len(each))]
    best = "Pareto front" if optimality.order == PARETO else "optimum"
    direction = f", {'maximising' if optimality.maximizes else 'minimising'}" if optimality.costs or has_weights else ""
    basis = " the costs that the certificate states; --weights compares yours" * bool(
        optimality.costs and not has_weights
    )
    return f"{claim}, and the {best} is {', '.join(points)}{direction}{basis}"


def _truth_of(proof: Certificate | Plays) -> bool | None:
    """None if it claims more than a truth, which no cut file can bear out."""
    if isinstance(proof, Plays):
        return False
    return None if proof.is_synthesis or proof.optimality else proof.form.truth


def _check_claim(proof: Certificate | Plays, maximize: bool, order: str | None) -> None:
    optimality = None if isinstance(proof, Plays) else proof.optimality
    if (maximize or order) and not optimality:
        raise CertificateError("it proves no optimum")
    if optimality and maximize and not optimality.maximizes:
        raise CertificateError("it is for the least cost, and not the greatest")
    if optimality and order not in (None, optimality.order):
        raise CertificateError(f"it is for the {optimality.order} order")


def _write_claim(
    subject: Subject,
    proof: Certificate | Plays,
    costs: Costs | None,
    run: Run,
    claim: str,
    cnf: str | None,
    smt2: str | None,
) -> str:
    from ehsp.api.claims import in_clauses, in_smtlib

    meaning = f"if it is unsatisfiable, {claim}"
    comment, instance = f"A model of this formula beats the certificate; {meaning}.", subject.signature
    if smt2:
        from ehsp.formats.smtlib.writer import render_claim

        chunks = render_claim(run.finish(in_smtlib(subject, proof, costs, run)), comment)
    else:
        from ehsp.formats.qdimacs import render_plain

        labels = enumerate(instance.labels(np.arange(0 if isinstance(proof, Plays) else instance.visible_count)), 1)
        names = (f"variable {number} is {label}" for number, label in labels if label != number)
        chunks = render_plain(run.finish(in_clauses(subject, proof, costs, run)), [comment, *names])
    instance.refuse_if_cut(_truth_of(proof))
    with output_file(smt2 or cnf or STANDARD) as file:
        file.writelines(chunks)
    return f"not checked yet: give the {'script to an SMT' if smt2 else 'CNF to a SAT'} solver; {meaning}"


@click.command("check", short_help="Verify a certificate or an answer.")
@click.argument("file")
@click.argument("certificate")
@click.option("--cnf", metavar="OUT", help="Do not solve: write DIMACS that is unsatisfiable if it is valid.")
@click.option("--smt2", metavar="OUT", help="The same as SMT-LIB without quantifiers, which keeps words.")
@common.weights_option
@click.option("--maximize", is_flag=True, help="It must prove the greatest cost.")
@click.option("--order", type=click.Choice(ORDERS), help="It must prove the optimum in this order.")
@common.timeout_option
@common.ticks_option
@common.memory_option
@common.jobs_option("Check the parts in this many processes")
@common.lenient_option
@common.prefix_option
def command(
    file: str,
    certificate: str,
    cnf: str | None,
    smt2: str | None,
    weights: tuple[str, ...],
    maximize: bool,
    order: str | None,
    timeout: float | None,
    ticks: int | None,
    memory: int | None,
    jobs: int,
    lenient: bool,
    prefix: str | None,
) -> int:
    """Check that CERTIFICATE proves the truth of FILE. Exit status: 0 if valid, 1 if not.

    CERTIFICATE is a strategy, a synthesis, a refutation or an optimum. A solver's plain answer is accepted too, but
    that weaker check relies on a solve. With --cnf or --smt2, status 0 says only that OUT is written and that no
    function reads a later variable.
    """
    if cnf and smt2:
        raise click.UsageError("give --cnf or --smt2, not both")
    streams.check_outputs([file, certificate, *weights], cnf or smt2)

    def checked_answer(subject: Subject, answer: Answer) -> str:
        if cnf or smt2 or weights or maximize or order:
            flag = "--cnf" if cnf else "--smt2" if smt2 else "an optimum"
            raise EhspError(f"{answer.file}: {flag} needs a certificate, and this is a plain answer")
        answer.truth = answer.truth_for(instance := subject.as_stated(run.poll))
        _check_answer(instance, answer, run)
        instance.refuse_if_cut(answer.truth)
        return (
            f"valid: the formula is {str(answer.truth).lower()}; this weaker check of a plain answer relies on a solve"
        )

    def checked_proof(subject: Subject, proof: Certificate | Plays) -> str:
        if isinstance(proof, Certificate) and proof.gates and proof.gates.is_foreign:
            proof = Certificate(identified(subject.as_stated(run.poll), proof.gates))
        _check_claim(proof, maximize, order)
        costs, claim = costs_for(subject, proof, given_costs if weights else None, run), _claim_of(proof, bool(weights))
        if cnf or smt2:
            return _write_claim(subject, proof, costs, run, claim, cnf, smt2)
        run.finish(checked(subject, proof, costs, run))
        subject.signature.refuse_if_cut(_truth_of(proof))
        return f"valid: {claim}"

    def given_costs(stack: Any) -> Any:
        from ehsp.cli.weights import costs_in

        return costs_in(weights, stack)

    def task(_tell: object) -> tuple[int, str]:
        subject = streams.FormulaFile(file, lenient, prefix).read_subject(may_be_short=True)
        claim = read_claim(streams.source_of(certificate), lenient)
        run.stage = "checking"
        try:
            return 0, checked_answer(subject, claim) if isinstance(claim, Answer) else checked_proof(subject, claim)
        except CertificateError as error:
            # What is missing from a cut formula may be just what the claim needs.
            subject.signature.refuse_if_cut(None)
            return 1, f"invalid: {error}"

    try:
        run = Run(timeout=timeout, most_ticks=ticks, jobs=jobs)
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    status, verdict = supervise(task, run, memory)
    streams.emit_lines([verdict], aside=STANDARD in (cnf, smt2))
    return status
