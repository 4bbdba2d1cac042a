"""The table of configurations: which engine runs on which form of the formula, and with what share of the core.

Full simplification decides the most formulas, but it also destroys the gates that the engines gain most from, so the
lightly simplified formula gets its turn too. `scripts/shares.py` fitted the weights for two blocks. The others are
set by eye, because its fits for them did no better on families that were left out. Weights are where a race starts: an
engine that makes no progress gets less, by the numbers in `base/tunables.py`.
"""

import bisect
from dataclasses import fields, replace
from typing import Any, NamedTuple

from ehsp.base import tunables
from ehsp.base.options import Options
from ehsp.kernels.work import Start
from ehsp.preprocess.rules import certifiable
from ehsp.search import dqbf
from ehsp.search.cegar import (
    ABSTRACTION,
    DECIMATION,
    DETERMINIZATION,
    EXPANSION,
    GUESSING,
    HELPED_EXPANSION,
    LEAN_ABSTRACTION,
    LOCAL_SEARCH,
)
from ehsp.search.dpll import QDPLL
from ehsp.search.engine import Engine
from ehsp.search.games import ENUMERATION
from ehsp.search.qcdcl import DUAL_QCDCL, QCDCL
from ehsp.search.words import INSTANTIATION, LAZY_PRODUCTS, WORD_SEARCH

# The simplification of the clauses. CERTIFIABLE is FULL without the techniques that lose Herbrand functions.
LIGHT, FULL, CERTIFIABLE = "light", "full", "certifiable"
# FULL, of the clauses that encode the REDUCED circuit.
REENCODED = "reencoded"
LIGHT_RULES = ("units", "pure", "eqr")
# The form of the circuit: as extracted, after sweeping, after block elimination too, or that with a thorough sweep.
EXTRACTED, SWEPT, REDUCED, POLISHED = "extracted", "swept", "reduced", "polished"
# REDUCED if the last block is the widest, as when it works out who has won. Otherwise it is one more move, and SWEPT.
FOR_GAMES = "for games"
# A delay is a number of its race's head starts, or one of these. A SPARE configuration runs only on a worker that has
# nothing else, an OPENING before the race, and one WITHIN another as a part of that.
AT_ONCE, SOON, LATE, SPARE, OPENING, WITHIN = "at once", "soon", "late", "spare", "opening", "within"
# The scope of a configuration: what its race is for.
QBF, DQBF, WORDS = "a QBF", "a DQBF", "a formula over words"
SYNTHESIS, RELATION, VALIDITY = "a synthesis", "the circuit of a synthesis", "the last check of a synthesis"
SOLVER, COUNTING = "a Solver, listing, counting and optimising", "counting"
# The scopes that `decide` races.
DECIDE = QBF, DQBF, WORDS
# In place of an engine: the query that races the configuration supplies its work.
SUPPLIED = Engine("", "", "")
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
    weights: tuple[float, ...]
    delay: str | float
    changes: dict[str, Any] | None = None  # to the options
    start: Start = ALL_TRUE
    seed: int = 0  # added to the run's
    restarts: bool = False
    beside: str | None = None  # the configuration that it accompanies, on whichever worker that runs
    scope: str = QBF
    nests: tuple[str, ...] = ()  # the scopes of the races inside its work

    @property
    def weight(self) -> float:
        """In the present race. A row with several has been `weighted` by then."""
        return self.weights[0]

    def weighted(self, weight: float) -> "Configuration":
        return self._replace(weights=(weight,))

    def delay_ticks(self, head_start: int) -> float:
        if not isinstance(self.delay, str):
            return self.delay * head_start
        wait = {SOON: tunables.BRIEF_WAIT_TICKS, LATE: tunables.LONG_WAIT_TICKS}.get(self.delay)
        return 0 if wait is None else wait + head_start

    def changed(self, options: Options) -> Options:
        return replace(options, **self.changes) if self.changes else options

    def varied(self, steps: int, seed_step: int = 1) -> "Configuration":
        start = STARTS[(STARTS.index(self.start) + steps) % len(STARTS)]
        return self._replace(start=start, seed=self.seed + seed_step * steps)

    def with_engine(self, engine: Engine) -> "Configuration":
        return self._replace(name=self.name.replace(self.engine.name, engine.name), engine=engine)


# On a circuit, counterexamples that start all true or all false share most of their structure, and a survey's guess
# spoils that.
UNGUESSED, LEARNING = {"surveys": False}, {"dependency_learning": True}
Row = Configuration


def _row(name: str, scope: str, engine: Engine, weight: float, delay: float = 0, nests: tuple[str, ...] = ()) -> Row:
    """Outside the race on a QBF, all of a scope take the same form."""
    return Row(name, "", "", engine, (weight,), delay, scope=scope, nests=nests)


