"""Check a strategy on words: put its functions into the matrix as it was stated, and look for a play that beats it."""

import itertools

from ehsp.base import tunables
from ehsp.base.errors import CertificateError
from ehsp.certify.algebra import Algebra
from ehsp.certify.arithmetic import model_of
from ehsp.kernels.race import Task, race
from ehsp.kernels.work import Run, Work, answered, within
from ehsp.logic.cnf import winner_of
from ehsp.terms.game import Game, NamedGame
from ehsp.terms.graph import Op, Term, Terms, in_order, ones
from ehsp.terms.strategy import WordFunctions
from ehsp.terms.values import Values, evaluated

TICKS_PER_TERM, MOST_SOLVING_STEPS = 1500, 50_000


def fitted_moves(named: NamedGame, functions: WordFunctions) -> dict[Term, Term]:
    """Each function over the game's own variables. Raises CertificateError unless the names and widths fit."""
    levels, winner, terms = named.game.levels, winner_of(functions.truth), Terms()
    variable_of = {name: each for each, name in named.names.items()}
    for role, ports, player in (("input", functions.inputs, 1 - winner), ("output", functions.outputs, winner)):
        for name, term in ports.items():
            if name not in variable_of:
                raise CertificateError(f"{role} {name} is not a variable of the formula")
            if levels[variable_of[name]] % 2 != player:
                raise CertificateError(f"{role} {name} is the {'loser' if player == winner else 'winner'}'s variable")
            if term.width != variable_of[name].width:
                raise CertificateError(f"{role} {name} has {term.width} bits, and not {variable_of[name].width}")
    for each, level in levels.items():
        if level % 2 == winner and named.names[each] not in functions.outputs:
            raise CertificateError(f"variable {named.names[each]} has no function")
    images = {term: variable_of[name] for name, term in functions.inputs.items()}
    return {variable_of[name]: terms.substituted(term, images) for name, term in functions.outputs.items()}


def check_scopes(named: NamedGame, moves: dict[Term, Term]) -> None:
    """By the terms as they stand: one that reads a later variable to no effect is refused too."""
    levels, innermost = named.game.levels, dict[Term, Term]()
    for term in in_order(moves.values()):
        read = [term] if term.op is Op.VARIABLE else [innermost[each] for each in term.operands if each in innermost]
        if read:
            innermost[term] = max(read, key=levels.__getitem__)
    for each, move in moves.items():
        if move in innermost and levels[innermost[move]] > levels[each]:
            reader, later = named.names[each], named.names[innermost[move]]
            raise CertificateError(f"the function of variable {reader} reads variable {later}, which is bound after it")


def losing_game(game: Game, truth: bool, moves: dict[Term, Term]) -> Game:
    """Without quantifiers, and true just under the plays that beat the strategy. Nothing in it is simplified."""
    terms = Terms()
    matrix = terms.substituted(game.matrix, dict(moves))
    return Game(terms.inverted(matrix) if truth else matrix, {each: 0 for each in game.levels if each not in moves})


def _conjuncts(root: Term) -> list[Term]:
    found, pending = dict[Term, None](), [root]
    while pending:
        if (term := pending.pop()) not in found:
            found[term] = None
            pending += term.operands if term.op is Op.AND else ()
    return [term for term in found if term.op is not Op.AND]


def _solved_variable(algebra: Algebra, root: Term) -> tuple[Term, Term] | None:
    """One that an equation among the conjuncts fixes, and its term."""
    for equation in (each for each in _conjuncts(root) if each.op is Op.EQUAL):
        difference, width = algebra.difference(equation), equation.operands[0].width
        for monomial, coefficient in difference.items():
            if len(monomial) == 1 and monomial[0].op is Op.VARIABLE and coefficient in (1, ones(width)):
                rest = {each: -coefficient * own for each, own in difference.items() if each != monomial}
                if monomial[0] not in in_order(itertools.chain(*rest)):
                    return monomial[0], algebra.term_of(rest, width)
    return None


def _plays_with(root: Term, run: Run) -> Work[list[Values]]:
    """Values that make the term true, if there are any."""
    algebra, solved = Algebra(run.poll), dict[Term, Term]()
    root = algebra.rebuilt(root, {})
    while algebra.steps < MOST_SOLVING_STEPS and (found := _solved_variable(algebra, root)):
        solved[found[0]], root = found[1], algebra.rebuilt(root, dict([found]))
    yield TICKS_PER_TERM * algebra.steps
    if (values := (yield from model_of(root, run))) is None:
        return []
    return [evaluated(in_order(solved, replaced=solved), values, solved)]


def _choices_in(moves: list[Term]) -> list[Term]:
    return [term for term in in_order(moves) if term.op is Op.ITE]


def _plays_by_cases(root: Term, moves: list[Term], run: Run) -> Work[list[Values]]:
    """Algebra does not see through a choice between moves, so each case that is not easy is taken apart."""
    cases, ticks = [(root, moves)], 0
    while cases:
        root, moves = cases.pop()
        work, choices = _plays_with(root, run), _choices_in(moves)
        if (plays := (yield from within(ticks, work) if choices else work)) is not None:
            if plays:
                return plays
            continue
        size = len(in_order([root]))
        ticks = tunables.WORD_CASE_TICKS + 2 * TICKS_PER_TERM * size
        yield TICKS_PER_TERM * size
        condition = choices[-1].operands[0]
        for value in (False, True):
            terms = _Settling(run.poll)
            images = {condition: terms.constant(value, 1)}
            own = terms.all_of([terms.substituted(root, images), condition if value else terms.inverted(condition)])
            cases.append((own, [terms.substituted(each, images) for each in moves]))
    return []


class _Settling(Terms):
    """A choice by a constant is made."""

    def make(self, op: Op, operands: tuple[Term, ...], detail: object = None) -> Term:
        if op is Op.ITE and operands[0].op is Op.CONSTANT:
            return operands[1 if operands[0].detail else 2]
        return super().make(op, operands, detail)


def check_moves(named: NamedGame, truth: bool, moves: dict[Term, Term], run: Run) -> Work[bool]:
    """Raises CertificateError if a play beats them. Their scopes must have been checked."""
    losing = losing_game(named.game, truth, moves)
    tasks, own = [Task(_plays_with(losing.matrix, run))], list(moves.values())
    if _choices_in(own):
        delay = tunables.WORD_CASE_TICKS + tunables.WORD_CASE_DELAY * TICKS_PER_TERM * len(in_order([losing.matrix]))
        tasks.append(Task(_plays_by_cases(losing.matrix, own, run), delay=delay))
    if not (plays := answered((yield from race(tasks, run)))):
        return True
    shown = []
    for each in losing.levels:
        name, number = named.names[each], plays[0].get(each, 0)
        kind, is_wide = named.words.get(name), each.width > 64
        shown.append(f"{name} = {hex(number) if is_wide else repr(kind.value_of(number) if kind else bool(number))}")
    raise CertificateError(f"the strategy loses against {', '.join(shown) or 'an opponent that has no moves'}")
