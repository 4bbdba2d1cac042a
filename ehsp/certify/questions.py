"""The SAT problems of a check. One that is hard whole may be easy in parts, which fix the opponent's first moves."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ehsp.kernels import I32, I64
from ehsp.kernels.work import Lane, Run, Work, answered, race, within
from ehsp.logic.cnf import Cnf
from ehsp.logic.graph import TRUE, Graph, input_literals, variable_inputs
from ehsp.sat.cadical import Cadical, dimacs

HEAD_START, PART_TICKS, PART_TICKS_PER_GATE = 200_000_000, 5_000_000, 300
VARIABLES_PER_SPLIT = 5
NO_PLAY = np.zeros(0, bool)


@dataclass(frozen=True, eq=False)
class Question:
    """Whether clauses over a graph's literals can hold, with the `fixed` literals of its inputs true."""

    graph: Graph
    input_count: int
    starts: I64
    literals: I32
    fixed: I32

    @staticmethod
    def of_clause(graph: Graph, input_count: int, literals: I32) -> "Question":
        return Question(graph, input_count, np.array([0, len(literals)]), literals, literals[:0])

    def also(self, literal: int) -> "Question":
        starts = np.append(self.starts, len(self.literals) + 1)
        return replace(self, starts=starts, literals=np.append(self.literals, np.int32(literal)))

    def under(self, moves: I32) -> "Question":
        """In a graph of its own, with constants folded."""
        graph, inputs = Graph(self.graph.level[1 : self.input_count + 1]), variable_inputs(self.input_count)
        images = inputs.copy()
        images[(moves >> 1) - 1] = moves & 1 ^ 1
        graph.reserve(self.graph.count)
        literals = self.graph.rebuilt(self.literals, inputs, images, into=graph)
        rest = Cnf(graph.nodes()[2], self.starts, literals).with_values(np.array([TRUE], np.int32))
        return Question(graph, self.input_count, rest.starts, rest.literals, np.append(self.fixed, moves))

    def play(self) -> Work[np.ndarray]:
        """A value for each input and one more, or NO_PLAY."""
        if not np.diff(self.starts).all():
            return NO_PLAY
        solver, (defining, ends) = Cadical(release=300), self.graph.definitions()
        yield from solver.add_clauses(dimacs(self.literals), self.starts[1:])
        yield from solver.add_clauses(dimacs(defining), ends)
        return solver.model(self.input_count + 2)[1:] if (yield from solver.solve(dimacs(self.fixed))) else NO_PLAY

    def parts(self) -> Iterator[I32]:
        """Every assignment of the first few inputs of one block that gates read. There may be no such input."""
        read = np.flatnonzero(self.graph.fanout[1 : self.input_count + 1])
        depth = self.graph.level[read + 1]
        inputs = input_literals(read[depth == depth.min(initial=2**30)][:VARIABLES_PER_SPLIT])
        for signs in range(2 ** len(inputs) if len(inputs) else 0):
            yield inputs + (signs >> np.arange(len(inputs), dtype=np.int32) & 1)


Search = Callable[[Question], np.ndarray | None]


def _in_parts(question: Question, run: Run, share: float, own: slice = slice(None)) -> Work[np.ndarray]:
    """`share` of the whole check is done when this is. Only the `own` parts are looked at."""
    if not (parts := list(question.parts())):
        return (yield from question.play())
    for moves in parts[own]:
        part = question.under(moves)
        yield question.graph.spent() + 5 * part.graph.count + 5 * len(question.literals)
        found = yield from within(PART_TICKS + PART_TICKS_PER_GATE * part.graph.count, part.play())
        run.counts["checked_parts"] += 1
        if found is None:
            found = yield from _in_parts(part, run, share / len(parts))
        else:
            run.counts["checked_millionths"] += int(1e6 * share / len(parts))
        if len(found):
            return found
    return NO_PLAY


def answer_share(question: Question, run: Run, job: int = 0, jobs: int = 1) -> Work[tuple[np.ndarray, bool]]:
    """A play or NO_PLAY, and whether that speaks for the whole question. The first job also tries it whole."""

    def tagged(work: Work[np.ndarray], is_whole: bool) -> Work[tuple[np.ndarray, bool]]:
        return (yield from work), is_whole

    question = question.under(question.fixed[:0])
    lanes = [Lane(tagged(_in_parts(question, run, 1, slice(job, None, jobs)), jobs == 1), delay=HEAD_START / jobs**4)]
    return answered((yield from race([Lane(tagged(question.play(), True))] * (job == 0) + lanes)))
