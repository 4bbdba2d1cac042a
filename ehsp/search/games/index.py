"""Find a turn's cubes that may hold, 64 at a time: for each literal, a word says which of them contain it.

A shelf grows far more slowly than cubes are learned. Once it is full, a new cube takes the place of one that has not
been used lately, as in the clock algorithm for pages of memory.
"""

import numpy as np

from ehsp.kernels import I32, I64, State, grown, kernel
from ehsp.kernels.bits import only_bit
from ehsp.kernels.containers import Lists, Stack, append, item_at, push, room_for
from ehsp.search.games.board import Board, literal_at, place_of
from ehsp.search.games.cubes import HEADER, SIZE, end_of

# A shelf grows while the square of its size is below this many times the cubes that it has ever had.
GROWTH = 1024
# Literals are tested a stride at a time, because a branch costs more than a few words.
GROUP, MOST_RULED_OUT, STRIDE = 64, 64, 4
# A group's first word says which of its cubes were used since the hand last passed.
USED, FIRST_WORD = range(2)


class Index(State):
    """A shelf is twice a turn plus a player."""

    board: Board
    cubes: Lists  # of each shelf
    groups: Lists  # where the words of each group of a shelf start
    shelved: I64  # how many cubes each shelf has ever had
    hand: I32
    uses: I32  # for each shelf and place, how many cubes contain it
    order: I32  # the same places, most used first
    words: I64
    top: int
    widest: int
    ruled_out: Stack  # places

    def __init__(self, board: Board) -> None:
        sizes = np.repeat(2 * np.diff(board.cut_starts), 2)
        self.board, self.widest, self.narrowest = board, FIRST_WORD + sizes.max(), FIRST_WORD + int(sizes.min())
        self.cubes, self.groups = (Lists(np.zeros(len(sizes), np.int32)) for _ in range(2))
        self.shelved, self.hand = np.zeros(len(sizes), np.int64), np.zeros(len(sizes), np.int32)
        self.words, self.ruled_out = np.zeros(0, np.int64), Stack(MOST_RULED_OUT)
        self.shelf_of_place = np.repeat(np.arange(len(sizes)), sizes)
        self.uses = np.zeros(sizes.sum(), np.int32)
        self.reorder()

    def reorder(self) -> None:
        self.order = np.lexsort((-self.uses, self.shelf_of_place)).astype(np.int32)

    def make_room(self) -> None:
        if (needed := self.top + 2 * self.widest) > len(self.words):
            self.words = grown(self.words, room_for(needed, 2 * self.top + 32 * self.widest), self.top)
            most_groups = int(self.groups.size.sum()) + (len(self.words) - self.top) // self.narrowest
            self.cubes.allow(GROUP * most_groups)
            self.groups.allow(most_groups)


@kernel
def first_place(x: Index, shelf: int) -> int:
    return int(2 * (x.board.cut_starts[shelf >> 1] + x.board.cut_starts[(shelf + 1) >> 1]))


@kernel
def mark_used(x: Index, shelf: int, slot: int) -> None:
    x.words[item_at(x.groups, shelf, slot // GROUP) + USED] |= only_bit(slot % GROUP)


@kernel
def _flip(x: Index, shelf: int, slot: int, cubes: Stack, cube: int) -> None:
    """Put the cube's literals into the slot, or take them out."""
    first, bit = item_at(x.groups, shelf, slot // GROUP) + FIRST_WORD, only_bit(slot % GROUP)
    for index in range(cube + HEADER, end_of(cubes, cube)):
        x.words[first + place_of(x.board, cubes.items[index], shelf >> 1)] ^= bit
    x.board.ticks += cubes.items[cube + SIZE]


@kernel
def _unused_slot(x: Index, shelf: int) -> int:
    while True:
        slot = x.hand[shelf] = (x.hand[shelf] + 1) % x.cubes.size[shelf]
        used = item_at(x.groups, shelf, slot // GROUP) + USED
        if not x.words[used] >> slot % GROUP & 1:
            return int(slot)
        x.words[used] ^= only_bit(slot % GROUP)


@kernel
def shelve(x: Index, shelf: int, cubes: Stack, cube: int) -> None:
    slot, uses = x.cubes.size[shelf], first_place(x, shelf)
    if slot % GROUP == 0 and slot * slot > GROWTH * x.shelved[shelf]:
        slot = _unused_slot(x, shelf)
        _flip(x, shelf, slot, cubes, item_at(x.cubes, shelf, slot))
        x.cubes.pool[x.cubes.first[shelf] + slot] = cube
    else:
        if slot % GROUP == 0:
            append(x.groups, shelf, x.top)
            x.top += FIRST_WORD + first_place(x, shelf + 1) - uses
        append(x.cubes, shelf, cube)
    _flip(x, shelf, slot, cubes, cube)
    x.shelved[shelf] += 1
    for index in range(cube + HEADER, end_of(cubes, cube)):
        x.uses[uses + place_of(x.board, cubes.items[index], shelf >> 1)] += 1


@kernel
def rule_out(x: Index, shelf: int, moves: int) -> None:
    """Note the most used literals that none of these moves makes true."""
    b, first, x.ruled_out.top = x.board, first_place(x, shelf), 0
    for index in range(first, first_place(x, shelf + 1)):
        if x.ruled_out.top == MOST_RULED_OUT or not x.uses[x.order[index]]:
            break
        place = x.order[index] - first
        x.ruled_out.items[x.ruled_out.top] = FIRST_WORD + place
        x.ruled_out.top += not b.holds[literal_at(b, place, shelf >> 1)] & moves
    while x.ruled_out.top % STRIDE:
        push(x.ruled_out, x.ruled_out.items[0])
    b.ticks += x.ruled_out.top >> 1


@kernel
def candidates(x: Index, shelf: int, group: int) -> int:
    """A bit for each cube of the group that has no such literal."""
    count, first, index = x.cubes.size[shelf] - GROUP * group, item_at(x.groups, shelf, group), 0
    left = ~(-1 << count) if count < GROUP else -1
    places = x.ruled_out.items
    while left and index < x.ruled_out.top:
        left &= ~(x.words[first + places[index]] | x.words[first + places[index + 1]])
        left &= ~(x.words[first + places[index + 2]] | x.words[first + places[index + 3]])
        index += STRIDE
    x.board.ticks += 2 + (index >> 2)
    return left
