"""ehsp: solve, simplify and certify quantified Boolean formulas."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ehsp.api.best import Optimum, maximize, minimize
    from ehsp.api.checking import check
    from ehsp.api.counting import count
    from ehsp.api.elimination import eliminate
    from ehsp.api.evaluation import evaluate
    from ehsp.api.files import read, write
    from ehsp.api.formula import Formula
    from ehsp.api.incremental import Solver
    from ehsp.api.inspection import factor_graph, implication_graph, survey_biases
    from ehsp.api.own import SearchState
    from ehsp.api.result import Result
    from ehsp.api.simplification import Simplification, simplify
    from ehsp.api.solving import solve
    from ehsp.api.strategy import Refutation, Strategy
    from ehsp.api.synthesis import synthesize
    from ehsp.base.errors import CertificateError, EhspError, FormatError
    from ehsp.heuristics.biases import Biases
    from ehsp.modelling.expressions import Bit, Choice, Integer, Word
    from ehsp.modelling.functions import (
        all_of,
        any_of,
        at_most,
        bit,
        choice,
        concat,
        constant,
        exactly,
        exists,
        forall,
        implies,
        ite,
        select,
        word,
    )
    from ehsp.modelling.substitution import substitute

__version__ = "0.1.0"

__all__ = [
    "Biases",
    "Bit",
    "CertificateError",
    "Choice",
    "EhspError",
    "FormatError",
    "Formula",
    "Integer",
    "Optimum",
    "Refutation",
    "Result",
    "SearchState",
    "Simplification",
    "Solver",
    "Strategy",
    "Word",
    "all_of",
    "any_of",
    "at_most",
    "bit",
    "check",
    "choice",
    "concat",
    "constant",
    "count",
    "eliminate",
    "evaluate",
    "exactly",
    "exists",
    "factor_graph",
    "forall",
    "implication_graph",
    "implies",
    "ite",
    "maximize",
    "minimize",
    "read",
    "select",
    "simplify",
    "solve",
    "substitute",
    "survey_biases",
    "synthesize",
    "word",
    "write",
]

# Loaded on first use, so that a command imports only what it needs.
_HOMES = {
    "api.strategy": ("Refutation", "Strategy"),
    "api.checking": ("check",),
    "base.errors": ("CertificateError", "EhspError", "FormatError"),
    "api.best": ("Optimum", "maximize", "minimize"),
    "api.counting": ("count",),
    "api.elimination": ("eliminate",),
    "api.evaluation": ("evaluate",),
    "modelling.substitution": ("substitute",),
    "api.files": ("read", "write"),
    "api.formula": ("Formula",),
    "modelling.expressions": ("Bit", "Choice", "Integer", "Word"),
    "modelling.functions": (
        "all_of",
        "any_of",
        "at_most",
        "bit",
        "choice",
        "concat",
        "constant",
        "exactly",
        "exists",
        "forall",
        "implies",
        "ite",
        "select",
        "word",
    ),
    "api.synthesis": ("synthesize",),
    "api.incremental": ("Solver",),
    "api.inspection": ("factor_graph", "implication_graph", "survey_biases"),
    "api.solving": ("solve",),
    "api.own": ("SearchState",),
    "heuristics.biases": ("Biases",),
    "api.result": ("Result",),
    "api.simplification": ("Simplification", "simplify"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"ehsp.{module}"), name)
        raise AttributeError(f"module 'ehsp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
