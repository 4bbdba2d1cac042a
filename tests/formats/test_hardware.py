"""AIGER with --prefix on the way in, and Verilog and C on the way out."""

import json
import random
import re
import subprocess
from pathlib import Path

import pytest
from support import DATA, needs, parsed, run

import ehsp
from ehsp.logic.words import WordType

# True if s[0] is false, s[1] is true, or d is false.
PLAIN = "aag 5 3 0 1 2\n2\n4\n6\n11\n8 2 7\n10 8 4\ni0 s[0]\ni1 d\ni2 s[1]\no0 good\n"
ODD_NAMES = ["wire", "int", "g5", "a b", "a_b", "x*/y", "é", "7", "top.q", "??/", "INT8_MAX", "_Bool", "w[1]", "in"]
ODD_NAMES += ["bool", "wreal", "wone", "#", "@", "0", "!", "a+b", "[", "$x", "signed", "g_1", "1'b0", "#1"]


@pytest.mark.parametrize(
    ("prefix", "blocks"),
    [
        ("e:s a:*", "e s[0] s[1], a d"),
        ("a:d e:s[*]", "a d, e s[0] s[1]"),
        ("e:s[1] a:s e:d", "e s[1], a s[0], e d"),
        ("forall: d, s[0] exists:*", "a s[0] d, e s[1]"),
        ("e:[cd] a:s? s", None),
        ("e:[cd] e:s[0] a:s*", "e s[0] d, a s[1]"),
    ],
)
def test_the_first_match_wins(prefix, blocks):
    if blocks is None:
        with pytest.raises(ehsp.FormatError, match=r"'s\?' in the prefix matches no input; they are s, d"):
            parsed(PLAIN, prefix=prefix)
        return
    formula = parsed(PLAIN, prefix=prefix)
    named = ([kind, *(formula.names[each] for each in own if each in formula.names)] for kind, own in formula.prefix)
    assert ", ".join(" ".join(block) for block in named if block[1:]) == blocks


@pytest.mark.parametrize(
    ("content", "flags", "status", "message"),
    [
        (PLAIN, ["--prefix", "e:s"], 1, "input d is in no block"),
        (PLAIN, ["--prefix", "s a:*"], 2, "each block of a prefix"),
        (PLAIN, ["--prefix", "e: a:*"], 2, "each block of a prefix"),
        (PLAIN, [], 1, "--prefix 'e:key a:*'"),
        (PLAIN.partition("i0")[0], ["--prefix", "e:s a:*"], 1, "-symbols"),
        ("aag 1 1 0 1 0\n2\n2\ni0 0 x\n", ["--prefix", "e:*"], 1, "line 4: its inputs have levels"),
        ("p cnf 1 1\n1 0\n", ["--prefix", "e:*"], 1, "this is no AIGER"),
        ("# by ABC\n.model m\n.inputs a\n", [], 1, "line 2: this is BLIF"),
        ("`timescale 1ns/1ps\nmodule m;\n", ["--prefix", "e:*"], 1, "write_aiger -symbols"),
        ((DATA / "lock.v").read_text(), [], 1, "line 2: this is Verilog"),
    ],
)
def test_refusals(content, flags, status, message):
    done = run("solve", "-", *flags, input=content)
    assert done.returncode == status and message in done.stderr, done.stderr


def test_bits_come_back_as_words():
    assert ehsp.solve(ehsp.read(DATA / "lock.aag", prefix="e:key a:*")).assignment == {"key": 0xC0DE}
    facts = json.loads(run("solve", DATA / "lock.aag", "--prefix", "e:key a:*", "--json").stdout)
    assert facts["assignment"] == {"key": 0xC0DE} and facts["witness"][:2] == ["-key[0]", "key[1]"]
    answer = run("solve", DATA / "lock.aag", "--prefix", "e:key a:*").stdout
    assert run("check", DATA / "lock.aag", "-", "--prefix", "e:key a:*", input=answer).returncode == 0
    assert ehsp.solve(parsed(PLAIN, prefix="e:s[1] a:*")).assignment == {"s[1]": True}


