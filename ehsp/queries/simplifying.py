"""Simplify for another solver. Its user will wait longer than `solve` can, so the rules go on while they gain."""

import math
from dataclasses import replace

import numpy as np

from ehsp.base import tunables
from ehsp.kernels import I32
from ehsp.kernels.work import Run, Work, within
from ehsp.logic.aig import INPUT, TRUE, Aig, variable_inputs
from ehsp.logic.circuit import Circuit
from ehsp.logic.cnf import FORALL, Cnf, winner_of
from ehsp.logic.verdict import Verdict
from ehsp.preprocess.heavy import Schedule
from ehsp.preprocess.steps import HERBRAND, SKOLEM
from ehsp.preprocess.workspace import UNLIMITED, Checkpoint, Workspace

# With more blocks than this, eliminating all but one does not succeed.
MOST_ELIMINATED_BLOCKS = 3
# With more literals than this, recovering the gates alone takes most of the rule's ticks.
MOST_CIRCUIT_LITERALS = 2_000_000


def simplify_patiently(w: Workspace) -> Work[None]:
    options = w.run.options
    yield from w.load()
    yield from Schedule(w).reduce_equalities()
    with_gates = w.checkpoint()
    yield from Schedule(w, is_for_others=True).simplify()
    is_open = not (w.decided or w.has_kept) and len(w.variables(FORALL))
    if options.sat and options.gates and is_open and with_gates.cnf.size <= MOST_CIRCUIT_LITERALS:
        yield from w.turn("circuit", lambda *_: _decide_circuit(w, with_gates), 0)
    has_limit = w.run.timeout is not None or w.run.most_ticks is not None
    yield from within(UNLIMITED if has_limit else tunables.PATIENT_TICKS, _while_it_gains(w))


def _while_it_gains(w: Workspace) -> Work[None]:
    """Without universals the SAT call has had its time, and no rule does better."""
    while not w.decided and (len(w.variables(FORALL)) or w.has_kept):
        before = w.least_burden()
        w.be_more_patient(tunables.PATIENCE_GROWTH)
        yield from Schedule(w, is_for_others=True).simplify()
        if w.least_burden() > before + math.log(tunables.WORTHWHILE_PART):
            return


def _decide_circuit(w: Workspace, with_gates: Checkpoint) -> Work[bool]:
    """The rules destroy gates, so this takes the formula from before them. Only a verdict changes anything."""
    run = replace(w.run, options=replace(w.run.options, block_elimination=w.run.options.expansion))
    verdict = yield from within(tunables.CIRCUIT_RULE_TICKS, _by_sat(with_gates.cnf, run))
    if verdict is None:
        return False
    # A stop in between would leave a true formula without its steps.
    w.roll_back_at_once(with_gates._replace(cnf=with_gates.cnf.without_clauses()))
    _record_strategy(w, verdict, with_gates.cnf)
    w.store.refuted = not verdict.truth
    w.run.counts["sat_verdicts"] += 1
    return True


def _by_sat(cnf: Cnf, run: Run) -> Work[Verdict | None]:
    """Trivial truth and falsity with the gates as functions, and again once blocks are eliminated."""
    from ehsp.circuit.extraction import extract_circuit
    from ehsp.circuit.reduction import swept, without_inner_blocks

    circuit = yield from extract_circuit(cnf, run, gates=True)
    if circuit.block_count > MOST_ELIMINATED_BLOCKS:
        return None
    if verdict := (yield from within(tunables.CIRCUIT_RULE_TICKS // 4, _by_first_guess(circuit, run))):
        return verdict
    reduced = yield from without_inner_blocks((yield from swept(circuit, run)), run)
    return (yield from _by_first_guess(reduced, run)) if reduced.block_count < circuit.block_count else None


def _by_first_guess(circuit: Circuit, run: Run) -> Work[Verdict | None]:
    """The outermost player takes its values from any play that it wins. Those may win whatever the opponent does."""
    player, inputs = int(min(circuit.level[circuit.is_input], default=0)) % 2, variable_inputs(len(circuit.level))
    graph, goal = circuit.graph.copy(), np.array([circuit.output ^ player], np.int32)
    moves = yield from _play_with(graph, int(goal[0]), len(inputs), run)
    if moves is None:
        return circuit.verdict(player == FORALL, np.zeros_like(inputs), graph)
    is_own = circuit.level % 2 == player
    rest = int(graph.substitute(goal, inputs[is_own], moves[is_own])[0])
    if (yield from _play_with(graph, rest ^ 1, len(inputs), run)) is None:
        return circuit.verdict(player != FORALL, moves, graph)
    return None


def _play_with(graph: Aig, goal: int, count: int, run: Run) -> Work[I32 | None]:
    from ehsp.sat.cadical import Cadical
    from ehsp.sat.encoding import Encoder

    encoder, solver = Encoder(graph), Cadical(run.seed)
    encoder.declare(variable_inputs(count))
    yield from solver.add_clauses(*encoder.require(goal))
    return solver.model(count).astype(np.int32) if (yield from solver.solve()) else None


def _record_strategy(w: Workspace, verdict: Verdict, cnf: Cnf) -> None:
    """Every gate gets a variable. In a replay those start false, as the winner's do, so one step sets each."""
    graph, count = verdict.graph, cnf.variable_count
    assert graph is not None
    winners = np.flatnonzero(cnf.level % 2 == winner_of(verdict.truth))
    # A node's variable is one less than its number, and the constant's comes after the gates'.
    w.add_variables(graph.count - count)
    never = graph.count - 1
    literal = np.append([2 * never, 2 * never + 1], np.arange(2 * graph.count - 2))
    gates = np.flatnonzero(graph.left[: graph.count] != INPUT)
    targets = np.append(literal[2 * gates], 2 * winners)
    first = np.append(graph.left[gates], verdict.moves[winners])
    second = np.append(graph.right[gates], np.full(len(winners), TRUE))
    rows = np.column_stack([targets, literal[first ^ 1], literal[second ^ 1]])
    w.record(SKOLEM if verdict.truth else HERBRAND, rows[::-1], moves=1)
