import math
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from test_checkpoints import CALLS, saved

import fastham as fh
from fastham.runtime import _executors
from fastham.runtime._chunks import sum_chunks
from fastham.runtime._run import Run
from fastham.runtime._tally import Job


class Watched(ThreadPoolExecutor):
    """Sends each task through pickle, and notes its size and how many are in flight."""

    def __init__(self, workers, fail_at=None):
        super().__init__(workers)
        self.futures, self.sizes, self.most, self.fail_at = [], [], 0, fail_at

    def submit(self, task):
        sent = pickle.dumps(task)
        self.sizes.append(len(sent))
        failing = len(self.futures) == self.fail_at
        self.futures.append(super().submit((lambda: 1 / 0) if failing else pickle.loads(sent)))
        self.most = max(self.most, sum(not future.done() for future in self.futures))
        return self.futures[-1]


@pytest.mark.parametrize("name", CALLS)
def test_an_executor_gives_the_same_answer_from_small_tasks(name):
    with Watched(2) as executor:
        assert CALLS[name](executor=executor) == CALLS[name]()
    assert 0 < max(executor.sizes) < 10_000
    assert executor.most <= 12


def test_processes():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        assert CALLS["cycles"](executor=executor) == CALLS["cycles"]()


def nap(index):
    time.sleep(0.01)
    return [index]


def test_tasks_in_flight_grow_to_fill_many_workers(monkeypatch):
    monkeypatch.setattr(_executors, "TASK_SECONDS", 0.01)
    with Watched(40) as executor:
        total = sum_chunks(Job("nap", nap, (), 3000, seconds=30), Run(executor=executor))
    assert total == [math.comb(3000, 2)]
    assert 20 <= executor.most <= 200


def test_a_failed_task_is_raised_and_the_rest_is_saved(tmp_path):
    path = tmp_path / "run"
    with Watched(1, fail_at=3) as executor, pytest.raises(ZeroDivisionError):
        CALLS["permanent"](executor=executor, checkpoint=path)
    done, total = saved(path)
    assert 0 < done < total
    assert CALLS["permanent"](checkpoint=path) == CALLS["permanent"]()


def test_a_time_limit_withdraws_the_tasks():
    release = threading.Event()
    with Watched(1) as executor:
        ThreadPoolExecutor.submit(executor, release.wait)
        with pytest.raises(fh.TimeLimitError):
            CALLS["permanent"](executor=executor, time_limit=0.3)
        release.set()
    assert executor.futures
    assert all(future.cancelled() for future in executor.futures)


def test_a_worker_of_another_version_is_refused():
    with pytest.raises(fh.FasthamError, match="a worker has fastham"):
        _executors._same_version("0.0.0", list)


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_a_dask_cluster_of_mixed_workers_survives_a_kill(tmp_path):
    distributed = pytest.importorskip("distributed")
    ring = np.roll(np.eye(24, dtype=int), 1, axis=1)
    graph = 1 - ring - ring.T - np.eye(24, dtype=int)
    expected = 1458746608689369440265  # OEIS A002816
    local = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=0, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--nthreads=1"]
        command += ["--no-nanny", "--no-dashboard", "--host=127.0.0.1"]
        workers = [
            subprocess.Popen(command, env={**os.environ, "FASTHAM_ISA": isa}, cwd=tmp_path)
            for isa in ("baseline", "")
        ]
        try:
            client.wait_for_workers(2, timeout=120)
            client.run(exec, "import fastham.methods.subsets._elimination")

            def kill_one(done, total):
                if 0 < done < total:
                    workers[0].kill()

            executor = client.get_executor(pure=False)
            options = {"method": "elimination", "executor": executor, "progress": kill_one}
            count = fh.count_cycles(graph, directed=False, **options)
            assert (count, workers[0].wait(10)) == (expected, -signal.SIGKILL)

            np.savetxt(tmp_path / "graph.txt", graph, fmt="%d")
            command = [sys.executable, "-m", "fastham", "hamp", "graph.txt", "--scheduler", address]
            command += ["--method", "elimination"]
            assert int(subprocess.check_output(command, cwd=tmp_path, timeout=120)) == 2 * expected
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.mark.skipif(sys.platform != "linux", reason="it sets an option of glibc")
def test_chunks_reuse_their_memory_under_the_allocator_setting_of_dask():
    program = """if True:
        import resource, fastham
        from fastham.bench._dense import random_graph
        for _ in range(2):
            before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
            fastham.count_cycles(random_graph(24), method="elimination", threads=1)
        print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
    """
    environment = os.environ | {"MALLOC_TRIM_THRESHOLD_": "65536"}
    assert int(subprocess.check_output([sys.executable, "-c", program], env=environment)) < 2000
