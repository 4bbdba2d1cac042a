"""Decide a circuit by searching its turns, and read the winner's moves from the cubes."""

import numpy as np

from ehsp.base import tunables
from ehsp.kernels.work import SLICE_TICKS, GaveUp, Run, Work
from ehsp.logic.aig import TRUE, Aig
from ehsp.logic.circuit import Circuit
from ehsp.logic.cnf import EXISTS, starts_of
from ehsp.logic.decisions import Answer, conditions_of, decision_lists, leave_hint
from ehsp.logic.verdict import Verdict
from ehsp.search.games.board import MOST_INPUTS, Board
from ehsp.search.games.sharing import CubeSharing
from ehsp.search.games.turns import HEADER, MOVE, NO_CUBE, NO_MOVE, PREMISES, SIZE, TURN, WINNER, Turns, search

MOST_CUT_NODES = 100_000_000


def solve_by_enumeration(circuit: Circuit, run: Run) -> Work[Verdict]:
    moves, graph = np.zeros(len(circuit.level), np.int32), circuit.graph.copy() if run.certify else None
    if circuit.output <= TRUE:
        return circuit.verdict(circuit.output == TRUE, moves, graph)
    sizes = list(map(len, circuit.blocks()))
    is_game = max(sizes) <= tunables.MOST_GAME_INPUTS and circuit.block_count >= tunables.FEWEST_GAME_BLOCKS
    if not is_game and not run.options.is_forced:
        raise GaveUp("the blocks are too few or too wide for enumeration")
    if sum(sizes) * circuit.gate_count > MOST_INPUTS * MOST_CUT_NODES:
        raise GaveUp(f"{sum(sizes):,} inputs and {circuit.gate_count:,} gates are too many for enumeration")
    turns, reordered_at = Turns(board := Board(circuit), run.seed), 0
    exchange = CubeSharing(turns, run) if run.sharing and not run.certify else None
    promise = _promise(max(sizes))
    while not turns.is_decided:
        turns.make_room()
        before, board.ticks = turns.learned, 0
        search(turns, SLICE_TICKS)
        run.counts["settled_turns"] += turns.learned - before
        if exchange:
            exchange.after(board.ticks)
        if turns.learned > 1.3 * reordered_at:
            turns.index.reorder()
            reordered_at, board.ticks = turns.learned, board.ticks + 10 * len(turns.index.uses)
        size = 1 + 4 * turns.cubes.top + 8 * turns.index.top
        run.progress.share = promise * min(1, (tunables.COMFORTABLE_BYTES / size) ** tunables.SLOWING_POWER)
        yield board.ticks + 2000
    winner = int(turns.cubes.items[turns.cube + WINNER])
    if graph:
        leave_hint(
            graph, circuit.output ^ winner, conditions_of(answers := _answers(turns, graph)), circuit.inputs_of(winner)
        )
        moves = yield from decision_lists(graph, board.inputs, answers, len(moves))
    else:
        for inputs, move in zip(board.inputs, board.played, strict=True):
            moves[(inputs >> 1) - 1] = _values(move, len(inputs))
    return circuit.verdict(winner == EXISTS, moves, graph)


def _promise(widest_block: int) -> float:
    widths, shares = (
        (tunables.NARROW_GAME_INPUTS, tunables.MOST_GAME_INPUTS),
        (tunables.NARROW_GAME_SHARE, tunables.WIDE_GAME_SHARE),
    )
    return float(np.exp(np.interp(widest_block, widths, np.log(shares))))


def _values(move: int, count: int) -> np.ndarray:
    values: np.ndarray = move >> np.arange(count) & 1
    return values


def _answers(turns: Turns, graph: Aig) -> list[Answer]:
    """Each cube that the last one rests on, and that a move of the winner settled."""
    items, premises, board = turns.cubes.items, turns.premises.contents().tolist(), turns.board
    needed, pending = {turns.cube}, [turns.cube]
    while pending:
        place = items[pending.pop() + PREMISES]
        fresh = set(premises[place : premises.index(NO_CUBE, place)]) - needed
        needed |= fresh
        pending += fresh
    cubes = np.array(sorted(needed))
    cubes = cubes[items[cubes + MOVE] != NO_MOVE]
    starts = starts_of(sizes := items[cubes + SIZE])
    literals = items[np.arange(starts[-1]) + np.repeat(cubes + HEADER - starts[:-1], sizes)]
    conditions = graph.clause_literals(starts, 2 * board.nodes[literals >> 1] + (literals & 1 ^ 1)) ^ 1
    rows = zip(items[cubes + TURN].tolist(), conditions.tolist(), items[cubes + MOVE].tolist(), strict=True)
    return [Answer(turn, condition, _values(move, len(board.inputs[turn]))) for turn, condition, move in rows]
