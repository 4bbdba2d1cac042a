"""Solve by splitting on outer variables: a tree of parts, each tried for a budget and split again if that fails.

Splitting can multiply the work, so one task keeps trying the whole formula.
"""

import time
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ehsp.base.options import Options
from ehsp.heuristics.surveys import Surveys, preferred_signs
from ehsp.kernels import I32
from ehsp.kernels.work import Run, Work, within
from ehsp.logic.cnf import Cnf, distinct, winner_of
from ehsp.logic.graph import FALSE, Graph, choose, variable_inputs
from ehsp.logic.verdict import Verdict
from ehsp.preprocess.rules import simplify
from ehsp.search.engine import activity_after
from ehsp.solving.schedule import decide

PART_TICKS = 500_000_000
CHOOSING_SHARE = 20
PARTS_PER_WORKER = 2
POLL_SECONDS = 0.02


class Attempt(NamedTuple):
    """A verdict, or else the literal to try first."""

    verdict: Verdict | None
    literal: int
    counts: dict[str, int]


@dataclass(eq=False)
class Part:
    """The formula under `literals`. The last of them came from the parent's split."""

    literals: tuple[int, ...] = ()
    parent: "Part | None" = None
    ticks: int = field(default_factory=lambda: PART_TICKS)
    lost: dict[int, Verdict] = field(default_factory=dict)

    def lies_in(self, other: "Part") -> bool:
        return self.literals[: len(other.literals)] == other.literals


def _splitting_literal(cnf: Cnf, run: Run, ticks: int) -> Work[int]:
    """From the outermost block that still occurs: much used in conflicts, and strongly biased."""
    occurring = distinct(cnf.literals >> 1)
    block = occurring[cnf.depth[occurring] == cnf.depth[occurring].min()]
    reduced = yield from simplify(cnf, replace(run, options=Options().only()))
    activity = np.zeros(cnf.variable_count)
    if reduced.truth is None:
        activity[reduced.origin] = yield from activity_after(reduced.cnf, run, ticks)
    surveys = Surveys(cnf, run, rung=1)
    free = np.zeros(2 * cnf.variable_count, np.int8)
    positive, negative = yield from surveys.biases(free, block, surveys.sweeps_within(ticks))
    score = activity[block] / (activity[block].max() or 1) + np.abs(positive - negative)[block] / 2
    variable = block[np.argmax(score)]
    return int(2 * variable + preferred_signs(cnf.depth, positive - negative)[variable])


def attempt(cnf: Cnf, literals: tuple[int, ...], run: Run, ticks: int | None) -> Attempt:
    part = cnf.with_values(np.array(literals, np.int32))
    if ticks is None or not len(part.literals):
        return Attempt(run.finish(decide(part, run)), 0, run.counts)
    if verdict := run.finish(within(ticks, decide(part, run))):
        return Attempt(verdict, 0, run.counts)
    literal = run.finish(_splitting_literal(part, replace(run, certify=False), ticks // CHOOSING_SHARE))
    return Attempt(None, literal, run.counts)


def _attempt_remotely(cnf: Cnf, literals: tuple[int, ...], run: Run, ticks: int | None) -> Attempt:
    from ehsp.parallel.cluster import on_cancellation

    run = Run(run.options, run.seed, certify=run.certify)
    with on_cancellation(lambda: setattr(run, "interrupted", True)):
        return attempt(cnf, literals, run, ticks)


def _merged(cnf: Cnf, variable: int, if_true: Verdict, if_false: Verdict) -> Verdict:
    """The strategy that follows the loser's variable. Outer variables no longer occur, so any move serves them."""
    if if_true.graph is None or if_false.graph is None:
        return if_true
    graph, inputs = Graph(cnf.depth), variable_inputs(cnf.variable_count)
    wins = cnf.depth % 2 == winner_of(if_true.truth)
    later = np.flatnonzero(wins & (cnf.depth > cnf.depth[variable]))
    then = if_true.graph.rebuilt(if_true.moves[later], inputs, inputs, into=graph).tolist()
    otherwise = if_false.graph.rebuilt(if_false.moves[later], inputs, inputs, into=graph).tolist()
    moves: I32 = np.where(wins, FALSE, inputs).astype(np.int32)
    graph.reserve(3 * len(later))
    moves[later] = [choose(graph, int(inputs[variable]), *pair) for pair in zip(then, otherwise, strict=True)]
    return replace(if_true, moves=moves, graph=graph)


def settle(cnf: Cnf, part: Part, verdict: Verdict) -> tuple[Part, Verdict]:
    """Carry a verdict up: a player needs one winning value of its variable, and loses only if both lose."""
    while parent := part.parent:
        variable, negated = divmod(part.literals[-1], 2)
        if cnf.depth[variable] % 2 == winner_of(verdict.truth):
            verdict.moves[variable] = 1 - negated
        else:
            parent.lost[negated] = verdict
            if len(parent.lost) < 2:
                break
            verdict = _merged(cnf, variable, parent.lost[0], parent.lost[1])
        part = parent
    return part, verdict


def successors(part: Part, literal: int, crowded: bool) -> list[Part]:
    """Both halves; or, when enough parts are open, the same part with twice the budget."""
    if crowded:
        part.ticks *= 2
        return [part]
    return [Part((*part.literals, half), part, part.ticks) for half in (literal, literal ^ 1)]


def decide_on_cluster(cnf: Cnf, run: Run, address: str, jobs: int) -> Work[Verdict]:
    from ehsp.parallel.cluster import capacity, connected, result_of

    run.stage = "connecting"
    with connected(address, jobs) as client:
        run.stage = "solving on the cluster"
        # A task, unlike scattered data, is run again if its worker dies.
        shared = client.submit(Cnf, cnf.depth, cnf.starts, cnf.literals, pure=False)
        running: dict[Any, Part] = {}

        def submit(part: Part, ticks: int | None) -> None:
            running[client.submit(_attempt_remotely, shared, part.literals, run, ticks, pure=False)] = part

        submit(root := Part(), root.ticks)
        while True:
            if not (done := next((future for future in running if future.done()), None)):
                time.sleep(POLL_SECONDS)
                yield 0
                continue
            part, (verdict, literal, counts) = running.pop(done), result_of(done)
            run.counts.update({**counts, "parts": 1})
            if verdict is None:
                workers = capacity(client)
                if part is root and workers > 1:
                    submit(Part(), None)
                for each in successors(part, literal, len(running) > PARTS_PER_WORKER * workers):
                    submit(each, each.ticks)
                continue
            part, verdict = settle(cnf, part, verdict)
            client.cancel(moot := [future for future, other in running.items() if other.lies_in(part)])
            for future in moot:
                del running[future]
            if part.parent is None:
                return verdict
