"""Reading and writing formulas. Compression, encoding and format are told by content."""

import contextlib
import itertools
import os
import re
from collections.abc import Iterator
from typing import IO, Any

from ehsp.base.atomic import FilePath, atomic_file
from ehsp.formats import qdimacs
from ehsp.formats.source import opened, text_chunks
from ehsp.logic.instance import Instance

QCIR_START = re.compile(rb"\s*(?:#[^\r\n]*\s*)*+(?:free|exists|forall|output)\s*\(|\s*#\s*QCIR", re.IGNORECASE)
FORMATS = {"qcir": "qcir", **dict.fromkeys(("qdimacs", "dimacs", "cnf", "qcnf"), "qdimacs")}


def read(source: FilePath | IO[Any], *, lenient: bool = False) -> Instance:
    with opened(source) as (name, stream):
        chunks = text_chunks(name, stream)
        first = next(chunks, b"")
        whole = itertools.chain([first], chunks)
        if QCIR_START.match(first):
            from ehsp.formats import qcir

            return qcir.parse(name, whole, lenient)
        return qdimacs.parse(name, whole, lenient)


@contextlib.contextmanager
def _packed_by_suffix(path: FilePath) -> Iterator[IO[bytes]]:
    import importlib

    module = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}.get(os.path.splitext(path)[1].lower())
    with atomic_file(path) as file:
        if module is None:
            yield file
        else:
            with importlib.import_module(module).open(file, "wb") as packed:
                yield packed


def rendered(instance: Instance, circuit: bool) -> Iterator[bytes]:
    if not circuit:
        return qdimacs.render(instance)
    from ehsp.formats.qcir_writer import render

    return render(instance)


def format_by_name(path: FilePath) -> str | None:
    suffixes = os.path.basename(path).lower().split(".")[1:][-2:]
    return next((FORMATS[suffix] for suffix in reversed(suffixes) if suffix in FORMATS), None)


def write(instance: Instance, path: FilePath, *, format: str | None = None) -> None:
    if format not in (None, "qdimacs", "qcir"):
        raise ValueError(f"format is 'qdimacs' or 'qcir', not {format!r}")
    circuit = (format or format_by_name(path)) == "qcir"
    with _packed_by_suffix(path) as file:
        for chunk in rendered(instance, circuit):
            file.write(chunk)
