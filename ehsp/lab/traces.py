"""The counters that show a technique at work. Without them, "no effect" may only mean that it never ran."""

from ehsp.base.options import Options, Own

RULES = {
    "units": ["units"],
    "pure": ["pure_literals"],
    "hbr": ["hbr_resolvents", "hbr_units"],
    "eqr": ["eqr_substitutions", "eqr_refutations"],
    "probing": ["failed_literals"],
    "subsumption": ["subsumed_clauses", "strengthened_clauses"],
    "vivification": ["vivified_clauses"],
    "blocked_clauses": ["blocked_clauses", "covered_clauses"],
    "blocked_literals": ["blocked_literals"],
    "qrat": ["qrat_clauses", "qrat_literals"],
    "elimination": ["eliminated_variables"],
    "movement": ["moved_variables"],
    "dependencies": ["independent_literals", "independent_variables"],
    "expansion": ["expanded_variables"],
    "sat": ["sat_verdicts"],
}
OWN_RULES = ["own_additions", "own_removals"]
OF_RULES = {*OWN_RULES, *(counter for counters in RULES.values() for counter in counters)}
TRACES = RULES | {
    "gates": ["gates", "gate_eliminations"],
    "rewriting": ["rewritten_terms"],
    "substitution": ["substituted_words"],
    "slicing": ["sliced_words"],
    "unconstrained_terms": ["freed_terms"],
    "instantiation": ["instantiations"],
    "structural_signs": ["negated_variables"],
    "sweeping": ["merged_gates"],
    "block_elimination": ["eliminated_blocks"],
    "miniscoping": ["subgames"],
    "negation": ["negations"],
    "cofactors": ["cofactored_calls"],
    "local_search": ["flips", "word_moves"],
    "lazy_products": ["product_lemmas"],
    "components": ["components"],
    "surveys": ["survey_decisions", "survey_guesses"],
    "cube_learning": ["learned_cubes"],
    "cover_repair": ["repaired_literals"],
    "restarts": ["restarts"],
    "minimization": ["minimized_literals"],
    "dependency_learning": ["learned_dependencies"],
    "pure_existentials": ["pure_assumptions"],
    "pure_universals": ["pure_assumptions"],
    "trivial_truth": ["trivial_truths"],
}


def differing_traces(first: Options, second: Options) -> set[str]:
    """The counters of what the two do differently, as far as that has any."""
    traces = {each for name in TRACES if getattr(first, name) != getattr(second, name) for each in TRACES[name]}
    if [rule.name for rule in first.own_rules] != [rule.name for rule in second.own_rules]:
        traces.update(OWN_RULES)
    if any(isinstance(each.branching, Own) for each in (first, second)):
        traces.add("own_decisions")
    elif first.rho != second.rho or first.branching != second.branching:
        traces.add("survey_decisions" if first.branching == second.branching else "decisions")
    return traces
