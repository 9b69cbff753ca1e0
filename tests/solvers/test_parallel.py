import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import chores
import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster
from typer.testing import CliRunner

from maintopt import InputError, Plan, SolverError, solve
from maintopt.cli import app
from maintopt.solvers.global_search import pricing
from maintopt.solvers.parallel import cluster as cluster_pool
from maintopt.solvers.parallel import pool
from maintopt.solvers.parallel.pool import serialize_task
from maintopt.solvers.parallel.workers import (
    import_while_waiting,
    parallel_map,
    watched_by,
    working_on,
)

TESTS = Path(__file__).parents[1]
TWO_UNITS = str(TESTS.parent / "instances" / "two-units.toml")


def local_cluster(count):
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(
        n_workers=count,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs=quiet,
    )


@pytest.fixture(scope="module")
def cluster():
    with local_cluster(2) as started:
        yield started


@pytest.fixture(params=["processes", "cluster"])
def where(request):
    if request.param == "processes":
        return {"workers": 2}
    return {"scheduler": request.getfixturevalue("cluster").scheduler_address}


@pytest.fixture(scope="module")
def small_chunks():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pricing, "_MIXED_CASES", 4096)
        yield


@pytest.fixture(scope="module", params=["free", "limited"])
def fleet(request, small_chunks):
    """A synthetic bootstrap fleet, and its serial result."""
    rng, names = np.random.default_rng(1), [f"pump{i}" for i in range(45)]
    times = 1000 * rng.weibull(3, 40 * len(names))
    records = pd.DataFrame({"model": np.repeat(names, 40), "time": times})
    costs = {"preventive_cost": 100, "failure_cost": 900}
    plan = Plan(
        [{"name": name, "records": records, **costs} for name in names],
        records={"by": "model"},
        robust={"design": "bootstrap", "samples": 200, "statistic": "mean"},
        limits={"budget": 9} if request.param == "limited" else None,
    )
    serial = solve(plan, "direct")
    assert [limit.binding for limit in serial.limits] == [True] * (request.param == "limited")
    return plan, serial


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def worker_processes(pid):
    children = psutil.Process(pid).children()
    return [child.pid for child in children if "resource_tracker" not in str(child.cmdline())]


def test_any_executor_gives_the_serial_result_and_is_left_open(fleet):
    plan, serial = fleet
    with ThreadPoolExecutor(2) as executor:
        assert solve(plan, "direct", scheduler=executor).to_json() == serial.to_json()
        assert executor.submit(abs, -3).result() == 3
    with pytest.raises(SolverError, match="stopped working"):
        solve(plan, "direct", scheduler=executor)


