"""The engines for a DQBF. Most turn it into QBFs, and one learns its functions from counterexamples.

Each takes a Dqbf, a Run and a function that decides a QBF. A verdict of false says nothing more. One of true has the
functions if a certificate is wanted, and else the values of the existentials that read nothing.
"""

from ehsp.kernels import Stage

DQBF_TREES_STAGE = Stage("dqbf-trees", __name__, "trees")
