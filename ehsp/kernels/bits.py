"""A machine word as a set of up to 64 small numbers. Compiled, each function is one instruction or a few."""

WORD = 2**64 - 1


def lowest_bit(word: int) -> int:
    """The place of the lowest one. The word must not be 0."""
    word = int(word)
    return (word & -word).bit_length() - 1


def bit_count(word: int) -> int:
    return (int(word) & WORD).bit_count()


def only_bit(place: int) -> int:
    """As `1 << place`, which in Python outgrows a signed word."""
    return 1 << int(place) if place < 63 else -(2**63)