# Four weights are for one block, two, up to six, and more. With 0, a configuration runs only when it is asked for.
# fmt: off
CONFIGURATIONS = (
    Row("light-expansion",           LIGHT,     EXTRACTED, HELPED_EXPANSION, (6, 6,   2,   2.2), AT_ONCE),
    Row("full-qcdcl",                FULL,      EXTRACTED, QCDCL,            (0, 8,   5,   8),   AT_ONCE),
    Row("light-determinization",     LIGHT,     REDUCED,   DETERMINIZATION,  (4, 4,   4,   0),   SOON,    UNGUESSED,
        REVERSED, seed=2),
    Row("light-enumeration",         LIGHT,     FOR_GAMES, ENUMERATION,      (0, 1,   1,   6),   SOON),
    Row("light-dual-qcdcl",          LIGHT,     EXTRACTED, DUAL_QCDCL,       (0, 2.5, 2.5, 0.5), SOON),
    Row("light-lean-abstraction",    LIGHT,     REDUCED,   LEAN_ABSTRACTION, (0, 0,   0,   3),   SOON,    UNGUESSED),
    Row("full-expansion",            FULL,      EXTRACTED, EXPANSION,        (0, 0.5, 0.6, 0.7), AT_ONCE),
    Row("full-guessing",             FULL,      EXTRACTED, GUESSING,         (1,),               AT_ONCE,
        beside="full-expansion"),
    Row("full-lean-abstraction",     FULL,      EXTRACTED, LEAN_ABSTRACTION, (0, 0,   0,   2),   AT_ONCE),
    Row("full-determinization",      FULL,      REDUCED,   DETERMINIZATION,  (0, 0,   0,   0),   AT_ONCE),
    Row("full-enumeration",          FULL,      FOR_GAMES, ENUMERATION,      (0, 0,   0,   0),   AT_ONCE),
    Row("restarting-expansion",      LIGHT,     EXTRACTED, EXPANSION,        (0, 1,   1,   0),   SOON,    UNGUESSED,
        ALL_FALSE, seed=1, restarts=True),
    Row("polished-determinization",  LIGHT,     POLISHED,  DETERMINIZATION,  (6, 3,   3,   0),   LATE,    UNGUESSED),
    Row("reencoded-determinization", REENCODED, REDUCED,   DETERMINIZATION,  (0, 3,   3,   0),   AT_ONCE, UNGUESSED,
        REVERSED),
    Row("reencoded-expansion",       REENCODED, EXTRACTED, EXPANSION,        (0, 0,   0,   1),   AT_ONCE, UNGUESSED),
    # In the race these two work inside light-expansion.
    Row("local-search",              LIGHT,     EXTRACTED, LOCAL_SEARCH,     (1,),               WITHIN),
    Row("survey-decimation",         LIGHT,     EXTRACTED, DECIMATION,       (1,),               WITHIN),
    Row("guided-abstraction",        LIGHT,     EXTRACTED, ABSTRACTION,      (1,),               SPARE),
    Row("light-guessing",            LIGHT,     EXTRACTED, GUESSING,         (1,),               AT_ONCE,
        beside="guided-abstraction"),
    Row("dependency-qcdcl",          FULL,      EXTRACTED, QCDCL,            (1,),               SPARE,   LEARNING),
    Row("full-dual-qcdcl",           FULL,      REDUCED,   DUAL_QCDCL,       (1,),               SPARE),
    Row("opening-qcdcl",             LIGHT,     EXTRACTED, QCDCL,            (1,),               OPENING, UNGUESSED),
    Row("opening-expansion",         LIGHT,     EXTRACTED, EXPANSION,        (1,),               OPENING),

    _row("dqbf-learning",     DQBF,      dqbf.LEARNING,    3),
    _row("dqbf-expansion",    DQBF,      dqbf.EXPANSION,   4),
    _row("dqbf-elimination",  DQBF,      dqbf.ELIMINATION, 3),
    _row("dqbf-cofactors",    DQBF,      dqbf.COFACTORS,   2),
    _row("dqbf-relaxation",   DQBF,      dqbf.RELAXATION,  1),
    _row("dqbf-restriction",  DQBF,      dqbf.RESTRICTION, 0.5),
    # The last takes the formula as it was given, and the others take it rewritten.
    _row("word-search",       WORDS,     WORD_SEARCH,      1),
    _row("lazy-products",     WORDS,     LAZY_PRODUCTS,    4),
    _row("blasted",           WORDS,     SUPPLIED,         4, 0,     (QBF,)),
    _row("instantiation",     WORDS,     INSTANTIATION,    3),
    _row("plainly-blasted",   WORDS,     SUPPLIED,         1, 1,     (QBF,)),
    # A false relation is mostly refuted soon. So one that takes long is likely true, and needs only its certificate.
    _row("light-synthesis",   SYNTHESIS, SUPPLIED,         2, 0,     (RELATION,)),
    _row("certifying",        SYNTHESIS, SUPPLIED,         8, 1 / 8, DECIDE),
    _row("full-synthesis",    SYNTHESIS, SUPPLIED,         1, 1,     (RELATION,)),
    _row("input-elimination", RELATION,  SUPPLIED,         1, 1),
    _row("gate-elimination",  RELATION,  SUPPLIED,         1, 1),
    _row("covering",          RELATION,  SUPPLIED,         2),
    _row("value-covering",    RELATION,  SUPPLIED,         2, 1 / 2),
    _row("validating",        VALIDITY,  SUPPLIED,         1),
    _row("deciding",          VALIDITY,  SUPPLIED,         8, 1,     DECIDE),
    _row("incremental",       SOLVER,    SUPPLIED,         1),
    _row("by-parts",          SOLVER,    SUPPLIED,         6),
    _row("afresh",            SOLVER,    SUPPLIED,         1, 1,     DECIDE),
    _row("cube-counting",     COUNTING,  SUPPLIED,         1, 0,     (SOLVER, *DECIDE)),
    _row("cofactor-counting", COUNTING,  SUPPLIED,         0.5),
)
# fmt: on
# What runs in an engine's place if the options do not suit it, or if --engine asks for the stand-in.
STAND_INS = {
    DUAL_QCDCL: QCDCL,
    QCDCL: QDPLL,
    EXPANSION: ABSTRACTION,
    HELPED_EXPANSION: ABSTRACTION,
    DECIMATION: LOCAL_SEARCH,
    GUESSING: GUESSING._replace(flag="abstraction"),
}

