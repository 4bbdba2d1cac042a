import contextlib
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from support import DATA, NO_RULES, all_gone, cases, eventually, hard_formula, run, shares_cubes, start

import ehsp
from ehsp.base import tunables
from ehsp.lab import results
from ehsp.lab.generators import parity
from ehsp.lab.truth import brute_force
from ehsp.parallel import cluster
from ehsp.portfolio import planning


@pytest.fixture(scope="module")
def client():
    with cluster.connected("local", 2) as local:
        yield local


@pytest.fixture(params=["configurations", "cubes"])
def address(request, client, monkeypatch):
    monkeypatch.setattr(tunables, "OPENING_TICKS", 0)
    if request.param == "cubes":
        monkeypatch.setattr(planning, "dealt_configurations", lambda *_: [])
    client.wait_for_workers(2)
    return client.scheduler.address


def test_a_cluster_gives_the_one_process_answers(address):
    for seed, case in enumerate(cases(8, size=18)):
        result = ehsp.solve(formula := ehsp.Formula(*case), cluster=address, certificate=seed % 2 == 0, **NO_RULES)
        assert result.truth == ehsp.solve(formula).truth == brute_force(*case, result.witness or ())
        assert seed % 2 or ehsp.check(formula, result.strategy) is None


@pytest.mark.long
def test_a_worker_killed_in_mid_run(client, address, monkeypatch):
    pids, ended = client.run(os.getpid), cluster.Cluster.ended

    def killing(pool, seconds):
        if pids and pool._running:
            worker = next(iter(pool._running.values())).worker
            eventually(lambda: client.run(lambda dask_worker: dask_worker.state.executing_count)[worker])
            os.kill(pids[worker], signal.SIGKILL)
            pids.clear()
            eventually(lambda: worker not in client.nthreads())
        return ended(pool, seconds)

    monkeypatch.setattr(cluster.Cluster, "ended", killing)
    monkeypatch.setattr(cluster, "ROLL_CALL_SECONDS", 0)
    # The universals come first, so that a refuting witness is due.
    inner = parity(13)
    formula = ehsp.Formula([("a", [40, 41]), *inner.prefix], [[*clause, 40, -41] for clause in inner.clauses])
    result = ehsp.solve(formula, cluster=address, preset="quaffle-full", certificate=True)
    assert (result.truth, result.witness, result.stats["lost_workers"]) == (False, [-40, 41], 1)
    ehsp.check(formula, result.strategy)
    client.wait_for_workers(2)


def test_workers_share_cubes(client):
    client.wait_for_workers(2)
    assert shares_cubes(cluster=client.scheduler.address)


def test_work_that_no_longer_matters_is_stopped(client):
    assert ehsp.solve(hard_formula(), cluster=client.scheduler.address, timeout=2).truth is None
    assert eventually(lambda: not any(client.run(lambda dask_worker: dask_worker.state.executing_count).values()))


def test_bench_on_a_cluster(client):
    files = [*DATA.glob("*.q*"), DATA / "times.smt2"]
    assert run("bench", *files, "--cluster", client.scheduler.address, "--timeout", "99").returncode == 0
    answers = {Path(row.job.file).stem: row.truth for row in results.load(Path("bench.jsonl"))}
    assert answers == {"carry": True, "seating": False, "stones": True, "times": True}


def test_a_local_cluster_listens_on_loopback_only(client):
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


