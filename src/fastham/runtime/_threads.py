"""Running short GIL-free tasks on threads while the caller's thread stays responsive.

Threads live for one call only. So there is no pool to inherit across a fork, and calls made from
several threads share nothing.
"""

import threading
from collections.abc import Callable, Iterator
from typing import TypeVar

from fastham.runtime._run import Run

T = TypeVar("T")

TICK = 0.04  # seconds between looks at the clock, at signals and at progress


def drain(
    indices: Iterator[int | None],
    work: Callable[[int], object],
    threads: int,
    tick: Callable[[], object],
    stop: threading.Event | None = None,
) -> None:
    """Call `work` on every index from `threads` threads, and `tick` meanwhile from this one.

    None ends the thread that draws it. An exception from either, or Ctrl-C, lets the tasks in hand
    finish and is then raised here. It also sets `stop`, which a long task may watch to end early.
    """
    lock, stop = threading.Lock(), stop or threading.Event()
    errors: list[BaseException] = []

    def worker(ended: threading.Event) -> None:
        try:
            while not stop.is_set():
                with lock:
                    index = next(indices, None)
                if index is None:
                    return
                work(index)
        except BaseException as error:
            errors.append(error)
            stop.set()
        finally:
            ended.set()

    # Events, since Ctrl-C during Thread.join can mark a running thread as ended.
    endings: list[threading.Event] = []
    try:
        for _ in range(threads):
            ended = threading.Event()
            try:
                threading.Thread(target=worker, args=(ended,), name="fastham").start()
            except RuntimeError:  # the system grants no more threads: make do with those we have
                if not endings:
                    raise
                break
            endings.append(ended)
        for ended in endings:
            while not ended.wait(TICK):
                tick()
    finally:
        stop.set()
        for ended in endings:
            ended.wait()
    if errors:
        raise errors[0]


def map_tasks(
    task: Callable[[int], T], count: int, run: Run, *, inline: bool = False, report: bool = False
) -> list[T]:
    """[task(0), ..., task(count - 1)], on the run's threads unless `inline` (for tiny work).

    A task should release the GIL and last tens of milliseconds at most: Ctrl-C and the time limit
    act between tasks. With `report`, finished tasks are the run's progress.
    """
    results: dict[int, T] = {}

    def work(index: int) -> None:
        results[index] = task(index)

    def tick() -> None:
        run.check()
        if report:
            run.report(len(results), count)

    if inline or count <= 1 or run.threads == 1:
        for index in range(count):
            tick()
            work(index)
    else:
        tick()
        drain(iter(range(count)), work, min(run.threads, count), tick)
    if report:
        run.report(count, count)
    return [results[index] for index in range(count)]
