import os
import pty
import re
import signal
import subprocess
from pathlib import Path

import pytest
from fuzzing.truth import brute_force
from support import DATA, EHSP, all_gone, built_wheel, cases, descendants, hard_formula, installed, needs_depqbf, run

import ehsp
from ehsp.api.formula import instance_of
from ehsp.cli import dialects
from ehsp.formats import answers
from ehsp.lab.generators import chen_interian

STONES, SEATING, CARRY = DATA / "stones.qdimacs", DATA / "seating.qdimacs", DATA / "carry.qcir"
REFUTED = "s cnf 0 6 6\nV 1 0\nV 2 0\nV 3 0\n"
SOLVERS = ["depqbf", "caqe", "quabs", "rareqs", "qfun", "cqesto", "qute", "miniqu"]
TOOLS = [*SOLVERS, "bloqqer", "hqspre"]
# The only winning move is -1 2 in the first two, and 1 -2 in the last.
FILES = {
    "true.qdimacs": "p cnf 4 4\ne 1 2 0\na 3 0\ne 4 0\n-1 3 4 0\n-1 -4 0\n2 -3 -4 0\n-3 4 0\n",
    "true.qcir": "#QCIR-G14\nexists(1, 2)\nforall(3)\noutput(6)\n4 = or(2, -3)\n5 = or(-1, 3)\n6 = and(4, 5)\n",
    "false.qcir": "#QCIR-G14\nforall(1, 2)\nexists(3)\noutput(6)\n4 = or(-1, 3)\n5 = or(2, -3)\n6 = and(4, 5)\n",
}
MOVES = {True: [-1, 2], False: [1, -2]}
COMMENTS = r"(c .*\n){3}"


@pytest.fixture(autouse=True)
def files(in_empty_folder):
    for name, text in FILES.items():
        Path(name).write_text(text)


@pytest.fixture(scope="module")
def links(tmp_path_factory):
    """Links of other names to the executables of a wheel."""
    folder = tmp_path_factory.mktemp("installed")
    programs = installed(built_wheel(folder, EHSP_BUILD_KERNELS="0"), folder)
    for tool in TOOLS:
        (folder / tool).symlink_to(programs / f"ehsp-{tool}")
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
        ("caqe --qdo", SEATING, 20, REFUTED + "\nc Unsatisfiable\n"),
        ("quabs --partial-assignment --preprocessing 0", STONES, 10, "V -1 0\nr SAT\n"),
        ("quabs --partial-assignment", SEATING, 20, "V 1 2 3 0\nr UNSAT\n"),
        ("quabs", CARRY, 10, "r SAT\n"),
        ("bloqqer --keep=1 --timeout=99 --no-cce", STONES, 10, "p cnf 1 1\ne 1 0\n-1 0\n"),
        ("bloqqer -n", SEATING, 20, ""),
    ],
)
def test_with_a_file_and_with_a_pipe(links, command, file, status, output):
    tool, *flags = command.split()
    for done in (called(links / tool, *flags, file), called(links / tool, *flags, input=file.read_text())):
        assert (done.returncode, done.stdout, done.stderr) == (status, output, "")


