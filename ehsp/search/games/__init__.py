"""Enumeration: game-tree search for formulas with small moves.

It learns cubes over gates for both players, like the game-state learning of Klieber, Sapra, Gao and Clarke (2010), but
tries all moves of a turn at once by simulation. Turns follow the prefix, and a cube reads only earlier ones.
"""

from ehsp.kernels import Stage
from ehsp.search.engine import Engine

LAYOUT_STAGE = Stage("layout", __name__, "layout")
ENUMERATION_STAGE = Stage("enumeration", __name__, "turns", "sharing")

ENUMERATION = Engine("enumeration", "enumeration", f"{__name__}.engine:solve_by_enumeration", shares=True)
