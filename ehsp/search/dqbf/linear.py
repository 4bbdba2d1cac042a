"""Decide a DQBF by QBFs.

A linear prefix that allows each existential more keeps every strategy, so it can refute (Finkbeiner and Tentrup, "Fast
DQBF Refutation"). One that allows less has only legal strategies, so it can prove. Less is as good if an existential
gets a copy for each value of the universals that it loses, and those choose among the copies (Wimmer and others, "From
DQBF to QBF by Dependency Elimination").
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ehsp.base import tunables
from ehsp.circuit.dqbf import Dqbf
from ehsp.kernels import I32
from ehsp.kernels.race import Task, race
from ehsp.kernels.work import GaveUp, Run, Work
from ehsp.logic.aig import Aig, input_literals, variable_inputs
from ehsp.logic.cnf import merged_levels
from ehsp.logic.decisions import put_rules_first
from ehsp.logic.dependencies import UNIVERSAL, Dependencies
from ehsp.logic.netlist import Netlist, netlist_of
from ehsp.logic.verdict import Verdict
from ehsp.search.dqbf import chains

Decide = Callable[[Netlist, Run], Work[Verdict]]
REFUTED = Verdict(False, np.zeros(0, np.int32))


def chosen(graph: Aig, condition: int, then: I32, otherwise: I32) -> I32:
    """If-then-else for each pair."""
    results = otherwise.copy()
    put_rules_first(graph, np.arange(len(then), dtype=np.int32), np.full(len(then), condition, np.int32), then, results)
    return results


def as_qbf(dqbf: Dqbf, placed: np.ndarray, copies: bool, run: Run, decide: Decide) -> Work[Verdict]:
    """Under the prefix that has `placed` for its sets. `copies` make up for what those lack."""
    dependencies, count = dqbf.dependencies, dqbf.variable_count
    lost = (dependencies.sets > placed) & copies
    # A variable's copies lie side by side, and the lowest lost universal tells neighbours apart.
    widths = np.append(1 << lost.sum(1), 1)[dependencies.row]
    firsts, origin = np.cumsum(widths) - widths, np.repeat(np.arange(count), widths)
    prefix = Dependencies.of(dependencies.row[origin], placed)
    assert prefix.is_linear
    level = merged_levels(prefix.levels(), np.ones(len(origin), bool))
    graph = Aig(level)
    images = input_literals(firsts)
    for row in np.flatnonzero(lost.any(1)):
        options = input_literals(np.flatnonzero(dependencies.row[origin] == row))
        for universal in images[dependencies.universals[lost[row]]].tolist():
            options = chosen(graph, universal, options[1::2].copy(), options[0::2].copy())
        images[dependencies.row == row] = options
    output = dqbf.graph.substitute(np.array([dqbf.output], np.int32), variable_inputs(count), images, into=graph)
    run.counts["dependency_copies"] += len(origin) - count
    yield dqbf.graph.spent() + graph.spent() + 10 * graph.count
    verdict = yield from decide(netlist_of(graph, int(output[0]), level), run)
    if not verdict.truth:
        return REFUTED
    if verdict.graph is None:
        return Verdict(True, verdict.moves[firsts])

    # The copies' functions take their places under the choices.
    own, is_universal = Aig(dqbf.players), dependencies.row[origin] == UNIVERSAL
    reads = np.zeros(len(verdict.moves), np.int32)
    reads[: len(origin)] = np.where(is_universal, input_literals(origin), 0)
    played = verdict.graph.substitute(verdict.moves[: len(origin)], variable_inputs(len(reads)), reads, into=own)
    played = np.where(is_universal, reads[: len(origin)], played)
    return Verdict(True, graph.substitute(images, variable_inputs(len(origin)), played, into=own), own)


def solve_by_elimination(dqbf: Dqbf, run: Run, decide: Decide) -> Work[Verdict]:
    placed, copies = chains.cheapest_to_eliminate(dqbf.dependencies)
    if copies > tunables.MOST_DEPENDENCY_COPIES + dqbf.variable_count:
        raise GaveUp("eliminating the dependencies takes too many copies")
    return (yield from as_qbf(dqbf, placed, True, run, decide))


def refute_by_relaxation(dqbf: Dqbf, run: Run, decide: Decide) -> Work[Verdict | None]:
    return _by_bounds(dqbf, chains.allowing_more, False, replace(run, certify=False), decide)


def prove_by_restriction(dqbf: Dqbf, run: Run, decide: Decide) -> Work[Verdict | None]:
    return _by_bounds(dqbf, chains.allowing_less, True, run, decide)


def _by_bounds(
    dqbf: Dqbf, chain_for: Callable[[Dependencies, int], np.ndarray], truth: bool, run: Run, decide: Decide
) -> Work[Verdict | None]:
    """A few chains race, each of which spares another set. Only this truth carries over from them."""

    def attempt(placed: np.ndarray) -> Work[Verdict | None]:
        verdict = yield from as_qbf(dqbf, placed, False, run, decide)
        return verdict if verdict.truth == truth else None

    dependencies = dqbf.dependencies
    rows = chains.rivals(dependencies)[: tunables.MOST_CHAINS] or [0]
    placements = [dependencies.sets] if dependencies.is_linear else [chain_for(dependencies, row) for row in rows]
    distinct = {placed.tobytes(): placed for placed in placements}
    return (yield from race([Task(attempt(placed)) for placed in distinct.values()], run))