@pytest.mark.parametrize(
    ("command", "status", "output"),
    [
        ("rareqs true.qdimacs", 10, COMMENTS + r"V  -1 \+2\ns cnf 1\n"),
        ("rareqs -", 10, COMMENTS + r"V  -1 \+2\ns cnf 1\n"),
        ("rareqs false.qcir", 20, COMMENTS + r"V  \+1 -2\ns cnf 0\n"),
        ("qfun -a -c -p -r -s -l -vv -S 3 -b7 -i 64 -n 4 true.qcir", 10, COMMENTS + r"s cnf 1\nv -1 \+2\n"),
        ("qfun -E true.qdimacs", 10, COMMENTS + r"s cnf 1\nv -1 \+2\nc enumeration completed\n"),
        ("cqesto -a -s -u -f -l -p -e -X -v true.qcir", 10, COMMENTS + r"v -1 \+2 0\nc solved [\d.]+\ns cnf 1\n"),
        ("qute --dependency-learning all true.qcir", 10, r"SAT\n"),
        ("qute --partial-certificate --dependency-learning all true.qdimacs", 10, r"SAT\nv -1 2 0\n"),
        ("qute --partial-certificate false.qcir", 20, r"UNSAT\nv 1 -2 0\n"),
        ("qute --depscheme rrs true.qcir", 10, r"SAT\n"),
        ("qute -E true.qcir", 10, r"sol 1\nv -1 2 0\nFound 1 solution\nSAT\n"),
        ("miniqu -cert true.qcir", 10, r"SATISFIABLE\nV -1 2 0\n"),
        ("miniqu -verb=0 -no-dl false.qcir", 20, r"UNSATISFIABLE\n"),
        ("quabs --partial-assignment false.qcir", 20, r"V 1 -2 0\nr UNSAT\n"),
        ("quabs --statistics true.qcir", 10, r"r SAT\n"),
        ("caqe --partial-assignments true.qdimacs", 10, r"V -1 2 0\nSAT\n"),
        ("caqe --partial-assignments false.qcir", 20, r"UNSAT\n"),
        ("caqe --qdo true.qdimacs", 10, r"s cnf 1 4 4\nV -1 0\nV 2 0\n\nc Satisfiable\n"),
        ("depqbf true.qdimacs 300", 10, r"SAT\n"),
    ],
)
def test_what_callers_read_and_check_reads_it_too(links, command, status, output):
    tool, *arguments = command.split()
    done = called(links / tool, *arguments, input=FILES["true.qdimacs"])
    assert (done.returncode, done.stderr) == (status, "") and re.fullmatch(output, done.stdout), done.stdout
    formula = instance_of(ehsp.read(next((each for each in arguments if each in FILES), "true.qdimacs")))
    answer = answers.parse("-", done.stdout.encode())
    assert answer.truth == (status == 10)
    assert answer.literals(formula) == ([] if " 0" not in output and "+" not in output else MOVES[answer.truth])


def test_qfun_lists_every_winning_move(links):
    lines = called(links / "qfun", "-E", CARRY).stdout.splitlines()
    assert sorted(lines[4:-1]) == ["v -g00 +g01 +g10 +g11", "v -g00 +g01 +g10 -g11"] and lines[3] == "s cnf 1"


def test_qute_lists_every_winning_move(links):
    lines = called(links / "qute", "--enumerate", CARRY).stdout.splitlines()
    assert lines[::2] == ["sol 1", "sol 2", "Found 2 solutions"] and len(set(lines[1:4:2])) == 2
    assert called(links / "qute", "-E", input="p cnf 1 2\ne 1 0\n1 0\n-1 0\n").stdout == "Found 0 solutions\nUNSAT\n"


@pytest.mark.parametrize("tool", TOOLS)
def test_a_cut_file_is_refused_unless_lenient(links, tool):
    cut = "aag 3 2 0 1 1\n2\n4\n6\n6 2 4\ni0 2 y\ni1 2"
    done = called(links / tool, input=cut)
    assert (done.returncode, done.stdout) == (1, "") and "--lenient" in done.stderr
    assert called(links / tool, "--lenient", input=cut).returncode == 10


def test_bloqqer_gives_caqe_a_line_that_it_reads_when_nothing_is_decided(links):
    ehsp.write(chen_interian(width=30, clauses=150), "f")
    # One clause too many, whose warning CAQE could not parse.
    Path("f").write_text(Path("f").read_text().replace(" 150\n", " 149\n", 1))
    done = called(links / "bloqqer", "-m", "--exp=0", "f")
    assert done.returncode == 0 and re.fullmatch(r"c undecided.*\ns cnf 0 60 \d+\n", done.stderr)


