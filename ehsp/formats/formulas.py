"""Reading and writing formulas. Compression, encoding and format are told by content."""

import itertools
import os
import re
from typing import IO, Any

from ehsp.base.atomic import FilePath
from ehsp.base.errors import FormatError
from ehsp.base.output import output_file
from ehsp.formats import qdimacs
from ehsp.formats.source import opened, text_chunks
from ehsp.logic.instance import Instance

QCIR_START = re.compile(rb"\s*(?:#[^\r\n]*\s*)*+(?:free|exists|forall|output|depend)\s*\(|\s*#\s*D?QCIR", re.IGNORECASE)
OTHER_LANGUAGES = {
    "SMT-LIB": re.compile(rb"\s*(?:;[^\r\n]*\s*)*+(\()\s*(?:set-|declare-|define-|assert\b|check-sat|push\b|reset\b)"),
    "AIGER": re.compile(rb"\s*(a[ai]g)(?: \d+){5}"),
}
FORMATS = {"qcir": "qcir", **dict.fromkeys(("qdimacs", "dimacs", "cnf", "qcnf"), "qdimacs")}


def read(source: FilePath | IO[Any], *, lenient: bool = False, may_be_short: bool = False) -> Instance:
    """With `may_be_short`, missing clauses are left for the caller to judge, by `Instance.vouch_for`."""
    with opened(source) as (name, stream):
        chunks = text_chunks(name, stream)
        first = next(chunks, b"")
        whole = itertools.chain([first], chunks)
        for language, start in OTHER_LANGUAGES.items():
            if found := start.match(first):
                line = len(first[: found.end(1)].splitlines())
                raise FormatError(name, line, f"this is {language}, which ehsp does not read; use QDIMACS or QCIR")
        if QCIR_START.match(first):
            from ehsp.formats import qcir

            return qcir.parse(name, whole, lenient)
        instance = qdimacs.parse(name, whole, lenient)
    if not may_be_short:
        instance.vouch_for(None)
    return instance


def format_by_name(path: FilePath) -> str | None:
    suffixes = os.path.basename(path).lower().split(".")[1:][-2:]
    return next((FORMATS[suffix] for suffix in reversed(suffixes) if suffix in FORMATS), None)


def write(instance: Instance, path: FilePath, *, format: str | None = None, recover_gates: bool = True) -> None:
    if format not in (None, "qdimacs", "qcir"):
        raise ValueError(f"format is 'qdimacs' or 'qcir', not {format!r}")
    if (format or format_by_name(path)) == "qcir":
        from ehsp.formats.qcir_writer import render

        chunks = render(instance, recover_gates)
    else:
        chunks = qdimacs.render(instance)
    with output_file(path) as file:
        file.writelines(chunks)
