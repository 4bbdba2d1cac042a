"""Words: one hashed graph of terms under Python models and SMT-LIB, its rewriting, and bit-blasting."""

from ehsp.kernels import Stage

BLASTING_STAGE = Stage("blasting", __name__, "tape")
