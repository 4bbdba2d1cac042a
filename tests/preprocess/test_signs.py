import random
from collections import Counter

import numpy as np
from fuzzing.formulas import by_definition, fault_in
from support import NO_RULES, cases, wins_every_play

import ehsp
from ehsp.api.formula import instance_of
from ehsp.kernels.work import Run
from ehsp.preprocess import signs


def ripple_carry(width):
    """An adder whose sum bits are constrained, as an encoder writes it."""
    clauses, carry = [], 1
    for a in range(2, 2 + 5 * width, 5):
        b, half, total, out = range(a + 1, a + 5)
        for x, y, z in ((a, b, half), (half, carry, total)):
            clauses += [[-x, -y, -z], [x, y, -z], [x, -y, z], [-x, y, z]]
        clauses += [[-a, -b, out], [-half, -carry, out], [a, half, -out], [b, half, -out], [-total, -out]]
        carry = out
    return clauses


def cnf_of(clauses):
    variables = sorted({abs(literal) for clause in clauses for literal in clause})
    return instance_of(ehsp.Formula([("e", variables)], clauses)).matrix


def test_an_encoders_signs_stay():
    run = Run()
    assert run.finish(signs.with_structural_signs(cnf_of(ripple_carry(100)), run)) is None


def test_random_signs_all_lead_to_the_same_clauses():
    clauses, run, results = ripple_carry(100), Run(), []
    for seed in range(4):
        sign = random.Random(seed).choices((1, -1), k=502)
        cnf = cnf_of([[sign[abs(literal)] * literal for literal in clause] for clause in clauses])
        turned = run.finish(signs.with_structural_signs(cnf, run)).result
        results.append({frozenset(clause.tolist()) for clause in np.split(turned.literals, turned.starts[1:-1])})
    assert all(result == results[0] for result in results)


def test_answers_and_strategies_come_back_in_the_given_signs(monkeypatch):
    monkeypatch.setattr(signs, "_follow_a_pattern", lambda *_: False)
    options, seen = NO_RULES | {"engine": "expansion"}, Counter()
    for seed, case in enumerate(cases(80)):
        assert fault_in(case, options, by_definition, seen) is None, seed
        assert wins_every_play(case, ehsp.solve(ehsp.Formula(*case), certificate=True, **options).strategy), seed
    assert seen["negated_variables"] > 50, seen
