"""The results file: a version line, then one JSON object a job, appended as jobs end."""

import json
import os
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from ehsp.base.atomic import atomic_file
from ehsp.base.errors import FormatError
from ehsp.formats.source import decoded, plain_text

FORMAT, VERSION = "ehsp-results", 1


@dataclass(frozen=True)
class Job:
    """What was asked. Equal jobs are never run twice into one file."""

    file: str
    family: str
    digest: str
    solver: str
    command: str
    outside: bool
    seed: int
    timeout: float
    memory: int


@dataclass(frozen=True)
class Row:
    job: Job
    truth: bool | None
    status: str
    seconds: float
    stats: dict[str, float] = field(default_factory=dict)


def _known(kind: type, values: dict[str, Any]) -> dict[str, Any]:
    """Users may add remarks of their own to a row."""
    return {each.name: values[each.name] for each in fields(kind) if each.name in values}


def _parse_row(line: str) -> Row:
    values = json.loads(line)
    row = Row(**_known(Row, values | {"job": Job(**_known(Job, values["job"]))}))
    job = row.job
    texts = (job.file, job.family, job.digest, job.solver, job.command, row.status)
    numbers = (job.seed, job.timeout, job.memory, row.seconds, *row.stats.values())
    if not (
        all(isinstance(text, str) for text in texts)
        and all(isinstance(number, int | float) for number in numbers)
        and isinstance(job.outside, bool)
        and isinstance(row.truth, bool | None)
    ):
        raise ValueError("a field has the wrong type")
    return row


def _check_header(path: Path, line: str) -> None:
    try:
        header = json.loads(line)
        name, version = header["format"], header["version"]
    except (ValueError, KeyError, TypeError):
        name = version = None
    if name != FORMAT:
        raise FormatError(str(path), 1, "this is not an ehsp results file")
    if str(version) != str(VERSION):
        raise FormatError(str(path), 1, f"results format {version} needs a newer ehsp")


def load(path: Path) -> list[Row]:
    """Read the rows, and leave the file ready for `append`. A missing file is created."""
    content = path.read_bytes() if path.exists() else b""
    if not content:
        _append_line(path, json.dumps({"format": FORMAT, "version": VERSION}))
        return []
    header, *lines = decoded(plain_text(content)).split("\n")
    _check_header(path, header)
    rows = []
    for number, line in enumerate(lines, 2):
        try:
            if line.strip():
                rows.append(_parse_row(line))
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            if number <= len(lines):
                raise FormatError(str(path), number, f"damaged row ({error})") from None
            # A kill tore the last line; its job runs again.
            lines[-1] = ""
    # Appending needs whole lines of UTF-8, however the file was saved since.
    if (tidy := "\n".join([header, *lines]).rstrip("\n").encode() + b"\n") != content:
        with atomic_file(path) as file:
            file.write(tidy)
    return rows


def append(path: Path, row: Row) -> None:
    _append_line(path, json.dumps(asdict(row)))


def _append_line(path: Path, line: str) -> None:
    with path.open("a", encoding="ascii") as file:
        file.write(line + "\n")
        file.flush()
        os.fsync(file.fileno())