def test_an_unreachable_scheduler(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for address in (f"127.0.0.1:{deaf.getsockname()[1]}", "nonsense://127.0.0.1:1", "tls://127.0.0.1:1"):
            with pytest.raises(ehsp.EhspError, match="cannot reach a Dask scheduler"):
                ehsp.solve(parity(3), cluster=address)


@pytest.mark.parametrize("change", ["cluster.source_digest = lambda: 'other'", "del cluster.source_digest"])
def test_a_worker_with_another_ehsp(client, change):
    def on_one_worker(code):
        client.run(exec, f"from ehsp.parallel import cluster; {code}", {}, workers=[min(client.nthreads())])

    client.wait_for_workers(2)
    on_one_worker(f"cluster.real = cluster.source_digest; {change}")
    try:
        with pytest.raises(ehsp.EhspError, match="another version of ehsp"):
            ehsp.solve(parity(3), cluster=client.scheduler.address)
    finally:
        on_one_worker("cluster.source_digest = cluster.real")


def test_collecting_an_old_client_takes_no_lock(client, monkeypatch):
    with cluster.connected(client.scheduler.address, 1) as old:
        pass
    stops = []
    monkeypatch.setattr(old._loop_runner, "stop", lambda: stops.append(old))
    old.__del__()
    assert old.status == "closed" and not stops


def semaphores_of(processes):
    inodes = set()
    for process in processes:
        # A starting cluster also has children that last only a moment.
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            lines = Path(f"/proc/{process.pid}/maps").read_text().splitlines()
            inodes |= {int(line.split()[4]) for line in lines if "/sem." in line}
    return [path for path in Path("/dev/shm").glob("sem.*") if path.stat().st_ino in inodes]


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.long
def test_no_process_or_file_outlives_a_local_cluster(number, tmp_path):
    ehsp.write(hard_formula(), "hard")
    (scratch := tmp_path / "scratch").mkdir()
    environment = os.environ | {"TMPDIR": str(scratch)}
    process = start("solve", "hard", "--cluster", "local", "--jobs", "2", env=environment, start_new_session=True)
    eventually(lambda: len(list(scratch.glob("*/*/worker-*/"))) >= 2)
    family = psutil.Process(process.pid).children(recursive=True)
    semaphores = semaphores_of(family)
    os.killpg(process.pid, number)
    process.communicate(timeout=60)
    assert len(family) >= 4 and all_gone(family) and semaphores
    assert (
        not any(map(Path.exists, semaphores))
        and not os.listdir(scratch)
        and sorted(os.listdir()) == ["hard", "scratch"]
    )


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="no affinity here")
@pytest.mark.long
def test_a_script_needs_no_guard_and_gets_a_worker_for_each_usable_core(tmp_path):
    Path("script.py").write_text(
        "import os, psutil; from ehsp.parallel.cluster import connected\n"
        "os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])\n"
        "with connected('local', 1) as client: print(len(client.nthreads()))\n"
        "print(psutil.Process().children(recursive=True), os.listdir())"
    )
    done = subprocess.run(
        [sys.executable, "script.py"], capture_output=True, text=True, env=os.environ | {"TMPDIR": str(tmp_path)}
    )
    assert (done.stdout, done.stderr) == ("1\n[] ['script.py']\n", "")


def test_a_local_cluster_starts_where_spawning_cannot_make_a_session(monkeypatch):
    spawn = os.posix_spawn

    def without_sessions(*arguments, setsid=False, **keywords):
        if setsid:
            raise NotImplementedError("posix_spawn: setsid unavailable on this platform")
        return spawn(*arguments, **keywords)

    monkeypatch.setattr(os, "posix_spawn", without_sessions)
    before = set(psutil.Process().children())
    with cluster.local_cluster(1) as address:
        (keeper,) = set(psutil.Process().children()) - before
        assert address.startswith("tcp://127.0.0.1:") and os.getpgid(keeper.pid) == keeper.pid


def test_a_cluster_reports_tasks_that_have_not_ended(client):
    class Enough(Exception):
        pass

    def listen(records):
        if any(each.name == "light-expansion" and each.counts.get("refinements") for each in records):
            raise Enough

    client.wait_for_workers(2)
    with pytest.raises(Enough):
        ehsp.solve(hard_formula(), cluster=client.scheduler.address, progress=listen, timeout=200)
    result = ehsp.solve(parity(8), cluster=client.scheduler.address, engine="expansion", **NO_RULES)
    assert "answered" in [each.outcome for each in result.portfolio]
