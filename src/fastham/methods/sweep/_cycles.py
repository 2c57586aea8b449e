"""Hamiltonian cycles as a model for the sweep: their rule, and how many states it makes.

The constants were fitted to 60 lattices, boards, and random graphs and digraphs. The forecast was
within a factor of 4 for nearly all of them.
"""

import math
from functools import cache
from itertools import product

import numpy as np

from fastham.inputs._matrix import Array
from fastham.kernels.sweep._cycles import CycleRule
from fastham.methods.sweep._forecast import Model

# How many times as many states a path end makes as a vertex that is untouched or full. Orders were
# about equally good from 1.5 to 3 (undirected) and from 1 to 2 (directed).
END_FACTOR = {False: 2.0, True: 1.5}


@cache
def _loads(directed: bool) -> list[float]:
    """The logarithm of the statuses open to a frontier vertex, by its tally."""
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


def _census(rule: CycleRule, links: Array, bipartite: bool) -> tuple[Array, Array, Array]:
    # The share of the patterns allowed slot by slot that occur. In a bipartite graph the two
    # sides must have equally many edges.
    occurring = (0.5 if rule.directed else 0.8) * (0.45 if bipartite else 1)
    counts = rule.count_patterns(_factors(rule.directed))
    patterns, states = np.maximum(1, occurring * counts).T
    degrees = links * (0.7 if rule.directed else 1)
    return patterns, states, np.maximum(1, 0.6 + degrees * (0.3 + 0.08 * degrees))


CYCLES = Model(CycleRule, _loads, _census)
