"""One block of words, whose wide products and quotients stay open until a model needs them.

Each is a new variable at first. Where a model gives one a wrong value, the solver learns the cheapest thing that rules
this out: a lemma, that it equals another of the same operands, its value at that point, and last its circuit.

Niemetz, Preiner and Zohar, "Scalable Bit-Blasting with Abstractions".
"""

from collections import Counter
from collections.abc import Iterator

from ehsp.base import tunables
from ehsp.kernels.work import GaveUp, Run, Work
from ehsp.logic.cnf import EXISTS
from ehsp.logic.verdict import Verdict
from ehsp.search.words.lemmas import LEMMAS, implied
from ehsp.search.words.oracle import Oracle, only_player, verdict_by_values
from ehsp.terms.blasting import blasting_cost
from ehsp.terms.game import Game
from ehsp.terms.graph import Op, Term, Terms, in_order, variable
from ehsp.terms.values import Values, evaluated

ENGINE = "lazy-products"
MOST_LEMMAS = 16
TICKS_PER_TERM, TICKS_PER_PRODUCT = 300, 30_000


class _Abstraction:
    """`definitions` has what each new variable stands for, over the others."""

    def __init__(self, order: list[Term], run: Run) -> None:
        self.terms, self.definitions = Terms(run.poll), dict[Term, Term]()
        self.learned, self.points = Counter[Term](), Counter[Term]()
        self.narrowest = 1 if run.options.only else tunables.NARROWEST_LAZY_PRODUCT
        images: dict[Term, Term] = {}
        for term in order:
            images[term] = self._opened(self.terms.remade(term, tuple(images[each] for each in term.operands)))
        self.goal = images[order[-1]]

    def _opened(self, term: Term) -> Term:
        words = [each for each in term.operands if each.op is not Op.CONSTANT]
        if term.op not in LEMMAS or term.width < self.narrowest or (term.op is Op.MULTIPLY and len(words) < 2):
            return term
        if len(term.operands) > 2:
            product = self._opened(self.terms.multiply(*words[:2]))
            return self._opened(
                self.terms.multiply(product, *words[2:], *(each for each in term.operands if each not in words))
            )
        self.definitions[result := variable("", term.width)] = term
        return result

    def lemmas(self, result: Term, values: Values) -> Iterator[Term]:
        g, term = self.terms, self.definitions[result]
        x, s = term.operands
        yield from LEMMAS[term.op](g, x, s, result, values[x], values[s])
        for other, twin in self.definitions.items():
            if twin.op is term.op and twin.width == term.width and other is not result:
                for first, second in (twin.operands, twin.operands[::-1])[: 1 + (term.op is Op.MULTIPLY)]:
                    if (values[first], values[second]) == (values[x], values[s]):
                        yield implied(g, g.all_of([g.equal(x, first), g.equal(s, second)]), g.equal(result, other))

    def refinements(self, values: Values) -> list[Term]:
        """They are false under the values. A dear one comes only when no cheap one is left, and for the innermost."""
        wrong = [result for result, term in self.definitions.items() if values[result] != values[term]]
        cheap = [lemma for result in wrong if (lemma := self._broken_lemma(result, values))]
        return cheap or [self._point_or_circuit(wrong[0], values)]

    def _broken_lemma(self, result: Term, values: Values) -> Term | None:
        """Some lemmas speak of the model's values, so there is no end of them."""
        for lemma in self.lemmas(result, values) if self.learned[result] < MOST_LEMMAS + 2 * result.width else ():
            if not evaluated(in_order([lemma], known=values), values)[lemma]:
                self.learned[result] += 1
                return lemma
        return None

    def _point_or_circuit(self, result: Term, values: Values) -> Term:
        g, term = self.terms, self.definitions[result]
        self.points[result] += 1
        if self.points[result] > tunables.MOST_PRODUCT_POINTS:
            return g.equal(result, term)
        point = [g.equal(each, g.constant(values[each], each.width)) for each in term.operands]
        return implied(g, g.all_of(point), g.equal(result, g.constant(values[term], term.width)))

    def saved_cost(self) -> int:
        """Of the circuits that are still not made."""
        is_open = (result for result in self.definitions if self.points[result] <= tunables.MOST_PRODUCT_POINTS)
        return sum(blasting_cost(self.definitions[result]) for result in is_open)


def solve_with_lazy_products(game: Game, run: Run) -> Work[Verdict]:
    player = only_player(game)
    order = in_order([game.matrix if player == EXISTS else Terms().inverted(game.matrix)], run.poll)
    abstraction = _Abstraction(order, run)
    definitions = abstraction.definitions
    if not definitions and not run.options.only:
        raise GaveUp("there is no wide product or quotient")
    oracle = Oracle(Game(abstraction.goal, dict.fromkeys([*game.levels, *definitions], player)), run, run.seed)
    inner, cost = in_order(definitions.values(), run.poll), 1 + sum(map(blasting_cost, order))
    refinements = [abstraction.goal]
    while True:
        # It deserves as much more of the core than bit-blasting as its circuit is smaller.
        saved = min(cost - 1, abstraction.saved_cost())
        run.progress.share = min(tunables.MOST_LAZY_SHARE, max(tunables.LEAST_LAZY_SHARE, saved / (cost - saved)))
        yield from oracle.require(abstraction.terms.all_of(refinements))
        if (model := (yield from oracle.values())) is None:
            return verdict_by_values(game, player != EXISTS, {}, ENGINE, run)
        if evaluated(order, model, poll=run.poll)[order[-1]]:
            return verdict_by_values(game, player == EXISTS, model, ENGINE, run)
        refinements = abstraction.refinements(evaluated(inner, model, poll=run.poll))
        run.counts["product_lemmas"] += len(refinements)
        yield TICKS_PER_TERM * (len(order) + len(inner)) + TICKS_PER_PRODUCT * len(definitions)
