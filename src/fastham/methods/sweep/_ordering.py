"""The search for the order in which the frontier sweep takes the vertices.

It is a series of beam searches, ever wider and from different starts. Its effort is counted, not
timed, so the order depends on the input alone.
"""

import math
import random
from collections.abc import Callable
from functools import cache
from itertools import product

import numpy as np

from fastham.inputs._matrix import Array
from fastham.kernels.structure._ordering import Orderer
from fastham.methods.sweep._forecast import Forecast, Sizes, lay_out
from fastham.structure._reductions import Reduced

# Measured on a 2 GHz Xeon (Skylake).
LINK_SECONDS = 16e-9  # a unit of the kernel's work
ROUND_SECONDS = 4e-4  # a beam search and a forecast, however small
VERTEX_SECONDS = 6e-7  # and for each vertex
COST_SECONDS = 3e-9  # a unit of an order's cost: only for orders too wide to lay out

SEARCH_SHARE = 0.07  # of the time of the job on one core
MOST_BEAM_BYTES = 1 << 26
HUB_FACTOR = 4  # times the mean degree

# How many times as many states a path end makes as a vertex that is untouched or full. Orders were
# about equally good from 1.5 to 3 (undirected) and from 1 to 2 (directed).
END_FACTOR = {False: 2.0, True: 1.5}


@cache
def _loads(directed: bool) -> list[float]:
    """The kernel's table: the logarithm of the statuses open to a frontier vertex, by its tally."""
    loads = []
    for done, left, other_done, other_left in product(range(3), repeat=4):
        if directed:  # the sorts are arcs out and arcs in
            outs, ins = [0] * bool(left) + [1] * bool(done), [0] * bool(other_left)
            degrees = [a + b for a in outs for b in ins + [1] * bool(other_done)]
        else:  # open edges and forced ones
            least = max(other_done, 2 - left - other_left)
            degrees = list(range(least, min(done + other_done, 2 - other_left) + 1))
        ways = sum(END_FACTOR[directed] if degree == 1 else 1 for degree in degrees)
        # In sixty-fourths, so that sums of loads are exact.
        loads.append(round(64 * math.log2(ways)) / 64 if ways and (done or other_done) else 0)
    return loads


def orderer(reduced: Reduced, poll: Callable[[], object]) -> Orderer:
    """The kernel's form of a graph, which grows and rates orders."""
    graph, forced = reduced
    tails, heads, _ = graph.arcs()
    second_sort = np.int64(1 << 32)
    if graph.directed:
        pairs = np.append(tails * graph.n + heads, heads * graph.n + tails)
        pairs, places = np.unique(pairs, return_inverse=True)
        increments = np.zeros(len(pairs), dtype=np.int64)
        increments[places[: len(tails)]] += second_sort
        increments[places[len(tails) :]] += 1
        tails, heads = np.divmod(pairs, graph.n)
    else:
        increments = np.where(forced, second_sort, np.int64(1))
    degrees = np.bincount(tails)
    hubs = (degrees > HUB_FACTOR * len(tails) / graph.n).view(np.uint8)
    starts = np.append(0, np.cumsum(degrees)).astype(np.int64)
    return Orderer(starts, heads, increments, _loads(graph.directed), hubs, poll)


class OrderSearch:
    """Holds the `best` layout so far, which is None while every order tried is too wide."""

    def __init__(self, reduced: Reduced, sizes: Sizes, poll: Callable[[], object]) -> None:
        self.best: Forecast | None = None
        self._reduced, self._sizes = reduced, sizes
        self._orderer = orderer(reduced, poll)
        self._least_cost = math.inf
        self._random = random.Random(0)
        self._rounds = 0
        # A long graph must be swept from one end, and two searches by distance find one.
        narrowest = int(np.argmin(np.bincount(reduced.graph.arcs().tails)))
        end = self._orderer.breadth_first(narrowest)[1]
        self._order, _, self._bipartite = self._orderer.breadth_first(end)
        greedy = self._orderer.beam(self._order[:1], 1, 0)
        self._consider([self._order, np.arange(reduced.graph.n, dtype=np.int64), greedy])
        self._last_round = self.spent  # seconds

    @property
    def seconds(self) -> float:
        """The forecast for the best order, on one core."""
        if self.best is None:
            return COST_SECONDS * max(self._least_cost, 2.0**64)
        return self.best.seconds

    @property
    def spent(self) -> float:
        """The seconds that the search has taken, by its own count."""
        each_round = ROUND_SECONDS + VERTEX_SECONDS * self._reduced.graph.n
        return LINK_SECONDS * self._orderer.work + each_round * (self._rounds + 1)

    def beaten(self, rival_seconds: float) -> bool:
        """Whether the rival is so far ahead that more search is pointless."""
        # On graphs small enough to have a rival, the search seldom gains a factor of 30.
        return self.seconds > 30 * rival_seconds and self.spent > 1e-3 * rival_seconds

    def improve(self, rival_seconds: float = math.inf, most_seconds: float = math.inf) -> None:
        """Search on until the effort is a share of the job, by the sweep or by its rival."""
        n = self._reduced.graph.n
        while True:
            budget = min(SEARCH_SHARE * min(self.seconds, rival_seconds), most_seconds)
            before = self.spent
            if self.beaten(rival_seconds) or before + self._last_round > budget:
                return
            # Many narrow beams do as well as one wide one, so the width grows slowly.
            width = int(min(3 * (self._rounds + 1) ** 1.4, 1 + MOST_BEAM_BYTES // (16 * n + 600)))
            if self._rounds % 3 == 0:
                firsts = np.arange(n, dtype=np.int64)
            elif self._rounds % 3 == 1:
                firsts = self._order[-3:]
            else:
                firsts = np.array([self._random.randrange(n)], dtype=np.int64)
            self._rounds += 1
            self._consider([self._orderer.beam(firsts, width, self._rounds)])
            self._last_round = self.spent - before

    def _consider(self, orders: list[Array | None]) -> None:
        """Forecast the cheapest of `orders`, if it has a chance to be the best."""
        rated = [(*self._orderer.cost(order), order) for order in orders if order is not None]
        if not rated:
            return
        cost, narrow, order = min(rated, key=lambda entry: (not entry[1], entry[0]))
        if narrow and (self.best is None or cost < 1.5 * self._least_cost):
            layout = lay_out(self._reduced, order, self._bipartite, self._sizes)
            if self.best is None or layout.seconds < self.best.seconds:
                self.best, self._order, self._least_cost = layout, order, cost
        elif self.best is None:
            self._least_cost = min(self._least_cost, cost)
