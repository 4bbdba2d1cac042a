"""Where and how each term of a game occurs. The steps that remove variables all start from this."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

from ehsp.logic.cnf import EXISTS
from ehsp.terms.game import Game
from ehsp.terms.graph import Op, Term, in_order

# What a truth value does for the matrix if it turns true. A word may do either.
HELPS, HURTS, EITHER = 1, 2, 3
NEGATED = {HELPS: HURTS, HURTS: HELPS, EITHER: EITHER}
CLIMBS_PER_TERM = 20


class Change(NamedTuple):
    """One round of a step, with what carries both players' strategies back through it."""

    replaced: dict[Term, Term]
    # How a variable that is gone is played, if its player wins.
    moves: dict[Term, Term]
    # Each new variable's level, and what the winner takes it to be if its player loses.
    new: dict[Term, tuple[int, Term]]


class Occurrences:
    def __init__(self, game: Game, poll: Callable[[], None]) -> None:
        self.game, self.order = game, in_order([game.matrix], poll)
        self.variables = [term for term in self.order if term.op is Op.VARIABLE]
        # A term's level is that of the innermost variable that it reads. It has a reader for each time that it is read.
        self.level, self.readers = dict[Term, int](), defaultdict[Term, list[Term]](list)
        for term in self.order:
            level = game.levels[term] if term.op is Op.VARIABLE else -1
            for operand in term.operands:
                level = max(level, self.level[operand])
                self.readers[operand].append(term)
            self.level[term] = level

    @cached_property
    def polarity(self) -> dict[Term, int]:
        polarity = dict.fromkeys(self.order, 0) | {self.game.matrix: HELPS}
        for term in reversed(self.order):
            own = polarity[term] if term.width == 1 else EITHER
            for place, operand in enumerate(term.operands):
                if term.op is Op.AND or (term.op is Op.ITE and place):
                    polarity[operand] |= own
                else:
                    polarity[operand] |= NEGATED[own] if term.op is Op.NOT else EITHER
        return polarity

    def wanted_value(self, term: Term, level: int) -> bool | None:
        """The truth value of a term that is never worse for this level's player, if there is one."""
        if self.polarity[term] == EITHER:
            return None
        return (self.polarity[term] == HELPS) == (level % 2 == EXISTS)

    @cached_property
    def dominator(self) -> dict[Term, Term]:
        """The nearest term through which every path to a term leads. Once finding those is too slow, the matrix."""
        root, credit = self.game.matrix, CLIMBS_PER_TERM * len(self.order) + 10_000
        dominator = {root: root}
        for term in reversed(self.order[:-1]):
            common, *others = self.readers[term] if term.op is not Op.CONSTANT else [root]
            for other in others:
                while common is not other and common is not root:
                    if (credit := credit - 1) < 0:
                        common = root
                    elif common.number < other.number:
                        common = dominator[common]
                    else:
                        other = dominator[other]
            dominator[term] = common
        return dominator


def conjuncts(root: Term, value: bool) -> Iterator[tuple[Term, bool]]:
    """Truth values that must be so if the root has this value."""
    seen, pending = set[tuple[Term, bool]](), [(root, value)]
    while pending:
        term, value = literal = pending.pop()
        if literal in seen:
            continue
        seen.add(literal)
        if term.op is Op.NOT:
            pending.append((term.operands[0], not value))
        elif term.op is Op.AND and value:
            pending += [(operand, True) for operand in reversed(term.operands)]
        else:
            yield literal


def without_circles(definitions: dict[Term, Term]) -> dict[Term, Term]:
    """Drop definitions until no variable reads itself through the others."""
    kept, done, on_path = dict(definitions), set[Term](), set[Term]()
    path: list[tuple[Term | None, Iterator[Term]]] = [(None, iter(definitions))]
    while path:
        term, rest = path[-1]
        if (read := next((each for each in rest if each not in done), None)) is None:
            path.pop()
            on_path.discard(term)
            done.update([term] if term else [])
        elif read not in on_path:
            on_path.add(read)
            path.append((read, iter((kept[read],) if read in kept else read.operands)))
        else:
            while path[-1][0] not in kept:
                on_path.discard(path.pop()[0])
            latest = path[-1][0]
            assert latest is not None
            del kept[latest]
            path[-1] = latest, iter(())
    return kept
