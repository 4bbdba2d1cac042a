"""Weights for `ehsp optimize`: on each line a literal or a name, and then an integer."""

import re
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

from ehsp.base.atomic import FilePath
from ehsp.base.errors import FormatError
from ehsp.formats.source import decoded, opened, plain_text, unpacked_chunks

# A name may hold blanks. Spreadsheets part the two by a comma or a semicolon, and may quote either.
ROW = re.compile(r""""?(.+?)"?(?:\s*[,;]\s*|\s+)"?([-+]?[0-9]{1,300})(?:\.0*)?"?[,;\s]*""")


class Weight(NamedTuple):
    file: str
    line: int
    key: str
    weight: int


def read(source: FilePath | IO[Any]) -> Iterator[Weight]:
    """A comment starts with #, or with c unless the line is a weight for a variable of that name."""
    with opened(source) as (name, stream):
        text = decoded(plain_text(b"".join(unpacked_chunks(name, stream))))
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        found = None if line.startswith("#") else ROW.fullmatch(line)
        if found and not found[1].startswith("c "):
            yield Weight(name, number, found[1].removeprefix("+"), int(found[2]))
        elif line.strip(",;") and not re.match(r"#|c(\s|$)", line):
            raise FormatError(
                name, number, f"expected a literal or a name, and then an integer, but found {line[:40]!r}"
            )