def test_a_preprocessor_replaces_its_input_only_if_it_is_named_twice(links):
    with open("true.qdimacs") as given:
        assert called(links / "hqspre", "-o", "true.qdimacs", stdin=given).returncode == 2
    assert called(links / "bloqqer", "-n", "true.qdimacs", "out").returncode == 2
    assert Path("true.qdimacs").read_text() == FILES["true.qdimacs"]
    assert called(links / "bloqqer", "true.qdimacs", "true.qdimacs").returncode == 10
    assert Path("true.qdimacs").read_text() != FILES["true.qdimacs"]


def test_hqspre_writes_to_a_pipe_and_to_a_file(links):
    ehsp.write(formula := chen_interian(width=30, clauses=150), "f")
    piped = called(links / "hqspre", "--pipe", "--hidden", "2", "--univ_exp", "0", "--timeout", "300", "f")
    named = called(links / "hqspre", "--univ_exp=0", "-o", "out", "f")
    assert (piped.returncode, named.returncode, named.stdout) == (0, 0, "") and piped.stdout == Path("out").read_text()
    assert ehsp.solve(ehsp.read("out")).truth == ehsp.solve(formula).truth
    assert called(links / "hqspre", "--univ_exp", "2", "--pipe", "true.qdimacs").returncode == 10


def test_bloqqer_states_values_and_time(links):
    done = called(links / "bloqqer", "--partial-assignment=1", "--verbose=1", "true.qdimacs")
    assert (done.returncode, done.stderr) == (10, "s cnf 1 4 4\nV -1 0\nV 2 0\n")
    assert re.fullmatch(r"p cnf 0 0\nc \[bloqqer\] total time: [\d.]+\n", done.stdout, re.DOTALL)


def test_depqbf_has_a_dotted_version_and_no_warnings(links):
    assert re.fullmatch(r"\d+(\.\d+)+", called(links / "depqbf", "--version").stderr.split()[1])
    free_variable = "p cnf 2 1\ne 1 0\n1 2 0\n"
    assert "warning" in called(links / "caqe", input=free_variable).stderr
    assert called(links / "depqbf", input=free_variable).stderr == ""


@pytest.mark.parametrize(("tool", "number"), [*((tool, signal.SIGTERM) for tool in TOOLS), ("quabs", signal.SIGINT)])
def test_a_stopped_one_prints_nothing_and_dies_of_the_signal(links, tool, number):
    ehsp.write(hard_formula(), "f")
    # A preprocessor would soon be done, so it gets an input that never ends.
    arguments = ["f"] if tool in SOLVERS else []
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([links / tool, *arguments], **pipes) as process:
        children = descendants(process, 1)
        process.send_signal(number)
        assert (process.wait(100), process.stdout.read(), process.stderr.read()) == (-number, b"", b"")
        assert all_gone(children)


@pytest.mark.parametrize(
    ("tool", "status", "last"), [("CAQE", 30, "c Unknown"), ("QUABS", 30, None), ("RAREQS", 30, dialects.COMMENTS[-1])]
)
def test_no_answer_is_no_verdict(tool, status, last):
    dialect = getattr(dialects, tool)
    lines = dialect.speak(dialects.Printed(None, ["s cnf -1 1 1"], [], 0), set())
    assert dialect.unknown_status == status and lines[-1:] == ([last] if last else [])


@pytest.mark.parametrize(("file", "word"), [(CARRY, "SAT"), (SEATING, "UNSAT")])
def test_quabs_prints_only_the_certificate(links, file, word):
    certificate = called(links / "quabs", "-c", file).stdout
    assert certificate.startswith("aag ") and certificate.endswith(f"\nc\n{word}\n")
    assert run("check", file, "-", input=certificate).returncode == 0


