"""The table of configurations: which engine runs on which form of the formula, and with what share of the core.

Full simplification decides the most formulas, but it also destroys the gates that the engines gain most from, so the
lightly simplified formula gets its turn too. `scripts/shares.py` fitted the first column of weights. The others are
set by eye, because its fits for them did no better on families that were left out. Weights are where a race starts: an
engine that makes no progress gets less, by the numbers in `base/tunables.py`.
"""

import bisect
from dataclasses import fields
from typing import Any, NamedTuple

from ehsp.base import tunables
from ehsp.base.options import Options
from ehsp.kernels.work import Start
from ehsp.preprocess.rules import certifiable
from ehsp.search.cegar import ABSTRACTION, DETERMINIZATION, EXPANSION, GUESSING, LEAN_ABSTRACTION
from ehsp.search.dpll import QDPLL
from ehsp.search.engine import Engine
from ehsp.search.games import ENUMERATION
from ehsp.search.qcdcl import DUAL_QCDCL, QCDCL

# The simplification of the clauses. CERTIFIABLE is FULL without the techniques that lose Herbrand functions.
LIGHT, FULL, CERTIFIABLE = "light", "full", "certifiable"
# FULL, of the clauses that encode the REDUCED circuit.
REENCODED = "reencoded"
LIGHT_RULES = ("units", "pure", "eqr")
# The form of the circuit: as extracted, after sweeping, after block elimination too, or that with a thorough sweep.
EXTRACTED, SWEPT, REDUCED, POLISHED = "extracted", "swept", "reduced", "polished"
# REDUCED if the last block is the widest, as when it works out who has won. Otherwise it is one more move, and SWEPT.
PLAYABLE = "playable"
# When a configuration starts. A SPARE one runs only on a worker that has nothing else, and an OPENING before the race.
AT_ONCE, SOON, LATE, SPARE, OPENING = "at once", "soon", "late", "spare", "opening"
# A restart, and each further copy on another worker, takes the next of these.
STARTS = ALL_TRUE, ALL_FALSE, REVERSED, REVERSED_FALSE = (
    Start(phase=True),
    Start(phase=False, reverses_inputs=True),
    Start(phase=True, reverses_variables=True),
    Start(phase=False, reverses_variables=True, reverses_inputs=True),
)


class Configuration(NamedTuple):
    name: str
    simplification: str
    form: str
    engine: Engine
    when: str
    changes: dict[str, Any] | None = None  # to the options
    start: Start = ALL_TRUE
    seed: int = 0  # added to the run's
    restarts: bool = False
    beside: str | None = None  # the configuration that it accompanies, on whichever worker that runs
    weight: float = 1  # in the present race

    def varied(self, steps: int, seed_step: int = 1) -> "Configuration":
        start = STARTS[(STARTS.index(self.start) + steps) % len(STARTS)]
        return self._replace(start=start, seed=self.seed + seed_step * steps)

    def with_engine(self, engine: Engine) -> "Configuration":
        return self._replace(name=self.name.replace(self.engine.name, engine.name), engine=engine)


