"""The best winning move."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NoReturn

from ehsp.api.asking import Answer, Tell, ask, new_run
from ehsp.api.formula import Claim
from ehsp.api.goals import Cost, GivenCosts, Goals, goals_of, named_costs
from ehsp.api.incremental_subject import IncrementalSubject
from ehsp.api.result import brief, reported, value_under
from ehsp.api.solving import solved
from ehsp.api.strategy import Strategy, certificate_of
from ehsp.base import tunables
from ehsp.base.errors import EhspError
from ehsp.base.report import Record
from ehsp.kernels.work import Run, Work, within
from ehsp.logic.instance import Subject
from ehsp.portfolio.configurations import DECIDE, only_scope
from ehsp.portfolio.racing import without_only
from ehsp.portfolio.schedule import Team
from ehsp.queries.objectives import Objectives, Point
from ehsp.terms.certificate import BOX, LEXICOGRAPHIC, Certificate, Optimality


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


def _certified(
    choose_goals: Callable[[IncrementalSubject], Goals],
    best: Optimum,
    subject: Subject,
    run: Run,
    team: Team | None,
    tell: Tell,
) -> Work[Optimum]:
    """Its partial result has strategies that begin with the moves. Then the opponent's show that those are the best."""
    from ehsp.certify.optima import better_moves, making, restricted

    patience = tunables.PLAIN_PROOF_PATIENCE * run.report.ticks
    run = run if only_scope(run.options) in DECIDE else without_only(run)

    def certificate_for(formula: Subject, truth: bool | None) -> Work[Certificate]:
        # What block elimination finds is hard to check, so the other engines get a try first.
        plain = replace(run, options=replace(run.options, block_elimination=False))
        result = yield from within(patience, solved(formula, plain))
        result = (yield from solved(formula, run, team)) if result is None else result
        if result.truth != truth:
            raise EhspError("solving again contradicts the optimum, which is a fault in ehsp")
        return certificate_of(result.strategy)

    if best.witness is None:
        return replace(best, strategy=Strategy((yield from certificate_for(subject, best.truth))))
    points, moves = best.front or [best], list[Certificate]()
    for point in points:
        formula = yield from restricted(subject, *making(subject.signature, point.witness or []), run)
        moves.append((yield from certificate_for(formula, best.truth)))
    front = [replace(point, strategy=Strategy(own)) for point, own in zip(best.front, moves, strict=False)]
    tell(best := replace(best, strategy=Strategy(moves[0]), front=front))
    if not best.optimal:
        return best

    goals = choose_goals(stack := IncrementalSubject(subject, "optimising"))
    costs, opponents = named_costs(stack, goals), list[Certificate]()
    numbers = [[goal.constraint.number_under(point.witness or []) for goal in goals.each] for point in points]
    for condition in better_moves(costs.numbers, goals.order, numbers):
        formula = yield from restricted(subject, condition, costs.numbers, run)
        opponents.append((yield from certificate_for(formula, not best.truth)))
    values, stated = list(map(costs.values_of, numbers)), costs if goals.are_given else None
    optimality = Optimality(goals.order, goals.maximizes, stated, values, moves[1:], opponents)
    return replace(best, strategy=Strategy(replace(moves[0], optimality=optimality)))


def renewed(run: Run) -> Run:
    """With its limits counted from now."""
    timeout, ticks = run.timeout and run.seconds + run.timeout, run.most_ticks and run.report.ticks + run.most_ticks
    return replace(run, timeout=timeout, most_ticks=ticks, interrupted=False)


def best_move(
    claim: Claim, choose_goals: Callable[[IncrementalSubject], Goals], run: Run, tell: Tell
) -> Answer[Optimum]:
    """The limit may be spent on the search, so the certificate gets as long again."""
    answer = ask(claim, partial(optimised, choose_goals), run, tell, survives_ctrl_c=True)
    best = answer.value
    if not run.certify or best is None or best.truth is None or answer.reason == "interrupted":
        return answer
    proved = ask(claim, partial(_certified, choose_goals, best), renewed(run), survives_ctrl_c=True)
    return Answer(best if proved.value is None else proved.value, answer.cause or proved.cause)


def _optimum(
    formula: Claim,
    cost: GivenCosts,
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


def minimize(formula: Claim, cost: GivenCosts = None, **options: Any) -> Optimum:
    """The outermost player's winning move of least cost. At a limit or Ctrl-C, the best so far.

    It takes the keywords of `solve`, and `improved`, a function that gets each better move as it is found. A list of
    costs has an `order`: "lexicographic", "box" or "pareto".
    """
    return _optimum(formula, cost, False, **options)


def maximize(formula: Claim, cost: GivenCosts = None, **options: Any) -> Optimum:
    """As `minimize`, for the greatest."""
    return _optimum(formula, cost, True, **options)
