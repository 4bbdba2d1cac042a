"""Synthesise the functions one dependency set at a time, each from a few cofactors of the matrix.

With the universals outside a set fixed, what is left is a QBF over that set, or relaxes to one. Its Skolem functions
read only the set, so they are legal. They go into the matrix, and the next set has its turn. The last turn fixes no
universal, so it checks the whole strategy. A turn that is lost gives one more play to take cofactors from.

Every strategy wins the cofactors, so losing the first turn refutes the formula. Unlike learning, this finds functions
that the matrix defines but holds no gate for, such as the inverse of an adder.
"""

from dataclasses import replace

import numpy as np

from ehsp.base import tunables
from ehsp.circuit.dqbf import Dqbf, trimmed_dqbf
from ehsp.kernels import I32, I64
from ehsp.kernels.work import GaveUp, Run, Work, within
from ehsp.logic.aig import FALSE, TRUE, Aig, input_literals, variable_inputs
from ehsp.logic.dependencies import UNIVERSAL
from ehsp.logic.refutation import FOLLOWS, Plays
from ehsp.logic.verdict import Verdict
from ehsp.search.dqbf import chains
from ehsp.search.dqbf.linear import Decide, as_qbf

# What starting the QBF portfolio costs in Python, and what a gate costs on its way there.
TICKS_PER_TURN, TICKS_PER_NODE = 1_000_000, 20


def solve_by_cofactors(dqbf: Dqbf, run: Run, decide: Decide) -> Work[Verdict]:
    """Poor functions make each later turn harder than the formula was, so its time is bounded."""
    if run.options.backtracking != "learning":
        raise GaveUp("a search without learning gives no functions")
    ticks = tunables.DQBF_COFACTOR_TICKS + tunables.DQBF_COFACTOR_TICKS_PER_NODE * dqbf.graph.count
    if verdict := (yield from within(ticks, _attempts(dqbf, run, decide))):
        return verdict
    raise GaveUp("a few cofactors do not settle the functions")