# On a circuit, counterexamples that start all true or all false share most of their structure, and a survey's guess
# spoils that.
UNGUESSED, LEARNING = {"surveys": False}, {"dependency_learning": True}
Row = Configuration
# fmt: off
CONFIGURATIONS = (
    Row("light-expansion",          LIGHT, EXTRACTED, EXPANSION,        AT_ONCE, UNGUESSED),
    Row("full-qcdcl",               FULL,  EXTRACTED, QCDCL,            AT_ONCE),
    Row("light-determinization",    LIGHT, REDUCED,   DETERMINIZATION,  SOON,    UNGUESSED, REVERSED, 2),
    Row("light-enumeration",        LIGHT, PLAYABLE,  ENUMERATION,      SOON),
    Row("light-dual-qcdcl",         LIGHT, EXTRACTED, DUAL_QCDCL,       SOON),
    Row("light-lean-abstraction",   LIGHT, REDUCED,   LEAN_ABSTRACTION, SOON,    UNGUESSED),
    Row("full-expansion",           FULL,  EXTRACTED, EXPANSION,        AT_ONCE),
    Row("full-guessing",            FULL,  EXTRACTED, GUESSING,         AT_ONCE, beside="full-expansion"),
    Row("full-lean-abstraction",    FULL,  EXTRACTED, LEAN_ABSTRACTION, AT_ONCE),
    Row("full-determinization",     FULL,  REDUCED,   DETERMINIZATION,  AT_ONCE),
    Row("full-enumeration",         FULL,  PLAYABLE,  ENUMERATION,      AT_ONCE),
    Row("restarting-expansion",     LIGHT, EXTRACTED, EXPANSION,        SOON,    UNGUESSED, ALL_FALSE, 1,
        restarts=True),
    Row("polished-determinization", LIGHT, POLISHED,  DETERMINIZATION,  LATE,    UNGUESSED),
    Row("reencoded-determinization", REENCODED, REDUCED, DETERMINIZATION, AT_ONCE, UNGUESSED, REVERSED),
    Row("reencoded-expansion",      REENCODED, EXTRACTED, EXPANSION,    AT_ONCE, UNGUESSED),
    Row("guided-abstraction",       LIGHT, EXTRACTED, ABSTRACTION,      SPARE),
    Row("light-guessing",           LIGHT, EXTRACTED, GUESSING,         AT_ONCE, beside="guided-abstraction"),
    Row("dependency-qcdcl",         FULL,  EXTRACTED, QCDCL,            SPARE,   LEARNING),
    Row("full-dual-qcdcl",          FULL,  REDUCED,   DUAL_QCDCL,       SPARE),
    Row("opening-qcdcl",            LIGHT, EXTRACTED, QCDCL,            OPENING, UNGUESSED),
    Row("opening-expansion",        LIGHT, EXTRACTED, EXPANSION,        OPENING),
)
# For up to two blocks, up to six, and more. A configuration with 0, or with no row, runs only when it is asked for.
WEIGHTS: dict[str, tuple[float, ...]] = {
    "light-expansion":          (6,   2,   2.2),
    "full-qcdcl":               (8,   5,   8),
    "light-determinization":    (4,   4,   0),
    "light-enumeration":        (1,   1,   6),
    "light-dual-qcdcl":         (2.5, 2.5, 0.5),
    "light-lean-abstraction":   (0,   0,   3),
    "full-expansion":           (0.5, 0.6, 0.7),
    "full-lean-abstraction":    (0,   0,   2),
    "restarting-expansion":     (1,   1,   0),
    "polished-determinization": (3,   3,   0),
    "reencoded-determinization": (3,  3,   0),
    "reencoded-expansion":      (0,   0,   1),
}
# fmt: on
# What runs in an engine's place if the options do not suit it, or if --engine asks for the stand-in.
STAND_INS = {DUAL_QCDCL: QCDCL, QCDCL: QDPLL, EXPANSION: ABSTRACTION, GUESSING: GUESSING._replace(flag="abstraction")}


class DqbfConfiguration(NamedTuple):
    """Only these see a prefix that is not linear. `sound` says why each may."""

    name: str
    function: str  # in `search/dqbf/`, as "module:name"
    weight: float
    sound: str


# fmt: off
DQBF_CONFIGURATIONS = (
    DqbfConfiguration("dqbf-learning", "learning:solve_by_learning", 3,
                      "it refutes by instances, and its functions test only what their variables may read"),
    DqbfConfiguration("dqbf-expansion", "expansion:solve_by_expansion", 4,
                      "just the existentials that read a universal get a copy for its other value"),
    DqbfConfiguration("dqbf-elimination", "linear:solve_by_elimination", 3,
                      "copies make up for what the linear prefix takes away"),
    DqbfConfiguration("dqbf-cofactors", "cofactors:solve_by_cofactors", 2,
                      "every strategy wins the cofactors, and each function comes from a QBF over its own set"),
    DqbfConfiguration("dqbf-relaxation", "linear:refute_by_relaxation", 1,
                      "it only refutes, under prefixes that allow more"),
    DqbfConfiguration("dqbf-restriction", "linear:prove_by_restriction", 0.5,
                      "it only proves, under prefixes that allow less"),
)
# fmt: on


class Way(NamedTuple):
    """A way of answering a query that races others, as a configuration does. The query supplies its work."""

    name: str
    weight: float
    head_starts: float  # of the query's, for which it waits


