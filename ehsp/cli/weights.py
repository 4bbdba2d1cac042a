"""The costs that `--weights` gives."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from ehsp.api.goals import weighed_name
from ehsp.api.incremental_subject import IncrementalSubject
from ehsp.base.errors import FormatError
from ehsp.cli import streams
from ehsp.formats.weights import read as read_weights


def _weights(stack: IncrementalSubject, path: str) -> dict[Any, int]:
    """A literal that comes again has the sum of its weights."""
    total = Counter[str]()

    def is_variable(key: str) -> bool:
        return stack.has(key) or stack.has(key.removeprefix("-"))

    for file, line, key, weight in read_weights(streams.source_of(path), is_variable):
        try:
            weighed_name(stack, key)
        except ValueError as error:
            raise FormatError(file, line, str(error)) from None
        total[key] += weight
    return total


def costs_in(paths: Sequence[str], stack: IncrementalSubject) -> Any:
    costs = [_weights(stack, path) for path in paths]
    return costs if len(costs) > 1 else costs[0]
