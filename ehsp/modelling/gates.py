"""Gates and arithmetic over a wiring's literals, with constants folded. A word is a list, lowest bit first."""

from collections.abc import Callable, Iterable, Sequence

from ehsp.logic.aig import FALSE, TRUE
from ehsp.logic.wiring import AND, ITE, OR, XOR, Wiring

Bits = Sequence[int]
# Up to this count a unary counter, which propagates well, is also small.
MOST_UNARY = 16


def constant(number: int, width: int) -> list[int]:
    return [number >> place & 1 for place in range(width)]


def inverted(word: Iterable[int]) -> list[int]:
    return [bit ^ 1 for bit in word]


class Gates:
    def __init__(self, poll: Callable[[], None]) -> None:
        self.wiring, self.poll = Wiring(), poll
        self.add = self.wiring.add
        self.add(OR)

    def all_of(self, bits: Iterable[int]) -> int:
        # Every long operation comes here, even where constants leave no gate.
        self.poll()
        needed = [bit for bit in bits if bit != TRUE]
        if len(needed) > 1:
            return FALSE if FALSE in needed else self.add(AND, needed)
        return needed[0] if needed else TRUE

    def any_of(self, bits: Iterable[int]) -> int:
        return self.all_of(inverted(bits)) ^ 1

    def xor(self, first: int, second: int) -> int:
        return first ^ second if min(first, second) <= TRUE else self.add(XOR, (first, second))

    def choice(self, condition: int, then: int, otherwise: int) -> int:
        if then == otherwise or condition == TRUE:
            return then
        if min(condition, then, otherwise) > TRUE:
            return self.add(ITE, (condition, then, otherwise))
        return self.any_of((self.all_of((condition, then)), self.all_of((condition ^ 1, otherwise))))

    def chosen(self, condition: int, then: Bits, otherwise: Bits) -> list[int]:
        return [self.choice(condition, *pair) for pair in zip(then, otherwise, strict=True)]

    def sum(self, first: Bits, second: Bits, carry: int = FALSE) -> list[int]:
        total = []
        for one, other in zip(first, second, strict=True):
            differs = self.xor(one, other)
            total.append(self.xor(differs, carry))
            carry = self.any_of((self.all_of((one, other)), self.all_of((differs, carry))))
        return total

    def product(self, first: Bits, second: Bits) -> list[int]:
        total = constant(0, len(first))
        for place, factor in enumerate(second):
            row = [self.all_of((factor, bit)) for bit in first[: len(first) - place]]
            total[place:] = self.sum(total[place:], row)
        return total

    def equal(self, first: Bits, second: Bits) -> int:
        return self.any_of(map(self.xor, first, second)) ^ 1

    def less(self, first: Bits, second: Bits) -> int:
        below = FALSE
        for one, other in zip(first, second, strict=True):
            below = self.any_of((self.all_of((one ^ 1, other)), self.all_of((self.any_of((one ^ 1, other)), below))))
        return below

    def shifted_left(self, word: Bits, amount: Bits) -> list[int]:
        stages, width = (len(word) - 1).bit_length(), len(word)
        for stage, moves in enumerate(amount[:stages]):
            word = self.chosen(moves, [*constant(0, 1 << stage), *word][:width], word)
        return self.chosen(self.any_of(amount[stages:]), constant(0, width), word)

    def shifted_right(self, word: Bits, amount: Bits) -> list[int]:
        return self.shifted_left(word[::-1], amount)[::-1]

    def at_least(self, counts: Sequence[int], bits: Bits) -> list[int]:
        """For each count, whether that many of the bits are true."""
        counts = [min(max(count, 0), len(bits) + 1) for count in counts]
        if max(counts) <= MOST_UNARY:
            reached = [TRUE, *constant(0, max(counts))]
            for bit in bits:
                more = (self.all_of((bit, fewer)) for fewer in reached[:-1])
                reached = [TRUE, *map(self.any_of, zip(reached[1:], more, strict=True))]
            return [reached[count] for count in counts]
        total = self._count(bits, (len(bits) + 1).bit_length())
        return [self.less(total, constant(count, len(total))) ^ 1 for count in counts]

    def _count(self, bits: Bits, width: int) -> list[int]:
        if len(bits) == 1:
            return [bits[0], *constant(0, width - 1)]
        return self.sum(self._count(bits[: len(bits) // 2], width), self._count(bits[len(bits) // 2 :], width))