def test_a_wanted_module_loads_only_once_the_workers_are_at_work(tmp_path, monkeypatch):
    (tmp_path / "slow_to_load.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    loaded = []
    arguments = (loaded.append("slow_to_load" in sys.modules) or (n,) for n in range(4))
    with ThreadPoolExecutor(1) as executor, working_on(scheduler=executor):
        import_while_waiting("slow_to_load")
        parallel_map(abs, arguments, 4, "Waiting")
    del sys.modules["slow_to_load"]
    assert loaded == [False, False, False, True]


def test_a_death_in_the_middle_of_a_reply_is_survived(tmp_path):
    with working_on(2):
        assert parallel_map(chores.die_while_replying, [(tmp_path,)] * 2, 2, "Replying") == [1, 1]
    assert (tmp_path / "died").exists()


def test_workers_give_the_serial_result_although_one_is_killed(fleet, where, tmp_path, monkeypatch):
    plan, serial = fleet
    monkeypatch.setattr(
        pool,
        "serialize_task",
        lambda task, some: serialize_task(chores.signed, (tmp_path, task, *some)),
    )
    result = solve(plan, "direct", **where)
    assert result.to_json() == serial.to_json()
    pids = chores.signatures(tmp_path)
    assert (tmp_path / "died").exists()
    assert pids
    assert os.getpid() not in pids
    if "workers" in where:
        assert len(pids) <= 3  # The survivor of the first two, and two new ones.
        assert not any(map(alive, pids))


def test_chunks_are_drawn_lazily_and_come_back_in_order_or_as_their_error(where):
    drawn, ahead = [], []
    arguments = (drawn.append(n) or (n, 2) for n in range(40))
    with working_on(**where), watched_by(lambda _, done, __: ahead.append(len(drawn) - done)):
        assert parallel_map(pow, arguments, 40, "Squaring") == [n * n for n in range(40)]
        assert len(ahead) == 41
        assert max(ahead) <= 6
        assert parallel_map(os.getpid, [()], 1, "Alone") == [os.getpid()]
        with pytest.raises(ZeroDivisionError):
            parallel_map(divmod, [(1, 1), (1, 0)], 2, "Dividing")


def test_a_worker_that_keeps_dying_is_an_error():
    with pytest.raises(SolverError, match="died 3 times"), working_on(2):
        parallel_map(chores.die, [(), ()], 2, "Dying")


# The script has no __main__ guard, and its solve is replaced by one that lasts.
LINGERING = """
import pathlib, sys, chores, maintopt.cli, maintopt.optimise as solving
from maintopt.solvers.parallel.workers import parallel_map
folder = pathlib.Path(__file__).parent
solving.solve = lambda *_: parallel_map(chores.linger, [(folder, 3)] * 50, 50, "Lingering")
maintopt.cli.main()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="It signals a process group.")
@pytest.mark.parametrize(
    ("flag", "name"),
    [("", "SIGINT"), ("--workers", "SIGINT"), ("--scheduler", "SIGINT"), ("--workers", "SIGHUP")],
)
def test_a_signal_stops_everything(flag, name, tmp_path, request):
    number, word = signal.Signals[name], b"Interrupted" if name == "SIGINT" else b"Terminated"
    cluster = request.getfixturevalue("cluster") if flag == "--scheduler" else None
    flags = [flag, cluster.scheduler_address if cluster else "2"] if flag else []
    (script := tmp_path / "script.py").write_text(LINGERING)
    with subprocess.Popen(
        [sys.executable, script, "solve", TWO_UNITS, "--out", tmp_path / "out.csv", *flags],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(TESTS), *sys.path])},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as run:
        try:
            eventually(lambda: chores.signatures(tmp_path))
            children = worker_processes(run.pid)
            os.killpg(run.pid, number)
            assert run.communicate(timeout=20) == (b"", b"error: %b.\n" % word)
        finally:
            run.kill()
    assert run.returncode == 128 + number
    assert not (tmp_path / "out.csv").exists()
    assert len(children) == (2 if flag == "--workers" else 0)
    assert not any(map(alive, children))
    if cluster:
        eventually(lambda: not cluster.scheduler.tasks)


def refusal(*flags):
    run = CliRunner().invoke(app, ["solve", TWO_UNITS, *flags])
    assert (run.exit_code, run.stdout) == (2, "")
    return run.stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--workers", "0"], "1 or more"),
        (["--workers", "2", "--scheduler", ""], "cannot be given with --scheduler"),
        (["--scheduler", " "], "not an address"),
        (["--scheduler", "tcp://127.0.0.1:port"], "cannot be used"),
    ],
)
def test_bad_flags_are_refused(flags, message):
    assert message in refusal(*flags)


@pytest.mark.parametrize("count", [True, 2.5, "2", -1])
def test_workers_are_counted_in_whole_numbers(count):
    with pytest.raises(InputError, match="whole number"), working_on(count):
        pass


def test_a_missing_extra_names_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert 'pip install ".[cluster]"' in refusal("--scheduler", "")


def test_a_scheduler_that_is_absent_or_has_no_workers_is_refused(monkeypatch):
    monkeypatch.setattr(cluster_pool, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        assert "no Dask scheduler answers" in refusal("--scheduler", address)
        deaf.listen()
        assert "no Dask scheduler answers" in refusal("--scheduler", address)
    monkeypatch.setattr(cluster_pool, "CONNECT_SECONDS", 1)
    with local_cluster(0) as empty:
        assert "has no workers" in refusal("--scheduler", empty.scheduler_address)


def test_a_worker_is_not_taken_for_the_scheduler(cluster):
    assert "no Dask scheduler answers" in refusal(
        "--scheduler", next(iter(cluster.scheduler.workers))
    )


def test_workers_of_another_version_are_refused(cluster, monkeypatch):
    monkeypatch.setattr(cluster_pool, "installed_version", lambda: "0.0.0")
    assert "and this is 0.0.0" in refusal("--scheduler", cluster.scheduler_address)


def test_a_client_is_borrowed_and_left_open(cluster):
    with Client(cluster, set_as_default=False) as client:
        with working_on(scheduler=client):
            assert os.getpid() not in parallel_map(os.getpid, [(), ()], 2, "Asking")
        assert client.submit(abs, -3).result() == 3


def test_a_cluster_is_borrowed_and_left_open(cluster):
    for _ in range(2):
        with working_on(scheduler=cluster):
            assert os.getpid() not in parallel_map(os.getpid, [(), ()], 2, "Asking")
