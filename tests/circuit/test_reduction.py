import itertools
import random
from collections import Counter

import numpy as np
import pytest
from fuzzing.draws import Case
from fuzzing.formulas import by_definition, fault_in
from support import NO_RULES, cases, wins_every_play

import ehsp
from ehsp.api.formula import instance_of
from ehsp.base.options import Options
from ehsp.circuit import backjumping, elimination, reduction, sweeping
from ehsp.circuit.extraction import extract_circuit
from ehsp.kernels.work import Run
from ehsp.logic.aig import INPUT, Aig, conjoin, if_then_else, variable_inputs

ON_CIRCUIT = NO_RULES | {"gates": True, "engine": "determinization"}


def random_circuit(rng, depth, gates):
    graph, literals = Aig(np.array(depth, np.int32)), variable_inputs(len(depth)).tolist()
    graph.reserve(7 * gates)
    for _ in range(gates):
        a, b, c = (rng.choice(literals[-12:] if rng.random() < 0.6 else literals) ^ rng.randrange(2) for _ in range(3))
        gate = rng.choice([conjoin(graph, a, b), if_then_else(graph, a, b, b ^ 1), if_then_else(graph, a, b, c)])
        literals += [gate] * (gate > 1)
    return graph, literals[-1] ^ rng.randrange(2)


def truth_table(graph, literal, count):
    """An axis for each variable."""
    values = [np.zeros((2,) * count, bool), *np.indices((2,) * count).astype(bool)]
    for left, right in zip(*(side[count + 1 :] for side in graph.nodes()[:2]), strict=True):
        values.append(values[0] if left == INPUT else (values[left >> 1] ^ left & 1) & (values[right >> 1] ^ right & 1))
    return values[literal >> 1].astype(bool) ^ bool(literal & 1)


@pytest.mark.parametrize("patience", [0, 30, sweeping.TICKS_PER_PROOF])
def test_sweeping_keeps_the_function_and_leaves_no_two_gates_alike(patience, monkeypatch):
    monkeypatch.setattr(sweeping, "TICKS_PER_PROOF", patience)
    # Without patterns to start from, the solvers must tell the gates apart.
    monkeypatch.setattr(sweeping, "FIRST_ROUNDS", 1)
    run = Run()
    for seed in range(80):
        depth = np.zeros(9, np.int32)
        graph, output = random_circuit(random.Random(seed), depth, 70)
        swept, (image,) = run.finish(sweeping.sweep(graph, np.array([output], np.int32), depth, run, thorough=True))
        assert (truth_table(graph, output, 9) == truth_table(swept, image, 9)).all(), seed
        tables = [truth_table(swept, 2 * node, 9) for node in swept.cone(np.array([image], np.int32))[-12:]]
        assert len({(table ^ table.flat[0]).tobytes() for table in tables}) == len(tables), seed
    assert run.counts["merged_gates"] > 100


def test_the_justifier_decides_deeper_than_a_conflict_set_has_bits():
    count = 2 * (backjumping.LAST_BIT + 10)
    depth, run = np.zeros(count, np.int32), Run()
    graph, inputs = Aig(depth), variable_inputs(count)
    either = graph.clause_literals(np.arange(0, count + 1, 2), inputs)
    rare = graph.all_of(either)
    swept, (image,) = run.finish(sweeping.sweep(graph, np.array([rare], np.int32), depth, run))
    assert swept.substitute(np.array([image], np.int32), inputs, np.ones(count, np.int32)).tolist() == [1]


@pytest.mark.parametrize("eliminate", [elimination.eliminate_inputs, elimination.eliminate_gates_too])
def test_elimination_gives_the_quantified_function_and_a_strategy(eliminate):
    done = 0
    for seed in range(120):
        depth = np.array([0, 0, 1, 1, 1, 2, 2, 2], np.int32)
        graph, goal = random_circuit(random.Random(seed), depth, 25)
        if graph.level[goal >> 1] < 2 or (result := Run().finish(eliminate(graph, goal, 2, 10**6))) is None:
            continue
        can_win = truth_table(graph, goal, 8).any(axis=(5, 6, 7), keepdims=True)
        assert (truth_table(graph, result.goal, 8) == can_win).all(), seed
        played, outer = Aig(depth), variable_inputs(5)
        (outcome,) = graph.substitute(np.array([goal], np.int32), outer, outer, into=played)
        assert (truth_table(played, outcome, 8) == can_win).all(), seed
        done += 1
    assert done > 60


