"""Make a strategy smaller by sweeping. A gate gives way only to one that reads no later block, so it stays legal."""

from dataclasses import replace

import numpy as np

from ehsp.kernels.work import Run, Work
from ehsp.logic.aig import FALSE
from ehsp.logic.verdict import Verdict

# A long list of rules has few equal gates. Sweeping spoils hints, so it must then gain much.
FEWEST_GATES, MOST_RULES, HINTED_GAIN = 200, 1000, 3


def shrunk(verdict: Verdict, run: Run, literal: int = FALSE) -> Work[tuple[Verdict, int]]:
    """Also returns what one more literal of the verdict's graph has become."""
    graph, count = verdict.graph, len(verdict.moves)
    if graph is None or graph.count - count < FEWEST_GATES or not run.options.sweeping:
        return verdict, literal
    if sum(len(hint.conditions) for hint in graph.hints) > MOST_RULES:
        return verdict, literal
    from ehsp.circuit.sweeping import sweep

    run.stage = "shrinking the strategy"
    with run.step("shrinking"):
        roots = np.append(verdict.moves, np.int32(literal))
        swept, images = yield from sweep(graph, roots, graph.level[1 : count + 1], run)
    if graph.hints and HINTED_GAIN * len(swept.cone(images)) > graph.count:
        return verdict, literal
    return replace(verdict, moves=images[:-1], graph=swept), int(images[-1])
