"""QAIGER: AIGER with one output, in which each input's symbol starts with its level. Even levels are existential."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from ehsp.base.errors import FormatError
from ehsp.formats import aiger
from ehsp.formats.recovery import Written
from ehsp.logic.aig import Aig, input_literals, variable_inputs
from ehsp.logic.instance import Instance
from ehsp.logic.numbering import circuit_instance, distinct_names
from ehsp.logic.prenexing import Prenex
from ehsp.logic.wiring import alternations

LEVEL_AND_NAME = re.compile(r"([0-9]{1,18})(?:\s+(.*))?")


def _levels_and_names(file: str, circuit: aiger.Aiger) -> tuple[list[int], list[str]]:
    """An input with a level and no name is called by its position, from 1."""
    levels, names = [], dict[str, int]()
    for position in range(circuit.input_count):
        text, line = circuit.symbols["i"].get(position, ("", circuit.last_line))
        if not (found := LEVEL_AND_NAME.fullmatch(text)):
            raise FormatError(
                file, line, f"input {position} has no level; its symbol must read 'i{position} LEVEL NAME'"
            )
        if found[2] in names:
            raise FormatError(file, line, f"inputs {names[found[2]]} and {position} are both named {found[2]}")
        levels.append(int(found[1]))
        names |= {found[2]: position} if found[2] else {}
    unnamed = np.setdiff1d(np.arange(circuit.input_count), list(names.values())).tolist()
    positions = itertools.chain(names.values(), unnamed)
    by_position = dict(zip(positions, distinct_names([*names, *(str(each + 1) for each in unnamed)]), strict=True))
    return levels, [by_position[position] for position in range(circuit.input_count)]


def parse(file: str, content: bytes) -> Instance:
    reader = aiger.Reader(file, content, "a QAIGER formula")
    if reader.output_count != 1:
        reader.fail(f"this file has {reader.output_count} outputs, and a QAIGER formula has exactly one output")
    circuit = reader.aiger()
    levels, names = _levels_and_names(file, circuit)
    used, ranks = np.unique(np.array(levels, np.int64), return_inverse=True)
    level = alternations(used % 2)[ranks]
    wiring = aiger.wiring_of(circuit.input_count, circuit.reads, int(circuit.outputs[0]))
    variables = np.arange(1, circuit.input_count + 1, dtype=np.int32)
    return circuit_instance(Prenex(wiring, variables, level, variables), names, len(circuit.reads))


def compacted(circuit: Written) -> tuple[Aig, int]:
    """With only the prefix and what the output reads."""
    inputs, graph = input_literals(circuit.variables), Aig(np.zeros(len(circuit.variables), np.int32))
    roots = np.array([circuit.output], np.int32)
    return graph, int(circuit.graph.substitute(roots, inputs, variable_inputs(len(inputs)), into=graph)[0])


def render(instance: Instance, circuit: Written, binary: bool) -> Iterator[bytes]:
    graph, output = compacted(circuit)
    levels, labels = instance.matrix.level[circuit.variables].tolist(), instance.labels(circuit.variables)
    names = [f"{level} {label}" for level, label in zip(levels, labels, strict=True)]
    return aiger.render(graph, [output], (names, []), binary)
