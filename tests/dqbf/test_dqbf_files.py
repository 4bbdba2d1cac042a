import json
import random
from pathlib import Path

import pytest
from fuzzing.draws import draw_dqbf
from support import DATA, ROOT, parsed, run

import ehsp
from ehsp.logic import dependencies

BOXES = DATA / "boxes.dqdimacs"


def test_the_two_formats_mean_the_same():
    clauses = parsed("p cnf 6 1\ne 7 0\na 1 2 0\ne 3 0\na 4 0\ne 5 0\nD 6 4 1 1 0\n1 3 5 6 7 0\n")
    circuit = parsed(
        "#QCIR-G14\nfree(7)\nforall(1, 2)\nexists(3)\nforall(4)\nexists(5)\nDepend(6, 4, 1)\n"
        "output(g)\ng = or(1, 3, 5, 6, 7)\n"
    )
    lines = [("e", [7]), ("a", [1, 2, 4]), ("d", [3, 1, 2]), ("d", [6, 1, 4])]
    assert (clauses.prefix, circuit.prefix) == ([*lines, ("e", [5])], [*lines, ("e", [5, 8])])


def test_linear_dependencies_make_a_qbf():
    formula = parsed("p cnf 5 2\nd 5 0\nd 3 2 0\na 1 2 0\nd 4 1 2 0\n1 3 5 0\n1 -3 0\n")
    assert formula.prefix == [("e", [5]), ("a", [2]), ("e", [3]), ("a", [1]), ("e", [4])]
    assert ehsp.count(formula) == 1
    false = parsed("p cnf 3 2\na 1 2 0\nd 3 1 0\n2 3 0\n-2 -3 0\n")
    ehsp.check(false, ehsp.solve(false, certificate=True).strategy)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("p cnf 3 1\na 1 0\nd 2 1 0\nd 3 9 0\n2 0\n", 4, "variable 3 depends on 9, which is not bound"),
        ("p cnf 3 1\na 1 0\ne 2 0\nd 3 1 2 0\n2 0\n", 4, "variable 3 depends on 2, which is existential"),
        ("p cnf 2 1\na 1 0\nd 2 2 0\n2 0\n", 3, "depends on 2, which is existential"),
        ("p cnf 2 1\na 1 0\nd 2 0\nd 2 1 0\n2 0\n", 4, "variable 2 is bound twice"),
        ("p cnf 2 1\na 1 0\ne 2 0\nd 2 0\n2 0\n", 4, "variable 2 is bound twice"),
        ("p cnf 2 1\na 1 0\nd 1 0\n1 0\n", 3, "variable 1 is bound twice"),
        ("p cnf 2 1\na 1 0\nd 0\n1 0\n", 3, "names an existential"),
        ("p cnf 2 1\na 1 0\nd 2 -1 0\n1 0\n", 3, "holds -1"),
        ("p cnf 2 1\na 1 0\n1 0\nd 2 1 0\n", 4, "after the first clause"),
        ("#QCIR-G14\nforall(a)\ndepend(y, a, b)\noutput(y)\n", 3, "variable y depends on b, which is not bound"),
        ("#QCIR-G14\nexists(a)\ndepend(y, a)\noutput(y)\n", 3, "variable y depends on a, which is existential"),
        ("#QCIR-G14\nforall(a)\ndepend(y, g)\noutput(g)\ng = and(a)\n", 3, "depends on g"),
        ("#QCIR-G14\nforall(a)\ndepend()\noutput(a)\n", 3, "names an existential"),
        ("#QCIR-G14\nforall(a)\ndepend(y, -a)\noutput(a)\n", 3, "not negated ones"),
        ("#QCIR-G14\nforall(a)\noutput(g)\ng = depend(y, a)\n", 4, "unknown gate"),
    ],
)
def test_errors_name_the_variable_and_the_line(text, line, cause):
    with pytest.raises(ehsp.FormatError, match=cause) as caught:
        parsed(text)
    assert caught.value.line == line


def test_too_many_sets_are_refused(monkeypatch):
    monkeypatch.setattr(dependencies, "MOST_CELLS", 4)
    for text in (BOXES.read_text(), "forall(a, b)\ndepend(u, a)\ndepend(v, b)\noutput(u)\n"):
        with pytest.raises(ehsp.FormatError, match="dependency sets"):
            parsed(text)


def test_a_quantifier_gate_may_bind_a_name_of_the_prefix_again():
    text = "forall(p, q)\ndepend(u, p)\ndepend(v, q)\noutput(t)\nx = xor(u, -{})\ns = exists(p; p)\nt = and(s, x)\n"
    assert [ehsp.solve(parsed(text.format(name))).truth for name in "pq"] == [True, False]


