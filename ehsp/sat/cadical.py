"""CaDiCaL, with its effort counted in ticks so that it can share time like any other work.

PySAT builds and owns the solver, but its methods hold Python's lock, cannot be stopped, and take a call for each
clause. So kernels call CaDiCaL's own C++ interface, which PySAT's extension exports.
"""

import ctypes
import functools
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from ehsp.kernels import I8, I32, I64, State, entry
from ehsp.kernels.foreign import call_method
from ehsp.kernels.work import Work
from ehsp.sat import CADICAL_STAGE

FIRST_CONFLICTS, MOST_CONFLICTS = 300, 10_000
LITERALS_PER_SLICE = 60_000
TICKS_PER_CALL, TICKS_PER_CLAUSE, TICKS_PER_VARIABLE = 4000, 250, 8
TICKS_PER_PROPAGATION, TICKS_PER_CONFLICT = 25, 2500
# A first round over fewer literals ends too soon to need a thread of its own.
SMALL_LITERALS, POLL_SECONDS = 50_000, 0.02
SATISFIABLE = 10

_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


@functools.cache
def _methods(release: int) -> dict[str, int]:
    """The address of each method, by the name that the C++ ABI gives it."""
    import pysolvers

    library = ctypes.CDLL(pysolvers.__file__)
    arguments = {"add": "i", "assume": "i", "failed": "i", "solve": "v", "terminate": "v", "vars": "v"}
    arguments["val"] = "ib" if release >= 300 else "i"
    symbols = {name: f"_ZN10CaDiCaL{release}6Solver{len(name)}{name}E{kinds}" for name, kinds in arguments.items()}
    return {name: ctypes.cast(library[symbol], ctypes.c_void_p).value or 0 for name, symbol in symbols.items()}


class Handle(State):
    solver: int
    add: int
    assume: int
    failed: int
    val: int
    solve: int
    terminate: int
    vars: int


class Cadical:
    def __init__(self, seed: int = 0, incremental: bool = False, release: int = 195) -> None:
        from pysat import solvers

        self._owner: Any = getattr(solvers, f"Cadical{release}")()
        self._owner.configure({"seed": seed % 2**30})
        if incremental:
            # Over many short calls, simplifying costs more than it saves.
            self._owner.configure({"lucky": 0, "inprocessing": 0, "stabilize": 0})
            # The first phase and the order of variables decide much, so they vary.
            self._owner.configure({"phase": 1 - seed % 2, "reverse": seed >> 1 & 1})
        self._handle = Handle()
        self._handle.solver = _capsule_pointer(self._owner.cadical, None)
        for name, address in _methods(release).items():
            setattr(self._handle, name, address)
        self._effort = self._literals = self.conflicts = 0
        self.is_torn = False

    def add_clause(self, clause: Sequence[int]) -> None:
        _add(self._handle, np.array(clause, np.int32), np.array([len(clause)], np.int64), 0)

    def add_clauses(self, literals: I32, ends: I32 | I64) -> Work[None]:
        """DIMACS literals, and where each clause ends."""
        ends, first, begin = ends.astype(np.int64), 0, 0
        self._literals += len(literals)
        while first < len(ends):
            last = max(first + 1, int(ends.searchsorted(begin + LITERALS_PER_SLICE, "right")))
            _add(self._handle, literals, ends[first:last], begin)
            self.is_torn = last < len(ends)
            yield TICKS_PER_CLAUSE * (last - first) + 10 * (int(ends[last - 1]) - begin)
            first, begin = last, int(ends[last - 1])

    def solve(self, assumptions: Sequence[int] = ()) -> Work[bool]:
        conflicts, assumed = FIRST_CONFLICTS, np.array(assumptions, np.int32)
        while True:
            self._owner.conf_budget(conflicts)
            is_short = conflicts == FIRST_CONFLICTS and self._literals < SMALL_LITERALS
            status = _solve(self._handle, assumed) if is_short else (yield from self._stoppable_round(assumed))
            stats = self._owner.accum_stats()
            before, self.conflicts = self._effort, stats["conflicts"]
            self._effort = TICKS_PER_PROPAGATION * stats["propagations"] + TICKS_PER_CONFLICT * self.conflicts
            variables = self._owner.nof_vars()
            yield self._effort - before + TICKS_PER_CALL + TICKS_PER_VARIABLE * variables
            if status:
                return status == SATISFIABLE
            # Large formulas take long over each conflict, and other work waits for its turn.
            conflicts = min(2 * conflicts, MOST_CONFLICTS, FIRST_CONFLICTS + 10**8 // (variables + 1))

    def _stoppable_round(self, assumed: I32) -> Work[int]:
        """Waiting costs no ticks, so runs repeat however long it takes."""
        status: list[int] = []
        ended = threading.Event()

        def search() -> None:
            try:
                status.append(_solve(self._handle, assumed))
            finally:
                ended.set()

        thread = threading.Thread(target=search)
        thread.start()
        try:
            while not ended.wait(POLL_SECONDS):
                yield 0
        finally:
            while not ended.is_set():
                call_method(self._handle.terminate, self._handle.solver, 0)
                ended.wait(POLL_SECONDS)
            thread.join()
        return status[0]

    def model(self, count: int) -> np.ndarray:
        """Whether each of the variables 1 to `count` is true."""
        values = np.zeros(count, np.int8)
        _read_model(self._handle, values)
        return values.view(bool)

    def core(self, assumptions: Sequence[int]) -> list[int]:
        blamed = np.array(assumptions, np.int32)
        core: list[int] = blamed[: _keep_failed(self._handle, blamed)].tolist()
        return core


def dimacs(literals: I32) -> I32:
    signed: I32 = ((literals >> 1) + 1) * (1 - 2 * (literals & 1))
    return signed


@entry(CADICAL_STAGE)
def _add(h: Handle, literals: I32, ends: I64, begin: int) -> None:
    for clause in range(len(ends)):
        for index in range(begin, ends[clause]):
            call_method(h.add, h.solver, literals[index])
        call_method(h.add, h.solver, 0)
        begin = ends[clause]


@entry(CADICAL_STAGE)
def _solve(h: Handle, assumptions: I32) -> int:
    for index in range(len(assumptions)):
        call_method(h.assume, h.solver, assumptions[index])
    return call_method(h.solve, h.solver, 0)


@entry(CADICAL_STAGE)
def _read_model(h: Handle, values: I8) -> None:
    for variable in range(min(len(values), call_method(h.vars, h.solver, 0))):
        values[variable] = call_method(h.val, h.solver, variable + 1) > 0


@entry(CADICAL_STAGE)
def _keep_failed(h: Handle, assumptions: I32) -> int:
    count = 0
    for index in range(len(assumptions)):
        # A C++ bool fills only the lowest byte.
        if call_method(h.failed, h.solver, assumptions[index]) & 1:
            assumptions[count] = assumptions[index]
            count += 1
    return count
