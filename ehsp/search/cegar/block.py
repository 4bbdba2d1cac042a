"""One block's SAT solver. A move that takes few conflicts is one call of a kernel."""

from collections.abc import Sequence

import numpy as np

from ehsp.base import tunables
from ehsp.kernels import I8, I32, State, entry, kernel
from ehsp.kernels.containers import Stack, free_space, push
from ehsp.kernels.race import Task, race
from ehsp.kernels.work import Progress, Run, Work, answered
from ehsp.logic.aig import NO_ROOM, conjoin_top
from ehsp.sat.cadical import (
    LITERALS_PER_SLICE,
    SATISFIABLE,
    UNSOLVED,
    Cadical,
    Handle,
    add_range,
    has_failed,
    is_true,
    solve_quickly,
    variable_count,
)
from ehsp.sat.encoding import Encoder, encode
from ehsp.search.cegar import ABSTRACTION_STAGE
from ehsp.search.cegar.play import Play, evaluate

# A move's outcomes, besides NO_ROOM and a literal.
MOVED, TOO_HARD = -2, -3
KILLERS = 4
TICKS_PER_INTERFACE, TICKS_PER_INPUT = 30, 10


class Block(State):
    play: Play
    encoder: Encoder
    handle: Handle
    inputs: I32
    variables: I32
    assumed: Stack  # the negation of each interface literal that is false; a true one is no constraint
    failed: Stack
    refinements: Stack
    looks_ahead: bool  # some refinement reads later variables, so a move alone does not settle it
    killers: I8  # the last few moves that the solver found, in a ring
    move_count: int

    def __init__(self, play: Play, level: int, inputs: I32, terms: Stack, run: Run) -> None:
        self.run = run
        self.play, self.encoder = play, Encoder(play.graph, level, terms=terms)
        self.sat = Cadical(run.seed, incremental=True, start=run.start)
        self.handle, self.assumed, self.failed = self.sat.handle, Stack(), Stack()
        self.refinements = Stack()
        self.goal: int | None = None  # the loop's, when this block last moved
        self.declare(inputs)

    def declare(self, inputs: I32) -> None:
        self.inputs, self.variables = inputs, self.encoder.declare(inputs)
        self.killers, self.move_count = np.zeros(KILLERS * len(inputs), np.int8), 0

    def require(self, literal: int) -> Work[None]:
        self.refinements.reserve(1)
        if not _require_quickly(self, literal):
            yield from self.sat.add_clauses(*self.encoder.resume(literal))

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
        work = self._by_assumptions(assumptions, tried_quickly)
        if given or not self.encoder.interface.top or not self.run.options.cofactors:
            return (yield from work)
        delay = tunables.COFACTOR_WAIT_TICKS + tunables.COFACTOR_WAIT_TICKS_PER_LITERAL * self.handle.literal_count
        tasks = [Task(work), Task(self._by_cofactor(), tunables.COFACTOR_WEIGHT, delay)]
        return answered((yield from race(tasks, self.run)))

    def _by_assumptions(self, assumptions: I32, tried_quickly: bool) -> Work[int]:
        return _conclude(self, (yield from self.sat.solve(assumptions, tried_quickly)))

    def _by_cofactor(self) -> Work[int]:
        """There is no core, so every assumption counts as failed."""
        from ehsp.search.cegar.cofactors import moves_in_cofactor

        self.run.counts["cofactored_calls"] += 1
        work = moves_in_cofactor(self.play, self.encoder.level, self.inputs, self.refinements.contents(), self.run)
        if (yield from _hurried(work, self.run.progress)):
            return MOVED
        return self.play.graph.any_of(self.encoder.graph_literals(-self.assumed.contents()))

    def _make_room(self) -> None:
        count, self.assumed.top = self.encoder.interface.top // 2, 0
        self.assumed.reserve(count)
        self.failed.reserve(count)
        self.play.graph.reserve(count)
        self.play.fit()


def _hurried(work: Work[bool], progress: Progress) -> Work[bool]:
    """A hard call after easy ones is often the last, so at first the configuration claims more of the core."""
    usual, spent = progress.share, 0
    try:
        while True:
            progress.share = usual * (tunables.COFACTOR_SHARE if spent < tunables.HURRIED_TICKS else 1)
            spent += (ticks := next(work))
            yield ticks
    except StopIteration as end:
        return bool(end.value)
    finally:
        progress.share = usual
        work.close()


@entry(ABSTRACTION_STAGE)
def _require_quickly(b: Block, literal: int) -> bool:
    """False if the clauses need more room, or are too many to add in one step."""
    e = b.encoder
    push(b.refinements, literal)
    b.looks_ahead |= e.graph.level[literal >> 1] > e.level
    e.literals.top = e.ends.top = 0
    if not encode(e, literal) or e.literals.top > LITERALS_PER_SLICE:
        return False
    for clause in range(e.ends.top):
        add_range(b.handle, e.literals.items, e.ends.items[clause - 1] if clause else 0, e.ends.items[clause])
    return True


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
        b.killers[b.move_count % KILLERS * len(b.inputs) + index] = p.value[b.inputs[index] >> 1]
    b.move_count += 1
    _end_turn(b)


@kernel
def _end_turn(b: Block) -> None:
    b.play.turn += 1
    b.play.turn_of_level[b.encoder.level] = b.play.turn


@kernel
def _repeats_a_move(b: Block) -> bool:
    """A recent move often meets the refinements again, and evaluating them costs far less than solving."""
    for age in range(min(KILLERS, b.move_count)):
        first = (b.move_count - 1 - age) % KILLERS * len(b.inputs)
        for index in range(len(b.inputs)):
            b.play.value[b.inputs[index] >> 1] = b.killers[first + index]
        _end_turn(b)
        left = b.refinements.top
        while left and evaluate(b.play, b.refinements.items[left - 1]):
            left -= 1
        b.handle.ticks += len(b.inputs) + b.refinements.top - left
        if not left:
            return True
    return False


@entry(ABSTRACTION_STAGE)
def _conclude(b: Block, has_move: bool) -> int:
    if has_move:
        _take_move(b)
        return MOVED
    for index in range(b.assumed.top):
        assumption = b.assumed.items[index]
        if has_failed(b.handle, assumption):
            push(b.failed, 2 * b.encoder.nodes.items[abs(assumption) - 1] + (assumption < 0))
    return conjoin_top(b.play.graph, b.failed, 0) ^ 1


@entry(ABSTRACTION_STAGE)
def _move_quickly(b: Block) -> int:
    g, count = b.play.graph, b.encoder.interface.top >> 1
    room = min(len(b.assumed.items), free_space(b.failed), len(g.left) - g.count)
    if room < count or len(b.play.value) < g.count:
        return NO_ROOM
    if not b.looks_ahead and _repeats_a_move(b):
        return MOVED
    _assume_interface(b)
    status = solve_quickly(b.handle, b.assumed.items, b.assumed.top)
    return TOO_HARD if status == UNSOLVED else _conclude(b, status == SATISFIABLE)
