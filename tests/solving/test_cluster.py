import itertools
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support import DATA, NO_RULES, cases, eventually, hard_formula, run, wins_every_play

import ehsp
from ehsp.api.result import result_of
from ehsp.kernels.work import Run
from ehsp.lab import results
from ehsp.lab.generators import parity
from ehsp.lab.truth import brute_force
from ehsp.logic.formula import instance_of
from ehsp.parallel.cluster import connected
from ehsp.solving import splitting


@pytest.fixture(scope="module")
def client():
    with connected("local", 2) as local:
        yield local


def solved_by_splitting(formula, certify, order):
    """In this process, with so small a budget that nearly every part is split."""
    cnf, parts = instance_of(formula).cnf, [splitting.Part(ticks=1)]
    for count in itertools.count():
        part = parts.pop(order)
        verdict, literal, _ = splitting.attempt(
            cnf, part.literals, Run(certify=certify), None if len(part.literals) > 4 else 1
        )
        if verdict is None:
            parts += splitting.successors(part, literal, crowded=False)
            continue
        part, verdict = splitting.settle(cnf, part, verdict)
        parts = [other for other in parts if not other.lies_in(part)]
        if part.parent is None:
            return result_of(instance_of(formula), verdict, {"parts": count})


@pytest.mark.parametrize("certify", [False, True])
def test_parts_combine_by_the_quantifiers(certify):
    parts = 0
    for seed, case in enumerate(cases(120, size=10)):
        result = solved_by_splitting(ehsp.Formula(*case), certify, -(seed % 2))
        assert result.truth == brute_force(*case) == brute_force(*case, result.witness or ()), case
        assert not certify or wins_every_play(case, result.strategy), case
        parts += result.stats["parts"]
    assert parts > 500


def test_a_cluster_gives_the_one_process_answers(client, monkeypatch):
    monkeypatch.setattr(splitting, "PART_TICKS", 10_000)
    for seed, case in enumerate(cases(12, size=18)):
        formula = ehsp.Formula(*case)
        result = ehsp.solve(formula, cluster=client.scheduler.address, certificate=seed % 2 == 0, **NO_RULES)
        assert result.truth == ehsp.solve(formula).truth == brute_force(*case, result.witness or ())
        assert seed % 2 or ehsp.check(formula, result.strategy) is None


def busy_workers(client):
    return [worker for worker, keys in client.processing().items() if any("remotely" in str(key) for key in keys)]


def test_a_worker_killed_half_way(client, monkeypatch):
    import os
    import signal

    monkeypatch.setattr(splitting, "PART_TICKS", 3_000_000)
    # The universals come first, so that a refuting witness is due.
    inner = parity(15)
    formula = ehsp.Formula([("a", [40, 41]), *inner.prefix], [[*clause, 40, -41] for clause in inner.clauses])
    pids = client.run(os.getpid)
    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(ehsp.solve, formula, cluster=client.scheduler.address, preset="quaffle-full")
        os.kill(pids[eventually(lambda: busy_workers(client))[0]], signal.SIGKILL)
        assert not solving.done()
        assert (solving.result().truth, solving.result().witness) == (False, [-40, 41])
    client.wait_for_workers(2)


def test_work_that_no_longer_matters_is_stopped(client):
    assert ehsp.solve(hard_formula(), cluster=client.scheduler.address, timeout=2).truth is None
    assert eventually(lambda: not any(client.run(lambda dask_worker: dask_worker.state.executing_count).values()))


def test_bench_on_a_cluster(client):
    assert run("bench", DATA, "--cluster", client.scheduler.address, "--timeout", "99").returncode == 0
    answers = {Path(row.job.file).stem: row.truth for row in results.load(Path("bench.jsonl"))}
    assert answers == {"carry": True, "seating": False, "stones": True}


def test_a_local_cluster_listens_on_loopback_only(client):
    import psutil

    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    listening = {c.laddr.ip for p in processes for c in p.net_connections() if c.status == psutil.CONN_LISTEN}
    assert listening == {"127.0.0.1"}


def test_the_command_starts_its_own_cluster():
    done = run("solve", DATA / "stones.qdimacs", "--cluster", "local", "--jobs", "2")
    assert (done.returncode, done.stdout, done.stderr) == (10, "s cnf 1 7 16\nV -1 0\n", "")


def test_without_the_extra_the_flag_says_what_to_install():
    script = "import sys, ehsp.cli; sys.modules['distributed'] = None; ehsp.cli.main()"
    command = [sys.executable, "-c", script, "solve", DATA / "stones.qdimacs", "--cluster", "local"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1 and ".[cluster]" in done.stderr
