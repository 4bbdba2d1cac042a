"""One block's SAT solver. A move that takes few conflicts is one call of a kernel."""

from collections.abc import Sequence

import numpy as np

from ehsp.abstraction import ABSTRACTION_STAGE
from ehsp.abstraction.play import Play, evaluate
from ehsp.kernels import I32, State, entry, kernel
from ehsp.kernels.containers import Stack, free_space, push
from ehsp.kernels.work import Work
from ehsp.logic.graph import conjoin_top
from ehsp.sat.cadical import SATISFIABLE, UNSOLVED, Cadical, Handle, is_to_blame, is_true, solve_quickly, variable_count
from ehsp.sat.encoding import Encoder

MOVED, TOO_HARD, NO_ROOM = -1, -2, -3
TICKS_PER_INTERFACE, TICKS_PER_INPUT = 30, 10


class Block(State):
    play: Play
    encoder: Encoder
    handle: Handle
    inputs: I32
    variables: I32
    assumed: Stack  # the negation of each interface literal that is false; a true one is no constraint
    blamed: Stack

    def __init__(self, play: Play, level: int, inputs: I32, terms: Stack, seed: int) -> None:
        self.play, self.encoder = play, Encoder(play.graph, level, terms=terms)
        self.sat = Cadical(seed, incremental=True)
        self.handle, self.assumed, self.blamed = self.sat.handle, Stack(), Stack()
        self.goal: int | None = None  # the game's, when this block last moved
        self.declare(inputs)

    def declare(self, inputs: I32) -> None:
        self.inputs, self.variables = inputs, self.encoder.declare(inputs)

    def require(self, literal: int) -> Work[None]:
        return self.sat.add_clauses(*self.encoder.require(literal))

    def move_quickly(self) -> int:
        """MOVED, TOO_HARD, or the false literal that the block would have needed."""
        while (outcome := _move_quickly(self)) == NO_ROOM:
            self._make_room()
        return outcome

    def move(self, given: Sequence[int] = (), tried_quickly: bool = False) -> Work[int]:
        """As `move_quickly`, however hard it is. `given` are DIMACS literals to assume too."""
        self._make_room()
        _assume_interface(self)
        assumptions = np.append(self.assumed.contents(), np.array(given, np.int32))
        return _conclude(self, (yield from self.sat.solve(assumptions, tried_quickly)))

    def _make_room(self) -> None:
        count, self.assumed.top = self.encoder.interface.top // 2, 0
        self.assumed.reserve(count)
        self.blamed.reserve(count)
        self.play.graph.reserve(count)
        self.play.fit()


@entry(ABSTRACTION_STAGE)
def _assume_interface(b: Block) -> None:
    interface, b.assumed.top = b.encoder.interface, 0
    for index in range(0, interface.top, 2):
        if not evaluate(b.play, interface.items[index]):
            push(b.assumed, -interface.items[index + 1])
    b.handle.ticks += TICKS_PER_INTERFACE * (interface.top >> 1) + TICKS_PER_INPUT * len(b.inputs)


@kernel
def _take_move(b: Block) -> None:
    p, known = b.play, variable_count(b.handle)
    for index in range(len(b.inputs)):
        p.value[b.inputs[index] >> 1] = b.variables[index] <= known and is_true(b.handle, b.variables[index])
    p.turn += 1
    p.turn_of_level[b.encoder.level] = p.turn


@entry(ABSTRACTION_STAGE)
def _conclude(b: Block, has_move: bool) -> int:
    if has_move:
        _take_move(b)
        return MOVED
    for index in range(b.assumed.top):
        assumption = b.assumed.items[index]
        if is_to_blame(b.handle, assumption):
            push(b.blamed, 2 * b.encoder.nodes.items[abs(assumption) - 1] + (assumption < 0))
    return conjoin_top(b.play.graph, b.blamed, 0) ^ 1


@entry(ABSTRACTION_STAGE)
def _move_quickly(b: Block) -> int:
    g, count = b.play.graph, b.encoder.interface.top >> 1
    room = min(len(b.assumed.items), free_space(b.blamed), len(g.left) - g.count)
    if room < count or len(b.play.value) < g.count:
        return NO_ROOM
    _assume_interface(b)
    status = solve_quickly(b.handle, b.assumed.items, b.assumed.top)
    return TOO_HARD if status == UNSOLVED else _conclude(b, status == SATISFIABLE)
