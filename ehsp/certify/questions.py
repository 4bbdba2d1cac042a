"""The SAT problems of a check. One that is hard whole may be easy by lemmas, by clauses or under a few moves."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from ehsp.base import tunables
from ehsp.certify.cases import holds_in_both_cases, is_by_cases
from ehsp.certify.lemmas import TICKS_PER_LEMMA, Prover, proves_goal, withheld_conditions
from ehsp.kernels import I32, I64
from ehsp.kernels.race import Task, race
from ehsp.kernels.work import Run, Work, answered, within
from ehsp.logic.aig import FALSE, TRUE, Aig, Hint, input_literals, variable_inputs
from ehsp.logic.cnf import Cnf, distinct
from ehsp.sat.cadical import Cadical, dimacs

VARIABLES_PER_SPLIT = 5
FEWEST_ALTERNATIVES = 8
# One SAT call never finds again what more lemmas than this spell out, so it is not tried beside them.
MOST_LEMMAS_AT_ONCE = 2000
NO_PLAY, NO_LITERALS = np.zeros(0, bool), np.zeros(0, np.int32)


@dataclass(frozen=True, eq=False)
class Question:
    """Whether clauses over a graph's literals can hold, with the `fixed` literals of its inputs true."""

    graph: Aig
    input_count: int
    starts: I64
    literals: I32
    fixed: I32
    hints: Sequence[Hint] = ()

    @staticmethod
    def of_clause(graph: Aig, input_count: int, literals: I32) -> "Question":
        return Question(graph, input_count, np.array([0, len(literals)]), literals, literals[:0])

    def also(self, literal: int) -> "Question":
        starts = np.append(self.starts, len(self.literals) + 1)
        return replace(self, starts=starts, literals=np.append(self.literals, np.int32(literal)))

    def under(self, moves: I32, freed: I32 | None = None) -> "Question":
        """In a graph of its own, with constants folded, and with new inputs in place of the `freed` gates."""
        graph, inputs = Aig(self.graph.level[1 : self.input_count + 1]), variable_inputs(self.input_count)
        images = inputs.copy()
        images[(moves >> 1) - 1] = moves & 1 ^ 1
        if freed is not None:
            inputs, images = np.append(inputs, freed & ~1), np.append(images, graph.add_inputs(np.zeros_like(freed)))
        graph.reserve(self.graph.count)
        literals = self.graph.substitute(self.literals, inputs, images, into=graph)
        rest = Cnf(graph.nodes()[2], self.starts, literals).with_values(np.array([TRUE], np.int32))
        return Question(graph, self.input_count, rest.starts, rest.literals, np.append(self.fixed, moves))

    def play(self) -> Work[np.ndarray]:
        """A value for each input and one more, or NO_PLAY."""
        if not np.diff(self.starts).all():
            return NO_PLAY
        solver, (defining, ends) = Cadical(newest=True, lucky=False), self.graph.definitions()
        yield from solver.add_clauses(dimacs(self.literals), self.starts[1:])
        yield from solver.add_clauses(dimacs(defining), ends)
        return solver.model(self.input_count + 2)[1:] if (yield from solver.solve(dimacs(self.fixed))) else NO_PLAY

    def is_refuted_by(self, lemmas: I32) -> Work[bool]:
        """Each of these literals that is easily shown false helps the solver with the next, and then with the whole."""
        solver, (defining, ends) = Cadical(incremental=True), self.graph.definitions()
        yield from solver.add_clauses(dimacs(self.literals), self.starts[1:])
        yield from solver.add_clauses(dimacs(defining), ends)
        for lemma in dimacs(lemmas).tolist():
            if solver.solve_briefly([lemma]) is False:
                solver.add_clause([-lemma])
            # The solver's own count is for calls that assign every variable.
            yield min(solver.spent(), TICKS_PER_LEMMA)
        return not (yield from solver.solve(dimacs(self.fixed)))

    @property
    def has_alternatives(self) -> bool:
        """Whether it is one long clause and some units, as when any clause of a formula may be the one that fails."""
        sizes = np.diff(self.starts)
        return bool(len(sizes) and sizes[0] >= FEWEST_ALTERNATIVES and (sizes[1:] == 1).all())

    def play_by_alternatives(self, run: Run, own: slice = slice(None)) -> Work[np.ndarray]:
        """As `play`, for the `own` literals of the long clause in turn. The solver gets only what each reads."""
        prover, alternatives = Prover(self.graph), distinct(self.literals[: self.starts[1]])
        for unit in self.literals[self.starts[1] :].tolist():
            prover.solver.add_clause((yield from prover.assume(unit)).tolist())
        for literal in alternatives[own].tolist():
            if (yield from prover.solver.solve(assumed := (yield from prover.assume(literal)))):
                return np.append(False, prover.solver.model(prover.count))[prover.variable[1 : self.input_count + 2]]
            yield from prover.refute(literal, assumed)
            run.counts.update(checked_parts=1, checked_millionths=10**6 // len(alternatives))
            yield TICKS_PER_LEMMA
        return NO_PLAY

    def parts(self) -> Iterator[I32]:
        """Every assignment of the first few inputs of one block that gates read. There may be no such input."""
        read = np.flatnonzero(self.graph.fanout[1 : self.input_count + 1])
        level = self.graph.level[read + 1]
        inputs = input_literals(read[level == level.min(initial=2**30)][:VARIABLES_PER_SPLIT])
        for signs in range(2 ** len(inputs) if len(inputs) else 0):
            yield inputs + (signs >> np.arange(len(inputs), dtype=np.int32) & 1)


# What it means that a job found no play. None is left if every job reaches its SHARE.
Reach = Enum("Reach", "NOTHING SHARE WHOLE")
Finding = tuple[np.ndarray, Reach]
Search = Callable[[Question], Work[np.ndarray | None]]


def _in_parts(question: Question, run: Run, share: float, own: slice = slice(None)) -> Work[np.ndarray]:
    """`share` of the whole check is done when this is. Only the `own` parts are looked at."""
    if not (parts := list(question.parts())):
        return (yield from question.play())
    for moves in parts[own]:
        part = question.under(moves)
        yield question.graph.spent() + 5 * part.graph.count + 5 * len(question.literals)
        found = yield from within(tunables.PART_TICKS + tunables.PART_TICKS_PER_GATE * part.graph.count, part.play())
        run.counts["checked_parts"] += 1
        if found is None:
            found = yield from _in_parts(part, run, share / len(parts))
        else:
            run.counts["checked_millionths"] += int(1e6 * share / len(parts))
        if len(found):
            return found
    return NO_PLAY


def _by_hints(question: Question, run: Run, job: int, jobs: int) -> Work[Finding]:
    """Once the goals are known to hold, it seldom matters any more when each rule applies.

    The jobs share the lemmas of a hint, but one job has both cases of a hint by cases.
    """
    proved, share = set[int](), 10**6 // (1 + sum(len(hint.conditions) for hint in question.hints))
    hints = [hint for hint in question.hints if hint.goal[0] != FALSE]
    for place, hint in enumerate(hints):
        if not is_by_cases(hint):
            holds = yield from proves_goal(question.graph, hint, run, slice(job, None, jobs), proved, share)
        elif place % jobs != job:
            holds = True
        elif holds := (yield from holds_in_both_cases(question.graph, hint)):
            run.counts.update(checked_parts=2, checked_millionths=2 * share)
        else:
            holds = yield from proves_goal(question.graph, hint, run, slice(None), proved, share)
        if not holds:
            return NO_PLAY, Reach.NOTHING
        # A goal that served as a lemma has done its work.
        proved = proved - set((hint.conditions ^ 1).tolist()) | {int(hint.goal[0])}
    for goal in sorted(proved):
        question = question.also(goal)
    if job < jobs - 1:
        return NO_PLAY, Reach.SHARE
    links = [Task(_by_links(question, hints), tunables.HINTED_WEIGHT)] if len(hints) < len(question.hints) else []
    tasks = [*links, Task(_last_play(question, hints, run), delay=len(links) * tunables.LINKS_HEAD_START_TICKS)]
    return answered((yield from race(tasks, run))), Reach.SHARE


def _last_play(question: Question, hints: list[Hint], run: Run) -> Work[np.ndarray | None]:
    freed = np.concatenate([NO_LITERALS, *(withheld_conditions(question.graph, hint) for hint in hints)])
    if len((yield from _raced_play(question.under(question.fixed, freed), run))):
        return (yield from _raced_play(question.under(question.fixed), run))
    return NO_PLAY


def _by_links(question: Question, hints: list[Hint]) -> Work[np.ndarray | None]:
    """Show that the clauses imply the circuit that the goals speak of, whatever the rules play. None if they do not."""
    moves = np.concatenate([NO_LITERALS, *(hint.moves for hint in hints)])
    question.graph.hints = [hint for hint in question.hints if hint.goal[0] == FALSE]
    plain = question.under(question.fixed, distinct(moves[moves > TRUE] & ~1))
    question.graph.hints = []
    lemmas = np.concatenate([hint.conditions for hint in plain.graph.hints])
    return NO_PLAY if (yield from plain.is_refuted_by(lemmas)) else None


def _raced_play(question: Question, run: Run) -> Work[np.ndarray]:
    by_alternatives = [Task(question.play_by_alternatives(run))] if question.has_alternatives else []
    return answered((yield from race([Task(question.play()), *by_alternatives], run)))


def _reaching(reach: Reach, work: Work[np.ndarray]) -> Work[Finding]:
    return (yield from work), reach


def answer_share(question: Question, run: Run, job: int = 0, jobs: int = 1) -> Work[Finding]:
    """One job's share of the lemmas, or of the parts if there are no hints. The first job also tries the whole."""
    if sum(len(hint.conditions) for hint in question.hints) > MOST_LEMMAS_AT_ONCE:
        return (yield from _by_hints(question, run, job, jobs))
    whole = question.under(question.fixed)
    tasks = [Task(_reaching(Reach.WHOLE, whole.play()))] if job == 0 else []
    if question.hints:
        tasks.append(Task(_by_hints(question, run, job, jobs), tunables.HINTED_WEIGHT))
    else:
        own = slice(job, None, jobs)
        parts = whole.play_by_alternatives(run, own) if whole.has_alternatives else _in_parts(whole, run, 1, own)
        tasks.append(Task(_reaching(Reach.SHARE, parts), delay=tunables.CHECKING_HEAD_START_TICKS))
    return answered((yield from race(tasks, run)))
