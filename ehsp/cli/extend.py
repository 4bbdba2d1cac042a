"""`ehsp extend`."""

import click

from ehsp.api.simplification import Simplification
from ehsp.base.errors import EhspError, FormatError
from ehsp.certify.strategy import Strategy
from ehsp.cli import common
from ehsp.cli.supervisor import supervise
from ehsp.formats import aiger
from ehsp.formats.answers import Answer, answer_lines, read_claim
from ehsp.kernels.work import Run


def _extend_answer(simpler: Simplification, answer: Answer, timeout: float | None) -> list[str]:
    original = simpler._original
    answer.check_counts(simpler.formula, "the simplified formula of this map")
    if answer.truth is None:
        return answer_lines(None, original._header, None)
    try:
        witness = simpler.extend(answer.literals(simpler.formula), truth=answer.truth, timeout=timeout)
    except ValueError as error:
        raise error if isinstance(error, FormatError) else EhspError(f"{answer.file}: {error}") from None
    return answer_lines(answer.truth, original._header, None if witness is None else original._assignment(witness))


@click.command("extend", short_help="Carry an answer back through `preprocess`.")
@click.argument("map_path", metavar="MAP")
@click.argument("answer")
@click.option("--certificate", metavar="FILE", help="Where to write an extended certificate; else standard output.")
@common.timeout_option
def command(map_path: str, answer: str, certificate: str | None, timeout: float | None) -> int:
    """Turn ANSWER for the simplified formula into one for the original; - is standard input.

    ANSWER is any solver's QDIMACS output, or an AIGER certificate. What it leaves out is worked out by solving.
    """
    common.check_outputs([map_path, answer], certificate)

    def task(_tell: object) -> bool | None:
        simpler, claim = Simplification.load(map_path), read_claim(common.source_of(answer))
        run.stage = "extending"
        if isinstance(claim, Answer):
            if certificate:
                raise EhspError(f"{claim.file}: a plain answer holds no certificate to extend")
            common.emit_lines(_extend_answer(simpler, claim, timeout))
            return claim.truth
        if not simpler._simplified.carries_strategy(claim.truth):
            common.remark("expansion or a dependency scheme hides the universal player's strategy; solving for it")
        strategy = simpler.extend_strategy(Strategy(claim), timeout=timeout)
        if certificate:
            strategy.save(certificate)
        else:
            common.emit(aiger.render(strategy._circuit, binary=False))
        return strategy.truth

    run = Run(timeout=timeout)
    return common.EXIT_STATUS[supervise(task, run)]
