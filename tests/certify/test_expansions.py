import random
from collections import Counter

import numpy as np
import pytest
from fuzzing.formulas import by_definition, fault_in
from support import NO_RULES, ROOT, cases, many_blocks, wins_every_play

import ehsp
from ehsp.api.checking import check_in
from ehsp.api.formula import instance_of
from ehsp.certify import questions
from ehsp.certify.cases import holds_in_both_cases
from ehsp.circuit import reduction
from ehsp.kernels.work import Run
from ehsp.lab import generators
from ehsp.logic import decisions
from ehsp.logic.aig import Aig, Hint
from ehsp.portfolio import configurations, schedule, shrinking
from ehsp.search.cegar import strategies
from ehsp.terms.certificate import Certificate


@pytest.mark.parametrize("engine", ["expansion", "determinization"])
@pytest.mark.long
def test_interpolated_strategies_win_every_play(engine):
    interpolated = Counter()
    for seed, case in enumerate(many_blocks(150)):
        options = NO_RULES | {"engine": engine, "seed": seed, "block_elimination": False, "surveys": False}
        result = ehsp.solve(ehsp.Formula(*case), certificate=True, **options)
        assert wins_every_play(case, result.strategy) and result.engine == engine, seed
        interpolated[result.truth] += "interpolated_moves" in result.stats
    assert min(interpolated[False], interpolated[True]) > 3


def test_expansion_proves_parity_in_few_steps():
    result = ehsp.solve(formula := generators.parity(60), certificate=True, engine="expansion", **NO_RULES)
    ehsp.check(formula, result.strategy)
    assert result.truth is False and result.stats["refinements"] < 20


def test_interpolants_that_grow_too_large_give_way_to_abstraction(monkeypatch):
    monkeypatch.setattr(strategies, "MOST_INTERPOLATED_NODES", 0)
    result = ehsp.solve(formula := generators.parity(6), certificate=True, engine="expansion", **NO_RULES)
    ehsp.check(formula, result.strategy)
    assert result.stats["interpolations_given_up"]


@pytest.mark.long
def test_functions_of_outer_blocks_are_carried_past_expansion(monkeypatch):
    def only_full(options, _certify, block_count):
        return [
            configuration
            for configuration in configurations.configurations_for(options, False, block_count)
            if configuration.simplification == configurations.FULL
        ]

    seen = Counter()
    for seed, case in enumerate([*many_blocks(120), *cases(60)]):
        rules = NO_RULES | {name: random.Random(f"{seed}{name}").random() < 0.4 for name in NO_RULES}
        simpler = ehsp.simplify(ehsp.Formula(*case), **rules | {"expansion": seed % 3 > 0, "dependencies": True})
        assert wins_every_play(case, simpler.extend_strategy(ehsp.solve(simpler.formula, certificate=True).strategy)), (
            seed
        )
        with monkeypatch.context() as patch:
            patch.setattr(schedule, "starts_lightly", lambda _: False)
            patch.setattr(
                schedule,
                "configurations_for",
                lambda *given: only_full(*given) + configurations.configurations_for(*given)[-1:],
            )
            assert fault_in(case, rules | {"expansion": True, "certificate": True}, by_definition, seen) is None, seed
    assert seen["carried_functions"] > 5, seen


