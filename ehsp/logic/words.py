"""How answers name variables, and how the bits of a word become its value."""

import operator
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

Label = int | str


class WordType(NamedTuple):
    """A choice is stored as the position of its value. Any greater number stands for the last."""

    width: int
    is_signed: bool = False
    choices: tuple[Any, ...] = ()

    def value_of(self, number: int) -> Any:
        if self.choices:
            return self.choices[min(number, len(self.choices) - 1)]
        return number - (number >> (self.width - 1) << self.width) if self.is_signed else number

    def number_of(self, value: Any, name: str) -> int:
        """Raises ValueError if it is no value of this type."""
        if self.choices:
            if value not in self.choices:
                raise ValueError(f"{name} is one of {', '.join(map(repr, self.choices))}, not {value!r}")
            return self.choices.index(value)
        number: int = operator.index(value) % 2**self.width
        if self.value_of(number) != value:
            raise ValueError(f"{value} does not fit the {self.width} bits of {name}")
        return number

    @property
    def storable_choices(self) -> list[Any]:
        """Files hold JSON's plain values. A choice among any others is stored as a plain word."""
        is_plain = all(each is None or type(each) in (str, int, bool, float) for each in self.choices)
        return list(self.choices) if is_plain else []


Words = Mapping[str, WordType]


def label_of(name: Any) -> Label:
    """How answers refer to a variable: by its number if that is its name, and by its name if not."""
    if isinstance(name, str):
        return int(name) if re.fullmatch(r"[1-9][0-9]{0,17}", name) else name
    label: Label = name._label() if hasattr(name, "_label") else name  # noqa: SLF001
    return label


class Values(dict[Label, Any]):
    """By name or number. A model's variable serves as a key too."""

    def _key(self, key: Any) -> Any:
        return key if isinstance(key, str) else label_of(key)

    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(self._key(key))

    def __contains__(self, key: Any) -> bool:
        return super().__contains__(self._key(key))

    def get(self, key: Any, default: Any = None) -> Any:
        return super().get(self._key(key), default)


def bit_names(word: str, width: int) -> list[str]:
    return [f"{word}[{place}]" for place in range(width)]


def split_bit_name(name: str) -> tuple[str, int | None]:
    """The word and the place of a bit such as x[3]. Any other name has no place."""
    found = re.fullmatch(r"(.+)\[(0|[1-9][0-9]{0,8})\]", name)
    return (found[1], int(found[2])) if found else (name, None)


def in_words(bits: Mapping[Label, bool], words: Words) -> Values:
    """A word's value takes the place of its bits. A word with a bit missing is left out."""
    owners = {bit: word for word, kind in words.items() for bit in bit_names(word, kind.width)}
    values = Values()
    for label, value in bits.items():
        if (word := owners.get(str(label))) is None:
            values[label] = value
        elif label == f"{word}[0]" and all(name in bits for name in bit_names(word, words[word].width)):
            digits = ("01"[bits[name]] for name in reversed(bit_names(word, words[word].width)))
            values[label_of(word)] = words[word].value_of(int("".join(digits), 2))
    return values
