"""A transposition table: the cube that settled a position, by a hash of the values of its cut (Zobrist, 1970).

It only suggests a cube, which is then tested, so a collision does no harm.
"""

import numpy as np

from ehsp.kernels import I64, State, entry, kernel
from ehsp.kernels.bits import lowest_bit
from ehsp.search.games import ENUMERATION_STAGE
from ehsp.search.games.board import Board
from ehsp.search.games.layout import MOVES

KEY_BITS, FIRST_SIZE = 31, 1024


class Positions(State):
    randoms: I64  # for each place in the cuts
    keys: I64  # for each turn and move, of the position after it
    table: I64  # a key above a cube, which is stored plus one
    count: int

    def __init__(self, board: Board) -> None:
        self.randoms = np.random.default_rng(0).integers(2**KEY_BITS, size=len(board.cuts))
        self.keys, self.table = np.zeros(MOVES * len(board.player), np.int64), np.zeros(FIRST_SIZE, np.int64)

    def make_room(self) -> None:
        if 2 * self.count >= len(self.table):
            old, self.table, self.count = self.table, np.zeros(4 * len(self.table), np.int64), 0
            _rehash(self, old)


@kernel
def is_crowded(p: Positions) -> bool:
    return 2 * p.count >= len(p.table)


@kernel
def _slot(p: Positions, key: int) -> int:
    slot = key & (len(p.table) - 1)
    while p.table[slot] and p.table[slot] >> 32 != key:
        slot = (slot + 1) & (len(p.table) - 1)
    return slot


@kernel
def _store(p: Positions, item: int) -> None:
    slot = _slot(p, item >> 32)
    p.count += p.table[slot] == 0
    p.table[slot] = item


@entry(ENUMERATION_STAGE)
def _rehash(p: Positions, old: I64) -> None:
    for slot in range(len(old)):
        if old[slot]:
            _store(p, old[slot])


@kernel
def find_keys(p: Positions, b: Board, turn: int, moves: int) -> None:
    """Moves differ in few nodes of the cut, so each key is found as its difference from the first move's."""
    first, common = lowest_bit(moves), p.randoms[b.cut_starts[turn]] >> 1
    rest = moves
    while rest:
        p.keys[turn * MOVES + lowest_bit(rest)] = 0
        rest &= rest - 1
    for index in range(b.cut_starts[turn], b.cut_starts[turn + 1]):
        usual = -(b.holds[b.cuts[index]] >> first & 1)
        common ^= p.randoms[index] & usual
        rest = (b.holds[b.cuts[index]] ^ usual) & moves
        while rest:
            p.keys[turn * MOVES + lowest_bit(rest)] ^= p.randoms[index]
            rest &= rest - 1
    while moves:
        p.keys[turn * MOVES + lowest_bit(moves)] ^= common
        moves &= moves - 1
    b.ticks += (b.cut_starts[turn + 1] - b.cut_starts[turn]) >> 1


@kernel
def remember(p: Positions, turn: int, move: int, cube: int) -> None:
    _store(p, p.keys[turn * MOVES + move] << 32 | cube + 1)


@kernel
def recalled(p: Positions, turn: int, move: int) -> int:
    """A cube, or NO_CUBE."""
    return int(p.table[_slot(p, p.keys[turn * MOVES + move])] & 0xFFFFFFFF) - 1
