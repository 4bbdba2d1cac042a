import ctypes
import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import DATA, EHSP, all_gone, descendants, hard_formula, run, start

import ehsp

STONES = DATA / "stones.qdimacs"


@pytest.fixture
def hard():
    ehsp.write(hard_formula(), "hard")
    return "hard"


def assert_unknown(status, output):
    assert status == 0 and output.startswith("s cnf -1 ") and "c decisions" in output


def test_the_time_limit(hard):
    done = run("solve", hard, "--timeout", "0.3", "--certificate", "c.aag")
    assert_unknown(done.returncode, done.stdout)
    assert os.listdir() == [hard]


def test_the_time_limit_while_waiting_for_input():
    with start("solve", "-", "--timeout", "0.1", stdin=subprocess.PIPE) as process:
        assert_unknown(process.wait(60), process.stdout.read())


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_memory_limit(hard, jobs):
    done = run("solve", hard, "--memory", "20", "--jobs", jobs)
    assert_unknown(done.returncode, done.stdout)
    assert "memory" in done.stderr


def test_an_allocation_that_fails():
    script = (
        "import sys, numpy, ehsp.solving.schedule, ehsp.cli; sys.argv[1:] = ['solve', sys.argv[1]];"
        "ehsp.solving.schedule.simplify = lambda *_: numpy.ones(2**58); ehsp.cli.main()"
    )
    done = subprocess.run([sys.executable, "-c", script, STONES], capture_output=True, text=True)
    assert_unknown(done.returncode, done.stdout)
    assert done.stderr == "ehsp: out of memory\n"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_signals_leave_no_process(hard, number):
    process = start("solve", hard, "--jobs", "2")
    workers = descendants(process, 3)
    process.send_signal(number)
    output, _ = process.communicate(timeout=60)
    assert all_gone(workers)
    if number != signal.SIGKILL:
        assert_unknown(process.returncode, output)


def test_a_dead_worker_does_not_end_the_run(hard):
    process = start("solve", hard, "--jobs", "2")
    _, first, second = descendants(process, 3)
    first.kill()
    all_gone([first])
    with pytest.raises(subprocess.TimeoutExpired):
        process.wait(0.5)
    second.kill()
    output, errors = process.communicate(timeout=60)
    assert_unknown(process.returncode, output)
    assert "every worker died" in errors


@pytest.mark.parametrize("flags", [["preprocess", "--emit"], ["preprocess", "--map"], ["solve", "--certificate"]])
def test_a_full_disk_keeps_the_old_file(flags):
    Path("out").write_text("old")
    done = run(*flags, "out", STONES, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (8, 8)))
    assert done.returncode == 1 and "File too large" in done.stderr
    assert os.listdir() == ["out"] and Path("out").read_text() == "old"


def test_a_kill_during_a_write_keeps_the_old_file():
    Path("out").write_text("old")
    script = (
        "import os, ehsp.base.atomic as a\n"
        "with a.atomic_file('out') as f: f.write(bytes(9**6)); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == -9
    assert Path("out").read_text() == "old" and (os.listdir() == ["out"] or sys.platform != "linux")


@pytest.mark.parametrize("arguments", [["solve", STONES], ["preprocess", STONES], ["generate", "kbkf"]])
def test_a_closed_pipe(arguments):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*EHSP, *arguments], stdout=writing, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (1, "ehsp: error: standard output: cannot write: Broken pipe\n")


def with_cache(folder, **keywords):
    """Converting QDIMACS to itself needs only the smallest stage."""
    environment = os.environ | {"EHSP_CACHE_DIR": str(folder)}
    return start("convert", STONES, "-", "--to", "qdimacs", env=environment, **keywords)


def finished(process):
    output, errors = process.communicate(timeout=300)
    assert process.returncode == 0 and output.startswith("p cnf 7 16\n"), errors
    return errors


def test_two_first_runs_compile_once_and_a_damaged_entry_is_rebuilt():
    runs = [with_cache("cache"), with_cache("cache")]
    assert sorted("compiling" in finished(process) for process in runs) == [False, True]
    (entry,) = Path("cache").glob("*.o")
    entry.write_bytes(entry.read_bytes()[:-9])
    assert "compiling" in finished(with_cache("cache"))
    assert finished(with_cache("cache")) == ""


def test_a_cache_that_cannot_be_written_or_trusted():
    Path("file").touch()
    Path("open").mkdir()
    Path("open").chmod(0o777)
    for folder in ("file/cache", "open"):
        assert "cannot keep the kernels" in finished(with_cache(folder))
    assert os.listdir("open") == []


def obey_permissions():
    """Root writes anywhere, unless it gives that right up."""
    drop_capability, override_permissions = 24, 1
    if os.getuid() == 0 and ctypes.CDLL(None).prctl(drop_capability, override_permissions, 0, 0, 0):
        raise PermissionError


def test_a_read_only_cache():
    Path("empty").mkdir(0o500)
    finished(with_cache("warm"))
    Path("warm").chmod(0o500)
    try:
        empty, warm = (with_cache(folder, preexec_fn=obey_permissions) for folder in ("empty", "warm"))
    except subprocess.SubprocessError:
        pytest.skip("root cannot give up its right to write")
    assert "cannot keep the kernels" in finished(empty) and os.listdir("empty") == []
    assert finished(warm) == ""


def test_kernels_run_as_plain_python():
    done = run("solve", DATA / "seating.qdimacs", "--verify", env=os.environ | {"EHSP_KERNELS": "python"})
    assert (done.returncode, done.stderr) == (20, "ehsp: the certificate is valid\n")


@pytest.mark.skipif(os.environ["EHSP_KERNELS"] == "fast", reason="the fast build checks nothing")
def test_the_checked_build_catches_a_stray_index():
    import numpy as np

    from ehsp.formats.numbers import spell

    with pytest.raises(IndexError):
        spell(np.array([12345], np.int32), np.zeros(2, np.uint8))
