"""The last stage: a linear program with subtour cuts, local search, and then integer programs.

A tour that uses an edge of reduced weight -c weighs at most the linear bound less c. So the integer
program needs only the edges that are nearly free, and gets more if those do not settle the matter.
Its subtours are forbidden as they turn up.
"""

from __future__ import annotations

import numpy as np

from fastham.inputs._tours import Indices
from fastham.tours._cycles import Cover
from fastham.tours._highs import TOLERANCE, scale_for
from fastham.tours._local import LocalSearch
from fastham.tours._network import Network
from fastham.tours._problem import total
from fastham.tours._relaxation import Relaxation
from fastham.tours._search import Search
from fastham.tours._subtours import tight_sets

KICKS = 30  # a city, before the first integer program
FIRST_EDGES = 8  # a node, in the first integer program


def _best_edges(relaxation: Relaxation, count: int, floor: float) -> tuple[Indices, float]:
    """At most `count` edges of reduced weight above `floor`, and the greatest of those left out."""
    network = relaxation.network
    keys, values, left_out = np.empty(0, dtype=np.intp), np.empty(0), -np.inf
    for rows, block in relaxation.reduced_rows():
        if network.problem.symmetric:
            block[rows[:, None] > np.arange(network.k)] = -np.inf
        good = block > max(floor, left_out)
        left_out = float(block.max(where=~good, initial=left_out))
        keys = np.append(keys, rows[0] * network.k + np.flatnonzero(good))
        values = np.append(values, block[good])
        if len(keys) > count:
            ranked = np.argpartition(-values, count)
            left_out = max(left_out, float(values[ranked[count]]))
            keys, values = keys[ranked[:count]], values[ranked[:count]]
    return keys, left_out


def _integer_rounds(
    relaxation: Relaxation, local: LocalSearch, sets: list[Indices], count: int
) -> None:
    """Solve on `count` edges until the best solution is a tour. New cuts are added to `sets`."""
    search, network, problem = relaxation.search, relaxation.network, relaxation.search.problem
    floor = search.length + 0.999 * search.room - relaxation.bound
    keys, left_out = _best_edges(relaxation, count, floor)
    elsewhere = relaxation.bound + left_out  # bounds the tours that use an edge left out
    size, prices = search.size, relaxation.prices
    if np.abs(prices).max() > 100 * size:  # subtracting them would lose the digits that matter
        prices = np.zeros(len(prices))
    while not search.done and search.size >= size / 10:
        keys = np.union1d(keys, network.tour_keys(search.order))
        sizes = np.abs(network.weights(keys))
        scale = scale_for(size or float(sizes.min(where=sizes > 0, initial=1.0)))
        if search.exact_sums:
            scale, prices = 1.0, np.rint(prices)
        costs = scale * network.reduced(keys, prices)
        program = network.program()
        network.add_edges(program, keys, costs, [])
        network.add_sets(program, sets, keys)
        program.make_integer(len(keys), heuristics=local.cost is None)
        program.configure(mip_abs_gap=0.5 * scale * search.room if search.eps else 0.0)
        length, uses = search.length, np.searchsorted(keys, network.tour_keys(search.order))
        last = program.solve(search.run, np.bincount(uses, minlength=len(keys)))
        known = {nodes.tobytes() for nodes in sets}
        for x in [*program.solutions(), last]:
            order, ends = network.cycles(keys, np.rint(x).astype(np.intp))
            for cities in np.split(order, ends[:-1]) if len(ends) > 1 else []:
                nodes = network.smaller_side(np.unique(network.nodes[cities]))
                if nodes.tobytes() not in known:
                    known.add(nodes.tobytes())
                    sets.append(nodes)
            local.improve(Cover(problem, order, ends).tour(search.run), network.k)
        if search.size < size / 10:  # the costs were scaled for a far heavier tour
            return
        excess = program.value() - total(costs[uses])
        if len(ends) == 1 and program.value() - total(costs * np.rint(last)) <= TOLERANCE:
            bound = search.length
        else:
            bound = length + (excess + TOLERANCE) / scale if excess > TOLERANCE else length
        search.take_word(max(bound, elsewhere, search.length))
        if len(ends) == 1 or bound <= search.length + search.room:
            return


def solve_exactly(search: Search, network: Network) -> None:
    """Close the gap."""
    relaxation = Relaxation(search, network)
    relaxation.solve()
    if search.done:
        return
    local = LocalSearch(search)
    local.improve(search.order, KICKS * network.k)
    sets = [relaxation.sets[s] for s in np.flatnonzero(relaxation.tolls > 0)]
    if not network.merged:
        keys, x = relaxation.support
        tight = tight_sets(network.k, *np.divmod(keys, network.k), x, search.run)
        sets = list({s.tobytes(): s for s in map(network.smaller_side, sets + tight)}.values())
    count = FIRST_EDGES * network.k
    while not search.done:
        search.run.require_memory(2000 * min(count, network.k**2), "the integer program")
        _integer_rounds(relaxation, local, sets, count)
        count *= 3
