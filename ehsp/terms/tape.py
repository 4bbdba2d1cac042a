"""Gates for words, by a tape of simple steps that one kernel runs.

A word is a stretch of a pool of literals, lowest bit first. Each step takes time in proportion to its width, so the
kernel can pause between any two.
"""

from array import array

import numpy as np

from ehsp.kernels import I32, State, entry, grown, kernel
from ehsp.kernels.work import SLICE_TICKS, Work
from ehsp.logic.aig import FALSE, TRUE, Aig, conjoin, disjoin, if_then_else
from ehsp.terms import BLASTING_STAGE

# FILL repeats one literal. CHOOSE has its condition third, and ADD its carry. The last two give one literal.
COPY, INVERT, FILL, AND, XOR, CHOOSE, ADD, EQUAL, LESS = range(9)
STEP_SIZE, MOST_GATES_PER_BIT = 6, 7


class Tape(State):
    """The pool starts with FALSE and TRUE, so each of those is also its own place."""

    graph: Aig
    pool: I32
    steps: I32
    done: int

    def __init__(self, graph: Aig) -> None:
        self.graph, self.pool, self.top = graph, np.array([FALSE, TRUE], np.int32), 2
        self._pending = array("i")

    def room(self, width: int) -> int:
        """The place of a new word, which is all FALSE at first."""
        self.top += width
        if self.top > len(self.pool):
            self.pool = grown(self.pool, 2 * self.top)
        return self.top - width

    def holding(self, literals: np.ndarray) -> int:
        place = self.room(len(literals))
        self.pool[place : self.top] = literals
        return place

    def put(self, kind: int, target: int, width: int, first: int, second: int = 0, third: int = 0) -> None:
        self._pending.extend((kind, target, width, first, second, third))

    def new(self, kind: int, width: int, first: int, second: int = 0, third: int = 0) -> int:
        """As `put`, to a new place."""
        self.put(kind, target := self.room(1 if kind >= EQUAL else width), width, first, second, third)
        return target

    def run(self) -> Work[None]:
        self.steps, self.done, self._pending = np.array(self._pending, np.int32), 0, array("i")
        while self.done < len(self.steps):
            self.graph.reserve(_run(self, SLICE_TICKS))
            yield self.graph.spent()


@kernel
def _xor(g: Aig, first: int, second: int) -> int:
    return conjoin(g, conjoin(g, first, second) ^ 1, disjoin(g, first, second))


@kernel
def _add(g: Aig, pool: I32, target: int, width: int, first: int, second: int, carry: int) -> None:
    for place in range(width):
        one, other = pool[first + place], pool[second + place]
        differs = _xor(g, one, other)
        pool[target + place] = _xor(g, differs, carry)
        carry = disjoin(g, conjoin(g, one, other), conjoin(g, differs, carry))


@kernel
def _compared(g: Aig, pool: I32, kind: int, width: int, first: int, second: int) -> int:
    result = TRUE if kind == EQUAL else FALSE
    for place in range(width):
        one, other = pool[first + place], pool[second + place]
        if kind == EQUAL:
            result = conjoin(g, result, _xor(g, one, other) ^ 1)
        else:
            result = disjoin(g, conjoin(g, one ^ 1, other), conjoin(g, disjoin(g, one ^ 1, other), result))
    return result


@kernel
def _bit(g: Aig, pool: I32, kind: int, place: int, first: int, second: int, third: int) -> int:
    if kind == FILL:
        return int(pool[first])
    if kind == AND:
        return conjoin(g, pool[first + place], pool[second + place])
    if kind == XOR:
        return _xor(g, pool[first + place], pool[second + place])
    if kind == CHOOSE:
        return if_then_else(g, pool[third], pool[first + place], pool[second + place])
    return int(pool[first + place] ^ (kind == INVERT))


@entry(BLASTING_STAGE)
def _run(t: Tape, ticks: int) -> int:
    """Returns the room that the next step needs in the graph."""
    g, pool, steps = t.graph, t.pool, t.steps
    while t.done < len(steps):
        kind, target, width = steps[t.done], steps[t.done + 1], steps[t.done + 2]
        first, second, third = steps[t.done + 3], steps[t.done + 4], steps[t.done + 5]
        if g.ticks > ticks or g.count + MOST_GATES_PER_BIT * width > len(g.left):
            return int(MOST_GATES_PER_BIT * width)
        if kind == ADD:
            _add(g, pool, target, width, first, second, pool[third])
        elif kind >= EQUAL:
            pool[target] = _compared(g, pool, kind, width, first, second)
        else:
            for place in range(width):
                pool[target + place] = _bit(g, pool, kind, place, first, second, third)
        g.ticks += width
        t.done += STEP_SIZE
    return 0
