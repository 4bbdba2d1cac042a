"""A strategy as a Verilog module. Its gates have the plain form that ABC reads too."""

import re
from collections.abc import Iterator

from ehsp.base.atomic import FilePath
from ehsp.formats.ports import Port, gates_of, heading, ports_of, unit_name
from ehsp.formats.word_code import Dialect, WordTerms, spelled_outputs
from ehsp.logic.functions import Functions

# Those of Verilog and of SystemVerilog, and three of Icarus's own.
KEYWORDS = """accept_on alias always always_comb always_ff always_latch and assert assign assume automatic before begin
    bind bins binsof bit break buf bufif0 bufif1 byte case casex casez cell chandle checker class clocking cmos config
    const constraint context continue cover covergroup coverpoint cross deassign default defparam design disable dist do
    edge else end endcase endchecker endclass endclocking endconfig endfunction endgenerate endgroup endinterface
    endmodule endpackage endprimitive endprogram endproperty endsequence endspecify endtable endtask enum event
    eventually expect export extends extern final first_match for force foreach forever fork forkjoin function generate
    genvar global highz0 highz1 if iff ifnone ignore_bins illegal_bins implements implies import incdir include initial
    inout input inside instance int integer interconnect interface intersect join join_any join_none large let liblist
    library local localparam logic longint macromodule matches medium modport module nand negedge nettype new nexttime
    nmos nor noshowcancelled not notif0 notif1 null or output package packed parameter pmos posedge primitive priority
    program property protected pull0 pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent pure rand randc
    randcase randsequence rcmos real realtime ref reg reject_on release repeat restrict return rnmos rpmos rtran
    rtranif0 rtranif1 s_always s_eventually s_nexttime s_until s_until_with scalared sequence shortint shortreal
    showcancelled signed small soft solve specify specparam static string strong strong0 strong1 struct super supply0
    supply1 sync_accept_on sync_reject_on table tagged task this throughout time timeprecision timeunit tran tranif0
    tranif1 tri tri0 tri1 triand trior trireg type typedef union unique unique0 unsigned until until_with untyped use
    uwire var vectored virtual void wait wait_order wand weak weak0 weak1 while wildcard wire with within wor
    xnor xor bool wone wreal"""
RESERVED = frozenset(KEYWORDS.split())


def _allowed(name: str, is_word: bool) -> str:
    """An escaped name may hold any printable ASCII, but tools stumble over the characters of comments and macros.

    ABC cannot pick a bit of an escaped word, and skips "wire" and "#1" even escaped. Icarus uses "#" and "@" itself.
    """
    if is_word:
        name = re.sub(r"[^A-Za-z0-9_]", "_", name)
        name = f"v{name}" if name[0].isdigit() else name
        return f"{name}_" if name in RESERVED else name
    name = re.sub(r"[^A-Za-z0-9_$.\[\]!#@%<>+-]", "_", name)
    return f"{name}_" if name in ("wire", "#1", "#", "@") else name


def _escaped(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name) and name not in RESERVED else f"\\{name} "


def _as_abc_reads(port: Port) -> Port:
    """It takes [0:0] for no word, so a word of one bit is declared as that bit."""
    if port.is_word and len(port.literals) == 1:
        return port._replace(given=f"{port.given}[0]", name=f"{port.name}[0]", is_word=False)
    return port


def _declarations(direction: str, port: Port) -> Iterator[str]:
    width = f"[{len(port.literals) - 1}:0]" if port.is_word else ""
    yield f"  {direction} {width}{' ' * port.is_word}{_escaped(port.name)};"
    if port.is_signed:
        # This makes the port signed too. ABC knows no signs, and without blanks takes it for a wire that nothing reads.
        yield f"  wire signed{width}{_escaped(port.name)};"


def _bits(port: Port) -> Iterator[tuple[str, int]]:
    for place, literal in enumerate(port.literals):
        yield f"{_escaped(port.name)}[{place}]" if port.is_word else _escaped(port.name), literal


def _read(port: Port, width: int) -> str:
    if width < len(port.literals):
        return f"{_escaped(port.name)}[{width - 1}:0]"
    return f"$unsigned({_escaped(port.name)})" if port.is_signed else _escaped(port.name)


# Inside braces, an expression keeps its own width.
VERILOG = Dialect(
    lambda number, width: f"{width}'d{number}",
    lambda text, _: f"{{{text}}}",
    _read,
    lambda text, zeros: f"{{{zeros}'d0, {text}}}",
)


def render(functions: Functions, path: FilePath, words: WordTerms) -> Iterator[str]:
    inputs, outputs = (list(map(_as_abc_reads, side)) for side in ports_of(functions, _allowed))
    texts = spelled_outputs(words, inputs, outputs, VERILOG)
    by_gates = [port for port in outputs if port.name not in texts]
    ports, gates, wire = inputs + outputs, gates_of(functions, by_gates), "g"
    while any(re.fullmatch(rf"{wire}[0-9]+", port.name) for port in ports):
        wire += "_"
    nodes = {literal >> 1: bit for port in inputs for bit, literal in _bits(port)}

    def spelled(literal: int) -> str:
        if literal >> 1 == 0:
            return f"1'b{literal}"
        return "~" * (literal & 1) + nodes.get(literal >> 1, f"{wire}{literal >> 1}")

    yield from (f"// {line}" for line in heading(functions, ports))
    yield f"module {_escaped(unit_name(path))}({', '.join(_escaped(port.name) for port in ports)});"
    for direction, own in (("input", inputs), ("output", outputs)):
        for port in own:
            yield from _declarations(direction, port)
    yield from (f"  wire {wire}{node};" for node, _, _ in gates)
    yield from (f"  assign {wire}{node} = {spelled(left)} & {spelled(right)};" for node, left, right in gates)
    yield from (f"  assign {bit} = {spelled(literal)};" for port in by_gates for bit, literal in _bits(port))
    yield from (f"  assign {_escaped(name)} = {text};" for name, text in texts.items())
    yield "endmodule"
