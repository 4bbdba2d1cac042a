"""The proof of an optimum, as comments in the certificate of its first move. So other tools still see a strategy.

A heading has the claim in JSON. Then come whole certificates, each line after a bar: any costs, the other moves, and
the opponent's strategies.
"""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import Any

from ehsp.base.errors import FormatError
from ehsp.terms.certificate import ORDERS, Certificate, Costs, Optimality

VERSION, PART, END = "1", "part", "end of optimum"
HEADING, NUMBER = re.compile(r"optimum (\d+) (.*)"), re.compile(r"-?\d{1,4000}(/[1-9]\d{0,4000})?")


def comments_for(optimality: Optimality, lines_of: Callable[[Certificate], Iterable[str]]) -> Iterator[str]:
    order, maximizes, costs, values, others, opponents = optimality
    claim = {"order": order, "maximize": maximizes, "values": values, "scales": costs and costs.scales}
    yield f"optimum {VERSION} {json.dumps(claim, default=str)}"
    for part in [*([Certificate(None, costs.numbers)] if costs else []), *others, *opponents]:
        yield PART
        yield from (f"|{line}" for line in lines_of(part))
    yield END


def _numbers(rows: Any) -> list[tuple[Fraction, ...]]:
    if not all(isinstance(row, list) and all(map(NUMBER.fullmatch, row)) for row in rows):
        raise ValueError
    return [tuple(map(Fraction, row)) for row in rows]


def from_comments(file: str, comments: list[str], parse: Callable[[str, bytes], Certificate]) -> Optimality | None:
    comments = list(map(str.strip, comments))
    first = next((place for place, line in enumerate(comments) if line.startswith("optimum ")), None)
    if first is None:
        if len(comments) == 1 and comments[0] and "optimum".startswith(comments[0]):
            raise FormatError(file, None, "it ends in the heading of an optimum; is the file cut short?")
        return None
    if END not in comments[first:]:
        raise FormatError(file, None, f"'{END}' is missing; is the file cut short?")
    heading, texts = HEADING.fullmatch(comments[first]), list[list[str]]()
    if not heading or heading[1] != VERSION:
        raise FormatError(file, None, f"the proof of its optimum is not of version {VERSION}, which ehsp reads")
    for line in comments[first + 1 : comments.index(END, first)]:
        if line == PART:
            texts.append([])
        elif line.startswith("|") and texts:
            texts[-1].append(f"{line[1:]}\n")
    parts = [parse(f"{file}, part {place}", "".join(text).encode()) for place, text in enumerate(texts, 1)]
    try:
        return _optimality(json.loads(heading[2]), parts)
    except (ValueError, TypeError, LookupError, RecursionError):
        raise FormatError(file, None, "the heading of its optimum is damaged, or does not fit its parts") from None


def _optimality(claim: Any, parts: list[Certificate]) -> Optimality:
    costs, values = None, _numbers(claim["values"])
    if claim["scales"] is not None:
        costs = Costs(parts.pop(0).in_terms(), [(start, unit) for start, unit in _numbers(claim["scales"])])
        if any((unit < 0) != claim["maximize"] for _, unit in costs.scales):
            raise ValueError
    is_whole = 0 < len(values) <= len(parts) and (not costs or len(costs.scales) == len(costs.numbers.outputs))
    if claim["order"] not in ORDERS or not isinstance(claim["maximize"], bool) or not is_whole:
        raise ValueError
    return Optimality(
        claim["order"], claim["maximize"], costs, values, parts[: len(values) - 1], parts[len(values) - 1 :]
    )
