"""The learning search, and its two plain ancestors."""

from ehsp.kernels import Stage

SEARCH_STAGE = Stage("search", __name__, "learning")
PLAIN_STAGE = Stage("plain", __name__, "plain")
REPLAY_STAGE = Stage("replay", __name__, "replay")
