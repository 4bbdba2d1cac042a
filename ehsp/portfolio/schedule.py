"""From a matrix to its verdict: the passes for its kind, a race of configurations, and one lift."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Protocol, cast

from ehsp.base import tunables
from ehsp.base.options import Options
from ehsp.base.report import Report
from ehsp.kernels.race import Task, race
from ehsp.kernels.work import Progress, Run, Work, answered
from ehsp.logic.aig import TRUE
from ehsp.logic.circuit import Circuit
from ehsp.logic.cnf import Cnf, Prefixed
from ehsp.logic.step import Chain
from ehsp.logic.verdict import Verdict, trivial_verdict
from ehsp.portfolio import passes, pipeline
from ehsp.portfolio.configurations import (
    DQBF,
    DQBF_NAMES,
    FULL,
    LIGHT,
    QBF,
    REDUCED,
    REENCODED,
    WORDS,
    Configuration,
    allows_circuit,
    configurations_for,
    named,
    only_scope,
    starts_lightly,
)
from ehsp.portfolio.forms import Forms
from ehsp.portfolio.passes import Pass
from ehsp.portfolio.racing import inapplicable, race_among, race_engines, run_engine
from ehsp.preprocess.reconstruction import Simplified
from ehsp.preprocess.rules import certifiable

if TYPE_CHECKING:
    from ehsp.circuit.dqbf import Dqbf
    from ehsp.logic.netlist import Netlist
    from ehsp.parallel.pool import Pool
    from ehsp.terms.game import Game
    from ehsp.terms.simplification import Derived


class Team(Protocol):
    """Many workers, which take the place of the race on one core."""

    @property
    def pool(self) -> Callable[[Run], AbstractContextManager["Pool"]]: ...

    def solve(self, given: Cnf | Circuit, run: Run) -> Work[Verdict]: ...


# It decides the chain's result.
Race = Callable[[Chain, Run, Team | None], Work[Verdict | None]]


def decide(matrix: "Game | Netlist | Cnf", run: Run, team: Team | None = None) -> Work[Verdict]:
    """For a netlist, the verdict may leave out the gates. Raises GaveUp if no configuration is left."""
    verdict = yield from _by_schedule(*_schedule_for(matrix, run, team), run, team)
    is_dqbf = isinstance(matrix, Prefixed) and matrix.dependencies
    if is_dqbf and run.certify and not (verdict.truth or verdict.refutation):
        return (yield from with_refutation(matrix, run, team))
    return verdict


def with_refutation(dqbf: object, run: Run, team: Team | None = None) -> Work[Verdict]:
    """For a DQBF that is known or hoped to be false."""
    with run.step("completing"):
        return (yield from _by_schedule(dqbf, [passes.extract_dqbf], _race_on_dqbf, replace(run, certify=True), team))


def _by_schedule(formula: object, own_passes: list[Pass], own_race: Race, run: Run, team: Team | None) -> Work[Verdict]:
    chain = Chain(formula)
    for apply in own_passes:
        if verdict := (yield from apply(chain, run)):
            break
    else:
        run.stage = "solving"
        verdict = answered((yield from own_race(chain, run, team)))
    return _lifted(verdict, chain, run)


def _schedule_for(matrix: "Game | Netlist | Cnf", run: Run, team: Team | None) -> tuple[object, list[Pass], Race]:
    """The formula to start from, its passes and its race."""
    options, scope = run.options, only_scope(run.options)
    if not isinstance(matrix, Prefixed):
        if scope not in (None, QBF, WORDS):
            raise inapplicable(options)
        if not _reasons_on_words(matrix, options):
            return matrix, [passes.bit_blast], _decide_result
        return matrix, [] if options.only == "plainly-blasted" else [passes.rewrite_terms], _race_on_words

    if scope == QBF:
        matrix.require_linear(f"the configuration {options.only}")
    if scope not in (None, DQBF if matrix.dependencies else QBF):
        raise inapplicable(options)
    if matrix.dependencies:
        return matrix, [passes.simplify_dqbf], _race_on_dqbf

    if options.searches_alone and not team:
        return matrix.clauses, [pipeline.preprocess], pipeline.search
    if options.own_rules:
        return matrix.clauses, [pipeline.preprocess], _decide_without_own_rules

    is_light = starts_lightly(options)
    if not isinstance(matrix, Cnf):
        if is_light and allows_circuit(options):
            return matrix, [passes.simplify_circuit, passes.encode_constraints], _race_on_qbf
        matrix = matrix.clauses
    if is_light or team:
        return matrix, [passes.apply_light_rules, passes.search_briefly, passes.derive_signs], _race_on_qbf
    return matrix, [passes.derive_signs], _race_on_qbf


def _lifted(verdict: Verdict, chain: Chain, run: Run) -> Verdict:
    with run.step("extending"):
        return chain.lift(verdict, run)


def _decide_result(chain: Chain, run: Run, team: Team | None) -> Work[Verdict]:
    return decide(chain.result, run, team)


def _decide_without_own_rules(chain: Chain, run: Run, team: Team | None) -> Work[Verdict]:
    """The portfolio renames variables, adds others and goes to other processes, so the user's rules stay behind."""
    rules = tuple(rule for rule in run.options.rules or () if isinstance(rule, str))
    return decide(chain.result, replace(run, options=replace(run.options, rules=rules)), team)


