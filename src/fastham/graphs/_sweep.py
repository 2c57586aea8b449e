"""Running a frontier sweep: threads, limits and progress, and the backward sweep that prunes it."""

import math
import threading
import time

from fastham._errors import TooLargeError
from fastham.graphs._forecast import MOVE_SECONDS, ROUTE_SECONDS, WORD_SECONDS, Layout
from fastham.kernels._frontier import Ledger, Level, Numbers, Sieve, Sweep
from fastham.runtime._run import Run
from fastham.runtime._threads import TICK, drain
from fastham.runtime._units import duration, size

SMALL_LEVEL_WORDS = 1 << 11  # smaller levels are made in a compiled loop, unpruned
SKIM_WORDS = 1 << 16  # and that loop returns after about a millisecond
THREADED_WORDS = 1 << 15  # about half a millisecond of work; starting threads takes 0.2 ms
ALLOCATOR_FACTOR = 1.15  # resident memory over bytes requested, on sweeps of 50 MB to 2 GB
PROGRESS_UNITS = 1 << 20

# The backward sweep steps while its last step took less than a share of the forward one's, up to a
# share of the whole forecast. It halves the work on random graphs and saves nothing on grids.
BACKWARD_STEP_SHARE = 0.3
BACKWARD_TOTAL_SHARE = 0.05


class OutOfRoomError(TooLargeError):
    """The sweep outgrew the memory limit, which the forecast could not tell for certain."""


class _StoppedError(Exception):
    """Ends a task whose step has failed in another thread, or has used up its allowance."""


def _seconds(work: Level | Sweep, effort: int = 0) -> float:
    return ROUTE_SECONDS * work.routes + (MOVE_SECONDS + WORD_SECONDS * effort) * work.moves


class Sweeper:
    """One sweep, from its first step to its number."""

    def __init__(self, layout: Layout, numbers: Numbers, run: Run) -> None:
        self._layout, self._run = layout, run
        self._stop = threading.Event()
        self._ledger = Ledger(self._approve)
        self._reported = -math.inf
        self._quiet = False
        self._position = self._tasks = self._finished = 0
        self._forward = Sweep(layout.schedule, numbers, self._ledger, self._poll)
        self._backward = Sweep(layout.schedule, None, self._ledger, self._poll)
        self._sieves: dict[int, Sieve] = {}
        self._sieve_bytes = 0

    def solve(self, allowance: float = math.inf) -> int | float | complex | None:
        """The sum over the cycles; None if it takes over `allowance` seconds' worth of work."""
        self._quiet = allowance < math.inf
        try:
            return self._sweep(allowance)
        except MemoryError:
            raise OutOfRoomError(self._shortage("the memory that the system grants")) from None
        finally:  # a traceback, or the cycle through `_poll`, must not keep gigabytes alive
            self._forward.close()
            self._backward.close()
            self._sieves.clear()

    def _sweep(self, allowance: float) -> int | float | complex | None:
        forward, backward, n = self._forward, self._backward, self._layout.schedule.n
        backward_budget = BACKWARD_TOTAL_SHARE * self._layout.seconds
        while forward.position < n and forward.level.words:
            self._position, self._finished = forward.position, 0
            self._tick()
            if _seconds(forward, forward.effort) + _seconds(backward) > allowance:
                return None
            if forward.level.words < SMALL_LEVEL_WORDS and not self._sieves:
                forward.skim(SMALL_LEVEL_WORDS, SKIM_WORDS)
            elif (
                backward.position > forward.position + 1
                and _seconds(backward.level) < BACKWARD_STEP_SHARE * _seconds(forward.level)
                and _seconds(backward) < backward_budget
                and self._sieve_bytes < (1 << 16) + 4 * forward.level.words  # half of the level
            ):
                self._step(backward, None)
                self._sieves[backward.position] = sieve = backward.make_sieve()
                self._sieve_bytes += 256 + sieve.size
            else:
                self._step(forward, self._sieves.pop(forward.position + 1, None))
        if not self._quiet:
            self._run.report(PROGRESS_UNITS, PROGRESS_UNITS)
        return forward.total()

    def _step(self, sweep: Sweep, sieve: Sieve | None) -> None:
        self._tasks = sweep.begin(sieve)

        def work(task: int) -> None:
            sweep.work(task)
            self._finished += sweep is self._forward

        if self._tasks > 1 and sweep.level.words > THREADED_WORDS and self._run.threads > 1:
            threads = min(self._run.threads, self._tasks)
            drain(iter(range(self._tasks)), work, threads, self._tick, stop=self._stop)
            self._stop.clear()
        else:
            for task in range(self._tasks):
                work(task)
                self._tick()
        sweep.end()

    def _poll(self) -> None:
        if self._stop.is_set():
            raise _StoppedError
        self._run.check()

    def _tick(self) -> None:
        self._run.check()
        if not self._quiet and time.monotonic() > self._reported + TICK:
            self._reported = time.monotonic()
            elapsed, position = self._layout.elapsed, self._position
            before = elapsed[position - 1] if position else 0
            done = before + (elapsed[position] - before) * self._finished / max(1, self._tasks)
            units = int(PROGRESS_UNITS * done / self._layout.seconds)
            self._run.report(min(units, PROGRESS_UNITS - 1), PROGRESS_UNITS)

    def _approve(self, used: int) -> None:
        if not self._run.fits(ALLOCATOR_FACTOR * used):
            limit = size(self._run.memory_limit)
            raise OutOfRoomError(self._shortage(f"the memory limit of {limit}"))

    def _shortage(self, what: str) -> str:
        layout = self._layout
        return (
            f"method 'frontier' outgrew {what} at vertex {self._position + 1} of "
            f"{layout.schedule.n}; its estimate was {size(layout.memory)} and "
            f"{duration(layout.seconds)} on one core"
        )
