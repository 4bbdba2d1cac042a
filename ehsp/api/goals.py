"""From the costs that a user states to numbers that are to be small."""

import itertools
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple, cast

from ehsp.api.incremental_subject import IncrementalSubject
from ehsp.kernels.work import Run
from ehsp.logic.words import WordType, bit_names, split_bit_name
from ehsp.modelling.expressions import Expression, Integer, Word, integer_of, node_of
from ehsp.modelling.functions import bit
from ehsp.modelling.syntax import CHOICE, TRUTH
from ehsp.queries.constraints import Constraint
from ehsp.terms.certificate import LEXICOGRAPHIC, ORDERS, Costs
from ehsp.terms.graph import Op, Term, Terms, in_order, ones, variable
from ehsp.terms.model import Model, Objective
from ehsp.terms.strategy import WordFunctions

Number = int | Fraction
OneCost = Word | Integer | Mapping[Any, int]
GivenCosts = OneCost | list[OneCost] | tuple[OneCost, ...] | None
Cost = Number | tuple[Number, ...]


class Goal(NamedTuple):
    """The constraint's number is to be small, and is never under `least`. `cost_of` says what it means to the user."""

    constraint: Constraint
    cost_of: Callable[[int], Number]
    least: int = 0


class Goals(NamedTuple):
    """Of a list of costs, values are tuples."""

    each: list[Goal]
    order: str
    is_list: bool
    maximizes: bool
    are_given: bool  # or else the formula has them by itself

    def cost_of(self, numbers: Iterable[int]) -> Cost:
        costs = tuple(goal.cost_of(number) for goal, number in zip(self.each, numbers, strict=True))
        return costs if self.is_list else costs[0]


def _weighted_sum(stack: IncrementalSubject, weights: Mapping[Any, Any]) -> Any:
    return sum((integer_of(weight) * _bit_of(stack, key) for key, weight in weights.items()), Integer(node_of(0)))


def weighed_name(stack: IncrementalSubject, key: Any) -> tuple[str, bool]:
    """The outermost variable that a weight's key names, and whether the key negates it."""
    if isinstance(key, str):
        is_negated = key.startswith("-") and not stack.has(key)
        name = key.removeprefix("-") if is_negated else key
    else:
        is_negated, name = integer_of(key) < 0, str(abs(integer_of(key)))
    if (word := stack.words.get(name)) and (is_negated or word.choices):
        raise ValueError(f"{key} has no weight: only a bit can be negated, and a choice is no number")
    stack.check_outermost(stack.bits_of(name))
    return name, is_negated


def _bit_of(stack: IncrementalSubject, key: Any) -> Any:
    if isinstance(key, Expression):
        return key
    name, is_negated = weighed_name(stack, key)
    if word := stack.words.get(name):
        places = [(1 << place) * bit(f"{name}[{place}]") for place in range(word.width)]
        return sum(places[:-1], -places[-1] if word.is_signed else places[-1])
    (number,) = stack.bits_of(name)
    own = bit(stack.names.get(number, str(number)))
    return ~own if is_negated else own


def goals_of(stack: IncrementalSubject, cost: Any, maximizes: bool, order: str | None, run: Run) -> Goals:
    """Without a cost, those of a script's own objectives, and by default in its order."""
    if order not in (None, *ORDERS):
        raise ValueError(f"order is one of {', '.join(ORDERS)}, not {order!r}")
    if cost is None:
        if not (objectives := stack.subject.objectives):
            raise TypeError("the cost may be left out only for SMT-LIB that has (minimize ...) or (maximize ...)")
        stated = [_stated_goal(stack, each) for each in objectives]
        return Goals(stated, order or cast(Model, stack.subject).order, len(stated) > 1, maximizes, are_given=False)
    if not (costs := cost if (is_list := isinstance(cost, list | tuple)) else [cost]):
        raise ValueError("the list of costs is empty")
    return Goals(
        [_goal(stack, each, maximizes, run) for each in costs],
        order or LEXICOGRAPHIC,
        is_list,
        maximizes,
        are_given=True,
    )


def _goal(stack: IncrementalSubject, cost: Any, maximizes: bool, run: Run) -> Goal:
    cost = _weighted_sum(stack, cost) if isinstance(cost, Mapping) else cost
    if (sort := node_of(cost).sort).kind == CHOICE:
        raise TypeError("a cost is a word, a sum of bits or a dictionary of weights; select() gives a choice a cost")
    number = stack.outer_constraint(node_of(cost + 0 if sort == TRUTH else cost), run.poll)
    # With its sign inverted, a signed number counts up from the least.
    sign = 1 << sort.width - 1 if sort.is_signed else 0
    lowest, highest = -sign, ones(sort.width) - sign
    if inverted := sign ^ ones(sort.width) * maximizes:
        terms = Terms()
        number.term = terms.xor(cast(Term, number.term), terms.constant(inverted, sort.width))
    if maximizes:
        return Goal(number, lambda value: highest - value, highest - sort.greatest)
    return Goal(number, lambda value: lowest + value, sort.least - lowest)


def _stated_goal(stack: IncrementalSubject, objective: Objective) -> Goal:
    term = Terms().inverted(objective.term) if objective.is_maximised else objective.term
    variables = [each for each in in_order([term]) if each.op is Op.VARIABLE]
    constraint = stack.constraint_over(cast(Model, stack.subject), term, variables)
    return Goal(constraint, lambda number: objective.value_of(number ^ ones(term.width) * objective.is_maximised))


def named_costs(stack: IncrementalSubject, goals: Goals) -> Costs:
    """Over the names of the formula's variables."""
    terms, inputs, outputs, scales = Terms(), dict[str, Term](), dict[str, Term](), []

    def port(name: str, width: int) -> Term:
        return inputs.setdefault(name, variable(name, width))

    for place, (constraint, cost_of, _) in enumerate(goals.each, 1):
        images = {}
        for word, numbers in constraint.bits_by_word():
            bits = [stack.names.get(number, str(number)) for number in numbers]
            stem = split_bit_name(bits[0])[0]
            is_whole = stem in stack.words and bits == bit_names(stem, stack.words[stem].width)
            images[word] = port(stem, word.width) if is_whole else terms.concat(*(port(bit, 1) for bit in bits[::-1]))
        name = next(own for count in itertools.count(1) if not stack.has(own := f"cost{'_' * count}{place}"))
        outputs[name] = terms.substituted(cast(Term, constraint.term), images)
        scales.append((Fraction(cost_of(0)), Fraction(cost_of(1) - cost_of(0))))
    widths = {name: term.width for name, term in (inputs | outputs).items() if name in outputs or name in stack.words}
    return Costs(WordFunctions(True, inputs, outputs, {name: WordType(own) for name, own in widths.items()}), scales)


def own_goals(stack: IncrementalSubject, maximizes: bool, order: str | None, run: Run) -> Goals:
    """Where no cost is given: a script's objectives, or else 1 for each true variable."""
    objectives = stack.subject.objectives
    cost = None if objectives else dict.fromkeys(stack.formula.outer_variables(), 1)
    return goals_of(stack, cost, maximizes, order, run)._replace(are_given=False)
