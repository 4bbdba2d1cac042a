"""What the writers of code share: a strategy's bits gathered into ports, with names that a language allows."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ehsp.base.atomic import FilePath
from ehsp.logic.functions import Functions
from ehsp.logic.numbering import distinct_names
from ehsp.logic.words import split_bit_name


class Port(NamedTuple):
    given: str  # the user's name
    name: str
    is_word: bool
    literals: list[int]  # of the graph, the lowest bit first


def _gathered(names: list[str], literals: list[int], others: set[str]) -> Iterator[Port]:
    """Bits x[0], x[1] and so on make a word, unless one is missing or another port is called x."""
    stems = defaultdict[str, list[tuple[int | None, str, int]]](list)
    for name, literal in zip(names, literals, strict=True):
        stem, place = split_bit_name(name)
        stems[stem].append((place, name, literal))
    for stem, bits in stems.items():
        by_place = {place: literal for place, _, literal in bits}
        if stem not in others and by_place.keys() == set(range(len(bits))):
            yield Port(stem, stem, True, [by_place[place] for place in range(len(bits))])
        else:
            yield from (Port(name, name, False, [literal]) for _, name, literal in bits)


def ports_of(functions: Functions, allowed: Callable[[str], str]) -> tuple[list[Port], list[Port]]:
    """The inputs and the outputs. `allowed` makes a name fit the language, and one that needs no change wins a tie."""
    (literals, names), own = functions.all_outputs(), functions.input_names
    stems_of_inputs, stems_of_outputs = ({split_bit_name(name)[0] for name in side} for side in (own, names))
    inputs = list(_gathered(own, list(range(2, 2 * len(own) + 2, 2)), stems_of_outputs))
    ports = inputs + list(_gathered(names, literals, stems_of_inputs))
    order = sorted(range(len(ports)), key=lambda place: allowed(ports[place].given) != ports[place].given)
    for place, name in zip(order, distinct_names([allowed(ports[place].given) for place in order]), strict=True):
        ports[place] = ports[place]._replace(name=name)
    return ports[: len(inputs)], ports[len(inputs) :]


def gates_of(functions: Functions, outputs: list[Port]) -> list[tuple[int, int, int]]:
    """The node and the two literals of each gate that an output reads."""
    with functions.lock:
        nodes = functions.graph.cone(np.array([each for port in outputs for each in port.literals], np.int32))
    gates = nodes[nodes > len(functions.input_names)]
    left, right, _ = functions.graph.nodes()
    return list(zip(gates.tolist(), left[gates].tolist(), right[gates].tolist(), strict=True))


def unit_name(path: FilePath) -> str:
    """For the module or the function, from the name of the file."""
    stem = re.sub(r"[^A-Za-z0-9_]", "_", os.path.basename(path).partition(".")[0])
    return stem if stem[:1].isalpha() else f"strategy{stem}"


def heading(functions: Functions, ports: list[Port]) -> Iterator[str]:
    """The lines of the first comment. A name is shown with no character that could end a comment or a line."""
    yield f"{'Skolem' if functions.are_skolem else 'Herbrand'} functions, written by ehsp."
    for port in ports:
        if port.name != port.given:
            shown = re.sub(r"[^A-Za-z0-9_ .,:;!$#@%&()\[\]<>=+~^|'-]", lambda odd: f"<U+{ord(odd[0]):04X}>", port.given)
            yield f'The port {port.name} stands for "{shown}".'
