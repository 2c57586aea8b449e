"""Running a frontier sweep: threads, limits and progress, and the backward sweep that prunes it."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from itertools import chain
from queue import SimpleQueue
from typing import IO

from fastham.kernels.sweep._frontier import Ledger, Level, Numbers, PatternFilter, Sweep
from fastham.methods.sweep._forecast import MOVE_WORK, PRODUCT_WORK, ROUTE_WORK, Forecast
from fastham.runtime._methods import OutOfRoomError
from fastham.runtime._rates import WORD
from fastham.runtime._run import Run
from fastham.runtime._threads import TICK, drain
from fastham.runtime._units import duration, size

SMALL_LEVEL_WORDS = 1 << 11  # smaller levels are made in a compiled loop, unpruned
SKIM_WORDS = 1 << 16  # and that loop returns after about a millisecond
THREADED_WORDS = 1 << 15  # about half a millisecond of work
ALLOCATOR_FACTOR = 1.5  # resident over requested bytes was 1.2 to 1.5 with glibc, from 0.3 to 2 GB
FILTER_OVERHEAD = 512  # bytes of Python objects
# A trial's allowance is checked between steps, and on a dense graph one step can take a hundred
# times all before it. This stops such a step.
MOST_TRIAL_BYTES = 1 << 24
PROGRESS_UNITS = 1 << 20
NO_TASK = -1  # only a chance to look at the clock

# The backward sweep steps while its last step took less than a share of the forward one's, up to a
# share of the forecast. It halves the work on random graphs and saves nothing on grids.
BACKWARD_STEP_SHARE = 0.3
BACKWARD_TOTAL_SHARE = 0.05


class _StoppedError(Exception):
    """Ends a long task once the sweep has been interrupted, or has failed in another thread."""


def _seconds(done: Level | Sweep, effort: int = 0) -> float:
    """By the nominal clock."""
    return WORD * (ROUTE_WORK * done.routes + (MOVE_WORK + PRODUCT_WORK * effort) * done.moves)


class Sweeper:
    """One sweep, from its first step to its number.

    The steps are a generator of tasks. The calling thread does them until a level is worth sharing;
    from then on one set of threads draws on the generator, which waits between steps.
    """

    def __init__(
        self, forecast: Forecast, numbers: Numbers, run: Run, allowance: float = math.inf
    ) -> None:
        """A trial sweep has an `allowance`, in nominal seconds, and reports no progress."""
        self._forecast, self._run, self._allowance = forecast, run, allowance
        self._stop = threading.Event()
        self._ledger = Ledger(self._approve)
        self._next_report = -math.inf if allowance == math.inf else math.inf
        self._position = self._tasks = self._units = self._filter_bytes = 0
        self._outcomes: SimpleQueue[bool] = SimpleQueue()  # of the tasks of the step in hand
        self._share_done = 0.0  # of the forward step in hand
        self._forward = self._current = Sweep(forecast.rule, numbers, self._ledger, self._poll)
        self._backward = Sweep(forecast.rule, None, self._ledger, self._poll)
        self._filters: dict[int, PatternFilter] = {}

    def solve(
        self, start: Level | IO[bytes] | None = None, watch: Callable[[Level], object] | None = None
    ) -> int | tuple[float | complex, float, int] | None:
        """The sum as `Sweep.total` has it, or None if the allowance runs out.

        It goes on from `start`, a kept or written level. `watch` may keep or write each later one.
        """
        try:
            if start is not None:
                self._forward.resume(start)
            tasks = self._all_tasks(watch)
            for task in tasks:
                if self._current.level.words > THREADED_WORDS and self._run.cores > 1:
                    rest = chain([task], tasks)
                    drain(rest, self._work, self._run.cores, self._tick, self._stop)
                else:
                    self._tick()
                    self._work(task)
            if self._unfinished():
                return None
            if self._allowance == math.inf:
                self._run.report(PROGRESS_UNITS, PROGRESS_UNITS)
            return self._forward.total()
        except MemoryError:
            raise OutOfRoomError(self._shortage("the memory that the system grants")) from None
        finally:  # a traceback, or the loop through `_poll`, must not keep gigabytes alive
            del self._forward, self._backward, self._current, self._filters

    def _unfinished(self) -> bool:
        level = self._forward.level
        return level.position < self._forecast.rule.n and level.words > 0

    def _all_tasks(self, watch: Callable[[Level], object] | None) -> Iterator[int]:
        # No local names a sweep or a level, so that no traceback holds one.
        # Pruning changes a float's noise, so a resumed sweep first repeats the backward steps.
        pruned_to = self._forecast.rule.n - self._forward.level.backward_steps
        while self._unfinished() and self._spent() <= self._allowance:
            self._position, self._share_done = self._forward.level.position, 0
            behind = self._backward.level.position > max(pruned_to, self._position + 1)
            if self._forward.level.words < SMALL_LEVEL_WORDS and not (self._filters or behind):
                yield NO_TASK
                self._forward.skim(SMALL_LEVEL_WORDS, 1 if watch else SKIM_WORDS)
                self._show(watch)
                continue
            backwards = behind or self._pruning_pays()
            self._current = self._backward if backwards else self._forward
            viable = None if backwards else self._filters.pop(self._position + 1, None)
            self._tasks = self._current.begin(viable)
            if self._current.level.words > THREADED_WORDS:
                yield from range(self._tasks)
            else:  # waking another thread would cost more than it saves
                yield NO_TASK
                for task in range(self._tasks):
                    self._work(task)
            if not all(self._outcomes.get() for _ in range(self._tasks)):
                return  # the task that failed raises its error
            self._current.end()
            if backwards:
                self._filters[self._backward.level.position] = viable = self._backward.make_filter()
                self._filter_bytes += FILTER_OVERHEAD + viable.size
            else:
                self._show(watch)

    def _show(self, watch: Callable[[Level], object] | None) -> None:
        if watch:
            level = self._forward.level
            level.backward_steps = self._forecast.rule.n - self._backward.level.position
            watch(level)

    def _spent(self) -> float:
        return _seconds(self._forward, self._forward.effort) + _seconds(self._backward)

    def _pruning_pays(self) -> bool:
        forward, backward = self._forward, self._backward
        return (
            backward.level.position > forward.level.position + 1
            and _seconds(backward.level) < BACKWARD_STEP_SHARE * _seconds(forward.level)
            and _seconds(backward) < BACKWARD_TOTAL_SHARE * self._forecast.work.seconds
            and self._filter_bytes < (1 << 16) + 4 * forward.level.words  # half of the level's
        )

    def _work(self, task: int) -> None:
        if task == NO_TASK:
            return
        succeeded = False
        try:
            self._current.work(task)
            self._share_done += (self._current is self._forward) / self._tasks
            succeeded = True
        finally:
            self._outcomes.put(succeeded)

    def _poll(self) -> None:
        if self._stop.is_set():
            raise _StoppedError
        self._run.check()

    def _tick(self) -> None:
        self._run.check()
        if time.monotonic() > self._next_report:
            self._next_report = time.monotonic() + TICK / 2
            elapsed, position = self._forecast.elapsed, self._position
            before = elapsed[position - 1] if position else 0
            done = (before + (elapsed[position] - before) * self._share_done) / elapsed[-1]
            self._units = max(self._units, min(int(PROGRESS_UNITS * done), PROGRESS_UNITS - 1))
            self._run.report(self._units, PROGRESS_UNITS)

    def _approve(self, used: int) -> None:
        if used > MOST_TRIAL_BYTES and self._allowance < math.inf:
            raise OutOfRoomError(self._shortage("the memory of a trial"))
        if not self._run.fits(ALLOCATOR_FACTOR * used):
            limit = size(self._run.memory_limit)
            raise OutOfRoomError(self._shortage(f"the memory limit of {limit}"))

    def _shortage(self, what: str) -> str:
        forecast = self._forecast
        return (
            f"method 'frontier' outgrew {what} at vertex {self._position + 1} of "
            f"{forecast.rule.n}; its estimate was {size(forecast.memory)} and "
            f"{duration(forecast.work.measured_seconds())} on one core"
        )
