"""CEGAR on two blocks of words, whose countermoves are terms: counterexample-guided quantifier instantiation.

The outer player's solver learns its goal under each countermove, rewritten. Once it has no move left, the inner player
wins by playing the first countermove that spoils that goal.
"""

from dataclasses import replace

import numpy as np

from ehsp.base import tunables
from ehsp.kernels.work import GaveUp, Run, Work
from ehsp.logic.cnf import EXISTS
from ehsp.logic.verdict import Verdict
from ehsp.search.words.countermoves import countermove, twins
from ehsp.search.words.lazy_products import LazyOracle
from ehsp.search.words.verdicts import verdict_by_values
from ehsp.terms.game import Game
from ehsp.terms.graph import Term, Terms
from ehsp.terms.occurrences import Occurrences
from ehsp.terms.oracle import Oracle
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
        return replace(verdict, terms=self._decision_list()) if self.run.certify else verdict

    def _decision_list(self) -> dict[Term, Term]:
        """The last countermove needs no condition."""
        r, terms = self.rewriter, Terms(self.run.poll)
        inner = [each for each, own in self.game.levels.items() if own != self.outer]
        played: dict[Term, Term] = {}
        for moves, goal in reversed(self.instances):
            for each in inner:
                move = r.rebuilt(each, moves)
                played[each] = move if played.get(each, move) is move else terms.ite(goal, played[each], move)
        return played
