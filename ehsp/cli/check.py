"""`ehsp check`."""

import click

from ehsp.api.checking import check_in
from ehsp.base.errors import CertificateError
from ehsp.cli import common, streams
from ehsp.cli.supervisor import supervise
from ehsp.formats.answers import Answer, read_claim
from ehsp.kernels.work import Run
from ehsp.logic.instance import Instance


def _check_answer(instance: Instance, answer: Answer, run: Run) -> None:
    from ehsp.api.pipeline import solve_in

    if answer.truth is None:
        raise CertificateError("the answer is 'unknown'")
    cnf, given = instance.cnf, instance.outer_literals(answer.literals(instance))
    if len(given) and not cnf.outer_player_wins(answer.truth):
        raise CertificateError("it has V lines, but by its answer the outermost player loses")
    if solve_in(run, Instance.numbered(cnf.with_values(given), instance.numbers)).truth != answer.truth:
        raise CertificateError("its V lines lose" if len(given) else f"the formula is {str(not answer.truth).lower()}")
    if cnf.outer_player_wins(answer.truth) and (missing := len(instance.outer_variables()) - len(given)):
        streams.remark(f"warning: {missing} outermost variables have no value; some choice of them wins")


@click.command("check", short_help="Verify a certificate or an answer.")
@click.argument("file")
@click.argument("certificate")
@common.timeout_option
@common.memory_option
@common.jobs_option("Check the parts in this many processes")
@common.lenient_option
def command(file: str, certificate: str, timeout: float | None, memory: int | None, jobs: int, lenient: bool) -> int:
    """Check that CERTIFICATE proves the truth of FILE. Exit status: 0 if valid, 1 if not.

    CERTIFICATE is an AIGER strategy or synthesis. A solver's plain answer is accepted too, but that weaker check
    relies on a solve.
    """

    def task(_tell: object) -> tuple[int, str]:
        instance = streams.read_formula(file, lenient, may_be_short=True)
        claim = read_claim(streams.source_of(certificate))
        run.stage = "checking"
        try:
            if isinstance(claim, Answer):
                claim.truth = claim.truth_for(instance)
                _check_answer(instance, claim, run)
            else:
                check_in(run, instance, claim, jobs)
        except CertificateError as error:
            return 1, f"invalid: {error}"
        if not isinstance(claim, Answer) and claim.realizable is not None:
            instance.vouch_for(None)
            return 0, "valid: the functions meet the relation wherever it can be met"
        instance.vouch_for(claim.truth)
        basis = "; this weaker check of a plain answer relies on a solve" if isinstance(claim, Answer) else ""
        return 0, f"valid: the formula is {str(claim.truth).lower()}{basis}"

    run = Run(timeout=timeout)
    status, verdict = supervise(task, run, memory)
    streams.emit_lines([verdict])
    return status
