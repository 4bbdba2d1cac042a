"""CaDiCaL, with its effort counted in ticks so that it can share time like any other work."""

import ctypes
import math
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ehsp.kernels import I8, I32, I64, State, entry, kernel
from ehsp.kernels.foreign import call_method
from ehsp.kernels.work import USUAL_START, Start, Work
from ehsp.sat import CADICAL_STAGE
from ehsp.sat.library import NativeSolver

FIRST_CONFLICTS, MOST_CONFLICTS = 300, 10_000
# A call is hard after this many conflicts. Each simplification adds the second number to the wait for the next.
HARD_CONFLICTS, SIMPLIFYING_CONFLICTS, TICKS_PER_SIMPLIFIED_LITERAL = 8000, 5000, 80
LITERALS_PER_SLICE = 60_000
TICKS_PER_CALL, TICKS_PER_CLAUSE, TICKS_PER_LITERAL, TICKS_PER_VARIABLE = 2000, 80, 10, 8
TICKS_PER_PROPAGATION, TICKS_PER_CONFLICT = 25, 2500
# A round ends too soon to need a thread of its own if its conflicts times the solver's literals stay below this.
QUICK_EFFORT, FEWEST_CONFLICTS, POLL_SECONDS = 15_000_000, 10, 0.02
UNSOLVED, SATISFIABLE, UNSATISFIABLE = 0, 10, 20
LIMIT_NAME, TRACE_NAME = ctypes.create_string_buffer(b"conflicts"), ctypes.create_string_buffer(b"proof")
# Whatever a release's defaults are: it must not print, make variables of its own, or mind eliminated ones coming back.
RELIED_ON = {"quiet": 1, "factor": 0, "check": 0, "checkfrozen": 0}
BINARY_LRAT = {"lrat": 1, "binary": 1, "frat": 0, "veripb": 0, "idrup": 0, "lidrup": 0}


class Handle(State):
    solver: int
    add: int
    assume: int
    failed: int
    limit: int
    val: int
    solve: int
    simplify: int
    terminate: int
    vars: int
    conflicts: int
    propagations: int
    limit_name: int

    literal_count: int
    conflict_count: int
    ticks: int


