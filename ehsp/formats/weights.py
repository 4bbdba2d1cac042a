"""Weights for `ehsp optimize`: on each line a literal or a name, and then an integer."""

import re
from typing import IO, Any, NamedTuple

from ehsp.base.atomic import FilePath
from ehsp.base.errors import FormatError
from ehsp.formats.source import decoded, opened, plain_text, unpacked_chunks

# A name may hold blanks. Spreadsheets part the two by a comma or a semicolon, and may quote either.
ROW = re.compile(r""""?(.+?)"?(?:\s*[,;]\s*|\s+)"?([-+]?[0-9]{1,300})(?:\.0*)?"?[,;\s]*""")
LITERAL = re.compile(r"\+?(-?[0-9]+)(?:\.0*)?")
# Empty rows and comments. "#N/A,1" is a spreadsheet's error, and "c 1" weighs a variable of that name.
NO_WEIGHT = re.compile(r"[,;\s]*|sep=.|#(?![A-Z/0]+[!?]?[,;\t]).*|c(\s(?!\s*[-+]?[0-9]+$).*)?")


class Weight(NamedTuple):
    file: str
    line: int
    key: str
    weight: int


def read(source: FilePath | IO[Any]) -> list[Weight]:
    with opened(source) as (name, stream):
        text = decoded(plain_text(b"".join(unpacked_chunks(name, stream))))
    weights = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if NO_WEIGHT.fullmatch(line):
            continue
        if not (found := ROW.fullmatch(line)):
            raise FormatError(
                name, number, f"expected a literal or a name, and then an integer, but found {line[:40]!r}"
            )
        literal = LITERAL.fullmatch(found[1])
        weights.append(Weight(name, number, literal[1] if literal else found[1], int(found[2])))
    if not weights:
        raise FormatError(name, 1, "the file has no weights")
    return weights