@pytest.mark.parametrize("jobs", [1, 3])
@pytest.mark.parametrize("fewest_alternatives", [1, 10**9])
def test_checking_in_parts_agrees_with_brute_force(jobs, fewest_alternatives, monkeypatch):
    def endless():
        while True:
            yield 10**9

    play, verdicts = questions.Question.play, Counter()
    # Only a part with nothing left to split gets an answer.
    monkeypatch.setattr(questions.Question, "play", lambda own: endless() if list(own.parts()) else play(own))
    monkeypatch.setattr(questions, "FEWEST_ALTERNATIVES", fewest_alternatives)
    monkeypatch.setattr(questions, "VARIABLES_PER_SPLIT", 2)
    for seed, case in enumerate(cases(100 if jobs == 1 else 40, size=9)):
        strategy = ehsp.solve(formula := ehsp.Formula(*case), certificate=True, **NO_RULES).strategy
        if strategy.outputs and seed % 3:
            strategy._functions.outputs[seed % len(strategy.outputs)] ^= 1
        try:
            accepted = ehsp.check(formula, strategy, jobs=jobs) is None
        except ehsp.CertificateError:
            accepted = False
        assert accepted == wins_every_play(case, strategy), seed
        verdicts[accepted] += 1
    assert min(verdicts[True], verdicts[False]) > 5


def only_by_hints(monkeypatch):
    def endless():
        while True:
            yield 10**9

    share = questions.answer_share

    def hinted_share(question, run, **which):
        with monkeypatch.context() as patch:
            if question.hints:
                patch.setattr(questions, "_reaching", lambda *_: endless())
            return (yield from share(question, run, **which))

    monkeypatch.setattr("ehsp.api.checking.answer_share", hinted_share)
    monkeypatch.setattr(decisions, "FEWEST_HINTED", 1)


@pytest.mark.parametrize("engine", ["search", "abstraction", "determinization", "enumeration"])
@pytest.mark.long
def test_hints_prove_valid_strategies_and_no_others(engine, monkeypatch):
    only_by_hints(monkeypatch)
    seen = Counter()
    for seed, case in enumerate([*many_blocks(60), *cases(40, size=10)]):
        options = NO_RULES | {"engine": engine, "gates": True, "block_elimination": False, "dual": seed % 2 == 0}
        ehsp.solve(formula := ehsp.Formula(*case), certificate=True, **options).strategy.save("c.aig")
        functions, rng = (strategy := ehsp.Strategy.load("c.aig"))._functions, random.Random(seed)
        if not functions.hints:
            continue
        # Break the strategy, the hint, both or neither.
        functions.outputs[rng.randrange(len(functions.outputs))] ^= seed & 1
        for part in functions.hints[0] if seed & 2 else ():
            part[: rng.randrange(3)] = rng.randrange(2 * functions.graph.count)
        try:
            accepted = (
                check_in(run := Run(jobs=1 + (seed % 5 == 0)), instance_of(formula), Certificate(functions)) is None
            )
        except ehsp.CertificateError:
            accepted = False
        assert accepted == wins_every_play(case, strategy), seed
        seen[seed % 4, accepted, run.counts["failed_hints"]] += 1
    assert seen[0, True, 0] > 3 * seen[0, True, 1] and seen[1, False, 0] > 3 and seen[3, False, 1] > 3, seen


def test_a_goal_holds_in_both_cases_only_if_it_is_valid():
    seen = Counter()
    for seed in range(400):
        rng, graph = random.Random(seed), Aig(np.zeros(4, np.int32))
        # Each node's truth table, as a number.
        tables = {0: 0, 2: 0xAAAA, 4: 0xCCCC, 6: 0xF0F0, 8: 0xFF00}
        tables |= {literal ^ 1: table ^ 0xFFFF for literal, table in tables.items()}
        for _ in range(40):
            first, second = rng.sample(sorted(tables)[2:], 2)
            both, table = graph.all_of(np.array([first, second], np.int32)), tables[first] & tables[second]
            tables |= {both: table, both ^ 1: table ^ 0xFFFF}
        valid = [literal for literal, table in tables.items() if table == 0xFFFF]
        goal, case = rng.choice(valid if seed % 2 else list(tables)), rng.choice(list(tables))
        hint = Hint(*(np.array(part, np.int32) for part in ([goal], [case, case ^ 1], [], [])))
        seen[goal in valid, Run().finish(holds_in_both_cases(graph, hint)), goal > 1] += 1
    assert not seen[False, True, True] + seen[False, True, False] + seen[True, False, True], seen
    assert min(seen[True, True, True], seen[False, False, True]) > 30, seen


