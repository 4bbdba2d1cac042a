"""ehsp: solve, simplify and certify quantified Boolean formulas."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ehsp.certify.checker import check
    from ehsp.certify.strategy import Strategy
    from ehsp.errors import CertificateError, EhspError, FormatError
    from ehsp.formats import read, write
    from ehsp.formula import Formula
    from ehsp.incremental import Solver
    from ehsp.inspection import factor_graph, implication_graph, survey_biases
    from ehsp.pipeline import solve
    from ehsp.result import Result
    from ehsp.simplification import Simplification, simplify

__version__ = "0.1.0"

__all__ = [
    "CertificateError",
    "EhspError",
    "FormatError",
    "Formula",
    "Result",
    "Simplification",
    "Solver",
    "Strategy",
    "check",
    "factor_graph",
    "implication_graph",
    "read",
    "simplify",
    "solve",
    "survey_biases",
    "write",
]

# Loaded on first use, so that a command imports only what it needs.
_HOMES = {
    "certify.checker": ("check",),
    "certify.strategy": ("Strategy",),
    "errors": ("CertificateError", "EhspError", "FormatError"),
    "formats": ("read", "write"),
    "formula": ("Formula",),
    "incremental": ("Solver",),
    "inspection": ("factor_graph", "implication_graph", "survey_biases"),
    "pipeline": ("solve",),
    "result": ("Result",),
    "simplification": ("Simplification", "simplify"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"ehsp.{module}"), name)
        raise AttributeError(f"module 'ehsp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
