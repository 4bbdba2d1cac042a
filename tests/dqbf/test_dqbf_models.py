import pytest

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
