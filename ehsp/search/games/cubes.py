"""The learned cubes, one after another on a stack. Those literals of a cube that belong to its last turn come first."""

from ehsp.kernels import kernel
from ehsp.kernels.containers import Stack

# A cube's header. SETTLED is the turn that it settled, and MOVE its winner's move there, if that was the winner's turn.
# LAST_TURN is the last that it reads.
SIZE, WINNER, SETTLED, MOVE, LAST_TURN, PREMISES, HEADER = range(7)
NO_CUBE = NO_MOVE = NO_TURN = -1


@kernel
def end_of(cubes: Stack, cube: int) -> int:
    return int(cube + HEADER + cubes.items[cube + SIZE])
