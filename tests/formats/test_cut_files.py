"""Small files, cut at every byte. Each cut gives the whole file's answer or a refusal, unless it is complete itself."""

import bz2
import gzip
import io
import lzma
import random
import re
from functools import partial
from pathlib import Path

import pytest
from fuzzing.truth import brute_force
from support import long, parsed, run

import ehsp
from ehsp.api.formula import instance_of
from ehsp.api.solving import solved
from ehsp.formats import answers, maps
from ehsp.formats.formulas import read_subject
from ehsp.kernels.work import Run

SEEDS = [0, 1, *map(long, range(2, 8))]
# Each of these is the start of another, so a cut changes it to a variable that exists.
NUMBERS = [1, 2, 12, 21, 121]
NAMES_A_CUT = re.compile(r"cut|ends|does not end|found '-'|did the solver finish|check-sat|never closed")
# So few bytes do not tell the format, or that of the text within.
TOO_SHORT_TO_TELL = 12


def clauses_of(seed):
    """True for an even seed and false for an odd one, and then by its last clause alone."""
    rng = random.Random(seed)
    while True:
        order = rng.sample(NUMBERS, len(NUMBERS))
        prefix = [("e", order[:2]), ("a", order[2:3]), ("e", order[3:])]
        clauses = [[each * rng.choice((1, -1)) for each in rng.sample(NUMBERS, 3)] for _ in range(8)]
        truths = [ehsp.solve(ehsp.Formula(prefix, own)).truth for own in (clauses[:-1], clauses)]
        if truths == [True, seed % 2 == 0]:
            return ehsp.Formula(prefix, clauses)


def written(formula, name):
    ehsp.write(formula, name)
    return Path(name).read_bytes()


def dqdimacs(seed):
    last = "12 -21 2 0" if seed % 2 == 0 else "12 -2 0"
    return f"p cnf 21 3\na 1 2 0\nd 12 1 0\nd 21 2 0\n-12 1 0\n21 -2 0\n{last}\n".encode()


def nested_qcir(seed):
    gates = f"g = xor(x, x1)\ng1 = {('exists', 'forall')[seed % 2]}(x1; g)\ng12 = and(g1)\n"
    return f"#QCIR-G14\nforall(x)\noutput(g12)\n{gates}# end\n".encode()


def with_long_levels(seed, name):
    """Level 12 is existential, and its first digit universal."""
    return re.sub(rb"(i\d) 2 ", rb"\1 12 ", written(clauses_of(seed), name))


def script(seed):
    asserts = "(assert (bvult x #x3))\n(assert (forall ((y (_ BitVec 4))) (bvule (bvand x y) x)))\n"
    last = f"(assert (= x {('#x1', '#x9')[seed % 2]}))"
    return f"(declare-const x (_ BitVec 4))\n{asserts}{last}\n(check-sat)\n(exit)\n".encode()


FORMULAS = {
    "qdimacs": lambda seed: written(clauses_of(seed), "f.qdimacs"),
    "dqdimacs": dqdimacs,
    "qcir": lambda seed: written(clauses_of(seed), "f.qcir"),
    "dqcir": lambda seed: written(parsed(dqdimacs(seed)), "f.qcir"),
    "nested qcir": nested_qcir,
    "aag": partial(with_long_levels, name="f.aag"),
    "aig": partial(with_long_levels, name="f.aig"),
    "smt2": script,
}


def readable_cuts(content, read):
    """Each cut that is not refused, with what was read. A refusal names the cause, and any flag that gets past it."""
    for size in range(len(content)):
        cut = content[:size]
        try:
            yield cut, read(cut)
        except ehsp.FormatError as refusal:
            assert size < TOO_SHORT_TO_TELL or NAMES_A_CUT.search(refusal.cause), (cut, refusal.cause)
            try:
                read(cut, lenient=True)
            except ehsp.FormatError:
                continue
            assert "--lenient" in refusal.cause, (cut, refusal.cause)


def answer(content, **keywords):
    """As `ehsp solve` gives it, which may answer for a file that Python's `read` refuses."""
    subject = read_subject(io.BytesIO(content), may_be_short=True, **keywords)
    result = (solving := Run()).finish(solved(subject, solving))
    subject.signature.refuse_if_cut(result.truth)
    return result.truth, result.assignment


