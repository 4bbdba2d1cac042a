import itertools
import random
from collections import Counter

import numpy as np
import pytest
from fuzzing.dqbf import INCOMPLETE, draw_dqbf_options, fault_in
from fuzzing.draws import Case, draw_dqbf, draw_formula
from fuzzing.truth import brute_force, dependency_sets, full_expansion
from support import DATA, NO_RULES, quick_and_long

import ehsp
from ehsp.api.formula import instance_of
from ehsp.base import tunables
from ehsp.base.options import TECHNIQUES
from ehsp.circuit.dqbf import dqbf_of
from ehsp.kernels.clock import counting_ticks
from ehsp.kernels.work import Run
from ehsp.logic.dependencies import UNIVERSAL, Dependencies
from ehsp.portfolio.configurations import DQBF_NAMES, named
from ehsp.portfolio.racing import run_engine
from ehsp.portfolio.schedule import decide
from ehsp.preprocess.dqbf import SOUND
from ehsp.preprocess.workspace import Workspace
from ehsp.search.dqbf import chains

COUNTER_OF = {
    "units": "units",
    "pure": "pure_literals",
    "hbr": "hbr_resolvents",
    "probing": "failed_literals",
    "subsumption": "subsumed_clauses",
    "vivification": "vivified_clauses",
    "eqr": "eqr_substitutions",
}


def is_dqbf(formula):
    return any(kind == "d" for kind, _ in formula.prefix)


def dqbfs(seeds, size=16):
    return (draw_dqbf(random.Random(seed), size) for seed in seeds)


def test_the_oracle_is_the_definition_of_truth():
    for seed in range(60):
        case = draw_formula(random.Random(seed), 9)
        assert full_expansion(*case) == brute_force(*case)
    # Every pair of functions of one bit each.
    prefix, tables = [("a", [1, 2]), ("d", [3, 1]), ("d", [4, 2])], list(itertools.product((1, -1), repeat=2))
    rng, truths = random.Random(0), Counter()
    for _ in range(200):
        clauses = [[rng.choice((v, -v)) for v in rng.sample(range(1, 5), 3)] for _ in range(6)]
        wins = (
            all({p, q, 3 * u[p > 0], 4 * v[q > 0]} & set(each) for p in (1, -1) for q in (2, -2) for each in clauses)
            for u, v in itertools.product(tables, tables)
        )
        truths[truth := any(wins)] += 1
        assert full_expansion(prefix, clauses) == truth
    assert min(truths.values()) > 20 and len(truths) == 2


@pytest.mark.parametrize("rule", SOUND)
def test_each_rule_alone_keeps_the_truth_and_carries_functions(rule):
    applied = 0
    for case in dqbfs(range(120)):
        formula, truth = ehsp.Formula(*case), full_expansion(*case)
        simpler = ehsp.simplify(formula, **NO_RULES | {rule: True})
        assert full_expansion(simpler.formula.prefix, simpler.formula.clauses) == truth
        if truth:
            strategy = ehsp.solve(simpler.formula, certificate=True).strategy
            ehsp.check(formula, simpler.extend_strategy(strategy))
        applied += bool(simpler.stats.get(COUNTER_OF[rule]) and is_dqbf(formula))
    assert applied >= 3


def test_no_other_rule_runs():
    others = NO_RULES | dict.fromkeys(set(TECHNIQUES) - set(SOUND), True)
    for case in dqbfs(range(40)):
        if is_dqbf(formula := ehsp.Formula(*case)):
            assert (
                ehsp.simplify(formula, **others).formula.clauses == ehsp.simplify(formula, **NO_RULES).formula.clauses
            )


def test_code_that_goes_by_levels_refuses_a_dqbf():
    formula = ehsp.read(DATA / "boxes.dqdimacs")
    with pytest.raises(ValueError, match="cannot take a DQBF"):
        Workspace(instance_of(formula).cnf, Run())
    calls = {
        "the configuration full-qcdcl": lambda: ehsp.solve(formula, only="full-qcdcl"),
        "a Solver": lambda: ehsp.Solver(formula),
        "count": lambda: ehsp.count(formula),
        "optimising": lambda: ehsp.minimize(formula, {1: 1}),
        "synthesize": lambda: ehsp.synthesize(formula),
        "keeping a universal": lambda: ehsp.simplify(formula, keep=[1]),
        "SMT-LIB": lambda: ehsp.write(formula, "f.smt2"),
        "QAIGER": lambda: ehsp.write(formula, "f.aag"),
    }
    for name, call in calls.items():
        with pytest.raises(ValueError, match=f"^{name} cannot take a DQBF"):
            call()


