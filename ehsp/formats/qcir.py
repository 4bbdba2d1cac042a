"""QCIR: G14 and the older headers, prenex or not."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NoReturn

from ehsp.base.errors import FormatError
from ehsp.formats.source import decoded
from ehsp.formats.tseitin import Gate, Netlist, Operand, to_instance
from ehsp.logic.cnf import EXISTS, FORALL
from ehsp.logic.instance import Instance

NAME = r"[^\s,;()=#-][^\s,;()=#]*+"
STATEMENT = re.compile(rf"\s*+(?:({NAME})\s*+=\s*+)?([A-Za-z]++)\s*+\(([^()=]*+)\)")
OPERAND = re.compile(rf"\s*+(-?)\s*+({NAME})\s*+")
COMMENT = re.compile(r"#[^\n]*")
PLAYERS = {"free": EXISTS, "exists": EXISTS, "forall": FORALL}
ARITIES = {"and": None, "or": None, "xor": None, "ite": 3, "exists": 1, "forall": 1}
MOST_WARNINGS = 5


class _Parser:
    def __init__(self, name: str, lenient: bool) -> None:
        self.name, self.lenient, self.line = name, lenient, 1
        self.prefix: list[tuple[int, list[str]]] = [(EXISTS, [])]
        self.declared: dict[str, int] = {}
        self.gates: dict[str, Gate] = {}
        self.lines: dict[str, int] = {}
        self.warnings: list[str] = []
        self.output: Operand | None = None
        self.output_line = 1

    def fail(self, cause: str, line: int | None = None) -> NoReturn:
        raise FormatError(self.name, line or self.line, cause)

    def doubt(self, cause: str, remedy: str, line: int) -> None:
        if not self.lenient:
            self.fail(f"{cause} (--lenient {remedy})", line)
        self.warnings.append(f"{self.name}, line {line}: {cause}; --lenient {remedy}")

    def statements(self, text: str) -> Iterator[tuple[str | None, str, str]]:
        position = counted = 0
        while found := STATEMENT.match(text, position):
            self.line += text.count("\n", counted, found.start(2))
            counted, position = found.start(2), found.end()
            yield found[1], found[2].lower(), found[3]
        if rest := text[position:].lstrip():
            self.line += text.count("\n", counted, len(text) - len(rest))
            self.fail(f"expected a statement such as 'g = and(a, -b)' but found {rest.splitlines()[0][:40]!r}")

    def operands(self, text: str) -> tuple[Operand, ...]:
        operands = []
        for word in text.split(",") if text.strip() else ():
            if not (found := OPERAND.fullmatch(word)):
                self.fail(f"expected one name between commas but found {word.strip()[:40]!r}")
            operands.append((found[2], bool(found[1])))
        return tuple(operands)

    def variables(self, text: str) -> tuple[str, ...]:
        operands = self.operands(text)
        if any(negated for _, negated in operands):
            self.fail("a quantifier binds variables, not negated ones")
        return tuple(name for name, _ in operands)

    def declare(self, kind: str, text: str) -> None:
        variables = list(self.variables(text))
        for variable in variables:
            if variable in self.declared:
                self.fail(f"variable {variable} is bound twice")
            self.declared[variable] = self.line
        self.prefix.insert(0 if kind == "free" else len(self.prefix), (PLAYERS[kind], variables))

    def define(self, name: str, kind: str, text: str) -> None:
        if kind not in ARITIES:
            self.fail(f"unknown gate {kind!r}; the gates are {', '.join(ARITIES)}")
        bound, _, body = text.partition(";") if kind in PLAYERS else ("", "", text)
        gate = Gate(kind, self.operands(body), self.variables(bound))
        if ARITIES[kind] not in (None, len(gate.operands)):
            self.fail(f"{name} = {kind} takes " + ("three inputs" if kind == "ite" else "(variables; one input)"))
        if self.gates.get(name, gate) != gate:
            self.doubt(
                f"gate {name} has a different definition on line {self.lines[name]}", "takes the last", self.line
            )
        self.gates[name], self.lines[name] = gate, self.line

    def take(self, name: str | None, kind: str, text: str) -> None:
        if name is not None:
            self.define(name, kind, text)
        elif kind in PLAYERS:
            self.declare(kind, text)
        elif kind == "depend":
            self.fail("a depend(...) line: this is DQCIR, which ehsp does not read")
        elif kind != "output":
            self.fail(f"expected free, exists, forall, output or a gate's name before {kind!r}")
        elif len(operands := self.operands(text)) != 1 or self.output not in (None, operands[0]):
            self.fail("a circuit has exactly one output")
        else:
            self.output, self.output_line = operands[0], self.line

    def ordered_gates(self) -> dict[str, Gate]:
        """Each after its inputs."""
        ordered: dict[str, Gate] = {}
        entered: set[str] = set()
        pending = list(reversed(self.gates))
        while pending:
            name = pending[-1]
            waiting = [] if name in entered else self.gates[name].operands
            entered.add(name)
            inputs = [read for read, _ in waiting if read in self.gates and read not in ordered]
            for read in entered.intersection(inputs):
                self.fail(f"gate {read} is part of a cycle", self.lines[read])
            pending += inputs
            if not inputs:
                ordered[pending.pop()] = self.gates[name]
        return ordered

    def finish(self) -> Instance:
        if self.output is None:
            self.fail("the circuit has no output(...) line")
        for name in (*self.declared, *(variable for gate in self.gates.values() for variable in gate.bound)):
            if name in self.gates:
                self.fail(f"{name} is both a variable and a gate", self.lines[name])
        netlist = Netlist(self.prefix, self.ordered_gates(), self.output)
        if unknown := sorted(netlist.unbound()):
            readers = (self.lines[name] for name, gate in self.gates.items() if unknown[0] in dict(gate.operands))
            cause = f"{unknown[0]} is neither a gate nor a bound variable, as in a file that is cut short"
            self.doubt(cause, "takes it as free", next(readers, self.output_line))
            self.prefix.insert(0, (EXISTS, unknown))
        try:
            instance = to_instance(netlist)
        except OverflowError as error:
            raise FormatError(self.name, None, str(error)) from None
        return replace(instance, warnings=tuple(self.warnings[:MOST_WARNINGS]))


def parse(name: str, chunks: Iterable[bytes], lenient: bool) -> Instance:
    parser = _Parser(name, lenient)
    for statement in parser.statements(COMMENT.sub("", decoded(b"".join(chunks)))):
        parser.take(*statement)
    return parser.finish()
