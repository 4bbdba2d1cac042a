"""Decide a circuit by a game of SAT solvers, and read the winner's moves from it."""

import numpy as np

from ehsp.abstraction.game import COPYING, EXPANDING, GUESS_TICKS, LEAN, Answer, Game, Style
from ehsp.circuit.extraction import Circuit
from ehsp.kernels import I32
from ehsp.kernels.work import Run, Work
from ehsp.logic.cnf import FORALL, winner_of
from ehsp.logic.graph import FALSE, Graph, conjoin
from ehsp.logic.verdict import Verdict

SAT_SHARE = 4


def solve_by_abstraction(circuit: Circuit, run: Run) -> Work[Verdict]:
    return _play(circuit, run, COPYING)


def solve_by_lean_abstraction(circuit: Circuit, run: Run) -> Work[Verdict]:
    """Each block knows only what it has learned, so its moves are cheap."""
    return _play(circuit, run, LEAN)


def solve_by_expansion(circuit: Circuit, run: Run) -> Work[Verdict]:
    """It has no strategy to give, only the outermost moves."""
    return _play(circuit, run, EXPANDING)


def solve_by_determinization(circuit: Circuit, run: Run) -> Work[Verdict]:
    return _play(circuit, run, Style(expands=not run.certify, determinizes=True))


def _play(circuit: Circuit, run: Run, style: Style) -> Work[Verdict]:
    cnf = circuit.cnf
    game = Game(circuit.graph.copy(), circuit.output, circuit.blocks(), run, style)
    # With one block left, it is a single SAT call.
    is_sat = sum(len(inputs) > 0 for inputs in game.inputs) == 1
    game.tally.promise = run.headway.share = SAT_SHARE if is_sat else 1 + min(2, circuit.eliminated_blocks) / 2
    if run.certify and not style.expands:
        game.answers = [], []
    universal = next((inputs for inputs in game.inputs[FORALL::2] if len(inputs)), None)
    if run.options.surveys and universal is not None:
        from ehsp.heuristics.surveys import guess_moves

        signs = (yield from guess_moves(cnf, (universal >> 1) - 1, run, GUESS_TICKS)) & 1
        game.guesses[int(game.graph.level[universal[0] >> 1])] = signs
    truth = yield from game.decide()
    if game.answers is None:
        return circuit.verdict(truth, game.play.value[1 : cnf.variable_count + 1].astype(np.int32), None)
    moves = yield from _decision_lists(game, game.answers[winner_of(truth)], cnf.variable_count)
    return circuit.verdict(truth, moves, game.graph)


def _decision_lists(game: Game, answers: list[Answer], variable_count: int) -> Work[I32]:
    """Each block plays the first answer whose condition holds, and all false if none does."""
    graph, moves = game.graph, np.full(variable_count, FALSE, np.int32)
    for level, inputs in enumerate(game.inputs):
        own = [answer for answer in answers if answer.level == level]
        if not own:
            continue
        fires = _first_true(graph, [answer.condition for answer in own])
        replies = np.array([answer.moves for answer in own])
        for column, literal in enumerate(inputs):
            plays = replies[:, column] != FALSE
            pairs = np.column_stack([fires[plays], replies[plays, column]]).astype(np.int32).ravel()
            cases = graph.clause_literals(np.arange(0, len(pairs) + 1, 2), pairs ^ 1)
            moves[(literal >> 1) - 1] = graph.all_of(cases) ^ 1
            yield graph.spent() + 2000
    return moves


def _first_true(graph: Graph, conditions: list[int]) -> I32:
    graph.reserve(2 * len(conditions))
    fires, none_yet = [], FALSE ^ 1
    for condition in conditions:
        fires.append(conjoin(graph, none_yet, condition))
        none_yet = conjoin(graph, none_yet, condition ^ 1)
    return np.array(fires, np.int32)
