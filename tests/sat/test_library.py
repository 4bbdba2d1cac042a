import pytest

import ehsp
from ehsp.sat import library


@pytest.fixture(autouse=True)
def forgetting():
    library._usable.cache_clear()
    yield
    library._usable.cache_clear()


def test_without_the_newest_cadical_the_usual_one_serves(monkeypatch):
    monkeypatch.setattr(library, "NEWEST_RELEASE", 999)
    assert library.NativeSolver(newest=True).methods == library.NativeSolver(newest=False).methods
    formula = ehsp.Formula([("a", [1]), ("e", [2])], [[1, 2], [-1, -2]])
    ehsp.check(formula, ehsp.solve(formula, certificate=True).strategy)


def test_a_missing_symbol_names_a_good_release(monkeypatch):
    monkeypatch.setitem(library.ARGUMENTS, "limit", "d")
    with pytest.raises(ehsp.EhspError, match=r"'limit'.*pip install python-sat==1\.9"):
        library.NativeSolver(newest=True)
