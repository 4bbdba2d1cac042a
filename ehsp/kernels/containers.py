"""Stacks, lists of lists, sorting and random numbers for kernels. Callers make room before they push."""

import numpy as np

from ehsp.kernels import I32, I64, State, grown, kernel
from ehsp.kernels.mode import spare

SMALLEST_LIST = 4
RANDOM_MODULUS = 2**31 - 1
# Kernels keep positions in 32 bits.
MOST_POSITIONS = 2**31 - 1


def room_for(needed: int, wished: int) -> int:
    """The new size of an array whose positions are stored."""
    if needed > MOST_POSITIONS:
        raise MemoryError("an array outgrew 2**31 numbers")
    return min(max(needed, wished), MOST_POSITIONS)


class Stack(State):
    items: I32
    top: int

    def __init__(self, capacity: int = 0) -> None:
        self.items = np.zeros(capacity, np.int32)

    def reserve(self, free: int) -> None:
        if (needed := self.top + free) > len(self.items):
            self.items = grown(self.items, room_for(needed, needed + self.top // 2 + spare(1024)), self.top)

    def contents(self) -> I32:
        return self.items[: self.top]


@kernel
def push(stack: Stack, item: int) -> None:
    stack.items[stack.top] = item
    stack.top += 1


@kernel
def pop(stack: Stack) -> int:
    stack.top -= 1
    return int(stack.items[stack.top])


@kernel
def free_space(stack: Stack) -> int:
    return len(stack.items) - stack.top


class Lists(State):
    """Many growing lists in one pool. A full list moves to the pool's end and doubles."""

    pool: I32
    top: int
    first: I64
    size: I32
    capacity: I32

    def __init__(self, capacities: I32 | I64) -> None:
        self.capacity = capacities.astype(np.int32)
        self.first = np.cumsum(capacities, dtype=np.int64) - capacities
        self.size = np.zeros(len(capacities), np.int32)
        self.top = self.preallocated = int(capacities.sum())
        self.pool = np.zeros(self.top, np.int32)

    def allow(self, entries: int, lists: int = 0) -> None:
        """Make room for lists whose greatest sizes sum to `entries`: doubling wastes at most three quarters."""
        self.first, self.size = grown(self.first, lists), grown(self.size, lists)
        self.capacity = grown(self.capacity, lists)
        needed = self.preallocated + 4 * entries + 2 * SMALLEST_LIST * len(self.first)
        self.pool = grown(self.pool, needed, self.top)


@kernel
def append(lists: Lists, index: int, item: int) -> None:
    size = lists.size[index]
    if size == lists.capacity[index]:
        _move_to_end(lists, index)
    lists.pool[lists.first[index] + size] = item
    lists.size[index] = size + 1


@kernel
def _move_to_end(lists: Lists, index: int) -> None:
    for offset in range(lists.size[index]):
        lists.pool[lists.top + offset] = lists.pool[lists.first[index] + offset]
    lists.first[index] = lists.top
    lists.capacity[index] = max(SMALLEST_LIST, 2 * lists.size[index])
    lists.top += lists.capacity[index]


@kernel
def item_at(lists: Lists, index: int, offset: int) -> int:
    return int(lists.pool[lists.first[index] + offset])


@kernel
def sort_literals(items: I32, begin: int, end: int, key: I32) -> None:
    """Shell sort by the key of each literal's variable, then by the literal."""
    gap = 1
    while 3 * gap + 1 < end - begin:
        gap = 3 * gap + 1
    while gap > 0:
        for index in range(begin + gap, end):
            item, hole = items[index], index
            while hole - gap >= begin:
                other = items[hole - gap]
                if key[other >> 1] < key[item >> 1] or (key[other >> 1] == key[item >> 1] and other <= item):
                    break
                items[hole] = other
                hole -= gap
            items[hole] = item
        gap //= 3


@kernel
def next_random(previous: int) -> int:
    """Lehmer's generator; start it between 1 and the modulus."""
    return previous * 48271 % RANDOM_MODULUS


def random_start(seed: int) -> int:
    return (seed * 2654435761 + 12345) % (RANDOM_MODULUS - 1) + 1


@kernel
def root_of(parent: I32, item: int) -> int:
    """The "find" of union and find."""
    while parent[item] != item:
        parent[item] = parent[parent[item]]
        item = int(parent[item])
    return item
