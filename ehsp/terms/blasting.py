"""Bit-blasting: a literal of an and-inverter graph for each bit of a term, built when it is first asked for."""

from collections.abc import Callable, Iterator

import numpy as np

from ehsp.kernels import I32
from ehsp.kernels.work import GaveUp, Work, never_stop
from ehsp.logic.aig import FALSE, TRUE, Aig
from ehsp.terms.graph import Op, Term, in_order
from ehsp.terms.tape import ADD, AND, CHOOSE, COPY, EQUAL, FILL, INVERT, LESS, XOR, Tape
from ehsp.terms.values import product_of

# Counted in operations on single bits, of which each takes up to seven gates.
MOST_BIT_OPERATIONS = 20_000_000
TICKS_PER_TERM, COST_PER_RUN = 400, 20_000
SHIFTS = frozenset((Op.SHIFT_LEFT, Op.SHIFT_RIGHT, Op.SIGNED_SHIFT))


def bits_of_value(value: int, width: int) -> np.ndarray:
    packed = np.frombuffer(value.to_bytes(-(-width // 8), "little"), np.uint8)
    return np.unpackbits(packed, count=width, bitorder="little")


def value_of_bits(bits: np.ndarray) -> int:
    return int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")


def _signed_digits(factor: int, width: int) -> Iterator[tuple[int, bool]]:
    """Places, and whether each counts negatively: as few as there can be, so that 7 is 8 - 1 and all ones is -1."""
    while factor and (place := (factor & -factor).bit_length() - 1) < width:
        is_negative = factor >> place & 3 == 3
        yield place, is_negative
        factor += (1 if is_negative else -1) << place


def blasting_cost(term: Term) -> int:
    """In operations on single bits."""
    if term.op is Op.MULTIPLY:
        rows = (each.detail ^ each.detail >> 1 for each in term.operands if each.op is Op.CONSTANT)
        words = sum(each.op is not Op.CONSTANT for each in term.operands)
        return term.width * (sum(row.bit_count() for row in rows) + max(0, words - 1) * term.width // 2)
    if term.op is Op.DIVIDE or term.op is Op.REMAINDER:
        return 2 * term.width**2
    if term.op in SHIFTS:
        return term.width * term.width.bit_length()
    return sum(each.width for each in term.operands) if term.op is not Op.EXTRACT else 0


class Blaster:
    """Every variable that a term reads must be given its literals first."""

    def __init__(self, graph: Aig, poll: Callable[[], None] = never_stop) -> None:
        self.graph, self.poll, self.tape = graph, poll, Tape(graph)
        self.places, self._divisions, self._cost = dict[Term, int](), dict[tuple[Term, ...], tuple[int, int]](), 0

    def give(self, term: Term, literals: I32) -> None:
        self.places[term] = self.tape.holding(literals)

    def blast(self, root: Term) -> Work[I32]:
        """Raises GaveUp, before any work, if that would pass the limit."""
        order = in_order([root], self.poll, self.places)
        costs = list(map(blasting_cost, order))
        if self._cost + sum(costs) > MOST_BIT_OPERATIONS:
            raise GaveUp(f"bit-blasting would take over {MOST_BIT_OPERATIONS:,} operations on single bits")
        waiting, self._cost = 0, self._cost + sum(costs)
        for term, cost in zip(order, costs, strict=True):
            self.places[term] = self._built(term, [self.places[operand] for operand in term.operands])
            if (waiting := waiting + cost + 10) > COST_PER_RUN:
                yield from self.tape.run()
                waiting = 0
        yield from self.tape.run()
        yield TICKS_PER_TERM * len(order)
        return self.tape.pool[self.places[root] : self.places[root] + root.width].copy()

    def _built(self, term: Term, places: list[int]) -> int:
        tape, width = self.tape, term.width
        match term.op:
            case Op.AND | Op.XOR:
                result = places[0]
                for place in places[1:]:
                    result = tape.new(AND if term.op is Op.AND else XOR, width, result, place)
                return result
            case Op.NOT:
                return tape.new(INVERT, width, places[0])
            case Op.ITE:
                return tape.new(CHOOSE, width, places[1], places[2], places[0])
            case Op.EXTRACT:
                return int(places[0] + term.detail[0])
            case Op.CONSTANT:
                return int(term.detail) if width == 1 else tape.holding(bits_of_value(term.detail, width))
            case Op.EQUAL | Op.LESS:
                return tape.new(EQUAL if term.op is Op.EQUAL else LESS, term.operands[0].width, *places)
            case Op.SIGNED_LESS:
                width = term.operands[0].width
                return tape.new(LESS, width, *(self._with_sign_inverted(place, width) for place in places))
            case Op.ADD:
                return self._sum([row for operand in term.operands for row in self._rows_of(operand)], width)
            case Op.MULTIPLY:
                return self._product(term)
            case Op.DIVIDE | Op.REMAINDER:
                if term.operands not in self._divisions:
                    self._divisions[term.operands] = self._division(places[0], places[1], width)
                return self._divisions[term.operands][term.op is Op.REMAINDER]
            case Op.SHIFT_LEFT | Op.SHIFT_RIGHT | Op.SIGNED_SHIFT:
                return self._shifted(term.op, places[0], places[1], width)
            case Op.CONCAT:
                result = end = tape.room(width)
                for operand, place in zip(reversed(term.operands), reversed(places), strict=True):
                    tape.put(COPY, end, operand.width, place)
                    end += operand.width
                return result
            case Op.SIGN_EXTEND:
                result = tape.new(FILL, width, places[0] + term.operands[0].width - 1)
                tape.put(COPY, result, term.operands[0].width, places[0])
                return result
        raise AssertionError(f"{term.op.name} {term.detail} has no literals")

    def _with_sign_inverted(self, word: int, width: int) -> int:
        result = self.tape.new(COPY, width, word)
        self.tape.put(INVERT, result + width - 1, 1, word + width - 1)
        return result

    def _rows_of(self, term: Term) -> list[tuple[int, int, bool]]:
        """A summand as words, each with a shift and whether it is subtracted. So a difference takes one adder."""
        # A term that was given its literals has operands that were not.
        if term.is_negation and term.operands[1] in self.places:
            return [(self.places[term.operands[1]], 0, True)]
        return [(self.places[term], 0, False)]

    def _sum(self, rows: list[tuple[int, int, bool]], width: int) -> int:
        tape, total = self.tape, self.tape.room(width)
        for word, shift, is_negative in sorted(rows, key=lambda row: row[2]):
            row = tape.new(INVERT, width - shift, word) if is_negative else word
            tape.put(ADD, total + shift, width - shift, total + shift, row, TRUE if is_negative else FALSE)
        return total

    def _product(self, term: Term) -> int:
        tape, width = self.tape, term.width
        factor = product_of((each.detail for each in term.operands if each.op is Op.CONSTANT), width, self.poll)
        words = [self.places[each] for each in term.operands if each.op is not Op.CONSTANT]
        product = words[0] if words else tape.holding(bits_of_value(1, width))
        for word in words[1:]:
            total, row = tape.room(width), tape.room(width)
            for place in range(width):
                tape.put(FILL, row, width - place, word + place)
                tape.put(AND, row, width - place, row, product)
                tape.put(ADD, total + place, width - place, total + place, row, FALSE)
            product = total
        return self._sum([(product, shift, is_negative) for shift, is_negative in _signed_digits(factor, width)], width)

    def _division(self, dividend: int, divisor: int, width: int) -> tuple[int, int]:
        """Long division, in place. A divisor of 0 always fits, which gives just what SMT-LIB asks for."""
        tape = self.tape
        quotient, remainder, difference = tape.room(width), tape.room(2 * width), tape.room(width)
        tape.put(COPY, remainder, width, dividend)
        inverted = tape.new(INVERT, width, divisor)
        for place in reversed(range(width)):
            head, length = remainder + place, width - place
            tape.put(LESS, quotient + place, width, head, divisor)
            tape.put(ADD, difference, length, head, inverted, TRUE)
            tape.put(CHOOSE, head, length, head, difference, quotient + place)
        return tape.new(INVERT, width, quotient), remainder

    def _shifted(self, op: Op, word: int, amount: int, width: int) -> int:
        """A barrel shifter. The word lies between two that hold what is shifted in."""
        tape, stages = self.tape, min(width, (width - 1).bit_length())
        filler = tape.new(FILL, 3 * width, word + width - 1 if op is Op.SIGNED_SHIFT else FALSE)
        middle = filler + width
        for stage in range(stages):
            tape.put(COPY, middle, width, word)
            moved = middle - (1 << stage) if op is Op.SHIFT_LEFT else middle + (1 << stage)
            word = tape.new(CHOOSE, width, moved, middle, amount + stage)
        is_within = tape.new(EQUAL, width - stages, amount + stages, tape.room(width))
        return tape.new(CHOOSE, width, word, filler, is_within)
