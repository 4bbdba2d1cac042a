import itertools
import random
from collections import Counter

import networkx
import numpy as np
import pytest
from fuzzing.draws import Case
from fuzzing.truth import brute_force
from support import NO_RULES, cases, wins_every_play

import ehsp
from ehsp.preprocess import equalities, heavy

COUNTERS = {
    "units": ["units"],
    "pure": ["pure_literals"],
    "hbr": ["hbr_resolvents", "hbr_units"],
    "eqr": ["eqr_substitutions"],
    "probing": ["failed_literals"],
    "subsumption": ["subsumed_clauses", "strengthened_clauses"],
    "vivification": ["vivified_clauses"],
    "blocked_clauses": ["blocked_clauses", "covered_clauses"],
    "blocked_literals": ["blocked_literals"],
    "qrat": ["qrat_clauses", "qrat_literals"],
    "elimination": ["eliminated_variables"],
    "elimination gates": ["gate_eliminations"],
    "movement": ["moved_variables"],
    "dependencies": ["independent_literals", "independent_variables"],
    "expansion": ["expanded_variables"],
    "expansion dependencies": ["expanded_variables"],
    "sat": ["sat_verdicts"],
}


def any_witness(formula, rng):
    """By brute force and in random order, so that extension cannot lean on how our own solver chooses."""
    prefix, clauses = formula.prefix, formula.clauses
    (kind, outer), truth = prefix[0], brute_force(prefix, clauses)
    if (kind == "e") != truth:
        return truth, None
    moves = []
    for variable in outer:
        move = rng.choice((variable, -variable))
        moves.append(move if brute_force(prefix, clauses, [*moves, move]) == truth else -move)
    return truth, moves


def assert_sound(case, options, rng):
    formula, truth = ehsp.Formula(*case), brute_force(*case)
    simpler = ehsp.simplify(formula, **options)
    assert simpler.truth in (None, truth) and all(simpler.formula.clauses) and simpler.formula.clauses
    is_small = sum(len(block) for _, block in simpler.formula.prefix) <= 16
    solved = ehsp.solve(simpler.formula, certificate=True, engine="search", **NO_RULES)
    found, moves = any_witness(simpler.formula, rng) if is_small else (solved.truth, solved.witness)
    assert found == truth
    kind, outer = formula.prefix[0]
    for given, claim in ((moves, None), (moves and rng.sample(moves, len(moves) // 2), truth)):
        witness = simpler.extend(given, truth=claim)
        assert (witness is not None) == ((kind == "e") == truth)
        assert witness is None or (sorted(map(abs, witness)) == outer and brute_force(*case, witness) == truth)
    assert wins_every_play(case, simpler.extend_strategy(solved.strategy))
    return simpler.stats


@pytest.mark.parametrize("rules", COUNTERS)
@pytest.mark.long
def test_each_rule_alone_is_sound_and_fires(rules):
    fired, rng = Counter(), random.Random(0)
    for case in cases(200, size=10):
        fired.update(assert_sound(case, NO_RULES | dict.fromkeys(rules.split(), True), rng))
    assert all(fired[name] >= 3 for name in COUNTERS[rules]), fired


def test_random_mixes_are_sound():
    rng = random.Random(1)
    for case in cases(500, size=11, first=1000):
        share = rng.random()
        assert_sound(case, {name: rng.random() < share for name in NO_RULES}, rng)


@pytest.mark.long
def test_expansions_that_outgrow_their_bound_are_undone(monkeypatch):
    for name, value in (("SPARE_LITERALS", 0), ("BLOCK_GROWTH", 1.6), ("LAST_BLOCK_GROWTH", 1.6)):
        monkeypatch.setattr(heavy, name, value)
    undone, rng = 0, random.Random(3)
    for case in cases(300, size=12):
        stats = assert_sound(case, NO_RULES | {"expansion": True, "units": True, "eqr": True}, rng)
        undone += bool(stats.get("expansions_given_up") and stats.get("expanded_variables"))
    assert undone >= 3


def test_switching_a_rule_off_keeps_it_from_firing():
    for name, counter in (("hbr", "hbr_resolvents"), ("eqr", "eqr_substitutions")):
        for on in (False, True):
            runs = (ehsp.simplify(ehsp.Formula(*case), preset="ehspqbf", **{name: on}) for case in cases(150, size=20))
            assert any(each.stats[counter] for each in runs) == on


def test_kept_variables_keep_their_meaning():
    rng = random.Random(2)
    for case in cases(400, size=10):
        formula = ehsp.Formula(*case)
        kept = rng.sample(formula.prefix[0][1], min(2, len(formula.prefix[0][1])))
        others = rng.sample([v for _, block in case.prefix for v in block], rng.randint(0, 1))
        simpler = ehsp.simplify(formula, keep=kept + others, **{name: rng.random() < 0.7 for name in NO_RULES}).formula
        assert {*kept, *others} <= {variable for _, block in simpler.prefix for variable in block}
        assert ehsp.solve(simpler).truth == brute_force(*case)
        for moves in itertools.product(*((v, -v) for v in kept)) if formula.prefix[0][0] == "e" else ():
            fixed = ehsp.Formula(simpler.prefix, simpler.clauses + [[move] for move in moves])
            assert ehsp.solve(fixed).truth == brute_force(*case, moves), case


def test_stopping_at_any_point_is_sound(monkeypatch):
    from ehsp.kernels.work import Run

    for steps, case in enumerate(cases(200, size=11)):
        simplifying = itertools.chain([False] * (steps % 40), [True], itertools.repeat(False))
        monkeypatch.setattr(Run, "must_stop", lambda _run, stops=simplifying: next(stops))
        simpler = ehsp.simplify(ehsp.Formula(*case))
        monkeypatch.undo()
        assert ehsp.solve(simpler.formula).truth == brute_force(*case)
        assert brute_force(*case, simpler.extend() or ()) == brute_force(*case)


def test_strong_components_are_those_of_networkx_and_in_order():
    for seed in range(60):
        graph = networkx.gnm_random_graph(30, seed, seed=seed, directed=True)
        # A formula may repeat a clause.
        rows = [2 * list(graph[node]) for node in graph]
        first, targets = np.cumsum([0, *map(len, rows)], dtype=np.int32), np.fromiter(itertools.chain(*rows), np.int32)
        component = equalities.strong_components(first, targets)
        found = {frozenset(np.flatnonzero(component == label).tolist()) for label in component}
        assert found == set(map(frozenset, networkx.strongly_connected_components(graph)))
        assert all(component[source] >= component[target] for source, target in graph.edges)


def test_equality_reduction_leaves_no_cycle():
    substitutions = 0
    for case in cases(200, size=14):
        simpler = ehsp.simplify(ehsp.Formula(*case), **NO_RULES | {"eqr": True})
        assert brute_force(*Case(simpler.formula.prefix, simpler.formula.clauses)) == brute_force(*case)
        assert networkx.is_directed_acyclic_graph(ehsp.implication_graph(simpler.formula))
        substitutions += simpler.stats["eqr_substitutions"]
    assert substitutions > 20
