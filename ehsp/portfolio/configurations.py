"""The configurations: which engine runs on which simplification, and with what share of the core.

Full simplification decides the most formulas, but it also destroys the gates that the engines gain most from, so the
lightly simplified formula gets its turn too. The weights are set by eye from `scripts/configurations.py`. They are where a
race starts: an engine that makes no progress gets less.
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
# A configuration waits BRIEFLY so that one gets through an easy or a large formula first, and LONG if it is dear to start.
BRIEFLY, LONG = 4_000_000, 130_000_000


class Configuration(NamedTuple):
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
CONFIGURATIONS = (
    Configuration(LIGHT, EXPANSION, 2, 2.2, UNGUESSED),
    Configuration(FULL, SEARCH, 5, 8, {}),
    Configuration(LIGHT, DETERMINIZATION, 4, 0, UNGUESSED, seed=2, wait=BRIEFLY),
    Configuration(LIGHT, ENUMERATION, 1, 4, {}, wait=BRIEFLY),
    Configuration(LIGHT, DUAL_SEARCH, 2.5, 0.5, {}, wait=BRIEFLY, needs_dual=True),
    Configuration(LIGHT, on_reduced(LEAN_ABSTRACTION), 0, 3, UNGUESSED, wait=BRIEFLY),
    Configuration(FULL, EXPANSION, 0.6, 0.7, {}),
    Configuration(FULL, LEAN_ABSTRACTION, 0, 2, {}),
    Configuration(FULL, DETERMINIZATION, 0, 0, {}),
    Configuration(FULL, ENUMERATION, 0, 0, {}),
    Configuration(LIGHT, EXPANSION, 1, 0, UNGUESSED, seed=1, wait=BRIEFLY, reseeds=True),
    Configuration(LIGHT, POLISHED_DETERMINIZATION, 3, 0, UNGUESSED, wait=LONG),
)


def configurations_for(options: Options, certify: bool, block_count: int) -> list[Configuration]:
    configurations = []
    for configuration in CONFIGURATIONS:
        engine: Engine | None = configuration.engine
        while engine and options.engine not in ("auto", engine.flag):
            engine = engine.stand_in
        weight = configuration.many_blocks_weight if block_count >= MANY_BLOCKS else configuration.weight
        weight = weight or float(options.engine != "auto")
        if engine and weight and (options.dual or not configuration.needs_dual):
            configurations.append(configuration._replace(engine=engine, weight=weight))
    if certify and certifiable(options) != options:
        configurations += [
            configuration._replace(simplification=CERTIFIABLE)
            for configuration in configurations
            if configuration.simplification == FULL
        ]
    return configurations
