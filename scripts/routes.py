"""Run each candidate route alone on each formula, and print its ticks as lines of JSON.

A formula's folder names its family. Usage: routes.py FILE... > routes.jsonl
"""

import json
import multiprocessing
import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path

import ehsp
from ehsp.kernels.work import Run, within
from ehsp.logic.formula import instance_of
from ehsp.portfolio import engines
from ehsp.portfolio.engines import Subject, on_reduced
from ehsp.portfolio.routes import LIGHT_RULES
from ehsp.portfolio.warmup import load_every_stage
from ehsp.preprocess.rules import simplify

MOST_TICKS = 500_000_000
# A route this many times slower than the best so far would not matter.
OUTRUN = 10
CANDIDATES = {
    "light expansion": engines.EXPANSION,
    "full search": engines.SEARCH,
    "light reduced determinization": engines.DETERMINIZATION,
    "light reduced abstraction": on_reduced(engines.LEAN_ABSTRACTION),
    "light reduced enumeration": engines.ENUMERATION,
    "light dual": engines.DUAL_SEARCH,
    "full expansion": engines.EXPANSION,
    "full reduced dual": on_reduced(engines.DUAL_SEARCH),
    "full abstraction": engines.LEAN_ABSTRACTION,
    "full reduced determinization": engines.DETERMINIZATION,
}


def measured(work, most_ticks):
    """The result, the ticks and the seconds."""
    ticks, start, work = 0, time.process_time(), within(most_ticks, work)
    try:
        while True:
            ticks += next(work)
    except StopIteration as end:
        return end.value, ticks, round(time.process_time() - start, 3)


def measure(path):
    warnings.simplefilter("ignore")
    run, plain = Run(), Run(replace(Run().options, surveys=False))
    cnf = instance_of(ehsp.read(path, lenient=True)).cnf
    light = run.finish(simplify(cnf, Run(run.options.only(*LIGHT_RULES))))
    row = {"file": Path(path).name, "family": Path(path).parent.name, "blocks": light.cnf.block_count, "routes": {}}
    if light.truth is not None:
        return row
    full, ticks, seconds = measured(simplify(light.cnf, run), MOST_TICKS)
    row["simplify"] = {"truth": full and full.truth, "ticks": ticks, "seconds": seconds}
    is_open = full is not None and full.truth is None
    best = ticks if full and not is_open else MOST_TICKS
    for name, engine in CANDIDATES.items():
        is_full = name.startswith("full")
        if is_open or not is_full:
            work = Subject((full if is_full else light).cnf).solved_by(engine, run if is_full else plain)
            verdict, spent, seconds = measured(work, min(MOST_TICKS, OUTRUN * best))
            row["routes"][name] = {"truth": verdict and verdict.truth, "ticks": spent, "seconds": seconds}
            best = min(best, spent + is_full * ticks) if verdict else best
    return row


if __name__ == "__main__":
    load_every_stage()
    with multiprocessing.get_context("fork").Pool(maxtasksperchild=1) as pool:
        for row in pool.imap_unordered(measure, sys.argv[1:]):
            print(json.dumps(row), flush=True)