@pytest.mark.parametrize(
    ("command", "output"),
    [
        ("depqbf --max-secs=1", "UNKNOWN\n"),
        ("depqbf 1", "UNKNOWN\n"),
        ("depqbf --max-btracks=5", "UNKNOWN\n"),
        ("depqbf --qdo --max-dec=5", "s cnf -1 800 2600\n"),
        ("qute -t 0.3", "UNDEF\n"),
        ("miniqu -cpu-lim=1", "INDETERMINATE\n"),
    ],
)
def test_limits(links, command, output):
    ehsp.write(hard_formula(), "f")
    tool, *flags = command.split()
    done = called(links / tool, *flags, "f")
    assert (done.returncode, done.stdout) == (0, output)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("depqbf --trace=bqrp", "ehsp solve --certificate"),
        ("bloqqer --qrat=proof", "ehsp preprocess --map"),
        ("caqe --nonsense", "no flag of CAQE"),
        ("depqbf --max-secs=soon", "takes a number"),
        ("qute --trace", "ehsp solve --certificate"),
        ("hqspre --pipe other", "too many files"),
        ("qfun -az", "no flag of QFUN"),
        ("quabs a b", "too many files"),
    ],
)
def test_refusals(links, command, message):
    tool, *flags = command.split()
    done = called(links / tool, *flags, STONES)
    assert (done.returncode, done.stdout) == (2, "") and message in done.stderr


@pytest.mark.parametrize("tool", TOOLS)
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


@pytest.mark.long
def test_values_behind_bloqqer_refute_the_original_if_they_are_asked_for(links):
    formulas = (chen_interian(width=8, clauses=90, seed=seed) for seed in range(40))
    statuses = set()
    for formula in [each for each in formulas if ehsp.solve(each).truth is False][:6]:
        ehsp.write(formula, "f")
        statuses.add((done := called(links / "bloqqer", "-m", "f")).returncode)
        lines = (done.stderr + called(links / "caqe", "--qdo", input=done.stdout).stdout).splitlines()
        moves = [int(line.split()[1]) for line in lines if line.startswith("V")]
        assert sorted(map(abs, moves)) == formula.prefix[0][1]
        assert not brute_force(formula.prefix, formula.clauses, moves)
    assert 0 in statuses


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
        ("|  Number of variables:  7 |\nrestarts  : 1\n\nSATISFIABLE\nV -1 0\n", 0, "valid"),
        ("SAT\n1 0\nNumber of decisions: 3\n", 1, "V lines lose"),
        ("s cnf 1\nV-1 0\n", 1, "line 2: expected a verdict"),
        ("p cnf 7 16\n1 0\n", 1, "line 1: expected a verdict"),
        ("s cnf 1 7 16\nc Unsatisfiable\n", 1, "line 2: it states both verdicts"),
        ("c nothing\n", 1, "other verdict or values"),
    ],
)
def test_other_solvers_answers(answer, status, message):
    done = run("check", STONES, "-", input=answer)
    assert done.returncode == status and message in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("values", "message"),
    [("1 2", "break clause 2 (-1 -2 0)\n"), ("-1 -2", "break clause 1 (1 2 3 0), whose other"), ("1 -2", "lose\n")],
)
def test_values_that_lose_name_a_broken_clause(values, message):
    Path("f").write_text("p cnf 4 5\ne 1 2 0\na 3 0\ne 4 0\n1 2 3 0\n-1 -2 0\n-1 4 0\n2 -4 0\n2 3 -3 0\n")
    done = run("check", "f", "-", input=f"s cnf 1\nV {values} 0\n")
    assert done.returncode == 1 and message in done.stdout


def test_after_compile_nothing_compiles_or_loads_llvm():
    assert "the kernels are ready" in run("compile").stdout
    done = run(STONES, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert done.returncode == 10 and "numba" not in done.stderr and "click" not in done.stderr
    assert "llvmlite.binding" not in done.stderr or os.uname().machine != "x86_64"
    Path("file").touch()
    assert run("compile", env=os.environ | {"EHSP_CACHE_DIR": "file/cache"}).returncode == 1
