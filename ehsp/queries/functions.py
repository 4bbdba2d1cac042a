"""A strategy's functions as terms over the opponent's variables: small ones where we find them, and else gates."""

import numpy as np

from ehsp.base import tunables
from ehsp.kernels import I32
from ehsp.kernels.work import GaveUp, Run, Work, never_stop, within
from ehsp.logic.aig import FALSE, Aig, variable_inputs
from ehsp.logic.functions import Functions
from ehsp.logic.netlist import netlist_of
from ehsp.logic.words import WordType, bit_names, split_bit_name
from ehsp.portfolio.schedule import decide
from ehsp.queries.small_terms import Target, find_small_terms
from ehsp.terms.blasting import bits_of_value, value_of_bits
from ehsp.terms.fitting import size_of
from ehsp.terms.game import Game
from ehsp.terms.gates import terms_of_gates
from ehsp.terms.graph import Op, Term, Terms, variable
from ehsp.terms.rewriting import Rewriter
from ehsp.terms.rules import RULES
from ehsp.terms.values import Values, inverse_of_odd

# Gates do not tell which operators made them.
CUES = Op.MULTIPLY, Op.SIGNED_LESS
FEWEST_REPLACED_NODES, MOST_REPLACED_OUTPUTS = 8, 16
TICKS_PER_CALL, TICKS_PER_GATE = 20_000, 10


def _grouped(names: list[str], functions: Functions) -> dict[str, tuple[WordType | None, list[int]]]:
    """Each variable's type, and the places of its bits among the names."""
    place_of, groups = {name: place for place, name in enumerate(names)}, dict[str, tuple[WordType | None, list[int]]]()
    for name, place in place_of.items():
        stem = split_bit_name(name)[0]
        if stem in groups and groups[stem][0]:
            continue
        kind = functions.words.get(stem) if stem != name else None
        bits = [place_of.get(each, -1) for each in bit_names(stem, kind.width)] if kind else [-1]
        groups |= {name: (None, [place])} if -1 in bits else {stem: (kind, bits)}
    return groups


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
        inputs = _grouped(functions.input_names, functions)
        self.inputs = {variable(name, len(bits)): (name, kind) for name, (kind, bits) in inputs.items()}
        self.game = Game(Terms().true, dict.fromkeys(self.inputs, 0))
        order = np.argsort([place for _, bits in inputs.values() for place in bits])
        self.graph = Aig(self.game.bit_levels())
        literals = functions.built_in(self.graph, variable_inputs(len(order))[order])
        outputs = _grouped(functions.all_outputs()[1][: len(literals)], functions)
        self.outputs = {name: kind for name, (kind, _) in outputs.items()}
        self._literals = {name: literals[bits] for name, (_, bits) in outputs.items()}

    def gates(self, name: str) -> Term:
        terms = Terms()
        return terms.concat(*reversed(terms_of_gates(terms, self.graph, self._literals[name], list(self.inputs))))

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

    def smallest(self, name: str, run: Run) -> Work[Term]:
        gates = self.gates(name)
        return (yield from self.small_term(name, run, tunables.SMALL_TERM_TICKS, size_of(gates))) or gates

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
