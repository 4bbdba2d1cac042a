"""Search the game turn by turn, and learn cubes over gates: values that let one player win, whatever else holds.

A cube belongs to the last turn that it reads, and rules there on all moves at once. A turn is settled by one move that
meets a cube of its player, or by cubes of the opponent that cover every move. Tracing those cubes back through the
turn's gates gives a cube over earlier turns. Both players are treated alike.
"""

import numpy as np

from ehsp.kernels import I64, State, entry, kernel
from ehsp.kernels.bits import lowest_bit, only_bit
from ehsp.kernels.containers import Lists, Stack, append, free_space, item_at, push
from ehsp.search.games import ENUMERATION_STAGE
from ehsp.search.games.board import ALL_MOVES, Board, make_move, simulate, take_back
from ehsp.search.games.cubes import HEADER, LAST_TURN, NO_CUBE, NO_MOVE, NO_TURN, SIZE, WINNER, end_of
from ehsp.search.games.index import GROUP, Index, candidates, mark_used, rule_out, shelve
from ehsp.search.games.layout import MOVES
from ehsp.search.games.positions import Positions, find_keys, is_crowded, recalled, remember
from ehsp.search.games.ratings import Ratings, best_move, count_try, rate_moves

ALL_GROUPS = 2**31


class Turns(State):
    board: Board
    cubes: Stack
    premises: Stack  # of each cube, from its PREMISES up to a NO_CUBE
    keeps_premises: bool
    index: Index
    positions: Positions
    ratings: Ratings
    open: I64  # for each turn, the moves that no cube of the opponent covers
    covers: Lists  # for each turn, the cubes that have covered moves
    needed: I64  # for each literal, the moves under which the new cube must make it true
    turn: int
    cube: int  # that holds after the turn's move, or NO_CUBE if the turn is still to be looked at
    learned: int

    def __init__(self, board: Board, seed: int = 0, keeps_premises: bool = False) -> None:
        count, self.board, self.cubes, self.cube = len(board.player), board, Stack(), NO_CUBE
        self.index, self.positions, self.ratings = Index(board), Positions(board), Ratings(board, seed)
        self.open, self.covers = np.zeros(count, np.int64), Lists(np.full(count, MOVES))
        self.needed, self.premises, self.keeps_premises = np.zeros(len(board.holds), np.int64), Stack(), keeps_premises
        for player in range(2):
            for literal in board.required(player).tolist():
                self.make_room()
                _learn_loss(self, player, literal ^ 1)

    @property
    def is_decided(self) -> bool:
        return self.turn == NO_TURN

    def make_room(self) -> None:
        self.cubes.reserve(3 * (HEADER + len(self.board.left)))
        self.premises.reserve(2 * MOVES)
        self.positions.make_room()
        self.index.make_room()


@kernel
def open_cube(t: Turns, winner: int, move: int) -> int:
    push(t.cubes, 0)
    push(t.cubes, winner)
    push(t.cubes, t.turn)
    push(t.cubes, move)
    push(t.cubes, NO_TURN)
    push(t.cubes, t.premises.top)
    return t.cubes.top - HEADER


@kernel
def close_cube(t: Turns, cube: int) -> int:
    """Returns the last turn that it reads, or NO_TURN."""
    items, latest = t.cubes.items, -1
    items[cube + SIZE] = t.cubes.top - cube - HEADER
    if t.keeps_premises:
        push(t.premises, NO_CUBE)
    for index in range(cube + HEADER, t.cubes.top):
        t.needed[items[index]], latest = 0, max(latest, items[index])
    if latest < 0:
        return NO_TURN
    turn = items[cube + LAST_TURN] = t.board.turn_of[latest >> 1]
    front, first_own = cube + HEADER, 2 * t.board.first_node[turn]
    for index in range(cube + HEADER, t.cubes.top):
        literal = items[index]
        items[index], items[front] = items[front], literal
        front += literal >= first_own
    shelve(t.index, 2 * turn + items[cube + WINNER], t.cubes, cube)
    return int(turn)


@entry(ENUMERATION_STAGE)
def _learn_loss(t: Turns, player: int, literal: int) -> None:
    cube = open_cube(t, 1 - player, NO_MOVE)
    push(t.cubes, literal)
    close_cube(t, cube)


@kernel
def _meeting(t: Turns, cube: int, moves: int) -> int:
    """Those of the moves that make the cube true."""
    index, end = cube + HEADER, end_of(t.cubes, cube)
    while moves and index < end:
        moves &= t.board.holds[t.cubes.items[index]]
        index += 1
    t.board.ticks += 4 + ((index - cube) >> 2)
    return moves


@kernel
def _apply(t: Turns, cube: int) -> bool:
    """A cube of the opponent closes moves, and one of the turn's own player gives a winning move."""
    moves = _meeting(t, cube, t.open[t.turn])
    if moves and t.cubes.items[cube + WINNER] == t.board.player[t.turn]:
        t.board.played[t.turn], t.cube = lowest_bit(moves), cube
    elif moves:
        t.open[t.turn] ^= moves
        append(t.covers, t.turn, cube)
    return moves != 0


@kernel
def _is_settled(t: Turns) -> bool:
    return t.cube != NO_CUBE or not t.open[t.turn]