def test_writing_loses_nothing():
    for seed in range(40):
        formula = ehsp.Formula(*draw_dqbf(random.Random(seed), 14))
        if any(kind == "d" for kind, _ in formula.prefix):
            ehsp.write(formula, "f.dqdimacs.gz")
            for copy in (ehsp.read("f.dqdimacs.gz"), ehsp.Formula(formula.prefix, formula.clauses)):
                assert (copy.prefix, copy.clauses) == (formula.prefix, formula.clauses)
            ehsp.write(formula, "f", format="dqcir", cleansed=True)
            assert ehsp.solve(ehsp.read("f")).truth == ehsp.solve(formula).truth


def certificate(gates, outputs):
    """Over the inputs 1 and 2, for the variables 3, 4 and 5."""
    header = f"aag {2 + len(gates)} 2 0 4 {len(gates)}"
    symbols = ["i0 1", "i1 2", "o0 3", "o1 4", "o2 5", "o3 result"]
    Path("c.aag").write_text("\n".join([header, "2", "4", *map(str, outputs), *gates, *symbols, ""]))
    return "c.aag"


def test_the_checker_refuses_a_function_that_reads_a_forbidden_variable():
    xnor = ["6 2 5", "8 3 4", "10 7 9"]
    assert run("check", BOXES, certificate(xnor, [2, 5, 10, 1])).returncode == 0
    # These win every play too, but the first box works out the whole answer.
    for flags in ([], ["--cnf", "c.cnf"], ["--jobs", "2"]):
        done = run("check", BOXES, certificate(xnor, [10, 0, 10, 1]), *flags)
        assert done.returncode == 1 and "variable 3 reads 2, which is none of its dependencies" in done.stdout
    with pytest.raises(ehsp.CertificateError, match="variable 4 reads 1"):
        ehsp.check(ehsp.read(BOXES), ehsp.Strategy.load(certificate(xnor, [2, 3, 10, 1])))
    assert "loses against" in run("check", BOXES, certificate(xnor, [2, 4, 10, 1])).stdout
    assert not Path("c.cnf").exists()


def test_a_false_dqbf_has_a_refutation_and_neither_strategy_nor_witness():
    Path("f.dqdimacs").write_text("p cnf 4 3\na 1 2 0\nd 3 1 0\nd 4 2 0\n3 -4 0\n-1 -3 0\n2 4 0\n")
    done = run("solve", "f.dqdimacs", "--certificate", "c.aag", "--verify")
    assert (done.returncode, done.stdout) == (20, "s cnf 0 4 3\n") and "the certificate is valid" in done.stderr
    assert run("check", "f.dqdimacs", "c.aag").stdout == "valid: the formula is false\n"
    assert "some functions survive" in run("check", BOXES, "c.aag").stdout
    done = run("solve", "f.dqdimacs", "--certificate", "c.v")
    assert done.returncode == 20 and "c.v was not written" in done.stderr and not Path("c.v").exists()
    run("preprocess", "f.dqdimacs", "--emit", "out", "--map", "map")
    run("solve", "out", "--certificate", "out.aag")
    assert run("extend", "map", "out.aag", "--certificate", "whole.aig").returncode == 20
    assert run("check", "f.dqdimacs", "whole.aig").returncode == 0
    Path("c.aag").write_text("aag 0 0 0 3 0\n1\n0\n0\no0 1\no1 2\no2 result\n")
    assert "a false DQBF has no strategy" in run("check", "f.dqdimacs", "c.aag").stdout


def test_the_commands_on_a_dqbf():
    assert run("preprocess", BOXES, "-HBR", "-EQR", "--emit", "s.dqcir", "--map", "map").returncode == 0
    assert run("solve", "s.dqcir", "--certificate", "s.aag", "--jobs", "2").returncode == 10
    assert run("extend", "map", "s.aag", "--certificate", "c.aag").returncode == 10
    assert run("check", BOXES, "c.aag").returncode == 0
    facts = json.loads(run("inspect", BOXES, "--json", "--factor-graph", "g.graphml").stdout)
    assert [each["universals"] for each in facts["dependency_sets"]] == [1, 1, 2] and facts["gates"] == 1
    assert "3 sets: e1 read a1, e1 read a1, e1 read a2\n" in run("inspect", BOXES).stdout
    assert run("convert", BOXES, "b.dqcir").returncode == 0 and "depend(3, 1)" in Path("b.dqcir").read_text()
    done = run("bench", ".", "--only", "dqbf-expansion")
    assert done.returncode == 0 and '"truth": true' in Path("bench.jsonl").read_text()
    for command in (["count"], ["optimize"], ["synthesize", "--output", "o.aag"], ["solve", "--all"]):
        done = run(*command, BOXES)
        name = {"solve": "--all", "optimize": "optimising"}.get(command[0], command[0])
        assert done.returncode == 1 and f"{name} cannot take a DQBF" in done.stderr


def test_the_stored_map():
    simpler = ehsp.Simplification.load(ROOT / "tests/stored/map-4.npz")
    assert ("d", [3, 1]) in simpler.formula.prefix
    ehsp.check(ehsp.read(BOXES), simpler.extend_strategy(ehsp.solve(simpler.formula, certificate=True).strategy))
