"""The learning search."""

from ehsp.kernels import Stage

SEARCH_STAGE = Stage("search", __name__, "learning")
REPLAY_STAGE = Stage("replay", __name__, "replay")
