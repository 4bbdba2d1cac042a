"""A strategy as one function in C99, from a struct of inputs to a struct of outputs."""

import re
from collections.abc import Iterator

from ehsp.base.atomic import FilePath
from ehsp.formats.ports import Port, gates_of, heading, ports_of, unit_name
from ehsp.formats.word_code import Dialect, WordTerms, spelled_outputs
from ehsp.logic.functions import Functions

LIMB_BITS = 64
# Those of C, and the lower-case macros of its headers and of GCC.
KEYWORDS = """alignas alignof asm auto bool break case char complex const constexpr continue default do double else enum
    errno extern false float for goto i386 if imaginary inline int linux long noreturn nullptr register restrict return
    short signed sizeof static static_assert stderr stdin stdout struct switch thread_local true typedef typeof
    typeof_unqual union unix unsigned void volatile while EOF NULL"""
RESERVED = frozenset(KEYWORDS.split())


def _allowed(name: str, _is_word: bool) -> str:
    name = re.sub(r"[^A-Za-z0-9_]", "_", name)
    if not name[0].isalpha():
        return f"v{name}"
    is_limit = re.fullmatch(r"(U?INT|PTRDIFF|SIG_ATOMIC|SIZE|WCHAR|WINT)\w*_(MAX|MIN|WIDTH)", name)
    return f"{name}_" if name in RESERVED or is_limit else name


def _member(port: Port) -> str:
    width = len(port.literals)
    if not port.is_word:
        return f"bool {port.name};"
    if width > LIMB_BITS:
        bits = f"{width} bits in two's complement" if port.is_signed else f"{width} bits"
        return f"uint64_t {port.name}[{-(-width // LIMB_BITS)}]; /* {bits}, the lowest {LIMB_BITS} first */"
    kind = "int" if port.is_signed else "uint"
    return f"{kind}{max(8, 1 << (width - 1).bit_length())}_t {port.name}; /* {width} bits */"


def _struct(name: str, ports: list[Port]) -> Iterator[str]:
    yield f"struct {name} {{"
    yield from (f"    {member}" for member in list(map(_member, ports)) or ["char unused;"])
    yield from ("};", "")


def _bits(port: Port) -> Iterator[tuple[str, int, int]]:
    """The member that holds each bit, its place there, and its literal."""
    for place, literal in enumerate(port.literals):
        limb = f"[{place // LIMB_BITS}]" if len(port.literals) > LIMB_BITS else ""
        yield port.name + limb, place % LIMB_BITS, literal


def _spelled(literal: int) -> str:
    return f"{'!' * (literal & 1)}g{literal >> 1}" if literal >> 1 else str(literal)


def _assignments(port: Port) -> Iterator[str]:
    """A sign bit weighs minus its power of two, so it also fills the member above the word."""
    for index, (member, place, literal) in enumerate(_bits(port), 1):
        value = _spelled(literal)
        if not port.is_signed or index < len(port.literals):
            term = f"(uint64_t){value} << {place}" if place else value
        elif len(port.literals) > LIMB_BITS:
            term = f"{value} ? UINT64_MAX << {place} : 0"
        else:
            term = f"{value} ? -{2**place - 1} - 1 : 0"
        yield f"out->{member} {'|=' if place else '='} {term};"


def _cut(text: str, width: int) -> str:
    return f"({text})" if width == LIMB_BITS else f"(({text}) & {2**width - 1:#x}u)"


def _read(port: Port, width: int) -> str:
    whole = f"(uint64_t)in->{port.name}"
    is_exact = width == len(port.literals) and (not port.is_word or (not port.is_signed and width in (8, 16, 32, 64)))
    return whole if is_exact else _cut(whole, width)


C = Dialect(lambda number, _: f"{number}ull", _cut, _read, lambda text, _: f"(uint64_t){text}")


def _whole_assignment(port: Port, text: str) -> str:
    sign = 1 << len(port.literals) - 1
    return (
        f"out->{port.name} = (int64_t)(({text} ^ {sign}ull) - {sign}ull);"
        if port.is_signed
        else f"out->{port.name} = {text};"
    )


def render(functions: Functions, path: FilePath, words: WordTerms) -> Iterator[str]:
    inputs, outputs = ports_of(functions, _allowed)
    texts = spelled_outputs(words, inputs, outputs, C)
    by_gates = [port for port in outputs if port.name not in texts]
    unit, gates = unit_name(path), gates_of(functions, by_gates)
    read = {literal >> 1 for _, *sides in gates for literal in sides}
    read |= {literal >> 1 for port in by_gates for literal in port.literals}
    yield from (f"/* {line} */" for line in heading(functions, inputs + outputs))
    yield from ("#include <stdbool.h>", "#include <stdint.h>", "")
    yield from _struct(f"{unit}_inputs", inputs)
    yield from _struct(f"{unit}_outputs", outputs)
    yield f"void {unit}_evaluate(const struct {unit}_inputs *in, struct {unit}_outputs *out)"
    yield from ("{", "    (void)in;", "    (void)out;")
    for member, place, literal in (bit for port in inputs for bit in _bits(port)):
        if literal >> 1 in read:
            yield f"    const bool g{literal >> 1} = (uint64_t)in->{member} >> {place} & 1;"
    for node, left, right in gates:
        yield f"    const bool g{node} = ({_spelled(left)}) & ({_spelled(right)});"
    yield from (f"    {line}" for port in by_gates for line in _assignments(port))
    yield from (f"    {_whole_assignment(port, texts[port.name])}" for port in outputs if port.name in texts)
    yield "}"
