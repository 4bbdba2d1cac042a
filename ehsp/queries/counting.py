"""Count the outermost player's winning moves, component by component. Adding up cubes races Shannon expansion."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ehsp.base import tunables
from ehsp.circuit.scopes import conjuncts_of
from ehsp.kernels import I32
from ehsp.kernels.work import GaveUp, Run, Work, answered
from ehsp.logic.aig import INPUT, TRUE, Aig, variable_inputs
from ehsp.logic.cnf import Cnf
from ehsp.portfolio.racing import Job, race_among
from ehsp.portfolio.schedule import Team
from ehsp.preprocess.components import clause_labels
from ehsp.queries.assertions import AssertionStack, Block, Frame
from ehsp.queries.cofactor_counting import count_by_cofactors
from ehsp.queries.constraints import Constraint
from ehsp.queries.cubes import Cubes
from ehsp.queries.incremental import Incremental, Listing, Question

# A component, and those of its variables that are counted.
Part = tuple[AssertionStack, list[int]]


def _independent_goals(graph: Aig, goal: int) -> list[I32]:
    """The goal's conjuncts, in groups that share no input."""
    if goal & 1 or graph.left[goal >> 1] == INPUT:
        return [np.array([goal], np.int32)]
    conjuncts = conjuncts_of(graph, goal >> 1)
    nodes = graph.cone(conjuncts)
    gates = nodes[graph.left[nodes] != INPUT]
    # As clauses: each gate with what it reads, and each conjunct alone.
    literals = np.append(np.column_stack([2 * gates, graph.left[gates], graph.right[gates]]), conjuncts)
    starts = np.append(3 * np.arange(len(gates)), 3 * len(gates) + np.arange(len(conjuncts) + 1))
    labels = clause_labels(Cnf(np.zeros(graph.count, np.int32), starts, literals))[len(gates) :]
    order = np.argsort(labels, kind="stable")
    return np.split(conjuncts[order], np.flatnonzero(np.diff(labels[order])) + 1)


def components_of(formula: AssertionStack, run: Run) -> Work[list[AssertionStack]]:
    """The outermost player wins with a move exactly if it does in each. Variables that none reads are in none."""
    try:
        prefix, graph, matrix, _ = yield from formula.in_graph(run)
    except GaveUp:
        return [formula]
    player, spare = formula.outer_player, int(prefix.numbers.max(initial=0)) + 1
    if matrix <= TRUE or len(groups := _independent_goals(graph, matrix ^ player)) == 1:
        return [formula]
    components = []
    for conjuncts in groups:
        nodes = graph.cone(root := np.array([graph.all_of(conjuncts) ^ player], np.int32))
        # A component may fold to a constant, whose node looks like an input.
        inputs = nodes[(graph.left[nodes] == INPUT) & (nodes > 0)]
        own, numbers = Aig(np.zeros(len(inputs), np.int32)), prefix.numbers[inputs - 1].tolist()
        own_root = graph.substitute(root, 2 * inputs, variable_inputs(len(inputs)), into=own)
        # The spare variable keeps the outermost player outermost.
        levels = defaultdict[int, list[int]](list, {player: [spare]})
        for number, level in zip(numbers, graph.level[inputs].tolist(), strict=True):
            levels[level].append(number)
        blocks = [Block(level % 2, levels[level]) for level in sorted(levels)]
        components.append(
            AssertionStack(blocks=blocks, frames=[Frame(constraints=[Constraint(numbers, circuit=(own, own_root))])])
        )
    return components


def count(
    formula: AssertionStack, over: list[int], run: Run, team: Team | None, tell: Callable[[int], object]
) -> Work[int]:
    """The values of `over` that some winning move has. `tell` gets each greater lower bound."""
    components = (yield from components_of(formula, run)) if run.options.components else [formula]
    counted = set(over)
    parts = [(each, [variable for variable in each.outer_variables() if variable in counted]) for each in components]
    run.counts["components"] += len(parts)
    unread = len(over) - sum(len(own) for _, own in parts)
    jobs: dict[str, Job[int]] = {}
    jobs["cube-counting"] = lambda own: _by_cubes(parts, own, team, lambda bound: tell(bound << unread))
    if run.options.engine == "auto" or run.options.only:
        jobs["cofactor-counting"] = partial(_by_cofactors, parts)
    return answered((yield from race_among(jobs, run))) << unread


def _by_cofactors(parts: list[Part], run: Run) -> Work[int | None]:
    total = 1
    for component, own in parts:
        if (count := (yield from count_by_cofactors(component, own, run))) is None:
            return None
        total *= count
    return total


def _by_cubes(parts: list[Part], run: Run, team: Team | None, tell: Callable[[int], object]) -> Work[int | None]:
    try:
        for component, _ in parts:
            yield from component.blast(run)
    except GaveUp:
        # These two would find move after move of a formula that is too wide for any cube.
        run = replace(run, options=replace(run.options, local_search=False, lazy_products=False))
    listers = [(Incremental(component, team), Listing(Cubes(own))) for component, own in parts]
    counts = [0] * len(parts)
    # Every component gets one cube first, since there is no lower bound before that.
    for is_first_round in (True, False):
        for place, (solver, listing) in enumerate(listers):
            others = 0 if is_first_round else math.prod(counts[:place] + counts[place + 1 :])
            while (cube := (yield from solver.next_cube(Question(listing=listing), run))) is not None:
                counts[place] += listing.cubes.size_of(cube)
                run.counts["winning_cubes"] += 1
                yield tunables.TICKS_PER_CUBE + tunables.TICKS_PER_CUBE_VARIABLE * len(listing.cubes.variables)
                if is_first_round:
                    break
                tell(others * counts[place])
            if not counts[place]:
                return 0
        tell(math.prod(counts))
    return math.prod(counts)
