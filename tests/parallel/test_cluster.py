import asyncio
import contextlib
import glob
import itertools
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import dask
import psutil
import pytest
from distributed import Client, LocalCluster, Security, rpc
from fuzzing.truth import brute_force
from support import DATA, NO_RULES, all_gone, cases, eventually, hard_formula, run, shares_cubes, start

import ehsp
from ehsp.base import tunables
from ehsp.cli.bench import command as bench_command
from ehsp.kernels.work import Run
from ehsp.lab import results
from ehsp.lab.generators import parity
from ehsp.parallel import cluster, connection
from ehsp.parallel.local_cluster import Access, local_cluster
from ehsp.parallel.pool import LOST, WorkerTask
from ehsp.portfolio import planning


@pytest.fixture(scope="module")
def client():
    """Its cluster's keys are in Dask's configuration, where a user's would be."""
    with local_cluster(2) as (address, security):
        keys = {"ca-file": security.tls_ca_file, "client.cert": security.tls_client_cert}
        keys["client.key"] = security.tls_client_key
        with (
            dask.config.set({f"distributed.comm.tls.{name}": value for name, value in keys.items()}),
            Client(address, set_as_default=False) as own,
        ):
            yield own


@pytest.fixture
def impatient(monkeypatch):
    for name in "LATECOMER_SECONDS", "NO_WORKER_SECONDS", "PING_SECONDS":
        monkeypatch.setattr(connection, name, 0.5)
    monkeypatch.setattr(connection, "SILENT_WORKER_SECONDS", 3)


@contextlib.contextmanager
def freezer():
    """A function that stops processes until the block ends."""
    frozen = []

    def freeze(*pids):
        for pid in pids:
            frozen.append(pid)
            os.kill(pid, signal.SIGSTOP)

    try:
        yield freeze
    finally:
        for pid in frozen:
            os.kill(pid, signal.SIGCONT)


def bench(*arguments):
    return bench_command.main([*map(str, arguments), "--timeout", "99"], standalone_mode=False)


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
    doomed, start, ended = [], connection.Connection.start, cluster.Cluster.ended

    def starting(self, worker, function, work, *arguments):
        """The first task kills its own worker, because one that we killed from here could have ended just before."""

        def dying(subject, run):
            yield next(work(subject, run))
            os.kill(os.getpid(), signal.SIGKILL)

        doomed.append(worker)
        return start(self, worker, function, dying if len(doomed) == 1 else work, *arguments)

    def after_the_death(pool, seconds):
        eventually(lambda: not doomed or doomed[0] not in pool._connection._listed)
        return ended(pool, seconds)

    monkeypatch.setattr(connection.Connection, "start", starting)
    monkeypatch.setattr(cluster.Cluster, "ended", after_the_death)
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
    assert bench(*files, "--cluster", client.scheduler.address) == 0
    answers = {Path(row.job.file).stem: row.truth for row in results.load(Path("bench.jsonl"))}
    assert answers == {"carry": True, "seating": False, "stones": True, "times": True}


def test_bench_knows_a_solver_by_the_workers_copy(client, tmp_path):
    (theirs := tmp_path / "theirs").mkdir()
    client.run(os.chdir, theirs)
    Path("mine").write_text("exit 10")
    arguments = DATA / "stones.qdimacs", "--solver", "sh mine", "--cluster", client.scheduler.address
    try:
        for script in "exit 10", "exit 10", "exit 0":
            (theirs / "mine").write_text(script)
            bench(*arguments)
    finally:
        client.run(os.chdir, "/")
    assert [row.truth for row in results.load("bench.jsonl") if row.job.outside] == [True, None]


def test_every_port_of_a_local_cluster_wants_its_keys(client):
    keeper = psutil.Process(client.run_on_scheduler(os.getpid))
    sockets = [each for process in [keeper, *keeper.children(recursive=True)] for each in process.net_connections()]
    listening = {f"tls://{each.laddr.ip}:{each.laddr.port}" for each in sockets if each.status == psutil.CONN_LISTEN}
    nannies = client.run(lambda dask_worker: dask_worker.nanny)
    assert listening == {client.scheduler.address, *nannies, *nannies.values()}
    assert all(address.startswith("tls://127.0.0.1:") for address in listening)

    async def is_let_in(address, security):
        try:
            async with rpc(address, connection_args=security.get_connection_args("client"), timeout=0.3) as server:
                return bool(await server.identity())
        except OSError:
            return False

    # It trusts the cluster's certificate, so that the refusal is the cluster's.
    stranger = Security.temporary()
    stranger.tls_ca_file = client.security.tls_ca_file
    for address in listening:
        assert not asyncio.run(is_let_in(address, stranger))
        assert not asyncio.run(is_let_in(address.replace("tls", "tcp"), Security(require_encryption=False)))


@pytest.mark.long
def test_the_keys_of_one_local_cluster_do_not_open_another(client, monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 2)
    with local_cluster(1) as other, pytest.raises(ehsp.EhspError, match="cannot reach"):
        ehsp.solve(parity(3), cluster=other.address)


def test_the_other_worker_answers_for_a_frozen_one(client, impatient):
    client.wait_for_workers(2)
    with freezer() as freeze:
        freeze(min(client.run(os.getpid).values()))
        result = ehsp.solve(parity(8), cluster=client.scheduler.address, engine="expansion", **NO_RULES)
    assert (result.truth, result.engine) == (False, "expansion")


