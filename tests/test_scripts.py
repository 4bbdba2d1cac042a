"""Each script runs once, on the smallest input, so that none rots."""

import importlib.util
import random
import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest
from fuzzing.truth import brute_force, full_expansion
from support import DATA, ROOT, cases, needs

import ehsp
from ehsp.kernels.clock import counting_ticks
from ehsp.lab import generators

SCRIPTS = ROOT / "scripts"
STONES = str(DATA / "stones.qdimacs")


def script(name, **constants):
    specification = importlib.util.spec_from_file_location(name, SCRIPTS / f"{name}.py")
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    assert constants.keys() <= vars(module).keys()
    vars(module).update(constants)
    return module


def rows(capsys):
    return [line.strip("| ").split(" | ") for line in capsys.readouterr().out.splitlines()]


def folder_of(*names):
    (folder := Path("formulas")).mkdir()
    for name in names:
        shutil.copy(DATA / name, folder)
    return folder


def test_every_script_is_tested():
    tested = re.findall(r'(?:script\(|SCRIPTS / )"(\w+)"', Path(__file__).read_text())
    assert {path.stem for path in SCRIPTS.iterdir() if path.is_file()} == set(tested)


def test_chain():
    Path("formula").write_text("b\na\n")
    assert subprocess.check_output([SCRIPTS / "chain", "sort", "head -n 1", "formula"]) == b"a\n"
    assert subprocess.run([SCRIPTS / "chain", "false", "cat", "formula"]).returncode == 1


def test_lowest_versions(capsys):
    script("lowest_versions").main()
    pins = dict(line.split("==") for line in capsys.readouterr().out.splitlines())
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert "matplotlib" in pins and f"numpy>={pins['numpy']}" in declared


def test_shuffle():
    shuffle = script("shuffle")
    for case in cases(20):
        other = shuffle.scrambled(ehsp.Formula(*case), random.Random(0))
        assert brute_force(other.prefix, other.clauses) == brute_force(*case) and other.clauses != case.clauses
    shuffle.main(folder_of("boxes.dqdimacs"), Path("copy"))
    given, copy = ehsp.read(DATA / "boxes.dqdimacs"), ehsp.read("copy/boxes.dqdimacs")
    assert full_expansion(copy.prefix, copy.clauses) == full_expansion(given.prefix, given.clauses)


def test_incremental(capsys, monkeypatch):
    small = generators.model_a(blocks=3, width=5, clauses=30)
    for family in ("model_a", "chen_interian"):
        monkeypatch.setattr(generators, family, lambda **_sizes: small)
    script("incremental", STEPS=1).main(STONES)
    assert [row[0] for row in rows(capsys)] == ["stones", "model-a", "chen-interian"]


def test_optima(capsys):
    optima = script("optima", LISTED=2)
    optima.CASES = [(optima.network, 4, 1), (optima.cover, 6, 1), (optima.program, "up to the lowest one", 2)]
    with counting_ticks():
        optima.main("optima")
        optima.main("certificates")
        optima.main("lists")
    found = [re.findall(r"(\w+) in ", line) for line in capsys.readouterr().out.splitlines()]
    assert all(ours == theirs != "None" for ours, theirs in found) and found[6:] == [["2", "2"]] * 3


def test_papers(capsys, monkeypatch):
    papers, model_a = script("papers"), generators.model_a
    monkeypatch.setattr(generators, "model_a", lambda seed, **_sizes: model_a(width=4, clauses=30, seed=seed))
    with counting_ticks():
        papers.backjumping(STONES)
        assert [len(row) for row in rows(capsys)] == [5, 5]
        papers.cubes(STONES)
        assert [row[0] for row in rows(capsys)][1:3] == ["stones", "random 0"]
        papers.kbkf(timeout=0.01)
        _, by_q, by_qu = rows(capsys)[1]
        assert int(by_q.strip("+").replace(",", "")) > int(by_qu)
        papers.growth("growth.svg", seeds=1, ticks=10**6)
        assert len(rows(capsys)) == 16 and "no surveys" in Path("growth.svg").read_text()
        papers.model_a("plot.svg", seeds=1)
    assert len(rows(capsys)) == 12 and "qube-bj" in Path("plot.svg").read_text()
    with counting_ticks():
        script("papers", SAT_SIZES=(20, 40)).decimation("sat.svg", seeds=1)
    assert [row[0] for row in rows(capsys)] == ["variables", "20", "40"] and "CaDiCaL" in Path("sat.svg").read_text()


