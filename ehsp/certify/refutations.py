"""Check that no functions survive a refutation's plays: the matrix under all of them together has no model.

An existential has a copy for each play, and two plays share it if they agree on its dependencies. Any functions would
give a model, provided that the universals' own functions never wait for an answer to themselves.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ehsp.base.errors import CertificateError
from ehsp.certify.questions import Question
from ehsp.kernels import I32
from ehsp.kernels.work import GaveUp, Work
from ehsp.logic.aig import FALSE, INPUT, TRUE, Aig, input_literals, variable_inputs
from ehsp.logic.cnf import EXISTS, FORALL, Cnf, distinct, starts_of
from ehsp.logic.dependencies import UNIVERSAL, Dependencies
from ehsp.logic.instance import Instance
from ehsp.logic.refutation import FOLLOWS, Plays
from ehsp.logic.words import label_of

MOST_NODES = 50_000_000
TICKS_PER_NODE, TICKS_PER_SET = 20, 2000
TOO_LARGE = f"the matrix under all the plays has over {MOST_NODES:,} gates and literals"


def _numbered(instance: Instance, plays: Plays) -> Plays:
    index = {label: place for place, label in enumerate(instance.labels(np.arange(instance.visible_count)))}
    for names, player, kind in ((plays.universals, FORALL, "universal"), (plays.existentials, EXISTS, "existential")):
        for label in map(label_of, names):
            if label not in index or instance.matrix.level[index[label]] % 2 != player:
                raise CertificateError(f"{label} is no {kind} variable of the formula")
    universals, existentials = (
        [index[label_of(name)] for name in own] for own in (plays.universals, plays.existentials)
    )
    return replace(plays, universals=universals, existentials=existentials)


def _check_order(instance: Instance, plays: Plays, needs: np.ndarray) -> None:
    """`needs` has, for each copy, the universals whose functions decide the play that it answers."""
    is_open = np.ones(len(plays.universals), bool)
    while is_open.any():
        waits = np.zeros(plays.graph.count, np.int32)
        waits[1 : len(needs) + 1] = needs[:, is_open].any(1)
        plays.graph.spread_maximum(waits)
        if np.array_equal(still_open := waits[plays.functions >> 1] > 0, is_open):
            (name,) = instance.labels(np.array(plays.universals)[is_open][:1])
            raise CertificateError(f"the function of variable {name} waits for answers that depend on it, in a circle")
        is_open = still_open


def _matrix_in(instance: Instance, graph: Aig, images: I32) -> tuple[I32, np.ndarray]:
    """The literals and sizes of clauses."""
    if not isinstance(cnf := instance.matrix, Cnf):
        return np.array([cnf.built_in(graph, images)], np.int32), np.ones(1, np.int64)
    rest = Cnf(graph.nodes()[2], cnf.starts, images[cnf.literals >> 1] ^ (cnf.literals & 1))
    rest = rest.with_values(np.array([TRUE], np.int32))
    return rest.literals, np.diff(rest.starts)


def _same_answers(plays: Plays, play: np.ndarray, values: I32, sets: np.ndarray, images: I32) -> Iterator[I32]:
    """Clauses: a copy that answers a play which this one may turn out to be is then the existential's own value."""
    differs = (plays.answered != play) & sets
    for copy in np.flatnonzero(~(differs & (play != FOLLOWS)).any(1)).tolist():
        otherwise = values[differs[copy]] ^ plays.answered[copy, differs[copy]]
        own, answer = images[plays.existentials[copy]], 2 * copy + 2
        yield from (np.append(otherwise, [own ^ sign, answer ^ sign ^ 1]).astype(np.int32) for sign in (0, 1))


