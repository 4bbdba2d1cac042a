"""The reconstruction stack's format. Map files store it, so its meaning never changes.

A step is its literals, then three numbers: how many of them are moves, how many there are, and the kind. Steps are
replayed last to first, on the winner's strategy.

- SKOLEM and HERBRAND, for the existential and the universal player: if all literals after the moves are false, make
  the moves true.
- EXPANDED: the one move is a universal u, and pairs (x, copy) follow. x becomes "if u then copy else x".
- DEFINED: the one move is an existential literal that moved outward. Clauses follow, each closed by END_OF_CLAUSE.
  Up to this step, the universal player read their conjunction in its place.
- OPAQUE: the universal player's strategy cannot be carried across this step, only its outermost moves.
"""

from ehsp.kernels import kernel
from ehsp.kernels.containers import Stack, push

SKOLEM, HERBRAND, EXPANDED, DEFINED, OPAQUE = range(5)
STEP_TRAILER = 3
END_OF_CLAUSE = -1


@kernel
def close_step(steps: Stack, kind: int, begin: int, moves: int) -> None:
    """End the step whose literals were pushed from `begin` on."""
    size = steps.top - begin
    push(steps, moves)
    push(steps, size)
    push(steps, kind)


@kernel
def record_move(steps: Stack, kind: int, literal: int) -> None:
    push(steps, literal)
    close_step(steps, kind, steps.top - 1, 1)
