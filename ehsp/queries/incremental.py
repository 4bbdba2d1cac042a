"""Solve a changing formula. A session that keeps what it learns races a fresh solve, which simplifies.

Which of the two is the faster seldom changes from one call to the next. So the session must earn its time: while fresh
solves win, it gets only a part of the ticks that they took.
"""

import contextlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ehsp.base import tunables
from ehsp.kernels.work import Run, Work, answered
from ehsp.logic.aig import FALSE, TRUE
from ehsp.logic.cnf import winner_of
from ehsp.portfolio.racing import Job, race_among, without_only
from ehsp.portfolio.schedule import Team
from ehsp.queries.assertions import AssertionStack, Block, Frame
from ehsp.queries.constraints import Constraint
from ehsp.queries.cubes import Cubes
from ehsp.queries.freezing import Base, simplified_base
from ehsp.queries.from_scratch import decide_by_parts, decide_from_scratch, has_parts
from ehsp.queries.session import ALWAYS_ON, Session

INCREMENTAL, BY_PARTS, AFRESH = "incremental", "by-parts", "afresh"


@dataclass(eq=False)
class Restriction:
    """What the outermost player's move must make true. It lasts only while the formula does not change."""

    constraint: Constraint
    session: Session | None = None
    selector: int = 0

    def selector_in(self, session: Session) -> Work[int]:
        if self.session is not session:
            self.selector = yield from session.restrict(self.constraint)
            self.session = session
        return self.selector


@dataclass(eq=False)
class Listing:
    """The cubes of winning moves found so far, `known` of which the session excludes under `selector`."""

    cubes: Cubes
    session: Session | None = None
    selector: int = 0
    known: int = 0

    def selector_in(self, session: Session) -> Work[int]:
        if self.session is not session:
            self.session, self.selector, self.known = session, session.new_move_selector(), 0
        while self.known < self.cubes.count:
            yield from session.exclude(self.cubes[self.known], self.selector)
            self.known += 1
        return self.selector


class Question(NamedTuple):
    """Whether the outermost player has a winning move with these literals, within these limits, and not yet listed."""

    moves: Sequence[int] = ()
    restrictions: Sequence[Restriction] = ()
    listing: Listing | None = None


class Outcome(NamedTuple):
    """If the outermost player wins, `literals` are the witness and lie in `cube`. If not, they and `failed` are why."""

    truth: bool
    literals: list[int]
    cube: list[int]
    failed: Sequence[Restriction]
    engine: str
    # The constraints that a loss needs, where that is known.
    needed: Sequence[Constraint] | None = None


@dataclass
class _Known:
    """How much of a frame has reached the session."""

    selector: int
    clauses: int = 0
    constraints: int = 0


