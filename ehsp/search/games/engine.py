"""Decide a circuit by searching its turns, and read the winner's moves from the cubes."""

import numpy as np

from ehsp.base import tunables
from ehsp.kernels import I32, I64
from ehsp.kernels.work import SLICE_TICKS, GaveUp, Run, Work
from ehsp.logic.aig import TRUE
from ehsp.logic.circuit import Circuit
from ehsp.logic.cnf import EXISTS, starts_of
from ehsp.logic.decisions import Answer, decision_lists, leave_hint
from ehsp.logic.verdict import Verdict
from ehsp.search.games.board import Board
from ehsp.search.games.cubes import HEADER, MOVE, NO_CUBE, NO_MOVE, PREMISES, SETTLED, SIZE, WINNER
from ehsp.search.games.layout import Layout, laid_out
from ehsp.search.games.ratings import learn_gains
from ehsp.search.games.sharing import CubeSharing
from ehsp.search.games.turns import Turns, search

# Every turn may have most gates in its cut.
MOST_INPUTS_TIMES_GATES = 600_000_000
FIRST_SLICE_TICKS, TICKS_PER_LEARNED = 20_000, 30
MOST_STEPS_PER_LEMMA = 40
# The ratings and the order of the index are renewed when the cubes have grown by these factors.
RATING_GROWTH, REORDERING_GROWTH = 1.02, 1.3


def solve_by_enumeration(circuit: Circuit, run: Run) -> Work[Verdict]:
    moves = np.zeros(len(circuit.level), np.int32)
    if circuit.output <= TRUE:
        return circuit.verdict(circuit.output == TRUE, moves, circuit.graph.copy() if run.certify else None)
    _refuse_what_is_no_game(circuit, run)
    layout = yield from laid_out(circuit, run)
    if layout.output <= TRUE:
        return circuit.verdict(layout.output == TRUE, moves, layout.graph if run.certify else None)
    turns = Turns(board := Board(layout), run.seed, run.certify)
    yield from _searched(turns, layout, run)
    winner = int(turns.cubes.items[turns.cube + WINNER])
    if graph := layout.graph if run.certify else None:
        conditions, answers = _answers(turns, layout)
        leave_hint(graph, circuit.output ^ winner, conditions, circuit.inputs_of(winner))
        moves = yield from decision_lists(graph, [turn.inputs for turn in layout.turns], answers, len(moves))
    else:
        for turn, move in zip(layout.turns, board.played, strict=True):
            moves[(turn.inputs >> 1) - 1] = turn.values[move]
    return circuit.verdict(winner == EXISTS, moves, graph)


def _refuse_what_is_no_game(circuit: Circuit, run: Run) -> None:
    sizes = [len(block) for block in circuit.blocks()]
    is_game = circuit.block_count >= tunables.FEWEST_GAME_BLOCKS and max(sizes[:-1]) <= tunables.MOST_GAME_INPUTS
    if not is_game and not run.options.is_forced:
        raise GaveUp("the blocks are too few or too wide for enumeration")
    if sum(sizes) * circuit.gate_count > MOST_INPUTS_TIMES_GATES:
        raise GaveUp(f"{sum(sizes):,} inputs and {circuit.gate_count:,} gates are too many for enumeration")


def _promise(layout: Layout) -> float:
    """By the block before the last that has the most moves."""
    bits = np.bincount([turn.level for turn in layout.turns], np.log2([len(turn.values) for turn in layout.turns]))
    excess = max(0, bits[:-1].max(initial=0) - tunables.NARROW_GAME_BITS)
    return float(tunables.NARROW_GAME_SHARE * 0.5 ** (excess / tunables.HALVING_GAME_BITS))


def _part_in_play(turns: Turns, layout: Layout) -> float:
    """Of the moves tried, those before the last block. Within it, the search is only a poor SAT solver."""
    tried = turns.ratings.tried.reshape(len(layout.turns), -1).sum(1)
    is_early = [turn.level < layout.turns[-1].level for turn in layout.turns]
    return float((1 + tried[is_early].sum()) / (1 + tried.sum()))


def _searched(turns: Turns, layout: Layout, run: Run) -> Work[None]:
    promise, part_in_play = _promise(layout), 1.0
    board, reordered_at, rated_at = turns.board, 0, 0
    exchange = CubeSharing(turns, run) if run.sharing and not run.certify else None
    while not turns.is_decided:
        turns.make_room()
        before, board.ticks = turns.learned, 0
        # The ratings change fast at first.
        search(turns, min(SLICE_TICKS, FIRST_SLICE_TICKS + TICKS_PER_LEARNED * turns.learned))
        run.counts["settled_turns"] += turns.learned - before
        if exchange:
            exchange.after(board.ticks)
        if turns.learned > RATING_GROWTH * rated_at:
            learn_gains(turns.ratings, turns.index)
            rated_at = turns.learned
        if turns.learned > REORDERING_GROWTH * reordered_at:
            turns.index.reorder()
            part_in_play = max(tunables.LEAST_PART_IN_PLAY, _part_in_play(turns, layout))
            reordered_at, board.ticks = turns.learned, board.ticks + 10 * len(turns.index.uses)
        size = 1 + 4 * turns.cubes.top + 8 * turns.index.top + 8 * len(turns.positions.table)
        slowing = min(1, (tunables.COMFORTABLE_BYTES / size) ** tunables.SLOWING_POWER)
        run.progress.share = promise * part_in_play * slowing
        yield board.ticks + 2000


def _cubes_to_prove(turns: Turns) -> I64:
    """Of those that the last rests on: each with a move of the winner, and enough others to keep lemmas short."""
    items, listed = turns.cubes.items, turns.premises.contents().tolist()
    premises, pending = dict[int, list[int]](), [int(turns.cube)]
    while pending:
        if (cube := pending.pop()) not in premises:
            place = items[cube + PREMISES]
            premises[cube] = listed[place : listed.index(NO_CUBE, place)]
            pending += premises[cube]
    cubes = np.array(sorted(premises))
    is_kept, unproved = items[cubes + MOVE] != NO_MOVE, dict[int, int]()
    for place, cube in enumerate(cubes.tolist()):
        if not is_kept[place] and premises[cube]:
            if (steps := 1 + sum(unproved.get(each, 0) for each in premises[cube])) > MOST_STEPS_PER_LEMMA:
                is_kept[place] = True
            else:
                unproved[cube] = steps
    kept: I64 = cubes[is_kept]
    return kept


def _answers(turns: Turns, layout: Layout) -> tuple[I32, list[Answer]]:
    """The conditions for a checker, and the winner's answers to some of them."""
    items, board, cubes = turns.cubes.items, turns.board, _cubes_to_prove(turns)
    starts = starts_of(sizes := items[cubes + SIZE])
    literals = items[np.arange(starts[-1]) + np.repeat(cubes + HEADER - starts[:-1], sizes)]
    conditions = layout.graph.clause_literals(starts, 2 * board.nodes[literals >> 1] + (literals & 1 ^ 1)) ^ 1
    rows = zip(items[cubes + SETTLED].tolist(), conditions.tolist(), items[cubes + MOVE].tolist(), strict=True)
    return conditions, [
        Answer(turn, own, layout.turns[turn].values[move]) for turn, own, move in rows if move != NO_MOVE
    ]
