"""What each technique and engine buys: of the formulas that the default solves in 10 s, how many are lost without it.

python scripts/techniques.py FILE...

A variant runs only on the formulas whose winning route uses what it leaves out, two at a time. One that any
route may use runs on every second formula. Start-up is not timed.
"""

import multiprocessing
import sys
import time

import ehsp
from ehsp.base.options import TECHNIQUES
from ehsp.portfolio import routes, schedule
from ehsp.portfolio.warmup import load_every_stage

SECONDS = 10
ENGINES = "search", "abstraction", "expansion", "determinization", "enumeration"
ON_CIRCUIT = {"sweeping": "merged_gates", "block_elimination": "eliminated_blocks", "miniscoping": "subgames"}
ON_REDUCED = "abstraction", "determinization", "enumeration"
EVERYWHERE = "units", "pure", "eqr", "gates", "definitions"


def solved(job):
    """The engine, whether full simplification came before it, the counters and the seconds. None if unsolved."""
    file, left_out = job
    simplify_and_solve, was_full = schedule._simplify_and_solve, []  # noqa: SLF001

    def noting(*arguments, **keywords):
        verdict = yield from simplify_and_solve(*arguments, **keywords)
        was_full.append(verdict is not None)
        return verdict

    schedule._simplify_and_solve = noting  # noqa: SLF001
    if left_out.startswith("engine "):
        routes.ROUTES = [route for route in routes.ROUTES if route.engine.flag != left_out.split()[1]]
    options = {} if " " in left_out else {left_out: False}
    started = time.monotonic()
    result = ehsp.solve(ehsp.read(file), timeout=SECONDS, **options)
    seconds = time.monotonic() - started
    return (result.engine, any(was_full), result.stats, seconds) if result.engine and seconds <= SECONDS else None


def uses(left_out, engine, was_full, stats, _seconds):
    if left_out.startswith("engine "):
        return left_out.split()[1] == engine
    if left_out in ON_CIRCUIT:
        return stats.get(ON_CIRCUIT[left_out]) and not was_full and (left_out == "miniscoping" or engine in ON_REDUCED)
    return was_full or left_out in EVERYWHERE


if __name__ == "__main__":
    load_every_stage()
    # Routes are patched, so each job has a process of its own.
    with multiprocessing.get_context("fork").Pool(2, maxtasksperchild=1) as pool:
        outcomes = pool.map(solved, [(file, "no variant") for file in sys.argv[1:]], 1)
        base = {file: outcome for file, outcome in zip(sys.argv[1:], outcomes, strict=True) if outcome}
        print(
            f"{len(base)} solved, {sum(outcome[1] for outcome in base.values())} after full simplification", flush=True
        )
        variants = [
            *(f"engine {name}" for name in ENGINES),
            *ON_CIRCUIT,
            "surveys",
            "components",
            *TECHNIQUES,
            "definitions",
        ]
        files = {each: [file for file, outcome in base.items() if uses(each, *outcome)] for each in variants}
        files |= {each: files[each][::2] for each in EVERYWHERE}
        runs = {each: pool.map_async(solved, [(file, each) for file in files[each]], 1) for each in variants}
        for each, run in runs.items():
            before = sum(base[file][-1] for file in files[each])
            after = sum(outcome[-1] if outcome else 2 * SECONDS for outcome in run.get())
            print(f"| {each} | {len(files[each])} | {run.get().count(None)} | {before:.0f} | {after:.0f} |", flush=True)