def _in_one_record(run: Run) -> Run:
    """For a `decide` inside a configuration. The configurations that it races get no records of their own."""
    return replace(run, report=Report(), progress=Progress())


# --- Words


def _reasons_on_words(game: "Game", options: Options) -> bool:
    """A user who has chosen an engine wants to see that at work, and on truth values alone the engines do better."""
    if only_scope(options) == WORDS:
        return True
    return not options.is_forced and any(each.width > 1 for each in game.levels)


def _race_on_words(chain: Chain, run: Run, team: Team | None) -> Work[Verdict | None]:
    def plainly_blasted(own: Run) -> Work[Verdict]:
        verdict = yield from _blasted(chain.source, _in_one_record(own))
        # This verdict is on the game as it was given.
        chain.steps.clear()
        return verdict

    options, works = run.options, dict[str, Callable[[Run], Work[Verdict | None]]]()
    is_on = {"word-search": options.local_search, "lazy-products": options.lazy_products, "blasted": True}
    for name, wanted in (is_on | {"instantiation": options.instantiation}).items():
        if wanted or options.only:
            works[name] = partial(run_engine, named(name), chain.result)
    works["blasted"] = partial(_blasted, chain.result, team=team)
    if run.options.only or run.counts["rewritten_terms"] or cast("Derived", chain.steps[0]).changes:
        works["plainly-blasted"] = plainly_blasted
    verdict = yield from race_among(works, run, tunables.WORDS_HEAD_START_TICKS)
    if verdict and run.certify and chain.steps:
        from ehsp.portfolio.shrinking import shrunk

        # Once its gates are among terms, it is too late.
        verdict, _ = yield from shrunk(verdict, run)
    return verdict


def _blasted(game: "Game", run: Run, team: Team | None = None) -> Work[Verdict]:
    chain = Chain(game)
    verdict = yield from passes.bit_blast(chain, run)
    return verdict or (yield from decide(chain.result, run, team))


# --- DQBF


def _race_on_dqbf(chain: Chain, run: Run, team: Team | None) -> Work[Verdict | None]:
    dqbf, only = chain.result, run.options.only
    if dqbf.dependencies.is_linear and not only:
        from ehsp.search.dqbf.linear import as_qbf

        return (yield from as_qbf(dqbf, dqbf.dependencies.sets, False, run, partial(decide, team=team)))
    names = (only,) if only else DQBF_NAMES
    if team is None:
        return (yield from _race_dqbf_engines(dqbf, run, names))
    from ehsp.parallel.dispatch import Dispatcher
    from ehsp.parallel.pool import WorkerTask

    with team.pool(run) as pool:
        count = min(len(names), max(1, pool.idle))
        tasks = [WorkerTask(partial(_race_dqbf_engines, names=names[first::count]), dqbf) for first in range(count)]
        return (yield from Dispatcher[Verdict](pool, tasks, run).race())


def _race_dqbf_engines(dqbf: "Dqbf", run: Run, names: tuple[str, ...]) -> Work[Verdict | None]:
    def decide_qbf(qbf: "Netlist", own: Run) -> Work[Verdict]:
        return decide(qbf, _in_one_record(own))

    return race_among({name: partial(run_engine, named(name), dqbf, decide=decide_qbf) for name in names}, run)


# --- QBF


def _race_on_qbf(chain: Chain, run: Run, team: Team | None) -> Work[Verdict | None]:
    return team.solve(chain.result, run) if team else on_one_core(chain.result, run)


