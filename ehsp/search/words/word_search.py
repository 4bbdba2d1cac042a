"""Local search on one block of words, which finds an easy model of a wide formula before any bits are made.

A move follows a path from the false root down to a variable. At each term it picks an operand, and a value for it
that would give the term the value that it needs, with the other operands as they are.

Niemetz, Preiner and Biere, "Propagation Based Local Search for Bit-Precise Reasoning".
"""

import random

from ehsp.base import tunables
from ehsp.kernels.work import GaveUp, Run, Work
from ehsp.logic.cnf import EXISTS
from ehsp.logic.verdict import Verdict
from ehsp.search.words.verdicts import only_player, verdict_by_values
from ehsp.terms.blasting import blasting_cost
from ehsp.terms.game import Game
from ehsp.terms.graph import COMPARISONS, Op, Term, in_order, ones
from ehsp.terms.polynomials import trailing_zeros
from ehsp.terms.values import Values, applied, evaluated, inverse_of_odd

ENGINE = "word-search"
TICKS_PER_TERM, TICKS_PER_MOVE, BITS_PER_TICK = 200, 3000, 8


def solve_by_word_search(game: Game, run: Run) -> Work[Verdict]:
    """It has about as long as bit-blasting would take."""
    wanted, order = int(only_player(game) == EXISTS), in_order([game.matrix], run.poll)
    ticks = TICKS_PER_MOVE + sum(TICKS_PER_TERM + term.width // BITS_PER_TICK for term in order)
    budget = min(tunables.WORD_SEARCH_TICKS_PER_BIT * sum(map(blasting_cost, order)), tunables.WORD_SEARCH_TICKS)
    rng, model = random.Random(run.seed), dict.fromkeys(game.levels, 0)
    for _ in range((tunables.WORD_SEARCH_TICKS if run.options.only else budget) // ticks):
        values = evaluated(order, model, poll=run.poll)
        if values[game.matrix] == wanted:
            return verdict_by_values(game, bool(wanted), model, ENGINE, run)
        term, target = game.matrix, wanted
        while term.operands:
            term, target = _step(term, target, values, rng)
        if term in model:
            model[term] = target
        run.counts["word_moves"] += 1
        yield ticks
    raise GaveUp("the search on words found no model")


def _step(term: Term, target: int, values: Values, rng: random.Random) -> tuple[Term, int]:
    """An operand and its value. One that reaches the target is best, and else any that changes something."""
    own = [values[each] for each in term.operands]
    places = [place for place, each in enumerate(term.operands) if each.op is not Op.CONSTANT] or [0]
    rng.shuffle(places)
    changes = []
    for place in places:
        width = term.operands[place].width
        for value in (_inverse(term, place, target, own, rng) & ones(width), _special(width, rng)):
            if value != own[place]:
                changes.append((term.operands[place], value))
                if term.op is Op.AND or applied(term, [*own[:place], value, *own[place + 1 :]]) == target:
                    return changes[-1]
            elif term.op is Op.AND:
                break
    return changes[0] if changes else (term.operands[places[0]], own[places[0]] ^ 1)


def _special(width: int, rng: random.Random) -> int:
    small = rng.getrandbits(rng.randint(1, width))
    return rng.choice((0, 1, ones(width), 1 << rng.randrange(width), small, rng.getrandbits(width)))


def _inverse(term: Term, place: int, target: int, own: list[int], rng: random.Random) -> int:
    """Where no value of the operand gives the target, this is a guess."""
    width, other = term.operands[place].width, own[place - 1]
    rest = applied(term, [*own[:place], int(term.op is Op.MULTIPLY), *own[place + 1 :]])
    if term.op in COMPARISONS:
        if term.op is Op.EQUAL:
            return other if target else other ^ 1 << rng.randrange(width)
        gap = target + rng.choice((0, rng.getrandbits(rng.randint(1, width))))
        return other + gap if place == target else other - gap
    match term.op, place:
        case Op.NOT, _:
            return ~target
        case Op.AND, _:
            return own[place] & ~applied(term, [*own[:place], ones(width), *own[place + 1 :]]) | target
        case Op.XOR, _:
            return target ^ rest
        case Op.ADD, _:
            return target - rest
        case Op.MULTIPLY, _ if rest:
            zeros = trailing_zeros(rest)
            return (target >> zeros) * inverse_of_odd(rest >> zeros, width)
        case Op.ITE, 0:
            return own[0] ^ 1
        case Op.CONCAT, _:
            return target >> sum(each.width for each in term.operands[place + 1 :])
        case Op.EXTRACT, _:
            return own[0] ^ (applied(term, own) ^ target) << int(term.detail[0])
        case Op.DIVIDE, _:
            return target * other if place == 0 else other // target if target else other + 1
        case Op.REMAINDER, 1:
            return other - target
        case Op.SHIFT_LEFT, _:
            return target >> min(other, width) if place == 0 else trailing_zeros(target) - trailing_zeros(other)
        case Op.SHIFT_RIGHT | Op.SIGNED_SHIFT, _:
            return target << min(other, width) if place == 0 else other.bit_length() - target.bit_length()
    return target
