"""A SAT solver that is given terms, and the verdict that its values make."""

from dataclasses import replace

import numpy as np

from ehsp.kernels.work import GaveUp, Run, Work
from ehsp.logic.aig import variable_inputs
from ehsp.logic.verdict import Verdict, closed_verdict
from ehsp.sat.cadical import Cadical
from ehsp.sat.encoding import Encoder
from ehsp.terms.blasting import value_of_bits
from ehsp.terms.game import Game
from ehsp.terms.graph import Term
from ehsp.terms.values import Values


class Oracle:
    """It keeps what it has learned from one call to the next."""

    def __init__(self, game: Game, run: Run, seed: int) -> None:
        """Only the game's variables matter."""
        self.game, self.blaster, self.solver = game, game.blaster(run.poll), Cadical(seed)
        self.encoder = Encoder(self.blaster.graph)
        self.variables = self.encoder.declare(variable_inputs(len(game.bit_levels())))

    def require(self, term: Term) -> Work[None]:
        literals = yield from self.blaster.blast(term)
        yield from self.solver.add_clauses(*self.encoder.require(int(literals[0])))

    def values(self) -> Work[Values | None]:
        """That meet all that was required."""
        if not (yield from self.solver.solve()):
            return None
        bits = self.solver.model(int(np.max(self.variables, initial=0)))[self.variables - 1]
        return {each: value_of_bits(own) for each, own in self.game.by_variable(bits).items()}


def only_player(game: Game) -> int:
    if len(players := {level % 2 for level in game.levels.values()}) != 1:
        raise GaveUp("it takes one block")
    return players.pop()


def verdict_by_values(game: Game, truth: bool, values: Values, engine: str, run: Run) -> Verdict:
    """For a winner whose moves are constants, or who has none."""
    verdict = game.verdict_of(truth, values, engine)
    if not run.certify:
        return verdict
    return replace(closed_verdict(truth, game.bit_levels(), game.blaster(run.poll).graph, verdict.moves), engine=engine)
