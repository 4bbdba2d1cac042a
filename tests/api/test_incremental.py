import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from fuzzing.truth import brute_force
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule, run_state_machine_as_test
from support import DATA, cases, eventually, hard_formula

import ehsp
from ehsp.base import tunables
from ehsp.lab.generators import model_a

MOST_VARIABLES = 9


class RandomCalls(RuleBasedStateMachine):
    engine = "auto"

    @initialize(kinds=st.lists(st.sampled_from("ea"), max_size=4))
    def create(self, kinds):
        self.solver, self.free, self.blocks, self.frames, self.count = ehsp.Solver(engine=self.engine), [], [], [[]], 0
        for kind in kinds:
            self.add_block(kind, 1)

    def fresh(self):
        self.count += 1
        return self.count

    @precondition(lambda self: self.count < MOST_VARIABLES)
    @rule(kind=st.sampled_from("ea"), size=st.integers(0, 2))
    def add_block(self, kind, size):
        self.blocks.append((kind, [self.fresh() for _ in range(size)]))
        assert self.solver.add_block(*self.blocks[-1]) == len(self.blocks) - 1

    @precondition(lambda self: self.blocks and self.count < MOST_VARIABLES)
    @rule(choice=st.integers(0, 9))
    def add_variable(self, choice):
        self.blocks[choice % len(self.blocks)][1].append(self.fresh())
        assert self.solver.add_variable(choice % len(self.blocks)) == self.count

    @rule(rng=st.randoms(use_true_random=False), count=st.integers(1, 3))
    def add_clauses(self, rng, count):
        for _ in range(count):
            variables = rng.sample(range(1, self.count + 1), min(self.count, rng.randint(2, 4)))
            if self.count < MOST_VARIABLES and rng.randint(0, 30) == 30:
                self.free.append(self.fresh())
                variables.append(self.count)
            self.frames[-1].append([rng.choice((v, -v)) for v in variables])
            self.solver.add_clause(self.frames[-1][-1])

    @rule()
    def push(self):
        self.frames.append([])
        self.solver.push()

    @precondition(lambda self: len(self.frames) > 1)
    @rule()
    def pop(self):
        self.frames.pop()
        self.solver.pop()

    def truth(self, fixed):
        return brute_force([("e", self.free), *self.blocks], list(itertools.chain(*self.frames)), fixed)

    def outermost(self):
        prefix = ehsp.Formula([("e", self.free), *self.blocks]).prefix
        return (prefix[0][0] == "e", prefix[0][1]) if prefix else (True, [])

    @rule(rng=st.randoms(use_true_random=False))
    def solve(self, rng):
        winning, outer = self.outermost()
        assumptions = [rng.choice((v, -v)) for v in rng.sample(outer, rng.randint(0, len(outer)))]
        result = self.solver.solve(assumptions)
        assert result.truth == self.truth(assumptions)
        if result.truth == winning:
            assert list(map(abs, result.witness)) == outer and set(assumptions) <= set(result.witness)
            assert self.truth(result.witness) == winning
        else:
            assert result.witness is None and set(result.core) <= set(assumptions)
            assert self.truth(result.core) != winning

    @rule()
    def enumerate(self):
        winning, outer = self.outermost()
        expected = [
            list(moves) for moves in itertools.product(*((-v, v) for v in outer)) if self.truth(moves) == winning
        ]
        assert sorted(self.solver.witnesses()) == sorted(expected)


@pytest.mark.parametrize(("engine", "head_start"), [("auto", 10**8), ("expansion", 10**8), ("auto", -1)])
@pytest.mark.long
def test_random_calls_against_brute_force(engine, head_start, monkeypatch):
    monkeypatch.setattr(tunables, "INCREMENTAL_HEAD_START_TICKS", head_start * 10**6 if head_start < 0 else head_start)
    monkeypatch.setattr(RandomCalls, "engine", engine)
    plan = settings(max_examples=60, stateful_step_count=40, deadline=None, derandomize=True, database=None)
    run_state_machine_as_test(RandomCalls, settings=settings(plan, suppress_health_check=list(HealthCheck)))


def test_a_core_leaves_out_what_is_not_to_blame():
    solver = ehsp.Solver(ehsp.Formula([("e", [1, 2, 3]), ("a", [4]), ("e", [5])], [[-1, 4, 5], [-2, 4, -5], [3, 5]]))
    assert sorted(solver.solve([1, 2, 3]).core) == [1, 2]


def test_learning_survives_between_calls():
    solver = ehsp.Solver(model_a(blocks=3, width=12, clauses=150))
    first, second = solver.solve(), solver.solve()
    assert first.truth == second.truth and second.stats["refinements"] < first.stats["refinements"] / 2


def test_a_circuits_gates_stay_out_of_witnesses():
    assert sorted(ehsp.Solver(ehsp.read(DATA / "carry.qcir")).witnesses()) == [[-1, 2, 3, -4], [-1, 2, 3, 4]]