def on_one_core(given: Cnf | Circuit, run: Run) -> Work[Verdict | None]:
    return race_configurations(given, run, configurations_for(run.options, run.certify, given.block_count))


def race_configurations(given: Cnf | Circuit, run: Run, configurations: list[Configuration]) -> Work[Verdict | None]:
    """Those with the same simplification share it. They are one task, which claims what they claim together."""
    tasks, forms = [], Forms(given)
    for simplification in passes.RECORDS:
        rows = [row for row in configurations if row.simplification == simplification]
        if not rows:
            continue
        group = replace(run, progress=Progress())
        if simplification == LIGHT:
            work = race_engines(forms, group, rows)
            delay = 0
        elif simplification == REENCODED:
            work = _after_reencoding(forms, group, rows)
            delay = 0 if run.options.is_forced else tunables.REENCODING_WAIT_TICKS
        else:
            work = _after_full_simplification(given, group, rows)
            delay = passes.circuit_head_start(given) if isinstance(given, Circuit) else 0
        tasks.append(Task(work, delay=delay, progress=group.progress))
    return race(tasks, run)


def _after_reencoding(forms: Forms, run: Run, rows: list[Configuration]) -> Work[Verdict | None]:
    """The circuit's own clauses, with gates merged and blocks eliminated, may simplify further than those given."""
    reduced = yield from forms.circuit(REDUCED, run)
    if reduced.output <= TRUE:
        return reduced.plain_verdict(run.certify)
    return (yield from _after_full_simplification(reduced, run, rows))


def _after_full_simplification(given: Cnf | Circuit, run: Run, rows: list[Configuration]) -> Work[Verdict | None]:
    """None if the answer came without the strategy that was asked for."""
    chain = Chain(given)
    if isinstance(given, Circuit):
        yield from passes.encode_circuit(chain, run)
    simplified = yield from _fully_simplified(chain.result, run, rows[0].simplification)
    if simplified.truth is None:
        verdict = yield from _by_components(simplified.result, run, rows)
    else:
        verdict = trivial_verdict(simplified.truth, simplified.result.level, run.certify)
    if verdict and run.certify and not simplified.carries_strategy(verdict.truth):
        verdict = yield from completed(chain.result, simplified, verdict, run)
    else:
        chain.append(simplified)
    return verdict and _lifted(verdict, chain, run)


def _fully_simplified(cnf: Cnf, run: Run, simplification: str) -> Work[Simplified]:
    # FULL may lose a strategy, because CERTIFIABLE runs beside it.
    options = certifiable(run.options) if run.certify and simplification != FULL else run.options
    own = replace(run, progress=Progress())
    task = Task(
        passes.simplify_clauses(cnf, own, simplification, options), tunables.SIMPLIFYING_WEIGHT, progress=own.progress
    )
    # A race of one task passes its claim on.
    return answered((yield from race([task], run, run.progress)))


def _by_components(cnf: Cnf, run: Run, rows: list[Configuration]) -> Work[Verdict | None]:
    from ehsp.preprocess.components import join, split

    with run.step(passes.RECORDS[rows[0].simplification]):
        components = split(cnf) if run.options.components else []
        if len(components) > 1:
            run.counts["components"] += len(components)
    if len(components) <= 1:
        return (yield from race_engines(Forms(cnf), run, rows))
    verdicts = []
    for component, variables in components:
        verdict = yield from race_engines(Forms(component), run, rows)
        if verdict is None:
            return None
        if not verdict.truth:
            return join(cnf, [(verdict, variables)])
        verdicts.append((verdict, variables))
    return join(cnf, verdicts)


def completed(cnf: Cnf, simplified: Simplified, verdict: Verdict, run: Run) -> Work[Verdict | None]:
    """Herbrand functions where the simplification hid some. None if no move of the simplified formula's helps."""
    from ehsp.portfolio.completion import remainders

    with run.step("completing"):
        for remainder in remainders(cnf, simplified, verdict, run):
            found = yield from decide_with_strategy(remainder.result, run)
            if not found.truth:
                run.counts["carried_functions"] += remainder.carried
                return remainder.lift(found, run)
    return None


def decide_with_strategy(cnf: Cnf, run: Run) -> Work[Verdict]:
    """For a formula that is known or hoped to be false."""
    return decide(cnf, replace(run, options=certifiable(run.options), certify=True))
