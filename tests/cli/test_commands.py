import gzip
import json
import os
import pty
import subprocess
from pathlib import Path

import networkx
import pytest
from support import DATA, EHSP, hard_formula, run

import ehsp
from ehsp.cli.arguments import COMMANDS
from ehsp.kernels.work import ALWAYS_REPORTED
from ehsp.lab.generators import FAMILIES

STONES, SEATING, CARRY = DATA / "stones.qdimacs", DATA / "seating.qdimacs", DATA / "carry.qcir"


@pytest.mark.parametrize("flags", [[], ["--qdo"], ["--preset", "ehspqbf", "-HBR", "-EQR"], ["--jobs", "2"]])
def test_whole_answers_for_both_players(flags):
    true, false = run("solve", STONES, *flags), run("solve", *flags, SEATING)
    assert (true.returncode, true.stdout, true.stderr) == (10, "s cnf 1 7 16\nV -1 0\n", "")
    assert (false.returncode, false.stdout, false.stderr) == (20, "s cnf 0 6 6\nV 1 0\nV 2 0\nV 3 0\n", "")


def test_compressed_standard_input():
    done = subprocess.run([*EHSP, "solve", "-"], input=gzip.compress(STONES.read_bytes()), capture_output=True)
    assert done.returncode == 10


def test_json_and_statistics():
    answer = json.loads(run("solve", SEATING, "--json").stdout)
    assert (answer["truth"], answer["witness"]) == (False, [1, 2, 3]) and answer["engine"]
    assert {*ALWAYS_REPORTED, "seconds"} <= answer["stats"].keys()
    assert json.loads(run("solve", CARRY, "--json").stdout)["witness"][:3] == ["-g00", "g01", "g10"]
    lines = run("solve", STONES, "-v").stdout.splitlines()
    assert len(lines) > 10 and all(line.startswith("c ") for line in lines[2:])


def test_the_papers_flags_reach_the_rules():
    Path("f").write_text("p cnf 4 5\ne 1 2 3 4 0\n1 -2 0\n-1 2 0\n1 3 4 0\n-2 -3 4 0\n2 -3 -4 0\n")
    for flags, fires in (([], True), (["-EQR"], False), (["--no-eqr"], False)):
        stats = json.loads(run("solve", "f", "--json", "--preset", "ehspqbf", *flags).stdout)["stats"]
        assert bool(stats["eqr_substitutions"]) == fires


def test_listing_every_witness():
    done = run("solve", CARRY, "--all")
    first, *moves, last = done.stdout.splitlines()
    assert (done.returncode, first, last) == (10, "s cnf 1 7 10", "c 2 winning assignments")
    assert sorted(moves) == ["V -g00 g01 g10 -g11 0", "V -g00 g01 g10 g11 0"]
    *listed, summary = map(json.loads, run("solve", CARRY, "--limit", "1", "--json").stdout.splitlines())
    assert len(listed) == summary["witnesses"] == 1 and not summary["complete"]
    assert run("solve", "-", "--all", input="p cnf 1 2\n1 0\n-1 0\n").returncode == 20


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["solve", "missing"], 1, "missing: No such file"),
        (["solve", "."], 1, "Is a directory"),
        (["solve", "bad"], 1, "bad, line 2: expected a number"),
        (["solve", STONES, "--certificate", "no/where"], 1, "no such folder"),
        (["solve", "bad", "--certificate", "bad"], 2, "named twice"),
        (["solve", STONES, "--timeout", "nan"], 2, "not a number"),
        (["solve", STONES, "--preset", "best"], 2, "best"),
        (["solve", STONES, "--all", "--verify"], 2, "--all"),
        (["extend", "bad", "bad"], 1, "not a map"),
        (["generate", "model-a", "--width", "1"], 2, "cannot hold"),
        (["bench", STONES, "--variant", "--no-such"], 2, "--no-such"),
        (["bench", STONES, "--solver", "no-such-solver"], 1, "no-such-solver"),
    ],
)
def test_bad_input_and_usage(arguments, status, message):
    Path("bad").write_text("p cnf 1 1\nx 0\n")
    done = run(*arguments)
    assert (done.returncode, done.stdout) == (status, "") and message in done.stderr


