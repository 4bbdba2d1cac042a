"""The best winning move."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple, NoReturn, cast

from ehsp.api.asking import Answer, Tell, ask, new_run
from ehsp.api.formula import Claim
from ehsp.api.incremental_subject import IncrementalSubject
from ehsp.api.result import brief, reported, value_under
from ehsp.api.solving import named
from ehsp.api.strategy import Strategy
from ehsp.base.report import Record
from ehsp.kernels.work import Run, Work
from ehsp.logic.instance import Subject
from ehsp.modelling.expressions import Expression, Integer, Word, integer_of, node_of
from ehsp.modelling.functions import bit
from ehsp.modelling.syntax import CHOICE, TRUTH
from ehsp.portfolio.schedule import Team
from ehsp.queries.constraints import Constraint
from ehsp.queries.from_scratch import decide_from_scratch
from ehsp.queries.objectives import BOX, LEXICOGRAPHIC, ORDERS, Objectives, Point
from ehsp.terms.graph import Op, Term, Terms, in_order, ones
from ehsp.terms.model import Model, Objective

Number = int | Fraction
OneCost = Word | Integer | Mapping[Any, int]
Costs = OneCost | list[OneCost] | tuple[OneCost, ...] | None
Cost = Number | tuple[Number, ...]


@dataclass(frozen=True, repr=False)
class Optimum:
    value: Cost | None
    """Of the best winning move found. None if none was. With several objectives it has one number for each."""
    bound: Cost | None
    """No winning move is better than this. None if there is no winning move, or the cost was not even built."""
    optimal: bool
    """Whether `value` is proved the best."""
    truth: bool | None
    """Of the formula, if that is known."""
    witness: list[int] | None = None
    assignment: dict[Any, Any] | None = None
    strategy: Strategy | None = None
    reason: str | None = None
    """What cut the search short."""
    stats: dict[str, float] = field(default_factory=dict)
    portfolio: list[Record] = field(default_factory=list)
    front: list["Optimum"] = field(default_factory=list)
    """One for each Pareto point, or for each objective of a box. Each has the costs of its own move as its `value`."""

    def evaluate(self, expression: Any, **options: Any) -> Any:
        """As `ehsp.evaluate`, under the assignment."""
        return value_under(self.assignment, expression, options)

    def __bool__(self) -> NoReturn:
        raise TypeError("an Optimum is no truth value; test its .truth, or .optimal")

    def __repr__(self) -> str:
        return brief(self, "truth", "value", "bound", "optimal", "assignment", "strategy", "reason")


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
        return Goals(stated, order or cast(Model, stack.subject).order, len(stated) > 1)
    if not (costs := cost if (is_list := isinstance(cost, list | tuple)) else [cost]):
        raise ValueError("the list of costs is empty")
    return Goals([_goal(stack, each, maximizes, run) for each in costs], order or LEXICOGRAPHIC, is_list)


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


def optimised(
    choose_goals: Callable[[IncrementalSubject], Goals], subject: Subject, run: Run, team: Team | None, tell: Tell
) -> Work[Optimum]:
    """Its partial results are each better move and each better bound."""
    stack = IncrementalSubject(subject, "optimising", team=team)
    goals, winning, run.stage = choose_goals(stack), subject.signature.matrix.outer_player_wins(True), "optimising"
    least = [goal.least for goal in goals.each]

    def of_point(point: Point) -> Optimum:
        witness, bound = sorted(point.witness, key=abs), goals.cost_of(search.bounds)
        return Optimum(goals.cost_of(point.costs), bound, point.is_proved, winning, witness, stack.assignment(witness))

    def optimum(is_whole: bool = False) -> Optimum:
        if not search.points:
            return Optimum(None, None, False, not winning)
        front = list(map(of_point, search.points))
        if goals.order == LEXICOGRAPHIC:
            return front[0]
        best = map(min, zip(*(point.costs for point in search.points), strict=True))
        value = goals.cost_of(best) if goals.order == BOX else front[0].value
        return replace(front[0], value=value, optimal=is_whole, front=front)

    tell(Optimum(None, goals.cost_of(least), False, None))
    costs = [goal.constraint for goal in goals.each]
    search = Objectives(stack.solver, costs, least, replace(run, certify=False), lambda: tell(optimum()))
    yield from search.solve(goals.order)
    return optimum(is_whole=True)


def _with_strategy(best: Optimum, subject: Subject, run: Run, team: Team | None, _tell: Tell) -> Work[Optimum]:
    stack, proved = IncrementalSubject(subject, "optimising"), []
    for each in best.front or [best]:
        _, verdict = yield from decide_from_scratch(stack.formula, each.witness or [], (), [], run, team)
        proved.append(replace(each, strategy=(yield from named(subject, verdict, run)).strategy))
    return replace(best, strategy=proved[0].strategy, front=proved[: len(best.front)])


def best_move(
    claim: Claim, choose_goals: Callable[[IncrementalSubject], Goals], run: Run, tell: Tell
) -> Answer[Optimum]:
    """The limit may be spent on the search, so a strategy that begins with the best move gets as long again."""
    answer = ask(claim, partial(optimised, choose_goals), run, tell, survives_ctrl_c=True)
    best = answer.value
    if not run.certify or best is None or best.witness is None or answer.reason == "interrupted":
        return answer
    timeout, ticks = run.timeout and run.seconds + run.timeout, run.most_ticks and run.report.ticks + run.most_ticks
    again = replace(run, timeout=timeout, most_ticks=ticks, interrupted=False)
    proved = ask(claim, partial(_with_strategy, best), again, survives_ctrl_c=True)
    return Answer(best if proved.value is None else proved.value, answer.cause or proved.cause)


def _optimum(
    formula: Claim,
    cost: Costs,
    maximizes: bool,
    order: str | None = None,
    certificate: bool = False,
    improved: Callable[[Optimum], object] | None = None,
    **options: Any,
) -> Optimum:
    run, values = new_run(certificate, **options), set[Cost | None]([None])

    def tell(optimum: Optimum) -> None:
        if improved and (latest := optimum.front[-1] if optimum.front else optimum).value not in values:
            values.add(latest.value)
            improved(latest)

    answer = best_move(formula, lambda stack: goals_of(stack, cost, maximizes, order, run), run, tell)
    return reported(answer, Optimum(None, None, False, None), run)


def minimize(formula: Claim, cost: Costs = None, **options: Any) -> Optimum:
    """The outermost player's winning move of least cost. At a limit or Ctrl-C, the best so far.

    It takes the keywords of `solve`, and `improved`, a function that gets each better move as it is found. A list of
    costs has an `order`: "lexicographic", "box" or "pareto".
    """
    return _optimum(formula, cost, False, **options)


def maximize(formula: Claim, cost: Costs = None, **options: Any) -> Optimum:
    """As `minimize`, for the greatest."""
    return _optimum(formula, cost, True, **options)
