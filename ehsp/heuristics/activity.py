"""VSIDS: a heap of variables, by rank first and then by how often they took part in recent learning."""

import numpy as np

from ehsp.kernels import F64, I32, State, kernel

ABSENT = -1
DECAY = 0.92


class Activity(State):
    rank: I32
    score: F64
    increment: float
    heap: I32
    size: int
    place: I32

    def __init__(self, rank: I32, score: F64) -> None:
        self.rank, self.score, self.increment = rank, score, 1.0
        self.heap, self.place = np.zeros(len(rank), np.int32), np.zeros(len(rank), np.int32)
        self.refill()

    def refill(self) -> None:
        """Put every variable back, after ranks or scores changed. A sorted array is a heap."""
        self.heap[:] = np.lexsort((-self.score, self.rank))
        self.place[self.heap] = np.arange(len(self.heap))
        self.size = len(self.heap)


@kernel
def _precedes(a: Activity, first: int, second: int) -> bool:
    if a.rank[first] != a.rank[second]:
        return bool(a.rank[first] < a.rank[second])
    return bool(a.score[first] > a.score[second])


@kernel
def _sift_up(a: Activity, variable: int, hole: int) -> None:
    while hole and _precedes(a, variable, a.heap[(hole - 1) >> 1]):
        a.heap[hole] = a.heap[(hole - 1) >> 1]
        a.place[a.heap[hole]] = hole
        hole = (hole - 1) >> 1
    a.heap[hole], a.place[variable] = variable, hole


@kernel
def restore(a: Activity, variable: int) -> None:
    if a.place[variable] == ABSENT:
        a.size += 1
        _sift_up(a, variable, a.size - 1)


@kernel
def take_best(a: Activity) -> int:
    best, hole = int(a.heap[0]), 0
    a.size -= 1
    last = a.heap[a.size]
    while 2 * hole + 1 < a.size:
        child = 2 * hole + 1
        if child + 1 < a.size and _precedes(a, a.heap[child + 1], a.heap[child]):
            child += 1
        if not _precedes(a, a.heap[child], last):
            break
        a.heap[hole] = a.heap[child]
        a.place[a.heap[hole]] = hole
        hole = child
    a.heap[hole], a.place[last] = last, hole
    a.place[best] = ABSENT
    return best


@kernel
def bump(a: Activity, variable: int) -> None:
    a.score[variable] += a.increment
    if a.place[variable] != ABSENT:
        _sift_up(a, variable, a.place[variable])


@kernel
def decay(a: Activity) -> None:
    a.increment /= DECAY
    if a.increment > 1e100:
        a.increment *= 1e-100
        for variable in range(len(a.score)):
            a.score[variable] *= 1e-100
