"""The routes: which engine runs on which simplification, and with what share of the core.

Full simplification decides the most formulas, but it also destroys the gates that the engines gain most from, so the
lightly simplified formula gets its turn too. The weights are set by eye from `scripts/routes.py`. They are where a
race starts: an engine that makes no headway gets less.
"""

from typing import Any, NamedTuple

from ehsp.base.options import Options
from ehsp.logic.cnf import MANY_BLOCKS
from ehsp.portfolio.engines import (
    DETERMINIZATION,
    DUAL_SEARCH,
    ENUMERATION,
    EXPANSION,
    LEAN_ABSTRACTION,
    POLISHED_DETERMINIZATION,
    SEARCH,
    Engine,
    on_reduced,
)
from ehsp.preprocess.rules import certifiable

# CERTIFIABLE is full simplification without the techniques that lose the universal player's strategy.
LIGHT, FULL, CERTIFIABLE = "light", "full", "certifiable"
LIGHT_RULES = ("units", "pure", "eqr")
# A route waits BRIEFLY so that one gets through an easy or a large formula first, and LONG if it is dear to start.
BRIEFLY, LONG = 4_000_000, 130_000_000


class Route(NamedTuple):
    simplification: str
    engine: Engine
    weight: float  # 0 if it runs only when its engine is asked for
    many_blocks_weight: float
    changes: dict[str, Any]
    seed: int = 0
    wait: int = 0
    reseeds: bool = False
    needs_dual: bool = False


# On a circuit, counterexamples that start all true or all false share most of their structure, and a survey's guess
# spoils that. Which of the two is better varies widely, as does the order of variables; the seed chooses both.
UNGUESSED = {"surveys": False}
ROUTES = (
    Route(LIGHT, EXPANSION, 2, 2.2, UNGUESSED),
    Route(FULL, SEARCH, 5, 8, {}),
    Route(LIGHT, DETERMINIZATION, 4, 0, UNGUESSED, seed=2, wait=BRIEFLY),
    Route(LIGHT, ENUMERATION, 1, 4, {}, wait=BRIEFLY),
    Route(LIGHT, DUAL_SEARCH, 2.5, 0.5, {}, wait=BRIEFLY, needs_dual=True),
    Route(LIGHT, on_reduced(LEAN_ABSTRACTION), 0, 3, UNGUESSED, wait=BRIEFLY),
    Route(FULL, EXPANSION, 0.6, 0.7, {}),
    Route(FULL, LEAN_ABSTRACTION, 0, 2, {}),
    Route(FULL, DETERMINIZATION, 0, 0, {}),
    Route(FULL, ENUMERATION, 0, 0, {}),
    Route(LIGHT, EXPANSION, 1, 0, UNGUESSED, seed=1, wait=BRIEFLY, reseeds=True),
    Route(LIGHT, POLISHED_DETERMINIZATION, 3, 0, UNGUESSED, wait=LONG),
)


def routes_for(options: Options, certify: bool, block_count: int) -> list[Route]:
    routes = []
    for route in ROUTES:
        engine: Engine | None = route.engine
        while engine and options.engine not in ("auto", engine.flag):
            engine = engine.stand_in
        weight = route.many_blocks_weight if block_count >= MANY_BLOCKS else route.weight
        weight = weight or float(options.engine != "auto")
        if engine and weight and (options.dual or not route.needs_dual):
            routes.append(route._replace(engine=engine, weight=weight))
    if certify and certifiable(options) != options:
        routes += [route._replace(simplification=CERTIFIABLE) for route in routes if route.simplification == FULL]
    return routes
