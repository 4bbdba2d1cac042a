"""A strategy over the user's names: Skolem functions if `truth`, and Herbrand functions if not."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ehsp.kernels import I32
from ehsp.logic.aig import Aig, Hint, variable_inputs
from ehsp.logic.words import Words

RESULT, REALIZABLE = "result", "realizable"


@dataclass(frozen=True, eq=False)
class Functions:
    """The graph's first nodes are the inputs, and each gate follows what it reads."""

    truth: bool
    graph: Aig
    outputs: I32
    input_names: list[str]
    output_names: list[str]
    words: Words = field(default_factory=dict)
    # Only in a synthesis, whose functions are always the existentials': where they meet the relation.
    realizable: int | None = None
    hints: Sequence[Hint] = ()
    # Other tools' files may not say who wins, and may leave out functions. `certify/fitting.py` completes them.
    is_foreign: bool = False
    # The formula's number for each name that is no number, and the largest that it has, as QBFcert's layout needs.
    numbers: Mapping[str, int] = field(default_factory=dict)
    largest_number: int = 0

    # Reading a graph uses its scratch arrays.
    lock = threading.Lock()

    @property
    def is_synthesis(self) -> bool:
        return self.realizable is not None

    @property
    def are_skolem(self) -> bool:
        return self.truth or self.is_synthesis

    def all_outputs(self) -> tuple[list[int], list[str]]:
        """The literals and names of a file's outputs, whose last says what the others claim."""
        outputs, names = self.outputs.tolist(), self.output_names
        if self.realizable is not None:
            return [*outputs, self.realizable], [*names, REALIZABLE]
        return (outputs, names) if self.is_foreign else ([*outputs, int(self.truth)], [*names, RESULT])

    def built_in(self, graph: Aig, images: I32, with_hints: bool = False) -> I32:
        """The outputs, and then any `realizable`, built in another graph with these literals for the inputs."""
        roots = self.outputs if self.realizable is None else np.append(self.outputs, np.int32(self.realizable))
        with self.lock:
            self.graph.hints = list(self.hints) if with_hints else []
            return self.graph.substitute(roots, variable_inputs(len(images)), images, into=graph)