@pytest.mark.long
def test_a_worker_that_freezes_holding_the_formula_blocks_no_other(client, impatient):
    pids, subject = client.run(os.getpid), parity(6)
    with connection.connected(client.scheduler.address, 1) as own, freezer() as freeze:
        eventually(lambda: own.refresh() or len(own.threads) == 2)
        with cluster.Cluster(own, Run()) as pool:
            pool.start(first := WorkerTask(lambda *_: (0 for _ in itertools.count()), subject))
            eventually(lambda: pool.ended(0) or pool._running[first].has_begun)
            freeze(pids[pool._running[first].submission.worker])
            pool.start(second := WorkerTask(lambda *_: (0 for _ in ()), subject))
            outcomes = {}
            eventually(lambda: outcomes.update(pool.ended(0)) or len(outcomes) == 2)
    assert outcomes == {first: LOST, second: None}


@pytest.mark.long
def test_bench_runs_the_job_of_a_frozen_worker_elsewhere(client, impatient, tmp_path):
    """The first run of the solver freezes its own worker."""
    solver = f"sh -c 'mkdir {tmp_path}/once && kill -STOP $PPID; exit 10'"
    pids = client.run(os.getpid).values()
    try:
        assert bench(DATA / "stones.qdimacs", "--solver", solver, "--cluster", client.scheduler.address) == 0
        assert [psutil.Process(pid).status() for pid in pids].count(psutil.STATUS_STOPPED) == 1
    finally:
        for pid in pids:
            os.kill(pid, signal.SIGCONT)
    assert [row.truth for row in results.load("bench.jsonl")] == [True, True]


@pytest.mark.long
def test_without_any_worker_a_run_gives_up(client, impatient):
    with freezer() as freeze:
        freeze(*client.run(os.getpid).values())
        assert "no worker" in ehsp.solve(hard_formula(), cluster=client.scheduler.address).reason
        with pytest.raises(ehsp.EhspError, match="no worker"):
            bench(DATA / "stones.qdimacs", "--cluster", client.scheduler.address)


def test_the_time_limit_holds_with_a_frozen_scheduler(client):
    with freezer() as freeze:
        freeze(client.run_on_scheduler(os.getpid))
        assert ehsp.solve(parity(3), cluster=client.scheduler.address, timeout=0.3).reason == "out of time"


@pytest.mark.long
def test_a_scheduler_that_freezes_in_mid_run(client, monkeypatch):
    def solve(**limit):
        with freezer() as freeze:
            return ehsp.solve(
                hard_formula(),
                cluster=client.scheduler.address,
                progress=lambda records: any(each.name == "light-expansion" for each in records) and freeze(scheduler),
                **limit,
            )

    scheduler = client.run_on_scheduler(os.getpid)
    assert solve(timeout=4).reason == "out of time"
    monkeypatch.setattr(connection, "SILENT_SCHEDULER_SECONDS", 3)
    with pytest.raises(ehsp.EhspError, match="silent for 3 seconds"):
        solve()


@pytest.mark.long
def test_an_adaptive_cluster_starts_from_no_worker():
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    keys = Security.temporary()
    with LocalCluster(n_workers=0, threads_per_worker=1, security=keys, **loopback) as adaptive:
        adaptive.adapt(minimum=0, maximum=1)
        with contextlib.closing(connection.Connection(Access(adaptive.scheduler_address, keys))) as own:
            own.gather(lambda: None)
            assert not own.threads
            assert eventually(lambda: own.refresh() or own.threads)


def test_the_command_starts_its_own_cluster():
    done = run("solve", DATA / "stones.qdimacs", "--cluster", "local", "--jobs", "2")
    assert (done.returncode, done.stdout, done.stderr) == (10, "s cnf 1 7 16\nV -1 0\n", "")


def test_without_the_extra_the_flag_says_what_to_install():
    script = "import sys, ehsp.cli; sys.modules['distributed'] = None; ehsp.cli.main()"
    command = [sys.executable, "-c", script, "solve", DATA / "stones.qdimacs", "--cluster", "local"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1 and ".[cluster]" in done.stderr


def test_an_unreachable_scheduler(monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for address in (f"127.0.0.1:{deaf.getsockname()[1]}", "nonsense://127.0.0.1:1", "tls://127.0.0.1:1"):
            with pytest.raises(ehsp.EhspError, match="cannot reach a Dask scheduler"):
                ehsp.solve(parity(3), cluster=address)


@pytest.mark.parametrize("change", ["identity.source_digest = lambda: 'other'", "del identity.source_digest"])
def test_a_worker_with_another_ehsp(client, change):
    def on_one_worker(code):
        client.run(exec, f"from ehsp.base import identity; {code}", {}, workers=[min(client.nthreads())])

    client.wait_for_workers(2)
    on_one_worker(f"identity.real = identity.source_digest; {change}")
    try:
        with pytest.raises(ehsp.EhspError, match="another version of ehsp"):
            ehsp.solve(parity(3), cluster=client.scheduler.address)
    finally:
        on_one_worker("identity.source_digest = identity.real")


def test_a_closed_connection_leaves_no_thread_or_client(client):
    with connection.connected(client.scheduler.address, 1) as old:
        pass
    eventually(lambda: not old._thread.is_alive())
    assert old._client.status == "closed"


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
    # Unlike Path.glob, this passes over a folder that vanishes while it looks.
    eventually(lambda: len(glob.glob("*/*/*worker-*/", root_dir=scratch)) >= 2)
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
        "import os, psutil; from ehsp.parallel.connection import connected\n"
        "os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])\n"
        "with connected('local', 1) as own: print(len(own.threads))\n"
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
    with local_cluster(1) as (address, _):
        (keeper,) = set(psutil.Process().children()) - before
        assert address.startswith("tls://127.0.0.1:") and os.getpgid(keeper.pid) == keeper.pid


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