@dataclass(eq=False)
class Incremental:
    formula: AssertionStack = field(default_factory=AssertionStack)
    team: Team | None = None  # for fresh solves
    session: Session | None = None
    is_supposing: bool = False  # the formula is as it is for one call, so a session would not pay
    _layout: dict[Block, int] = field(default_factory=dict)
    _variables: Counter[Block] = field(default_factory=Counter)
    _frames: dict[Frame, _Known] = field(default_factory=dict)
    _premises: list[Constraint] = field(default_factory=list)
    _simplifying: Work[Base] | None = None
    _longest_ticks: int = 0  # of any one call to this session
    # The ticks that the session may still spend in vain, and those that it gets before a fresh solve joins it.
    _credit: float = 0
    _lead: float = 0
    _fresh_ticks: int = 0  # of the last fresh solve that won, or of a later one that took longer and lost

    def solve(self, question: Question, run: Run, patience: int = 1) -> Work[Outcome]:
        """`patience` multiplies the session's head start, for a caller that will ask many more such questions."""
        if patience == 1 or (question.listing and not question.listing.cubes.count):
            self._forget_if_stale()
        jobs, spent = dict[str, Job[Outcome]](), Counter[str]()
        # Without variables no block moves, so the session would heed no restriction.
        if self.formula.layout() and ((self._credit >= 0 and not self.is_supposing) or run.options.only):
            jobs[INCREMENTAL] = lambda own: _counting(self._resume(question, own), spent, INCREMENTAL)
        elif run.options.only == INCREMENTAL:
            run = without_only(run)
        limits = [each.constraint for each in question.restrictions]
        is_wanted = run.options.only == BY_PARTS or (run.options.instantiation and not run.options.is_forced)
        if is_wanted and not question.listing and has_parts(self.formula, limits):
            jobs[BY_PARTS] = lambda own: _counting(self._by_parts(question, own), spent, AFRESH)
        elif run.options.only == BY_PARTS:
            run = without_only(run)
        jobs[AFRESH] = lambda own: _counting(self._afresh(question, own), spent, AFRESH)
        clause_count = sum(len(frame.clauses) for frame in self.formula.frames) + len(self.formula.gates)
        usual = tunables.INCREMENTAL_HEAD_START_TICKS + tunables.INCREMENTAL_HEAD_START_TICKS_PER_CLAUSE * clause_count
        outcome = answered((yield from race_among(jobs, run, int(self._lead or patience * usual))))
        if self.is_supposing:
            return outcome
        self._longest_ticks = max(self._longest_ticks, spent[INCREMENTAL])
        if outcome.engine != INCREMENTAL:
            self._credit = min(0, self._credit + tunables.INCREMENTAL_PART * spent[AFRESH] - spent[INCREMENTAL])
            self._lead = self._fresh_ticks = max(1, spent[AFRESH])
        elif self._fresh_ticks and patience == 1:
            # A win that took longer than a fresh solve is a loss too.
            self._fresh_ticks = max(self._fresh_ticks, spent[AFRESH])
            self._credit, self._lead = min(0, self._fresh_ticks - spent.total()), max(usual, self._fresh_ticks)
        else:
            self._lead = max(self._lead, patience * usual, tunables.INCREMENTAL_LEAD * spent[INCREMENTAL])
        return outcome

    def forget(self) -> None:
        """The next call starts a new session. A caller that takes variables away must ask for that."""
        self.session = self._simplifying = None

    def _forget_if_stale(self) -> None:
        """What was popped or assumed slows every later call. Start again once that has cost as much as starting did."""
        if (session := self.session) is None:
            return
        session.wasted_ticks += tunables.TICKS_PER_DEAD_LITERAL * session.dead_size
        is_mostly_dead = session.dead_size > tunables.FEWEST_DEAD_LITERALS + self.formula.size
        if is_mostly_dead and session.wasted_ticks > self._longest_ticks:
            self.forget()

    def _resume(self, question: Question, run: Run) -> Work[Outcome]:
        moves, restrictions, listing = question
        yield from self.formula.blast(run)
        for restriction in restrictions:
            yield from restriction.constraint.blast(run)
        try:
            session, selectors = (yield from self._updated_session(run)), []
            limits: list[Restriction | Listing] = [*restrictions, *([listing] if listing else [])]
            for each in limits:
                selectors.append((yield from each.selector_in(session)))
            frame_selectors = [self._frames[frame].selector for frame in self.formula.frames]
            widened = listing.cubes.variables if listing else np.zeros(0, np.int64)
            found = yield from session.decide(frame_selectors, list(moves), selectors, widened)
        except GeneratorExit:
            raise
        except BaseException:
            # Only a stop between two steps leaves the session whole.
            self.forget()
            raise
        failed = [each for each in restrictions if each.selector in found.failed]
        return Outcome(found.truth, found.literals, found.cube, failed, INCREMENTAL)

    def _updated_session(self, run: Run) -> Work[Session]:
        """Tell the session what is new. It starts afresh if the order of the blocks or a universal's range changed."""
        formula, layout, premises = self.formula, self.formula.layout(), self.formula.premises
        keeps_order = self._layout.items() <= layout.items() and set(self._layout.values()) == set(layout.values())
        if not keeps_order or list(map(id, premises)) != list(map(id, self._premises)):
            self.forget()
        self._layout, self._premises, base = layout, premises, None
        if is_new := self.session is None or self.session.cegar.is_half_loaded:
            base = yield from self._simplified_base(run)
            self.session = Session(formula.outer_player, 1 + max(layout.values(), default=0), run)
            self._variables, self._frames, self._longest_ticks = Counter(), {}, 0
        assert self.session is not None
        session, gone = self.session, set(base.gone if base else ())
        session.cegar.run = session.cegar.tally.run = run
        for block, place in layout.items():
            new = formula.inputs_among(block.variables[self._variables[block] :])
            session.add_variables(place, [each for each in new if each not in gone])
            self._variables[block] = len(block.variables)
        for constraint in premises if is_new else ():
            session.add_premise(constraint)
        if base:
            # The constraint no longer reads the inputs of these.
            session.literal_of |= dict.fromkeys(gone, FALSE)
            session.add_constraint(base.constraint, ALWAYS_ON, base.gone)
            self._frames[formula.frames[0]] = _Known(ALWAYS_ON, base.clause_count)
        popped = self._frames.keys() - formula.frames
        session.dead_size += sum(frame.size + tunables.DEAD_LITERALS_PER_FRAME for frame in popped)
        self._frames = {frame: self._known(frame, session) for frame in formula.frames}
        return session

    def _simplified_base(self, run: Run) -> Work[Base | None]:
        """If a fresh solve answers first, the next call goes on from there."""
        if self.formula.gates or self._premises or not self.formula.frames[0].clauses:
            return None
        if self._simplifying is None:
            self._simplifying = simplified_base(self.formula.first_frame(), Run(run.options))
        try:
            while True:
                yield next(self._simplifying)
        except StopIteration as end:
            base: Base = end.value
            self._simplifying = None
            return base

    def _known(self, frame: Frame, session: Session) -> _Known:
        is_first = frame is self.formula.frames[0]
        known = self._frames.get(frame) or _Known(ALWAYS_ON if is_first else session.new_frame_selector())
        for constraint in frame.constraints[known.constraints :]:
            session.add_constraint(constraint, known.selector, self.formula.gates)
        session.add_clauses(frame.clauses[known.clauses :], known.selector)
        return _Known(known.selector, len(frame.clauses), len(frame.constraints))

    def _afresh(self, question: Question, run: Run) -> Work[Outcome]:
        """It knows no core and no cube, so all assumptions fail, and a move is a cube of its own."""
        moves, restrictions, listing = question
        excluded = [listing.cubes[place] for place in range(listing.cubes.count)] if listing else []
        limits = [each.constraint for each in restrictions]
        instance, verdict = yield from decide_from_scratch(self.formula, moves, limits, excluded, run, self.team)
        if winner_of(verdict.truth) != self.formula.outer_player:
            return Outcome(verdict.truth, list(moves), [], restrictions, verdict.engine)
        witness = instance.witness(verdict.moves == TRUE)
        return Outcome(verdict.truth, witness, witness, (), verdict.engine)

    def _by_parts(self, question: Question, run: Run) -> Work[Outcome]:
        moves, restrictions, _ = question
        witness, needed = yield from decide_by_parts(
            self.formula, moves, [each.constraint for each in restrictions], run
        )
        if witness is not None:
            return Outcome(True, witness, witness, (), BY_PARTS)
        return Outcome(
            False, list(moves), [], [each for each in restrictions if each.constraint in needed], BY_PARTS, needed
        )

    def has_won(self, outcome: Outcome) -> bool:
        return winner_of(outcome.truth) == self.formula.outer_player

    def next_cube(self, question: Question, run: Run) -> Work[list[int] | None]:
        """Of winning moves that the question's listing lacks, which then gets it. None if there are no more."""
        assert question.listing is not None
        outcome = yield from self.solve(question, run, tunables.SERIES_PATIENCE)
        return question.listing.cubes.add(outcome.literals, outcome.cube) if self.has_won(outcome) else None


def _counting(work: Work[Outcome], spent: Counter[str], name: str) -> Work[Outcome]:
    with contextlib.closing(work):
        try:
            while True:
                spent[name] += (ticks := next(work))
                yield ticks
        except StopIteration as end:
            outcome: Outcome = end.value
            return outcome