def _under_listed(instance: Instance, plays: Plays, listed: np.ndarray, rows: I32, sets: np.ndarray) -> Work[Question]:
    graph, literals, sizes = plays.graph.copy(), [np.zeros(0, np.int32)], [np.zeros(0, np.int64)]
    members, tables = [np.flatnonzero(rows == row) for row in range(len(sets))], [dict[bytes, I32]() for _ in sets]
    sets_of_copies, size = sets[rows[list(plays.existentials)]], 0
    _check_order(instance, plays, sets_of_copies & (plays.answered == FOLLOWS))
    for play in listed:
        images, values = np.full(len(rows), FALSE, np.int32), np.where(play == FOLLOWS, plays.functions, play)
        images[list(plays.universals)] = values
        for own, table, read in zip(members, tables, sets, strict=True):
            if (key := play[read].tobytes()) not in table:
                table[key] = graph.add_inputs(np.zeros(len(own), np.int32))
            images[own] = table[key]
        own_literals, own_sizes = _matrix_in(instance, graph, images)
        links = list(_same_answers(plays, play, values, sets_of_copies, images))
        literals += [own_literals, *links]
        sizes += [own_sizes, np.array(list(map(len, links)), np.int64)]
        if (size := size + len(own_literals)) + graph.count > MOST_NODES:
            raise GaveUp(TOO_LARGE)
        yield instance.matrix.size + TICKS_PER_SET * (5 + len(sets) + len(links))
    return Question(graph, 0, starts_of(np.concatenate(sizes)), np.concatenate(literals), np.zeros(0, np.int32))


def _under_all(instance: Instance, plays: Plays, rows: I32, sets: np.ndarray) -> Work[Question]:
    """One universal at a time, so that a part of the matrix that a value settles is not copied any further."""
    graph, origin, matrix = Aig(np.zeros(len(rows), np.int32)), np.arange(len(rows)), instance.matrix
    images = np.where((rows != UNIVERSAL) | np.isin(origin, plays.universals), input_literals(origin), FALSE)
    if isinstance(matrix, Cnf):
        needs = graph.clause_literals(matrix.starts, images[matrix.literals >> 1] ^ (matrix.literals & 1))
    else:
        needs = np.array([matrix.built_in(graph, images)], np.int32)
    left = dict(zip(plays.universals, sets.T, strict=True))
    while left and FALSE not in needs:
        nodes, fanout = graph.cone(needs), dict(zip(origin.tolist(), graph.fanout[1:].tolist(), strict=False))
        is_reader = np.append(left.pop(universal := max(left, key=lambda each: fanout.get(each, 0))), False)
        read = nodes[(graph.left[nodes] == INPUT) & (nodes > 0)] - 1
        readers, origin = np.flatnonzero(is_reader[rows[origin[read]]]), origin[read]
        both, halves = Aig(np.zeros(len(read) + len(readers), np.int32)), []
        for value in (FALSE, TRUE):
            images = np.where(origin == universal, value, variable_inputs(len(read))).astype(np.int32)
            images[readers] = input_literals(len(read) + np.arange(len(readers))) if value else images[readers]
            halves.append(graph.substitute(needs, input_literals(read), images, into=both))
            yield TICKS_PER_NODE * graph.count
        graph, needs, origin = both, distinct(np.concatenate(halves)), np.append(origin, origin[readers])
        if 2 * graph.count > MOST_NODES:
            raise GaveUp(TOO_LARGE)
    return Question(graph, 0, np.arange(len(needs) + 1), needs, np.zeros(0, np.int32))


def survivors(instance: Instance, plays: Plays) -> Work[Question]:
    """A question that has a model if some functions survive. Raises CertificateError if the plays fit no such claim."""
    plays, count = _numbered(instance, plays), instance.visible_count
    dependencies = instance.matrix.dependencies or Dependencies.of_levels(instance.matrix.level)
    rows, sets = dependencies.row[:count], dependencies.sets[:, dependencies.universals.searchsorted(plays.universals)]
    if plays.listed is None:
        return _under_all(instance, plays, rows, sets)
    return _under_listed(instance, plays, plays.listed, rows, sets)


def check_refutation(instance: Instance, plays: Plays) -> Work[None]:
    if not len((yield from (yield from survivors(instance, plays)).play())):
        return
    if plays.listed is None or not len(plays.listed):
        raise CertificateError(
            f"some functions survive {'every play' if plays.listed is None else 'it: it has no play'}"
        )
    marks = (("-", "", "?")[value] for value in plays.listed[0].tolist())
    first = " ".join(f"{mark}{name}" for mark, name in zip(marks, plays.universals, strict=True))
    raise CertificateError(f"some functions survive all its {len(plays.listed)} plays, of which the first is {first}")