def test_help_and_version():
    assert ehsp.__version__ in run("--version").stdout
    listed = run("--help").stdout
    assert all(name in listed for name in COMMANDS) and "-HBR" in run("solve", "--help").stdout
    assert "Always false" in run("generate", "kbkf", "--help").stdout


def test_progress_shows_on_a_terminal_only():
    ehsp.write(hard_formula(), "hard")
    assert run("solve", "hard", "--timeout", "1").stderr == "ehsp: out of time\n"
    ours, theirs = pty.openpty()
    with subprocess.Popen([*EHSP, "solve", "hard"], stderr=theirs, stdout=subprocess.DEVNULL) as process:
        shown = b""
        while b" s, " not in shown:
            shown += os.read(ours, 4096)
        process.terminate()
    assert process.returncode == 0


@pytest.mark.parametrize("family", FAMILIES)
def test_generate_repeats_itself(family):
    run("generate", family, "--seed", "5", "-o", "f.qdimacs")
    assert Path("f.qdimacs").read_text() == run("generate", family, "--seed", "5").stdout
    assert ehsp.read("f.qdimacs").warnings == ()


def test_convert_there_and_back():
    assert run("convert", SEATING, "f.qcir.gz").returncode == 0
    back = run("convert", "f.qcir.gz", "-").stdout
    assert back.startswith("p cnf") and run("solve", "-", input=back).stdout.endswith("V 1 0\nV 2 0\nV 3 0\n")


def test_inspect_and_its_graphs():
    done = run("inspect", SEATING, "--factor-graph", "f.graphml", "--implication-graph", "i.png")
    assert "a3 e3" in done.stdout and Path("i.png").read_bytes().startswith(b"\x89PNG")
    graph = networkx.read_graphml("f.graphml")
    assert (len(graph), graph.number_of_edges(), graph.edges["c0", "1"]["sign"]) == (12, 18, -1)
    facts = json.loads(run("inspect", CARRY, "--json", "--top", "2").stdout)
    assert (facts["prefix"], facts["gates"], len(facts["biases"])) == ([["e", 4], ["a", 3]], 10, 2)
    assert set(ehsp.implication_graph(ehsp.Formula([], [[1, -2], [1, 2, 3]])).edges) == {(-1, -2), (2, 1)}


SHORT_AND_FALSE, SHORT_AND_TRUE = "p cnf 2 3\na 1 0\ne 2 0\n-1 2 0\n-1 -2 0\n", "p cnf 2 3\ne 1 2 0\n1 2 0\n"


def test_a_file_with_too_few_clauses_can_only_be_refuted():
    Path("false").write_text(SHORT_AND_FALSE)
    done = run("solve", "false", "--certificate", "c.aag")
    assert (done.returncode, done.stdout) == (20, "s cnf 0 2 3\nV 1 0\n") and "warning" in done.stderr
    assert run("check", "false", "c.aag").returncode == 0 and run("preprocess", "false").returncode == 20
    assert run("convert", "false", "-").returncode == 1


@pytest.mark.parametrize("arguments", [["solve"], ["solve", "--all"], ["solve", "--certificate", "c"], ["preprocess"]])
def test_a_file_with_too_few_clauses_is_never_called_true(arguments):
    done = run(*arguments, "-", input=SHORT_AND_TRUE)
    assert (done.returncode, done.stdout, os.listdir()) == (1, "", [])
    assert "line 3: the file ends after 1 of its 3 clauses" in done.stderr and "--lenient" in done.stderr
    assert run(*arguments, "-", "--lenient", input=SHORT_AND_TRUE).returncode == 10


def test_a_short_file_whose_last_clause_is_open_is_refused():
    assert run("solve", "-", input=SHORT_AND_FALSE.removesuffix(" 0\n") + "\n").returncode == 1
