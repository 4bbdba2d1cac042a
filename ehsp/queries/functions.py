"""A strategy's functions as terms over the opponent's variables: small ones where we find them, and else gates."""

import numpy as np

from ehsp.base import tunables
from ehsp.kernels import I32
from ehsp.kernels.work import GaveUp, Run, Work, never_stop, within
from ehsp.logic.aig import FALSE, variable_inputs
from ehsp.logic.functions import Functions
from ehsp.logic.netlist import netlist_of
from ehsp.portfolio.schedule import decide
from ehsp.queries.small_terms import Target, find_small_terms
from ehsp.terms.blasting import bits_of_value, value_of_bits
from ehsp.terms.fitting import size_of
from ehsp.terms.game import Game
from ehsp.terms.graph import Op, Term, Terms, variable
from ehsp.terms.rewriting import Rewriter
from ehsp.terms.rules import RULES
from ehsp.terms.strategy import GroupedGates
from ehsp.terms.values import Values, inverse_of_odd

# Gates do not tell which operators made them.
CUES = Op.MULTIPLY, Op.SIGNED_LESS
FEWEST_REPLACED_NODES, MOST_REPLACED_OUTPUTS = 8, 16
TICKS_PER_CALL, TICKS_PER_GATE = 20_000, 10


def _easier_equation(own: Term, candidate: Term) -> Term:
    """Gates that undo a product by a small number are easily seen to, but hardly to multiply by its inverse."""
    r = Rewriter(RULES, never_stop)
    factors = [factor for monomial, factor in r.polynomial_of(r.rebuilt(candidate)).items() if monomial]
    if len(factors) == 1 and factors[0] & 1:
        inverse = inverse_of_odd(factors[0], own.width)
        if (inverse ^ inverse >> 1).bit_count() < (factors[0] ^ factors[0] >> 1).bit_count():
            return Terms().equal(r.scaled(inverse, own), r.scaled(inverse, r.rebuilt(candidate)))
    return Terms().equal(own, candidate)


class FunctionTerms:
    """`inputs` has the name and type of each of the opponent's variables, and `outputs` the type of each function."""

    def __init__(self, functions: Functions) -> None:
        self._grouped = grouped = GroupedGates(functions)
        self.inputs = {each: (name, grouped.words.get(name)) for name, each in grouped.inputs.items()}
        self.outputs = {name: grouped.words.get(name) for name in grouped.outputs}
        self.game = Game(Terms().true, dict.fromkeys(self.inputs, 0))
        self.graph, self._literals = grouped.graph, grouped.outputs

    def small_term(self, name: str, run: Run, ticks: int, to_beat: int = 2**62) -> Work[Term | None]:
        found = list[Term | None]([None])
        try:
            with run.step("enumerating"):
                yield from within(
                    ticks, find_small_terms(self._target(self._literals[name], run), run, found.append, to_beat)
                )
        except GaveUp:
            pass
        return found[-1]

    def smallest(self, name: str, run: Run, known: Term | None) -> Work[Term]:
        """A term that is `known` to be the same function may be over other variables."""
        best = min([*([known] if known else []), *self._grouped.terms([name])], key=size_of)
        return (yield from self.small_term(name, run, tunables.SMALL_TERM_TICKS, size_of(best))) or best

    def find_for_code(self, found: dict[str, Term], run: Run) -> Work[None]:
        """For the outputs that are more than a few gates. Words come first."""
        names = [name for name, own in self._literals.items() if len(self.graph.cone(own)) > FEWEST_REPLACED_NODES]
        names = sorted(names, key=lambda name: -len(self._literals[name]))[:MOST_REPLACED_OUTPUTS]
        for name in names:
            if term := (yield from self.small_term(name, run, tunables.CODE_TERM_TICKS // len(names))):
                found[name] = term

    def _target(self, literals: I32, run: Run) -> Target:
        graph, game, level = self.graph, self.game, self.game.bit_levels()
        inputs, nodes = variable_inputs(len(level)), graph.cone(literals)
        variables = [each for each, own in game.by_variable(np.isin(inputs >> 1, nodes)).items() if own.any()]
        counts = {each: len(kind.choices) for each, (_, kind) in self.inputs.items() if kind and kind.choices}
        counts = {each: count for each, count in counts.items() if count < 1 << each.width}

        def value_at(point: Values) -> Work[int]:
            yield TICKS_PER_CALL + TICKS_PER_GATE * len(nodes)
            bits = [inputs[:0], *(bits_of_value(point.get(each, 0), each.width) for each in game.levels)]
            return value_of_bits(graph.substitute(literals, inputs, np.concatenate(bits).astype(np.int32)) != 0)

        def difference(candidate: Term, given: Values) -> Work[list[Values]]:
            t, blaster, own = Terms(run.poll), game.blaster(run.poll), variable("", len(literals))
            blaster.give(own, graph.substitute(literals, inputs, inputs, into=blaster.graph))
            demands = [t.equal(each, t.constant(value, each.width)) for each, value in given.items()]
            demands += [t.less(each, t.constant(count, each.width)) for each, count in counts.items()]
            differs = yield from blaster.blast(t.inverted(t.equal(own, candidate)))
            if differs[0] != FALSE:
                differs = yield from blaster.blast(t.all_of([*demands, t.inverted(_easier_equation(own, candidate))]))
            verdict = yield from decide(netlist_of(blaster.graph, int(differs[0]), level), run)
            return [game.values_in(verdict)] if verdict.truth else []

        width = max((each.width for each in variables), default=1)
        halves = [Terms().constant(width // 2, width)] * (width > 2)
        return Target(variables, len(literals), value_at, difference, halves, CUES, counts)
