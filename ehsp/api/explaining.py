"""Why a file's formula is false: a minimal set of its clauses, assertions or conjuncts that still is."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ehsp.api.asking import Tell
from ehsp.kernels.work import Run, Work
from ehsp.logic.cnf import Cnf, starts_of
from ehsp.logic.instance import Instance, Subject
from ehsp.logic.netlist import Netlist
from ehsp.portfolio.schedule import Team, decide
from ehsp.queries.cores import shrunk_core
from ehsp.terms.model import Model

TICKS_PER_CALL, TICKS_PER_MEMBER = 100_000, 100


class Member(NamedTuple):
    """`place` counts from 1. `text` is a clause's literals, or a label."""

    kind: str
    place: int
    line: int | None
    text: str | None


def _conjuncts(netlist: Netlist) -> list[int]:
    """Of the output, through the conjunctions that it is made of."""
    found, pending = dict[int, None](), [netlist.output]
    seen = set(pending)
    while pending:
        gate = (literal := pending.pop()) // 2 - netlist.input_count
        if literal & 1 or gate < 0 or netlist.is_choice[gate]:
            found[literal] = None
            continue
        operands = netlist.operands[netlist.starts[gate] : netlist.starts[gate + 1]].tolist()
        pending += [each for each in reversed(operands) if each not in seen]
        seen.update(operands)
    return list(found)


def member_count(subject: Subject) -> int:
    if isinstance(subject, Model):
        return len(subject.assertions)
    matrix = subject.signature.matrix
    return matrix.clause_count if isinstance(matrix, Cnf) else len(_conjuncts(matrix))


def with_only(subject: Subject, places: list[int]) -> Subject:
    """Its prefix stays whole."""
    if isinstance(subject, Model):
        return subject.with_only(places)
    instance = subject.signature
    if isinstance(matrix := instance.matrix, Cnf):
        sizes, is_kept = np.diff(matrix.starts), np.zeros(matrix.clause_count, bool)
        is_kept[places] = True
        fewer = replace(matrix, starts=starts_of(sizes[is_kept]), literals=matrix.literals[np.repeat(is_kept, sizes)])
        return replace(instance, matrix=fewer, header=(instance.header[0], len(places)))
    return _with_output(instance, matrix.with_conjunction(np.array(_conjuncts(matrix), np.int32)[places]))


def _with_output(instance: Instance, netlist: Netlist) -> Instance:
    numbers = np.append(instance.numbers, instance.numbers.max(initial=0) + 1).astype(np.int32)
    return replace(
        instance,
        matrix=netlist,
        numbers=numbers,
        gate_count=instance.gate_count + 1,
        defining_clauses=netlist.clause_count - 1,
    )


def members(subject: Subject, places: list[int]) -> list[Member]:
    if isinstance(subject, Model):
        return [Member("assertion", place + 1, *subject.assertions[place][1:]) for place in places]
    instance = subject.signature
    if not isinstance(cnf := instance.matrix, Cnf):
        literals = np.array(_conjuncts(cnf), np.int32)[places].tolist()
        names = [
            f"{'-' * (each & 1)}{instance.labels(np.array([each >> 1]))[0]}" if each >> 1 < cnf.input_count else None
            for each in literals
        ]
        return [Member("conjunct", place + 1, None, name) for place, name in zip(places, names, strict=True)]
    clauses = (instance.signed(cnf.literals[cnf.starts[place] : cnf.starts[place + 1]]).tolist() for place in places)
    texts = (" ".join(map(str, [*clause, 0])) for clause in clauses)
    return [
        Member("clause", place + 1, int(instance.lines[place]), text) for place, text in zip(places, texts, strict=True)
    ]


def explained(kind: str, subject: Subject, run: Run, team: Team | None, tell: Tell) -> Work[list[int] | None]:
    """The places of the members, or None if the formula is true. Its partial results may not be minimal."""
    every = list(range(member_count(subject)))

    def refute(places: list[int]) -> Work[list[int] | None]:
        yield TICKS_PER_CALL + TICKS_PER_MEMBER * len(every)
        verdict = yield from decide((yield from with_only(subject, places).form(run)), run, team)
        return None if verdict.truth else places

    if (yield from refute(every)) is None:
        return None
    tell(every)
    return (yield from shrunk_core(kind, every, len(every), refute, run, tell))
