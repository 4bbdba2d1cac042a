import os
import pty
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from support import DATA, EHSP, ROOT, cases, hard_formula, needs_depqbf, run

import ehsp
from ehsp.formats import answers
from ehsp.lab.generators import chen_interian
from ehsp.lab.truth import brute_force
from ehsp.logic.formula import instance_of

STONES, SEATING, CARRY = DATA / "stones.qdimacs", DATA / "seating.qdimacs", DATA / "carry.qcir"
REFUTED = "s cnf 0 6 6\nV 1 0\nV 2 0\nV 3 0\n"


@pytest.fixture(scope="module")
def links(tmp_path_factory):
    """Links of other names to the executables of a wheel, which is installed beside our dependencies."""
    folder = tmp_path_factory.mktemp("installed")
    (source := folder / "source").mkdir()
    for name in ("ehsp", "pyproject.toml", "README.md"):
        (source / name).symlink_to(ROOT / name)
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--no-build-isolation", "-w", folder, source], check=True)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder / "venv"], check=True)
    subprocess.run(
        [*pip, "--python", folder / "venv/bin/python", "install", "--no-deps", *folder.glob("*.whl")], check=True
    )
    (packages,) = folder.glob("venv/lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    for tool in ("depqbf", "caqe", "quabs", "bloqqer"):
        (folder / tool).symlink_to(folder / f"venv/bin/ehsp-{tool}")
    return folder


def called(program, *arguments, **keywords):
    done = subprocess.run([program, *map(str, arguments)], capture_output=True, text=True, timeout=300, **keywords)
    assert "Traceback" not in done.stderr and "internal error" not in done.stderr, done.stderr
    return done


@pytest.mark.parametrize(
    ("command", "file", "status", "output"),
    [
        ("depqbf --dep-man=simple --no-dynamic-nenofex --max-secs=99", STONES, 10, "SAT\n"),
        ("depqbf --qdo", SEATING, 20, REFUTED),
        ("caqe --preprocessor bloqqer --miniscoping=0", STONES, 10, "c Satisfiable\n"),
        ("caqe --qdo", SEATING, 20, REFUTED + "c Unsatisfiable\n"),
        ("quabs --partial-assignment --preprocessing 0", STONES, 10, "V -1 0\nr SAT\n"),
        ("quabs --partial-assignment", SEATING, 20, "r UNSAT\n"),
        ("quabs", CARRY, 10, "r SAT\n"),
        ("bloqqer --keep=1 --timeout=99 --no-cce", STONES, 10, "p cnf 1 1\ne 1 0\n-1 0\n"),
        ("bloqqer -n", SEATING, 20, ""),
    ],
)
def test_with_a_file_and_with_a_pipe(links, command, file, status, output):
    tool, *flags = command.split()
    for done in (called(links / tool, *flags, file), called(links / tool, *flags, input=file.read_text())):
        assert (done.returncode, done.stdout, done.stderr) == (status, output, "")


@pytest.mark.parametrize(("file", "word"), [(CARRY, "SAT"), (SEATING, "UNSAT")])
def test_quabs_prints_only_the_certificate(links, file, word):
    certificate = called(links / "quabs", "-c", file).stdout
    assert certificate.startswith("aag ") and certificate.endswith(f"\nc\n{word}\n")
    assert run("check", file, "-", input=certificate).returncode == 0


@pytest.mark.parametrize(
    ("command", "output"),
    [("--max-secs=1", "UNKNOWN\n"), ("--max-btracks=5", "UNKNOWN\n"), ("--qdo --max-dec=5", "s cnf -1 800 2600\n")],
)
def test_limits(links, command, output):
    ehsp.write(hard_formula(), "f")
    done = called(links / "depqbf", *command.split(), "f")
    assert (done.returncode, done.stdout) == (0, output)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("depqbf --trace=bqrp", "ehsp solve --certificate"),
        ("bloqqer --qrat=proof", "ehsp preprocess --map"),
        ("caqe --nonsense", "no flag of CAQE"),
        ("depqbf --max-secs=soon", "takes a number"),
        ("quabs a b", "too many files"),
    ],
)
def test_refusals(links, command, message):
    tool, *flags = command.split()
    done = called(links / tool, *flags, STONES)
    assert (done.returncode, done.stdout) == (2, "") and message in done.stderr


