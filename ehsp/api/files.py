"""Formulas from and to files."""

from typing import IO, Any

from ehsp.api.formula import Claim, Formula, formula_of, subject_of
from ehsp.base.atomic import FilePath
from ehsp.formats import formulas


def read(source: FilePath | IO[Any], *, lenient: bool = False, prefix: str | None = None) -> Formula:
    """Read (D)QDIMACS, (D)QCIR, QAIGER or SMT-LIB from a path or an open file.

    `lenient` accepts one that looks cut short. `prefix`, such as "e:key a:*", quantifies AIGER that has no levels.
    """
    return formula_of(formulas.read_subject(source, lenient=lenient, prefix=prefix))


def write(formula: Claim, path: FilePath, *, format: str | None = None, cleansed: bool = False) -> None:
    """Write "qdimacs", "qcir", "qaiger" or "smt2", atomically. The suffixes choose the default and the compression."""
    formulas.write(subject_of(formula), path, format=format, cleansed=cleansed)
