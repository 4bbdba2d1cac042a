import random

from fuzzing.truth import brute_force
from support import cases

import ehsp
from ehsp.api.formula import instance_of
from ehsp.kernels.work import Run
from ehsp.queries.freezing import simplified_base


def test_variables_that_a_solver_simplified_away_keep_their_meaning():
    rng, touched = random.Random(0), 0
    for case in cases(250):
        formula = ehsp.Formula(*case)
        gone = Run().finish(simplified_base(instance_of(formula), Run())).gone
        variables, outer = [v for _, block in formula.prefix for v in block], formula.prefix[0][1]
        assert not set(gone) & set(outer)
        with ehsp.Solver(formula) as solver:
            for _ in range(4):
                clause = [rng.choice((v, -v)) for v in (rng.choice(gone or variables), *rng.choices(variables, k=2))]
                moves = [rng.choice((v, -v)) for v in rng.sample(outer, rng.randint(0, 1))]
                solver.push()
                solver.add_clause(clause)
                result = solver.solve(moves)
                assert result.truth == brute_force(case.prefix, [*case.clauses, clause], moves)
                touched += bool(gone) and result.engine == "incremental"
                solver.pop()
    assert touched > 200


def test_an_idle_block_still_parts_its_neighbours():
    # The equality must not make 2 as late as 4 is, though nothing reads the universal between them yet.
    formula = ehsp.Formula([("a", [1]), ("e", [2]), ("a", [3]), ("e", [4])], [[2, -4], [-2, 4]])
    with ehsp.Solver(formula) as solver:
        assert solver.solve().truth
        solver.add_clauses([[3, -4], [-3, 4]])
        assert solver.solve().truth is False