@pytest.mark.parametrize("tool", ["depqbf", "caqe", "quabs", "bloqqer"])
def test_each_says_that_it_is_ehsp(links, tool):
    assert all("This is ehsp" in called(links / tool, flag).stdout for flag in ("--help", "--version"))


@needs_depqbf
@pytest.mark.long
def test_against_the_real_depqbf(links):
    for case in cases(12, size=14):
        ehsp.write(formula := ehsp.Formula(*case), "f")
        for flags in ([], ["--qdo"]):
            ours, theirs = (called(program, *flags, "f") for program in (links / "depqbf", "depqbf"))
            assert (ours.returncode, ours.stdout.splitlines()[0]) == (theirs.returncode, theirs.stdout.splitlines()[0])
        moves = answers.parse("-", ours.stdout.encode()).literals(instance_of(formula))
        assert brute_force(*case, moves) == (ours.returncode == 10)


@needs_depqbf
@pytest.mark.long
def test_depqbf_reads_what_bloqqer_writes(links):
    statuses = set()
    for seed in range(6):
        ehsp.write(chen_interian(width=16, clauses=70 + 10 * seed, seed=seed), "f")
        expected = called("depqbf", "f").returncode
        statuses.add(called(links / "bloqqer", "--exp=0", "f", "f").returncode)
        assert called("depqbf", "f").returncode == expected
    assert 0 in statuses


@pytest.mark.long
def test_values_behind_bloqqer_are_a_witness_for_the_original(links):
    winning = [case for case in cases(60, size=14) if case.prefix[0][0] == "e" and brute_force(*case)]
    for case in winning[:8]:
        ehsp.write(formula := ehsp.Formula(*case), "f")
        answer = called(links / "caqe", "--qdo", input=called(links / "bloqqer", "f").stdout).stdout
        moves = [int(line.split()[1]) for line in answer.splitlines() if line.startswith("V")]
        moves = [move for move in moves if abs(move) in formula.prefix[0][1]]
        assert len(moves) == len(formula.prefix[0][1]) and brute_force(*case, moves), case
    assert len(winning) >= 8


def test_ehsp_without_a_command_solves():
    solved = "s cnf 1 7 16\nV -1 0\n"
    for flags in ([], ["--timeout", "99"]):
        assert run(*flags, STONES).stdout == run(*flags, input=STONES.read_text()).stdout == solved
    Path("check").write_text(STONES.read_text())
    assert run("check").returncode == 2 and run("./check").stdout == solved


def test_help_on_a_terminal_and_a_hint_for_a_slip():
    main, terminal = pty.openpty()
    done = subprocess.run(EHSP, stdin=terminal, capture_output=True, text=True, timeout=300)
    os.close(main), os.close(terminal)
    assert "Commands:" in done.stdout + done.stderr
    done = run("slove", STONES)
    assert done.returncode == 2 and "did you mean 'solve'" in done.stderr


@pytest.mark.parametrize(
    ("answer", "status", "message"),
    [
        ("V -1 0\nr SAT\n", 0, "valid"),
        ("s cnf 1 7 16\nV -1\n", 0, "valid"),
        ("SAT", 0, "valid"),
        ("V -1 0\n", 0, "valid: the formula is true"),
        ("c CommonSolverConfig { }\ns cnf 1 7 16\nV -1 0\n\nc Satisfiable\n", 0, "valid"),
        ("c CommonSolverConfig { }\nc Unsatisfiable\n", 1, "the formula is true"),
        ("V 1\nr SAT\n", 1, "V lines lose"),
        ("s cnf 1 7 16\nc Unsatisfiable\n", 1, "line 2: it states both verdicts"),
        ("c nothing\n", 1, "other verdict or values"),
    ],
)
def test_other_solvers_answers(answer, status, message):
    done = run("check", STONES, "-", input=answer)
    assert done.returncode == status and message in done.stdout + done.stderr


def test_after_compile_nothing_compiles_or_loads_llvm():
    assert "the kernels are ready" in run("compile").stdout
    done = run(STONES, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert done.returncode == 10 and "numba" not in done.stderr and "click" not in done.stderr
    assert "llvmlite.binding" not in done.stderr or os.uname().machine != "x86_64"
    Path("file").touch()
    assert run("compile", env=os.environ | {"EHSP_CACHE_DIR": "file/cache"}).returncode == 1
