"""What an engine finds: the truth, and how the winner plays."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ehsp.kernels import I32
from ehsp.logic.aig import NO_ALIAS, Aig, variable_inputs
from ehsp.logic.cnf import winner_of

if TYPE_CHECKING:
    from ehsp.logic.refutation import Plays


@dataclass(frozen=True, eq=False, repr=False)
class Verdict:
    """With a graph, `moves` holds a literal for each of the winner's variables, reading only the loser's.

    Without one, `moves` holds 0 or 1, and only the outermost block's mean anything, if its player won.
    """

    truth: bool
    moves: I32
    graph: Aig | None = None
    engine: str = "preprocessing"
    # On words, the strategy as a term for each of the winner's variables. Then it needs no graph.
    terms: dict[Any, Any] | None = None
    # Of a false DQBF, which has no strategy.
    refutation: "Plays | None" = None

    def playing(self, literals: I32) -> "Verdict":
        """With these moves in place of its own."""
        moves = self.moves.copy()
        moves[literals >> 1] = literals & 1 ^ 1
        return replace(self, moves=moves)


def closed_verdict(truth: bool, level: I32, graph: Aig, moves: I32, inputs: I32 | None = None) -> Verdict:
    """Copy the strategy into a graph of its own, substituting wherever one move reads another.

    `inputs` names the input of each variable, where that is not the usual one.
    """
    inputs = variable_inputs(len(level)) if inputs is None else inputs
    wins = level % 2 == winner_of(truth)
    clean = Aig(level)
    closed = variable_inputs(len(level))
    graph.right[inputs[wins] >> 1] = moves[wins]
    closed[wins] = graph.substitute(moves[wins], inputs[~wins], closed[~wins], into=clean)
    graph.right[inputs[wins] >> 1] = NO_ALIAS
    return Verdict(truth, closed, clean)


def trivial_verdict(truth: bool, level: I32, certify: bool) -> Verdict:
    """For a formula that any play decides."""
    return Verdict(truth, np.zeros(len(level), np.int32), Aig(level) if certify else None)
