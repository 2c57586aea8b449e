"""Summing a job's chunks on a concurrent.futures.Executor."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from concurrent.futures.process import BrokenProcessPool
from concurrent.futures.thread import BrokenThreadPool
from functools import partial
from queue import Empty, SimpleQueue

import fastham
from fastham._errors import ExecutorError, FasthamError
from fastham.runtime._tally import Job, Tally
from fastham.runtime._threads import TICK

FIRST_IN_FLIGHT, MOST_IN_FLIGHT = 4, 1 << 15
TASK_SECONDS = 0.5  # long enough to hide a task's round trip, short enough to abandon
SECONDS_PER_TASK_IN_FLIGHT = 0.005  # longer tasks on a large cluster spare its scheduler

TimedSum = tuple[list[int], float]


class ExecutorLostError(ExecutorError, BrokenProcessPool, BrokenThreadPool, CancelledError):
    """An executor runs no more tasks. A program that catches the executor's own error gets this."""


def _check_dask(executor: Executor) -> None:
    """Raise if this is Dask's executor and has no scheduler: its tasks may then never end."""
    if type(executor).__module__.startswith("distributed."):
        status = getattr(getattr(executor, "_client", None), "status", None)
        if status in ("connecting", "closing", "closed"):
            raise ExecutorLostError("the connection to the Dask scheduler was lost or closed")


def _submit(executor: Executor, task: Callable[[], TimedSum]) -> Future[TimedSum]:
    try:
        return executor.submit(task)
    except Exception as error:
        _check_dask(executor)
        if isinstance(error, BrokenExecutor) or type(error) is RuntimeError:  # as after `shutdown`
            raise ExecutorLostError(f"the executor takes no more tasks: {error}") from error
        raise


def _result(executor: Executor, future: Future[TimedSum]) -> TimedSum:
    try:
        return future.result()
    except CancelledError as error:
        _check_dask(executor)
        raise ExecutorLostError("the executor cancelled a task, as when it is shut down") from error
    except BrokenExecutor as error:
        raise ExecutorLostError(f"the executor broke down: {error}") from error


def _sum_batch(version: str, job: Job, start: int, stop: int) -> TimedSum:
    if version != fastham.__version__:
        raise FasthamError(f"a worker has fastham {fastham.__version__}, but the caller {version}")
    began = time.perf_counter()
    return job.total(start, stop), time.perf_counter() - began


class _Pace:
    """How many tasks to keep in flight and how long to make them, from the tasks done so far.

    An Executor does not say how many workers it has, and a cluster's come and go. But the work
    finished per second is the number that are busy, and twice that keeps them all supplied.
    """

    def __init__(self, job: Job) -> None:
        self.in_flight = FIRST_IN_FLIGHT
        self._chunk_seconds = job.seconds / job.count
        self._since, self._work, self._tasks = time.monotonic(), 0.0, 0

    def batch(self, unsent: int) -> int:
        seconds = max(TASK_SECONDS, SECONDS_PER_TASK_IN_FLIGHT * self.in_flight)
        # Smaller towards the end, so that all workers finish together.
        return max(1, min(int(seconds / self._chunk_seconds), unsent // self.in_flight))

    def record(self, chunks: int, seconds: float) -> None:
        self._chunk_seconds = max(1e-6, 0.75 * self._chunk_seconds + 0.25 * seconds / chunks)
        self._work, self._tasks = self._work + seconds, self._tasks + 1
        elapsed = time.monotonic() - self._since
        if self._tasks >= self.in_flight and elapsed > 0:
            wanted = FIRST_IN_FLIGHT + int(2 * self._work / elapsed)
            self.in_flight = min(wanted, 3 * self.in_flight, MOST_IN_FLIGHT)
            self._since, self._work, self._tasks = time.monotonic(), 0.0, 0


def farm_out(job: Job, tally: Tally, executor: Executor, tick: Callable[[], object]) -> None:
    """Add the chunks that `tally` lacks. Each is sent once, and `tally` refuses a second count."""
    gaps, unsent = deque(tally.gaps(job.count)), job.count - tally.done
    flying: dict[range, Future[TimedSum]] = {}
    landed: SimpleQueue[range] = SimpleQueue()
    pace, ticked, lost = _Pace(job), time.monotonic(), False

    def land(batch: range, _: object) -> None:
        landed.put(batch)

    try:
        while gaps or flying:
            if time.monotonic() - ticked >= TICK / 2:
                tick()
                ticked = time.monotonic()
            if gaps and len(flying) < pace.in_flight:
                gap, size = gaps.popleft(), pace.batch(unsent)
                batch = gap[:size]
                if gap[size:]:
                    gaps.appendleft(gap[size:])
                unsent -= len(batch)
                task = partial(_sum_batch, fastham.__version__, job, batch.start, batch.stop)
                flying[batch] = _submit(executor, task)
                flying[batch].add_done_callback(partial(land, batch))
                continue
            try:
                batch = landed.get(timeout=TICK)
            except Empty:
                _check_dask(executor)
                continue
            sums, seconds = _result(executor, flying.pop(batch))
            tally.add(batch.start, batch.stop, sums)
            pace.record(len(batch), seconds)
    except ExecutorLostError:
        lost = True
        raise
    finally:
        for batch, future in flying.items():
            if future.done() and not future.cancelled() and future.exception() is None:
                tally.add(batch.start, batch.stop, future.result()[0])  # for the checkpoint
            elif not lost:  # a broken pool whose tasks are cancelled fails to end its workers
                future.cancel()
