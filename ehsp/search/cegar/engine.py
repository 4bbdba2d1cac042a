"""Decide a circuit by CEGAR, and read the winner's moves from it."""

import numpy as np

from ehsp.base import tunables
from ehsp.kernels.work import Run, Work
from ehsp.logic.circuit import Circuit
from ehsp.logic.cnf import FORALL, winner_of
from ehsp.logic.decisions import Answer, conditions_of, decision_lists, leave_hint
from ehsp.logic.verdict import Verdict
from ehsp.search.cegar import COPYING, DECIMATING, EXPANDING, LEAN, WALKING, Style
from ehsp.search.cegar.loop import Cegar
from ehsp.search.cegar.strategies import tree_answers


def solve_by_abstraction(circuit: Circuit, run: Run) -> Work[Verdict]:
    return _play(circuit, run, COPYING)


def solve_by_lean_abstraction(circuit: Circuit, run: Run) -> Work[Verdict]:
    """Each block knows only what it has learned, so its moves are cheap."""
    return _play(circuit, run, LEAN)


def solve_by_expansion(circuit: Circuit, run: Run) -> Work[Verdict]:
    return _play(circuit, run, EXPANDING)


def solve_by_helped_expansion(circuit: Circuit, run: Run) -> Work[Verdict]:
    """Only one configuration has the proposers, or each would repeat their work."""
    proposers = (WALKING, DECIMATING) if run.options.surveys else (WALKING,)
    return _play(circuit, run, Style(expands=True, guesses=False, proposers=proposers * run.options.local_search))


def solve_by_local_search(circuit: Circuit, run: Run) -> Work[Verdict]:
    return _play(circuit, run, Style(expands=True, guesses=False, proposers=(WALKING,), proposers_lead=True))


def solve_by_decimation(circuit: Circuit, run: Run) -> Work[Verdict]:
    return _play(circuit, run, Style(expands=True, guesses=False, proposers=(DECIMATING,), proposers_lead=True))


def solve_by_determinization(circuit: Circuit, run: Run) -> Work[Verdict]:
    return _play(circuit, run, Style(expands=True, determinizes=True))


def _play(circuit: Circuit, run: Run, style: Style) -> Work[Verdict]:
    cnf, count = circuit.cnf, len(circuit.level)
    style = style._replace(is_one_call=circuit.block_count == 1)
    cegar = Cegar(circuit.graph.copy(), circuit.output, circuit.blocks(), run, style)
    bonus = tunables.SHARE_PER_ELIMINATED_BLOCK * min(tunables.MOST_COUNTED_BLOCKS, circuit.eliminated_blocks)
    cegar.tally.promise = run.progress.share = tunables.SAT_SHARE if style.is_one_call else 1 + bonus
    if run.certify:
        cegar.answers = [], []
    universal = next((inputs for inputs in cegar.inputs[FORALL::2] if len(inputs)), None)
    if style.guesses and run.options.surveys and cnf and universal is not None:
        from ehsp.heuristics.surveys import guess_moves

        signs = (yield from guess_moves(cnf, (universal >> 1) - 1, run, tunables.GUESS_TICKS)) & 1
        cegar.guesses[int(cegar.graph.level[universal[0] >> 1])] = signs
    truth = yield from cegar.decide()
    if cegar.answers is None:
        return circuit.verdict(truth, cegar.play.value[1 : count + 1].astype(np.int32), None)
    if (planned := (yield from _answers_of_trees(cegar, winner_of(truth)))) is None:
        return (yield from _play(circuit, run, style._replace(expands=False)))
    answers = cegar.answers[winner_of(truth)]
    if not planned:
        leave_hint(
            cegar.graph, cegar.goal_of(winner_of(truth)), conditions_of(answers), circuit.inputs_of(winner_of(truth))
        )
    moves = yield from decision_lists(cegar.graph, cegar.inputs, planned + answers, count)
    return circuit.verdict(truth, moves, cegar.graph)


def _answers_of_trees(cegar: Cegar, winner: int) -> Work[list[Answer] | None]:
    """The earliest tree comes first, so that a play which entered one stays in it."""
    answers: list[Answer] = []
    cegar.blocks.clear()
    for level, own in sorted(cegar.expansions.items()):
        if level % 2 != winner and own.leaves and own.losses:
            if (tree := (yield from tree_answers(cegar.graph, cegar.inputs, level, own, cegar.run.seed))) is None:
                cegar.run.counts["interpolations_given_up"] += 1
                return None
            cegar.run.counts["interpolated_moves"] += len(tree)
            answers += tree
    return answers
