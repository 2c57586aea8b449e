"""`plan` against the true time of the frontier method, on the graphs of families.py.

    python benchmarks/forecast.py [SEED [WORD ...]]       only the families with one of the words

The forecast was fitted on other graphs of these families. Each family grows until a count takes
half a second; a graph is judged if its count or its plan is a twentieth of a second or more.
"""

import math
import sys
import time

import scipy.sparse.csgraph  # noqa: F401 - or the first long count would pay for it
from families import FAMILIES

import fastham

SHORTEST, ENOUGH, LONGEST = 0.05, 0.5, 8.0  # seconds


def ratios(make, seed):
    """Plan over true time. A count that is stopped is taken to end then."""
    for size in range(4, 40):
        graph, options = make(size, seed + size), {"method": "frontier", "threads": 1}
        planned, start = fastham.plan(graph, **options).seconds, time.perf_counter()
        if planned > 100 * LONGEST:
            return
        try:
            fastham.count_cycles(
                graph, time_limit=min(LONGEST, 20 * ENOUGH * planned + 1), **options
            )
        except fastham.TimeLimitError:
            if planned > LONGEST / 10:  # too long to tell
                return
        taken = time.perf_counter() - start
        if max(taken, planned) >= SHORTEST:
            yield planned / taken
        if taken > ENOUGH:
            return


if __name__ == "__main__":
    found = []
    for name, make in FAMILIES.items():
        if sys.argv[2:] and not any(word in name for word in sys.argv[2:]):
            continue
        found += (row := list(ratios(make, int(sys.argv[1]) if sys.argv[1:] else 1000)))
        print(f"{name:28}", *(f"{ratio:5.2f}" for ratio in row), flush=True)
    for factor in (3, 10):
        within = sum(abs(math.log(ratio)) <= math.log(factor) for ratio in found)
        print(f"within {factor} times: {within} of {len(found)}")
    print(f"from {min(found):.2f} to {max(found):.2f}")
