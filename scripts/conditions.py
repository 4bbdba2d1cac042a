"""conditions.py [PEERS_PYTHON] [--tuning]: `eliminate` and `functions` on 32-bit claims whose shortest form is known.

A length counts the variables, constants and operators. Every third claim is put aside from tuning. With a Python
that has the packages z3-solver and cvc5, their eliminations run too.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import ehsp
from ehsp import constant, exists, forall, implies, ite
from ehsp.modelling.expressions import node_of
from ehsp.modelling.syntax import Operator
from ehsp.terms.graph import in_order

SECONDS, WIDTH = 10, 32
x, y, s, t, a, b, c = (ehsp.word(name, WIDTH) for name in "xystabc")
ONES = constant(-1, WIDTH)
# Each with its known form. The invertibility conditions are those of Niemetz and others (2018).
CONDITIONS = [
    (exists(x, x * s == t), (-s | s) & t == t),
    (exists(x, x % s == t), ~-s >= t),
    (exists(x, x & s == t), t & s == t),
    (exists(x, x | s == t), t | s == t),
    (exists(x, x >> s == t), (t << s) >> s == t),
    (exists(x, x << s == t), (t >> s) << s == t),
    (exists(x, x * s > t), t < (-s | s)),
    (exists(x, x & s > t), t < s),
    (exists(x, x | s < t), s < t),
    (exists(x, x >> s > t), t < ~s >> s),
    (exists(x, x << s > t), t < ONES << s),
    (exists(x, x % s > t), t < ~-s),
    (exists(x, x // s > t), ONES // s > t),
    (exists(x, x * s != t), s | t != 0),
    (exists(x, s >> x > t), t < s),
    (exists(x, (x & s).signed < t.signed), (~-t & s).signed < t.signed),
    (exists(x, (x > s) & (x < t)), (s < t) & (s + 1 != t)),
    (exists(x, x + x == t), t & 1 == 0),
    (forall(x, (x ^ c) & a == x & a), c & a == 0),
    (forall(x, (x | a) & b == x & b), a & b == 0),
    (forall(x, (x & a) | (x & b) == x), a | b == -1 % 2**WIDTH),
    (forall(x, (x & a) + (x & b) == x & (a | b)), a & b == 0),
    (forall(x, (x + a) ^ b == x), (a == b) & (a + a == 0)),
    (forall(x, (x << a) >> a == x & b), b == ONES >> a),
    (forall(x, implies(x < a, x < b)), a <= b),
    (forall(x, (x ^ a) + b == c - x), (a | 2**31 == 2**32 - 1) & (a + b == c)),
    (forall(x, ((x | a) ^ b) == ((x & ~a) ^ c)), a ^ b == c),
    (forall(x, x % a == x & b), (a & b == 0) & (b + 1 == a)),
    (forall(x, x * a == x << b), a == 1 << b),
    (forall([x, y], (x & a) + (y & b) == (x & a) | (y & b)), a & b == 0),
    (forall(x, exists(y, (x & a) == (y & b))), a & b == a),
    (forall(x, (x & a == b) == (x & c == b)), (a == c) | ((a & b != b) & (c & b != b))),
]
# Each defines x.
FUNCTIONS = [
    (x + s == 5, 5 - s),
    (3 * x + 7 == s, (s - 7) * pow(3, -1, 2**WIDTH)),
    (x ^ (x >> 16) == s, s ^ (s >> 16)),
    ((x ^ s) + t == a, (a - t) ^ s),
    ((x >= s) & (x >= t) & ((x == s) | (x == t)), ite(s < t, t, s)),
    (~x + s == t, s - t - 1),
    (x + (s & t) == s + t, s | t),
]
PEER = """
import sys
name, path = sys.argv[1:]
if name == "z3":
    import z3
    print(z3.Tactic("qe")(z3.And(z3.parse_smt2_file(path))).as_expr().sexpr())
else:
    import cvc5
    solver = cvc5.Solver(cvc5.TermManager())
    parser = cvc5.InputParser(solver)
    text = open(path).read().replace("(assert", "(get-qe").replace("(check-sat)", "")
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, text, "input")
    while not (command := parser.nextCommand()).isNull():
        print(command.invoke(solver, parser.getSymbolManager()))
"""


def length(expression: Any) -> int:
    lengths: dict[Any, int] = {}
    for node in in_order([node_of(expression)]):
        lengths[node] = (node.operator is not Operator.VIEW) + sum(lengths[each] for each in node.operands)
    return lengths[node_of(expression)]


def by_peer(python: str, name: str, claim: ehsp.Bit) -> str:
    """The length of its answer as it prints it, with what it shares written once."""
    with tempfile.TemporaryDirectory() as folder:
        # An outermost existential would be declared, so such a claim is negated.
        ehsp.write(~claim if repr(claim).startswith("exists") else claim, path := Path(folder, "claim.smt2"))
        try:
            done = subprocess.run([python, "-c", PEER, name, path], capture_output=True, text=True, timeout=SECONDS)
        except subprocess.TimeoutExpired:
            return "-"
    words = done.stdout.replace("(", " ").replace(")", " ").split()
    return "-" if done.returncode or {"forall", "exists", "error"} & set(words) else str(len(words))


def main(*arguments: str) -> None:
    python = next((each for each in arguments if not each.startswith("--")), None)
    short, total = [0, 0], [0, 0]
    for place, (claim, known) in enumerate([*CONDITIONS, *FUNCTIONS]):
        is_aside, is_condition, started = place % 3 == 2, place < len(CONDITIONS), time.monotonic()
        if is_aside and "--tuning" in arguments:
            continue
        try:
            if is_condition:
                found = ehsp.eliminate(claim, timeout=SECONDS)
            else:
                strategy = ehsp.synthesize(forall([s, t, a], exists(x, claim)), timeout=SECONDS)
                found = strategy.functions["x"]
        except TimeoutError:
            found = None
        seconds, size = time.monotonic() - started, None if found is None else length(found)
        is_same = (
            found is not None
            and {True: "DIFFERS", False: "equal", None: "unproved"}[ehsp.solve(found != known, timeout=3).truth]
        )
        total[is_aside] += 1
        short[is_aside] += size is not None and size <= 2 * length(known)
        peers = [f"{name} {by_peer(python, name, claim)}" for name in ("cvc5", "z3") if python and is_condition]
        print(
            f"{'*' * is_aside:1} {seconds:4.1f} s",
            is_same,
            f"{size} for {length(known)}",
            *peers,
            f"{claim!r}:",
            repr(found)[:80],
            flush=True,
        )
    print(f"within twice the known length: {short[0]} of {total[0]}, and of those put aside {short[1]} of {total[1]}")


if __name__ == "__main__":
    main(*sys.argv[1:])
