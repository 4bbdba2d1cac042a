"""Find a turn's cubes that may hold, 64 at a time: for each literal, a word says which of them contain it."""

import numpy as np

from ehsp.kernels import I32, I64, State, grown, kernel
from ehsp.kernels.containers import Lists, Stack, append, item_at, push, room_for
from ehsp.logic.cnf import starts_of
from ehsp.search.games.board import Board

GROUP, MOST_RULED_OUT = 64, 64


class Index(State):
    """A shelf is twice a turn plus a player."""

    cuts: I32  # the literals that a turn's cubes can contain
    cut_starts: I64
    cubes: Lists  # of each shelf
    groups: Lists  # where the words of each group of a shelf start
    uses: I32  # for each shelf, how many cubes contain each literal of its cut
    order: I32  # the same places, most used first
    words: I64
    top: int
    widest: int
    ruled_out: Stack  # places in the turn's cut

    def __init__(self, board: Board) -> None:
        sizes = np.array(list(map(len, cuts := board.cuts())))
        self.cuts, self.cut_starts, self.widest = np.concatenate(cuts), starts_of(sizes), sizes.max()
        self.cubes, self.groups = (Lists(np.zeros(2 * len(cuts), np.int32)) for _ in range(2))
        self.words, self.ruled_out = np.zeros(0, np.int64), Stack(MOST_RULED_OUT)
        self.shelf_of_place = np.repeat(np.arange(2 * len(cuts)), np.repeat(sizes, 2))
        self.uses = np.zeros(2 * len(self.cuts), np.int32)
        self.reorder()

    def reorder(self) -> None:
        self.order = np.lexsort((-self.uses, self.shelf_of_place)).astype(np.int32)

    def allow(self, cubes: int) -> None:
        self.cubes.allow(cubes)
        self.groups.allow(cubes // GROUP + len(self.groups.size))
        if (needed := self.top + 2 * self.widest) > len(self.words):
            self.words = grown(self.words, room_for(needed, 2 * self.top + 32 * self.widest), self.top)


@kernel
def _first_place(x: Index, shelf: int) -> int:
    return int(x.cut_starts[shelf >> 1] + x.cut_starts[(shelf + 1) >> 1])


@kernel
def shelve(x: Index, shelf: int, cube: int, contains: I64) -> None:
    begin, end, place = x.cut_starts[shelf >> 1], x.cut_starts[(shelf >> 1) + 1], x.cubes.size[shelf] % GROUP
    if place == 0:
        append(x.groups, shelf, x.top)
        x.top += end - begin
    append(x.cubes, shelf, cube)
    first = item_at(x.groups, shelf, x.groups.size[shelf] - 1) - begin
    for index in range(begin, end):
        if contains[x.cuts[index]]:
            x.words[first + index] |= 1 << place
            x.uses[_first_place(x, shelf) + index - begin] += 1


@kernel
def rule_out(x: Index, b: Board, shelf: int, moves: int) -> None:
    """Note the most used literals that none of these moves makes true."""
    first, x.ruled_out.top = _first_place(x, shelf), 0
    for index in range(first, _first_place(x, shelf + 1)):
        if x.ruled_out.top == MOST_RULED_OUT or not x.uses[x.order[index]]:
            break
        if not b.holds[x.cuts[x.cut_starts[shelf >> 1] + x.order[index] - first]] & moves:
            push(x.ruled_out, x.order[index] - first)
    b.ticks += x.ruled_out.top


@kernel
def candidates(x: Index, b: Board, shelf: int, group: int) -> int:
    """A bit for each cube of the group that has no such literal."""
    count, first, index = x.cubes.size[shelf] - GROUP * group, item_at(x.groups, shelf, group), 0
    left = ~(-1 << count) if count < GROUP else -1
    while left and index < x.ruled_out.top:
        left &= ~x.words[first + x.ruled_out.items[index]]
        index += 1
    b.ticks += 2 + (index >> 2)
    return left
