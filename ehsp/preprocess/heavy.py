"""The full schedule: cheap rules to a fixed point, then dearer ones, then expansion, block by block."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ehsp.base import tunables
from ehsp.kernels.work import Work
from ehsp.logic.cnf import FORALL
from ehsp.preprocess import expansion
from ehsp.preprocess.blocked import remove_blocked_clauses, remove_blocked_literals
from ehsp.preprocess.dependencies import reduce_independent
from ehsp.preprocess.elimination import eliminate
from ehsp.preprocess.equalities import reduce_equalities
from ehsp.preprocess.hbr import resolve_hyper_binary
from ehsp.preprocess.movement import move_definitions
from ehsp.preprocess.probing import probe
from ehsp.preprocess.qrat import remove_redundant
from ehsp.preprocess.subsumption import subsume
from ehsp.preprocess.trivial import decide_by_sat
from ehsp.preprocess.vivification import vivify
from ehsp.preprocess.workspace import Workspace

MOST_ROUNDS = 30
SLACKS = (0, 4, 16)
# Expanding a block may leave the formula this many times larger, plus a constant; the last block earns more.
BLOCK_GROWTH, LAST_BLOCK_GROWTH, SPARE_LITERALS = 2, 40, 20_000
MOST_LITERALS = 2_000_000
STEADY_STEPS, STEADY_GROWTH, FORESIGHT = 3, 0.18, 0.8


@dataclass
class Technique:
    """One that fails sits out twice as many rounds as the last time. One that removes little gets fewer ticks."""

    option: str
    apply: Callable[[Workspace, int], Work[bool]]
    pause: int = 0
    waiting: int = 0
    share: float = 1.0

    def attempt(self, w: Workspace) -> Work[bool]:
        if w.decided or not getattr(w.run.options, self.option):
            return False
        if self.waiting:
            self.waiting -= 1
            return False
        ticks, size = w.ticks, w.store.literal_count
        budget = tunables.LEAST_TECHNIQUE_TICKS + int(self.share * effort(w))
        changed = yield from w.turn(self.option, self.apply, budget)
        paid = abs(size - w.store.literal_count) * w.patience * tunables.TICKS_PER_GAIN >= w.ticks - ticks
        self.share = min(1.0, 2 * self.share) if paid else max(tunables.LEAST_TECHNIQUE_SHARE, self.share / 4)
        self.pause = 0 if changed else 2 * self.pause + 1
        self.waiting = self.pause // 2
        return changed


def effort(w: Workspace) -> int:
    return w.patience * (tunables.TECHNIQUE_TICKS + tunables.TECHNIQUE_TICKS_PER_LITERAL * w.store.literal_count)


def _hbr(w: Workspace, ticks: int) -> Work[bool]:
    """Resolvents help only if they close a cycle, which the next technique finds."""
    yield from resolve_hyper_binary(w, ticks, 100 + w.store.clause_count // 10)
    return False


def _heads_past(bound: int, sizes: list[int], block: np.ndarray) -> bool:
    """Whether steady growth, kept up for most of the block, would break the bound."""
    growth = np.diff(np.log(sizes[-STEADY_STEPS - 1 :]))
    is_steady = len(growth) == STEADY_STEPS and growth.min() > STEADY_GROWTH
    return bool(is_steady and FORESIGHT * len(block) * growth.mean() > np.log(bound / sizes[-1]))


def expand_innermost_block(w: Workspace, ticks: int) -> Work[bool]:
    return Schedule(w).expand_block(w, ticks)


class Schedule:
    def __init__(self, w: Workspace, is_for_others: bool = False) -> None:
        """Movement and the dependency scheme pay only in front of other solvers, and two more rules only with time."""
        self.w, self.is_for_others = w, is_for_others
        self.cheap = [
            Technique("eqr", reduce_equalities),
            Technique("subsumption", subsume),
            Technique("blocked_clauses", partial(remove_blocked_clauses, widen=False)),
            Technique("elimination", partial(eliminate, slack=0)),
        ]
        self.dear = [
            Technique("probing", probe),
            Technique("blocked_literals", remove_blocked_literals),
            *[Technique("dependencies", reduce_independent)] * is_for_others,
            Technique("blocked_clauses", partial(remove_blocked_clauses, widen=True)),
            *[Technique("vivification", vivify), Technique("qrat", remove_redundant)] * (w.patience > 1),
            *(Technique("elimination", partial(eliminate, slack=slack)) for slack in SLACKS[1:]),
        ]

    def reduce_equalities(self) -> Work[None]:
        return self.fixed_point(self.cheap[:1])

    def simplify(self) -> Work[None]:
        w = self.w
        yield from w.load()
        yield from self.reduce_equalities()
        if self.is_for_others:
            yield from Technique("movement", move_definitions).attempt(w)
        yield from Technique("hbr", _hbr).attempt(w)
        yield from self.fixed_point(self.cheap, self.dear)
        if w.run.options.sat:
            yield from w.turn("sat", decide_by_sat, w.patience * tunables.TRIVIAL_SAT_TICKS)
        expanded = False
        while w.run.options.expansion and not w.decided and (yield from w.turn("expansion", self.expand_block, 0)):
            expanded = True
            if len(w.variables(FORALL)) or not w.run.options.sat:
                yield from self.fixed_point(self.cheap, self.dear)
        if w.run.options.sat and (expanded or not len(w.variables(FORALL))):
            yield from w.turn("sat", decide_by_sat, tunables.REMAINDER_TICKS)

    def fixed_point(self, *groups: list[Technique]) -> Work[None]:
        """A group runs only when those before it have nothing left to do, or little."""
        w = self.w
        tick_limit = w.ticks + 20 * effort(w)
        for technique in (technique for group in groups for technique in group):
            technique.waiting = 0
        for _ in range(MOST_ROUNDS):
            changed, size = False, w.store.literal_count
            for group in groups:
                for technique in group:
                    changed |= yield from technique.attempt(w)
                w.merge_blocks()
                if w.store.literal_count < 0.95 * size:
                    break
            if w.decided or not changed or w.ticks > tick_limit:
                return
            if w.store.arena.top > 12 * w.store.literal_count + SPARE_LITERALS:
                yield from w.roll_back(w.checkpoint())

    def expand_block(self, w: Workspace, _ticks: int) -> Work[bool]:
        """Expand the innermost universals, cheapest first. If they outgrow the bound, undo what did not pay."""
        block = expansion.expandable(w)
        size = w.store.literal_count
        # A larger last expansion may let one SAT call decide. A larger one before that only slows the next solver.
        is_last = len(block) == len(w.variables(FORALL))
        growth, patience = (LAST_BLOCK_GROWTH, w.patience) if is_last else (BLOCK_GROWTH, 1)
        bound = min(patience * (growth * size + SPARE_LITERALS), MOST_LITERALS)
        tick_limit = w.ticks + 100 * effort(w)
        progress, sizes = False, [size]
        while len(block) and not w.decided and size < bound:
            costs = yield from expansion.expansion_costs(w, block, effort(w) // 4)
            if w.store.literal_count + costs.min() > bound or w.ticks > tick_limit or _heads_past(bound, sizes, block):
                w.run.counts["expansions_given_up"] += 1
                if w.before_growth:
                    yield from w.roll_back(w.before_growth)
                progress = False
                break
            w.before_growth = w.before_growth or w.checkpoint()
            yield from expansion.expand(w, int(block[np.argmin(costs)]))
            yield from self.fixed_point(self.cheap)
            progress, block = True, np.intersect1d(block, expansion.expandable(w))
            sizes.append(w.store.literal_count)
            if w.store.literal_count <= size:
                w.before_growth = w.checkpoint()
        w.before_growth = None
        return progress
