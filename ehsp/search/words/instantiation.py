"""CEGAR on two blocks of words, whose countermoves are terms: counterexample-guided quantifier instantiation.

The outer player's solver learns its goal under each countermove, rewritten. Once it has no move left, the inner player
wins by playing the first countermove that spoils that goal.
"""

from dataclasses import replace

import numpy as np

from ehsp.base import tunables
from ehsp.kernels.work import GaveUp, Run, Work
from ehsp.logic.aig import input_literals
from ehsp.logic.cnf import EXISTS
from ehsp.logic.decisions import Answer, decision_lists
from ehsp.logic.verdict import Verdict, closed_verdict
from ehsp.search.words.countermoves import countermove, twins
from ehsp.search.words.lazy_products import LazyOracle
from ehsp.search.words.oracle import Oracle, verdict_by_values
from ehsp.terms.game import Game
from ehsp.terms.graph import Term
from ehsp.terms.occurrences import Occurrences
from ehsp.terms.simplification import rewriter_for
from ehsp.terms.values import Values, evaluated

ENGINE = "instantiation"
TICKS_PER_TERM = 2000
LATEST_PLAYS = 8


def solve_by_instantiation(game: Game, run: Run) -> Work[Verdict]:
    levels = sorted(set(game.levels.values()))
    players = [level % 2 for level in levels]
    if not levels or np.count_nonzero(np.diff(players)) != 1:
        raise GaveUp("instantiation takes two blocks")
    outer = players[0]
    game = Game(game.matrix, {each: outer + (level % 2 != outer) for each, level in game.levels.items()})
    return (yield from _Loop(game, outer, run).decide())


class _Loop:
    def __init__(self, game: Game, outer: int, run: Run) -> None:
        self.game, self.outer, self.run, self.rewriter = game, outer, run, rewriter_for(run)
        self.occurrences = Occurrences(game, run.poll)
        # Each countermove, and the outer player's goal under it.
        self.instances: list[tuple[dict[Term, Term], Term]] = []
        self.plays: list[Values] = []

    def _oracle(self, level: int) -> Oracle:
        own = [each for each in self.game.levels if self.game.levels[each] == level]
        kind = LazyOracle if self.run.options.lazy_products else Oracle
        return kind(own, self.run, self.run.seed + len(self.instances))

    def _goal_under(self, moves: dict[Term, Term]) -> Term:
        matrix = self.rewriter.rebuilt(self.game.matrix, moves)
        return matrix if self.outer == EXISTS else self.rewriter.inverted(matrix)

    def _instantiate(self, moves: dict[Term, Term], candidates: Oracle) -> Work[None]:
        self.instances.append((moves, self._goal_under(moves)))
        self.run.counts["instantiations"] += 1
        yield TICKS_PER_TERM * len(self.occurrences.order)
        yield from candidates.require(self.instances[-1][1])

    def _enumerated(self) -> Work[dict[Term, Term]]:
        from ehsp.search.words.enumerated import enumerated_moves

        return enumerated_moves(self.occurrences, self.outer + 1, self.plays[-LATEST_PLAYS:])

    def _share(self, conflicts: int) -> float:
        """Where the SAT calls are the work, expansion on bits would only do the same."""
        if conflicts > tunables.HARD_ROUND_CONFLICTS * len(self.instances):
            return tunables.HARD_ROUND_SHARE
        return min(1, tunables.PROMISING_ROUNDS / len(self.instances))

    def decide(self) -> Work[Verdict]:
        r, candidates, spoiling_conflicts = self.rewriter, self._oracle(self.outer), 0
        if moves := twins(self.occurrences, self.outer + 1):
            yield from self._instantiate(moves, candidates)
        while (move := (yield from candidates.values())) is not None:
            opponent = self._oracle(self.outer + 1)
            constants = {each: r.constant(value, each.width) for each, value in move.items()}
            yield from opponent.require(r.inverted(self._goal_under(constants)))
            if (reply := (yield from opponent.values())) is None:
                return verdict_by_values(self.game, self.outer == EXISTS, move, ENGINE, self.run)
            values = evaluated(self.occurrences.order, move | reply, poll=self.run.poll)
            moves = countermove(self.occurrences, self.outer + 1, values, len(self.instances), self.run.poll)
            self.plays.append(move | reply)
            if len(self.plays) in tunables.ENUMERATING_ROUNDS and (small := (yield from self._enumerated())):
                self.run.counts["enumerated_moves"] += len(small)
                moves = {each: r.constant(value, each.width) for each, value in reply.items()} | small
            yield from self._instantiate(moves, candidates)
            spoiling_conflicts += opponent.solver.conflicts
            self.run.progress.share = self._share(candidates.solver.conflicts + spoiling_conflicts)
        verdict = self.game.verdict_of(self.outer != EXISTS, {}, ENGINE)
        return (yield from self._by_instances(verdict)) if self.run.certify else verdict

    def _by_instances(self, verdict: Verdict) -> Work[Verdict]:
        blaster, level = self.game.blaster(self.run.poll), self.game.bit_levels()
        inner, answers = [each for each, own in self.game.levels.items() if own != self.outer], []
        for moves, goal in self.instances:
            played = self.rewriter.rebuilt(self.rewriter.concat(*reversed(inner)), moves)
            spoils = (yield from blaster.blast(goal))[0] ^ 1
            answers.append(Answer(0, int(spoils), (yield from blaster.blast(played))))
        inputs = input_literals(np.flatnonzero(level != self.outer))
        functions = yield from decision_lists(blaster.graph, [inputs], answers, len(level))
        return replace(closed_verdict(verdict.truth, level, blaster.graph, functions), engine=ENGINE)
