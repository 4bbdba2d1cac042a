"""Certificates as files. The suffix chooses what is written, and the content tells what is read."""

import importlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import IO, TYPE_CHECKING, Any

from ehsp.base.atomic import FilePath
from ehsp.base.errors import EhspError, FormatError
from ehsp.base.output import format_suffix, output_file
from ehsp.formats import aiger, aiger_strategies, optima, qbfcert, refutations
from ehsp.formats.source import decoded, opened, unpacked_chunks
from ehsp.kernels.work import GaveUp, Run
from ehsp.logic.functions import Functions
from ehsp.logic.refutation import Plays
from ehsp.terms.certificate import Certificate

if TYPE_CHECKING:
    from ehsp.formats.word_code import WordTerms

LAYOUTS = "qbfcert", "gates"
CODE_WRITERS = {"v": "verilog", "sv": "verilog", "c": "c_code"}
SMT2 = "smt2"


def check_layout(path: FilePath, layout: str | None) -> None:
    if layout not in (None, *LAYOUTS):
        raise ValueError(f"a layout is 'qbfcert' or 'gates', not {layout!r}")
    if layout == "qbfcert" and format_suffix(path) in ("aig", SMT2, *CODE_WRITERS):
        raise ValueError(f"QBFcert's layout is ASCII AIGER, so it cannot go to a .{format_suffix(path)} file; use .aag")


def holds_proofs(path: FilePath, layout: str | None) -> bool:
    """Whether such a file has room for more than the functions."""
    return layout != "qbfcert" and format_suffix(path) not in CODE_WRITERS


def holds_refutation(path: FilePath, layout: str | None) -> bool:
    return holds_proofs(path, layout) and format_suffix(path) != SMT2


def gates_of(certificate: Certificate) -> Functions:
    try:
        return (run := Run()).finish(certificate.in_gates(run.poll))
    except GaveUp as cause:
        raise EhspError(f"this strategy has only terms, so it fits only a .smt2 file: {cause}") from None


def _encoded(lines: Iterable[str]) -> Iterator[bytes]:
    return (f"{line}\n".encode() for line in lines)


def _render(certificate: Certificate, suffix: str, comments: Sequence[str] = ()) -> Iterator[bytes]:
    def lines_of(part: Certificate) -> list[str]:
        own = SMT2 if part.gates is None or (suffix == SMT2 and not part.gates.hints) else "aag"
        return b"".join(_render(part, own)).decode().split("\n")[:-1]

    proof = list(optima.comments_for(certificate.optimality, lines_of)) if certificate.optimality else []
    if suffix != SMT2:
        return aiger_strategies.render(gates_of(certificate), suffix == "aig", proof, comments)
    from ehsp.formats.smtlib import strategies

    return _encoded(strategies.render(certificate.in_terms(), proof))


def write(
    proof: Certificate | Plays,
    path: FilePath,
    layout: str | None = None,
    comments: Sequence[str] = (),
    find_terms: Callable[[Functions], "WordTerms"] | None = None,
) -> None:
    """`find_terms` is called for code, whose words then need no gates."""
    check_layout(path, layout)
    suffix = format_suffix(path)
    if isinstance(proof, Plays):
        if not holds_refutation(path, layout):
            raise ValueError("a refutation is AIGER in ehsp's own layout, so write it to .aig or .aag")
        chunks = refutations.render(proof, suffix == "aig")
    elif layout == "qbfcert":
        chunks = qbfcert.render(gates_of(proof))
    elif suffix in CODE_WRITERS:
        from ehsp.formats.word_code import WordTerms

        functions = gates_of(proof)
        words = find_terms(functions) if find_terms and functions.words and not layout else WordTerms()
        chunks = _encoded(
            importlib.import_module(f"ehsp.formats.{CODE_WRITERS[suffix]}").render(functions, path, words)
        )
    else:
        chunks = _render(proof, suffix, comments)
    with output_file(path) as file:
        file.writelines(chunks)


def read(source: FilePath | IO[Any], lenient: bool = False) -> tuple[str, Certificate | Plays]:
    """With the file's name."""
    with opened(source) as (name, stream):
        return name, parse(name, b"".join(unpacked_chunks(name, stream)), lenient)


def looks_like_certificate(content: bytes) -> bool:
    return aiger.looks_like_aiger(content) or decoded(content[:4096]).lstrip()[:1] in ("(", ";")


def _plain(file: str, content: bytes, lenient: bool) -> tuple[Certificate | Plays, list[str]]:
    """With its comments."""
    if looks_like_certificate(content) and not aiger.looks_like_aiger(content):
        from ehsp.formats.smtlib import strategies

        terms, comments = strategies.parse(file, decoded(content), lenient)
        return Certificate(None, terms), comments
    functions, circuit = aiger_strategies.parse(file, content, lenient)
    if refutations.is_refutation(functions):
        return refutations.from_aiger(file, functions, circuit), []
    return Certificate(functions), circuit.comments


def _part(file: str, content: bytes) -> Certificate:
    if isinstance(part := _plain(file, content, lenient=False)[0], Plays) or (part.gates and part.gates.is_foreign):
        raise FormatError(file, None, "it is no strategy in ehsp's own layout")
    return part


def parse(file: str, content: bytes, lenient: bool = False) -> Certificate | Plays:
    proof, comments = _plain(file, content, lenient)
    return proof if isinstance(proof, Plays) else replace(proof, optimality=optima.from_comments(file, comments, _part))
