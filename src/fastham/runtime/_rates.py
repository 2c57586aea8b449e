"""Work as counts of operations, and the machine's rates that turn it into time.

There are two clocks. The *nominal* one is that of the processor on which the counts were fitted, a
2 GHz Skylake Xeon. It reads the same in every run, so whatever could change a float answer or a
checkpoint's job goes by it. The *measured* one is this machine's, for what is said about time.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from fastham.runtime import _isa

# The nominal seconds of one step, one word and one lane.
STEP, WORD = 1e-7, 1e-9
LANE = {"baseline": 1 / 4e9, "avx2": 1 / 1.2e10, "avx512": 1 / 2e10}
WORTH_MEASURING = 0.05  # nominal seconds; measuring takes about 4 ms, once in a process


@dataclass(slots=True)
class Work:
    """What a job takes on one core. Never written to."""

    steps: float = 0  # of the interpreter: a call is about 1, and one to NumPy 10 or more
    words: float = 0  # simple operations on words in compiled code: a modular product is about 4
    lanes: float = 0  # float operations in the subset loops, counted one lane at a time

    def __add__(self, other: "Work") -> "Work":
        return Work(self.steps + other.steps, self.words + other.words, self.lanes + other.lanes)

    def __rmul__(self, times: float) -> "Work":
        times = min(times, 1e300)  # so that it leaves a zero a zero
        return Work(times * self.steps, times * self.words, times * self.lanes)

    @property
    def seconds(self) -> float:
        """By the nominal clock."""
        return self.steps * STEP + self.words * WORD + (self.lanes and self.lanes * LANE[_isa.NAME])

    def measured_seconds(self) -> float:
        """By this machine's clock, unless the work is too short for that to matter."""
        if self.seconds < WORTH_MEASURING:
            return self.seconds
        step, word, lane = measured_rates(_isa.NAME)
        return self.steps * step + self.words * word + self.lanes * lane


@cache
def measured_rates(isa: str) -> tuple[float, float, float]:
    """The seconds of a step, a word and a lane, from a job of each kind whose count is known."""
    from fastham.kernels.modular._polynomials import pivots

    def each(job: Callable[[], object], count: float) -> float:
        """The best of a few runs, as the first warms the caches, and of two timers: the wall's
        includes the wait for the GIL, and on some systems the thread's is too coarse to move.
        """
        readings = [(time.perf_counter(), time.thread_time())]
        for _ in range(4):
            job()
            readings.append((time.perf_counter(), time.thread_time()))
        spans = np.diff(readings, axis=0)
        return float(spans[spans > 0].min()) / count

    table = (np.arange(48 * 48, dtype=np.int64) ** 3 % 10007).reshape(48, 48)
    ones = np.ones((1, 17, 17))
    return (
        each(lambda: [abs(k * k - row) for k, row in enumerate(table)], 1100),
        each(lambda: pivots(table, 48, 2**57 - 13), 2.2e5),
        each(lambda: _isa.core.glynn_floats(ones, False, 0, 0), 2.6e6),
    )
