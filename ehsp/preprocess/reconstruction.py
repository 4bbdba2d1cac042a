"""Replay the stack, so that a verdict on the simplified formula becomes one on the original."""

from dataclasses import dataclass, replace

import numpy as np

from ehsp.kernels import I32, entry, kernel
from ehsp.kernels.work import Run
from ehsp.logic.aig import FALSE, INPUT, NO_ALIAS, TRUE, Aig, conjoin, disjoin, if_then_else, variable_inputs
from ehsp.logic.cnf import Cnf, winner_of
from ehsp.logic.verdict import Verdict, closed_verdict
from ehsp.preprocess import SIMPLIFY_STAGE
from ehsp.preprocess.steps import DEFINED, END_OF_CLAUSE, EXPANDED, HERBRAND, SKOLEM, STEP_TRAILER


@dataclass(frozen=True, eq=False, repr=False)
class Simplified:
    """`origin` maps the variables of `result` to those of the stack: the original's, then the copies.

    `level` is the original level of each of the stack's variables.
    """

    result: Cnf
    truth: bool | None
    origin: I32
    level: I32
    original_count: int
    steps: I32
    opaque: bool

    @staticmethod
    def unchanged(cnf: Cnf) -> "Simplified":
        count = cnf.variable_count
        return Simplified(cnf, None, np.arange(count, dtype=np.int32), cnf.level, count, np.zeros(0, np.int32), False)

    def carries_strategy(self, truth: bool) -> bool:
        return truth or not self.opaque

    def outermost_expanded(self) -> int:
        """The least level of a universal that was expanded, or one beyond the prefix."""
        return _outermost_expanded(self.steps, self.level, int(self.level.max(initial=0)) + 1)

    def lift(self, verdict: Verdict, run: Run) -> Verdict:
        """The result has a strategy if the verdict has one and the steps can carry it."""
        count, truth = self.original_count, verdict.truth
        if verdict.graph is None or not self.carries_strategy(truth):
            moves = np.zeros(len(self.level), np.int32)
            moves[self.origin] = verdict.moves == TRUE
            self._replay(Aig(self.level[:0]), moves, truth, whole=False)
            return replace(verdict, moves=moves[:count], graph=None, refutation=None)
        return replace(closed_verdict(truth, self.level[:count], *self.replayed(verdict)), engine=verdict.engine)

    def replayed(self, verdict: Verdict) -> tuple[Aig, I32, I32]:
        """A graph, the moves in it, and each variable's input. Past an opaque step, Herbrand functions are guesses."""
        assert verdict.graph is not None
        graph, inputs, count = Aig(self.level), variable_inputs(len(self.level)), self.original_count
        wins = self.level % 2 == winner_of(verdict.truth)
        moves = np.where(wins, FALSE, inputs).astype(np.int32)
        moves[count:], played = FALSE, wins[self.origin]
        moves[self.origin[played]] = verdict.graph.substitute(
            verdict.moves[played], variable_inputs(len(self.origin)), moves[self.origin], into=graph
        )
        self._replay(graph, moves, verdict.truth, whole=True)
        return graph, moves[:count], np.where(wins, inputs, moves)[:count]

    def _replay(self, graph: Aig, moves: I32, truth: bool, whole: bool) -> None:
        end = len(self.steps)
        while end := _replay_steps(graph, self.steps, end, moves, SKOLEM if truth else HERBRAND, whole):
            graph.reserve(3 * int(self.steps[end - 2]) + 1)


@kernel
def _value(moves: I32, literal: int) -> int:
    return int(moves[literal >> 1] ^ (literal & 1))


@kernel
def _apply_moves(g: Aig, steps: I32, begin: int, middle: int, end: int, moves: I32) -> None:
    fires = TRUE
    for index in range(middle, end):
        fires = conjoin(g, fires, _value(moves, steps[index]) ^ 1)
    for index in range(begin, middle):
        literal = steps[index]
        moves[literal >> 1] = disjoin(g, fires, _value(moves, literal)) ^ (literal & 1)


@kernel
def _undo_expansion(g: Aig, steps: I32, begin: int, end: int, moves: I32) -> None:
    universal = _value(moves, steps[begin])
    for index in range(begin + 1, end - 1, 2):
        original, copy = steps[index] >> 1, steps[index + 1] >> 1
        moves[original] = if_then_else(g, universal, moves[copy], moves[original])


@kernel
def _read_definition_instead(g: Aig, steps: I32, begin: int, end: int, moves: I32) -> None:
    """Alias the input that later steps read, and give earlier steps a fresh one."""
    definition, clause = TRUE, FALSE
    for index in range(begin + 1, end):
        if steps[index] == END_OF_CLAUSE:
            definition, clause = conjoin(g, definition, clause), FALSE
        else:
            clause = disjoin(g, clause, _value(moves, steps[index]))
    variable = steps[begin] >> 1
    g.right[moves[variable] >> 1] = definition ^ (steps[begin] & 1)
    g.left[g.count], g.right[g.count] = INPUT, NO_ALIAS
    moves[variable] = 2 * g.count
    g.count += 1


@entry(SIMPLIFY_STAGE)
def _replay_steps(g: Aig, steps: I32, top: int, moves: I32, side: int, whole: bool) -> int:
    """Returns 0, or the top of the step that needs more room."""
    while top:
        kind, end = steps[top - 1], top - STEP_TRAILER
        begin = end - steps[top - 2]
        if whole and g.count + 3 * (end - begin) + 1 > len(g.left):
            break
        if kind == side:
            _apply_moves(g, steps, begin, begin + steps[end], end, moves)
        elif kind == EXPANDED and side == SKOLEM:
            _undo_expansion(g, steps, begin, end, moves)
        elif kind == DEFINED and side == HERBRAND and whole:
            _read_definition_instead(g, steps, begin, end, moves)
        top = begin
    return top


@entry(SIMPLIFY_STAGE)
def _outermost_expanded(steps: I32, level: I32, least: int) -> int:
    top = len(steps)
    while top:
        begin = top - STEP_TRAILER - steps[top - 2]
        if steps[top - 1] == EXPANDED:
            least = min(least, level[steps[begin] >> 1])
        top = begin
    return least
