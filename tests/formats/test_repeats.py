"""A variable that comes twice in one block is not ambiguous. One that comes in two blocks is."""

import pytest
from support import parsed

import ehsp


def qdimacs(prefix):
    return f"p cnf 3 1\n{prefix}\n1 2 3 0\n"


def qcir(prefix):
    return f"#QCIR-G14\n{prefix}\noutput(g)\ng = or(1, 2, 3)\n"


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (qdimacs("e 1 3 1 0\na 2 0"), 2),
        (qdimacs("e 1 0\ne 3 1 0\na 2 0"), 3),
        (qdimacs("e 1 3 0\na 0\ne 1 0\na 2 0"), 4),
        (qcir("exists(1, 3, 1)\nforall(2)"), 2),
        (qcir("free(1)\nexists(3, 1)\nforall(2)"), 3),
        (qcir("exists(1, 3)\nexists(1)\nforall(2)"), 3),
        ("#QCIR-G14\noutput(top)\ntop = exists(1, 3, 1; all)\nall = forall(2; g)\ng = or(1, 2, 3)\n", 3),
    ],
)
def test_a_repeat_is_read_with_a_warning(text, line):
    formula = parsed(text)
    assert formula.prefix[:2] == [("e", [1, 3]), ("a", [2])]
    (warning,) = formula.warnings
    assert f"line {line}: variable 1 is repeated" in warning


def test_a_repeat_hides_no_free_variable():
    assert "variable 3 is free" in parsed(qdimacs("e 1 1 0\na 2 0")).warnings[1]


@pytest.mark.parametrize("text", [qdimacs("e 1 0\na 2 0\ne 3 1 0"), qcir("exists(1)\nforall(2)\nexists(3, 1)")])
def test_blocks_of_one_player_that_are_apart_stay_an_error(text):
    with pytest.raises(ehsp.FormatError, match="line 4: variable 1 is bound twice"):
        parsed(text)


def test_a_formula_from_python_follows_the_same_rule():
    formula = ehsp.Formula([("a", [2, 2]), ("a", [2]), ("e", [1])], [[1, 2]])
    assert formula.prefix == [("a", [2]), ("e", [1])] and "variable 2 is repeated" in formula.warnings[0]
    with pytest.raises(ValueError, match="variable 2 is bound twice"):
        ehsp.Formula([("a", [2]), ("e", [1]), ("a", [2])])
