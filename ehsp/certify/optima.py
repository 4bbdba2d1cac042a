"""Check that moves are the best: each has the costs that it claims, and the opponent wins against all better ones."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ehsp.base.errors import CertificateError
from ehsp.kernels.work import Run, Work
from ehsp.logic.aig import Aig, variable_inputs
from ehsp.logic.cnf import EXISTS
from ehsp.logic.instance import Instance, Subject
from ehsp.logic.netlist import netlist_of
from ehsp.logic.words import WordType, in_words, split_bit_name
from ehsp.terms.blasting import Blaster
from ehsp.terms.certificate import BOX, PARETO, Certificate, Costs, Optimality
from ehsp.terms.graph import Term, Terms, in_order, variable
from ehsp.terms.strategy import WordFunctions
from ehsp.terms.values import evaluated

Numbers = Sequence[int]


def better_moves(costs: WordFunctions, order: str, points: Sequence[Numbers]) -> Iterator[Term]:
    """Conditions that no winning move meets, if these points are the best."""
    t, numbers = Terms(), list(costs.outputs.values())

    def compared(point: Numbers) -> list[tuple[Term, Term]]:
        return [(term, t.constant(value, term.width)) for term, value in zip(numbers, point, strict=True)]

    if order == PARETO:
        yield t.all_of([t.any_of(list(itertools.starmap(t.less, compared(point)))) for point in points])
        return
    for place in range(len(numbers)):
        pairs = compared(points[place if order == BOX else 0])
        ties = [] if order == BOX else list(itertools.starmap(t.equal, pairs[:place]))
        yield t.all_of([*ties, t.less(*pairs[place])])


def making(instance: Instance, witness: list[int]) -> tuple[Term, WordFunctions]:
    """The condition that this move is made, and its ports."""
    t, inputs, conditions = Terms(), dict[str, Term](), []
    words = {name: WordType(kind.width) for name, kind in instance.words.items()}
    for label, value in in_words(instance.assignment(witness), words).items():
        own = inputs[str(label)] = variable(str(label), words[str(label)].width if str(label) in words else 1)
        conditions.append(t.equal(own, t.constant(value, own.width)))
    return t.all_of(conditions), WordFunctions(True, inputs, {}, words)


def restricted(subject: Subject, condition: Term, ports: WordFunctions, run: Run) -> Work[Subject]:
    """The formula in which the outermost player must also meet a condition on the inputs of these ports."""
    t, is_existential = Terms(), subject.signature.matrix.outer_level % 2 == EXISTS
    if named := subject.named_game():
        of_name = {name: each for each, name in named.names.items()}

        def term_of(name: str) -> Term:
            word, place = split_bit_name(name)
            return of_name[name] if name in of_name else t.extract(of_name[word], place or 0, 1)

        bits = {each: ports.bits_of([name]) for name, each in ports.inputs.items()}
        images = {each: t.concat(*map(term_of, reversed(own))) for each, own in bits.items()}
        images |= {each: of_name[name] for name, each in ports.inputs.items() if name in named.words}
        own, matrix = t.substituted(condition, images), named.game.matrix
        return subject.with_matrix(t.all_of([own, matrix]) if is_existential else t.any_of([t.inverted(own), matrix]))
    instance = subject.signature
    level, inputs = instance.matrix.level[: instance.visible_count], variable_inputs(instance.visible_count)
    literal_of = dict(zip(map(str, instance.labels(np.arange(len(level)))), inputs.tolist(), strict=True))
    blaster = Blaster(graph := Aig(level), run.poll)
    for name, each in ports.inputs.items():
        blaster.give(each, np.array([literal_of[bit] for bit in ports.bits_of([name])], np.int32))
    flip, literals = int(not is_existential), (yield from blaster.blast(condition))
    output = graph.all_of(np.append(literals, np.int32(instance.matrix.built_in(graph, inputs) ^ flip))) ^ flip
    return _with_circuit(instance, graph, output)


def _with_circuit(instance: Instance, graph: Aig, output: int) -> Instance:
    own = instance.numbers[: instance.visible_count]
    netlist = netlist_of(graph, output, instance.matrix.level[: len(own)])
    gates = np.setdiff1d(np.arange(1, netlist.variable_count + 1, dtype=np.int32), own)[: len(netlist.is_choice)]
    circuit = replace(instance, matrix=netlist, numbers=np.append(own, gates), source_gates=range(0))
    return replace(circuit, gate_count=len(gates), defining_clauses=netlist.clause_count - 1)


def _check_reads(instance: Instance, costs: WordFunctions) -> None:
    outer = set(map(str, instance.labels(instance.outer_variables())))
    for name, term in costs.inputs.items():
        if not outer.issuperset(costs.bits_of([name])) or instance.words.get(name, term).width != term.width:
            raise CertificateError(f"a cost reads {name}, which is no such variable of the outermost block")


def _numbers_under(certificate: Certificate, costs: WordFunctions) -> Numbers:
    """The functions of the outermost block read nothing, so any play gives the move."""
    if gates := certificate.gates:
        literals = gates.built_in(Aig(np.zeros(0, np.int32)), np.zeros(len(gates.input_names), np.int32))
        bits = dict(zip(gates.output_names, literals.tolist(), strict=False))
    else:
        terms = certificate.in_terms()
        values, bits = evaluated(in_order(terms.outputs.values()), {}), {}
        for name, term in terms.outputs.items():
            bits |= {bit: values[term] >> place & 1 for place, bit in enumerate(terms.bits_of([name]))}
    for missing in sorted(set(costs.bits_of(costs.inputs)) - bits.keys())[:1]:
        raise CertificateError(f"variable {missing} has no function")
    given = {
        each: sum(bits[bit] << place for place, bit in enumerate(costs.bits_of([name])))
        for name, each in costs.inputs.items()
    }
    values = evaluated(in_order(costs.outputs.values()), given)
    return [values[each] for each in costs.outputs.values()]


def _check_points(optimality: Optimality, costs: Costs, points: Sequence[Numbers]) -> None:
    for claimed, point in zip(optimality.values, points, strict=True):
        if (found := costs.values_of(point)) != tuple(claimed):
            own, stated = (" ".join(map(str, each)) for each in (found, claimed))
            raise CertificateError(f"its move costs {own}, and not {stated} as it claims")
    due = {BOX: len(costs.scales), PARETO: len(points)}.get(optimality.order, 1)
    if len(points) != due:
        raise CertificateError(f"it has {len(points)} moves, where the {optimality.order} order needs {due}")
    for first, second in itertools.permutations(points, 2) if optimality.order == PARETO else ():
        if all(own <= other for own, other in zip(first, second, strict=True)):
            shown = " ".join(map(str, costs.values_of(second)))
            raise CertificateError(f"its point {shown} is in no way better than another")


def claims_of(
    subject: Subject, certificate: Certificate, costs: Costs, run: Run
) -> Work[list[tuple[str, Subject, Certificate]]]:
    """The strategies that must win, each with what it is for and its formula. Raises CertificateError."""
    optimality = certificate.optimality
    assert optimality is not None
    moves, wins = [certificate, *optimality.others], subject.signature.matrix.outer_player_wins
    if any(each.is_synthesis or not wins(each.form.truth) for each in moves):
        raise CertificateError("a best move is the outermost player's, and this strategy is not")
    if any(each.is_synthesis or wins(each.form.truth) for each in optimality.opponents):
        raise CertificateError("a strategy against the better moves is not the opponent's")
    _check_reads(subject.signature, costs.numbers)
    _check_points(optimality, costs, points := [_numbers_under(each, costs.numbers) for each in moves])
    conditions = list(better_moves(costs.numbers, optimality.order, points))
    if len(conditions) != len(optimality.opponents):
        raise CertificateError(f"it has {len(optimality.opponents)} strategies of the opponent, not {len(conditions)}")
    claims = [(f"for move {place}, " * (len(moves) > 1), subject, each) for place, each in enumerate(moves, 1)]
    for condition, opponent in zip(conditions, optimality.opponents, strict=True):
        formula = yield from restricted(subject, condition, costs.numbers, run)
        claims.append(("a better move may win: the opponent's part fails, as ", formula, opponent))
    return claims
