"""The data: clauses, circuits, formulas and verdicts."""

from ehsp.kernels import Stage

AIG_STAGE = Stage("aig", __name__, "aig")
NETLIST_STAGE = Stage("netlist", __name__, "netlist", "wiring")
LISTS_STAGE = Stage("lists", __name__, "decisions")
