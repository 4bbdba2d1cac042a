"""Check a strategy on words: put its functions into the matrix as it was stated, and look for a play that beats it."""

from ehsp.base.errors import CertificateError
from ehsp.certify.algebra import Algebra
from ehsp.certify.arithmetic import model_of
from ehsp.kernels.work import Run, Work
from ehsp.logic.cnf import winner_of
from ehsp.terms.game import Game, NamedGame
from ehsp.terms.graph import Op, Term, Terms, in_order
from ehsp.terms.strategy import WordFunctions

TICKS_PER_TERM = 1500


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


def check_moves(named: NamedGame, truth: bool, moves: dict[Term, Term], run: Run) -> Work[bool]:
    """Raises CertificateError if a play beats them. Their scopes must have been checked."""
    losing, algebra = losing_game(named.game, truth, moves), Algebra(run.poll)
    root = algebra.rebuilt(losing.matrix, {})
    yield TICKS_PER_TERM * algebra.steps
    if (play := (yield from model_of(root, run))) is None:
        return True
    shown = []
    for each in losing.levels:
        name, number = named.names[each], play.get(each, 0)
        kind, is_wide = named.words.get(name), each.width > 64
        shown.append(f"{name} = {hex(number) if is_wide else repr(kind.value_of(number) if kind else bool(number))}")
    raise CertificateError(f"the strategy loses against {', '.join(shown) or 'an opponent that has no moves'}")
