"""Simplify a game by rewriting and by removing variables, and carry a verdict back."""

from collections.abc import Callable, Container
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ehsp.base import tunables
from ehsp.kernels.work import Run, Work
from ehsp.logic.aig import FALSE, variable_inputs
from ehsp.logic.cnf import winner_of
from ehsp.logic.verdict import Verdict, closed_verdict
from ehsp.terms.game import Game
from ehsp.terms.gates import words_of_gates
from ehsp.terms.graph import Op, Term, Terms, in_order
from ehsp.terms.occurrences import Change, Occurrences
from ehsp.terms.rewriting import Rewriter
from ehsp.terms.rules import RULES
from ehsp.terms.slicing import sliced_variables
from ehsp.terms.substitution import substituted_equalities
from ehsp.terms.unconstrained import freed_terms
from ehsp.terms.values import evaluated

# Each round walks the whole matrix. After the first few, they go on only until this many terms were walked.
SURE_ROUNDS, MOST_WALKED_TERMS = 3, 100_000
# A strategy with more gates than this gains nothing from the terms round them.
MOST_GATES = 30_000
# By the option of each, with its counter.
STEPS: dict[str, tuple[Callable[[Rewriter, Occurrences], Change], str]] = {
    "slicing": (sliced_variables, "sliced_words"),
    "substitution": (substituted_equalities, "substituted_words"),
    "unconstrained_terms": (freed_terms, "freed_terms"),
}


class Derived(NamedTuple):
    """A game that came from another by some changes. It has only the variables that its matrix reads."""

    result: Game
    source: Game
    changes: list[Change]

    def _levels(self) -> dict[Term, int]:
        """Of every variable on the way."""
        return self.source.levels | {new: level for change in self.changes for new, (level, _) in change.new.items()}

    def _definitions(self, winner: int) -> dict[Term, Term]:
        levels, definitions = self._levels(), dict[Term, Term]()
        for change in self.changes:
            definitions |= {old: move for old, move in change.moves.items() if levels[old] % 2 == winner}
            definitions |= {new: seen for new, (level, seen) in change.new.items() if level % 2 != winner}
        return definitions

    def lift(self, verdict: Verdict, run: Run) -> Verdict:
        definitions = self._definitions(winner_of(verdict.truth))
        terms = self._terms(verdict, definitions, run)
        # Gates are made from the terms when they are wanted, but only these keep the hints.
        if verdict.graph is not None and (terms is None or verdict.graph.hints):
            return replace(run.finish(self._strategy(verdict, definitions, run)), terms=terms)
        first = min(self.source.levels.values(), default=0)
        outer = [each for each, level in self.source.levels.items() if level == first]
        order = in_order(outer, run.poll, replaced=definitions)
        values = evaluated(order, self.result.values_in(verdict), definitions, run.poll)
        return replace(self.source.verdict_of(verdict.truth, values, verdict.engine), terms=terms)

    def _terms(self, verdict: Verdict, definitions: dict[Term, Term], run: Run) -> dict[Term, Term] | None:
        """None if there is no strategy, or if it is mostly gates."""
        winner, played = winner_of(verdict.truth), verdict.terms
        if played is None:
            own = [each for each, level in self.result.levels.items() if level % 2 == winner]
            words = list(map(self.result.by_variable(verdict.moves).__getitem__, own))
            if not verdict.graph or len(verdict.graph.cone(np.concatenate([verdict.moves[:0], *words]))) > MOST_GATES:
                return None
            played = dict(zip(own, words_of_gates(verdict.graph, words, list(self.result.levels)), strict=True))
        terms, replaced, images = Terms(run.poll), definitions | played, dict[Term, Term]()
        winners = [each for each, level in self.source.levels.items() if level % 2 == winner]
        for term in in_order(winners, run.poll, replaced=replaced):
            if term in replaced:
                images[term] = images[replaced[term]]
            elif term.op is Op.VARIABLE and self.source.levels.get(term, winner) % 2 == winner:
                images[term] = terms.constant(0, term.width)
            else:
                images[term] = terms.remade(term, tuple([images[operand] for operand in term.operands]))
        return {each: images[each] for each in winners}

    def _strategy(self, verdict: Verdict, definitions: dict[Term, Term], run: Run) -> Work[Verdict]:
        """Every variable on the way gets inputs in one graph, and each of those its definition as an alias."""
        assert verdict.graph is not None
        every = Game(self.source.matrix, self._levels())
        blaster, level = every.blaster(run.poll), every.bit_levels()
        inputs = variable_inputs(len(level))
        bits, aliases = every.by_variable(inputs), np.where(level % 2 == winner_of(verdict.truth), FALSE, inputs)
        own = np.concatenate([inputs[:0], *(bits[each] for each in self.result.levels)])
        wins = self.result.bit_levels() % 2 == winner_of(verdict.truth)
        if len(verdict.moves) > len(own):
            # Such hints read the gates of a circuit as variables.
            verdict.graph.hints.clear()
        played = verdict.graph.substitute(verdict.moves[: len(own)][wins], inputs[: len(own)], own, into=blaster.graph)
        aliases[(own[wins] >> 1) - 1] = played
        for each, definition in definitions.items():
            aliases[(bits[each] >> 1) - 1] = yield from blaster.blast(definition)
        count = len(self.source.bit_levels())
        blaster.graph.right[inputs[count:] >> 1] = np.where(aliases == inputs, FALSE, aliases)[count:]
        lifted = closed_verdict(verdict.truth, level[:count], blaster.graph, aliases[:count].astype(np.int32))
        return replace(lifted, engine=verdict.engine)


def rewriter_for(run: Run) -> Rewriter:
    return Rewriter(RULES if run.options.rewriting else {}, run.poll)


def rewritten(game: Game, run: Run) -> Work[Game]:
    """The same function of the same variables, for a question that the truth alone does not answer."""
    if not run.options.rewriting or all(each.width == 1 for each in game.levels):
        return game
    with run.step("rewriting"):
        matrix = (rewriter := rewriter_for(run)).rebuilt(game.matrix)
        run.counts["rewritten_terms"] += rewriter.rewrites
        yield tunables.TICKS_PER_REWRITING_STEP * rewriter.steps
    return game._replace(matrix=matrix)


def simplified(source: Game, r: Rewriter, run: Run, kept: Container[Term] = ()) -> Derived:
    """No step removes a `kept` variable. If those are outermost, the truth stays for each of their values."""
    levels, changes, walked = dict(source.levels), list[Change](), 0
    change: Change | None = None
    matrix, rewrites = source.matrix, r.rewrites
    while True:
        if change:
            changes.append(change)
            levels |= {new: level for new, (level, _) in change.new.items()}
        matrix = r.rebuilt(matrix, change.replaced if change else None)
        occurrences = Occurrences(Game(matrix, levels), run.poll)
        walked, read = walked + len(occurrences.order), set(occurrences.variables)
        occurrences.variables = [each for each in occurrences.variables if each not in kept]
        is_spent = len(changes) >= SURE_ROUNDS and walked > MOST_WALKED_TERMS
        if is_spent or not (change := _next_change(r, occurrences, run)):
            run.counts["rewritten_terms"] += r.rewrites - rewrites
            return Derived(
                Game(matrix, {each: level for each, level in levels.items() if each in read}), source, changes
            )


def _next_change(r: Rewriter, occurrences: Occurrences, run: Run) -> Change | None:
    for option, (step, counter) in STEPS.items():
        if getattr(run.options, option) and (change := step(r, occurrences)).moves:
            run.counts[counter] += len(change.moves)
            return change
    return None
