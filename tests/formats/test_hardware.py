"""AIGER with --prefix on the way in, and Verilog and C on the way out."""

import json
import random
import re
import subprocess
from pathlib import Path

import pytest
from support import DATA, needs, parsed, run

import ehsp

# True if s[0] is false, s[1] is true, or d is false.
PLAIN = "aag 5 3 0 1 2\n2\n4\n6\n11\n8 2 7\n10 8 4\ni0 s[0]\ni1 d\ni2 s[1]\no0 good\n"
ODD_NAMES = ["wire", "int", "g5", "a b", "a_b", "x*/y", "é", "7", "top.q", "??/", "INT8_MAX", "_Bool", "w[1]", "in"]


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


def without_inputs():
    return ehsp.solve(ehsp.word("k", 5) * 3 == 1, certificate=True).strategy


def of_numbers():
    return ehsp.solve(ehsp.read(DATA / "stones.qdimacs"), certificate=True).strategy


def abc_finds_equal(*arguments):
    done = subprocess.run(["berkeley-abc", "-c", " ".join(["cec", *arguments])], capture_output=True, text=True)
    return "Networks are equivalent" in done.stdout


@needs("berkeley-abc")
@pytest.mark.parametrize("make", [over_words, of_numbers])
def test_abc_proves_the_verilog_equal_to_the_aiger(make):
    (strategy := make()).save("s.aig")
    strategy.save("s.v")
    assert abc_finds_equal("s.aig", "s.v")
    Path("wrong.v").write_text(re.sub(r"(result|realizable) = .*", r"\1 = 1'b0;", Path("s.v").read_text()))
    assert not abc_finds_equal("s.aig", "wrong.v")


@needs("berkeley-abc", "yosys")
@pytest.mark.parametrize("make", [over_words, over_odd_names, without_inputs, of_numbers])
def test_yosys_reads_the_verilog(make):
    (strategy := make()).save("s.aig")
    strategy.save("module.v")
    subprocess.run(["yosys", "-q", "-p", "read_verilog -sv module.v; aigmap; write_aiger yosys.aig"], check=True)
    assert abc_finds_equal("-n", "s.aig", "yosys.aig")


def members(code, side):
    """Each as a list of its limbs."""
    lines = code.partition(f"struct s_{side} {{\n")[2].partition("};")[0].splitlines()
    names = [line.split()[1].rstrip(";") for line in lines if "unused" not in line]
    return [[f"{name[:-3]}[0]", f"{name[:-3]}[1]"] if name.endswith("[2]") else [name] for name in names]


@needs("gcc")
@pytest.mark.parametrize("make", [over_words, over_odd_names, without_inputs, of_numbers])
def test_the_c_agrees_with_evaluate(make):
    (strategy := make()).save("s.c")
    code, rng, body, expected = Path("s.c").read_text(), random.Random(0), [], []
    for _ in range(30):
        moves = {name: rng.getrandbits({"x": 9, "wide": 70}.get(name, 1)) for name in strategy.inputs}
        for limbs, value in zip(members(code, "inputs"), moves.values(), strict=True):
            body += [f"in.{limb} = {value >> 64 * place & 2**64 - 1}u;" for place, limb in enumerate(limbs)]
        body.append("s_evaluate(&in, &out);")
        for limbs, value in zip(members(code, "outputs"), strategy.evaluate(moves).values(), strict=False):
            body += [f'printf("%llu\\n", (unsigned long long)out.{limb});' for limb in limbs]
            expected += [value >> 64 * place & 2**64 - 1 for place in range(len(limbs))]
    start = '#include <stdio.h>\n#include "s.c"\nint main(void) { struct s_inputs in = {0}; struct s_outputs out;'
    Path("main.c").write_text("\n".join([start, *body, "return 0; }\n"]))
    subprocess.run(["gcc", "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "main.c"], check=True)
    assert expected and list(map(int, subprocess.check_output("./a.out").split())) == expected
