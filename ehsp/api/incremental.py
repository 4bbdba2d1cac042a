"""The incremental solver, as users call it."""

import contextlib
import itertools
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Self, TypeVar

from ehsp.api.asking import Answer, Listening, Tell, ask, new_run
from ehsp.api.formula import Claim, Formula, formula_of, player_of, subject_of
from ehsp.api.incremental_subject import IncrementalSubject
from ehsp.api.result import Result, reported
from ehsp.kernels.work import Run, Work
from ehsp.logic.cnf import EXISTS
from ehsp.logic.instance import Subject, consistent_moves
from ehsp.logic.words import label_of
from ehsp.modelling.expressions import Expression, node_of
from ehsp.modelling.syntax import TRUTH
from ehsp.portfolio.schedule import Team
from ehsp.queries.assertions import Frame
from ehsp.queries.constraints import constraint_of_move
from ehsp.queries.cores import ANY, KINDS, shrunk_core
from ehsp.queries.cubes import Cubes
from ehsp.queries.incremental import Listing, Outcome, Question, Restriction

if TYPE_CHECKING:
    from ehsp.terms.model import Model

T = TypeVar("T")
# Literals and bits, or values by variable.
Assumptions = Iterable[Any] | Mapping[Any, Any]


@dataclass(eq=False)
class _Assumption:
    """As the user gave it, or its key, and what it comes to."""

    given: Any
    moves: list[int]
    restriction: Restriction | None = None
    # With quantifiers or inner variables, it is part of the formula for one call. A premise is kept negated.
    model: "Model | None" = None
    is_premise: bool = False


