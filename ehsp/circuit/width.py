"""An order of elimination by least degree, if there is one in which no variable meets many others.

A group is a set of variables that meet: at first a clause, later all that an eliminated variable met.
"""

import numpy as np

from ehsp.circuit import REDUCTION_STAGE
from ehsp.kernels import I8, I32, I64, State, entry, kernel
from ehsp.kernels.containers import Lists, Stack, append, item_at, push

MOST_NEIGHBOURS = 24
GONE = -1


class Meetings(State):
    members: Stack
    ends: Stack  # of the groups in `members`, after a leading 0
    is_merged: I8
    groups: Lists
    degree: I32
    by_degree: Lists  # may hold variables whose degree has changed since
    seen: I64
    turn: int
    order: Stack
    ticks: int


def narrow_order(count: int, variables: I32, ends: I32) -> tuple[I32 | None, int]:
    """For clauses over `count` variables. Also returns the ticks."""
    if np.diff(ends, prepend=0).max(initial=0) > MOST_NEIGHBOURS:
        return None, len(ends)
    m, room = Meetings(), (MOST_NEIGHBOURS + 2) * (count + 1)
    m.members, m.ends, m.order = Stack(len(variables) + room), Stack(len(ends) + count + 1), Stack(count)
    m.members.items[: len(variables)], m.members.top = variables, len(variables)
    m.ends.items[1 : len(ends) + 1], m.ends.top = ends, len(ends) + 1
    m.is_merged = np.zeros(len(ends) + count, np.int8)
    m.degree, m.seen = np.zeros(count, np.int32), np.zeros(count, np.int64)
    m.groups, m.by_degree = Lists(np.zeros(count, np.int32)), Lists(np.zeros(MOST_NEIGHBOURS + 1, np.int32))
    m.groups.allow(len(variables) + room)
    m.by_degree.allow(room)
    _eliminate_all(m)
    return m.order.contents() if m.order.top == count else None, m.ticks


@kernel
def _gather_neighbours(m: Meetings, variable: int) -> int:
    """Past the top of `members`. Returns how many, but stops at one too many."""
    m.turn += 1
    m.seen[variable], count, groups = m.turn, 0, m.groups
    for offset in range(groups.size[variable] - 1, -1, -1):
        group = item_at(groups, variable, offset)
        if m.is_merged[group]:
            groups.size[variable] -= 1
            groups.pool[groups.first[variable] + offset] = item_at(groups, variable, groups.size[variable])
            continue
        for index in range(m.ends.items[group], m.ends.items[group + 1]):
            other = m.members.items[index]
            m.ticks += 1
            if m.seen[other] != m.turn:
                m.seen[other], m.members.items[m.members.top + count] = m.turn, other
                count += 1
                if count > MOST_NEIGHBOURS:
                    return count
    return count


@kernel
def _measure(m: Meetings, variable: int) -> None:
    m.degree[variable] = _gather_neighbours(m, variable)
    if m.degree[variable] <= MOST_NEIGHBOURS:
        append(m.by_degree, m.degree[variable], variable)


@kernel
def _join(m: Meetings, group: int) -> None:
    for index in range(m.ends.items[group], m.ends.items[group + 1]):
        append(m.groups, m.members.items[index], group)


@entry(REDUCTION_STAGE)
def _eliminate_all(m: Meetings) -> None:
    for group in range(m.ends.top - 1):
        _join(m, group)
    for variable in range(len(m.degree)):
        _measure(m, variable)
    degree = 0
    while degree <= MOST_NEIGHBOURS:
        if not m.by_degree.size[degree]:
            degree += 1
            continue
        m.by_degree.size[degree] -= 1
        variable = item_at(m.by_degree, degree, m.by_degree.size[degree])
        if m.degree[variable] != degree:
            continue
        begin = m.members.top
        m.members.top = begin + _gather_neighbours(m, variable)
        push(m.ends, m.members.top)
        push(m.order, variable)
        for offset in range(m.groups.size[variable]):
            m.is_merged[item_at(m.groups, variable, offset)] = 1
        m.degree[variable], degree = GONE, 0
        _join(m, m.ends.top - 2)
        for index in range(begin, m.members.top):
            _measure(m, m.members.items[index])
