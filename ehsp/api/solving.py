"""Whether a formula is true."""

from typing import Any

from ehsp.api.asking import Listening, ask, new_run
from ehsp.api.formula import Claim
from ehsp.api.result import Result, reported, result_of
from ehsp.kernels.work import Run, Work
from ehsp.logic.instance import Subject
from ehsp.logic.verdict import Verdict
from ehsp.portfolio.schedule import Team, decide


def solve(
    formula: Claim,
    *,
    preset: str = "default",
    timeout: float | None = None,
    ticks: int | None = None,
    seed: int = 0,
    jobs: int | str = 1,
    cluster: str | None = None,
    certificate: bool = False,
    progress: Listening | None = None,
    **options: Any,
) -> Result:
    """Decide the formula. `options` change the preset; `certificate` also gives `result.strategy`.

    `progress` gets the records of `result.portfolio` about twice a second, and at the end.
    """
    options |= {"preset": preset, "timeout": timeout, "ticks": ticks, "seed": seed, "jobs": jobs, "cluster": cluster}
    run = new_run(certificate, progress=progress, **options)
    return reported(ask(formula, solved, run, takes_own=True), Result(None), run)


def solved(subject: Subject, run: Run, team: Team | None = None, _tell: object = None) -> Work[Result]:
    if run.options.has_own_function:
        stated = subject.as_stated(run.poll)
        stated.matrix.require_linear("a function of your own")
        matrix, run.numbers = stated.cnf, stated.numbers
    else:
        matrix = yield from subject.form(run)
    verdict = yield from decide(matrix, run, team)
    return (yield from named(subject, verdict, run))


def named(subject: Subject, verdict: Verdict, run: Run) -> Work[Result]:
    # Sweeping may put a gate in the place of an equal one that reads other universals.
    if run.certify and not subject.signature.matrix.dependencies:
        from ehsp.portfolio.shrinking import shrunk

        verdict, _ = yield from shrunk(verdict, run)
    with run.step("extending"):
        return result_of(subject, verdict)