class Cadical:
    def __init__(
        self,
        seed: int = 0,
        incremental: bool = False,
        newest: bool = False,
        start: Start = USUAL_START,
        lucky: bool = True,
    ) -> None:
        """`newest` asks for CaDiCaL 3, which is the better at one hard miter.

        `lucky` lets it try trivial assignments first. On a huge formula CaDiCaL 3 may spend minutes on those, and it
        heeds neither a limit nor a stop there.
        """
        self._native = NativeSolver(newest)
        self._native.configure(RELIED_ON | {"seed": seed % 2**30})
        if not lucky:
            self._native.configure({"lucky": 0})
        if incremental:
            # Over many short calls, simplifying costs more than it saves.
            self._native.configure({"lucky": 0, "inprocessing": 0, "stabilize": 0})
            self._native.configure({"phase": int(start.phase), "reverse": int(start.reverses_variables)})
        self.handle, self._methods = Handle(), self._native.methods
        self.handle.solver = self._native.address
        for name in self._methods.keys() & Handle.field_layout:
            setattr(self.handle, name, self._methods[name])
        self.handle.limit_name = ctypes.addressof(LIMIT_NAME)
        self.is_half_loaded = False
        self._simplified, self._simplifies_at = 0, 0 if incremental else math.inf

    def trace(self, stream: int) -> None:
        """Write a binary LRAT proof to this C stream, until `end_trace`. Call it before adding clauses."""
        self._native.configure(BINARY_LRAT)
        call_method(self._methods["trace_proof"], self.handle.solver, stream, ctypes.addressof(TRACE_NAME))

    def end_trace(self) -> None:
        call_method(self._methods["close_proof_trace"], self.handle.solver, 0, 0)

    def add_clause(self, clause: Sequence[int]) -> None:
        _add(self.handle, np.array(clause, np.int32), np.array([len(clause)], np.int64), 0)

    def add_clauses(self, literals: I32, ends: I32 | I64) -> Work[None]:
        """DIMACS literals, and where each clause ends."""
        ends, first, begin = ends.astype(np.int64), 0, 0
        while first < len(ends):
            last = max(first + 1, int(ends.searchsorted(begin + LITERALS_PER_SLICE, "right")))
            _add(self.handle, literals, ends[first:last], begin)
            self.is_half_loaded = last < len(ends)
            yield self.spent()
            first, begin = last, int(ends[last - 1])

    @property
    def conflicts(self) -> int:
        return int(self.handle.conflict_count)

    def spent(self) -> int:
        ticks, self.handle.ticks = self.handle.ticks, 0
        return int(ticks)

    def solve(self, assumptions: Sequence[int] | I32 = (), tried_quickly: bool = False) -> Work[bool]:
        conflicts, assumed, conflicts_before = FIRST_CONFLICTS, np.array(assumptions, np.int32), self.conflicts
        status = UNSOLVED if tried_quickly else solve_quickly(self.handle, assumed, len(assumed))
        while status == UNSOLVED:
            yield self.spent()
            # Large formulas take long over each conflict, and other work waits for its turn.
            variables = call_method(self.handle.vars, self.handle.solver, 0, 0)
            conflicts = min(2 * conflicts, MOST_CONFLICTS, FIRST_CONFLICTS + 10**8 // (variables + 1))
            if self.conflicts >= max(self._simplifies_at, conflicts_before + HARD_CONFLICTS):
                yield from self._simplify(assumed)
            status = yield from self._stoppable(solve_within, assumed, len(assumed), conflicts)
        yield self.spent()
        return status == SATISFIABLE

    def solve_briefly(self, assumptions: Sequence[int]) -> bool | None:
        status = solve_quickly(self.handle, np.array(assumptions, np.int32), len(assumptions))
        return None if status == UNSOLVED else status == SATISFIABLE

    def _simplify(self, assumed: I32) -> Work[None]:
        """An incremental solver does so only in a hard call, and ever more seldom."""
        self._simplified += 1
        self._simplifies_at = self.conflicts + SIMPLIFYING_CONFLICTS * self._simplified
        yield from self._stoppable(_simplify, assumed)

    def _stoppable(self, call: Callable[..., int], *arguments: Any) -> Work[int]:
        """Waiting costs no ticks, so runs repeat however long it takes."""
        status: list[int] = []
        ended = threading.Event()

        def search() -> None:
            try:
                status.append(call(self.handle, *arguments))
            finally:
                ended.set()

        thread = threading.Thread(target=search)
        thread.start()
        try:
            while not ended.wait(POLL_SECONDS):
                yield 0
        finally:
            while not ended.is_set():
                call_method(self.handle.terminate, self.handle.solver, 0, 0)
                ended.wait(POLL_SECONDS)
            thread.join()
        return status[0]

    def model(self, count: int) -> np.ndarray:
        """Whether each of the variables 1 to `count` is true."""
        values = np.zeros(count, np.int8)
        _read_model(self.handle, values)
        return values.view(bool)

    def core(self, assumptions: Sequence[int]) -> list[int]:
        failed = np.array(assumptions, np.int32)
        core: list[int] = failed[: _keep_failed(self.handle, failed)].tolist()
        return core


def dimacs(literals: I32) -> I32:
    signed: I32 = ((literals >> 1) + 1) * (1 - 2 * (literals & 1))
    return signed


@entry(CADICAL_STAGE)
def _add(h: Handle, literals: I32, ends: I64, begin: int) -> None:
    for clause in range(len(ends)):
        add_range(h, literals, begin, ends[clause])
        begin = ends[clause]


@kernel
def add_range(h: Handle, literals: I32, begin: int, end: int) -> None:
    """One clause."""
    for index in range(begin, end):
        call_method(h.add, h.solver, literals[index], 0)
    call_method(h.add, h.solver, 0, 0)
    h.literal_count += end - begin
    h.ticks += TICKS_PER_CLAUSE + TICKS_PER_LITERAL * (end - begin)


@entry(CADICAL_STAGE)
def solve_within(h: Handle, assumptions: I32, count: int, conflict_limit: int) -> int:
    for index in range(count):
        call_method(h.assume, h.solver, assumptions[index], 0)
    call_method(h.limit, h.solver, h.limit_name, conflict_limit)
    # Only the low 32 bits of each count come back, which is enough for a difference.
    conflicts, propagations = call_method(h.conflicts, h.solver, 0, 0), call_method(h.propagations, h.solver, 0, 0)
    status = call_method(h.solve, h.solver, 0, 0)
    conflicts = (call_method(h.conflicts, h.solver, 0, 0) - conflicts) & 0xFFFFFFFF
    propagations = (call_method(h.propagations, h.solver, 0, 0) - propagations) & 0xFFFFFFFF
    h.conflict_count += conflicts
    h.ticks += TICKS_PER_CALL + TICKS_PER_VARIABLE * call_method(h.vars, h.solver, 0, 0)
    h.ticks += TICKS_PER_PROPAGATION * propagations + TICKS_PER_CONFLICT * conflicts
    return status


@entry(CADICAL_STAGE)
def _simplify(h: Handle, assumptions: I32) -> int:
    """One round, which keeps the assumed variables. CaDiCaL does not report its effort, so the size stands for it."""
    for index in range(len(assumptions)):
        call_method(h.assume, h.solver, assumptions[index], 0)
    h.ticks += TICKS_PER_SIMPLIFIED_LITERAL * h.literal_count
    return call_method(h.simplify, h.solver, 1, 0)


@entry(CADICAL_STAGE)
def solve_quickly(h: Handle, assumptions: I32, count: int) -> int:
    conflicts = min(FIRST_CONFLICTS, QUICK_EFFORT // (h.literal_count + 1))
    return solve_within(h, assumptions, count, conflicts) if conflicts >= FEWEST_CONFLICTS else UNSOLVED


@kernel
def is_true(h: Handle, variable: int) -> bool:
    return call_method(h.val, h.solver, variable, 1) > 0


@kernel
def has_failed(h: Handle, assumption: int) -> bool:
    # A C++ bool fills only the lowest byte.
    return call_method(h.failed, h.solver, assumption, 0) & 1 == 1


@kernel
def variable_count(h: Handle) -> int:
    return call_method(h.vars, h.solver, 0, 0)


@entry(CADICAL_STAGE)
def _read_model(h: Handle, values: I8) -> None:
    for variable in range(min(len(values), variable_count(h))):
        values[variable] = is_true(h, variable + 1)


@entry(CADICAL_STAGE)
def _keep_failed(h: Handle, assumptions: I32) -> int:
    count = 0
    for index in range(len(assumptions)):
        if has_failed(h, assumptions[index]):
            assumptions[count] = assumptions[index]
            count += 1
    return count
