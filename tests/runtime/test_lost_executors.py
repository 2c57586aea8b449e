"""An executor that stops working: a clear error, the work saved, and no hang."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import CancelledError, Executor, Future, ProcessPoolExecutor
from concurrent.futures import ThreadPoolExecutor as Threads
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager

import numpy as np
import pytest
from test_checkpoints import CALLS, saved

import fastham as fh
from fastham.runtime import _executors

LONG = np.random.default_rng(0).integers(0, 2, (38, 38))


@pytest.fixture(autouse=True)
def short_tasks(monkeypatch):
    monkeypatch.setattr(_executors, "TASK_SECONDS", 0.02)


def lose_midway(executor, mishap, path, cause):
    """The error from a long run in which `mishap` happens once some work is done."""
    pending = [mishap]

    def progress(done, total):
        if done and pending:
            pending.pop()()

    options = {"executor": executor, "checkpoint": path, "progress": progress, "time_limit": 60}
    with pytest.raises(fh.FasthamError, match=cause) as caught:
        fh.permanent(LONG, method="glynn", **options)
    assert saved(path)[0] > 0
    assert str(path) in caught.value.__notes__[0]
    return caught.value


def test_an_executor_that_is_shut_down(tmp_path):
    with Threads(1) as pool:
        error = lose_midway(pool, pool.shutdown, tmp_path / "run", "no more tasks.*shutdown")
    assert isinstance(error, RuntimeError)
    assert str(pickle.loads(pickle.dumps(error))) == str(error)


def test_a_process_pool_whose_worker_is_killed(tmp_path):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        worker = pool.submit(os.getpid).result()
        error = lose_midway(
            pool, lambda: os.kill(worker, signal.SIGTERM), tmp_path / "run", "terminated abruptly"
        )
    assert isinstance(error, BrokenProcessPool)


def test_a_cancelled_task_loses_none_that_finished_after_it(tmp_path):
    class CancelsTheFirst(Executor):
        tasks = 0

        def submit(self, task):
            future = Future()
            self.tasks += 1
            future.cancel() if self.tasks == 1 else future.set_result(task())
            return future

    path = tmp_path / "run"
    with pytest.raises(fh.FasthamError, match="cancelled a task") as caught:
        CALLS["permanent"](executor=CancelsTheFirst(), checkpoint=path)
    assert isinstance(caught.value, CancelledError)
    done, total = saved(path)
    assert 0 < done < total
    assert CALLS["permanent"](checkpoint=path) == CALLS["permanent"]()


CLUSTER = """
import sys, distributed
local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, "processes": False}
cluster = distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local)
print(cluster.scheduler_address, flush=True)
sys.stdin.read()
"""


@contextmanager
def cluster(folder):
    """A scheduler and its worker in one process, and their address."""
    pytest.importorskip("distributed")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)}
    with subprocess.Popen([sys.executable, "-c", CLUSTER], env=environment, **pipes) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.kill()


def test_a_dask_client_that_is_closed_or_loses_its_scheduler(tmp_path):
    distributed = pytest.importorskip("distributed")
    with cluster(tmp_path) as (process, address):
        for name in ("closed", "lost"):
            with distributed.Client(address, set_as_default=False) as client:
                executor = client.get_executor(pure=False)
                mishap = client.close if name == "closed" else process.kill
                lose_midway(executor, mishap, tmp_path / name, "Dask scheduler")
                with pytest.raises(fh.FasthamError, match="Dask scheduler"):
                    fh.permanent(LONG, method="glynn", executor=executor, time_limit=60)


def test_the_command_says_that_its_scheduler_went_away(tmp_path):
    np.savetxt(tmp_path / "long.txt", LONG, fmt="%d")
    path = tmp_path / "run"
    command = [sys.executable, "-m", "fastham", "permanent", "long.txt", "--method=glynn"]
    command += ["--checkpoint", path, "--time-limit=60", "--scheduler"]
    with (
        cluster(tmp_path) as (scheduler, address),
        subprocess.Popen([*command, address], cwd=tmp_path, stderr=subprocess.PIPE) as process,
    ):
        while process.poll() is None and not (path.exists() and saved(path)[0]):
            time.sleep(0.05)
        scheduler.kill()
        assert process.communicate(timeout=60)[1].decode().splitlines() == [
            "fastham: error: long.txt: the connection to the Dask scheduler was lost or closed",
            f"the work so far is saved in {path}",
        ]
    assert process.returncode == 2