def test_conditions(capsys):
    conditions = script("conditions")
    conditions.CONDITIONS, conditions.FUNCTIONS = conditions.CONDITIONS[:2], conditions.FUNCTIONS[:1]
    with counting_ticks():
        conditions.main()
    printed = capsys.readouterr().out
    assert printed.count(" s equal ") == 3 and "2 of 2, and of those put aside 1 of 1" in printed


def test_explanations():
    explanations = script("explanations")
    assert len(ehsp.Solver().solve(explanations.requirements(12, 0), core="minimal").core) == 3
    claim, chosen = explanations.ensemble(4, 0)
    best = ehsp.minimize(claim, sum(chosen))
    assert best.value <= explanations.by_dropping(claim, chosen)
    assert explanations.is_subset_minimal(claim, best.assignment)


@pytest.mark.parametrize("experiment", ["certificates", "synthesis", pytest.param("witnesses", marks=needs("depqbf"))])
def test_proofs(experiment, capsys):
    proofs, folder = script("proofs"), folder_of()
    both_true = ehsp.Formula([("a", [1]), ("e", [2])], [[1, -2], [-1, 2]])
    ehsp.write(both_true if experiment == "synthesis" else ehsp.read(STONES), folder / "f.qdimacs")
    proofs.main(getattr(proofs, experiment), folder)
    assert "'valid': 1" in capsys.readouterr().out


def test_reading_words():
    reading = script("reading_words", RUNS=1)
    for shape in (reading.nested_lets, reading.chained_functions, reading.many_quantifiers):
        Path("f.smt2").write_text(f"(declare-const x {reading.WORD}){shape(20)}(check-sat)")
        assert ehsp.read("f.smt2").clauses
    seconds, megabytes = reading.measured(reading.nested_lets, 20, ".")
    assert seconds > 0 and megabytes >= 0


def test_scaling(capsys):
    scaling, folder = script("scaling", RUNS=1), Path()
    scaling.growth(folder, "one very long clause", "default", 16_000)
    scaling.circuit_growth(folder, 2000)
    scaling.chain_growth(folder, 40)
    starts = ["one very long clause", "200 gates", "2,000 gates", "checking 40 blocks", "solving 400 gates"]
    lines = capsys.readouterr().out.splitlines()
    assert all(line.startswith(start) for line, start in zip(lines, starts, strict=True))


def test_trajectories_and_shares(capsys, monkeypatch):
    monkeypatch.setattr("ehsp.base.tunables.OPENING_TICKS", 0)
    ehsp.write(generators.model_a(blocks=3, width=8, clauses=70), folder_of() / "f.qdimacs")
    with counting_ticks():
        script("trajectories").main("0.2", "formulas/f.qdimacs")
    Path("trajectories").write_text(capsys.readouterr().out)
    script("shares").main("trajectories")
    assert re.search(r"present weights +1 of 1", capsys.readouterr().out)


def test_cluster_estimate(capsys, monkeypatch):
    monkeypatch.setattr("ehsp.base.tunables.OPENING_TICKS", 0)
    ehsp.write(generators.model_a(blocks=3, width=8, clauses=70), "f.qdimacs")
    script("cluster_estimate").estimate("f.qdimacs", [2], 8)
    ((name, *_, winner),) = rows(capsys)
    assert (name, winner) == ("f", "configurations")
