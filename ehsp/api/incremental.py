"""The incremental solver, as users call it."""

import contextlib
import itertools
import threading
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, Self

from ehsp.api.pipeline import Listening, new_run
from ehsp.api.result import Result, reported, unknown
from ehsp.kernels.work import Run, Stopped
from ehsp.logic.cnf import winner_of
from ehsp.logic.formula import Claim, Formula, flat_clauses, formula_of, instance_of, player_of
from ehsp.logic.instance import Instance, consistent_moves, integers
from ehsp.logic.words import in_words
from ehsp.parallel.watching import watched
from ehsp.queries.incremental import Block, Frame, Incremental, Listing


class Solver:
    """A formula that changes between solves. Use each solver from one thread at a time, except for `interrupt`."""

    def __init__(self, formula: Claim | None = None, *, preset: str = "default", seed: int = 0, **options: Any) -> None:
        self._template = new_run(preset, options, None, seed)
        self._state, self._block_of = Incremental(), dict[int, Block]()
        self._run: Run | None = None
        # Held while a solve works, which on a large formula can be for a moment after it has returned.
        self._working = threading.Lock()
        self._busy, self._closed, self._changes, self._largest = threading.Lock(), False, 0, 0
        self._first = instance = instance_of(Formula() if formula is None else formula)
        formula, self._size = formula_of(instance), instance.matrix.size
        self._gates = set(instance.numbers[instance.visible_count :].tolist())
        for quantifier, variables in formula.prefix:
            self.add_block(quantifier, variables)
        self._state.frames[0].clauses = formula.clauses

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def close(self) -> None:
        """Free the solver's memory. It cannot be used afterwards."""
        if not self._closed:
            with self._exclusive(changes=True):
                self._closed = True
                del self._state, self._first, self._block_of

    @contextlib.contextmanager
    def _exclusive(self, changes: bool = False) -> Iterator[None]:
        if self._closed:
            raise RuntimeError("the solver is closed")
        if not self._busy.acquire(blocking=False):
            raise RuntimeError("the solver is busy in another thread; only interrupt() may be called now")
        try:
            with self._working if changes else contextlib.nullcontext():
                yield
            self._changes += changes
        finally:
            self._busy.release()

    def _bind(self, block: Block, variables: Iterable[int]) -> None:
        numbers = integers(variables, "variables").tolist()
        seen: set[int] = set()
        for number in numbers:
            if number < 0:
                raise ValueError(f"a variable is positive, not {number}")
            if number in self._block_of or number in seen:
                raise ValueError(f"variable {number} is already bound, or was used in a clause as a free variable")
            seen.add(number)
        block.variables += numbers
        self._block_of |= dict.fromkeys(numbers, block)
        self._largest = max([self._largest, *numbers])

    def add_block(self, quantifier: str, variables: Iterable[int] = ()) -> int:
        """Add an innermost block, "e" or "a", and return its index. A formula's blocks count from 0."""
        with self._exclusive(changes=True):
            self._bind(block := Block(player_of(quantifier)), variables)
            self._state.blocks.append(block)
            return len(self._state.blocks) - 1

    def add_variable(self, block: int = -1, variable: int | None = None) -> int:
        """Bind a variable in a block, the innermost by default, and return it. By default it is the next number."""
        with self._exclusive(changes=True):
            if not -len(self._state.blocks) <= block < len(self._state.blocks):
                raise ValueError(f"there is no block {block}; add_block makes one")
            self._bind(self._state.blocks[block], [variable := self._largest + 1 if variable is None else variable])
            return variable

    def add_clause(self, clause: Iterable[int]) -> None:
        """A variable that no block binds becomes outermost existential."""
        self.add_clauses([clause])

    def add_clauses(self, clauses: Iterable[Iterable[int]]) -> None:
        """Takes what `Formula` takes."""
        with self._exclusive(changes=True):
            signed, starts = flat_clauses(clauses)
            flat = signed.tolist()
            self._size += len(flat)
            self._bind(self._state.free, sorted({abs(each) for each in flat if abs(each) not in self._block_of}))
            self._state.frames[-1].clauses += [flat[begin:end] for begin, end in itertools.pairwise(starts.tolist())]

    def push(self) -> None:
        """Open a frame. `pop` removes the clauses added since; variables and blocks stay."""
        with self._exclusive(changes=True):
            self._state.frames.append(Frame())

    def pop(self) -> None:
        with self._exclusive(changes=True):
            if len(self._state.frames) == 1:
                raise RuntimeError("pop without a matching push")
            self._state.frames.pop()

    @property
    def formula(self) -> Formula:
        """The formula as it stands, with the names, words and gates of the one that it started from."""
        with self._exclusive():
            return formula_of(self._first.grown_to(self._state.instance()))

    def interrupt(self) -> None:
        """From any thread: make the running call give up soon. Does nothing if none runs."""
        if run := self._run:
            run.interrupted = True

    def solve(
        self, assumptions: Iterable[int] = (), *, timeout: float | None = None, progress: Listening | None = None
    ) -> Result:
        """Decide the formula with these outermost literals fixed. If their player loses, `core` has the failed ones."""
        run = self._new_run(timeout, progress)
        try:
            result = self._solve(run, assumptions, None)
        except (Stopped, MemoryError) as cause:
            result = unknown(cause)
        return reported(result, run)

    def witnesses(
        self, assumptions: Iterable[int] = (), *, limit: int | None = None, timeout: float | None = None
    ) -> Iterator[list[int]]:
        """Every winning assignment of the outermost block, as it is found.

        Raises TimeoutError if the time limit or an interrupt cuts the list short.
        """
        try:
            for result in self._winning(self._new_run(timeout), limit, list(assumptions)):
                yield result.witness or []
        except Stopped as stop:
            raise TimeoutError(str(stop)) from None

    def _new_run(self, timeout: float | None, progress: Listening | None = None) -> Run:
        run = new_run("default", {}, timeout, self._template.seed, progress=progress)
        return replace(run, options=self._template.options)

    def _winning(self, run: Run, limit: int | None, assumptions: Iterable[int] = ()) -> Iterator[Result]:
        listing, changes = Listing(), self._changes
        while limit is None or len(listing.found) < limit:
            if self._changes != changes:
                raise RuntimeError("the formula changed while its witnesses were being listed")
            if (result := self._solve(run, assumptions, listing)).witness is None:
                return
            listing.found.append(result.witness)
            yield result
            if not result.witness:
                return

    def _solve(self, run: Run, assumptions: Iterable[int], listing: Listing | None) -> Result:
        with self._exclusive():
            self._run, run.stage = run, "solving"
            try:
                moves = consistent_moves(assumptions).tolist()
                return watched(run, self._size, lambda: self._solve_alone(run, moves, listing))
            finally:
                self._run = None

    def _solve_alone(self, run: Run, moves: list[int], listing: Listing | None) -> Result:
        with self._working:
            layout = self._state.layout()
            for move in moves:
                if abs(move) not in self._block_of or layout[self._block_of[abs(move)]] != 0:
                    raise ValueError(f"variable {abs(move)} is not in the outermost block")
            truth, literals, engine = run.finish(self._state.solve(moves, listing, run))
            if winner_of(truth) != self._state.outer_player:
                return Result(truth, engine=engine, core=literals)
        witness = sorted((each for each in literals if abs(each) not in self._gates), key=abs)
        return Result(truth, witness, engine, assignment=in_words(self._first.assignment(witness), self._first.words))


def winning_results(instance: Instance, run: Run, limit: int | None) -> Iterator[Result]:
    """One for each winning outermost assignment. Raises Stopped at a limit."""
    return Solver(formula_of(instance))._winning(run, limit)  # noqa: SLF001
