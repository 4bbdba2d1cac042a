"""Solve a changing formula as it stands, with all the simplification that `solve` would give it.

If its parts came from models, their terms are put together again, so that the laws of words still apply.
"""

import itertools
from collections.abc import Sequence

from ehsp.base import tunables
from ehsp.kernels.work import Run, Work
from ehsp.logic.cnf import EXISTS
from ehsp.logic.instance import Instance
from ehsp.logic.verdict import Verdict
from ehsp.portfolio.schedule import Team, decide
from ehsp.queries.assertions import AssertionStack, Clauses
from ehsp.queries.constraints import Constraint
from ehsp.terms.graph import Term, Terms, in_order, variable

# Beyond so many, clauses are better off as they are than as terms.
MOST_CLAUSES_AMONG_WORDS = 10_000


def decide_from_scratch(
    formula: AssertionStack,
    moves: Sequence[int],
    limits: Sequence[Constraint],
    excluded: Clauses,
    run: Run,
    team: Team | None,
) -> Work[tuple[Instance, Verdict]]:
    """The outermost player makes the moves, meets the limits and avoids the cubes. The verdict is for the instance."""
    constraints, premises = formula.constraints, formula.premises
    if not _is_over_words(formula, limits):
        instance = yield from formula.restricted(moves, limits, excluded, run)
        yield tunables.AFRESH_TICKS + tunables.AFRESH_TICKS_PER_LITERAL * instance.matrix.size
        verdict = yield from decide(instance.matrix, run, team)
        return instance, verdict.playing(instance.outer_literals(moves))

    from ehsp.terms.game import Game

    prefix, terms = formula.prefix(), Terms(run.poll)
    words = _Words(prefix, [*constraints, *premises, *limits], terms)
    clauses = (terms.any_of([words.literal(each) for each in clause]) for clause in formula.clauses)
    matrix = terms.all_of([*map(words.term_of, constraints), *clauses])
    matrix = terms.any_of([matrix, *(terms.inverted(words.term_of(constraint)) for constraint in premises)])
    demands = [words.term_of(constraint) for constraint in limits] + words.conditions_of(moves)
    demands += [terms.inverted(terms.all_of(words.conditions_of(cube))) for cube in excluded]
    if formula.outer_player == EXISTS:
        matrix = terms.all_of([matrix, *demands])
    elif demands:
        matrix = terms.any_of([matrix, *map(terms.inverted, demands)])
    yield tunables.AFRESH_TICKS + tunables.TICKS_PER_REWRITING_STEP * terms.steps
    return prefix, (yield from decide(Game(matrix, words.levels), run, team))


def has_parts(formula: AssertionStack, limits: Sequence[Constraint]) -> bool:
    """Whether several constraints have inner variables, and share none."""
    if formula.outer_player != EXISTS or formula.premises or len(formula.constraints) < 2:
        return False
    outer = set(formula.outer_variables())
    groups = [own for each in formula.constraints if (own := set(each.numbers) - outer)]
    are_apart = len(groups) > 1 and sum(map(len, groups)) == len(set().union(*groups))
    return (
        are_apart
        and _is_over_words(formula, limits)
        and all(abs(each) in outer for own in formula.clauses for each in own)
    )


def decide_by_parts(
    formula: AssertionStack, moves: Sequence[int], limits: Sequence[Constraint], run: Run
) -> Work[tuple[list[int] | None, list[Constraint]]]:
    """A witness, or else the constraints and limits that are false together, with the clauses and the moves."""
    from ehsp.queries.parts import solve_by_parts
    from ehsp.terms.game import Game

    constraints, terms = [*formula.constraints, *limits], Terms(run.poll)
    words = _Words(formula.prefix(), constraints, terms)
    clauses = (terms.any_of([words.literal(each) for each in clause]) for clause in formula.clauses)
    roots = [*map(words.term_of, constraints), terms.all_of([*clauses, *words.conditions_of(moves)])]
    games = [
        Game(root, {each: words.levels[each] for each in in_order([root]) if each in words.levels}) for root in roots
    ]
    found = yield from solve_by_parts(games, run)
    if isinstance(found, list):
        return None, [constraints[place] for place in found if place < len(constraints)]
    homes = ((number, *words.home[number]) for number in formula.outer_variables())
    return [number if found.get(word, 0) >> place & 1 else -number for number, word, place in homes], []


def _is_over_words(formula: AssertionStack, limits: Sequence[Constraint]) -> bool:
    """What reads a gate has only its bits."""
    constraints = formula.constraints
    has_words = any(word.width > 1 for constraint in constraints for word in constraint.words)
    if not has_words or len(clauses := formula.clauses) > MOST_CLAUSES_AMONG_WORDS:
        return False
    read = itertools.chain(*(each.numbers for each in (*constraints, *limits)), *clauses)
    return all(each.term for each in (*constraints, *limits)) and formula.gates.keys().isdisjoint(map(abs, read))


class _Words:
    """The prefix over words. Their bits are its variables in their order, so a verdict on one fits the other."""

    def __init__(self, prefix: Instance, constraints: Sequence[Constraint], terms: Terms) -> None:
        numbers, level = prefix.numbers.tolist(), prefix.matrix.level.tolist()
        bits = (own for constraint in constraints for _, own in constraint.bits_by_word())
        neighbours = {pair for own in bits for pair in itertools.pairwise(own)}
        starts = [0]
        for place, pair in enumerate(itertools.pairwise(numbers), 1):
            if pair not in neighbours or level[place - 1] != level[place]:
                starts.append(place)
        self.terms, self.levels = terms, dict[Term, int]()
        # For each variable of the prefix, its word and its place in that.
        self.home = dict[int, tuple[Term, int]]()
        for begin, end in itertools.pairwise([*starts, len(numbers)]):
            word = variable(str(numbers[begin]), end - begin)
            self.levels[word] = level[begin]
            self.home |= {number: (word, place) for place, number in enumerate(numbers[begin:end])}

    def literal(self, literal: int) -> Term:
        word, place = self.home[abs(literal)]
        bit = self.terms.extract(word, place, 1)
        return bit if literal > 0 else self.terms.inverted(bit)

    def _word(self, numbers: list[int]) -> Term:
        """A user who named a word's bits before the word may have left them scattered."""
        word, _ = self.home[numbers[0]]
        if [self.home[number] for number in numbers] == [(word, place) for place in range(word.width)]:
            return word
        return self.terms.concat(*map(self.literal, reversed(numbers)))

    def term_of(self, constraint: Constraint) -> Term:
        assert constraint.term is not None
        images = {word: self._word(own) for word, own in constraint.bits_by_word()}
        return self.terms.substituted(constraint.term, images)

    def conditions_of(self, moves: Sequence[int]) -> list[Term]:
        """Together they say that the moves are made. A word that they set whole equals a constant."""
        by_word, conditions = dict[Term, list[int]](), list[Term]()
        for move in moves:
            by_word.setdefault(self.home[abs(move)][0], []).append(move)
        for word, own in by_word.items():
            if len(own) == word.width:
                value = sum(1 << self.home[move][1] for move in own if move > 0)
                conditions.append(self.terms.equal(word, self.terms.constant(value, word.width)))
            else:
                conditions += map(self.literal, own)
        return conditions
