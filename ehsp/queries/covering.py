"""Functions that meet a relation wherever it can be met, as a list of countermoves.

One SAT solver finds inputs that no countermove so far serves, with outputs that serve them. Determinization turns those
outputs into functions, which may serve many more inputs. Where they do not, plain values are far cheaper.
"""

import numpy as np

from ehsp.kernels.work import Run, Work
from ehsp.logic.circuit import Circuit
from ehsp.logic.decisions import Answer, conditions_of, decision_lists, leave_hint
from ehsp.logic.verdict import Verdict
from ehsp.sat.cadical import Cadical
from ehsp.sat.encoding import Encoder
from ehsp.search.cegar.determinization import Cone
from ehsp.search.cegar.loop import TICKS_PER_REFINEMENT
from ehsp.search.cegar.play import Play


def cover_relation(circuit: Circuit, run: Run, determinizes: bool) -> Work[Verdict]:
    """The output must read an existential."""
    graph, blocks, relation = circuit.graph.copy(), circuit.blocks(), np.array([circuit.output], np.int32)
    level, inputs = int(graph.level[circuit.output >> 1]), np.concatenate(blocks)
    play, cone, answers = Play(graph, len(blocks)), Cone(graph, circuit.output, level, run.start), []
    encoder, solver = Encoder(graph), Cadical(run.seed, incremental=True, start=run.start)
    encoder.declare(inputs)
    yield from solver.add_clauses(*encoder.require(circuit.output))
    while (yield from solver.solve()):
        play.fit()
        play.value[inputs >> 1] = solver.model(len(inputs))
        for each in range(len(blocks)):
            play.move(each, inputs[:0], inputs[:0])
        moves = cone.countermove(play, blocks[level]) if determinizes else play.values(blocks[level])
        answers.append(Answer(level, int(graph.substitute(relation, blocks[level], moves, floor=level)[0]), moves))
        yield from solver.add_clauses(*encoder.require(answers[-1].condition ^ 1))
        run.counts["refinements"] += 1
        yield graph.spent() + TICKS_PER_REFINEMENT
    unserved = np.int32(graph.any_of(conditions := conditions_of(answers)) ^ 1)
    leave_hint(graph, graph.any_of(np.append(relation, unserved)), conditions, np.append(blocks[level], unserved))
    return circuit.verdict(True, (yield from decision_lists(graph, blocks, answers, len(circuit.level))), graph)
