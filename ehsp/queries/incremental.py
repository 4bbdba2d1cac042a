"""A formula that changes between solves. A session that keeps what it learns races a fresh solve of the whole."""

import itertools
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ehsp.base import tunables
from ehsp.kernels.work import Run, Work, answered
from ehsp.logic.aig import TRUE
from ehsp.logic.cnf import EXISTS, starts_of, winner_of
from ehsp.logic.instance import Instance, integers
from ehsp.portfolio.configurations import AFRESH, INCREMENTAL, Way
from ehsp.portfolio.racing import race_ways
from ehsp.portfolio.schedule import decide
from ehsp.queries.session import ALWAYS_ON, Session

Clauses = list[list[int]]


@dataclass
class Frame:
    """`known` of its clauses have reached the session, under `selector`."""

    clauses: Clauses = field(default_factory=list)
    selector: int | None = None
    known: int = 0


@dataclass(eq=False)
class Block:
    player: int
    variables: list[int] = field(default_factory=list)
    known: int = 0


class Outcome(NamedTuple):
    """`literals` are the witness if the outermost player wins, and else the failed assumptions."""

    truth: bool
    literals: list[int]
    engine: str


@dataclass
class Listing:
    """The witnesses found so far, `known` of which the session excludes under `selector`."""

    found: Clauses = field(default_factory=list)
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


class Incremental:
    """The caller appends to `blocks` and `frames`, and to what they hold, and may pop a frame."""

    def __init__(self) -> None:
        self.free, self.blocks, self.frames = Block(EXISTS), list[Block](), [Frame()]
        self.session: Session | None = None
        self._layout: dict[Block, int] = {}

    def layout(self) -> dict[Block, int]:
        """The place in the prefix of each block that has variables. Neighbours of one player have the same."""
        used = (block for block in (self.free, *self.blocks) if block.variables)
        groups = itertools.groupby(used, lambda block: block.player)
        return {block: place for place, (_, group) in enumerate(groups) for block in group}

    @property
    def outer_player(self) -> int:
        return next((block.player for block in (self.free, *self.blocks) if block.variables), EXISTS)

    def instance(self, excluded: Clauses | None = None) -> Instance:
        """The formula as it stands, but that the outermost player loses with each of the excluded assignments."""
        prefix = [(block.player, block.variables) for block in (self.free, *self.blocks)]
        clauses = [clause for frame in self.frames for clause in frame.clauses]
        if excluded and self.outer_player == EXISTS:
            clauses += [[-move for move in moves] for moves in excluded]
        elif excluded:
            largest = max(max(variables, default=0) for _, variables in prefix)
            excused, *repeats = range(largest + 1, largest + 2 + len(excluded))
            matching = [[-repeat, move] for repeat, moves in zip(repeats, excluded, strict=True) for move in moves]
            prefix.append((EXISTS, [excused, *repeats]))
            clauses = [*([*clause, excused] for clause in clauses), *matching, [-excused, *repeats]]
        blocks = [(player, integers(variables, "variables")) for player, variables in prefix]
        starts = starts_of(np.fromiter(map(len, clauses), np.int64, len(clauses)))
        return Instance.from_arrays(blocks, integers(itertools.chain.from_iterable(clauses), "literals"), starts)

    def solve(self, moves: list[int], listing: Listing | None, run: Run) -> Work[Outcome]:
        """`moves` are literals of the outermost block."""
        ways: dict[Way, Work[Outcome | None]] = {}
        if not run.options.only:
            ways[INCREMENTAL] = self._resume(moves, listing, run)
        ways[AFRESH] = self._afresh(moves, listing, run)
        clause_count = sum(len(frame.clauses) for frame in self.frames)
        head_start = (
            tunables.INCREMENTAL_HEAD_START_TICKS + tunables.INCREMENTAL_HEAD_START_TICKS_PER_CLAUSE * clause_count
        )
        return answered((yield from race_ways(ways, run, head_start)))

    def _resume(self, moves: list[int], listing: Listing | None, run: Run) -> Work[Outcome]:
        try:
            session = self._updated_session(run)
            frame_selectors = [frame.selector or ALWAYS_ON for frame in self.frames]
            selector = (yield from listing.excluded_in(session)) if listing and listing.found else None
            truth, literals = yield from session.decide(frame_selectors, moves, selector)
        except GeneratorExit:
            raise
        except BaseException:
            # Only a stop between two steps leaves the session whole.
            self.session = None
            raise
        return Outcome(truth, literals, INCREMENTAL.name)

    def _updated_session(self, run: Run) -> Session:
        """Tell the session what is new. It starts afresh only if the order of the blocks changed."""
        layout = self.layout()
        is_same = self._layout.items() <= layout.items() and set(self._layout.values()) == set(layout.values())
        if self.session is None or not is_same or self.session.cegar.is_torn:
            self.session = Session(self.outer_player, 1 + max(layout.values(), default=0), run)
            for block in layout:
                block.known = 0
            self.frames = [Frame(frame.clauses) for frame in self.frames]
        session, self._layout = self.session, layout
        session.cegar.run = session.cegar.tally.run = run
        for block, place in layout.items():
            session.add_variables(place, block.variables[block.known :])
            block.known = len(block.variables)
        for frame in self.frames:
            if frame.selector is None:
                frame.selector = ALWAYS_ON if frame is self.frames[0] else session.new_frame_selector()
            session.add_clauses(frame.clauses[frame.known :], frame.selector)
            frame.known = len(frame.clauses)
        return session

    def _afresh(self, moves: list[int], listing: Listing | None, run: Run) -> Work[Outcome]:
        instance = self.instance(listing.found if listing else None)
        given = instance.outer_literals(moves)
        verdict = (yield from decide(instance.cnf.with_values(given), run)).playing(given)
        if winner_of(verdict.truth) != self.outer_player:
            return Outcome(verdict.truth, moves, verdict.engine)
        return Outcome(verdict.truth, instance.witness(verdict.moves == TRUE), verdict.engine)
