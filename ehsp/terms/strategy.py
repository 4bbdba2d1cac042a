"""A strategy over the user's names as terms, and the way between that and gates."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ehsp.kernels import I32
from ehsp.kernels.work import Work
from ehsp.logic.aig import Aig, variable_inputs
from ehsp.logic.functions import REALIZABLE, Functions
from ehsp.logic.words import Words, bit_names, split_bit_name
from ehsp.terms.game import Game
from ehsp.terms.gates import words_of_gates
from ehsp.terms.graph import Term, Terms, in_order, variable


@dataclass(frozen=True, eq=False, repr=False)
class WordFunctions:
    """The outputs read only the inputs, which are variables. A name that is not among the `words` is a bit's."""

    truth: bool
    inputs: dict[str, Term]
    outputs: dict[str, Term]
    words: Words
    is_synthesis: bool = False  # then the last output is REALIZABLE
    # As `Functions` have them.
    numbers: Mapping[str, int] = field(default_factory=dict)
    largest_number: int = 0

    def __getstate__(self) -> tuple[list[Term], dict[str, Any]]:
        """The terms come first, oldest first, so that pickling never goes deep."""
        return sorted(in_order(self.outputs.values()), key=lambda term: term.number), vars(self)

    def __setstate__(self, state: tuple[list[Term], dict[str, Any]]) -> None:
        vars(self).update(state[1])

    def bits_of(self, names: Iterable[str]) -> list[str]:
        widths = ((name, self.words[name].width if name in self.words else 0) for name in names)
        return [bit for name, width in widths for bit in bit_names(name, width) or [name]]

    def in_gates(self, poll: Callable[[], None]) -> Work[Functions]:
        """Raises GaveUp if they would be too many."""
        blaster = Game(Terms().true, dict.fromkeys(self.inputs.values(), 0)).blaster(poll)
        inputs, parts = variable_inputs(blaster.graph.count - 1), [np.zeros(0, np.int32)]
        for term in self.outputs.values():
            parts.append((yield from blaster.blast(term)))
        graph = Aig(np.zeros(len(inputs), np.int32))
        outputs = blaster.graph.substitute(np.concatenate(parts), inputs, inputs, into=graph)
        input_names, output_names = self.bits_of(self.inputs), self.bits_of(self.outputs)
        functions = Functions(self.truth, graph, outputs, input_names, output_names, self.words)
        if self.is_synthesis:
            functions = replace(
                functions, outputs=outputs[:-1], output_names=output_names[:-1], realizable=int(outputs[-1])
            )
        return replace(functions, numbers=self.numbers, largest_number=self.largest_number)


def _grouped(names: list[str], words: Words) -> dict[str, list[int]]:
    """For each variable, the places of its bits among the names. The bits of a word that is not whole stay apart."""
    place_of, groups = {name: place for place, name in enumerate(names)}, dict[str, list[int]]()
    for name, place in place_of.items():
        stem = split_bit_name(name)[0]
        if stem in words and stem in groups:
            continue
        bits = [place_of.get(each, -1) for each in bit_names(stem, words[stem].width)] if stem in words else [-1]
        groups |= {name: [place]} if -1 in bits or stem == name else {stem: bits}
    return groups


class GroupedGates:
    """Gates whose ports are joined into words. The graph's inputs are the bits of `inputs`, in that order."""

    def __init__(self, functions: Functions) -> None:
        inputs = _grouped(functions.input_names, functions.words)
        self.inputs = {name: variable(name, len(bits)) for name, bits in inputs.items()}
        order = np.argsort([place for bits in inputs.values() for place in bits])
        self.graph = Aig(np.zeros(len(order), np.int32))
        literals = functions.built_in(self.graph, variable_inputs(len(order))[order])
        names = functions.output_names + [REALIZABLE] * (functions.realizable is not None)
        self.outputs: dict[str, I32] = {name: literals[bits] for name, bits in _grouped(names, functions.words).items()}
        bits = {*functions.input_names, *names}
        self.words = {name: functions.words[name] for name in (*self.inputs, *self.outputs) if name not in bits}

    def terms(self, names: Iterable[str]) -> list[Term]:
        return words_of_gates(self.graph, [self.outputs[name] for name in names], list(self.inputs.values()))


def in_terms(functions: Functions) -> WordFunctions:
    gates = GroupedGates(functions)
    outputs = dict(zip(gates.outputs, gates.terms(gates.outputs), strict=True))
    return WordFunctions(functions.truth, gates.inputs, outputs, gates.words, functions.realizable is not None)
