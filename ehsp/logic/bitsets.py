"""Immutable sets of small integers that share their parts, so that one for each gate of a circuit stays affordable.

A set of numbers below LEAF is an integer with a bit for each. Any other is `(middle, low, high)`: `middle` is LEAF
times a power of two, `low` holds the numbers below it, and `high` those up to twice that, less `middle`. An operation
that changes nothing returns the very set that it was given, which is what keeps the parts shared.
"""

from typing import TypeAlias

Bitset: TypeAlias = "int | tuple[int, Bitset, Bitset]"
EMPTY, LEAF = 0, 1024


def _placed(bits: int, start: int) -> Bitset:
    """One leaf, for the numbers from `start` on."""
    if not start:
        return bits
    middle = 1 << start.bit_length() - 1
    return middle, EMPTY, _placed(bits, start - middle)


def single(number: int) -> Bitset:
    return _placed(1 << number % LEAF, number - number % LEAF)


def _middle(numbers: Bitset) -> int:
    return 0 if isinstance(numbers, int) else numbers[0]


def _halves(numbers: Bitset, middle: int) -> tuple[Bitset, Bitset]:
    if isinstance(numbers, int) or numbers[0] < middle:
        return numbers, EMPTY
    return numbers[1], numbers[2]


def _joined(middle: int, low: Bitset, high: Bitset, *known: Bitset) -> Bitset:
    if not high:
        return low
    for each in known:
        if not isinstance(each, int) and each[0] == middle and each[1] is low and each[2] is high:
            return each
    return middle, low, high


def union(first: Bitset, second: Bitset) -> Bitset:
    if not first or not second or first is second:
        return first or second
    if isinstance(first, int) and isinstance(second, int):
        both = first | second
        return first if both == first else second if both == second else both
    middle = max(_middle(first), _middle(second))
    low, high = map(union, _halves(first, middle), _halves(second, middle))
    return _joined(middle, low, high, first, second)


def without(first: Bitset, second: Bitset) -> Bitset:
    if not first or not second:
        return first
    if isinstance(first, int) and isinstance(second, int):
        return first & ~second if first & second else first
    middle = max(_middle(first), _middle(second))
    low, high = map(without, _halves(first, middle), _halves(second, middle))
    return _joined(middle, low, high, first)


def meet(first: Bitset, second: Bitset) -> bool:
    """Whether they have a number in common."""
    if not first or not second:
        return False
    if isinstance(first, int) and isinstance(second, int):
        return first & second != 0
    middle = max(_middle(first), _middle(second))
    return first is second or any(map(meet, _halves(first, middle), _halves(second, middle)))


def of_numbers(numbers: list[int]) -> Bitset:
    leaves: dict[int, int] = {}
    for number in numbers:
        leaves[number // LEAF] = leaves.get(number // LEAF, 0) | 1 << number % LEAF
    whole: Bitset = EMPTY
    for place, bits in leaves.items():
        whole = union(whole, _placed(bits, place * LEAF))
    return whole


def members(numbers: Bitset, start: int = 0) -> list[int]:
    if isinstance(numbers, int):
        return [start + place for place in range(numbers.bit_length()) if numbers >> place & 1]
    middle, low, high = numbers
    return members(low, start) + members(high, start + middle)
