"""Instantiation on a conjunction whose parts share only outermost existentials, as a list of requirements does.

Each part is checked and instantiated by itself, and only when its own variables have new values. Its instances hold
under a selector, so a refutation also says which parts it needs.
"""

from collections.abc import Sequence
from dataclasses import replace

from ehsp.base import tunables
from ehsp.base.report import Report
from ehsp.kernels.work import GaveUp, Progress, Run, Work
from ehsp.logic.cnf import FORALL
from ehsp.portfolio.schedule import decide
from ehsp.search.words.countermoves import countermove
from ehsp.search.words.lazy_products import LazyOracle
from ehsp.terms.game import Game
from ehsp.terms.graph import Term, variable
from ehsp.terms.occurrences import Occurrences
from ehsp.terms.rewriting import Rewriter
from ehsp.terms.simplification import rewriter_for, simplified
from ehsp.terms.values import Values, evaluated

TICKS_PER_CHECK = 100_000


class _Part:
    """Its prefix is at most: exists, for all, exists."""

    def __init__(self, game: Game, r: Rewriter, run: Run) -> None:
        shared = {each for each, level in game.levels.items() if level == 0}
        simpler = simplified(game, r, run, shared).result
        universal = {level for level in simpler.levels.values() if level % 2 == FORALL}
        first, last = min(universal, default=2**31), max(universal, default=0)
        if any(first < level < last and level % 2 != FORALL for level in simpler.levels.values()):
            raise GaveUp("a part has too many blocks")
        self.game = Game(
            simpler.matrix,
            {each: (level >= first) + (level > max(first, last)) for each, level in simpler.levels.items()},
        )
        self.outer, self.universals, self.inner = (
            [each for each, own in self.game.levels.items() if own == level] for level in range(3)
        )
        self.r, self.run, self.selector, self.passed, self.turns = r, run, variable("", 1), set[tuple[int, ...]](), 0
        self.occurrences = Occurrences(self.game, run.poll)

    def refuting_instance(self, model: Values) -> Work[tuple[Term, list[Term]] | None]:
        """One that the model breaks, with its new variables. None if the part holds."""
        r, move = self.r, {each: model[each] for each in self.outer}
        if tuple(move.values()) in self.passed:
            return None
        rest = r.rebuilt(self.game.matrix, {each: r.constant(value, each.width) for each, value in move.items()})
        game = Game(rest, {each: level for each, level in self.game.levels.items() if level})
        yield TICKS_PER_CHECK + tunables.TICKS_PER_REWRITING_STEP * len(self.occurrences.order)
        verdict = yield from decide(game, replace(self.run, report=Report(), progress=Progress()))
        if verdict.truth:
            self.passed.add(tuple(move.values()))
            return None
        reply, copies = game.values_in(verdict), {each: variable("", each.width) for each in self.inner}
        if self.inner:
            moves = {each: r.constant(reply[each], each.width) for each in self.universals}
        else:
            values = evaluated(self.occurrences.order, move | reply, poll=self.run.poll)
            moves = countermove(self.occurrences, FORALL, values, self.turns, self.run.poll)
        self.turns += 1
        return r.rebuilt(self.game.matrix, moves | copies), list(copies.values())


def solve_by_parts(games: Sequence[Game], run: Run) -> Work[Values | list[int]]:
    """Values for the variables of level 0, or the places of parts that are false together."""
    r, parts = rewriter_for(run), list[_Part]()
    for game in games:
        steps = r.steps
        parts.append(_Part(game, r, run))
        yield tunables.TICKS_PER_REWRITING_STEP * (r.steps - steps)
    selectors = [part.selector for part in parts]
    candidates = LazyOracle([*dict.fromkeys(each for part in parts for each in part.outer), *selectors], run, run.seed)
    candidates.assumed = selectors
    for part in parts:
        if not part.universals:
            yield from candidates.require(r.any_of([r.inverted(part.selector), part.game.matrix]))
    while (model := (yield from candidates.values())) is not None:
        is_refuted = False
        for part in (part for part in parts if part.universals):
            if found := (yield from part.refuting_instance(model)):
                run.counts["instantiations"] += 1
                for each in found[1]:
                    candidates.declare(each)
                yield from candidates.require(r.any_of([r.inverted(part.selector), found[0]]))
                is_refuted = True
        if not is_refuted:
            return model
    failed = set(candidates.failed())
    return [place for place, each in enumerate(selectors) if each in failed]
