"""Turn a countermove's values into terms over the outer variables, which may then answer many moves at once.

The terms come from solving the comparisons that the play rests on for the variable, as in Niemetz and others, "Solving
Quantified Bit-Vectors Using Invertibility Conditions", and else from the formula's own terms.

The countermove must still win the play at hand, or the loop would not advance. A bold one puts each inequality at its
boundary and ignores the bits that an operator forgets, and so has to be tried. A faithful one has the very values of
the play.
"""

import itertools
from collections import deque
from collections.abc import Callable, Iterator

from ehsp.terms.derived import exact_quotient
from ehsp.terms.graph import COMPARISONS, Op, Term, Terms, in_order
from ehsp.terms.occurrences import Occurrences, without_circles
from ehsp.terms.values import Values, applied, evaluated

# Solving visits at most this many terms for each of the matrix.
VISITS_PER_TERM = 4


class _Play(Terms):
    """`values` are those of all the matrix's terms, and grow by those of the terms that are made here."""

    def __init__(self, o: Occurrences, inner: int, values: Values, is_bold: bool, poll: Callable[[], None]) -> None:
        self.o, self.inner, self.values, self.is_bold = o, inner, dict(values), is_bold
        super().__init__(poll)

    def is_inner(self, term: Term) -> bool:
        return self.o.level.get(term) == self.inner

    def agree(self, term: Term, target: Term) -> bool:
        return self.values[term] == self.values[target]

    def constant(self, value: int, width: int) -> Term:
        term = super().constant(value, width)
        self.values[term] = term.detail
        return term

    def make(self, op: Op, operands: tuple[Term, ...], detail: object = None) -> Term:
        term = super().make(op, operands, detail)
        self.values[term] = applied(term, [self.values[each] for each in operands], self.poll)
        return term

    def comparisons(self) -> Iterator[Term]:
        """Of words, with inner variables, and needed for the matrix to have its value."""
        seen, pending = set[Term](), [self.o.game.matrix]
        while pending:
            if (term := pending.pop()) in seen or not self.is_inner(term):
                continue
            seen.add(term)
            operands = term.operands
            if term.op is Op.AND and term.width == 1 and not self.values[term]:
                false = (each for each in operands if not self.values[each])
                operands = (min(false, key=lambda each: (self.is_inner(each), each not in seen)),)
            elif term.op is Op.ITE:
                operands = operands[0], operands[1 if self.values[operands[0]] else 2]
            if term.op in COMPARISONS:
                yield term
            pending += reversed(operands)

    def equations(self, comparison: Term) -> Iterator[tuple[Term, Term]]:
        """Each side that has inner variables, and the other side moved by the gap that the play has between them."""
        for side, other in (comparison.operands, comparison.operands[::-1]):
            if self.is_inner(side):
                gap = self.constant(self.values[side] - self.values[other], side.width)
                if self.is_bold and comparison.op is not Op.EQUAL:
                    step = -1 if side is comparison.operands[0] else 1
                    gap = self.constant(step * self.values[comparison], side.width)
                yield side, self.add(other, gap) if gap.detail else other

    def inward(self, term: Term, target: Term) -> Iterator[tuple[Term, Term]]:
        """What each inner operand would have to be for the term to equal the target."""
        if target.op is term.op and target.detail == term.detail and term.op is not Op.ITE:
            pairs = itertools.product(term.operands, target.operands)
            yield from ((own, other) for own, other in pairs if own.width == other.width and self.agree(own, other))
        for place, operand in enumerate(term.operands):
            if self.is_inner(operand) and (solution := self._solution(term, place, target)):
                yield operand, solution

    def _solution(self, term: Term, place: int, target: Term) -> Term | None:
        """The operator's inverse in the operand at this place, with the others as they are."""
        own, others = term.operands[place], term.operands[:place] + term.operands[place + 1 :]
        match term.op:
            case Op.NOT:
                return self.make(Op.NOT, (target,))
            case Op.XOR:
                return self.xor(target, *others)
            case Op.ADD:
                return self.add(target, *(self.scaled(-1, each) for each in others))
            case Op.ITE:
                taken = 1 if self.values[term.operands[0]] else 2
                return target if place == taken else None
            case Op.SIGN_EXTEND | Op.CONCAT:
                low = sum(each.width for each in others[place:])
                return self.extract(target, low, own.width)
            case Op.AND | Op.REMAINDER:
                return self._patched(own, target)
            case Op.EXTRACT:
                low, high = term.detail[0], own.width - sum(term.detail)
                above = [self.constant(0, high)] if high else []
                below = [self.constant(0, low)] if low else []
                return self._patched(own, self.concat(*above, target, *below))
            case Op.SHIFT_LEFT | Op.SHIFT_RIGHT | Op.SIGNED_SHIFT if place == 0:
                back = Op.SHIFT_RIGHT if term.op is Op.SHIFT_LEFT else Op.SHIFT_LEFT
                return self._patched(own, self.make(back, (target, others[0])))
            case Op.MULTIPLY if len(others) == 1 and others[0].op is Op.CONSTANT and others[0].detail:
                return self._patched(own, exact_quotient(self, target, others[0].detail))
        return None

    def _patched(self, own: Term, solution: Term) -> Term:
        """Where an operator forgets some bits, those keep the values that they have in the play."""
        difference = self.constant(self.values[own] ^ self.values[solution], own.width)
        return self.xor(solution, difference) if difference.detail and not self.is_bold else solution

    def solved(self) -> dict[Term, Term]:
        """Equalities come first, since they leave no slack. Among them, the shortest path to a term wins."""
        comparisons = list(self.comparisons())
        equalities = [each for each in comparisons if each.op is Op.EQUAL and self.values[each]]
        moves, seen, visits = dict[Term, Term](), set[Term](), VISITS_PER_TERM * len(self.o.order)
        for group in (equalities, comparisons):
            pending = deque(equation for comparison in group for equation in self.equations(comparison))
            while pending and (visits := visits - 1) > 0:
                term, target = pending.popleft()
                if term in seen or not self.is_inner(term) or not (self.is_bold or self.agree(term, target)):
                    continue
                seen.add(term)
                if term.op is Op.VARIABLE:
                    moves[term] = target
                else:
                    pending += self.inward(term, target)
        return without_circles(moves)

    def matched(self, variables: list[Term]) -> dict[Term, Term]:
        """The first outer term that happens to have each variable's value."""
        outer = (term for term in reversed(self.o.order) if 0 <= self.o.level[term] < self.inner)
        first = {(term.width, self.values[term]): term for term in outer if term.width > 1}
        return {each: first[key] for each in variables if (key := (each.width, self.values[each])) in first}