def test_reduction_and_equalities_go_by_the_true_dependencies():
    prefix = [("a", [1, 2, 3]), ("d", [4, 1, 2]), ("d", [5, 2, 3])]
    reduced = ehsp.simplify(ehsp.Formula(prefix, [[1, 3, 4], [-1, -2, -3, -5]]), **NO_RULES).formula
    assert reduced.clauses == [[1, 4], [-2, -3, -5]]
    equal = [[4, -5], [-4, 5]]
    for read, truth in ((2, True), (1, False)):
        simpler = ehsp.simplify(ehsp.Formula(prefix, [*equal, [4, read], [-4, -read]]), **NO_RULES | {"eqr": True})
        assert simpler.truth is truth
    narrowed = ehsp.simplify(ehsp.Formula(prefix, [*equal, [1, 2, 4], [-2, 3, -5]]), **NO_RULES | {"eqr": True})
    assert narrowed.truth is True


@pytest.mark.parametrize("name", DQBF_NAMES)
@pytest.mark.parametrize("seeds", quick_and_long(80, 400))
def test_each_configuration_alone(name, seeds):
    seen = Counter()
    for seed, case in zip(seeds, dqbfs(seeds), strict=True):
        options = NO_RULES | {"only": name, "gates": seed % 2 == 0, "certificate": seed % 3 > 0}
        assert fault_in(case, options, seen, spoils=False) is None, seed
    assert seen[f"by {name}"] > len(seeds) // (10 if name in INCOMPLETE else 3)


@pytest.mark.parametrize("seeds", quick_and_long(250, 1750))
def test_random_mixes(seeds):
    seen = Counter()
    for seed in seeds:
        rng, size = random.Random(seed), (16, 24)[seed % 2]
        assert fault_in(draw_dqbf(rng, size), draw_dqbf_options(rng, size), seen) is None, seed
    assert min(seen["answered True"], seen["answered False"]) > len(seeds) // 4
    assert seen["spoilt refutation True"] and seen["spoilt refutation False"]


def test_the_fuzzer_sees_a_prefix_that_allows_too_much(monkeypatch):
    monkeypatch.setattr(chains, "allowing_less", chains.allowing_more)
    options = NO_RULES | {"only": "dqbf-restriction"}
    assert "wrong answer: True" in {fault_in(case, options) for case in dqbfs(range(150))}


def test_the_words_of_unread_universals_match_the_table():
    rng = np.random.default_rng(0)
    dependencies = Dependencies.of(rng.permutation([UNIVERSAL] * 150 + [*range(9)] * 2), rng.random((9, 150)) < 0.5)
    reads = np.unpackbits((~dependencies.unread).view(np.uint8), axis=1, count=150, bitorder="little")
    for variable, row in enumerate(dependencies.row):
        expected = dependencies.universals == variable if row == UNIVERSAL else dependencies.sets[row]
        assert (reads[variable] == expected).all()


def test_every_chain_is_linear_and_on_its_side():
    for case in dqbfs(range(150), 24):
        if dependencies := instance_of(ehsp.Formula(*case)).matrix.dependencies:
            sets, smaller = dependencies.sets, [chains.cheapest_to_eliminate(dependencies)[0]]
            smaller += [chains.allowing_less(dependencies, row) for row in chains.rivals(dependencies)]
            larger = [chains.allowing_more(dependencies, row) for row in chains.rivals(dependencies)]
            assert larger and all((each >= sets).all() for each in larger)
            assert all((each <= sets).all() for each in smaller)
            assert all(dependencies.of(np.arange(len(sets)), each).is_linear for each in smaller + larger)


@pytest.mark.parametrize("name", [*INCOMPLETE, "dqbf-elimination"])
def test_more_sets_than_are_compared(monkeypatch, name):
    monkeypatch.setattr(chains, "MOST_LINKS", 1)
    monkeypatch.setattr(chains, "MOST_INTERSECTED", 1)
    assert {fault_in(case, NO_RULES | {"only": name}) for case in dqbfs(range(100))} == {None}


def test_without_a_certificate_an_engine_gives_only_values():
    run = Run()
    dqbf = run.finish(dqbf_of(instance_of(ehsp.read(DATA / "boxes.dqdimacs")).cnf, run)).result
    for name in ("learning", "expansion", "elimination", "cofactors"):
        verdict = run.finish(run_engine(named(f"dqbf-{name}"), dqbf, run, decide))
        assert verdict.truth and verdict.graph is None and set(verdict.moves.tolist()) <= {0, 1}


