"""A winning strategy over the user's own variables."""

from collections.abc import Iterable, Mapping
from typing import IO, Any

import numpy as np

from ehsp.base.atomic import FilePath, atomic_file
from ehsp.base.errors import CertificateError
from ehsp.formats import aiger
from ehsp.kernels import I32, I64
from ehsp.logic.cnf import distinct, winner_of
from ehsp.logic.formula import Formula, Label, label_of
from ehsp.logic.graph import TRUE, Graph, input_literals, variable_inputs
from ehsp.logic.verdict import Verdict


class Strategy:
    """Skolem functions if `truth`, Herbrand functions if not: each of `outputs` as a function of `inputs`."""

    def __init__(self, circuit: aiger.Aiger) -> None:
        """Get one from `solve(..., certificate=True)` or `Strategy.load`."""
        self._circuit = circuit
        self.truth: bool = circuit.truth
        self.inputs: tuple[Label, ...] = tuple(map(label_of, circuit.input_names))
        self.outputs: tuple[Label, ...] = tuple(map(label_of, circuit.output_names))

    @classmethod
    def load(cls, source: FilePath | IO[Any]) -> "Strategy":
        """Read an AIGER certificate, ASCII or binary."""
        return cls(aiger.read(source))

    def save(self, path: FilePath) -> None:
        """Write AIGER: binary if the name ends in .aig, and ASCII otherwise."""
        with atomic_file(path) as file:
            file.writelines(aiger.render(self._circuit, binary=str(path).lower().endswith(".aig")))

    @property
    def gate_count(self) -> int:
        return self._circuit.graph.count - 1 - len(self.inputs)

    def evaluate(self, moves: Mapping[Any, bool] | Iterable[int] = ()) -> dict[Label, bool]:
        """The winner's replies to the opponent's moves, given by variable or as literals.

        A reply that waits for a move not given yet is left out.
        """
        given = dict(moves) if isinstance(moves, Mapping) else {abs(move): move > 0 for move in moves}
        index = {label: position for position, label in enumerate(self.inputs)}
        for label in given:
            if label_of(label) not in index:
                raise ValueError(f"{label!r} is not a variable of the opponent")
        count = len(self.inputs)
        images = variable_inputs(count)
        images[[index[label_of(label)] for label in given]] = [bool(value) for value in given.values()]
        replies = self._into(Graph(np.zeros(count, np.int32)), images).tolist()
        return {label: reply == TRUE for label, reply in zip(self.outputs, replies, strict=True) if reply <= TRUE}

    def _into(self, graph: Graph, images: I32) -> I32:
        """The outputs, built in another graph with these literals for the inputs."""
        own = self._circuit
        with own.lock:
            return own.graph.rebuilt(own.outputs, variable_inputs(len(images)), images, into=graph)

    @classmethod
    def _from_verdict(cls, formula: Formula, verdict: Verdict) -> "Strategy":
        assert verdict.graph is not None
        wins = formula._cnf.depth[: formula._visible_count] % 2 == winner_of(verdict.truth)
        losing, winning = np.flatnonzero(~wins), np.flatnonzero(wins)
        graph, inputs, outputs = verdict.graph, input_literals(losing), verdict.moves[winning]
        # The first copy folds constants, which can orphan gates; the second leaves those behind.
        for _ in range(2):
            clean, images = Graph(np.zeros(len(losing), np.int32)), variable_inputs(len(losing))
            graph, inputs, outputs = clean, images, graph.rebuilt(outputs, inputs, images, into=clean)
        names = [list(map(str, formula._labels(side))) for side in (losing, winning)]
        return cls(aiger.Aiger(verdict.truth, graph, outputs, names[0], names[1]))

    def _to_verdict(self, formula: Formula) -> Verdict:
        """Raises CertificateError unless inputs and outputs are the loser's and all the winner's variables."""
        depth, winner = formula._cnf.depth, winner_of(self.truth)
        visible = np.arange(formula._visible_count)
        index = dict(zip(formula._labels(visible), visible.tolist(), strict=True))

        def variables(labels: tuple[Label, ...], role: str, player: int) -> I64:
            for label in labels:
                if label not in index:
                    raise CertificateError(f"{role} {label} is not a variable of the formula")
                if depth[index[label]] % 2 != player:
                    raise CertificateError(
                        f"{role} {label} is the {'loser' if player == winner else 'winner'}'s variable"
                    )
            return np.array([index[label] for label in labels], np.int64)

        read, played = variables(self.inputs, "input", 1 - winner), variables(self.outputs, "output", winner)
        missing = np.setdiff1d(visible[depth[visible] % 2 == winner], distinct(played), assume_unique=True)
        if len(missing):
            raise CertificateError(f"variable {formula._labels(missing[:1])[0]} has no function")
        graph, moves = Graph(depth), variable_inputs(len(depth))
        moves[played] = self._into(graph, input_literals(read))
        return Verdict(self.truth, "certificate", moves, graph)

    def __repr__(self) -> str:
        kind = "Skolem" if self.truth else "Herbrand"
        return f"<Strategy: {len(self.outputs)} {kind} functions of {len(self.inputs)} inputs, {self.gate_count} gates>"