class Solver:
    """A formula that changes between solves. Use each solver from one thread at a time, except for `interrupt`."""

    def __init__(self, formula: Claim | None = None, **options: Any) -> None:
        """It takes the `preset`, `seed`, `jobs` and options of `solve`."""
        self._template = new_run(timeout=None, ticks=None, cluster=None, progress=None, **options)
        self._run: Run | None = None
        self._is_interrupted = False
        # Held while a solve works, which on a large formula can be for a moment after it has returned.
        self._working = threading.Lock()
        self._busy, self._closed, self._changes = threading.Lock(), False, 0
        subject = subject_of(Formula() if formula is None else formula)
        self._subject = IncrementalSubject(subject, "a Solver", grows=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def close(self) -> None:
        """Free the solver's memory. It cannot be used afterwards."""
        if not self._closed:
            with self._exclusive(changes=True):
                self._closed = True
                del self._subject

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

    def add_block(self, quantifier: str, variables: Iterable[int] = ()) -> int:
        """Add an innermost block, "e" or "a", and return its index. A formula's blocks count from 0."""
        with self._exclusive(changes=True):
            self._subject.number_gates()
            self._subject.add_block(player_of(quantifier), variables)
            return len(self._subject.formula.blocks) - 1

    def add_variable(self, block: int = -1, variable: int | None = None) -> int:
        """Bind a variable in a block, the innermost by default, and return it. By default it is the next number."""
        with self._exclusive(changes=True):
            self._subject.number_gates()
            if not -len(blocks := self._subject.formula.blocks) <= block < len(blocks):
                raise ValueError(f"there is no block {block}; add_block makes one")
            variable = self._subject.largest + 1 if variable is None else variable
            self._subject.bind(blocks[block], [variable])
            return variable

    def add_clause(self, clause: Iterable[int]) -> None:
        """A variable that no block binds becomes outermost existential."""
        self.add_clauses([clause])

    def add_clauses(self, clauses: Iterable[Iterable[int]]) -> None:
        """Takes what `Formula` takes."""
        with self._exclusive(changes=True):
            self._subject.add_clauses(clauses)

    def add(self, *constraints: Any) -> None:
        """Add bits of a model, under the formula's own prefix. A new name becomes outermost existential."""
        with self._exclusive(changes=True):
            self._subject.add([node_of(each, TRUTH) for each in constraints])

    def push(self) -> None:
        """Open a frame. `pop` removes the constraints added since, with their own quantifiers. Other variables stay."""
        with self._exclusive(changes=True):
            self._subject.formula.frames.append(Frame())

    def pop(self) -> None:
        with self._exclusive(changes=True):
            if len(self._subject.formula.frames) == 1:
                raise RuntimeError("pop without a matching push")
            self._subject.pop()

    @property
    def formula(self) -> Formula:
        """The formula as it stands, with the names, words and gates of the one that it started from."""
        with self._exclusive():
            return formula_of(self._subject.as_it_stands())

    def interrupt(self) -> None:
        """From any thread: make the running call give up soon, or the next one if none runs."""
        self._is_interrupted = True
        if run := self._run:
            run.interrupted = True

    def _ask(self, work: Callable[[Tell], Work[T]], run: Run, is_last: bool = True) -> Answer[T]:
        def query(_subject: Subject, _run: Run, team: Team | None, tell: Tell) -> Work[T]:
            with self._working:
                self._subject.solver.team, run.stage = team, "solving"
                return (yield from work(tell))

        with self._exclusive():
            self._run = run
            if self._is_interrupted:
                run.interrupted = True
            try:
                return ask(self._subject.subject, query, run, more_size=self._subject.formula.size, is_last=is_last)
            finally:
                self._run = None
                if run.interrupted:
                    self._is_interrupted = False

    def solve(
        self,
        assumptions: Assumptions = (),
        *,
        core: str = ANY,
        timeout: float | None = None,
        ticks: int | None = None,
        progress: Listening | None = None,
    ) -> Result:
        """Decide the formula under the assumptions. If they have a part in the verdict, the result's `core` says which.

        That is "any" set of them that suffices, a "minimal" one, or a "smallest".
        """
        if core not in KINDS:
            raise ValueError(f"core is one of {', '.join(KINDS)}, not {core!r}")
        run = self._new_run(timeout, ticks, progress)
        return reported(self._ask(partial(self._solved, assumptions, core, run), run), Result(None), run)

    def _solved(self, assumptions: Assumptions, kind: str, run: Run, tell: Tell) -> Work[Result]:
        assumed, stack = self._assumed(assumptions, run), self._subject
        outcome, failed = yield from self._outcome(assumed, run)
        is_existential = stack.formula.outer_player == EXISTS
        result = Result(outcome.truth, engine=outcome.engine)
        if outcome.truth == is_existential:
            witness = sorted((move for move in outcome.literals if abs(move) in stack.block_of), key=abs)
            result = replace(result, witness=witness, assignment=stack.assignment(witness))
        # A requirement works against the existential player, and any other assumption against the outermost.
        is_blamed = [outcome.truth == (not is_existential and (each.is_premise or not each.model)) for each in assumed]
        members = list(itertools.compress(assumed, is_blamed))
        others = [each for each, blamed in zip(assumed, is_blamed, strict=True) if not blamed]
        if result.witness is not None and not members:
            return result

        def with_core(places: list[int]) -> Result:
            keys = [members[each].given for each in places]
            return replace(
                result, core={key: assumptions[key] for key in keys} if isinstance(assumptions, Mapping) else keys
            )

        def refute(places: list[int]) -> Work[list[int] | None]:
            own, failing = yield from self._outcome([*others, *(members[each] for each in places)], run)
            return [each for each in places if members[each] in failing] if own.truth == outcome.truth else None

        first = [place for place, each in enumerate(members) if each in failed]
        tell(with_core(first))
        return with_core(
            (yield from shrunk_core(kind, first, len(members), refute, run, lambda own: tell(with_core(own))))
        )

    def _outcome(self, assumed: list[_Assumption], run: Run) -> Work[tuple[Outcome, set[_Assumption]]]:
        """With the assumptions that may have a part in it."""
        supposed = [each for each in assumed if each.model]
        with self._subject.supposing([(each.model, each.is_premise) for each in assumed if each.model]) as made:
            outcome = yield from self._subject.solver.solve(_question(assumed), run)
        literals, needed = set(outcome.literals), set(made if outcome.needed is None else outcome.needed)
        failed = {each for each in assumed if each.restriction in outcome.failed or literals.intersection(each.moves)}
        return outcome, failed | {each for each, constraint in zip(supposed, made, strict=True) if constraint in needed}

    def witnesses(
        self,
        assumptions: Assumptions = (),
        *,
        limit: int | None = None,
        timeout: float | None = None,
        ticks: int | None = None,
        over: Iterable[Any] | None = None,
        progress: Listening | None = None,
    ) -> Iterator[list[int]]:
        """Every winning assignment of the outermost block, or of its variables in `over`, as it is found.

        Raises TimeoutError if the time limit or an interrupt cuts the list short.
        """
        run = self._new_run(timeout, ticks, progress)
        yield from itertools.islice(self._winning(run, assumptions, over), limit and max(0, limit))
        if progress:
            progress(run.records())

    def assignments(self, assumptions: Assumptions = (), **keywords: Any) -> Iterator[dict[Any, Any]]:
        """As `witnesses`, but each as a dictionary, in the formula's own names and words."""
        for witness in self.witnesses(assumptions, **keywords):
            yield self._subject.assignment(witness)

    def _new_run(self, timeout: float | None, ticks: int | None, progress: Listening | None) -> Run:
        run = new_run(
            timeout=timeout, ticks=ticks, seed=self._template.seed, jobs=self._template.jobs, progress=progress
        )
        return replace(run, options=self._template.options)

    def _assumed(self, assumptions: Assumptions, run: Run) -> list[_Assumption]:
        stack, known = self._subject, len(self._subject.block_of)
        with stack.all_or_nothing():
            if isinstance(assumptions, Mapping):
                assumed = [self._value_assumed(key, value) for key, value in assumptions.items()]
            else:
                given = [assumptions] if isinstance(assumptions, Expression) else list(assumptions)
                assumed = self._bits_assumed(given, run)
            stack.check_outermost(map(abs, consistent_moves(move for each in assumed for move in each.moves).tolist()))
        self._changes += len(stack.block_of) != known
        # A gate is no move of its own, but a condition on those.
        is_gate = [bool(each.moves) and abs(each.moves[0]) in stack.formula.gates for each in assumed]
        return [
            _Assumption(each.given, [], Restriction(constraint_of_move(each.moves[0]))) if gate else each
            for each, gate in zip(assumed, is_gate, strict=True)
        ]

    def _value_assumed(self, key: Any, value: Any) -> _Assumption:
        """A name alone does not say what kind of variable it is, so only a model's variable can be new."""
        if isinstance(key, Expression):
            self._subject.admit(str(label_of(key)), node_of(key).sort.word_type)
        return _Assumption(key, self._subject.moves_of(key, value))

    def _bits_assumed(self, given: list[Any], run: Run) -> list[_Assumption]:
        literals = consistent_moves(each for each in given if not isinstance(each, Expression)).tolist()
        for literal in literals:
            self._subject.admit(str(abs(literal)), None)
        bits = [each for each in given if isinstance(each, Expression)]
        return [
            *(_Assumption(literal, [literal]) for literal in literals),
            *(self._bit_assumed(each, run) for each in bits),
        ]

    def _bit_assumed(self, bit: Any, run: Run) -> _Assumption:
        from ehsp.modelling.lowering import model_of

        stack, model = self._subject, model_of(node_of(bit, TRUTH), run.poll)
        reads_inner, is_universal = stack.admit_all(model), stack.formula.outer_player != EXISTS
        if len(model.free) == len(model.game.levels) and not reads_inner:
            return _Assumption(
                bit, [], Restriction(stack.constraint_over(model, model.game.matrix, list(model.game.levels)))
            )
        if is_universal and not reads_inner:
            return _Assumption(bit, [], model=model_of(node_of(~bit), run.poll), is_premise=True)
        return _Assumption(bit, [], model=model)

    def _winning(self, run: Run, assumptions: Assumptions, over: Iterable[Any] | None) -> Iterator[list[int]]:
        def posed(_tell: Tell) -> Work[tuple[list[_Assumption], Cubes]]:
            yield 0
            return self._assumed(assumptions, run), Cubes(self._subject.projection(over))

        def next_cube(_tell: Tell) -> Work[list[int] | None]:
            with self._subject.supposing([(each.model, each.is_premise) for each in assumed if each.model]):
                return (yield from self._subject.solver.next_cube(question, run))

        (assumed, cubes), changes = self._ask(posed, run, is_last=False).whole(), self._changes
        question = _question(assumed)._replace(listing=Listing(cubes))
        while (cube := self._ask(next_cube, run, is_last=False).whole()) is not None:
            for witness in cubes.moves_in(cube):
                yield witness
                if self._changes != changes:
                    raise RuntimeError("the formula changed while its witnesses were being listed")
                if len(cube) < len(witness) and (self._is_interrupted or run.must_stop()):
                    # It stops before its first step, and raises as any call does.
                    self._ask(next_cube, run).whole()
                run.tell_listener()
            if not cube:
                return


def _question(assumed: list[_Assumption]) -> Question:
    moves = list(dict.fromkeys(move for each in assumed for move in each.moves))
    return Question(moves, [each.restriction for each in assumed if each.restriction])


def listed(limit: int | None, subject: Subject, run: Run, team: Team | None, tell: Tell) -> Work[int]:
    """Its partial results are the winning moves, one by one. Returns how many there were."""
    stack, count = IncrementalSubject(subject, "--all", team=team), 0
    question = Question(listing=Listing(cubes := Cubes(stack.projection(None))))
    run.stage = "solving"
    while (cube := (yield from stack.solver.next_cube(question, run))) is not None:
        for witness in cubes.moves_in(cube):
            tell(witness)
            if (count := count + 1) == limit:
                return count
            yield 0
    return count