@needs("yosys")
def test_the_stored_aiger_is_what_yosys_makes_of_the_verilog():
    for top in ("lock", "patch"):
        script = f"read_verilog {DATA}/lock.v; synth -flatten -top {top}; aigmap; write_aiger -symbols {top}.aig"
        subprocess.run(["yosys", "-q", "-p", script], check=True)
    assert ehsp.solve(ehsp.read("lock.aig", prefix="e:key a:*")).assignment == {"key": 0xC0DE}
    patch = ehsp.synthesize(ehsp.read(DATA / "patch.aag", prefix="a:a,b e:t"))
    ehsp.check(ehsp.read("patch.aig", prefix="a:a,b e:t"), patch)


def over_words():
    x, wide, y, flag = ehsp.word("x", 9), ehsp.word("wide", 70), ehsp.word("y", 9), ehsp.bit("flag")
    echo, one = ehsp.word("echo", 70), ehsp.word("one", 1)
    relation = (y + y == x + wide[60:69]) & (echo == ~wide) & (flag == (x < 100)) & (one == 1)
    return ehsp.synthesize(ehsp.forall([x, wide], ehsp.exists([y, flag, echo, one], relation)))


def over_odd_names():
    bits = list(map(ehsp.bit, ODD_NAMES))
    ours, theirs = bits[::2], bits[1::2]
    relation = ehsp.all_of([own == (theirs[place] ^ theirs[place - 1]) for place, own in enumerate(ours)])
    return ehsp.solve(ehsp.forall(theirs, ehsp.exists(ours, relation)), certificate=True).strategy


def over_odd_words():
    """Of several widths and both signs, some as inputs and some as outputs."""
    names = list(enumerate([*ODD_NAMES, "result"]))
    words = [ehsp.word(name, 1 + place % 3, signed=place % 2 == 0) for place, name in names]
    twins = [ehsp.word(f"{name}.", 1 + place % 3, signed=place % 2 == 0) for place, name in names]
    relation = ehsp.all_of([own == ~twin for own, twin in zip(words, twins, strict=True)])
    relation &= ehsp.bit("a*b[1]") == ehsp.bit("result[7]")
    theirs = [*words[::4], *words[3::4], *twins[1::4], *twins[2::4], ehsp.bit("a*b[1]")]
    ours = [*twins[::4], *twins[3::4], *words[1::4], *words[2::4], ehsp.bit("result[7]")]
    return ehsp.solve(ehsp.forall(theirs, ehsp.exists(ours, relation)), certificate=True).strategy


def over_signs():
    widths = 1, 6, 8, 32, 33, 64, 65, 70, 128
    theirs, ours = ([ehsp.word(f"{stem}{width}", width, signed=True) for width in widths] for stem in "xy")
    relation = ehsp.all_of([own == ~other for own, other in zip(ours, theirs, strict=True)])
    relation &= (result := ehsp.word("result", 6)) == ~theirs[2][:6]
    return ehsp.solve(ehsp.forall(theirs, ehsp.exists([*ours, result], relation)), certificate=True).strategy


