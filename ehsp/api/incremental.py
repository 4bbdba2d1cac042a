"""The incremental solver. A game that keeps what it learns races a fresh solve of the whole formula."""

import contextlib
import itertools
import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from ehsp.api.pipeline import new_run
from ehsp.api.result import Result, result_of, unknown
from ehsp.kernels.work import Run, Stopped, Task, Work, answered, race
from ehsp.logic.cnf import EXISTS
from ehsp.logic.formula import Claim, Formula, flat_clauses, formula_of, instance_of, player_of
from ehsp.logic.instance import Instance, consistent_moves, in_words, integers, label_of
from ehsp.parallel.watching import watched
from ehsp.portfolio.schedule import decide
from ehsp.queries.session import ALWAYS_ON, Session

HEAD_START_TICKS, HEAD_START_PER_CLAUSE = 100_000_000, 2000
NAME = "incremental"


@dataclass
class _Frame:
    """`known` of its clauses have reached the session, under `selector`."""

    clauses: list[list[int]] = field(default_factory=list)
    selector: int | None = None
    known: int = 0


@dataclass(eq=False)
class _Block:
    player: int
    variables: list[int] = field(default_factory=list)
    known: int = 0


class _Outcome(NamedTuple):
    truth: bool
    literals: list[int]
    engine: str


@dataclass
class _Listing:
    """The witnesses found so far, `known` of which the session excludes under `selector`."""

    found: list[list[int]] = field(default_factory=list)
    session: Session | None = None
    selector: int = 0
    known: int = 0

    def excluded_in(self, session: Session) -> Work[int]:
        """The selector, once the session knows every witness."""
        if self.session is not session:
            self.session, self.selector, self.known = session, session.new_move_selector(), 0
        for witness in self.found[self.known :]:
            yield from session.exclude(witness, self.selector)
            self.known += 1
        return self.selector