def test_learning_is_right_across_restarts(monkeypatch):
    monkeypatch.setattr(tunables, "LEARNING_TICKS", 100_000)
    monkeypatch.setattr(tunables, "LEARNING_TICKS_PER_NODE", 0)
    seen = Counter()
    for case in dqbfs(range(40), 20):
        assert fault_in(case, NO_RULES | {"only": "dqbf-learning", "certificate": True}, seen) is None
    assert seen["reseeds"] > 10


def test_functions_win_by_definition():
    played = 0
    for case in filter(lambda case: full_expansion(*case), dqbfs(range(40), 12)):
        strategy, (universals, reads) = (
            ehsp.solve(ehsp.Formula(*case), certificate=True).strategy,
            dependency_sets(case.prefix),
        )
        entries = {}
        for play in itertools.product(*((v, -v) for v in universals)):
            replies = strategy.evaluate(play)
            true = {*play, *(v if replies[v] else -v for v in reads)}
            assert all(true.intersection(clause) for clause in case.clauses)
            for variable, read in reads.items():
                assert (
                    entries.setdefault((variable, *(v in play for v in read)), replies[variable]) == replies[variable]
                )
        played += 1
    assert played > 10


@counting_ticks()
def test_plays_collide_in_wide_sets():
    """Two colours for a graph on words in which any two with the same lowest bit are neighbours."""
    x, y, u, v = ehsp.word("x", 40), ehsp.word("y", 40), ehsp.bit("u"), ehsp.bit("v")
    body = ehsp.ite(x == y, u == v, ehsp.implies(x[0] == y[0], u != v))
    claim = ehsp.forall([x, y], ehsp.exists(u, ehsp.exists(v, body, depends=y), depends=x))
    assert ehsp.solve(claim, only="dqbf-learning", timeout=1).truth is False


@counting_ticks()
def test_a_gate_over_the_wires_of_a_box_is_found():
    """Each box is a parity of 20 wires, which no tree over single inputs could learn."""
    a, b, p, q = (ehsp.word(name, 20) for name in "abpq")
    u, v, wires = ehsp.bit("u"), ehsp.bit("v"), (a + b, a & ~b)

    def parity(word):
        return word[0] if word.width == 1 else parity(word[1:]) ^ word[0]

    body = ehsp.implies((p == wires[0]) & (q == wires[1]), (u & v) == (parity(wires[0]) & parity(wires[1])))
    claim = ehsp.forall([a, b, p, q], ehsp.exists(u, ehsp.exists(v, body, depends=q), depends=p))
    ehsp.check(claim, ehsp.solve(claim, only="dqbf-learning", timeout=2, certificate=True).strategy)


@counting_ticks()
def test_cofactors_give_functions_that_the_matrix_has_no_gates_for():
    x, y, f, g = (ehsp.word(name, 16) for name in "xyfg")

    def boxes(wanted):
        return ehsp.forall([x, y], ehsp.exists(f, ehsp.exists(g, f + g == wanted, depends=y), depends=x))

    strategy = ehsp.solve(boxes(x - y), only="dqbf-cofactors", timeout=2, certificate=True).strategy
    ehsp.check(boxes(x - y), strategy)
    assert (strategy.evaluate({"x": 500})["f"] + strategy.evaluate({"y": 77})["g"]) % 2**16 == 423
    assert ehsp.solve(boxes(x ^ y), only="dqbf-cofactors", timeout=2).truth is False


def test_cofactors_give_up_at_their_limits(monkeypatch):
    formula = ehsp.read(DATA / "boxes.dqdimacs")
    assert "without learning" in ehsp.solve(formula, only="dqbf-cofactors", backtracking="chronological").reason
    monkeypatch.setattr(tunables, "DQBF_COFACTOR_TICKS_PER_NODE", 0)
    assert ehsp.solve(formula, only="dqbf-cofactors").truth
    for limit in ("MOST_EXPANDED_NODES", "DQBF_COFACTOR_TICKS"):
        with monkeypatch.context() as patch:
            patch.setattr(tunables, limit, 1)
            assert "do not settle" in ehsp.solve(formula, only="dqbf-cofactors").reason


def test_workers_agree():
    for case in itertools.islice((each for each in dqbfs(range(50), 20) if len(each.clauses) > 30), 6):
        assert fault_in(Case(*case), NO_RULES | {"jobs": 2, "certificate": True}) is None
