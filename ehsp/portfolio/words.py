"""The way from a game over words to its verdict: simplify it as words, then race several ways to finish."""

import contextlib
from dataclasses import replace

from ehsp.base import tunables
from ehsp.base.report import Report
from ehsp.kernels.race import Task, race
from ehsp.kernels.work import Progress, Run, Work, answered
from ehsp.logic.verdict import Verdict, trivial_verdict
from ehsp.portfolio.configurations import BLASTED, INSTANTIATION, PLAINLY_BLASTED, Way
from ehsp.portfolio.racing import recorded
from ehsp.portfolio.schedule import Team, decide
from ehsp.terms.game import Game
from ehsp.terms.graph import Op
from ehsp.terms.simplification import Derived, rewriter_for, simplified


def decide_words(game: Game, run: Run, team: Team | None = None) -> Work[Verdict]:
    # A user who has chosen an engine wants to see that at work, and on truth values alone the engines do better.
    if run.options.is_forced or all(each.width == 1 for each in game.levels):
        return (yield from by_bits(game, run, team))
    run.stage = "simplifying"
    with run.step("rewriting"):
        simpler = simplified(game, rewriter := rewriter_for(run), run)
        yield tunables.TICKS_PER_REWRITING_STEP * rewriter.steps
    if simpler.game.matrix.op is Op.CONSTANT:
        return (yield from _lifted(simpler, by_bits(simpler.game, run), run))
    tasks, run.stage = [], "solving"

    def enter(way: Way, work: Work[Verdict | None], progress: Progress | None = None) -> None:
        delay = way.head_starts * tunables.WORDS_HEAD_START_TICKS
        tasks.append(Task(recorded(way.name, run, work), way.weight, delay, progress or Progress()))

    enter(BLASTED, _lifted(simpler, by_bits(simpler.game, run, team), run))
    if run.options.instantiation:
        from ehsp.search.words.instantiation import solve_by_instantiation

        own = replace(run, progress=Progress())
        enter(INSTANTIATION, _lifted(simpler, solve_by_instantiation(simpler.game, own), run), own.progress)
    if simpler.changes or run.counts["rewritten_terms"]:
        enter(PLAINLY_BLASTED, by_bits(game, _in_one_record(run)))
    return answered((yield from race(tasks, run)))


def by_bits(game: Game, run: Run, team: Team | None = None) -> Work[Verdict]:
    if game.matrix.op is Op.CONSTANT:
        return trivial_verdict(game.matrix.is_value(1), game.bit_levels(), run.certify)
    with run.step("blasting"):
        netlist = yield from game.netlist(run.poll)
    work = decide(netlist, replace(run, progress=Progress()), team)
    return (yield from _paced(work) if team else work)


def _in_one_record(run: Run) -> Run:
    """Its configurations get no records of their own, which would mix with those on the simplified formula."""
    return replace(run, report=Report())


def _paced(work: Work[Verdict]) -> Work[Verdict]:
    """Waiting for workers costs no ticks, so the other ways would never get their turn."""
    with contextlib.closing(work):
        try:
            while True:
                yield next(work) or tunables.TICKS_PER_WAIT
        except StopIteration as end:
            verdict: Verdict = end.value
            return verdict


def _lifted(derived: Derived, work: Work[Verdict], run: Run) -> Work[Verdict]:
    verdict = yield from work
    with run.step("extending"):
        return (yield from derived.lift(verdict, run))
