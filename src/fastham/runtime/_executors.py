"""Summing a job's chunks on a concurrent.futures.Executor."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import partial
from queue import Empty, SimpleQueue

import fastham
from fastham._errors import FasthamError
from fastham.runtime._tally import Job, Tally
from fastham.runtime._threads import TICK

FIRST_IN_FLIGHT, MOST_IN_FLIGHT = 4, 1 << 15
TASK_SECONDS = 0.5  # long enough to hide a task's round trip, short enough to abandon
SECONDS_PER_TASK_IN_FLIGHT = 0.005  # longer tasks on a large cluster spare its scheduler

Result = tuple[list[int], float]


def _sum_batch(version: str, job: Job, start: int, stop: int) -> Result:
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
    flying: dict[range, Future[Result]] = {}
    landed: SimpleQueue[range] = SimpleQueue()
    pace, ticked = _Pace(job), time.monotonic()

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
                flying[batch] = executor.submit(task)
                flying[batch].add_done_callback(partial(land, batch))
                continue
            try:
                batch = landed.get(timeout=TICK)
            except Empty:
                continue
            sums, seconds = flying.pop(batch).result()
            tally.add(batch.start, batch.stop, sums)
            pace.record(len(batch), seconds)
    finally:
        for future in flying.values():
            future.cancel()
