"""What the portfolio must know of an engine. Each folder declares its own in its `__init__.py`."""

from collections.abc import Callable
from typing import NamedTuple

from ehsp.base.options import Options


def _always(_options: Options) -> bool:
    return True


class Engine(NamedTuple):
    """`function` takes a Circuit, or a Cnf, and a Run. It returns Work that ends in a Verdict, or gives up.

    Its formula must have come out of the preprocessor undecided. It is imported, and so compiled, when it first runs.
    """

    name: str  # in the names of its configurations
    flag: str  # the value of --engine that it runs under
    function: str  # as "module:name"
    takes_clauses: bool = False
    suits: Callable[[Options], bool] = _always
    shares: bool = False  # copies of it help each other through `run.sharing`, unless a strategy is wanted
