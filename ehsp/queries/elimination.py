"""Quantifier elimination: a term over some variables that is true just where a game is.

The steps on words often leave one. Otherwise synthesis gives gates, block by block from the inside. Beside that runs
the search for a small term.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ehsp.base import tunables
from ehsp.circuit.sweeping import sweep
from ehsp.kernels.race import Task, race
from ehsp.kernels.work import GaveUp, Progress, Run, Work, within
from ehsp.logic.aig import Aig, variable_inputs
from ehsp.logic.cnf import EXISTS, FORALL
from ehsp.logic.netlist import netlist_of
from ehsp.portfolio.schedule import Team, decide
from ehsp.queries.small_terms import Target, find_small_terms
from ehsp.queries.synthesis import synthesize
from ehsp.terms.enumeration import tree_sizes
from ehsp.terms.fitting import size_of
from ehsp.terms.game import Game
from ehsp.terms.gates import terms_of_gates
from ehsp.terms.graph import Op, Term, Terms, in_order
from ehsp.terms.occurrences import Occurrences
from ehsp.terms.simplification import rewriter_for, simplified
from ehsp.terms.values import Values

MOST_SEEDS, LARGEST_SEED = 12, 12
TICKS_PER_CALL = 150_000


def eliminate(
    game: Game,
    kept: Sequence[Term],
    counts: Mapping[Term, int],
    run: Run,
    team: Team | None,
    tell: Callable[[Term], object],
) -> Work[Term]:
    """`kept` are of the outermost block. `counts` has those that take only so many values, and others do not matter."""
    run.stage, own = "eliminating", set(kept)
    stated = Game(game.matrix, {each: 0 if each in own else level + 2 for each, level in game.levels.items()})
    with run.step("rewriting"):
        simpler = simplified(stated, rewriter := rewriter_for(run), run, own).result
        yield tunables.TICKS_PER_REWRITING_STEP * rewriter.steps
    best: list[Term] = []

    def offer(term: Term) -> None:
        if not best or size_of(term) < size_of(best[0]):
            best[:] = [term]
            tell(term)

    def by_gates(own: Run) -> Work[None]:
        offer((yield from _gates(simpler, own, team)))

    def by_search(own: Run) -> Work[bool | None]:
        found = list[Term]()

        def take(term: Term) -> None:
            found.append(term)
            offer(term)

        work = find_small_terms(_target(stated, simpler, counts, own), own, take, size_of(best[0]) if best else 2**62)
        with own.step("enumerating"):
            yield from within(tunables.SMALL_TERM_TICKS, work)
        return bool(found) or None

    for form in (stated, simpler):
        if not any(form.levels[each] for each in in_order([form.matrix], run.poll) if each.op is Op.VARIABLE):
            offer(form.matrix)
    tasks = [Task[bool](by_search(replace(run, progress=Progress())), tunables.SMALL_TERM_WEIGHT)]
    tasks += [] if best else [Task[bool](by_gates(replace(run, progress=Progress())))]
    try:
        yield from race(tasks, run)
    except GaveUp:
        if not best:
            raise
    return best[0]


def _gates(game: Game, run: Run, team: Team | None) -> Work[Term]:
    blaster, level = game.blaster(run.poll), game.bit_levels()
    graph, inputs, output = blaster.graph, variable_inputs(len(level)), (yield from blaster.blast(game.matrix))
    while (innermost := int(graph.level[output[0] >> 1])) > 0:
        relation = np.where(level == innermost, EXISTS + 2, FORALL).astype(np.int32)
        verdict, met = yield from synthesize(netlist_of(graph, int(output[0]) ^ (innermost & 1), relation), run, team)
        assert verdict.graph is not None
        verdict.graph.hints.clear()
        graph = Aig(level)
        output = verdict.graph.substitute(np.array([met ^ (innermost & 1)], np.int32), inputs, inputs, into=graph)
        if run.options.sweeping:
            graph, output = yield from sweep(graph, output, level, run)
    return terms_of_gates(Terms(run.poll), graph, output, list(game.levels))[0]


def _target(stated: Game, game: Game, counts: Mapping[Term, int], run: Run) -> Target:
    """The seeds come from the formula as it was stated, and `game` is that simplified."""
    variables = [each for each, level in game.levels.items() if level == 0]
    inner = {each: level for each, level in game.levels.items() if level}
    count = len(in_order([game.matrix], run.poll))

    def value_at(point: Values) -> Work[int]:
        t = Terms(run.poll)
        matrix = t.substituted(game.matrix, {each: t.constant(value, each.width) for each, value in point.items()})
        yield TICKS_PER_CALL + tunables.TICKS_PER_REWRITING_STEP * count
        return int((yield from decide(Game(matrix, inner), run)).truth)

    def difference(candidate: Term, given: Values) -> Work[list[Values]]:
        t = Terms(run.poll)
        demands = [t.equal(each, t.constant(value, each.width)) for each, value in given.items()]
        demands += [t.less(each, t.constant(counts[each], each.width)) for each in variables if each in counts]

        def point_where(matrix: Term, shift: int) -> Work[Values | None]:
            levels = dict.fromkeys(variables, 0) | {each: level + shift for each, level in inner.items()}
            question = Game(t.all_of([*demands, matrix]), levels)
            yield TICKS_PER_CALL
            verdict = yield from decide(question, replace(run, progress=Progress()))
            values = question.values_in(verdict)
            return {each: values[each] for each in variables} if verdict.truth else None

        # A proof on one side may take far longer than a counterexample on the other.
        too_wide = point_where(t.all_of([candidate, t.inverted(game.matrix)]), 1)
        too_narrow = point_where(t.all_of([t.inverted(candidate), game.matrix]), 0)
        point = yield from race([Task(too_wide), Task(too_narrow)], run)
        return [] if point is None else [point]

    o, read = Occurrences(stated, run.poll), set(variables)
    sizes = tree_sizes(o.order)
    small = [
        term for term in o.order if o.level[term] <= 0 and sizes[term] <= LARGEST_SEED and term.op is not Op.VARIABLE
    ]
    seeds = [term for term in small if read.issuperset(each for each in in_order([term]) if each.op is Op.VARIABLE)]
    cues = {term.op for term in o.order if not term.is_negation}
    return Target(variables, 1, value_at, difference, seeds[:MOST_SEEDS], cues, counts)
