"""One schedule: routes share a core by counted effort, or are dealt out to processes.

A route is an engine on the lightly or the fully simplified formula. Full simplification decides the most formulas,
but it also destroys the gates that the engines gain most from, so both get their turn.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from ehsp.base.options import Options
from ehsp.kernels.work import Lane, Run, Work, answered, race, within
from ehsp.logic.cnf import Cnf
from ehsp.logic.verdict import Verdict, trivial_verdict
from ehsp.preprocess.reconstruction import Simplified
from ehsp.preprocess.rules import certifiable, simplify
from ehsp.solving.engines import (
    ABSTRACTION,
    DETERMINIZATION,
    DUAL_SEARCH,
    EXPANSION,
    LEAN_ABSTRACTION,
    SEARCH,
    Engine,
    Subject,
    on_reduced,
)

# CERTIFIABLE is full simplification without the techniques that lose the universal player's strategy.
LIGHT, FULL, CERTIFIABLE = "light", "full", "certifiable"
LIGHT_RULES = ("units", "pure", "eqr")
OPENING_TICKS, OPENING_LITERALS = 500_000, 20_000
GUESS_WEIGHT = 1
MANY_BLOCKS = 7
FIRST_SEED_TICKS, SEED_TICKS_PER_LITERAL = 200_000_000, 2000


class Route(NamedTuple):
    simplification: str
    engine: Engine
    weight: float
    changes: dict[str, Any]
    seed: int = 0
    wait: int = 0  # ticks a literal that it sits out, so that one route gets through a large formula first
    reseeds: bool = False
    needs_dual: bool = False


# On a circuit, counterexamples that start all true or all false share most of their structure, and a survey's guess
# spoils that. Which of the two is better varies widely, as does the order of variables; the seed chooses both.
ROUTES = (
    Route(LIGHT, EXPANSION, 1.6, {"surveys": False}),
    Route(FULL, SEARCH, 4, {}),
    Route(LIGHT, DUAL_SEARCH, 1.6, {}, wait=600, needs_dual=True),
    Route(FULL, EXPANSION, 1.4, {}),
    Route(LIGHT, EXPANSION, 1.2, {"surveys": False}, seed=1, wait=600, reseeds=True),
    Route(LIGHT, DETERMINIZATION, 1.6, {"surveys": False}),
    Route(LIGHT, on_reduced(LEAN_ABSTRACTION), 1.6, {"surveys": False}),
    Route(FULL, on_reduced(DUAL_SEARCH), 1.6, {}, needs_dual=True),
)
# For processes beyond one a route.
SPARE_ROUTES = (
    Route(LIGHT, ABSTRACTION, 1, {}),
    Route(FULL, SEARCH, 1, {"dependency_learning": True}),
    *ROUTES,
)


def routes_for(options: Options, certify: bool) -> list[Route]:
    routes = []
    for route in ROUTES:
        engine: Engine | None = route.engine
        while engine and options.engine not in ("auto", engine.flag):
            engine = engine.stand_in
        if engine and (options.dual or not route.needs_dual):
            routes.append(route._replace(engine=engine))
    if certify and certifiable(options) != options:
        routes += [route._replace(simplification=CERTIFIABLE) for route in routes if route.simplification == FULL]
    return routes


def decide(cnf: Cnf, run: Run, jobs: int = 1) -> Work[Verdict]:
    routes = routes_for(run.options, run.certify)
    if all(route.simplification != LIGHT for route in routes):
        return answered((yield from _share(cnf, run, routes, jobs)))
    light = yield from _simplify(cnf, run, run.options.only(*LIGHT_RULES))
    if light.truth is not None:
        return light.lift(trivial_verdict(light.truth, light.cnf.depth, run.certify))
    verdict = None
    if run.options.engine == "auto" and len(light.cnf.literals) <= OPENING_LITERALS:
        # An easy formula ends here, before any other engine is imported.
        plain = replace(run, options=replace(run.options, surveys=False))
        verdict = yield from within(OPENING_TICKS, Subject(light.cnf).solved_by(SEARCH, plain))
    return light.lift(verdict or answered((yield from _share(light.cnf, run, routes, jobs))))


def _simplify(cnf: Cnf, run: Run, options: Options) -> Work[Simplified]:
    run.stage = "simplifying"
    simplified = yield from simplify(cnf, replace(run, options=options))
    run.stage, run.counts["simplified_literals"] = "solving", len(simplified.cnf.literals)
    return simplified


def _for_many_blocks(route: Route) -> Route:
    return route._replace(weight=route.engine.many_blocks_bonus * route.weight)


def _share(cnf: Cnf, run: Run, routes: list[Route], jobs: int) -> Work[Verdict | None]:
    if run.options.engine == "auto" and cnf.block_count >= MANY_BLOCKS:
        routes = [_for_many_blocks(route) for route in routes if not route.reseeds]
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
            work = _race_engines(cnf, run, own) if kind == LIGHT else _simplify_and_solve(cnf, run, own)
            lanes.append(Lane(work, sum(route.weight for route in own)))
    return race(lanes)


def _simplify_and_solve(cnf: Cnf, run: Run, routes: Sequence[Route]) -> Work[Verdict | None]:
    """None if the answer came without the strategy that was asked for."""
    options = certifiable(run.options) if routes[0].simplification == CERTIFIABLE else run.options
    simplified = yield from _simplify(cnf, run, options)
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
        own = replace(run, options=replace(run.options, **route.changes), seed=run.seed + route.seed)
        if (engine := route.engine.for_run(own)) is None:
            continue
        work = _reseeding(subject, engine, own) if route.reseeds else subject.solved_by(engine, own)
        lanes.append(Lane(work, route.weight, route.wait * len(cnf.literals)))
        if companion := engine.companion and engine.companion.for_run(own):
            lanes.append(Lane(subject.solved_by(companion, own), GUESS_WEIGHT))
    return race(lanes)


def _reseeding(subject: Subject, engine: Engine, run: Run) -> Work[Verdict]:
    """Start afresh with the next seed, each time for half as long again."""
    ticks = FIRST_SEED_TICKS + SEED_TICKS_PER_LITERAL * len(subject.cnf.literals)
    while (verdict := (yield from within(ticks, subject.solved_by(engine, run)))) is None:
        run, ticks = replace(run, seed=run.seed + 1), ticks + ticks // 2
        run.counts["reseeds"] += 1
    return verdict
