"""Sizes are counted in allocated bytes and in calls, never in seconds."""

import random
import sys
import tracemalloc

import pytest
from support import ROOT, parsed, run

import ehsp
from ehsp.api.formula import instance_of
from ehsp.logic.wiring import Wiring


def wide(count):
    names = ", ".join(f"b{index}" for index in range(count))
    return f"#QCIR-G14\noutput(top)\ntop = exists({names}; any)\nany = or({names})\n"


def nest(count, gate, last=""):
    gates = "".join(f"q{i} = exists(y{i}; c{i})\nc{i} = {gate(i)}\n" for i in range(count))
    return f"#QCIR-G14\noutput(top)\ntop = exists(k; q0)\n{gates}q{count} = or({last})\n"


def chain(count):
    """Every gate reads the outermost variable, and the last reads them all."""
    return nest(count, lambda i: f"and(k, y{i}, q{i + 1})", ", ".join(f"y{i}" for i in range(count)))


def wide_model(count):
    bits = [ehsp.bit(f"b{index}") for index in range(count)]
    return ~ehsp.forall(bits, ehsp.any_of(bits))


@pytest.mark.parametrize("build", [lambda n: parsed(wide(n)), lambda n: instance_of(wide_model(n))])
@pytest.mark.long
def test_a_wide_quantifier_takes_linear_memory(build):
    peaks = []
    for count in (2000, 16_000):
        tracemalloc.start()
        build(count)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 14 * peaks[0]


def test_a_deep_nest_takes_about_linear_work():
    def lines_run(text):
        count = 0

        def tracer(*_event):
            nonlocal count
            count += 1
            return tracer

        sys.settrace(tracer)
        try:
            parsed(text)
        finally:
            sys.settrace(None)
        return count

    assert ehsp.solve(parsed(chain(50))).truth
    assert lines_run(chain(1000)) < 10 * lines_run(chain(125))


@pytest.mark.parametrize(
    "gate",
    [
        lambda i: f"xor(y{i}, q{i + 1})",
        lambda i: f"and(q{i + 1}, also{i})\nalso{i} = forall(y{i}; q{i + 1})",
        # The next quantifier reads only every second variable, so it moves past the others.
        lambda i: f"xor(y{i // 2 * 2}, q{i + 1})",
    ],
)
def test_a_nest_that_doubles_is_refused_before_it_is_built(gate, monkeypatch):
    built, add = [], Wiring.add
    monkeypatch.setattr(Wiring, "add", lambda *given: built.append(1) or add(*given))
    with pytest.raises(ehsp.FormatError, match="over 1000000 more gates"):
        parsed(nest(60, gate, ", ".join(f"y{i}" for i in range(0, 60, 2))))
    assert len(built) < 5000


def test_a_nest_that_doubles_a_few_times_is_built():
    def holds(ys):
        return ys[-1] != (any(ys) if len(ys) == 5 else any(holds([*ys, y]) for y in (False, True)))

    formula = parsed(nest(5, lambda i: f"xor(y{i}, q{i + 1})", "y0, y1, y2, y3, y4"))
    assert sum(name.startswith("y4") for name in formula.names.values()) == 16
    assert ehsp.solve(formula).truth == any(holds([y]) for y in (False, True))


def test_sets_agree_with_pythons():
    from ehsp.logic import bitsets

    rng, pool = random.Random(0), [(bitsets.EMPTY, set())]
    for _ in range(1500):
        numbers = [rng.randrange(rng.choice((9, 1100, 9000))) for _ in range(rng.randint(1, 4))]
        pool += (bitsets.of_numbers(numbers), set(numbers)), (bitsets.single(numbers[0]), {numbers[0]})
        (first, one), (second, other) = rng.choices(pool[-30:], k=2)
        assert bitsets.meet(first, second) == bool(one & other)
        pool += (bitsets.union(first, second), one | other), (bitsets.without(first, second), one - other)
    assert all(bitsets.members(ours) == sorted(theirs) and bool(ours) == bool(theirs) for ours, theirs in pool)


def test_each_variable_counts_its_own_copies():
    gates = "o = and(l, r)\nl = exists(u, v, w; m)\nr = exists(u, v, w; -m)\nm = and(u, v, w, v_2)\n"
    assignment = ehsp.solve(parsed(f"#QCIR-G14\nexists(v_2)\noutput(o)\n{gates}")).assignment
    assert sorted(assignment) == ["u", "u_2", "v", "v_2", "v_3", "w", "w_2"]
    x, y = ehsp.word("x", 2), ehsp.word("y", 2)
    claim = ehsp.exists([x, y], (x == 1) & (y == 2)) & ehsp.exists([x, y], (x == 3) & (y == 0))
    assert ehsp.solve(claim).assignment == {"x": 1, "y": 2, "x_2": 3, "y_2": 0}


def test_a_stored_certificate_with_one_count_for_all_copies_verifies():
    stored = ROOT / "tests/stored/certificate-1-copies"
    assert "v_3" in ehsp.Strategy.load(stored.with_suffix(".aag")).outputs
    assert run("check", stored.with_suffix(".qcir"), stored.with_suffix(".aag")).returncode == 0
