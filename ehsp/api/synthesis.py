"""Boolean functional synthesis."""

from typing import Any

from ehsp.api.pipeline import Listening, new_run
from ehsp.api.strategy import Strategy
from ehsp.certify.naming import named_functions
from ehsp.kernels.work import GaveUp, Run, Stopped
from ehsp.logic.formula import Claim, instance_of
from ehsp.logic.functions import REALIZABLE, Functions
from ehsp.logic.instance import Instance
from ehsp.parallel.watching import watched
from ehsp.portfolio.shrinking import shrunk
from ehsp.queries import synthesis


def check_relation(instance: Instance) -> None:
    instance.matrix.require_linear("synthesize")
    if not instance.matrix.is_relation:
        blocks = [("exists", "for all")[player] for player, _ in instance.blocks()]
        shown = ", ".join(blocks[:4] + ["..."] * (len(blocks) > 4))
        raise ValueError(f"synthesis needs the prefix 'for all, exists', not '{shown}' (free variables exist)")
    if REALIZABLE in (*instance.names.values(), *instance.words):
        raise ValueError(f"a variable is named {REALIZABLE}, which is the name of the last output")


def synthesize_in(run: Run, instance: Instance) -> Functions:
    """Raises Stopped at a limit."""
    verdict, realizable = run.finish(synthesis.synthesize(instance.matrix, run))
    return named_functions(instance, *run.finish(shrunk(verdict, run, realizable)))


def synthesize(
    formula: Claim,
    *,
    preset: str = "default",
    timeout: float | None = None,
    seed: int = 0,
    progress: Listening | None = None,
    **options: Any,
) -> Strategy:
    """For "for all X exists Y: R", functions for Y that meet R wherever any Y does, and `realizable` for where that is.

    The result's `truth` says whether that is everywhere. Raises TimeoutError if the time runs out first.
    """
    if options.get("only"):
        raise ValueError("only chooses a configuration for deciding, and a synthesis needs others too")
    run = new_run(preset, options, timeout, seed, True, progress)
    try:
        with run.step("reading"):
            instance = instance_of(formula, run.poll)
        check_relation(instance)
        functions = watched(run, instance.matrix.size, lambda: synthesize_in(run, instance))
    except GaveUp:
        raise
    except Stopped:
        raise TimeoutError("the synthesis ran out of time") from None
    if progress:
        progress(run.records())
    return Strategy(functions)