def test_stored_hints_still_lead_the_checker(monkeypatch):
    only_by_hints(monkeypatch)
    formula = ehsp.read(ROOT / "tests/stored/certificate-1-hinted.qdimacs")
    functions = ehsp.Strategy.load(ROOT / "tests/stored/certificate-1-hinted.aag")._functions
    check_in(run := Run(), instance_of(formula), Certificate(functions))
    assert functions.hints and not functions.truth and not run.counts["failed_hints"]


@pytest.mark.parametrize("most_closed_inputs", [0, reduction.MOST_CLOSED_INPUTS])
@pytest.mark.long
def test_hints_lead_through_eliminated_blocks(most_closed_inputs, monkeypatch):
    only_by_hints(monkeypatch)
    monkeypatch.setattr(reduction, "FEWEST_HINTED_NODES", 0)
    monkeypatch.setattr(reduction, "MOST_CLOSED_INPUTS", most_closed_inputs)
    seen = Counter()
    for seed, case in enumerate(many_blocks(180)):
        result = ehsp.solve(formula := ehsp.Formula(*case), certificate=True, only="light-determinization", **NO_RULES)
        result.strategy.save("c.aag")
        functions, rng = (strategy := ehsp.Strategy.load("c.aag"))._functions, random.Random(seed)
        functions.outputs[rng.randrange(len(functions.outputs))] ^= (is_changed := seed % 3 > 0)
        run = Run(jobs=1 + (seed % 10 == 0))
        try:
            accepted = check_in(run, instance_of(formula), Certificate(functions)) is None
        except ehsp.CertificateError:
            accepted = False
        assert accepted == wins_every_play(case, strategy) and (is_changed or not run.counts["failed_hints"]), seed
        seen[result.truth, accepted] += "eliminated_blocks" in result.stats and len(functions.hints) > 1
    assert len(seen) == 4 and min(seen.values()) > 1, seen


def test_shrunk_strategies_still_win(monkeypatch):
    gates = Counter()
    for fewest in (10**9, 0):
        monkeypatch.setattr(shrinking, "FEWEST_GATES", fewest)
        for seed, case in enumerate(many_blocks(60)):
            strategy = ehsp.solve(ehsp.Formula(*case), certificate=True, engine="search", **NO_RULES).strategy
            assert fewest or wins_every_play(case, strategy), seed
            gates[fewest] += strategy.gate_count
    assert gates[0] < 0.9 * gates[10**9]


def test_links_from_clauses_to_gates_are_proved_and_not_trusted(monkeypatch):
    for name in ("decisions.FEWEST_HINTED", "circuit.FEWEST_LINKED_GATES"):
        monkeypatch.setattr(f"ehsp.logic.{name}", 0)
    monkeypatch.setattr("ehsp.certify.questions.MOST_LEMMAS_AT_ONCE", -1)
    monkeypatch.setattr("ehsp.certify.lemmas.MOST_SUBSTITUTED_RULES", -1)
    outcomes = Counter()
    for seed, case in enumerate([*cases(150, 16), *many_blocks(60)]):
        strategy = ehsp.solve(formula := ehsp.Formula(*case), certificate=True, only="light-enumeration").strategy
        if any(hint.goal[0] == 0 for hint in strategy._functions.hints):
            ehsp.check(formula, strategy)
            fewer = case._replace(clauses=random.Random(seed).sample(case.clauses, len(case.clauses) - 1 - seed % 2))
            try:
                is_accepted = ehsp.check(ehsp.Formula(*fewer), strategy) is None
            except ehsp.CertificateError:
                is_accepted = False
            assert is_accepted == wins_every_play(fewer, strategy), seed
            outcomes[is_accepted] += 1
    assert min(outcomes[True], outcomes[False]) > 5, outcomes