@kernel
def _apply_groups(t: Turns, player: int, begin: int, end: int) -> None:
    shelf = 2 * t.turn + player
    end = min(end, t.index.groups.size[shelf])
    if begin >= end or _is_settled(t):
        return
    rule_out(t.index, shelf, t.open[t.turn])
    for group in range(begin, end):
        left = candidates(t.index, shelf, group)
        while left:
            slot = GROUP * group + lowest_bit(left)
            left &= left - 1
            if _apply(t, item_at(t.index.cubes, shelf, slot)):
                mark_used(t.index, shelf, slot)
                if _is_settled(t):
                    return


@kernel
def _apply_positions(t: Turns) -> None:
    moves = t.open[t.turn]
    find_keys(t.positions, t.board, t.turn, moves)
    while moves and not _is_settled(t):
        cube = recalled(t.positions, t.turn, lowest_bit(moves))
        if cube != NO_CUBE and t.cubes.items[cube + LAST_TURN] == t.turn:
            _apply(t, cube)
        moves &= (moves - 1) & t.open[t.turn]
        t.board.ticks += 10


@kernel
def _look(t: Turns) -> None:
    """Apply what is known to a new position."""
    b, player = t.board, t.board.player[t.turn]
    simulate(b, t.turn)
    t.covers.size[t.turn], t.open[t.turn] = 0, b.all_moves[t.turn]
    # The first cubes close the illegal moves.
    _apply_groups(t, 1 - player, 0, 1)
    _apply_groups(t, player, 0, ALL_GROUPS)
    _apply_groups(t, 1 - player, 1, ALL_GROUPS)
    if not _is_settled(t):
        _apply_positions(t)
    if not _is_settled(t):
        rate_moves(t.ratings, b, t.turn, t.open[t.turn])


@kernel
def _come_back(t: Turns) -> None:
    """Apply the cube that the later turns have found for this turn's move."""
    b, cube, t.cube = t.board, t.cube, NO_CUBE
    take_back(b, t.turn)
    remember(t.positions, t.turn, b.played[t.turn], cube)
    count_try(t.ratings, t.turn, b.played[t.turn], t.cubes.items[cube + WINNER] == b.player[t.turn])
    if t.cubes.items[cube + WINNER] == b.player[t.turn]:
        t.cube = cube
    else:
        _apply(t, cube)


@kernel
def _need(t: Turns, literal: int, moves: int) -> None:
    """A literal of an earlier turn joins the new cube."""
    if literal >> 1 >= t.board.first_node[t.turn]:
        t.needed[literal] |= moves & ~t.board.sure[literal]
    elif moves and not t.needed[literal]:
        t.needed[literal] = ALL_MOVES
        push(t.cubes, literal)


@kernel
def _need_cube(t: Turns, cube: int, moves: int) -> None:
    if not moves:
        return
    if t.keeps_premises:
        push(t.premises, cube)
    for index in range(cube + HEADER, end_of(t.cubes, cube)):
        _need(t, t.cubes.items[index], moves)
    t.board.ticks += t.cubes.items[cube + SIZE] >> 1


@kernel
def _trace(t: Turns, node: int) -> None:
    """A false gate needs one false child: one that is needed anyway, or else the earlier."""
    early, late, true, false = t.board.left[node], t.board.right[node], t.needed[2 * node], t.needed[2 * node + 1]
    t.needed[2 * node] = t.needed[2 * node + 1] = 0
    _need(t, early, true)
    _need(t, late, true)
    by_early = false & t.board.holds[early ^ 1] & ~t.needed[late ^ 1]
    _need(t, early ^ 1, by_early)
    _need(t, late ^ 1, false ^ by_early)


@kernel
def _settle(t: Turns, move: int) -> None:
    """Learn why the turn is won by this move, or lost, and go back to the last turn that the reason reads."""
    b, left = t.board, t.board.all_moves[t.turn]
    learned = open_cube(t, b.player[t.turn] ^ (move == NO_MOVE), move)
    if move != NO_MOVE:
        _need_cube(t, t.cube, only_bit(move))
    for offset in range(t.covers.size[t.turn] - 1 if move == NO_MOVE else -1, -1, -1):
        covered = _meeting(t, item_at(t.covers, t.turn, offset), left)
        _need_cube(t, item_at(t.covers, t.turn, offset), covered)
        left ^= covered
    for node in range(b.first_node[t.turn + 1] - 1, b.first_gate[t.turn] - 1, -1):
        if t.needed[2 * node] | t.needed[2 * node + 1]:
            _trace(t, node)
    b.ticks += (b.first_node[t.turn + 1] - b.first_node[t.turn]) >> 1
    t.turn, t.cube, t.learned = close_cube(t, learned), learned, t.learned + 1


@kernel
def has_room(t: Turns) -> bool:
    """For one more cube."""
    is_full = free_space(t.cubes) < HEADER + len(t.board.left) or free_space(t.premises) <= MOVES
    return not (is_full or is_crowded(t.positions) or t.index.top + t.index.widest > len(t.index.words))


@entry(ENUMERATION_STAGE)
def search(t: Turns, ticks: int) -> None:
    b = t.board
    while t.turn != NO_TURN and b.ticks < ticks and has_room(t):
        if t.cube == NO_CUBE:
            _look(t)
        else:
            _come_back(t)
        if t.cube != NO_CUBE:
            _settle(t, b.played[t.turn])
        elif not t.open[t.turn]:
            _settle(t, NO_MOVE)
        else:
            make_move(b, t.turn, best_move(t.ratings, t.turn, t.open[t.turn]))
            t.turn += 1
