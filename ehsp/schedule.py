from ehsp.engines import run_engine
from ehsp.preprocess.schedule import *
from ehsp.verdict import *
from dataclasses import replace


def decide(cnf, run, jobs=1):
    if run.certify:
        run = replace(run, options=certifiable(run.options))
    simplified = yield from simplify(cnf, run)
    run.counts["lits"] = len(simplified.cnf.literals)
    if simplified.truth is not None:
        return simplified.lift(trivial_verdict(simplified.truth, "preprocessing", simplified.cnf.depth, run.certify))
    e = run.options.engine
    return simplified.lift(
        (
            yield from run_engine(
                "abstraction" if e == "auto" or (e == "expansion" and run.certify) else e, simplified.cnf, run
            )
        )
    )
