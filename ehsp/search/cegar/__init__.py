"""CEGAR: abstraction and refinement by counterexamples, with an incremental SAT solver for each block.

Clausal abstraction is from Janota and Marques-Silva, "Solving QBF by Clause Selection", and Rabe and Tentrup, "CAQE: A
Certifying QBF Solver". Expansion is from Janota, Klieber, Marques-Silva and Clarke, "Solving QBF with Counterexample
Guided Refinement". A countermove may read only earlier blocks, and that is all that soundness asks of it.
"""

from ehsp.kernels import Stage

ABSTRACTION_STAGE = Stage("abstraction", __name__, "block")
DETERMINIZATION_STAGE = Stage("determinization", __name__, "determinization")
