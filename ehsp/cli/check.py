"""`ehsp check`."""

import click

from ehsp.base.errors import CertificateError
from ehsp.certify.checker import check
from ehsp.certify.strategy import Strategy
from ehsp.cli import common
from ehsp.cli.supervisor import supervise
from ehsp.formats.answers import Answer, read_claim
from ehsp.kernels.work import Run
from ehsp.logic.formula import Formula


def _check_answer(formula: Formula, answer: Answer, run: Run) -> None:
    from ehsp.api.pipeline import solve_in

    if answer.truth is None:
        raise CertificateError("the answer is 'unknown'")
    cnf, given = formula._cnf, formula._outer_literals(answer.literals(formula))
    if len(given) and not cnf.outer_player_wins(answer.truth):
        raise CertificateError("it has V lines, but by its answer the outermost player loses")
    if solve_in(run, Formula._from_cnf(cnf.with_values(given), formula._numbers)).truth != answer.truth:
        raise CertificateError("its V lines lose" if len(given) else f"the formula is {str(not answer.truth).lower()}")
    if cnf.outer_player_wins(answer.truth) and (missing := len(formula._outer_variables()) - len(given)):
        common.remark(f"warning: {missing} outermost variables have no value; some choice of them wins")


@click.command("check", short_help="Verify a certificate or an answer.")
@click.argument("file")
@click.argument("certificate")
@common.timeout_option
@common.memory_option
@common.lenient_option
def command(file: str, certificate: str, timeout: float | None, memory: int | None, lenient: bool) -> int:
    """Check that CERTIFICATE proves the truth of FILE. Exit status: 0 if valid, 1 if not.

    CERTIFICATE is an AIGER strategy. A plain QDIMACS answer is accepted too, but that weaker check relies on a solve.
    """

    def task(_tell: object) -> tuple[int, str]:
        formula, claim = common.read_formula(file, lenient), read_claim(common.source_of(certificate))
        run.stage = "checking"
        try:
            if isinstance(claim, Answer):
                _check_answer(formula, claim, run)
            else:
                check(formula, Strategy(claim))
        except CertificateError as error:
            return 1, f"invalid: {error}"
        basis = "; this weaker check of a plain answer relies on a solve" if isinstance(claim, Answer) else ""
        return 0, f"valid: the formula is {str(claim.truth).lower()}{basis}"

    run = Run(timeout=timeout)
    status, verdict = supervise(task, run, memory)
    common.emit_lines([verdict])
    return status
