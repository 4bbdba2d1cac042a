"""One block's SAT solver. A move that takes few conflicts is one call of a kernel."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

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
from ehsp.search.cegar import ABSTRACTION_STAGE, Style
from ehsp.search.cegar.play import Play, evaluate

T = TypeVar("T")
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

    def __init__(self, play: Play, level: int, inputs: I32, terms: Stack, run: Run, style: Style) -> None:
        self.run, self.style = run, style
        # Of the proposers, against 1 for the SAT call. It follows who wins.
        self.proposing_weight = tunables.LEADING_WEIGHT if style.proposers_lead else 1.0
        self.play, self.encoder = play, Encoder(play.graph, level, terms=terms)
        self.sat = Cadical(run.seed, not style.is_one_call, newest=style.is_one_call, start=run.start, lucky=False)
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
        helpers = [] if given else [*self._cofactor_tasks(), *self._proposing_tasks()]
        if not helpers:
            return (yield from work)
        outcome = answered((yield from race([*helpers, Task[int | np.ndarray](work)], self.run)))
        if isinstance(outcome, int):
            self.proposing_weight /= 1 if self.style.proposers_lead else 2
            return outcome
        self.proposing_weight = tunables.LEADING_WEIGHT
        proposed = np.append(assumptions, np.where(outcome, self.variables, -self.variables))
        if (yield from self.sat.solve(proposed)):
            self.run.counts["proposed_moves"] += 1
            return _conclude(self, True)
        return (yield from self._by_assumptions(assumptions, tried_quickly=True))

    def _cofactor_tasks(self) -> list[Task[int | np.ndarray]]:
        if not self.encoder.interface.top or not self.run.options.cofactors:
            return []
        delay = tunables.COFACTOR_WAIT_TICKS + tunables.COFACTOR_WAIT_TICKS_PER_LITERAL * self.handle.literal_count
        return [Task(self._by_cofactor(), tunables.COFACTOR_WEIGHT, delay)]

    def _proposing_tasks(self) -> list[Task[int | np.ndarray]]:
        """Neither gets anywhere among gates."""
        is_wide = tunables.FEWEST_PROPOSED_INPUTS <= len(self.inputs) >= self.encoder.nodes.top / 2
        if not (self.style.proposers_lead or is_wide):
            return []
        tasks, weight = list[Task[int | np.ndarray]](), self.proposing_weight
        delay = 0 if weight == tunables.LEADING_WEIGHT else tunables.PROPOSING_WAIT_TICKS / weight
        for name in self.style.proposers:
            own = replace(self.run, progress=Progress())
            tasks.append(Task(self._by_proposer(name, own), weight, delay, own.progress))
        return tasks

    def _by_proposer(self, name: str, own: Run) -> Work[np.ndarray | None]:
        from ehsp.search.cegar.helpers import cofactor_of, proposed_move

        last_move = self.play.values(self.inputs) if self.move_count else None
        with own.step(name):
            cofactor = yield from cofactor_of(self.play, self.encoder.level, self.inputs, self.refinements.contents())
            work = proposed_move(name, cofactor, last_move, own)
            return (yield from _claiming(work, self.run.progress, lambda _: max(1, own.progress.share)))

    def _by_assumptions(self, assumptions: I32, tried_quickly: bool) -> Work[int]:
        return _conclude(self, (yield from self.sat.solve(assumptions, tried_quickly)))

    def _by_cofactor(self) -> Work[int]:
        """There is no core, so every assumption counts as failed."""
        from ehsp.search.cegar.helpers import cofactor_of, swept_move

        self.run.counts["cofactored_calls"] += 1
        cofactor = yield from cofactor_of(self.play, self.encoder.level, self.inputs, self.refinements.contents())
        if (move := (yield from _claiming(swept_move(cofactor, self.run), self.run.progress, _hurry))) is not None:
            self.play.move(self.encoder.level, self.inputs, move)
            return MOVED
        return self.play.graph.any_of(self.encoder.graph_literals(-self.assumed.contents()))

    def _make_room(self) -> None:
        count, self.assumed.top = self.encoder.interface.top // 2, 0
        self.assumed.reserve(count)
        self.failed.reserve(count)
        self.play.graph.reserve(count)
        self.play.fit()


def _hurry(spent: int) -> float:
    """A hard call after easy ones is often the last, so at first the configuration claims more of the core."""
    return tunables.COFACTOR_SHARE if spent < tunables.HURRIED_TICKS else 1


def _claiming(work: Work[T], progress: Progress, factor: Callable[[int], float]) -> Work[T]:
    """While the work runs, the share is multiplied by a factor, which gets the ticks spent so far."""
    usual, spent = progress.share, 0
    try:
        while True:
            progress.share = usual * factor(spent)
            spent += (ticks := next(work))
            yield ticks
    except StopIteration as end:
        result: T = end.value
        return result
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