def over_terms():
    """Each function has a small term, so the code computes on words."""
    x, y, s = ehsp.word("x", 7), ehsp.word("y", 7), ehsp.word("s", 7, signed=True)
    terms = [5 - x, x * y, x // y, x % y, x << y, x >> y, ehsp.ite(x < y, x, y), (s >> 2).unsigned, ~x & y, x * 3 + y]
    ours, is_less = [ehsp.word(f"f{place}", 7) for place in range(len(terms))], ehsp.bit("less")
    relation = ehsp.all_of([own == term for own, term in zip(ours, terms, strict=True)]) & (is_less == (s < y.signed))
    return ehsp.solve(ehsp.forall([x, y, s], ehsp.exists([*ours, is_less], relation)), certificate=True).strategy


def without_inputs():
    return ehsp.solve(ehsp.word("k", 5) * 3 == 1, certificate=True).strategy


def of_numbers():
    return ehsp.solve(ehsp.read(DATA / "stones.qdimacs"), certificate=True).strategy


STRATEGIES = [over_words, over_odd_names, over_odd_words, over_signs, over_terms, without_inputs, of_numbers]


def abc_finds_equal(*arguments):
    done = subprocess.run(["berkeley-abc", "-c", " ".join(["cec", *arguments])], capture_output=True, text=True)
    return "Networks are equivalent" in done.stdout


@needs("berkeley-abc")
@pytest.mark.parametrize("make", [over_words, of_numbers])
def test_abc_proves_the_verilog_equal_to_the_aiger(make):
    (strategy := make()).save("s.aig")
    strategy.save("s.v", layout="gates")
    assert abc_finds_equal("s.aig", "s.v")
    Path("wrong.v").write_text(re.sub(r"(result|realizable) = .*", r"\1 = 1'b0;", Path("s.v").read_text()))
    assert not abc_finds_equal("s.aig", "wrong.v")


@needs("berkeley-abc", "yosys")
@pytest.mark.parametrize("make", STRATEGIES)
def test_yosys_and_abc_read_the_verilog(make):
    (strategy := make()).save("s.aig")
    strategy.save("module.v")
    subprocess.run(
        ["yosys", "-q", "-p", "read_verilog -sv module.v; techmap; aigmap; write_aiger yosys.aig"], check=True
    )
    strategy.save("gates.v", layout="gates")
    assert abc_finds_equal("-n", "s.aig", "yosys.aig") and abc_finds_equal("-n", "s.aig", "gates.v")


def type_of(strategy, name):
    return strategy._functions.words.get(str(name), WordType(1))


def plays(strategy):
    """The values of the inputs, and those that `evaluate` gives the outputs."""
    rng, kinds = random.Random(0), {name: type_of(strategy, name) for name in strategy.inputs}
    for _ in range(20):
        moves = {name: kind.value_of(rng.getrandbits(kind.width)) for name, kind in kinds.items()}
        yield list(moves.values()), [int(value) for value in strategy.evaluate(moves).values()]


def members(code, side):
    """Each as a list of its limbs."""
    lines = code.partition(f"struct s_{side} {{\n")[2].partition("};")[0].splitlines()
    names = [line.split()[1].rstrip(";") for line in lines if "unused" not in line]
    return [[f"{name[:-3]}[0]", f"{name[:-3]}[1]"] if name.endswith("[2]") else [name] for name in names]


def in_limbs(value, limbs):
    return zip(limbs, [value] if len(limbs) == 1 else [value % 2**64, (value >> 64) % 2**64], strict=True)


@needs("gcc")
@pytest.mark.parametrize("make", STRATEGIES)
def test_the_c_agrees_with_evaluate(make):
    (strategy := make()).save("s.c")
    code, body, expected = Path("s.c").read_text(), [], []
    for moves, replies in plays(strategy):
        for limbs, move in zip(members(code, "inputs"), moves, strict=True):
            body += [f"in.{limb} = {part}{'u' * (part >= 0)};" for limb, part in in_limbs(move, limbs)]
        body.append("s_evaluate(&in, &out);")
        for limbs, reply in zip(members(code, "outputs"), replies, strict=False):
            body += [f'printf("%.0Lf\\n", (long double)out.{limb});' for limb in limbs]
            expected += [part for _, part in in_limbs(reply, limbs)]
    start = '#include <stdio.h>\n#include "s.c"\nint main(void) { struct s_inputs in = {0}; struct s_outputs out;'
    Path("main.c").write_text("\n".join([start, *body, "return 0; }\n"]))
    subprocess.run(["gcc", "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "main.c"], check=True)
    assert expected and list(map(int, subprocess.check_output("./a.out").split())) == expected


@needs("iverilog", "vvp")
@pytest.mark.parametrize("standard", ["-g2005", "-g2012"])
@pytest.mark.parametrize("make", STRATEGIES)
def test_the_verilog_agrees_with_evaluate(make, standard):
    (strategy := make()).save("s.v")
    ports = re.search(r"^module s\((.*)\);", Path("s.v").read_text(), re.MULTILINE)[1].split(", ")
    inputs = [f"i{place}" for place in range(len(strategy.inputs))]
    widths = [type_of(strategy, name).width for name in strategy.inputs]
    lines = ["module bench;", *(f"reg [{width - 1}:0] {name};" for name, width in zip(inputs, widths, strict=True))]
    connections = ", ".join(f".{port}({name})" for port, name in zip(ports, inputs, strict=False))
    lines += [f"s unit({connections});", "initial begin"]
    expected = []
    for moves, replies in plays(strategy):
        lines += [f"{name} = {'-' * (move < 0)}128'd{abs(move)};" for name, move in zip(inputs, moves, strict=True)]
        # Each port is read by its own type, so that a lost sign shows.
        lines += [f'#1 $display("%0d", unit.{port});' for port in ports[: len(moves) + len(replies)]]
        expected += moves + replies
    Path("bench.v").write_text("\n".join([*lines, "end", "endmodule\n"]))
    subprocess.run(["iverilog", standard, "bench.v", "s.v"], check=True)
    assert list(map(int, subprocess.check_output(["vvp", "a.out"]).split())) == expected


@pytest.mark.parametrize(("moves", "cause"), [({2: "false"}, "0 or 1"), ([2, -2], "both values")])
def test_evaluate_guesses_at_no_move(moves, cause):
    formula = ehsp.Formula([("a", [2]), ("e", [1])], [[1, 2], [-1, -2]])
    with pytest.raises(ValueError, match=cause):
        ehsp.solve(formula, certificate=True).strategy.evaluate(moves)


def test_a_word_keeps_its_name_and_the_claim_yields():
    (strategy := over_signs()).save("s.c")
    strategy.save("s.v")
    assert "uint8_t result; /* 6 bits */\n    bool result_2;" in Path("s.c").read_text()
    assert "output [5:0] result;\n  output result_2;" in Path("s.v").read_text()


@needs("yosys")
def test_yosys_sees_the_signs():
    over_signs().save("s.v")
    subprocess.run(["yosys", "-q", "-p", "read_verilog s.v; write_json s.json"], check=True)
    ports = json.loads(Path("s.json").read_text())["modules"]["s"]["ports"]
    assert [name for name, port in ports.items() if not port.get("signed")] == ["result", "result_2"]


@needs("berkeley-abc")
def test_what_abc_writes_from_its_gia():
    ehsp.write(ehsp.read(DATA / "lock.aag", prefix="e:key a:*"), "lock.aig")
    subprocess.run(["berkeley-abc", "-c", "read lock.aig; &get -n; &w gia.aig"], check=True, capture_output=True)
    assert b"\ncn" in Path("gia.aig").read_bytes()
    assert ehsp.solve(ehsp.read("gia.aig")).assignment == ehsp.solve(ehsp.read("lock.aig")).assignment


def test_binary_comments_leave_the_names_alone():
    formula = parsed("aig 1 1 0 1 0\n2\ni0 0 é\n".encode() + b"cn\0\0\0\xff\n")
    assert ehsp.solve(formula).assignment == {"é": True}


def test_binary_inputs_take_no_bytes():
    assignment = ehsp.solve(parsed(b"aig 301 300 0 1 1\n602\n\x02\x02", prefix="e:*")).assignment
    assert len(assignment) == 300 and assignment[299] and assignment[300]
    with pytest.raises(ehsp.FormatError, match="limit of 1,000,000 inputs"):
        parsed(b"aig 999999999 999999999 0 1 0\n2\n", prefix="e:*")
