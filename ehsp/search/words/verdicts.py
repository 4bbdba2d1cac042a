"""The verdict that one player's values make."""

from dataclasses import replace

from ehsp.kernels.work import GaveUp, Run
from ehsp.logic.verdict import Verdict, closed_verdict
from ehsp.terms.game import Game
from ehsp.terms.values import Values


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
