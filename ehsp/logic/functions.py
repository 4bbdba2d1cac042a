"""A strategy over the user's names: Skolem functions if `truth`, and Herbrand functions if not."""

import threading
from dataclasses import dataclass

from ehsp.kernels import I32
from ehsp.logic.graph import Graph, variable_inputs


@dataclass(frozen=True, eq=False)
class Functions:
    """The graph's first nodes are the inputs, and each gate follows what it reads."""

    truth: bool
    graph: Graph
    outputs: I32
    input_names: list[str]
    output_names: list[str]

    # Reading a graph uses its scratch arrays.
    lock = threading.Lock()

    def built_in(self, graph: Graph, images: I32) -> I32:
        """The outputs, built in another graph with these literals for the inputs."""
        with self.lock:
            return self.graph.rebuilt(self.outputs, variable_inputs(len(images)), images, into=graph)