def countermove(o: Occurrences, inner: int, values: Values, turn: int, poll: Callable[[], None]) -> dict[Term, Term]:
    """A term for each variable of the `inner` level. One may read others, but not in a circle.

    Any one kind can mislead for ever, as where each solution is off by one more, so the kinds take turns.
    """
    play = _Play(o, inner, values, is_bold=False, poll=poll)
    variables = [each for each in o.variables if o.level[each] == inner]
    plain = {each: play.constant(values[each], each.width) for each in variables} | play.matched(variables)
    if turn % 4 == 3:
        return plain
    if turn % 2 == 0:
        bold, matrix = plain | _Play(o, inner, values, is_bold=True, poll=poll).solved(), o.game.matrix
        outer = {each: values[each] for each in o.variables if each not in bold}
        if evaluated(in_order([matrix], replaced=bold), outer, bold, poll)[matrix] == values[matrix]:
            return bold
    return plain | play.solved()


def twins(o: Occurrences, inner: int) -> dict[Term, Term]:
    """For each inner variable, an outer term that another operator reads in just the same company. Or nothing.

    Two versions of one program differ so, where one leaves a value undefined.
    """

    def companies(term: Term) -> Iterator[tuple[object, ...]]:
        for reader in o.readers[term]:
            if len(reader.operands) > 1:
                yield reader.op, term.width, *(None if each is term else each for each in reader.operands)

    outer = {company: term for term in o.order if 0 <= o.level[term] < inner for company in companies(term)}
    variables = [each for each in o.variables if o.level[each] == inner]
    moves = {each: outer[company] for each in variables for company in companies(each) if company in outer}
    return moves if len(moves) == len(variables) else {}
