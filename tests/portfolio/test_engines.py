import random
from collections import Counter

import pytest
from fuzzing.draws import Case, draw_formula, draw_options
from fuzzing.formulas import by_command, by_definition, fault_in, shrink
from fuzzing.truth import brute_force
from support import NO_RULES, cases, long, needs_depqbf, quick_and_long, wins_every_play

import ehsp
from ehsp.api.formula import instance_of
from ehsp.base import tunables
from ehsp.base.presets import PRESETS
from ehsp.lab import generators

SEARCH = NO_RULES | {"engine": "search", "dual": False}
DETERMINIZATION = NO_RULES | {"engine": "determinization", "gates": True, "sweeping": False, "block_elimination": False}
# Each with a counter that shows that it was really at work.
VARIANTS = {
    **{preset: ({"preset": preset} | NO_RULES, "decisions") for preset in PRESETS},
    "surveys": (SEARCH | {"branching": "surveys"}, "survey_decisions"),
    "bohm": (SEARCH | {"branching": "bohm"}, "learned_cubes"),
    "random": (SEARCH | {"branching": "random"}, "learned_clauses"),
    "cover repair": (SEARCH, "repaired_literals"),
    "q": (SEARCH | {"resolution": "q"}, "learned_clauses"),
    "qu": (SEARCH | {"resolution": "qu"}, "universal_resolutions"),
    "dual": (SEARCH | {"dual": True, "gates": True}, "gates"),
    "dependency learning": (SEARCH | {"dependency_learning": True}, "learned_dependencies"),
    "pure existentials": (SEARCH | {"pure_existentials": True}, "pure_assumptions"),
    "pure universals": (SEARCH | {"pure_universals": True}, "pure_assumptions"),
    "trivial truth bt": ({"preset": "qube-bt", "trivial_truth": True}, "trivial_truths"),
    "trivial truth bj": ({"preset": "qube-bj", "trivial_truth": True}, "trivial_truths"),
    "abstraction": (NO_RULES | {"engine": "abstraction"}, "refinements"),
    "abstraction on gates": (NO_RULES | {"engine": "abstraction", "gates": True}, "gates"),
    "expansion": (NO_RULES | {"engine": "expansion", "gates": True}, "expansions"),
    "determinization": (DETERMINIZATION, "determinized_moves"),
    "enumeration": (DETERMINIZATION | {"engine": "enumeration"}, "settled_turns"),
    "sweeping": (DETERMINIZATION | {"sweeping": True}, "merged_gates"),
    "block elimination": (DETERMINIZATION | {"block_elimination": True}, "eliminated_blocks"),
}


def learns(options):
    return not options.get("preset", "").startswith("qube")


@pytest.mark.long
@pytest.mark.parametrize("name", VARIANTS)
def test_against_the_definition_of_truth(name):
    (options, counter), seen = VARIANTS[name], Counter()
    for seed, case in enumerate(cases(300, size=18)):
        assert fault_in(case, options | {"seed": seed}, by_definition, seen) is None, case
    assert seen[counter] and seen["answered True"] > 30 and seen["answered False"] > 30, seen


@pytest.mark.parametrize("name", [name for name, (options, _) in VARIANTS.items() if learns(options)])
def test_certificates_win_every_play(name):
    for case in cases(100, size=12, first=500):
        formula = ehsp.Formula(*case)
        strategy = ehsp.solve(formula, certificate=True, **VARIANTS[name][0]).strategy
        assert wins_every_play(case, strategy), case
        ehsp.check(formula, strategy)


@pytest.mark.parametrize("seeds", quick_and_long(100, 1000), ids=str)
def test_random_mixes(seeds):
    for seed in seeds:
        rng = random.Random(seed)
        assert fault_in(draw_formula(rng, 16), draw_options(rng), by_definition) is None, seed


