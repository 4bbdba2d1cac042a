"""Let one player move with few bits. That can only harm this player, so if it wins all the same, that holds.

A narrow word is extended by its sign, which gives the numbers nearest to 0 on either side. Jonáš and Strejček,
"Solving Quantified Bit-Vector Formulas Using Binary Decision Diagrams", call these effective bit widths.
"""

from ehsp.terms.game import Game
from ehsp.terms.graph import Terms, variable
from ehsp.terms.occurrences import Change


def narrowed(game: Game, player: int, width: int) -> Change:
    """It carries back only a win of this player."""
    change, plain = Change({}, {}, {}), Terms()
    for old, level in game.levels.items():
        if level % 2 == player and old.width > width:
            new = variable(old.detail, width)
            change.replaced[old] = change.moves[old] = plain.resized(new, old.width, signed=True)
            change.new[new] = level, plain.extract(old, 0, width)
    return change