def ends_a_line(cut, content):
    return cut.endswith(b"\n") or content[len(cut) :].startswith(b"\n")


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", FORMULAS)
def test_a_formula(kind, seed):
    content = FORMULAS[kind](seed)
    truth, assignment = answer(content)
    assert truth == (seed % 2 == 0)
    formula = clauses_of(seed) if kind == "qdimacs" and truth else None
    for cut, (own_truth, own_assignment) in readable_cuts(content, answer):
        assert own_truth == truth and list(own_assignment or ()) == list(assignment or ()), cut
        if formula is not None:
            moves = [number if value else -number for number, value in own_assignment.items()]
            assert brute_force(formula.prefix, formula.clauses, moves), cut


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", ["f.aag", "f.aig"])
def test_aiger_under_a_prefix(name, seed):
    """AIGER needs no symbols, so a file that ends between them is complete."""
    content = re.sub(rb"(i\d) \d (\d+)\n", rb"\1 x\2\n", written(clauses_of(seed), name))
    gates_end = content.index(b"i0 ")
    for cut, _ in readable_cuts(content, partial(answer, prefix="e:*")):
        assert len(cut) == gates_end or (len(cut) >= gates_end - 1 and ends_a_line(cut, content)), cut


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
@pytest.mark.parametrize("kind", FORMULAS)
def test_a_compressed_formula(kind, packer):
    packed = packer.compress(FORMULAS[kind](0))
    assert answer(packed)[0] and not list(readable_cuts(packed, answer))


def certificate(seed, name, layout=None):
    rng = random.Random(seed)
    x, y = ehsp.word("x", 2, signed=True), ehsp.word("x2", 2, signed=True)
    claim = ehsp.forall(
        x, ehsp.exists([y, op := ehsp.choice("op", ["p", "q"])], (y == x + rng.choice((1, -1))) & (op == "q"))
    )
    ehsp.solve(claim, certificate=True).strategy.save(name, layout=layout)
    return Path(name).read_bytes()


def meaning(content, **keywords):
    """Its claim, ports and gates, and then its words."""
    functions = (strategy := ehsp.Strategy.load(io.BytesIO(content), **keywords))._functions
    gates = [side.tolist() for side in functions.graph.nodes()[:2]]
    ports = functions.input_names, functions.output_names, functions.outputs.tolist()
    return (strategy.truth, ports, gates), dict(functions.words)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("name", "layout"), [("c.aag", None), ("c.aig", None), ("c.aag", "qbfcert"), ("c.aig.gz", None)]
)
def test_a_certificate(name, layout, seed):
    """Comments are optional, so a file that ends between them is complete, but for its words."""
    content = certificate(seed, name, layout)
    functions, words = meaning(content)
    assert layout or set(words) == {"x", "x2", "op"}
    for cut, (own_functions, own_words) in readable_cuts(content, meaning):
        assert own_functions == functions and (own_words == words or ends_a_line(cut, content)), cut


@pytest.mark.parametrize(
    "content",
    [
        b"s cnf 1 121 1\nV 12 0\nV -121 0\n",
        b"c by another tool\nV -121 +12\ns cnf 1\n",
        b"s cnf 1\nv 12\nv -121\n",
        b"SAT\n12 -121 0\n",
        b"V 12 -121 0\nr SAT\n",
        b"s cnf -1 121 1\n",
        b"c CommonSolverConfig\nc Unsatisfiable\n",
        gzip.compress(b"s cnf 1 121 1\nV 12 0\nV -121 0\n", mtime=0),
    ],
)
def test_an_answer(content):
    """Values are optional, so those of whole lines may be missing."""
    instance = instance_of(ehsp.Formula([("e", NUMBERS)], [NUMBERS]))

    def claim(cut, lenient=False):
        own = answers.read_claim(io.BytesIO(cut), lenient)
        return own.truth_for(instance), own.literals(instance)

    truth, literals = claim(content)
    for cut, (own_truth, own_literals) in readable_cuts(content, claim):
        assert own_truth == truth and own_literals == literals[: len(own_literals)], cut
        assert own_literals in ([], literals) or ends_a_line(cut, content), cut


def test_a_map():
    ehsp.simplify(clauses_of(0)).save("whole")
    content = Path("whole").read_bytes()
    for size in range(len(content)):
        with pytest.raises(ehsp.FormatError, match="damaged"):
            maps.load(io.BytesIO(content[:size]))


def test_a_cut_formula_gives_no_list_and_refutes_no_claim():
    """The whole file ends with "-1 -2 0" and "-1 2 0", and both moves win it."""
    Path("cut").write_text("p cnf 2 4\na 1 0\ne 2 0\n1 2 0\n1 -2 0\n")
    assert run("solve", "cut").returncode == 20
    for done in (run("solve", "cut", "--all"), run("check", "cut", "-", input="UNSAT\nV 1 0\n")):
        assert (done.returncode, done.stdout) == (1, "") and "--lenient" in done.stderr


@pytest.mark.parametrize(
    ("clauses", "status"), [("-1 0\n2 0\n2", 10), ("-1 0\n1 0\n2", 20), ("-1 0\n2 0\n1", 1), ("-1 0\n2 0\n-2", 1)]
)
def test_an_open_last_clause_gets_an_answer_only_if_more_literals_would_not_change_it(clauses, status):
    done = run("solve", "-", "--verify", input=f"p cnf 3 3\ne 1 2 3 0\n{clauses}\n")
    assert done.returncode == status and ("--lenient" in done.stderr) == (status == 1)