def _attempts(dqbf: Dqbf, run: Run, decide: Decide) -> Work[Verdict | None]:
    random, width = np.random.default_rng(run.seed), len(dqbf.dependencies.universals)
    plays = random.random((1, width)) < 0.5
    while len(plays) <= min(tunables.MOST_DQBF_COFACTORS, tunables.MOST_EXPANDED_NODES // dqbf.graph.count):
        run.counts["cofactor_rounds"] += 1
        attempt = _Attempt(dqbf, plays, run, decide)
        play = yield from attempt.take_turns()
        if play is None:
            return attempt.verdict()
        if not attempt.has_chosen:
            return Verdict(False, np.zeros(0, np.int32), refutation=attempt.refutation if run.certify else None)
        if (plays == play).all(1).any():
            play = random.random(width) < 0.5
        plays = np.vstack([plays, play])
    return None


def _cofactors(dqbf: Dqbf, kept: np.ndarray, plays: np.ndarray) -> tuple[Dqbf, I64, I64]:
    """The matrix under every play, but for the `kept` universals. Also returns each copy's variable and play."""
    dependencies, count = dqbf.dependencies, dqbf.variable_count
    roots, inputs = np.array([dqbf.output], np.int32), variable_inputs(count)
    origin = np.tile(np.arange(count), len(plays))
    graph, outputs = Aig(np.zeros(len(origin), np.int32)), []
    for play in plays:
        # An existential takes its copy from the first play that it cannot tell from this one.
        differs = (plays != play) & ~kept
        tells_apart = differs @ dependencies.sets.T
        copy_number = dependencies.per_variable(tells_apart.argmin(0), of_universal=0)
        images = input_literals(copy_number * count + np.arange(count))
        images[dependencies.universals[~kept]] = play[~kept]
        outputs.append(dqbf.graph.substitute(roots, inputs, images, into=graph))
    output = graph.all_of(np.concatenate(outputs))
    cofactors, stay = trimmed_dqbf(graph, output, variable_inputs(len(origin)), dependencies.among(origin))
    return cofactors, origin[stay], stay // count


def _as_plays(inner: Plays, universals: I64, origin: I64, plays: np.ndarray, play_of: I64) -> Plays:
    """From a refutation of the cofactors. `plays` have FOLLOWS for the universals that were kept."""
    functions = np.full(len(universals), FALSE, np.int32)
    functions[universals.searchsorted(origin[list(inner.universals)])] = inner.functions
    copies = list(inner.existentials)
    return Plays(universals.tolist(), plays, inner.graph, functions, origin[copies].tolist(), plays[play_of[copies]])


class _Attempt:
    """One turn for each set, with the same plays."""

    def __init__(self, dqbf: Dqbf, plays: np.ndarray, run: Run, decide: Decide) -> None:
        self.plays, self.run, self.decide = plays, run, decide
        # The formula with the functions so far in their variables' places.
        self.rest = dqbf._replace(graph=dqbf.graph.copy())
        # A variable that has no function stands for itself.
        self.moves = variable_inputs(dqbf.variable_count)
        self.is_open = dqbf.dependencies.row != UNIVERSAL
        self.has_chosen = False
        self.refutation: Plays | None = None

    def take_turns(self) -> Work[np.ndarray | None]:
        """A play for the turn that was lost, or None if all are won."""
        dependencies = self.rest.dependencies
        for row in reversed(range(len(dependencies.sets))):
            kept = dependencies.sets[row]
            if not kept.all() and self.is_open[dependencies.row == row].any():
                play = yield from self._take_turn(kept, certify=True)
                if play is not None:
                    return play
        everything = np.ones(len(dependencies.universals), bool)
        return (yield from self._take_turn(everything, self.run.certify))

    def _take_turn(self, kept: np.ndarray, certify: bool) -> Work[np.ndarray | None]:
        cofactors, origin, play_of = _cofactors(self.rest, kept, self.plays)
        yield TICKS_PER_TURN + TICKS_PER_NODE * len(self.plays) * self.rest.graph.count
        dependencies, narrowed = self.rest.dependencies, cofactors.dependencies
        placed = narrowed.sets if narrowed.is_linear else chains.allowing_more(narrowed, 0)
        verdict = yield from as_qbf(cofactors, placed, False, replace(self.run, certify=certify), self.decide)
        if verdict.truth:
            # The functions of smaller sets are legal too, unless those were allowed more.
            fits = dependencies.sets <= kept if narrowed.is_linear else dependencies.sets == kept
            settled = self.is_open & dependencies.per_variable(np.all(fits, axis=1), of_universal=False)
            self._choose(settled, self._functions(verdict, origin))
            return None
        if verdict.refutation:
            plays = np.where(kept, FOLLOWS, self.plays).astype(np.uint8)
            self.refutation = _as_plays(verdict.refutation, dependencies.universals, origin, plays, play_of)
        # If the universals moved first these values refute, and otherwise they are as good as any.
        play: np.ndarray = self.plays[-1].copy()
        columns = dependencies.universals.searchsorted(origin[narrowed.universals])
        play[columns] = verdict.moves[narrowed.universals]
        return play

    def _functions(self, verdict: Verdict, origin: I64) -> I32:
        """A variable that no cofactor reads plays false."""
        moves = verdict.moves
        if verdict.graph:
            # Its hints are about the cofactors, and would read variables that later turns drop.
            verdict.graph.hints.clear()
            inputs = variable_inputs(len(origin))
            moves = verdict.graph.substitute(moves, inputs, input_literals(origin), into=self.rest.graph)
        functions = np.full(len(self.moves), FALSE, np.int32)
        functions[origin] = moves
        return functions

    def _choose(self, settled: np.ndarray, functions: I32) -> None:
        self.moves[settled], self.is_open[settled], self.has_chosen = functions[settled], False, True
        roots = np.array([self.rest.output], np.int32)
        outputs = self.rest.graph.substitute(roots, variable_inputs(len(self.moves)), self.moves)
        self.rest = self.rest._replace(output=int(outputs[0]))

    def verdict(self) -> Verdict:
        if self.run.certify:
            return Verdict(True, self.moves, self.rest.graph)
        return Verdict(True, (self.moves == TRUE).astype(np.int32))