def test_elimination_gives_up_at_its_budget():
    graph, goal = random_circuit(random.Random(1), [0] * 5 + [1] * 10, 300)
    assert Run().finish(elimination.eliminate_inputs(graph, goal, 1, 10)) is None


@pytest.mark.parametrize("most_closed_inputs", [0, reduction.MOST_CLOSED_INPUTS])
@pytest.mark.long
def test_strategies_pass_back_through_eliminated_blocks(most_closed_inputs, monkeypatch):
    monkeypatch.setattr(reduction, "MOST_CLOSED_INPUTS", most_closed_inputs)
    seen = Counter()
    for case in cases(100, size=12):
        assert fault_in(case, ON_CIRCUIT, by_definition, seen) is None, case
        assert wins_every_play(case, ehsp.solve(ehsp.Formula(*case), certificate=True, **ON_CIRCUIT).strategy), case
    assert seen["eliminated_blocks"] > 15


def table_gate(output, inputs, function):
    """One clause a row, which matches no pattern."""
    rows = itertools.product((False, True), repeat=len(inputs))
    return [
        [output if function(*row) else -output, *(-v if value else v for v, value in zip(inputs, row, strict=True))]
        for row in rows
    ]


@pytest.mark.parametrize("definitions, inputs_left", [(True, 0), (False, 2)])
def test_gates_are_found_by_their_meaning(definitions, inputs_left):
    clauses = table_gate(5, [1, 2, 3], lambda a, b, c: a + b + c > 1) + table_gate(6, [4, 5, 1], lambda *r: sum(r) % 2)
    # Deeper readers of both signs rule out one-sided definitions.
    clauses += [[sign * 5, other * 6, 7, 8] for sign in (1, -1) for other in (1, -1)] + [[-7, -8]]
    formula = ehsp.Formula([("a", [1, 2, 3, 4]), ("e", [5, 6]), ("a", [7]), ("e", [8])], clauses)
    run = Run(Options(definitions=definitions))
    circuit = run.finish(extract_circuit(instance_of(formula).cnf, run, True))
    assert circuit.is_input[4:6].sum() == inputs_left


def test_formulas_over_gates_that_match_no_pattern():
    seen = Counter()
    for seed in range(120):
        rng, clauses = random.Random(seed), []
        for output in range(6, 11):
            table = [rng.random() < 0.5 for _ in range(8)]
            rows = table_gate(output, rng.sample(range(1, output), 3), lambda a, b, c, t=table: t[4 * a + 2 * b + c])
            clauses += [row[: rng.choice((3, 4, 4, 4, 4, 4, 4, 4, 4, 4))] for row in rows if rng.random() < 0.97]
        clauses += [[rng.choice((v, -v)) for v in rng.sample(range(1, 11), 4)] for _ in range(5)]
        case = Case([("e", [1, 2]), ("a", [3, 4]), ("e", list(range(5, 11)))], clauses)
        assert fault_in(case, ON_CIRCUIT | {"certificate": seed % 2 == 0}, by_definition, seen) is None, seed
    assert seen["answered True"] > 10 and seen["answered False"] > 10, seen


@pytest.mark.parametrize("certificate", [False, True])
def test_a_constant_circuit_that_still_has_inputs_is_not_encoded_again(certificate):
    # The clause only restates the gate, so extraction leaves a constant, and without sweeping nothing trims it.
    case = Case([("e", [1]), ("a", [2]), ("e", [3])], [[-3, 1], [-3, 2], [3, -1, -2]])
    options = NO_RULES | {"gates": True, "sweeping": False, "miniscoping": False, "certificate": certificate}
    assert fault_in(case, options | {"only": "reencoded-determinization"}, by_definition) is None
