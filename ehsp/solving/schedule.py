"""One schedule: routes share a core by counted effort and by their headway, or are dealt out to processes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ehsp.base.options import Options
from ehsp.kernels.work import Headway, Lane, Run, Work, answered, race, within
from ehsp.logic.cnf import Cnf
from ehsp.logic.verdict import Verdict, trivial_verdict
from ehsp.preprocess.reconstruction import Simplified
from ehsp.preprocess.rules import certifiable, simplify
from ehsp.solving.engines import SEARCH, Engine, Subject
from ehsp.solving.routes import CERTIFIABLE, FULL, LIGHT, LIGHT_RULES, SPARE_ROUTES, Route, routes_for

OPENING_TICKS, OPENING_LITERALS = 500_000, 20_000
GUESS_WEIGHT = 1
WAITING_TICKS_PER_LITERAL = 60
SIMPLIFYING_WEIGHT = 6
FIRST_SEED_TICKS, SEED_TICKS_PER_LITERAL = 200_000_000, 2000


def decide(cnf: Cnf, run: Run, jobs: int = 1) -> Work[Verdict]:
    if all(route.simplification != LIGHT for route in routes_for(run.options, run.certify, cnf.block_count)):
        return answered((yield from _share(cnf, run, jobs)))
    light = yield from _simplify(cnf, run, run.options.only(*LIGHT_RULES))
    if light.truth is not None:
        return light.lift(trivial_verdict(light.truth, light.cnf.depth, run.certify))
    verdict = None
    if run.options.engine == "auto" and len(light.cnf.literals) <= OPENING_LITERALS:
        # An easy formula ends here, before any other engine is imported.
        plain = replace(run, options=replace(run.options, surveys=False))
        verdict = yield from within(OPENING_TICKS, Subject(light.cnf).solved_by(SEARCH, plain))
    return light.lift(verdict or answered((yield from _share(light.cnf, run, jobs))))


def _simplify(cnf: Cnf, run: Run, options: Options) -> Work[Simplified]:
    run.stage = "simplifying"
    simplified = yield from simplify(cnf, replace(run, options=options))
    run.stage, run.counts["simplified_literals"] = "solving", len(simplified.cnf.literals)
    return simplified


def _share(cnf: Cnf, run: Run, jobs: int) -> Work[Verdict | None]:
    run.stage, routes = "solving", routes_for(run.options, run.certify, cnf.block_count)
    if jobs == 1:
        return _follow(cnf, run, routes)
    from ehsp.solving.portfolio import first_answer

    spare = [route for route in SPARE_ROUTES if run.options.engine == "auto"] or routes
    routes += [spare[extra % len(spare)]._replace(seed=2 + extra) for extra in range(jobs - len(routes))]
    return first_answer([partial(_follow, cnf, run, routes[job::jobs]) for job in range(jobs)], run)


def _follow(cnf: Cnf, run: Run, routes: Sequence[Route]) -> Work[Verdict | None]:
    """Routes with the same simplification share it."""
    lanes = []
    for kind in (LIGHT, FULL, CERTIFIABLE):
        if own := [route for route in routes if route.simplification == kind]:
            group = replace(run, headway=Headway())
            work = _race_engines(cnf, group, own) if kind == LIGHT else _simplify_and_solve(cnf, group, own)
            lanes.append(Lane(work, headway=group.headway))
    return race(lanes)


def _simplify_and_solve(cnf: Cnf, run: Run, routes: Sequence[Route]) -> Work[Verdict | None]:
    """None if the answer came without the strategy that was asked for."""
    options = certifiable(run.options) if routes[0].simplification == CERTIFIABLE else run.options
    own = replace(run, headway=Headway())
    lane = Lane(_simplify(cnf, own, options), SIMPLIFYING_WEIGHT, headway=own.headway)
    simplified = answered((yield from race([lane], run.headway)))
    if simplified.truth is None:
        verdict = yield from _solve_parts(simplified.cnf, run, routes)
    else:
        verdict = trivial_verdict(simplified.truth, simplified.cnf.depth, run.certify)
    if verdict is None or (run.certify and not simplified.carries_strategy(verdict.truth)):
        return None
    return simplified.lift(verdict)


def _solve_parts(cnf: Cnf, run: Run, routes: Sequence[Route]) -> Work[Verdict | None]:
    from ehsp.preprocess.components import join, split

    if not run.options.components or len(parts := split(cnf)) == 1:
        return (yield from _race_engines(cnf, run, routes))
    verdicts = []
    run.counts["components"] += len(parts)
    for part, variables in parts:
        if (verdict := (yield from _race_engines(part, run, routes))) is None:
            return None
        if not verdict.truth:
            return join(cnf, [(verdict, variables)])
        verdicts.append((verdict, variables))
    return join(cnf, verdicts)


def _race_engines(cnf: Cnf, run: Run, routes: Sequence[Route]) -> Work[Verdict | None]:
    subject, lanes = Subject(cnf), list[Lane[Verdict]]()
    for route in routes:
        own = replace(run, options=replace(run.options, **route.changes), seed=run.seed + route.seed, headway=Headway())
        if (engine := route.engine.for_run(own)) is None:
            continue
        work = _reseeding(subject, engine, own) if route.reseeds else subject.solved_by(engine, own)
        delay = route.wait and route.wait + WAITING_TICKS_PER_LITERAL * len(cnf.literals)
        lanes.append(Lane(work, route.weight, delay, own.headway))
        if companion := engine.companion and engine.companion.for_run(own):
            lanes.append(Lane(subject.solved_by(companion, own), GUESS_WEIGHT))
    return race(lanes, run.headway)


def _reseeding(subject: Subject, engine: Engine, run: Run) -> Work[Verdict]:
    """Start afresh with the next seed, each time for half as long again."""
    ticks = FIRST_SEED_TICKS + SEED_TICKS_PER_LITERAL * len(subject.cnf.literals)
    while (verdict := (yield from within(ticks, subject.solved_by(engine, run)))) is None:
        run, ticks = replace(run, seed=run.seed + 1), ticks + ticks // 2
        run.counts["reseeds"] += 1
    return verdict
