"""Between a verdict on dense variables and functions over the user's names."""

from dataclasses import replace
from typing import Any

import numpy as np

from ehsp.base.errors import CertificateError
from ehsp.certify.dependencies import check_dependencies
from ehsp.kernels import I32, I64
from ehsp.logic.aig import FALSE, TRUE, Aig, input_literals, variable_inputs
from ehsp.logic.cnf import distinct, winner_of
from ehsp.logic.functions import Functions
from ehsp.logic.instance import Instance, Subject
from ehsp.logic.refutation import Plays
from ehsp.logic.verdict import Verdict
from ehsp.logic.words import label_of
from ehsp.terms.certificate import Certificate
from ehsp.terms.strategy import WordFunctions


def named_functions(instance: Instance, verdict: Verdict, realizable: int | None = None) -> Functions:
    """With `realizable`, a literal of the verdict's graph, they are a synthesis."""
    assert verdict.graph is not None
    wins = instance.matrix.level[: instance.visible_count] % 2 == winner_of(verdict.truth)
    losing, winning = np.flatnonzero(~wins), np.flatnonzero(wins)
    graph, inputs = verdict.graph, input_literals(losing)
    if len(verdict.moves) > len(wins):
        # Hints from a circuit's clauses read its gates as variables, which a certificate does not have.
        graph.hints.clear()
    outputs = np.append(verdict.moves[winning], realizable or FALSE).astype(np.int32)
    # The first copy folds constants, which can orphan gates; the second leaves those behind.
    for _ in range(2):
        clean, images = Aig(np.zeros(len(losing), np.int32)), variable_inputs(len(losing))
        graph, inputs, outputs = clean, images, graph.substitute(outputs, inputs, images, into=clean)
    names = [list(map(str, instance.labels(side))) for side in (losing, winning)]
    hints = [hint._replace(conditions=hint.conditions[hint.conditions != FALSE]) for hint in graph.hints]
    truth, last = (verdict.truth, None) if realizable is None else (realizable == TRUE, int(outputs[-1]))
    functions = Functions(truth, graph, outputs[:-1], names[0], names[1], instance.words, last, hints)
    return replace(functions, **_numbering(instance))


def _numbering(instance: Instance) -> dict[str, Any]:
    largest = max(instance.header[0], int(instance.numbers.max(initial=0)))
    return {"numbers": {name: number for number, name in instance.names.items()}, "largest_number": largest}


def named_certificate(subject: Subject, verdict: Verdict) -> Certificate:
    terms = None
    if verdict.terms is not None:
        game, names, words = subject.named_game()
        inputs = {names[each]: each for each in game.levels if each not in verdict.terms}
        outputs = {names[each]: verdict.terms[each] for each in game.levels if each in verdict.terms}
        terms = WordFunctions(verdict.truth, inputs, outputs, words, **_numbering(subject.signature))
    return Certificate(named_functions(subject.signature, verdict) if verdict.graph else None, terms)


def named_plays(instance: Instance, plays: Plays) -> Plays:
    return plays.renamed(lambda own: list(map(str, instance.labels(own))))


def named_variables(instance: Instance, functions: Functions) -> tuple[I64, I64]:
    """The variable of each input and of each output.

    Raises CertificateError unless they are the loser's and all the winner's variables, and in a DQBF, unless each
    function keeps to its dependencies.
    """
    level = instance.matrix.level[: instance.visible_count]
    winner, visible = winner_of(functions.are_skolem), np.arange(len(level))
    index = dict(zip(instance.labels(visible), visible.tolist(), strict=True))

    def variables(names: list[str], role: str, player: int) -> I64:
        labels = list(map(label_of, names))
        for label in labels:
            if label not in index:
                raise CertificateError(f"{role} {label} is not a variable of the formula")
            if level[index[label]] % 2 != player:
                owner = "loser" if player == winner else "winner"
                raise CertificateError(f"{role} {label} is the {owner}'s variable")
        return np.array([index[label] for label in labels], np.int64)

    read = variables(functions.input_names, "input", 1 - winner)
    played = variables(functions.output_names, "output", winner)
    missing = np.setdiff1d(visible[level[visible] % 2 == winner], distinct(played), assume_unique=True)
    if len(missing):
        raise CertificateError(f"variable {instance.labels(missing[:1])[0]} has no function")
    if functions.realizable is not None and not instance.matrix.is_relation:
        raise CertificateError("a synthesis is for a formula that is 'for all, then exists'")
    check_dependencies(instance, functions, read, played)
    return read, played


def reading_ahead(instance: Instance, variable: int, later: int) -> CertificateError:
    reader, read = instance.labels(np.array([variable, later]))
    return CertificateError(f"the function of variable {reader} reads variable {read}, which is bound after it")


def played_moves(instance: Instance, functions: Functions) -> tuple[Aig, I32, int | None]:
    """A graph over the user's variables, the function or input of each, and any `realizable`."""
    level, (read, played) = instance.matrix.level[: instance.visible_count], named_variables(instance, functions)
    graph, moves = Aig(level), variable_inputs(len(level))
    built = functions.built_in(graph, input_literals(read), with_hints=True)
    moves[played] = built[: len(played)]
    return graph, moves, None if functions.realizable is None else int(built[-1])
