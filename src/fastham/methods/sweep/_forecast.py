"""A graph laid out for the frontier sweep in a given order, and what that sweep will cost.

The constants were fitted to 60 lattices, boards, and random graphs and digraphs, swept on one core
of a 2 GHz Xeon (Skylake). The forecast was within a factor of 4 for nearly all of them.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from fastham.inputs._matrix import Array
from fastham.kernels.structure._reduce import sorting_order
from fastham.kernels.sweep._frontier import Schedule
from fastham.structure._reductions import Reduced

STEP_SECONDS = 2e-6
ROUTE_SECONDS = 140e-9  # to follow one choice from one pattern
MOVE_SECONDS = 18e-9  # to follow it from one state
WORD_SECONDS = 2e-9  # and for each product of words in that state's number
WEIGHING_SECONDS = 2e-6  # to weigh a choice, unless all weights are 1
SPARE_MEMORY = 2.0  # over the largest level: for the one that drains into it, and the allocator
TASK_BYTES = 1 << 17  # of a level, as in the kernel
ROUTE_BYTES = 100  # with its hash table and room to grow


@dataclass(frozen=True, slots=True)
class Sizes:
    """What the forecast needs to know of the weights."""

    weighted: bool = False
    weight_bits: float = 0  # of an integer weight, on average
    fixed_words: int = 0  # of a residue or a float; 0 for integers, which grow


@dataclass(frozen=True, slots=True)
class Forecast:
    schedule: Schedule
    arcs: Array  # for each link of the schedule, its index among the graph's arcs
    elapsed: Array  # the forecast seconds on one core, up to the end of each step
    memory: float  # bytes
    thread_memory: float  # bytes more for each thread
    parallel: bool  # whether most of the time goes to levels large enough to share among threads

    @property
    def seconds(self) -> float:
        return float(self.elapsed[-1])


@cache
def _factors(directed: bool) -> Array:
    """By the number of paths: the share of patterns that balance, and that times the pairings."""
    rows = []
    for k in range(33):
        if directed:  # half of the ends must be heads; few of the k! pairings occur
            share, pairings = math.comb(2 * k, k) / 4**k, math.factorial(k) ** 0.4
        else:  # between the pairings of a plane graph, which cannot cross, and all pairings
            plane, every = math.comb(2 * k, k) / (k + 1), math.prod(range(1, 2 * k, 2))
            share, pairings = 1, plane**0.7 * every**0.3
        rows.append((share, share * pairings))
    return np.array(rows)


def lay_out(reduced: Reduced, order: Array, bipartite: bool, sizes: Sizes) -> Forecast:
    """The sweep of the vertices in `order`, whose frontiers must have at most 64 vertices."""
    graph = reduced.graph
    position = np.empty(graph.n, dtype=np.int64)
    position[order] = np.arange(graph.n)
    tails, heads = position[graph.arcs().tails], position[graph.arcs().heads]
    arcs = np.flatnonzero((tails < heads) | graph.directed)
    arcs = arcs[sorting_order(np.minimum(tails, heads)[arcs], graph.n)]
    tails, heads = tails[arcs], heads[arcs]
    links = np.bincount(np.minimum(tails, heads), minlength=graph.n)
    schedule = Schedule(
        graph.directed,
        np.append(0, np.cumsum(links)).astype(np.int64),
        np.maximum(tails, heads),
        (tails > heads).view(np.uint8),
        reduced.forced[arcs].view(np.uint8),
    )

    # The share of the patterns allowed slot by slot that occur. In a bipartite graph the two
    # sides must have equally many edges.
    occurring = (0.5 if graph.directed else 0.8) * (0.45 if bipartite else 1)
    counts = schedule.count_patterns(_factors(graph.directed))
    patterns, states = np.maximum(1, occurring * counts).T
    degrees = links * (0.7 if graph.directed else 1)
    choices = np.maximum(1, 0.6 + degrees * (0.3 + 0.08 * degrees))  # open to a pattern

    words: Array | int = sizes.fixed_words
    if not sizes.fixed_words:
        words = 1 + np.cumsum(0.7 * np.log2(choices) + sizes.weight_bits) // 64
    products = words * (1 + 2 * sizes.weight_bits // 64) * (2 if sizes.weighted else 1)
    per_choice = ROUTE_SECONDS * np.append(1, patterns[:-1]) + WEIGHING_SECONDS * sizes.weighted
    per_choice += (MOVE_SECONDS + WORD_SECONDS * products) * np.append(1, states[:-1])
    seconds = STEP_SECONDS + choices * per_choice
    level_bytes = 8 * (3 * patterns + (1 + words) * states)
    parallel = 2 * seconds[level_bytes > 5e5].sum() > seconds.sum()
    memory = SPARE_MEMORY * level_bytes.max() + 3e5 + 16 * len(arcs) + 100 * graph.n
    # A task holds its routes and its output. It has at least the patterns that differ only in the
    # slots that the step touches.
    in_task = np.maximum(patterns * TASK_BYTES / level_bytes, 2.5 ** np.minimum(links, 64))
    in_task = np.minimum(patterns, in_task)
    scratch = choices * in_task * (ROUTE_BYTES + SPARE_MEMORY * level_bytes / patterns)
    return Forecast(
        schedule, arcs, np.cumsum(seconds), float(memory), float(scratch.max()), bool(parallel)
    )
