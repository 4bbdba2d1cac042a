"""Try first the move that makes true what the player's cubes have needed, and false what the other's have.

That is a linear evaluation function over the cut, learned as the search goes. The first turns matter most and have
the fewest cubes, so what the later cubes needed is passed back to them through the gates.
"""

import numpy as np

from ehsp.kernels import F64, State, entry, kernel
from ehsp.kernels.bits import lowest_bit
from ehsp.search.games import ENUMERATION_STAGE
from ehsp.search.games.board import Board, literal_at
from ehsp.search.games.index import Index, first_place
from ehsp.search.games.layout import MOVES

# What is passed back to a turn counts as much as this many cubes of its own.
PASSED_BACK_CUBES = 20


class Ratings(State):
    gains: F64  # for each node of each cut, what the turn's player gains if it is true and not false
    scores: F64  # for each turn and move, in the present position
    tried: F64  # for each turn and move, in all positions
    won: F64
    needs: F64  # for each literal, the part of one player's cubes that need it

    def __init__(self, board: Board, seed: int) -> None:
        count = MOVES * len(board.player)
        self.gains, self.needs = np.zeros(len(board.cuts)), np.zeros(len(board.holds))
        self.scores, self.tried, self.won = np.zeros((3, count))
        if seed:
            self.won = np.random.default_rng(seed % 2**32).random(count)


@kernel
def _pass_back(r: Ratings, b: Board, turn: int) -> None:
    """A true gate needs both its children, and a false one either."""
    for node in range(b.first_node[turn + 1] - 1, b.first_gate[turn] - 1, -1):
        true, false = min(1.0, r.needs[2 * node]), min(1.0, r.needs[2 * node + 1]) / 2
        r.needs[b.left[node]] += true
        r.needs[b.right[node]] += true
        r.needs[b.left[node] ^ 1] += false
        r.needs[b.right[node] ^ 1] += false


@entry(ENUMERATION_STAGE)
def learn_gains(r: Ratings, x: Index) -> None:
    b = x.board
    for index in range(len(r.gains)):
        r.gains[index] = 0
    for player in range(2):
        for literal in range(len(r.needs)):
            r.needs[literal] = 0
        for turn in range(len(b.player) - 1, -1, -1):
            shelf = 2 * turn + player
            first, sign = first_place(x, shelf), 1 if player == b.player[turn] else -1
            for place in range(first_place(x, shelf + 1) - first):
                literal = literal_at(b, place, turn)
                uses = x.uses[first + place] + PASSED_BACK_CUBES * min(1.0, r.needs[literal])
                r.needs[literal] = uses / (x.shelved[shelf] + PASSED_BACK_CUBES)
                r.gains[b.cut_starts[turn] + (place >> 1)] += (-sign if place & 1 else sign) * r.needs[literal]
            _pass_back(r, b, turn)
    b.ticks += 2 * len(r.needs) + 4 * len(r.gains)


@kernel
def rate_moves(r: Ratings, b: Board, turn: int, moves: int) -> None:
    """Only the differences count, so nodes that are alike under all these moves are skipped."""
    first, rest = lowest_bit(moves), moves
    while rest:
        place = turn * MOVES + lowest_bit(rest)
        r.scores[place] = (r.won[place] + 1) / (r.tried[place] + 2)
        rest &= rest - 1
    for index in range(b.own_cut_starts[turn], b.cut_starts[turn + 1]):
        usual = b.holds[b.cuts[index]] >> first & 1
        rest = (b.holds[b.cuts[index]] ^ -usual) & moves
        while rest:
            r.scores[turn * MOVES + lowest_bit(rest)] += (1 - 2 * usual) * r.gains[index]
            rest &= rest - 1


@kernel
def best_move(r: Ratings, turn: int, moves: int) -> int:
    best, first = lowest_bit(moves), turn * MOVES
    while moves:
        if r.scores[first + lowest_bit(moves)] > r.scores[first + best]:
            best = lowest_bit(moves)
        moves &= moves - 1
    return best


@kernel
def count_try(r: Ratings, turn: int, move: int, has_won: bool) -> None:
    r.tried[turn * MOVES + move] += 1
    r.won[turn * MOVES + move] += has_won