def test_misuse_leaves_the_solver_usable():
    solver = ehsp.Solver(ehsp.read(DATA / "stones.qdimacs"))
    for misuse in (
        solver.pop,
        lambda: solver.add_clause([1, 0]),
        lambda: solver.add_clauses([[1], ["x"]]),
        lambda: solver.add_block("e", [99, 1]),
        lambda: solver.add_block("some"),
        lambda: solver.add_variable(40),
        lambda: solver.solve([2]),
        lambda: solver.solve([1, -1]),
        lambda: solver.solve(timeout=-1),
    ):
        with pytest.raises((RuntimeError, TypeError, ValueError)):
            misuse()
        assert solver.solve().witness == [-1]
    listing = solver.witnesses()
    next(listing)
    solver.push()
    with pytest.raises(RuntimeError, match="changed"):
        next(listing)
    solver.close()
    with pytest.raises(RuntimeError, match="closed"):
        solver.solve()


def test_limits_and_an_interrupt_from_another_thread():
    solver = ehsp.Solver(hard_formula())
    assert solver.solve(timeout=0.05).truth is None
    with pytest.raises(TimeoutError):
        list(solver.witnesses(timeout=0.05))
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solver.solve)
        eventually(lambda: solver._run)
        with pytest.raises(RuntimeError, match="busy"):
            solver.push()
        solver.interrupt()
        assert running.result().truth is None
    solver.add_clause([])
    assert solver.solve().truth is False


def test_solvers_in_threads_do_not_disturb_each_other():
    together = threading.Barrier(4)

    def agrees(first):
        together.wait()
        formulas = [(ehsp.Formula(*case), brute_force(*case)) for case in cases(40, size=16, first=first)]
        return all(ehsp.Solver(f).solve().truth == ehsp.solve(f).truth == truth for f, truth in formulas)

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(agrees, range(0, 400, 100)))


def test_an_interrupt_between_calls_stops_just_the_next():
    solver = ehsp.Solver(ehsp.word("x", 8) > 3)
    solver.interrupt()
    assert (solver.solve().reason, solver.solve().truth) == ("interrupted", True)
    next(listing := solver.witnesses())
    solver.interrupt()
    with pytest.raises(TimeoutError, match="interrupted"):
        next(listing)
    assert solver.solve().truth


def test_an_assumption_may_bring_a_name():
    x, y, z, u = (ehsp.word(name, 4) for name in "xyzu")
    solver = ehsp.Solver(ehsp.forall(u, (x == 3) | (u != u)))
    for failing in ([y == 4, ehsp.word("u", 5) == 1], {y: 4, "typo": 1}, {ehsp.choice("op", [1, 2, 3]): 4}):
        with pytest.raises(ValueError):
            solver.solve(failing)
    assert solver.solve().assignment == {"x": 3}
    assert solver.solve([y == 4]).assignment == {"x": 3, "y": 4}
    assert solver.solve({y: 1, z: 2}).assignment == {"x": 3, "y": 1, "z": 2}
    assert solver.solve([-99]).assignment[99] is False
    with pytest.raises(ValueError, match="outermost block is universal"):
        ehsp.Solver(ehsp.forall(u, u > 3)).solve([y == 4])


def test_a_choice_keeps_its_place_and_its_range():
    op, x, y = ehsp.choice("op", ["p", "q", "r"]), ehsp.word("x", 2), ehsp.word("y", 2)
    body = ehsp.forall(x, ehsp.exists(y, (op == "p") | (y != 0)))
    for claim in (body, ehsp.exists(op, body)):
        (solver := ehsp.Solver(claim)).add(y == x)
        assert (ehsp.count(claim), list(solver.assignments())) == (3, [{"op": "p"}])
    solver = ehsp.Solver(ehsp.bit("k"))
    solver.push()
    solver.add(op != "p")
    solver.pop()
    assert sorted(each["op"] for each in solver.assignments()) == ["p", "q", "r"] and ehsp.count(solver.formula) == 3
    # The spare value has both bits set.
    solver = ehsp.Solver(ehsp.forall(op, op == op))
    solver.add_clause([-1, -2])
    assert solver.solve().truth and ehsp.solve(solver.formula).truth


@pytest.mark.parametrize("kind", ["constraint", "quantifier", "assumption"])
def test_old_rounds_leave_nothing_behind(kind, monkeypatch):
    monkeypatch.setattr(tunables, "FEWEST_DEAD_LITERALS", 500)
    x, u = ehsp.word("x", 12), ehsp.word("u", 12)
    solver, sizes = ehsp.Solver(x > 3), []
    for value in range(4, 304):
        solver.push()
        if kind != "assumption":
            solver.add(x == value if kind == "constraint" else ehsp.forall(u, (u != value) | (x == u)))
        assert solver.solve([x == value] * (kind == "assumption")).assignment == {"x": value}
        sizes.append(solver._subject.solver.session.graph.count + len(solver._subject.block_of))
        solver.pop()
    assert max(sizes[150:]) < 1.3 * max(sizes[:100])
