import json
import logging
import socket
import time

import pytest

from torchnorms.experiment.running import cluster
from torchnorms.experiment.sweep import folder

distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")

DASK = """
import dask, gc, os, runpy, sys
gc.freeze()
dask.config.set({"distributed.comm.timeouts.connect": "3s"})  # the wait for a worker that is gone
os.chdir(home)
sys.argv[1:] = words
runpy.run_module("dask", run_name="__main__")
"""


@pytest.fixture
def dask(processes, tmp_path_factory):
    """Starts a scheduler and workers in a folder without the client's files."""
    home = tmp_path_factory.mktemp("cluster")
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    running = []

    def start(*words):
        names = {"home": home, "words": [*words, *local, "--scheduler-file", "address.json"]}
        running.append(processes.Process(target=exec, args=(DASK, names)))
        running[-1].start()

    def started(workers):
        start("scheduler", "--port", "0")
        for _ in range(workers):
            start("worker", "--nthreads", "1", "--no-nanny", "--local-directory", ".")
        deadline, file = time.monotonic() + 120, home / "address.json"
        while not (file.exists() and file.read_text().endswith("}")):
            assert time.monotonic() < deadline, "the scheduler did not start"
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            if workers:
                client.wait_for_workers(workers, timeout=120)
        return address, *running

    yield started
    for process in running:
        process.kill()
        process.join()


@pytest.mark.long
def test_a_cluster_that_loses_a_worker_gives_the_same_table(
    dask, command, shop, small, tmp_path, monkeypatch
):
    address, _, *workers = dask(2)
    (tmp_path / "ring.txt").write_text("".join(f"{n} {(n + 1) % 9}\n" for n in range(9)))
    sizes = [word for word in small if not word.startswith("grid")]
    games = f"game.name=settlement,{shop.parent / 'shop.py'}:Shop"
    words = ["sweep", "train", "settlement", *sizes, "network.file=ring.txt", "seed=1,2,3,4", games]
    words += ["engine=tensor"]  # three processes would each compile every kernel
    assert command(*words, "output=here").status == 0

    append, appended = folder._GrowingTable.add, []

    def killing(table, rows):
        append(table, rows)
        appended.append(rows)
        if len(appended) == 1:  # the workers have their tasks, and the client's files can go
            (tmp_path / "ring.txt").unlink()
            (shop.parent / "wages.py").unlink()
        if len(appended) == 3:
            workers[0].kill()

    monkeypatch.setattr(folder._GrowingTable, "add", killing)
    monkeypatch.setattr(cluster, "SLICE_SECONDS", 0.02)
    ran = command(*words, "output=there", f"scheduler={address}")
    assert (ran.status, len(appended)) == (0, 8), ran.err
    assert [worker.is_alive() for worker in workers] == [False, True]
    here, there = ((tmp_path / name / "results.csv").read_text() for name in ("here", "there"))
    assert there == here


@pytest.mark.long
def test_a_job_that_brings_down_its_task_fails_alone(command, small, tmp_path, monkeypatch):
    words = ["sweep", "evaluate", "settlement", *small]
    assert command(*words, "game.waste_max=1,3", "output=here").status == 0
    advance, tasks = cluster.advance, []

    def dying(states, until):
        tasks.append([state.config.game.waste_max for state in states])
        if 2 in tasks[-1]:
            raise RuntimeError("the worker died")
        return advance(states, until)

    monkeypatch.setattr(cluster, "advance", dying)
    local = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as one:
        scheduler = f"scheduler={one.scheduler_address}"
        ran = command(*words, "game.waste_max=1,2,3", "output=there", scheduler)
        lone = [
            command(*words[1:], f"game.waste_max={n}", f"output={n}", scheduler) for n in (1, 2)
        ]
    assert [one.status for one in lone] == [0, 2] and "the worker died" in lone[1].err
    assert (tmp_path / "1/result.json").exists() and not (tmp_path / "2").exists()
    assert tasks[0] == [1, 2, 3]
    assert sorted(tasks[1:4]) == [[1], [2], [3]]
    assert ran.status != 0
    assert ran.err.count("the worker died") == 1
    here, there = ((tmp_path / name / "results.csv").read_text() for name in ("here", "there"))
    assert there == here


def test_a_scheduler_that_dies_before_any_worker_comes_gets_one_message(
    dask, command, small, monkeypatch, caplog
):
    address, scheduler = dask(0)
    room = cluster._PendingTasks.room

    def dying(pending):
        scheduler.kill()
        return room(pending)

    monkeypatch.setattr(cluster._PendingTasks, "room", dying)
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    ran = command("sweep", "evaluate", "settlement", *small, "seed=1,2,3", f"scheduler={address}")
    assert (ran.status, "scheduler: the connection was lost" in ran.err) == (2, True)
    assert "Traceback" not in caplog.text


def test_a_scheduler_that_is_not_there_is_bad_input(command, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        ran = command("sweep", "evaluate", "settlement", f"scheduler={address}")
    assert (ran.status, "scheduler: cannot reach" in ran.err) == (2, True)
    assert not list(tmp_path.iterdir())