# A false relation is mostly refuted soon, so one that takes long is likely true, and deciding it is all that it needs.
LIGHT_SYNTHESIS = Way("light-synthesis", 2, 0)
CERTIFYING = Way("certifying", 8, 1 / 8)
FULL_SYNTHESIS = Way("full-synthesis", 1, 1)
# Either synthesis races these four.
INPUT_ELIMINATION = Way("input-elimination", 1, 1)
GATE_ELIMINATION = Way("gate-elimination", 1, 1)
COVERING = Way("covering", 2, 0)
VALUE_COVERING = Way("value-covering", 2, 1 / 2)
# Then these two race to tell whether the relation is met everywhere.
VALIDATING = Way("validating", 1, 0)
DECIDING = Way("deciding", 8, 1)
# A formula over words, once it is simplified. The last way takes it as it was given.
BLASTED = Way("blasted", 4, 0)
INSTANTIATION = Way("instantiation", 3, 0)
PLAINLY_BLASTED = Way("plainly-blasted", 1, 1)
# A call to a Solver.
INCREMENTAL = Way("incremental", 1, 0)
AFRESH = Way("afresh", 1, 1)

# The values of each option, the portfolio's own among them.
CHOICES: dict[str, tuple[str, ...]] = {option.name: option.metadata["choices"] for option in fields(Options)}
CHOICES["engine"] = ("auto", *dict.fromkeys(each.engine.flag for each in CONFIGURATIONS))
QBF_NAMES, DQBF_NAMES = (tuple(each.name for each in table) for table in (CONFIGURATIONS, DQBF_CONFIGURATIONS))
CHOICES["only"] = QBF_NAMES + DQBF_NAMES


def column_for(block_count: int) -> int:
    return bisect.bisect((3, tunables.MANY_BLOCKS), block_count)


def weight_of(configuration: Configuration, column: int) -> float:
    return WEIGHTS[configuration.name][column] if configuration.name in WEIGHTS else 0


def named(name: str) -> Configuration:
    return next(each for each in CONFIGURATIONS if each.name == name)


def _under_flag(configuration: Configuration, flag: str) -> Configuration | None:
    """With its engine, or the first stand-in, that runs under this value of --engine."""
    engine: Engine | None = configuration.engine
    while engine and flag not in ("auto", engine.flag):
        engine = STAND_INS.get(engine)
    return engine and configuration.with_engine(engine)


def suited(configuration: Configuration, options: Options) -> Configuration | None:
    """With its engine, or the first stand-in, that can run under these options."""
    engine: Engine | None = configuration.engine
    while engine and not engine.suits(options):
        engine = STAND_INS.get(engine)
    return engine and configuration.with_engine(engine)


def allows_circuit(options: Options) -> bool:
    """Whether a lightly simplified circuit has an engine to run on it."""
    if not options.gates or options.tracks_clauses:
        return False
    alone = suited(named(options.only), options) if options.only else None
    return not (alone and alone.simplification == LIGHT and alone.engine.takes_clauses)


def configurations_for(options: Options, certify: bool, block_count: int) -> list[Configuration]:
    """Those that race on one core, each with the weight that applies."""
    if options.only:
        chosen = [named(options.only)._replace(weight=1, when=AT_ONCE)]
    else:
        chosen = []
        for row in CONFIGURATIONS:
            weight = weight_of(row, column_for(block_count)) or float(options.is_forced)
            races = row.when not in (SPARE, OPENING) and not row.beside
            is_off = row.engine is DUAL_QCDCL and not options.dual
            if races and weight and not is_off and (configuration := _under_flag(row, options.engine)):
                chosen.append(configuration._replace(weight=weight))
    if certify and certifiable(options) != options:
        chosen += [_certifiable_twin(each) for each in chosen if each.simplification == FULL]
    return chosen


def _certifiable_twin(configuration: Configuration) -> Configuration:
    name = f"{CERTIFIABLE}-{configuration.name.removeprefix(f'{FULL}-')}"
    return configuration._replace(name=name, simplification=CERTIFIABLE)


def with_companions(configurations: list[Configuration], options: Options) -> list[Configuration]:
    """Each is followed by those that run beside it, with its seed."""
    companions = {}
    for row in CONFIGURATIONS:
        if row.beside and not options.only:
            host, companion = _under_flag(named(row.beside), options.engine), _under_flag(row, options.engine)
            if host and companion:
                companions[host.name] = companion
                if host.simplification == FULL:
                    companions[_certifiable_twin(host).name] = _certifiable_twin(companion)
    every = []
    for configuration in configurations:
        every.append(configuration)
        if companion := companions.get(configuration.name):
            every.append(companion._replace(seed=configuration.seed))
    return every
