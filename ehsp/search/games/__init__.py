"""The engine for games with small moves."""

from ehsp.kernels import Stage

ENUMERATION_STAGE = Stage("enumeration", __name__, "turns", "sharing")
