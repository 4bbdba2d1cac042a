"""Search the game turn by turn, and learn cubes over gates: values that let one player win, whatever else holds.

A cube belongs to the last turn that it reads, and rules there on all moves at once. A turn is settled by one move that
meets a cube of its player, or by cubes of the opponent that cover every move. Tracing those cubes back through the
turn's gates gives a cube over earlier turns. Both players are treated alike.
"""

import numpy as np

from ehsp.kernels import I32, I64, State, entry, kernel
from ehsp.kernels.containers import Lists, Stack, append, free_space, item_at, push, sort_literals
from ehsp.search.games import ENUMERATION_STAGE
from ehsp.search.games.board import ALL_MOVES, MOVES, Board, find_sure_moves, make_move, simulate, take_back
from ehsp.search.games.index import GROUP, Index, candidates, rule_out, shelve

# A cube's header. TURN is the one that it settled, and MOVE its winner's move there, if that was the winner's turn.
SIZE, WINNER, TURN, MOVE, PREMISES, HEADER = range(6)
NO_CUBE = NO_MOVE = -1
ALL_BUT_SIGN = 2**63 - 1


class Turns(State):
    board: Board
    cubes: Stack
    premises: Stack  # of each cube, from its PREMISES up to a NO_CUBE
    index: Index
    open: I64  # for each turn, the moves that no cube of the opponent covers
    covers: Lists  # for each turn, the cubes that have covered moves
    history: I32  # for each turn and move, when it last won
    needed: I64  # for each literal, the moves under which the new cube must make it true
    turn: int
    cube: int  # that holds after the turn's move, or NO_CUBE if the turn is still to be looked at
    learned: int

    def __init__(self, board: Board, seed: int = 0) -> None:
        count, self.board, self.cubes, self.cube = len(board.player), board, Stack(), NO_CUBE
        self.index, self.covers = Index(board), Lists(np.full(count, MOVES))
        self.open, self.history = np.zeros(count, np.int64), np.zeros(count * MOVES, np.int32)
        if seed:
            self.history -= np.random.default_rng(seed % 2**32).integers(1000, size=count * MOVES, dtype=np.int32)
        self.needed, self.premises = np.zeros(len(board.moves), np.int64), Stack()
        self.make_room()
        _start(self, board.output)

    @property
    def is_decided(self) -> bool:
        return self.turn < 0

    def make_room(self) -> None:
        self.cubes.reserve(3 * (HEADER + len(self.board.left)))
        self.premises.reserve(2 * MOVES)
        self.index.allow(len(self.cubes.items) // HEADER)


@kernel
def open_cube(t: Turns, winner: int, move: int) -> int:
    push(t.cubes, 0)
    push(t.cubes, winner)
    push(t.cubes, t.turn)
    push(t.cubes, move)
    push(t.cubes, t.premises.top)
    return t.cubes.top - HEADER


@kernel
def close_cube(t: Turns, cube: int) -> int:
    """Returns its turn, or -1 if it is empty."""
    items = t.cubes.items
    items[cube + SIZE] = t.cubes.top - cube - HEADER
    push(t.premises, NO_CUBE)
    if not items[cube + SIZE]:
        return -1
    sort_literals(items, cube + HEADER, t.cubes.top, t.board.turn_of)
    turn = t.board.turn_of[items[t.cubes.top - 1] >> 1]
    shelve(t.index, 2 * turn + items[cube + WINNER], cube, t.needed)
    for index in range(cube + HEADER, t.cubes.top):
        t.needed[items[index]] = 0
    return int(turn)


@entry(ENUMERATION_STAGE)
def _start(t: Turns, output: int) -> None:
    find_sure_moves(t.board)
    for player in range(2):
        cube = open_cube(t, player, NO_MOVE)
        push(t.cubes, output ^ player)
        t.needed[output ^ player] = ALL_MOVES
        close_cube(t, cube)


@kernel
def _meeting(t: Turns, cube: int, moves: int) -> int:
    """Those of the moves that make the cube true."""
    index = cube + HEADER + t.cubes.items[cube + SIZE]
    while moves and index > cube + HEADER:
        index -= 1
        moves &= t.board.holds[t.cubes.items[index]]
    t.board.ticks += 2
    return moves


@kernel
def _cover(t: Turns, cube: int) -> None:
    covered = _meeting(t, cube, t.open[t.turn])
    if covered:
        t.open[t.turn] ^= covered
        append(t.covers, t.turn, cube)


@kernel
def _best_move(t: Turns, moves: int) -> int:
    """The one that won last."""
    best, first = NO_MOVE, t.turn * MOVES
    for move in range(MOVES if moves else 0):
        if moves >> move & 1 and (best == NO_MOVE or t.history[first + move] > t.history[first + best]):
            best = move
    return best


@kernel
def _apply_shelf(t: Turns, player: int) -> None:
    """Cubes of the opponent close moves, and one of the turn's own player gives a winning move."""
    shelf = 2 * t.turn + player
    rule_out(t.index, t.board, shelf, t.open[t.turn])
    for group in range(t.index.groups.size[shelf]):
        left, place = candidates(t.index, t.board, shelf, group), GROUP * group
        while left and t.open[t.turn]:
            cube = item_at(t.index.cubes, shelf, place) if left & 1 else NO_CUBE
            if cube != NO_CUBE and player != t.board.player[t.turn]:
                _cover(t, cube)
            elif cube != NO_CUBE and _meeting(t, cube, t.open[t.turn]):
                t.board.played[t.turn], t.cube = _best_move(t, _meeting(t, cube, t.open[t.turn])), cube
                return
            left, place = left >> 1 & ALL_BUT_SIGN, place + 1
        if not t.open[t.turn]:
            return
        if group == 0:
            # The first cubes close the illegal moves.
            rule_out(t.index, t.board, shelf, t.open[t.turn])


@kernel
def _look(t: Turns) -> None:
    simulate(t.board, t.turn)
    t.covers.size[t.turn], t.open[t.turn] = 0, ALL_MOVES
    _apply_shelf(t, 1 - t.board.player[t.turn])
    if t.open[t.turn]:
        _apply_shelf(t, t.board.player[t.turn])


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
    push(t.premises, cube)
    for index in range(cube + HEADER, cube + HEADER + t.cubes.items[cube + SIZE]):
        _need(t, t.cubes.items[index], moves)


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
    b, left = t.board, ALL_MOVES
    learned = open_cube(t, b.player[t.turn] ^ (move == NO_MOVE), move)
    if move != NO_MOVE:
        t.history[t.turn * MOVES + move] = t.learned + 1
        _need_cube(t, t.cube, 1 << move)
    for offset in range(t.covers.size[t.turn] - 1 if move == NO_MOVE else -1, -1, -1):
        covered = _meeting(t, item_at(t.covers, t.turn, offset), left)
        _need_cube(t, item_at(t.covers, t.turn, offset), covered)
        left ^= covered
    for node in range(b.first_node[t.turn + 1] - 1, b.first_node[t.turn] - 1, -1):
        if t.needed[2 * node] | t.needed[2 * node + 1]:
            _trace(t, node)
    b.ticks += b.first_node[t.turn + 1] - b.first_node[t.turn]
    t.turn, t.cube, t.learned = close_cube(t, learned), learned, t.learned + 1


@kernel
def has_room(t: Turns) -> bool:
    """For one more cube."""
    is_full = free_space(t.cubes) < HEADER + len(t.board.left) or free_space(t.premises) <= MOVES
    return not is_full and t.index.top + t.index.widest <= len(t.index.words)


@entry(ENUMERATION_STAGE)
def search(t: Turns, ticks: int) -> None:
    b = t.board
    while t.turn >= 0 and b.ticks < ticks and has_room(t):
        if t.cube == NO_CUBE:
            _look(t)
        else:
            take_back(b, t.turn)
        if t.cube != NO_CUBE and t.cubes.items[t.cube + WINNER] == b.player[t.turn]:
            _settle(t, b.played[t.turn])
            continue
        if t.cube != NO_CUBE:
            _cover(t, t.cube)
        if t.open[t.turn]:
            make_move(b, t.turn, _best_move(t, t.open[t.turn]))
            t.turn, t.cube = t.turn + 1, NO_CUBE
        else:
            _settle(t, NO_MOVE)
