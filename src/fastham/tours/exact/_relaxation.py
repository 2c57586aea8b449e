"""The linear program with subtour cuts, on the few edges that its own prices ask for.

Its bound is not taken from the solver. For any prices y on the degrees and z >= 0 on the sets, no
tour outweighs y . degrees + z . limits + the positive reduced weights times their capacities; that
sum is worked out here, over every edge.
"""

from collections.abc import Iterator

import numpy as np

from fastham.inputs._tours import Floats, Indices
from fastham.tours.common._bracket import Bracket
from fastham.tours.common._cycles import Cover, from_edges
from fastham.tours.common._local_search import LocalSearch
from fastham.tours.common._problem import ROUNDOFF, total
from fastham.tours.exact._network import Network
from fastham.tours.exact._program import scale_for, scaled
from fastham.tours.exact._subtours import subtours

NEW_EDGES = 6  # at each node in a round
CUT_ROUNDS = 8  # between two passes over all edges
PATIENCE = 4  # rounds that gain next to nothing before the integer program takes over


class Relaxation:
    def __init__(self, bracket: Bracket, network: Network) -> None:
        self.bracket, self.network = bracket, network
        leaving, entering = (side[network.cities] for side in bracket.potentials)
        symmetric = bracket.problem.symmetric
        self.prices = (leaving + entering) / 2 if symmetric else np.append(leaving, entering)
        self.sets: list[Indices] = []
        self.tolls = np.empty(0)  # the prices of the sets
        self.bound = np.inf  # of these prices
        self.support = np.empty(0, dtype=np.intp), np.empty(0)  # the last solution's edges and x
        self.near = np.zeros((network.k, min(NEW_EDGES, network.k)), dtype=np.intp)

    def reduced_rows(self) -> Iterator[tuple[Indices, Floats]]:
        """All reduced weights, rounded up, a few rows at a time; -inf where there is no edge."""
        network, problem, k = self.network, self.bracket.problem, self.network.k
        paid = np.flatnonzero(self.tolls > 0)
        members = network.membership([self.sets[s] for s in paid])
        charges = members.T.multiply(self.tolls[paid]).tocsr()
        # Each price is lowered by its share of the rounding of the sums that it enters.
        error = 2 * problem.allowance(1.0)
        ends = self.prices[:k], self.prices[network.head_row :][:k]
        tolls = (error + 4 * len(paid) * ROUNDOFF) * charges.sum(axis=1)
        leaving, entering = (side - error * np.abs(side) - tolls for side in ends)
        for part in problem.slices(k, k, self.bracket.run):
            rows = np.arange(k)[part]
            block = problem.block(network.cities[rows], network.cities if network.merged else None)
            block -= leaving[rows, None]
            block -= entering
            if len(paid):
                block -= (charges[part] @ members).toarray()
            single = rows[network.counts[rows] == 1]
            block[single - rows[0], single] = -np.inf
            yield rows, block

    def price(self, threshold: float) -> Indices:
        """Prove the bound of these prices; return each node's best edges above `threshold`."""
        network, bracket, k = self.network, self.bracket, self.network.k
        terms = [self.prices * network.degrees, self.tolls * network.limits(self.sets)]
        wanted, width = [], self.near.shape[1]
        fixed_tails, fixed_heads = np.divmod(network.fixed, k)
        for rows, block in self.reduced_rows():
            here = (fixed_tails >= rows[0]) & (fixed_tails <= rows[-1])
            terms.append(np.minimum(block[fixed_tails[here] - rows[0], fixed_heads[here]], 0))
            tails, heads = np.nonzero(block > 0)
            once = rows[tails] <= heads if bracket.problem.symmetric else slice(None)
            gains = block[tails, heads] * network.capacities(rows[tails] * k + heads)
            terms.append(np.array([total(gains[once])]))
            # Starting at the diagonal spreads ties over the columns.
            turned = np.roll(block, -rows[0], axis=1)
            best = np.argpartition(turned, k - width)[:, k - width :]
            values = np.take_along_axis(turned, best, axis=1)
            self.near[rows] = (best + rows[0]) % k
            keys = network.keys(rows[:, None], self.near[rows])
            wanted.append(keys[values > threshold])
        self.bound = bracket.problem.upper_sum(np.concatenate(terms))
        paid = np.flatnonzero(self.tolls > 0)
        ends = self.prices[:k], self.prices[network.head_row :][:k]
        bracket.potentials = ends[0][network.nodes], ends[1][network.nodes]
        certificate = {
            "kind": "cuts",
            "cities": network.cities,
            "prices": self.prices,
            "sets": [self.sets[s] for s in paid],
            "tolls": self.tolls[paid],
        }
        bracket.prove(self.bound, certificate)
        return np.unique(np.concatenate(wanted))

    def _round_off(self, keys: Indices, x: Floats) -> Indices:
        """A tour that keeps as much of the fractional one as it can."""
        network, problem, run = self.network, self.bracket.problem, self.bracket.run
        if np.abs(x - np.rint(x)).max() < 1e-6:
            cover = Cover(problem, *network.cycles(keys, np.rint(x).astype(np.intp)))
            if not network.merged:
                cover.join_neighbours(self.near, run)
            if not len(problem.fixed) or cover.count == 1:
                return cover.tour(run)
        if network.merged:
            return self._round_visits(keys, x)
        ranked = np.lexsort((-network.reduced(keys, self.prices), -np.round(x, 3)))
        return from_edges(problem, *np.divmod(keys[ranked], network.k), run, self.near)

    def _round_visits(self, keys: Indices, x: Floats) -> Indices:
        """The same where nodes stand for several cities: hand out their ends edge by edge."""
        network, problem = self.network, self.bracket.problem
        ranked = np.argsort(-x, kind="stable")
        uses = (x[ranked] + 0.5).astype(np.intp)
        tails, heads = np.divmod(np.repeat(keys[ranked], uses), network.k)
        rows = np.concatenate([tails, network.head_row + heads])
        by_row = np.argsort(rows, kind="stable")
        turns = np.empty(len(rows), dtype=np.intp)
        turns[by_row] = np.arange(len(rows)) - np.searchsorted(rows[by_row], rows[by_row])
        nodes = rows % network.k
        firsts = np.cumsum(network.counts) - network.counts
        by_node = np.argsort(network.nodes, kind="stable")
        cities = by_node[firsts[nodes] + turns % network.counts[nodes]]
        return from_edges(problem, cities[: len(tails)], cities[len(tails) :], self.bracket.run)

    def solve(self) -> None:
        """Add edges and cuts until the gap is closed or they stop helping."""
        bracket, network, run = self.bracket, self.network, self.bracket.run
        keys = np.union1d(self.price(-np.inf), network.tour_keys(bracket.order))
        base, scale = self.prices, scale_for(bracket.magnitude) / 100
        program = network.program(keys, scaled(network.reduced(keys, base), scale), [])
        idle = 0
        while not bracket.done and idle < PATIENCE:
            for _ in range(CUT_ROUNDS):
                x = program.solve(run)
                self.support = keys, x
                found = subtours(network.counts, *np.divmod(keys, network.k), x, run)
                sets = network.new_sets(found, self.sets)
                duals = program.duals() / scale
                self.prices = base + duals[: len(base)]
                self.tolls = np.append(np.maximum(duals[len(base) :], 0), np.zeros(len(sets)))
                network.add_sets(program, sets, keys)
                self.sets += sets
                if not sets or len(self.sets) == len(sets):
                    break
            before = bracket.bound - bracket.length
            edges = np.setdiff1d(self.price(1e-7 / scale), keys, assume_unique=True)
            if not bracket.done:
                LocalSearch(bracket).improve(self._round_off(keys, x), network.k // 4)
            if not len(edges) and not sets:
                break
            if len(edges):
                # Edges that are nearly wanted now would mostly be wanted in the next round.
                nearly = network.keys(np.arange(network.k)[:, None], self.near)
                nearly = nearly[(self.near != np.arange(network.k)[:, None])]
                edges = np.union1d(edges, np.setdiff1d(nearly, keys))
                costs = scaled(network.reduced(edges, base), scale)
                network.add_edges(program, edges, costs, self.sets)
                keys = np.append(keys, edges)
            stalled = not len(edges) and bracket.bound - bracket.length > 0.99 * before
            idle = idle + 1 if stalled else 0
