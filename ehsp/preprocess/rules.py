"""Which rules run: those of a list to a joint fixed point, or the portfolio's own schedule."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module

from ehsp.base import tunables
from ehsp.base.options import Options, Own
from ehsp.kernels import I64
from ehsp.kernels.work import Run, Work
from ehsp.logic.cnf import Cnf
from ehsp.preprocess.reconstruction import Simplified
from ehsp.preprocess.workspace import UNLIMITED, Workspace

# A rule's function takes the workspace and the ticks that it may spend, and tells whether it changed the formula. Its
# file is imported when its turn comes. The number is its budget, in shares of RULE_TICKS. Units and pure literals need
# no entry, because they run inside every other rule.
RULES = {
    "eqr": ("equalities:reduce_equalities", 2),
    "hbr": ("hbr:resolve_hyper_binary", 1),
    "probing": ("probing:probe", 1),
    "subsumption": ("subsumption:subsume", 1),
    "vivification": ("vivification:vivify", 1),
    "blocked_clauses": ("blocked:remove_blocked_clauses", 1),
    "blocked_literals": ("blocked:remove_blocked_literals", 1),
    "qrat": ("qrat:remove_redundant", 1),
    "elimination": ("elimination:eliminate", 1),
    "movement": ("movement:move_definitions", 1),
    "dependencies": ("dependencies:reduce_independent", 1),
    "expansion": ("heavy:expand_innermost_block", math.inf),
    "sat": ("trivial:decide_by_sat", math.inf),
}


class _Budgeted:
    """Each rule has a budget of its own, so that none takes from another."""

    def __init__(self, name: str, apply: Callable[[Workspace, int], Work[bool]], ticks: float) -> None:
        self.name, self.apply, self.ticks = name, apply, ticks


def _by_name(path: str, w: Workspace, ticks: int) -> Work[bool]:
    module, function = path.split(":")
    work: Work[bool] = getattr(import_module(f"{__package__}.{module}"), function)(w, ticks)
    return work


def _budgeted(rule: str | Own, share: int) -> _Budgeted:
    if isinstance(rule, Own):
        from ehsp.preprocess.proposals import OwnRule

        return _Budgeted(rule.name, OwnRule(rule).apply, math.inf)
    path, shares = RULES[rule]
    return _Budgeted(rule, partial(_by_name, path), shares * share)


def apply_listed_rules(w: Workspace) -> Work[None]:
    """A rule runs only when those before it have nothing left to do. So a last one that is idle changes nothing."""
    yield from w.load()
    share = tunables.RULE_TICKS + tunables.RULE_TICKS_PER_LITERAL * w.store.literal_count
    rules = [_budgeted(rule, share) for rule in w.run.options.listed_rules() if isinstance(rule, Own) or rule in RULES]
    seen = {w.digest()}
    while not w.decided:
        w.merge_blocks()
        if (rule := (yield from _first_to_change(w, rules))) is None:
            return
        # It has undone another rule's work, and the two would go on so.
        if (digest := w.digest()) in seen:
            rule.ticks = 0
        seen.add(digest)


def _first_to_change(w: Workspace, rules: list[_Budgeted]) -> Work[_Budgeted | None]:
    for rule in rules:
        if rule.ticks > 0:
            before = w.ticks
            changed = yield from w.turn(rule.name, rule.apply, int(min(rule.ticks, UNLIMITED)))
            rule.ticks -= w.ticks - before
            if changed:
                return rule
    return None


def certifiable(options: Options) -> Options:
    """Without the techniques that cannot carry the universal player's strategy."""
    return replace(options, expansion=False, dependencies=False)


def started(cnf: Cnf, run: Run, kept: I64 | None = None) -> tuple[Workspace, Work[None]]:
    """A workspace, and the work that applies the rules to it."""
    if cnf.dependencies:
        from ehsp.preprocess.dqbf import DqbfWorkspace

        return (own := DqbfWorkspace(cnf, run, kept)), own.simplify()
    return (w := Workspace(cnf, run, kept)), apply_rules(w)


def apply_rules(w: Workspace) -> Work[None]:
    if w.run.options.rules is not None:
        return apply_listed_rules(w)
    from ehsp.preprocess.heavy import Schedule

    return Schedule(w).simplify()


def simplify(cnf: Cnf, run: Run) -> Work[Simplified]:
    w, work = started(cnf, run)
    yield from work
    return w.result()
