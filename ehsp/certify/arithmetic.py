"""Look for values that make a term true. A product or quotient gets its circuit only if the facts below do not do.

Until then it is a variable, which can only add models. A model counts only if the term itself is true under it.
"""

from collections import Counter
from collections.abc import Iterator

from ehsp.kernels.work import Run, Work
from ehsp.terms.graph import Op, Term, Terms, in_order, variable
from ehsp.terms.oracle import Oracle
from ehsp.terms.values import Values, evaluated

NARROWEST_OPEN, MOST_FACTS = 9, 24
TICKS_PER_TERM, TICKS_PER_PAIR = 300, 1000


def _if(t: Terms, premises: list[Term], conclusion: Term) -> Term:
    return t.any_of([*map(t.inverted, premises), conclusion])


def _at_most(t: Terms, first: Term, second: Term) -> Term:
    return t.inverted(t.less(second, first))


def facts_of(t: Terms, op: Op, x: Term, y: Term, result: Term, places: int) -> Iterator[Term]:
    """They hold for all values, if the result is that of the operator on x and y. `places` is any shift."""
    one, every, power = (t.constant(value, x.width) for value in (1, -1, 1 << places))
    shifted = t.make(Op.SHIFT_RIGHT, (x, t.constant(places, x.width)))
    if op is Op.MULTIPLY:
        for own, other in ((x, y), (y, x)):
            yield t.equal(result, t.all_of([result, t.any_of([own, t.scaled(-1, own)])]))
            yield from (_if(t, [t.equal(own, each)], t.equal(result, t.multiply(each, other))) for each in (one, every))
            yield _if(t, [t.extract(own, 0, 1), t.is_zero(result)], t.is_zero(other))
        yield t.equal(t.extract(result, 0, 1), t.all_of([t.extract(x, 0, 1), t.extract(y, 0, 1)]))
    elif op is Op.DIVIDE:
        yield t.ite(t.is_zero(y), t.equal(result, every), _at_most(t, result, x))
        yield t.equal(t.less(x, y), t.is_zero(result))
        yield _if(t, [_at_most(t, y, x), t.less(t.subtract(x, y), y)], t.equal(result, one))
        yield _if(t, [_at_most(t, power, y)], _at_most(t, result, shifted))
        yield _if(t, [_at_most(t, y, power)], _at_most(t, shifted, result))
    else:
        mask, rest = t.add(y, every), t.subtract(x, y)
        yield t.any_of([t.is_zero(y), t.less(result, y)])
        yield t.ite(t.less(x, y), t.equal(result, x), _at_most(t, result, rest))
        yield _if(t, [t.is_zero(t.all_of([y, mask]))], t.equal(result, t.all_of([x, mask])))
        yield _if(t, [_at_most(t, y, x), t.less(rest, y)], t.equal(result, rest))


def facts_of_both(t: Terms, term: Term, result: Term, other: Term, other_result: Term) -> Iterator[Term]:
    """As those above, for two terms with their results."""
    (x, y), (u, v) = term.operands, other.operands
    if term.op is other.op:
        yield _if(t, [t.equal(x, u), t.equal(y, v)], t.equal(result, other_result))
    if term.op is other.op is Op.MULTIPLY:
        yield _if(t, [t.equal(x, v), t.equal(y, u)], t.equal(result, other_result))
    if term.op is other.op is Op.DIVIDE and y is v:
        yield _if(t, [_at_most(t, x, u)], _at_most(t, result, other_result))
        yield _if(t, [_at_most(t, u, x)], _at_most(t, other_result, result))


def fact_of_multiple(t: Terms, y: Term, factor: Term, quotient: Term, any_quotient: Term) -> Term:
    """The quotient is that of factor * y by y. A factor that is at most some other quotient by y does not overflow."""
    return _if(t, [t.inverted(t.is_zero(y)), _at_most(t, factor, any_quotient)], t.equal(quotient, factor))


class _Open:
    def __init__(self, root: Term, run: Run) -> None:
        self.terms, self.order = Terms(run.poll), in_order([root], run.poll)
        # The variable of each open term, and how many facts it has had.
        self.results, self.learned, images = dict[Term, Term](), Counter[Term](), dict[Term, Term]()
        for term in self.order:
            images[term] = self._opened(self.terms.remade(term, tuple([images[each] for each in term.operands])))
        self.root = images[root]

    def _opened(self, term: Term) -> Term:
        words = [each for each in term.operands if each.op is not Op.CONSTANT]
        is_hard = term.op in (Op.DIVIDE, Op.REMAINDER) or (term.op is Op.MULTIPLY and len(words) > 1)
        if not is_hard or term.width < NARROWEST_OPEN:
            return term
        if len(term.operands) > 2:
            others = [*words[2:], *(each for each in term.operands if each.op is Op.CONSTANT)]
            return self._opened(self.terms.multiply(self._opened(self.terms.multiply(*words[:2])), *others))
        return self.results.setdefault(term, variable("", term.width))

    def _facts(self, term: Term, values: Values) -> Iterator[Term]:
        t, (x, y) = self.terms, term.operands
        for other, result in self.results.items():
            if other.width == term.width and other is not term:
                yield from facts_of_both(t, term, self.results[term], other, result)
            if term.op is Op.DIVIDE and result is x and other.op is Op.MULTIPLY and y in other.operands:
                factor = other.operands[other.operands[0] is y]
                bounds = (own for each, own in self.results.items() if each.op is Op.DIVIDE and each.operands[1] is y)
                yield from (fact_of_multiple(t, y, factor, self.results[term], bound) for bound in bounds)
        if self.learned[term] < MOST_FACTS + 2 * term.width:
            highest = values[y].bit_length()
            for places in {max(0, highest - 1), min(highest, term.width - 1)}:
                yield from facts_of(t, term.op, x, y, self.results[term], places)

    def broken_by(self, model: Values) -> Term:
        """Facts that rule the model out, or else the circuit of the innermost term that it gets wrong."""
        values, broken = evaluated(in_order(self.results), model), list[Term]()
        wrong = [term for term, result in self.results.items() if values[term] != values[result]]
        for term in wrong:
            facts = (
                each
                for each in self._facts(term, values)
                if not evaluated(in_order([each], known=values), values)[each]
            )
            if fact := next(facts, None):
                broken.append(fact)
                self.learned[term] += 1
        return self.terms.all_of(broken or [self.terms.equal(wrong[0], self.results[wrong[0]])])


def model_of(root: Term, run: Run) -> Work[Values | None]:
    if root.op is Op.CONSTANT:
        return {} if root.detail else None
    opened = _Open(root, run)
    variables = [each for each in opened.order if each.op is Op.VARIABLE]
    oracle = Oracle([*variables, *opened.results.values()], run, 0, newest=not opened.results)
    yield from oracle.require(opened.root)
    while (model := (yield from oracle.values())) is not None:
        if evaluated(opened.order, model, poll=run.poll)[root]:
            return {each: model[each] for each in variables}
        yield TICKS_PER_TERM * len(opened.order) + TICKS_PER_PAIR * len(opened.results) ** 2
        yield from oracle.require(opened.broken_by(model))
    return None
