import random

import ehsp
from ehsp.lab import fuzz
from ehsp.lab.draws import draw_formula


def test_a_formula_that_thrashes_is_solved_with_learning_or_without_expansion():
    case = draw_formula(random.Random(13011436), 18)
    options = {"preset": "quaffle-full", "engine": "search", "branching": "random"}
    for changes in ({"expansion": True}, {"backtracking": "chronological"}):
        assert fuzz.fault_in(case, options | changes, fuzz.by_definition) is None


def test_no_answer_is_a_fault_unless_a_search_without_learning_follows_expansion(monkeypatch):
    case = draw_formula(random.Random(0), 8)
    unknown = ehsp.Result(None)
    monkeypatch.setattr(ehsp, "solve", lambda *_, **__: unknown)
    for expanded, learned, fault in ((7, 0, None), (7, 5, "no answer"), (0, 0, "no answer")):
        unknown.stats.update(expanded_variables=expanded, conflicts=5, learned_clauses=learned)
        assert fuzz.fault_in(case, {}, fuzz.by_definition) == fault
