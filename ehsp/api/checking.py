"""Run the checker, in this process or in several."""

from dataclasses import replace
from functools import partial

import numpy as np

from ehsp.certify.checker import check_functions
from ehsp.certify.questions import Question, Reach, answer_share
from ehsp.kernels.work import Run
from ehsp.logic.functions import Functions
from ehsp.logic.instance import Instance


def _search(run: Run, jobs: int, question: Question) -> np.ndarray | None:
    run.counts["checked_millionths"] = 0
    if jobs == 1:
        play, reach = run.finish(answer_share(question, run))
    else:
        from ehsp.parallel.pool import WorkerTask, deciding_answer

        shares = [WorkerTask(partial(answer_share, job=job, jobs=jobs), question) for job in range(jobs)]
        play, reach = run.finish(deciding_answer(shares, run, lambda own: len(own[0]) > 0 or own[1] is not Reach.SHARE))
    if reach is Reach.NOTHING:
        run.counts["failed_hints"] += 1
        return _search(run, jobs, replace(question, hints=()))
    return play if len(play) else None


def check_in(run: Run, instance: Instance, functions: Functions, jobs: int = 1) -> None:
    """Raises CertificateError, or Stopped at a limit."""
    run.stage = "checking"
    with run.step("checking"):
        check_functions(instance, functions, partial(_search, run, jobs))
