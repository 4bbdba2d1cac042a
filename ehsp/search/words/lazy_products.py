"""Wide products and quotients stay open until a model needs them.

Each is a new variable at first. Where a model gives one a wrong value, the solver learns the cheapest thing that rules
this out: a lemma, that it equals another of the same operands, its value at that point, and last its circuit.

Niemetz, Preiner and Zohar, "Scalable Bit-Blasting with Abstractions".
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from ehsp.base import tunables
from ehsp.kernels.work import GaveUp, Run, Work
from ehsp.logic.cnf import EXISTS
from ehsp.logic.verdict import Verdict
from ehsp.search.words.lemmas import LEMMAS, implied
from ehsp.search.words.verdicts import only_player, verdict_by_values
from ehsp.terms.blasting import blasting_cost
from ehsp.terms.game import Game
from ehsp.terms.graph import Op, Term, Terms, in_order, variable
from ehsp.terms.oracle import Oracle
from ehsp.terms.values import Values, evaluated

ENGINE = "lazy-products"
MOST_LEMMAS = 16
TICKS_PER_TERM, TICKS_PER_PRODUCT = 300, 30_000


class LazyOracle(Oracle):
    """`definitions` has what each new variable stands for, over the others."""

    def __init__(self, variables: Iterable[Term], run: Run, seed: int) -> None:
        super().__init__(variables, run, seed)
        self.run, self.variables, self.terms = run, list(self.bits), Terms(run.poll)
        self.narrowest = 1 if run.options.only == ENGINE else tunables.NARROWEST_LAZY_PRODUCT
        self.definitions, self.learned, self.points = dict[Term, Term](), Counter[Term](), Counter[Term]()
        # What was required, each term of that as it is opened, and the new variable of each open term.
        self.required, self.images, self.results = list[Term](), dict[Term, Term](), dict[Term, Term]()
        self.cost = 1

    def opened(self, root: Term) -> Term:
        for term in in_order([root], self.run.poll, self.images):
            self.cost += blasting_cost(term)
            operands = tuple(self.images[each] for each in term.operands)
            self.images[term] = self._opened(self.terms.remade(term, operands))
        return self.images[root]

    def require(self, term: Term) -> Work[None]:
        self.required.append(term)
        return super().require(self.opened(term))

    def values(self, on_refining: Callable[[], object] = lambda: None) -> Work[Values | None]:
        inner = in_order(self.definitions.values(), self.run.poll)
        while (model := (yield from super().values())) is not None:
            true_values = evaluated(self.images if inner else (), model, poll=self.run.poll)
            if not inner or all(true_values[each] for each in self.required):
                return {each: model[each] for each in self.variables}
            refinements = self.refinements(evaluated(inner, model, poll=self.run.poll))
            self.run.counts["product_lemmas"] += len(refinements)
            on_refining()
            yield TICKS_PER_TERM * (len(self.images) + len(inner)) + TICKS_PER_PRODUCT * len(self.definitions)
            yield from super().require(self.terms.all_of(refinements))
        return None

    def _opened(self, term: Term) -> Term:
        words = [each for each in term.operands if each.op is not Op.CONSTANT]
        if term.op not in LEMMAS or term.width < self.narrowest or (term.op is Op.MULTIPLY and len(words) < 2):
            return term
        if len(term.operands) > 2:
            product = self._opened(self.terms.multiply(*words[:2]))
            return self._opened(
                self.terms.multiply(product, *words[2:], *(each for each in term.operands if each not in words))
            )
        if term not in self.results:
            self.results[term] = result = variable("", term.width)
            self.definitions[result] = term
            self.declare(result)
        return self.results[term]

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

    def claim_share(self) -> None:
        """It deserves as much more of the core than bit-blasting as its circuit is smaller."""
        is_open = (result for result in self.definitions if self.points[result] <= tunables.MOST_PRODUCT_POINTS)
        saved = min(self.cost - 1, sum(blasting_cost(self.definitions[result]) for result in is_open))
        share = saved / (self.cost - saved)
        self.run.progress.share = min(tunables.MOST_LAZY_SHARE, max(tunables.LEAST_LAZY_SHARE, share))


def solve_with_lazy_products(game: Game, run: Run) -> Work[Verdict]:
    player, oracle = only_player(game), LazyOracle(game.levels, run, run.seed)
    oracle.opened(goal := game.matrix if player == EXISTS else Terms().inverted(game.matrix))
    if not oracle.definitions and not run.options.only:
        raise GaveUp("there is no wide product or quotient")
    oracle.claim_share()
    yield from oracle.require(goal)
    model = yield from oracle.values(oracle.claim_share)
    return verdict_by_values(game, (model is not None) == (player == EXISTS), model or {}, ENGINE, run)
