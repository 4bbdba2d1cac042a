"""One schedule: configurations share a core by counted effort and by their progress."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from ehsp.base.options import Options
from ehsp.kernels.work import GaveUp, Progress, Run, Task, Work, answered, race, within
from ehsp.logic.aig import TRUE
from ehsp.logic.circuit import Circuit
from ehsp.logic.cnf import FORALL, Cnf
from ehsp.logic.verdict import Verdict, trivial_verdict
from ehsp.portfolio.configurations import CERTIFIABLE, FULL, LIGHT, LIGHT_RULES, Configuration, configurations_for
from ehsp.portfolio.engines import EXPANSION, SEARCH, Engine, Subject
from ehsp.preprocess.reconstruction import Simplified
from ehsp.preprocess.rules import certifiable, simplify

if TYPE_CHECKING:
    from ehsp.logic.netlist import Netlist

CIRCUIT_HEAD_START, HEAD_START_PER_LITERAL, CIRCUIT_OPENINGS = 3_000_000, 30, 3
OPENING_TICKS, OPENING_LITERALS = 500_000, 20_000
GUESS_WEIGHT = 1
WAITING_TICKS_PER_LITERAL = 60
SIMPLIFYING_WEIGHT = 6
FIRST_SEED_TICKS, SEED_TICKS_PER_LITERAL = 200_000_000, 2000


# Solves what is left after the light rules.
Solve = Callable[[Cnf | Circuit, Run], Work[Verdict | None]]


def on_one_core(given: Cnf | Circuit, run: Run) -> Work[Verdict | None]:
    run.stage = "solving"
    return follow(given, run, configurations_for(run.options, run.certify, given.block_count))


def decide(matrix: "Cnf | Netlist", run: Run, solve: Solve = on_one_core) -> Work[Verdict]:
    """For a netlist, the verdict may leave out the gates."""
    options = run.options
    has_light_configuration = any(
        configuration.simplification == LIGHT for configuration in configurations_for(options, run.certify, 0)
    )
    if not isinstance(matrix, Cnf) and has_light_configuration and options.gates and not options.tracks_clauses:
        return (yield from _decide_circuit(matrix, run, solve))
    cnf = matrix if isinstance(matrix, Cnf) else matrix.clauses
    if not has_light_configuration and solve is on_one_core:
        return answered((yield from solve(cnf, run)))
    return answered((yield from _after_light_rules(partial(_after_opening, solve), run, cnf)))


def _decide_circuit(netlist: "Netlist", run: Run, solve: Solve) -> Work[Verdict]:
    from ehsp.circuit.clauses import is_mostly_constraints
    from ehsp.circuit.forced import simplified_circuit

    run.stage = "simplifying"
    circuit = yield from simplified_circuit(netlist, run)
    run.counts["simplified_literals"] = circuit.size
    if circuit.output <= TRUE:
        return circuit.plain_verdict(run.certify)
    if run.options.engine != "auto" or not is_mostly_constraints(circuit):
        return answered((yield from solve(circuit, run)))
    # Its constraints may hide gates, which only the clauses show.
    run.stage, opening = "solving", Subject(circuit).solved_by(EXPANSION, run)
    verdict = yield from within(CIRCUIT_OPENINGS * _head_start(circuit), opening)
    return verdict or answered((yield from _as_clauses(circuit, run, partial(_after_light_rules, solve, run))))


def _head_start(circuit: Circuit) -> int:
    """What the engines get on a circuit before any clauses are made."""
    return CIRCUIT_HEAD_START + HEAD_START_PER_LITERAL * circuit.size


def _after_light_rules(solve: Callable[[Cnf, Run], Work[Verdict | None]], run: Run, cnf: Cnf) -> Work[Verdict | None]:
    light = yield from _simplify(cnf, run, run.options.only(*LIGHT_RULES))
    if light.truth is not None:
        return light.lift(trivial_verdict(light.truth, light.cnf.level, run.certify))
    verdict = yield from solve(light.cnf, run)
    return verdict and light.lift(verdict)


def _after_opening(solve: Solve, cnf: Cnf, run: Run) -> Work[Verdict | None]:
    if run.options.engine == "auto" and cnf.size <= OPENING_LITERALS:
        # An easy formula ends here, before any other engine is imported.
        plain = replace(run, options=replace(run.options, surveys=False))
        with contextlib.suppress(GaveUp):
            if verdict := (
                yield from within(OPENING_TICKS, Subject(cnf).solved_by(SEARCH.for_run(plain) or SEARCH, plain))
            ):
                return verdict
    return (yield from solve(cnf, run))


def _simplify(cnf: Cnf, run: Run, options: Options) -> Work[Simplified]:
    run.stage = "simplifying"
    simplified = yield from simplify(cnf, replace(run, options=options))
    run.stage, run.counts["simplified_literals"] = "solving", simplified.cnf.size
    return simplified


def follow(given: Cnf | Circuit, run: Run, configurations: Sequence[Configuration]) -> Work[Verdict | None]:
    """Configurations with the same simplification share it."""
    tasks = []
    for kind in (LIGHT, FULL, CERTIFIABLE):
        if own := [configuration for configuration in configurations if configuration.simplification == kind]:
            group = replace(run, progress=Progress())
            if kind == LIGHT:
                tasks.append(Task(_race_engines(given, group, own), progress=group.progress))
            elif isinstance(given, Cnf):
                tasks.append(Task(_simplify_and_solve(given, group, own), progress=group.progress))
            else:
                work = _as_clauses(given, group, partial(_simplify_and_solve, run=group, configurations=own))
                tasks.append(Task(work, delay=_head_start(given), progress=group.progress))
    return race(tasks)


def _as_clauses(circuit: Circuit, run: Run, solve: Callable[[Cnf], Work[Verdict | None]]) -> Work[Verdict | None]:
    """Gates after an innermost universal block would make one block more, which the negation saves."""
    from ehsp.circuit.clauses import innermost_player, solve_as_clauses

    negated = run.options.negation and innermost_player(circuit) == FORALL
    run.counts["negations"] += negated
    return (yield from solve_as_clauses(circuit, negated, solve))


def _simplify_and_solve(cnf: Cnf, run: Run, configurations: Sequence[Configuration]) -> Work[Verdict | None]:
    """None if the answer came without the strategy that was asked for."""
    options = certifiable(run.options) if configurations[0].simplification == CERTIFIABLE else run.options
    own = replace(run, progress=Progress())
    task = Task(_simplify(cnf, own, options), SIMPLIFYING_WEIGHT, progress=own.progress)
    simplified = answered((yield from race([task], run.progress)))
    if simplified.truth is None:
        verdict = yield from _solve_parts(simplified.cnf, run, configurations)
    else:
        verdict = trivial_verdict(simplified.truth, simplified.cnf.level, run.certify)
    if verdict is None or not run.certify or simplified.carries_strategy(verdict.truth):
        return verdict and simplified.lift(verdict)
    from ehsp.portfolio.completion import completed

    return (yield from completed(cnf, simplified, verdict, partial(decide_with_strategy, run=run), run))


def decide_with_strategy(cnf: Cnf, run: Run) -> Work[Verdict]:
    """For a formula that is known or hoped to be false."""
    return decide(cnf, replace(run, options=certifiable(run.options), certify=True))


def _solve_parts(cnf: Cnf, run: Run, configurations: Sequence[Configuration]) -> Work[Verdict | None]:
    from ehsp.preprocess.components import join, split

    if not run.options.components or len(parts := split(cnf)) == 1:
        return (yield from _race_engines(cnf, run, configurations))
    verdicts = []
    run.counts["components"] += len(parts)
    for part, variables in parts:
        if (verdict := (yield from _race_engines(part, run, configurations))) is None:
            return None
        if not verdict.truth:
            return join(cnf, [(verdict, variables)])
        verdicts.append((verdict, variables))
    return join(cnf, verdicts)


def _race_engines(given: Cnf | Circuit, run: Run, configurations: Sequence[Configuration]) -> Work[Verdict | None]:
    subject, tasks = Subject(given), list[Task[Verdict]]()
    for configuration in configurations:
        own = replace(
            run,
            options=replace(run.options, **configuration.changes),
            seed=run.seed + configuration.seed,
            progress=Progress(),
        )
        if (engine := configuration.engine.for_run(own)) is None:
            continue
        work = _reseeding(subject, engine, own) if configuration.reseeds else subject.solved_by(engine, own)
        delay = configuration.wait and configuration.wait + WAITING_TICKS_PER_LITERAL * given.size
        tasks.append(Task(work, configuration.weight, delay, own.progress))
        if companion := engine.companion and engine.companion.for_run(own):
            tasks.append(Task(subject.solved_by(companion, own), GUESS_WEIGHT))
    return race(tasks, run.progress)


def _reseeding(subject: Subject, engine: Engine, run: Run) -> Work[Verdict]:
    """Start afresh with the next seed, each time for half as long again."""
    ticks = FIRST_SEED_TICKS + SEED_TICKS_PER_LITERAL * subject.given.size
    while (verdict := (yield from within(ticks, subject.solved_by(engine, run)))) is None:
        run, ticks = replace(run, seed=run.seed + 1), ticks + ticks // 2
        run.counts["reseeds"] += 1
    return verdict
