"""The tester's queries that give expressions back. Each is compared with the claim's own tables."""

import ehsp
from ehsp.modelling.expressions import node_of
from ehsp.modelling.syntax import QUANTIFIERS
from ehsp.terms.graph import in_order
from fuzzing.claims import entry, outermost, plays

# Counted in ticks, so that a slow machine finds no false fault.
SECONDS = 20


def some_plays(claim, variables):
    every = plays(variables)
    return claim.rng.sample(every, min(len(every), 8))


def named(play):
    return {each.label: value for each, value in play.items()}


def assert_means(expression, term, claim, variables):
    for play in some_plays(claim, variables):
        assert ehsp.evaluate(expression, named(play)) == entry(term.table, play), f"{expression} at {named(play)}"


def assert_prints_itself(expression):
    if not (text := repr(expression)).endswith("(shortened)"):
        names = {name: getattr(ehsp, name) for name in ehsp.__all__} | expression.variables
        assert repr(eval(text, names)) == text


def under_prefix(claim, prefix):
    whole = claim.matrix
    for player, block in reversed(prefix):
        whole = claim.drawer.quantified(player, block, whole)
    return whole


def evaluate(claim, _options):
    """In two steps, and with a term in a variable's place, whose variables a quantifier must not capture."""
    rng, drawer, variables = claim.rng, claim.drawer, claim.variables
    sums = [drawer.sum(variables)] if variables else []
    for term in (drawer.condition(variables), drawer.word(variables, 2), *sums):
        for play in some_plays(claim, variables):
            first = {each.term.expression: value for each, value in play.items() if rng.random() < 0.5}
            half = ehsp.evaluate(term.expression, first)
            whole = ehsp.evaluate(half, named(play)) if hasattr(half, "variables") else half
            assert whole == entry(term.table, play), f"{term.expression} at {named(play)}, by way of {half}"
    bound, free = variables[:1], variables[1:]
    term = drawer.quantified(rng.choice("ea"), bound, drawer.condition(variables))
    for old in [each for each in free if each.sort != "choice"][:1]:
        new = drawer.condition(variables, 1) if old.sort == "bit" else drawer.word(variables, 1)
        replaced = ehsp.substitute(term.expression, {old.term.expression: new.expression})
        assert_prints_itself(replaced)
        for play in some_plays(claim, variables):
            expected = entry(term.table, {each: play[each] for each in free} | {old: entry(new.table, play)})
            assert ehsp.evaluate(replaced, named(play)) == expected, f"{replaced} at {named(play)}"


def eliminate(claim, options):
    """A formula keeps its outermost block, and a model its free variables."""
    outer = outermost(claim.prefix)[1]
    rest = under_prefix(
        claim, [(player, [each for each in block if each not in outer]) for player, block in claim.prefix]
    )
    is_file = isinstance(claim.formula, ehsp.Formula) or claim.depends
    found = ehsp.eliminate(claim.formula if is_file else rest.expression, timeout=SECONDS, **options)
    assert not any(node.operator in QUANTIFIERS for node in in_order([node_of(found)]))
    assert_prints_itself(found)
    assert_means(found, rest, claim, outer)


def as_expressions(claim, options):
    """The formula as a model, and its strategy as functions."""
    formula = claim.formula if isinstance(claim.formula, ehsp.Formula) else ehsp.Solver(claim.formula).formula
    assert ehsp.solve(formula.model, timeout=SECONDS).truth == claim.truth(), f"{formula.model} has another answer"
    strategy = ehsp.solve(claim.formula, timeout=SECONDS, certificate=True, **options).strategy
    opponents = [each for each in claim.variables if each.label in strategy.inputs]
    for name in claim.rng.sample(strategy.outputs, min(2, len(strategy.outputs))):
        assert_prints_itself(function := strategy.functions[name])
        for play in map(named, some_plays(claim, opponents)):
            assert ehsp.evaluate(function, play) == strategy.evaluate(play)[name], f"{name} is not {function}"
