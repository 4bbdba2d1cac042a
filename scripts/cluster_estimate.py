"""Estimate the speed-up of `solve --cluster`: measure each part here, and replay the schedule on imagined workers.

python scripts/cluster_estimate.py FILE...

A part's first budget is a sixteenth of the whole solve, as on a formula that takes a minute. Messages cost nothing.
"""

import functools
import heapq
import itertools
import sys
import time
from pathlib import Path

import ehsp
from ehsp.kernels.work import Run
from ehsp.logic.formula import instance_of
from ehsp.solving.schedule import decide
from ehsp.solving.splitting import PARTS_PER_WORKER, Part, attempt, settle, successors
from ehsp.solving.warmup import load_every_stage


def replay(cnf, measured, ticks, whole_seconds, workers):
    """One of the workers keeps to the whole formula, as on a real cluster."""
    waiting, running, order, now = [Part(ticks=ticks)], [], itertools.count(), 0.0
    deadline = measured((), ticks)[0] + whole_seconds
    while now < deadline:
        while waiting and len(running) < workers - 1:
            part = waiting.pop(0)
            heapq.heappush(running, (now + measured(part.literals, part.ticks)[0], next(order), part))
        now, _, part = heapq.heappop(running)
        verdict, literal, _ = measured(part.literals, part.ticks)[1]
        if verdict is None:
            waiting += successors(part, literal, len(waiting) + len(running) > PARTS_PER_WORKER * workers)
            continue
        part, _ = settle(cnf, part, verdict)
        if part.parent is None:
            break
        waiting = [other for other in waiting if not other.lies_in(part)]
        running = sorted(entry for entry in running if not entry[2].lies_in(part))
    return min(now, deadline)


def estimate(file):
    cnf, started = instance_of(ehsp.read(file)).cnf, time.monotonic()
    whole_ticks = sum(decide(cnf, Run()))
    whole_seconds = time.monotonic() - started

    @functools.cache
    def measured(literals, ticks):
        started = time.monotonic()
        outcome = attempt(cnf, literals, Run(), ticks)
        return time.monotonic() - started, outcome

    times = [replay(cnf, measured, whole_ticks // 16, whole_seconds, workers) for workers in (8, 64)]
    cells = [Path(file).stem, f"{whole_seconds:.1f}", *(f"{whole_seconds / each:.1f}" for each in times)]
    print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    load_every_stage()
    for each in sys.argv[1:]:
        estimate(each)