class Solver:
    """A formula that changes between solves. Use each solver from one thread at a time, except for `interrupt`."""

    def __init__(self, formula: Claim | None = None, *, preset: str = "default", seed: int = 0, **options: Any) -> None:
        self._template = new_run(preset, options, None, seed)
        self._free, self._blocks = _Block(EXISTS), list[_Block]()
        self._block_of: dict[int, _Block] = {}
        self._frames = [_Frame()]
        self._session: Session | None = None
        self._layout: dict[_Block, int] = {}
        self._run: Run | None = None
        # Held while a solve works, which on a large formula can be for a moment after it has returned.
        self._working = threading.Lock()
        self._busy, self._closed, self._changes, self._largest = threading.Lock(), False, 0, 0
        self._first = instance = instance_of(Formula() if formula is None else formula)
        formula, self._size, self._words = formula_of(instance), instance.matrix.size, instance.words
        self._names, self._gates = instance.names, set(instance.numbers[instance.visible_count :].tolist())
        for quantifier, variables in formula.prefix:
            self.add_block(quantifier, variables)
        self._frames[0].clauses = formula.clauses

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def close(self) -> None:
        """Free the solver's memory. It cannot be used afterwards."""
        if not self._closed:
            with self._exclusive(changes=True):
                self._closed, self._session, self._frames = True, None, []
                del self._first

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

    def _bind(self, block: _Block, variables: Iterable[int]) -> None:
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
            self._bind(block := _Block(player_of(quantifier)), variables)
            self._blocks.append(block)
            return len(self._blocks) - 1

    def add_variable(self, block: int = -1, variable: int | None = None) -> int:
        """Bind a variable in a block, the innermost by default, and return it. By default it is the next number."""
        with self._exclusive(changes=True):
            if not -len(self._blocks) <= block < len(self._blocks):
                raise ValueError(f"there is no block {block}; add_block makes one")
            self._bind(self._blocks[block], [variable := self._largest + 1 if variable is None else variable])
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
            self._bind(self._free, sorted({abs(each) for each in flat if abs(each) not in self._block_of}))
            self._frames[-1].clauses += [flat[begin:end] for begin, end in itertools.pairwise(starts.tolist())]

    def push(self) -> None:
        """Open a frame. `pop` removes the clauses added since; variables and blocks stay."""
        with self._exclusive(changes=True):
            self._frames.append(_Frame())

    def pop(self) -> None:
        with self._exclusive(changes=True):
            if len(self._frames) == 1:
                raise RuntimeError("pop without a matching push")
            self._frames.pop()

    @property
    def formula(self) -> Formula:
        """The formula as it stands, with the names, words and gates of the one that it started from."""
        with self._exclusive():
            return formula_of(self._first.grown_to(instance_of(Formula(self._prefix(), self._clauses()))))

    def _prefix(self) -> list[tuple[str, list[int]]]:
        return [("ea"[block.player], block.variables) for block in (self._free, *self._blocks)]

    def _clauses(self) -> list[list[int]]:
        return [clause for frame in self._frames for clause in frame.clauses]

    def interrupt(self) -> None:
        """From any thread: make the running call give up soon. Does nothing if none runs."""
        if run := self._run:
            run.interrupted = True

    def solve(self, assumptions: Iterable[int] = (), *, timeout: float | None = None) -> Result:
        """Decide the formula with these outermost literals fixed. If their player loses, `core` has those to blame."""
        run = self._new_run(timeout)
        try:
            return self._solve(run, assumptions, None)
        except (Stopped, MemoryError) as cause:
            return unknown(cause, run)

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

    def _new_run(self, timeout: float | None) -> Run:
        return replace(new_run("default", {}, timeout, self._template.seed), options=self._template.options)

    def _winning(self, run: Run, limit: int | None, assumptions: Iterable[int] = ()) -> Iterator[Result]:
        listing, changes = _Listing(), self._changes
        while limit is None or len(listing.found) < limit:
            if self._changes != changes:
                raise RuntimeError("the formula changed while its witnesses were being listed")
            if (result := self._solve(run, assumptions, listing)).witness is None:
                return
            listing.found.append(result.witness)
            yield result
            if not result.witness:
                return

    def _solve(self, run: Run, assumptions: Iterable[int], listing: _Listing | None) -> Result:
        with self._exclusive():
            self._run, run.stage = run, "solving"
            try:
                moves = consistent_moves(assumptions).tolist()
                return watched(run, self._size, lambda: self._solve_alone(run, moves, listing))
            finally:
                self._run = None

    def _solve_alone(self, run: Run, moves: list[int], listing: _Listing | None) -> Result:
        with self._working:
            try:
                session = self._updated_session(run)
                for move in moves:
                    if abs(move) not in self._block_of or self._layout[self._block_of[abs(move)]] != 0:
                        raise ValueError(f"variable {abs(move)} is not in the outermost block")
                head_start = HEAD_START_TICKS + HEAD_START_PER_CLAUSE * sum(len(each.clauses) for each in self._frames)
                fresh = Task(self._afresh(run, moves, listing.found if listing else []), delay=head_start)
                tasks = [Task(self._resume(session, moves, listing)), fresh]
                truth, literals, engine = answered(run.finish(race(tasks)))
            except (Stopped, ValueError, TypeError):
                raise
            except BaseException:
                self._session = None
                raise
        if truth != (session.first % 2 == EXISTS):
            return Result(truth, None, engine, run.stats(), core=literals)
        witness = sorted((each for each in literals if abs(each) not in self._gates), key=abs)
        assignment = {label_of(self._names.get(abs(each), abs(each))): each > 0 for each in witness}
        return Result(truth, witness, engine, run.stats(), in_words(assignment, self._words))

    def _updated_session(self, run: Run) -> Session:
        """Tell the session what is new. It starts afresh only if the order of the blocks changed."""
        used = [block for block in (self._free, *self._blocks) if block.variables]
        groups = [list(group) for _, group in itertools.groupby(used, lambda block: block.player)]
        layout = {block: position for position, group in enumerate(groups) for block in group}
        same = self._layout.items() <= layout.items() and set(self._layout.values()) == set(layout.values())
        if self._session is None or not same or self._session.cegar.is_torn:
            self._session = Session(used[0].player if used else EXISTS, max(1, len(groups)), run)
            for block in used:
                block.known = 0
            self._frames = [_Frame(frame.clauses) for frame in self._frames]
        session, self._layout = self._session, layout
        session.cegar.run = run
        for block in used:
            session.add_variables(layout[block], block.variables[block.known :])
            block.known = len(block.variables)
        for frame in self._frames:
            if frame.selector is None:
                frame.selector = ALWAYS_ON if frame is self._frames[0] else session.new_frame_selector()
            session.add_clauses(frame.clauses[frame.known :], frame.selector)
            frame.known = len(frame.clauses)
        return session

    def _resume(self, session: Session, moves: list[int], listing: _Listing | None) -> Work[_Outcome]:
        frame_selectors = [frame.selector or ALWAYS_ON for frame in self._frames]
        try:
            selector = (yield from listing.excluded_in(session)) if listing and listing.found else None
            return _Outcome(*(yield from session.decide(frame_selectors, moves, selector)), NAME)
        except MemoryError:
            # The race goes on without the session, which may be half changed.
            self._session = None
            raise

    def _afresh(self, run: Run, moves: list[int], excluded: list[list[int]]) -> Work[_Outcome]:
        instance = instance_of(_excluding(self._prefix(), self._clauses(), excluded, self._largest))
        given = instance.outer_literals(moves)
        verdict = (yield from decide(instance.cnf.with_values(given), run)).playing(given)
        witness = result_of(instance, verdict, {}).witness
        return _Outcome(verdict.truth, moves if witness is None else witness, verdict.engine)


def winning_results(instance: Instance, run: Run, limit: int | None) -> Iterator[Result]:
    """One for each winning outermost assignment. Raises Stopped at a limit."""
    return Solver(formula_of(instance))._winning(run, limit)  # noqa: SLF001


def _excluding(
    prefix: list[tuple[str, list[int]]], clauses: list[list[int]], excluded: list[list[int]], largest: int
) -> Formula:
    """The formula in which the outermost player loses with each of the excluded assignments."""
    if not excluded or next(kind for kind, block in prefix if block) == "e":
        return Formula(prefix, clauses + [[-move for move in moves] for moves in excluded])
    excused, *repeats = range(largest + 1, largest + 2 + len(excluded))
    matching = [[-repeat, move] for repeat, moves in zip(repeats, excluded, strict=True) for move in moves]
    relaxed = [[*clause, excused] for clause in clauses]
    return Formula([*prefix, ("e", [excused, *repeats])], [*relaxed, *matching, [-excused, *repeats]])
