import itertools
import random

import pytest
from support import quick_and_long

import ehsp
from ehsp import bit, exists, forall, word

p, q, u, v = map(bit, "pquv")


def boxes(body):
    return forall([p, q], exists(u, exists(v, body, depends=[q]), depends=[p]))


def test_no_order_of_the_quantifiers_says_what_the_boxes_do():
    body = (u ^ v) == (p & q)
    assert ehsp.solve(forall(p, exists(u, forall(q, exists(v, body))))).truth
    assert ehsp.solve(forall(q, exists(v, forall(p, exists(u, body))))).truth
    result = ehsp.solve(boxes(body), certificate=True)
    assert (result.truth, result.assignment, result.strategy) == (False, None, None)
    assert repr(boxes(u ^ v)) == "forall([p, q], exists(u, exists(v, u ^ v, depends=[q]), depends=[p]))"


def test_words_choices_and_a_witness():
    x, y, f, g, k = (word(name, 3) for name in "xyfgk")
    mode, same = ehsp.choice("mode", list("abc")), ehsp.choice("same", list("abc"))
    body = (f + g + k == x - y) & ehsp.implies(x == 0, f == 0) & ehsp.implies(y == 0, g == 5) & (same == mode)
    claim = forall([x, y, mode], exists(f, exists([g, same], body, depends=[y, mode]), depends=x))
    result = ehsp.solve(claim, certificate=True)
    assert result.assignment == ehsp.solve(claim).assignment == {"k": 3}
    assert result.strategy.evaluate({"x": 6}) == {"f": 6, "k": 3}
    for name in ("f.dqdimacs", "f.dqcir"):
        ehsp.write(claim, name)
        ehsp.check(ehsp.read(name), result.strategy)


def test_linear_dependencies_go_the_way_of_words():
    x, y, f = (word(name, 64) for name in "xyf")
    result = ehsp.solve(forall([x, y], exists(f, f + y == x * x + y, depends=x)))
    assert result.truth and "rewriting" in {record.name for record in result.portfolio}
    assert ehsp.solve(forall([x, y], exists(f, f == x + y, depends=x))).truth is False
    assert ehsp.count(forall(p, exists(u, u | p, depends=[]))) == 1


def test_a_quantifier_with_depends_may_stand_inside():
    inner = exists(u, u == p, depends=[p]) & ehsp.implies(q, exists(v, v == p, depends=[q]))
    assert ehsp.solve(forall([p, q], inner)).truth is False
    assert ehsp.solve(forall([p, q], inner | ~p)).truth is True


def test_a_quantifier_stays_within_those_that_it_depends_on():
    # The box must copy p, though its own body never reads p. So z, which copies the box, must see p too.
    case, z = word("case", 2), bit("z")
    box = exists(u, exists(z, (z == u) & ehsp.implies(case < 2, u == case[0])), depends=[p])
    matters = (case >= 2) | (p == case[0])
    assert ehsp.solve(forall(case, exists(v, v & forall(p, ehsp.implies(matters, box))))).truth


def test_a_quantifier_that_constants_make_moot_says_nothing_of_its_name():
    moot = ehsp.Bit(False) & exists(u, u == p, depends=[])
    assert ehsp.solve(forall(p, moot | exists(u, u == p))).truth


@pytest.mark.parametrize(
    ("claim", "cause"),
    [
        (exists(u, u == p, depends=[p]), "u depends on p, which is not bound around it"),
        (exists(u, forall(p, u == p), depends=[p]), "u depends on p, which is not bound around it"),
        (forall(p, p | q) & forall(q, exists(u, u, depends=[p])), "u depends on p, which is not bound around it"),
        (exists(p, exists(u, u == p, depends=[p])), "u depends on p, which is existential"),
        (~forall(p, ~exists(u, u == p, depends=[p])), "u depends on p, which is existential"),
        (forall(p, ~exists(u, u == p, depends=[p])), "a negation makes it universal"),
        (forall(p, exists(u, u == p, depends=[p]) ^ q), "bound in several places or polarities"),
    ],
)
def test_errors_name_the_variable(claim, cause):
    with pytest.raises(ValueError, match=cause):
        ehsp.solve(claim)


def test_misuse():
    with pytest.raises(TypeError, match="depends takes"):
        exists(u, u, depends=[p & q])
    with pytest.raises(ValueError, match="depends="):
        ehsp.Solver(forall(p, p | q)).add(exists(u, u == p, depends=[]))
    with pytest.raises(ValueError, match="variable 2 depends on 3, which is not bound"):
        ehsp.Formula([("a", [1]), ("d", [2, 3])], [[2, 3]])


class Nest:
    """A random claim with quantifiers anywhere, and its meaning: a function of the values and the boxes' tables."""

    def __init__(self, rng):
        self.rng, self.names, self.boxes = rng, (f"x{number}" for number in itertools.count()), {}
        self.claim, self.holds = self.drawn({}, False, 8)

    def table_of(self, scope):
        names = self.rng.sample(list(scope), min(3, len(scope)))
        rows = [row for row in itertools.product((False, True), repeat=len(names)) if self.rng.random() < 0.6]
        cubes = (ehsp.all_of(bit(name) == value for name, value in zip(names, row, strict=True)) for row in rows)
        return ehsp.any_of(cubes), lambda values, _: tuple(values[name] for name in names) in rows

    def drawn(self, scope, negated, depth):
        """`scope` says of each variable whether it is universal."""
        kind = self.rng.choice(("forall", "forall", "exists", "box", "box", "and", "or", "not")) if depth else None
        if kind is None:
            return self.table_of(scope)
        if kind == "not":
            claim, holds = self.drawn(scope, not negated, depth - 1)
            return ~claim, lambda *both: not holds(*both)
        if kind in ("and", "or"):
            (a, first), (b, second) = (self.drawn(scope, negated, each) for each in (depth - 1, depth // 4))
            join = all if kind == "and" else any
            return a & b if kind == "and" else a | b, lambda *both: join((first(*both), second(*both)))
        name, universals = next(self.names), [each for each in scope if scope[each]]
        if kind == "box" and not negated and len(self.boxes) < 2:
            reads = self.boxes[name] = self.rng.sample(universals, min(len(universals), self.rng.randint(0, 2)))
            claim, holds = self.drawn(scope | {name: False}, negated, depth - 1)
            return exists(bit(name), claim, depends=list(map(bit, reads))), lambda values, tables: holds(
                values | {name: tables[name][sum(values[each] << n for n, each in enumerate(reads))]}, tables
            )
        claim, holds = self.drawn(scope | {name: (kind == "forall") != negated}, negated, depth - 1)
        quantifier, join = (forall, all) if kind == "forall" else (exists, any)
        return quantifier(bit(name), claim), lambda values, tables: join(
            holds(values | {name: value}, tables) for value in (False, True)
        )

    def truth(self):
        tables = (itertools.product((False, True), repeat=2 ** len(reads)) for reads in self.boxes.values())
        return any(self.holds({}, dict(zip(self.boxes, each, strict=True))) for each in itertools.product(*tables))


@pytest.mark.parametrize("seeds", quick_and_long(200, 1600))
def test_boxes_anywhere_mean_what_their_tables_do(seeds):
    truths = []
    for seed in seeds:
        nest = Nest(random.Random(seed))
        result = ehsp.solve(nest.claim, certificate=True)
        assert result.truth == nest.truth(), seed
        if result.strategy:
            ehsp.check(nest.claim, result.strategy)
        truths += [result.truth] * bool(nest.boxes)
    assert min(truths.count(True), truths.count(False)) > len(seeds) // 8
