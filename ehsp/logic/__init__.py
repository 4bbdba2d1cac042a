"""The data: clauses, circuits, formulas and verdicts."""

from ehsp.kernels import Stage

GRAPH_STAGE = Stage("graph", __name__, "graph")
NETLIST_STAGE = Stage("netlist", __name__, "netlist", "wiring")
LISTS_STAGE = Stage("lists", __name__, "decisions")
