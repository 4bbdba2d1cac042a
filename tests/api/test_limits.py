"""No test here reads a clock: each blocks a step for good, and the call must return all the same."""

import itertools
import signal
import threading

import pytest
from pysat.examples.genhard import PHP
from support import DATA, eventually

import ehsp
from ehsp.kernels.work import Run
from ehsp.parallel import watching
from ehsp.sat import cadical

PIGEONS = ehsp.Formula([], PHP(16))


@pytest.fixture
def endless_rounds(monkeypatch):
    stoppable = cadical.Cadical._stoppable
    monkeypatch.setattr(cadical.Cadical, "_stoppable", lambda sat, *call: stoppable(sat, *call[:-1], 2**30))


def claim_of_falsity():
    with open("c.aag", "w") as file:
        file.write("aag 0 0 0 1 0\n0\no0 result\n")
    return ehsp.Strategy.load("c.aag")


def test_a_time_limit_ends_a_round_of_the_sat_solver(endless_rounds):
    with pytest.raises(TimeoutError):
        ehsp.check(PIGEONS, claim_of_falsity(), timeout=0.2)
    assert ehsp.solve(PIGEONS, engine="abstraction", timeout=0.2).truth is None
    solver = ehsp.Solver(PIGEONS)
    assert solver.solve(timeout=0.2).truth is None
    assert solver.solve([1, 17]).truth is False


@pytest.mark.parametrize("large_size", [0, watching.LARGE_SIZE])
def test_ctrl_c_ends_a_round_of_the_sat_solver(endless_rounds, monkeypatch, large_size):
    monkeypatch.setattr(watching, "LARGE_SIZE", large_size)
    solver, threads, before = ehsp.Solver(PIGEONS), threading.active_count(), signal.getsignal(signal.SIGALRM)
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for call in (solver.solve, lambda: ehsp.check(PIGEONS, claim_of_falsity())):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, 0.3)
                call()
    finally:
        signal.signal(signal.SIGALRM, before)
    assert eventually(lambda: threading.active_count() == threads)
    assert solver.solve([1, 17]).truth is False


def test_a_long_step_on_a_large_formula_is_left_behind(monkeypatch):
    formula = ehsp.read(DATA / "stones.qdimacs")
    solver, strategy = ehsp.Solver(formula), ehsp.solve(formula, certificate=True).strategy
    simpler, release, finish = ehsp.simplify(formula, timeout=0), threading.Event(), Run.finish
    monkeypatch.setattr(watching, "LARGE_SIZE", 0)
    monkeypatch.setattr(Run, "finish", lambda run, work: release.wait() and finish(run, work))
    try:
        assert ehsp.solve(formula, timeout=0.01).truth is None
        assert [solver.solve(timeout=0.01).truth for _ in range(2)] == [None, None]
        assert ehsp.simplify(formula, timeout=0.01).formula.clauses == formula.clauses
        with pytest.raises(TimeoutError):
            list(solver.witnesses(timeout=0.01))
        with pytest.raises(TimeoutError):
            ehsp.check(formula, strategy, timeout=0.01)
        with pytest.raises(ehsp.EhspError, match="out of time"):
            simpler.extend(timeout=0.01)
    finally:
        release.set()
    assert solver.solve().witness == [-1]
    solver.add_clause([1])
    assert solver.solve().truth is False


def test_a_limit_ends_the_building_of_a_model(monkeypatch):
    from ehsp.terms.tape import Tape

    gates, put = itertools.count(), Tape.put
    monkeypatch.setattr(Tape, "put", lambda *given: (next(gates), put(*given))[1])
    a, b = ehsp.word("a", 120), ehsp.word("b", 120)
    claim = ehsp.forall(a, ehsp.exists(b, ehsp.all_of((a + shift) * b != 1 for shift in range(30))))
    assert ehsp.solve(claim, timeout=0).truth is None
    with pytest.raises(TimeoutError):
        ehsp.synthesize(claim, timeout=0)
    with pytest.raises(TimeoutError):
        ehsp.check(claim, claim_of_falsity(), timeout=0)
    simpler, stopped = ehsp.simplify(claim, timeout=0), next(gates)
    assert simpler.truth is None and len(simpler.formula.prefix) == 2
    # Four stopped calls together built less than the one whole circuit.
    assert stopped < next(gates) - stopped