_BY_NAME = {row.name: row for row in CONFIGURATIONS}
QBF_CONFIGURATIONS = tuple(row for row in CONFIGURATIONS if row.scope == QBF)
QBF_NAMES = tuple(row.name for row in QBF_CONFIGURATIONS)
DQBF_NAMES = tuple(row.name for row in CONFIGURATIONS if row.scope == DQBF)
# The values of each option, the portfolio's own among them.
CHOICES: dict[str, tuple[str, ...]] = {option.name: option.metadata["choices"] for option in fields(Options)}
CHOICES["engine"] = ("auto", *dict.fromkeys(row.engine.flag for row in QBF_CONFIGURATIONS))
CHOICES["only"] = tuple(_BY_NAME)


def column_for(block_count: int) -> int:
    return bisect.bisect((2, 3, tunables.MANY_BLOCKS), block_count)


def weight_of(configuration: Configuration, column: int) -> float:
    """In the race on one core, which only those with a weight for each column enter by themselves."""
    return configuration.weights[column] if len(configuration.weights) > 1 else 0


def named(name: str) -> Configuration:
    return _BY_NAME[name]


def only_scope(options: Options) -> str | None:
    return named(options.only).scope if options.only else None


def _under_flag(configuration: Configuration, flag: str) -> Configuration | None:
    """With its engine, or the first stand-in, that runs under this value of --engine."""
    engine: Engine | None = configuration.engine
    while engine and flag not in ("auto", engine.flag):
        engine = STAND_INS.get(engine)
    return engine and configuration.with_engine(engine)


def suited(configuration: Configuration, options: Options) -> Configuration | None:
    """With its engine, or the first stand-in, that can run under these options."""
    engine: Engine | None = configuration.engine
    while engine and not engine.suits(configuration.changed(options)):
        engine = STAND_INS.get(engine)
    return engine and configuration.with_engine(engine)


def starts_lightly(options: Options) -> bool:
    """The papers' systems do not. They have one configuration, on their own simplification of the clauses."""
    return any(row.simplification == LIGHT for row in configurations_for(replace(options, only=None), False, 0))


def allows_circuit(options: Options) -> bool:
    """Whether a lightly simplified circuit has an engine to run on it."""
    if not options.gates or options.tracks_clauses:
        return False
    alone = suited(named(options.only), options) if options.only else None
    return not (alone and alone.simplification == LIGHT and alone.engine.takes_clauses)


def configurations_for(options: Options, certify: bool, block_count: int) -> list[Configuration]:
    """Those that race on a QBF on one core, each with the weight that applies."""
    if options.only:
        chosen = [named(options.only)._replace(weights=(1,), delay=AT_ONCE)]
    else:
        chosen = []
        for row in QBF_CONFIGURATIONS:
            weight = weight_of(row, column_for(block_count)) or float(options.is_forced)
            races = row.delay not in (SPARE, OPENING, WITHIN) and not row.beside
            is_off = row.engine is DUAL_QCDCL and not options.dual
            if races and weight and not is_off and (configuration := _under_flag(row, options.engine)):
                chosen.append(configuration.weighted(weight))
    if certify and certifiable(options) != options:
        chosen += [_certifiable_twin(each) for each in chosen if each.simplification == FULL]
    return chosen


def _certifiable_twin(configuration: Configuration) -> Configuration:
    name = f"{CERTIFIABLE}-{configuration.name.removeprefix(f'{FULL}-')}"
    return configuration._replace(name=name, simplification=CERTIFIABLE)


def with_companions(configurations: list[Configuration], options: Options) -> list[Configuration]:
    """Each is followed by those that run beside it, with its seed."""
    companions = {}
    for row in QBF_CONFIGURATIONS:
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
