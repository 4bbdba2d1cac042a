"""Decide a DQBF by QBFs.

A linear prefix that allows each existential more keeps every strategy, so it can refute (Finkbeiner and Tentrup, "Fast
DQBF Refutation"). One that allows less has only legal strategies, so it can prove. Less is as good if an existential
gets a copy for each value of the universals that it loses, and those choose among the copies (Wimmer and others, "From
DQBF to QBF by Dependency Elimination").
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ehsp.base import tunables
from ehsp.circuit.dqbf import Dqbf
from ehsp.kernels import I32, I64
from ehsp.kernels.race import Task, race
from ehsp.kernels.work import GaveUp, Run, Work
from ehsp.logic.aig import FALSE, TRUE, Aig, input_literals, variable_inputs
from ehsp.logic.cnf import merged_levels
from ehsp.logic.decisions import put_rules_first
from ehsp.logic.dependencies import UNIVERSAL, Dependencies
from ehsp.logic.netlist import Netlist, netlist_of
from ehsp.logic.refutation import FOLLOWS, Plays
from ehsp.logic.verdict import Verdict
from ehsp.search.dqbf import chains

Decide = Callable[[Netlist, Run], Work[Verdict]]


def refuted(dqbf: Dqbf, plays: np.ndarray | None, run: Run) -> Verdict:
    """By these values of the universals, or by all."""
    refutation = Plays.of_values(dqbf.dependencies.universals.tolist(), plays) if run.certify else None
    return Verdict(False, np.zeros(0, np.int32), refutation=refutation)


def chosen(graph: Aig, condition: int, then: I32, otherwise: I32) -> I32:
    """If-then-else for each pair."""
    results = otherwise.copy()
    put_rules_first(graph, np.arange(len(then), dtype=np.int32), np.full(len(then), condition, np.int32), then, results)
    return results


class _Linear(NamedTuple):
    """A DQBF's matrix under a linear prefix. `images` has what stands for each of its variables."""

    graph: Aig
    output: int
    level: I32
    origin: I64  # for each input, the variable that it is a copy of
    images: I32


def _linear(dqbf: Dqbf, placed: np.ndarray, lost: np.ndarray) -> _Linear:
    """`lost` has, for each set, the universals that choose among the copies of its existentials."""
    dependencies, count = dqbf.dependencies, dqbf.variable_count
    copy_counts = dependencies.per_variable(1 << lost.sum(1), of_universal=1)
    origin = np.repeat(np.arange(count), copy_counts)
    prefix = Dependencies.of(dependencies.row[origin], placed)
    assert prefix.is_linear
    level = merged_levels(prefix.levels(), np.ones(len(origin), bool))

    graph, images = Aig(level), input_literals(origin.searchsorted(np.arange(count)))
    for row in np.flatnonzero(lost.any(1)):
        options = input_literals(np.flatnonzero(dependencies.row[origin] == row))
        # A variable's copies lie side by side, so each universal in turn chooses between neighbours.
        for universal in images[dependencies.universals[lost[row]]].tolist():
            options = chosen(graph, universal, options[1::2].copy(), options[0::2].copy())
        images[dependencies.row == row] = options
    outputs = dqbf.graph.substitute(np.array([dqbf.output], np.int32), variable_inputs(count), images, into=graph)
    return _Linear(graph, int(outputs[0]), level, origin, images)


def _with_functions(dqbf: Dqbf, linear: _Linear, strategy: Aig, moves: I32) -> Verdict:
    """The copies' functions take their places under the choices. `moves` may go on to the QBF's gates."""
    count, is_universal = len(linear.origin), dqbf.dependencies.row[linear.origin] == UNIVERSAL
    universals = np.where(is_universal, input_literals(linear.origin), FALSE).astype(np.int32)
    padded, graph = np.pad(universals, (0, len(moves) - count)), Aig(dqbf.players)
    functions = strategy.substitute(moves[:count], variable_inputs(len(moves)), padded, into=graph)
    played = np.where(is_universal, universals, functions)
    return Verdict(True, linear.graph.substitute(linear.images, variable_inputs(count), played, into=graph), graph)


def _refutation(dqbf: Dqbf, linear: _Linear, lost: np.ndarray, strategy: Aig, moves: I32) -> Plays:
    """One play, in which the Herbrand functions read the copies. The last lost universal is a copy's highest bit."""
    universals, origin = dqbf.dependencies.universals, linear.origin
    answered, rank = np.full((len(origin), len(universals)), FOLLOWS, np.uint8), np.arange(len(origin))
    rank -= origin.searchsorted(origin)
    for row in np.flatnonzero(lost.any(1)):
        copies, columns = np.flatnonzero(dqbf.dependencies.row[origin] == row), np.flatnonzero(lost[row])
        answered[np.ix_(copies, columns)] = rank[copies, None] >> np.arange(len(columns)) & 1
    play, functions = np.full((1, len(universals)), FOLLOWS, np.uint8), moves[origin.searchsorted(universals)]
    return Plays(universals.tolist(), play, strategy, functions, origin.tolist(), answered).trimmed()


def as_qbf(dqbf: Dqbf, placed: np.ndarray, copies: bool, run: Run, decide: Decide) -> Work[Verdict]:
    """Under the prefix that has `placed` for its sets. `copies` make up for what those lack.

    If it is false, the verdict has the values of that prefix's outermost universals, which refute no DQBF. Its
    refutation holds if no existential has lost anything without copies.
    """
    lost = dqbf.dependencies.sets & ~placed if copies else np.zeros_like(placed)
    linear = _linear(dqbf, placed, lost)
    run.counts["dependency_copies"] += len(linear.origin) - dqbf.variable_count
    yield dqbf.graph.spent() + linear.graph.spent() + 10 * linear.graph.count
    verdict = yield from decide(netlist_of(linear.graph, linear.output, linear.level), run)
    if verdict.truth and verdict.graph:
        return _with_functions(dqbf, linear, verdict.graph, verdict.moves)
    first_copies = linear.origin.searchsorted(np.arange(dqbf.variable_count))
    refutation = _refutation(dqbf, linear, lost, verdict.graph, verdict.moves) if verdict.graph else None
    return Verdict(verdict.truth, (verdict.moves[first_copies] == TRUE).astype(np.int32), refutation=refutation)


def solve_by_elimination(dqbf: Dqbf, run: Run, decide: Decide) -> Work[Verdict]:
    placed, copies = chains.cheapest_to_eliminate(dqbf.dependencies)
    if copies > tunables.MOST_DEPENDENCY_COPIES + dqbf.variable_count:
        raise GaveUp("eliminating the dependencies takes too many copies")
    return (yield from as_qbf(dqbf, placed, True, run, decide))


def refute_by_relaxation(dqbf: Dqbf, run: Run, decide: Decide) -> Work[Verdict | None]:
    return _by_bounds(dqbf, chains.allowing_more, False, run, decide)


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
