"""A circuit cut into turns, and the values of a turn's gates under all its moves at once, one bit a move."""

import numpy as np

from ehsp.kernels import I32, I64, State, kernel
from ehsp.logic.aig import INPUT
from ehsp.logic.circuit import Circuit

# A turn's moves fill one machine word.
MOST_INPUTS, MOVES, ALL_MOVES = 6, 64, -1


class Board(State):
    """Nodes are numbered by turn, inputs first. A block with many inputs takes several turns."""

    left: I32
    right: I32
    turn_of: I32
    first_node: I32  # of each turn
    player: I32
    # For each literal, the moves of its turn that make it true. Once the move is made, `holds` has all moves or none.
    moves: I64
    holds: I64
    sure: I64  # the moves that make it true whatever came before
    played: I32
    ticks: int

    def __init__(self, circuit: Circuit) -> None:
        graph = circuit.graph
        blocks = [(level % 2, block) for level, block in enumerate(circuit.blocks()) if len(block)]
        turns = [
            (who, block[at : at + MOST_INPUTS]) for who, block in blocks for at in range(0, len(block), MOST_INPUTS)
        ]
        self.inputs, self.player = [inputs for _, inputs in turns], np.array([who for who, _ in turns], np.int32)
        inputs, turn_of = np.concatenate(self.inputs), np.zeros(graph.count, np.int32)
        turn_of[inputs >> 1] = np.repeat(np.arange(len(turns)), list(map(len, self.inputs)))
        graph.spread_maximum(turn_of)
        nodes = graph.cone(np.append(inputs, np.int32(circuit.output)))
        self.nodes = nodes[np.argsort(turn_of[nodes], kind="stable")]
        left, right = graph.renumbered(self.nodes)
        self.left, self.right, self.turn_of = np.minimum(left, right), np.maximum(left, right), turn_of[self.nodes]
        self.output = int(graph.image[circuit.output >> 1]) ^ (circuit.output & 1)
        self.first_node = self.turn_of.searchsorted(np.arange(len(turns) + 1)).astype(np.int32)
        self.moves, self.holds, self.sure = np.zeros((3, 2 * len(nodes)), np.int64)
        self.played = np.zeros(len(turns), np.int32)
        bits = np.arange(MOVES) >> np.arange(MOST_INPUTS)[:, None] & 1
        patterns = np.packbits(bits.astype(np.uint8), bitorder="little").view("<i8")
        own, patterns = graph.image[inputs >> 1], np.concatenate([patterns[: len(each)] for each in self.inputs])
        self.moves[own], self.moves[own + 1] = self.sure[own], self.sure[own + 1] = patterns, ~patterns

    def cuts(self) -> list[I32]:
        """For each turn, the literals up to it that later turns read."""
        last_read, gates = np.zeros(len(self.left), np.int32), np.flatnonzero(self.left != INPUT)
        for children in (self.left, self.right):
            np.maximum.at(last_read, children[gates] >> 1, self.turn_of[gates])
        last_read[self.output >> 1] = len(self.player)
        is_read = (np.repeat(last_read[:end] > turn, 2) for turn, end in enumerate(self.first_node[1:]))
        return [np.flatnonzero(each).astype(np.int32) for each in is_read]


@kernel
def find_sure_moves(b: Board) -> None:
    for node in range(len(b.left)):
        early, late = b.left[node], b.right[node]
        if early != INPUT:
            is_own = -int(b.turn_of[early >> 1] == b.turn_of[node])
            b.sure[2 * node] = is_own & b.sure[early] & b.sure[late]
            b.sure[2 * node + 1] = is_own & b.sure[early ^ 1] | b.sure[late ^ 1]


@kernel
def simulate(b: Board, turn: int) -> None:
    """Leaves in `holds` what each literal of the turn is under each move."""
    for node in range(b.first_node[turn], b.first_node[turn + 1]):
        moves = b.moves[2 * node] if b.left[node] == INPUT else b.holds[b.left[node]] & b.holds[b.right[node]]
        b.moves[2 * node] = b.holds[2 * node] = moves
        b.moves[2 * node + 1] = b.holds[2 * node + 1] = ~moves
    b.ticks += (b.first_node[turn + 1] - b.first_node[turn]) >> 1


@kernel
def make_move(b: Board, turn: int, move: int) -> None:
    b.played[turn] = move
    for literal in range(2 * b.first_node[turn], 2 * b.first_node[turn + 1]):
        b.holds[literal] = -(b.moves[literal] >> move & 1)
    b.ticks += (b.first_node[turn + 1] - b.first_node[turn]) >> 2


@kernel
def take_back(b: Board, turn: int) -> None:
    for literal in range(2 * b.first_node[turn], 2 * b.first_node[turn + 1]):
        b.holds[literal] = b.moves[literal]
    b.ticks += (b.first_node[turn + 1] - b.first_node[turn]) >> 3
