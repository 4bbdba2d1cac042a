"""Python's side of the search: grow its arrays, refresh its surveys, and turn its end into a verdict."""

import contextlib
import tempfile
from dataclasses import replace
from typing import IO, TYPE_CHECKING

import numpy as np

from ehsp.circuit.graph import Graph, variable_inputs
from ehsp.cnf import EXISTS, FORALL, Cnf
from ehsp.kernels import F64
from ehsp.options import Options
from ehsp.search.learning import ARENA_ROOM, LOG_ROOM, search
from ehsp.search.propagation import add_originals
from ehsp.search.state import BY_ACTIVITY, HEADER, Search
from ehsp.verdict import Verdict, closed_verdict
from ehsp.work import SLICE_TICKS, Run, Work

if TYPE_CHECKING:
    from ehsp.circuit.extraction import Circuit

NAME = "search"
# A tick takes longer once the original constraints outgrow the cache, and the race must know.
CACHED_NUMBERS, MOST_TICK_COST = 120_000, 4


class Driver:
    def __init__(self, cnf: Cnf, run: Run, cubes: Cnf | None = None) -> None:
        self.run, self.ticks = run, 0
        options = replace(run.options, cube_learning=True) if run.certify else run.options
        # Given cubes end a branch before the matrix needs covering.
        self.s = s = Search(cnf, options if cubes is None else replace(options, cover_repair=False), run.seed)
        s.logging = run.certify and options.backtracking == "learning"
        for owner, side in ((EXISTS, cnf), (FORALL, cubes)):
            if side is not None:
                size = len(side.literals) + HEADER * side.clause_count
                s.arena.reserve(size)
                s.log.reserve(size * s.logging)
                add_originals(s, side.starts, side.literals, owner)
        self.guidance = None
        # Surveys see the clauses alone, and as seeds they mislead a search that has given cubes too.
        if options.surveys and s.branching == BY_ACTIVITY and (cubes is None or options.branching == "surveys"):
            from ehsp.search.guidance import Guidance

            self.guidance = Guidance(cnf, s, run)

    def prepare_slice(self, proof: IO[bytes] | None = None) -> Work[int]:
        """Make room, and return the budget."""
        s, count = self.s, len(self.s.depth) + HEADER
        s.arena.reserve(ARENA_ROOM * count)
        s.watches.allow(2 * len(s.arena.items))
        if proof:
            self.spill(proof)
            s.log.reserve(4 * LOG_ROOM * count + 2**16)
        s.ticks = 0
        if self.guidance is None:
            return SLICE_TICKS
        if s.attached:
            yield from self.guidance.refresh_if_due(self.ticks)
        return max(0, min(SLICE_TICKS, self.guidance.due - self.ticks))

    def end_slice(self) -> int:
        self.run.collect(self.s.counts)
        self.ticks += self.s.ticks
        return int(self.s.ticks * min(MOST_TICK_COST, max(1, self.s.first_learned / CACHED_NUMBERS))) + 2000

    def spill(self, proof: IO[bytes]) -> None:
        proof.write(self.s.log.contents().tobytes())
        self.s.log.top = 0


def _learn(cnf: Cnf, run: Run, graph: Graph | None, meaning: np.ndarray, cubes: Cnf | None = None) -> Work[Verdict]:
    """With a graph, the moves are built in it, reading each variable as its `meaning`."""
    driver = Driver(cnf, run, cubes)
    with tempfile.TemporaryFile() if graph else contextlib.nullcontext() as proof:
        while not driver.s.decided:
            search(driver.s, (yield from driver.prepare_slice(proof)))
            yield driver.end_slice()
        truth = bool(driver.s.truth)
        if graph is None or proof is None:
            return Verdict(truth, NAME, driver.s.witness)
        from ehsp.certify.replay import strategy_from_proof

        driver.spill(proof)
        moves = yield from strategy_from_proof(proof, driver.s.proof_count, cnf.depth, truth, graph, meaning)
        return Verdict(truth, NAME, moves, graph)


def solve_by_search(cnf: Cnf, run: Run) -> Work[Verdict]:
    if run.options.backtracking != "learning":
        from ehsp.search.plain_engine import solve_plainly

        return (yield from solve_plainly(cnf, Driver(cnf, run)))
    graph = Graph(cnf.depth) if run.certify else None
    verdict = yield from _learn(cnf, run, graph, variable_inputs(cnf.variable_count))
    return closed_verdict(verdict.truth, NAME, cnf.depth, graph, verdict.moves) if graph else verdict


def solve_by_dual_search(circuit: "Circuit", run: Run) -> Work[Verdict]:
    from ehsp.search.dual import dual_encoding

    dual = dual_encoding(circuit)
    yield circuit.graph.spent() + 20 * len(dual.clauses.literals)
    graph = circuit.graph.copy() if run.certify else None
    verdict = yield from _learn(dual.clauses, run, graph, dual.meaning, dual.cubes)
    moves = np.zeros(len(circuit.depth), np.int32)
    moves[circuit.is_input] = verdict.moves[: np.count_nonzero(circuit.is_input)]
    return circuit.verdict(verdict.truth, NAME, moves, graph)


def activity_after(cnf: Cnf, run: Run, ticks: int) -> Work[F64]:
    """How much each variable takes part in the leaves of a short search."""
    driver = Driver(cnf, replace(run, options=Options()))
    while not driver.s.decided and driver.ticks < ticks:
        search(driver.s, (yield from driver.prepare_slice()))
        yield driver.end_slice()
    return driver.s.activity.score[: cnf.variable_count]
