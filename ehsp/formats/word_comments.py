"""The comments of a certificate that say how the bits of its words are read."""

import contextlib
import itertools
import json
import re
from collections.abc import Iterator
from typing import Any

from ehsp.logic.words import Words, WordType

WORD_COMMENT = re.compile(r"word ([1-9]\d{0,4}) (.+)")


def comments_for(words: Words) -> Iterator[str]:
    for name, word in words.items():
        yield f"word {word.width} {name}"
        if word.is_signed:
            yield "signed"
        if word.storable_choices:
            yield f"choices {json.dumps(word.storable_choices)}"


def words_in(comments: list[str]) -> dict[str, WordType]:
    """The line after that of a word may say how its bits are read."""
    words = {}
    for line, after in itertools.pairwise([*map(str.strip, comments), ""]):
        if found := WORD_COMMENT.fullmatch(line):
            choices: list[Any] = []
            with contextlib.suppress(ValueError, RecursionError):
                choices = json.loads(after.removeprefix("choices")) if after.startswith("choices [") else []
            words[found[2]] = WordType(int(found[1]), after == "signed", tuple(choices))
    return words


def may_describe_word(comment: str) -> bool:
    """Whether this is the start of such a comment, and not clearly all of it."""
    if comment.startswith("choices ["):
        return not comment.endswith("]")
    is_start = any(keyword.startswith(comment) for keyword in ("word ", "signe", "choices "))
    return comment.startswith("word ") or (is_start and comment != "")