@pytest.mark.parametrize("jobs", [1, long(2), long(7)])
def test_the_race_itself(jobs, monkeypatch):
    monkeypatch.setattr(tunables, "OPENING_LITERALS", -1)
    monkeypatch.setattr(tunables, "TURN_TICKS", 1)
    seen = Counter()
    for seed, case in enumerate(cases(200 if jobs == 1 else 30, size=18)):
        assert fault_in(case, {"jobs": jobs, "certificate": seed % 2 == 0}, by_definition, seen) is None, case
    assert seen["eliminated_variables"] or seen["refinements"]


def test_a_configuration_that_starts_afresh(monkeypatch):
    monkeypatch.setattr(tunables, "RESTART_TICKS", 2)
    monkeypatch.setattr(tunables, "RESTART_TICKS_PER_LITERAL", 20)
    seen = Counter()
    for seed, case in enumerate(cases(60, size=16)):
        assert (
            fault_in(case, {"only": "restarting-expansion", "certificate": seed % 2 == 0}, by_definition, seen) is None
        ), case
    assert seen["reseeds"] > 10


def test_the_race_on_many_blocks(monkeypatch):
    monkeypatch.setattr(tunables, "OPENING_LITERALS", -1)
    monkeypatch.setattr(tunables, "TURN_TICKS", 1)
    seen = Counter()
    for seed in range(60):
        formula = generators.model_a(blocks=8, width=2, clauses=20 + seed // 2, seed=seed)
        case = Case(formula.prefix, formula.clauses)
        assert fault_in(case, {"certificate": seed % 2 == 0}, by_definition, seen) is None, seed
    assert seen["answered True"] > 5 and seen["answered False"] > 5, seen


@pytest.mark.long
def test_independent_parts():
    seen = Counter()
    for first, second in zip(cases(150, size=7), cases(150, size=7, first=300), strict=True):
        moved = [(kind, [variable + 10 for variable in block]) for kind, block in second.prefix]
        prefix = [block for pair in zip(first.prefix, moved, strict=False) for block in pair]
        prefix += first.prefix[len(moved) :] + moved[len(first.prefix) :]
        case = Case(prefix, first.clauses + [[v + (10 if v > 0 else -10) for v in clause] for clause in second.clauses])
        for certificate in (False, True):
            assert fault_in(case, SEARCH | {"certificate": certificate}, by_definition, seen) is None
    assert seen["components"] > 60


@needs_depqbf
@pytest.mark.parametrize("first", [0, 100])
@pytest.mark.long
def test_mid_sized_formulas_against_depqbf(first):
    seen = Counter()
    for seed in range(first, first + 100):
        rng = random.Random(seed)
        assert fault_in(draw_formula(rng, 60), draw_options(rng), by_command("depqbf"), seen) is None, seed
    assert seen["answered True"] > 10 and seen["answered False"] > 10


@pytest.mark.parametrize("preset", ["default", "ehspqbf", "quaffle-full"])
def test_a_long_search_deletes_constraints_and_still_proves_its_answer(preset):
    formula = generators.parity(12)
    result = ehsp.solve(formula, preset=preset, certificate=True, resolution="q", **SEARCH)
    assert result.truth is False and result.stats["deleted_constraints"]
    ehsp.check(formula, result.strategy)


@pytest.mark.parametrize("options", [{}, {"preset": "ehspqbf", "branching": "random"}])
def test_the_same_seed_gives_the_same_run(options):
    formula = generators.chen_interian(width=16, clauses=95)
    runs = [ehsp.solve(formula, seed=seed, **options) for seed in (3, 3, 4)]
    first, again, other = ((run.witness, run.stats | {"seconds": 0}) for run in runs)
    assert first == again != other


@pytest.mark.parametrize("family", [generators.kbkf, generators.equality, generators.parity])
def test_crafted_families_are_false(family):
    for size in range(1, 5):
        formula = family(size)
        assert not brute_force(formula.prefix, formula.clauses)


def test_universal_resolution_shortens_kbkf():
    def conflicts(resolution, size):
        return ehsp.solve(generators.kbkf(size), preset="quaffle-full", resolution=resolution).stats["conflicts"]

    assert conflicts("q", 10) >= 2**9 and conflicts("qu", 40) <= 40**2


def test_cover_repair_saves_leaves_and_keeps_certificates_valid():
    leaves = Counter()
    for seed in range(6):
        formula = generators.chen_interian(blocks=2 + seed % 3, width=14, clauses=45, seed=seed)
        for repair in (False, True):
            result = ehsp.solve(formula, cover_repair=repair, certificate=True, **SEARCH)
            ehsp.check(formula, result.strategy)
            leaves[repair] += result.stats["solutions"]
    assert leaves[True] < leaves[False]


@pytest.mark.parametrize("certificate", [False, True])
def test_guesses_refute_only_false_formulas(certificate):
    from ehsp.api.result import result_of
    from ehsp.kernels.work import Run
    from ehsp.search.cegar.guessing import refute_by_guessing

    refuted = 0
    for seed, case in enumerate(cases(300, size=12)):
        formula, run = ehsp.Formula(*case), Run(seed=seed, certify=certificate)
        if verdict := run.finish(refute_by_guessing(instance_of(formula).cnf, run)):
            result, refuted = result_of(instance_of(formula), verdict), refuted + 1
            assert result.truth is False and not brute_force(*case, result.witness or ()), case
            assert not certificate or wins_every_play(case, result.strategy), case
    assert refuted > 30


def test_backjumping_saves_decisions():
    formulas = [generators.model_a(width=8, clauses=90, seed=seed) for seed in range(10)]
    plain, jumping = (sum(ehsp.solve(f, preset=p).stats["decisions"] for f in formulas) for p in ("qube-bt", "qube-bj"))
    assert jumping < plain


def test_existentials_follow_their_bias_and_universals_oppose_it():
    from ehsp.heuristics.surveys import guess_moves
    from ehsp.kernels.work import Run

    clauses = [[1, 3, 4], [1, -3, 5], [1, -4, -5], [-2, 3, 5], [-2, -3, 4], [-2, -4, -5]]
    for kind, expected in (("e", [1, -2]), ("a", [-1, 2])):
        formula = ehsp.Formula([(kind, [1, 2]), ("e", [3, 4, 5])], clauses)
        biases = ehsp.survey_biases(formula)
        assert biases[1][0] > biases[1][1] and biases[2][0] < biases[2][1]
        moves = Run().finish(
            guess_moves(instance_of(formula).cnf, instance_of(formula).outer_variables()[:2], Run(), 10**6)
        )
        assert instance_of(formula).signed(moves).tolist() == expected


def test_the_fuzzer_notices_a_wrong_answer_and_shrinks_it():
    def wrong_with_five(case, fixed):
        return by_definition(case, fixed) ^ any(5 in clause for clause in case.clauses)

    case = next(case for case in cases(20) if fault_in(case, {}, wrong_with_five))
    assert shrink(case, lambda candidate: fault_in(candidate, {}, wrong_with_five) is not None).clauses == [[5]]


@pytest.mark.parametrize("certificate", [False, True])
def test_determinization_finds_the_copy_that_expansion_must_enumerate(certificate):
    clauses = [[sign * x, -sign * (x + 8)] for x in range(1, 9) for sign in (1, -1)]
    formula = ehsp.Formula([("a", list(range(1, 9))), ("e", list(range(9, 17)))], clauses)
    result = ehsp.solve(formula, certificate=certificate, **DETERMINIZATION | {"gates": False, "miniscoping": False})
    assert result.truth and result.stats["refinements"] <= 2
    assert ehsp.solve(formula, **NO_RULES | {"engine": "expansion", "miniscoping": False}).stats["refinements"] >= 2**8
    if certificate:
        ehsp.check(formula, result.strategy)
