"""The last stage: a linear program with subtour cuts, local search, and then integer programs.

A tour that uses an edge of reduced weight -c weighs at most the linear bound less c. So the integer
program needs only the edges that are nearly free, and gets more if those do not settle the matter.
Its subtours are forbidden as they turn up. If it has all the edges that matter and HiGHS is still
too coarse, it is solved again in exact arithmetic.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from fastham.inputs._tours import Floats, Indices
from fastham.tours.common._bracket import Search
from fastham.tours.common._cycles import Cover
from fastham.tours.common._local_search import LocalSearch
from fastham.tours.common._problem import total
from fastham.tours.exact._branching import Branching
from fastham.tours.exact._network import Network
from fastham.tours.exact._program import Program, Rows, SolverError
from fastham.tours.exact._relaxation import Relaxation
from fastham.tours.exact._subtours import subtours, tight_sets
from fastham.tours.exact._tolerances import Objective, column_counts, row_sums

KICKS = 30  # a city, before the first integer program
FIRST_EDGES = 8  # a node, in the first integer program
LIGHTER = 10  # a tour whose size is this many times less needs its costs scaled anew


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


class IntegerPrograms:
    """The programs on chosen edges, and the subtours that they have shown so far."""

    def __init__(self, relaxation: Relaxation) -> None:
        self.search, self.network = search, network = relaxation.search, relaxation.network
        self.prices = relaxation.prices
        self.local = LocalSearch(search)
        self.local.improve(search.order, KICKS * network.k)
        self.sets = [relaxation.sets[s] for s in np.flatnonzero(relaxation.tolls > 0)]
        if not network.merged:
            keys, x = relaxation.support
            tight = tight_sets(network.k, *np.divmod(keys, network.k), x, search.run)
            self.sets += network.new_sets(tight, self.sets)

    def _program(self, keys: Indices, costs: Floats) -> Program:
        program = self.network.program()
        self.network.add_edges(program, keys, costs, [])
        self.network.add_sets(program, self.sets, keys)
        return program

    def _objective(self, keys: Indices, uses: Indices) -> Objective:
        """The weights less their prices, unless those are so large that it is better without."""
        search, network, tried = self.search, self.network, []
        for prices in self.prices, np.zeros(len(self.prices)):
            costs = row_sums(network.terms(keys, np.rint(prices) if search.exact_sums else prices))
            tried.append(Objective(search, costs, network.capacities(keys), total(costs[uses])))
            if tried[-1].is_sharp:
                break
        return min(tried, key=lambda objective: objective.error)

    def _offer(self, keys: Indices, x: Indices) -> list[Indices]:
        """Offer the tour that an integer solution leads to, and return its subtours."""
        search, network = self.search, self.network
        order, ends = network.cycles(keys, x)
        self.local.improve(Cover(search.problem, order, ends).tour(search.run), network.k)
        cycles = np.split(order, ends[:-1]) if len(ends) > 1 else []
        return [np.unique(network.nodes[cities]) for cities in cycles]

    def solve(self, keys: Indices, elsewhere: float) -> None:
        """Solve until the best solution is a tour. `elsewhere` bounds those with other edges."""
        search, network, size = self.search, self.network, self.search.size
        while not search.done and search.size >= size / LIGHTER:
            keys = np.union1d(keys, network.tour_keys(search.order))
            uses = np.searchsorted(keys, network.tour_keys(search.order))
            objective = self._objective(keys, uses)
            program = self._program(keys, objective.costs)
            program.make_integer(len(keys), heuristics=self.local.cost is None)
            last, bound = objective.solve(program, np.bincount(uses, minlength=len(keys)))
            for x in [*program.solutions(), last]:
                found = self._offer(keys, x)
                self.sets += network.new_sets(found, self.sets)
            search.take_word(max(bound, elsewhere))
            if not found or search.is_close(bound):
                return

    def branch(self, keys: Indices, elsewhere: float) -> None:
        """The same in exact arithmetic."""
        search, network = self.search, self.network
        keys = np.union1d(keys, network.tour_keys(search.order))

        def cuts(x: Floats) -> Rows | None:
            found = subtours(network.counts, *np.divmod(keys, network.k), x, search.run)
            sets = network.new_sets(found, self.sets)
            self.sets += sets
            return network.rows(sets, keys) if sets else None

        program, weights = self._program(keys, np.zeros(len(keys))), network.weights(keys)
        branching = Branching(search, program, weights, lambda x: self._offer(keys, x), cuts)
        search.take_word(max(branching.bound(), elsewhere))


def solve_exactly(search: Search, network: Network) -> None:
    """Close the gap."""
    relaxation = Relaxation(search, network)
    with suppress(SolverError):  # any prices will do for what follows
        relaxation.solve()
    if search.done:
        return
    programs = IntegerPrograms(relaxation)
    for count in column_counts(search, FIRST_EDGES * network.k, network.k**2):
        size, floor = search.size, search.least_reduced_weight(relaxation.bound)
        keys, left_out = _best_edges(relaxation, count, floor)
        elsewhere = search.bound_with(relaxation.bound, left_out)
        with suppress(SolverError):
            programs.solve(keys, elsewhere)
        if not search.done and search.is_close(elsewhere) and search.size >= size / LIGHTER:
            programs.branch(keys, elsewhere)
