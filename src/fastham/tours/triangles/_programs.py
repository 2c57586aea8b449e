"""The exact method for triangles: a linear program on the triples that pay, then integer ones."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from fastham.inputs._tours import Floats, Indices
from fastham.tours.common._bracket import Search
from fastham.tours.common._problem import total
from fastham.tours.exact._branching import Branching
from fastham.tours.exact._program import Program, SolverError, scale_for, scaled
from fastham.tours.exact._tolerances import Objective, column_counts, row_sums
from fastham.tours.triangles._nodes import Nodes

NEW_TRIPLES = 6  # at each node in a round
FIRST_TRIPLES = 12  # a node, in the first integer program


class Programs:
    """A triple of nodes a <= b <= c is named by the key (a * k + b) * k + c."""

    def __init__(self, search: Search, nodes: Nodes, kinds: Indices | None) -> None:
        """`kinds` gives each point's node. A mesh has none, and can only be relaxed."""
        self.search, self.nodes, self.kinds, self.k = search, nodes, kinds, len(nodes.masses)

    def _keys(self, triples: Indices) -> Indices:
        a, b, c = np.sort(triples, axis=1).T
        return np.asarray((a * self.k + b) * self.k + c)

    def _triples(self, keys: Indices) -> Indices:
        return np.column_stack(np.unravel_index(keys, (self.k,) * 3))

    def _present(self) -> Indices:
        """The triples of a feasible solution."""
        if self.kinds is None:
            return self._keys(np.repeat(np.arange(self.k)[:, None], 3, axis=1))
        return self._keys(self.kinds[self.search.order])

    def _sides(self, keys: Indices) -> Floats:
        triples = self._triples(keys)
        return self.nodes.weights[triples, np.roll(triples, 1, axis=1)]

    def _reduced(self, keys: Indices, prices: Floats) -> Floats:
        return row_sums(np.hstack([self._sides(keys), -prices[self._triples(keys)]]))

    def _capacities(self, keys: Indices) -> Floats:
        """How often a division can use each triple."""
        return np.asarray(self.nodes.masses[self._triples(keys)].min(axis=1))

    def _add(self, program: Program, keys: Indices, costs: Floats) -> None:
        """Add columns. They have no upper bounds, which would take a share of the duals."""
        from scipy.sparse import coo_array

        m = len(keys)
        places = self._triples(keys).ravel(), np.repeat(np.arange(m), 3)
        matrix = coo_array((np.ones(3 * m), places), (self.k, m)).tocsc()
        program.add_columns(costs, np.zeros(m), np.full(m, np.inf), matrix)

    def _offer(self, keys: Indices, x: Indices) -> None:
        if self.kinds is None:
            return
        visits = np.repeat(self._triples(keys), x, axis=0).ravel()
        points = np.empty(len(visits), dtype=np.intp)
        points[np.argsort(visits, kind="stable")] = np.argsort(self.kinds, kind="stable")
        self.search.offer(points.reshape(-1, 3))

    def relax(self, base: Floats) -> Floats:
        """Solve the linear program from the prices `base`, and return the best feasible ones."""
        search, nodes, k = self.search, self.nodes, self.k
        program, scale = Program(nodes.masses, nodes.masses), scale_for(search.size) / 100
        keys, prices = np.unique(self._present()), base
        self._add(program, keys, scaled(self._reduced(keys, base), scale))
        fairest, solved = None, False
        while True:
            fair, best = nodes.prove(search, prices)
            if fairest is None or nodes.masses @ fair < nodes.masses @ fairest:
                fairest = fair
            width = min(NEW_TRIPLES, k)
            a, b = (
                np.repeat(np.arange(k), width),
                np.argpartition(-best, width - 1)[:, :width].ravel(),
            )
            a, b = a[np.isfinite(best[a, b])], b[np.isfinite(best[a, b])]
            sides = nodes.sides(prices)
            parts = search.problem.slices(len(a), k, search.run)
            c = np.concatenate([(sides[a[p]] + sides[b[p]]).argmax(axis=1) for p in parts])
            found = self._keys(np.column_stack([a, b, c]))
            fresh = ~np.isin(found, keys)
            if search.done or (solved and not (best[a, b][fresh] > 1e-7 / scale).any()):
                return fairest
            if fresh.any():
                new = np.unique(found[fresh])
                self._add(program, new, scaled(self._reduced(new, base), scale))
                keys = np.append(keys, new)
            try:
                x, solved = program.solve(search.run), True
            except SolverError:  # any feasible prices will do for the integer programs
                return fairest
            prices = base + program.duals() / scale
            if np.abs(x - np.rint(x)).max() < 1e-6:
                self._offer(keys, np.rint(x).astype(np.intp))

    def _best_triples(self, prices: Floats, count: int, floor: float) -> tuple[Indices, float]:
        """At most `count` triples whose excess is above `floor`, and the greatest left out."""
        sides, k = self.nodes.sides(prices), self.k
        keys, values, left_out = np.empty(0, dtype=np.intp), np.empty(0), -np.inf
        for a in range(k):
            self.search.run.check()
            excess = sides[a, a:, None] + sides[a, a:] + sides[a:, a:]
            good = excess > max(floor, left_out)
            left_out = float(excess.max(where=~good, initial=left_out))
            b, c = np.nonzero(np.triu(good))
            keys = np.append(keys, (a * k + a + b) * k + a + c)
            values = np.append(values, excess[b, c])
            if len(keys) > count:
                ranked = np.argpartition(-values, count)
                left_out = max(left_out, float(values[ranked[count]]))
                keys, values = keys[ranked[:count]], values[ranked[:count]]
        return keys, left_out

    def _solve(self, keys: Indices, prices: Floats) -> float:
        """Offer the best division into these triples, and return a bound on all such."""
        search = self.search
        costs = self._reduced(keys, np.rint(prices) if search.exact_sums else prices)
        uses = np.searchsorted(keys, self._present())
        objective = Objective(search, costs, self._capacities(keys), total(costs[uses]))
        program = Program(self.nodes.masses, self.nodes.masses)
        self._add(program, keys, objective.costs)
        program.make_integer(len(keys))
        x, bound = objective.solve(program, np.bincount(uses, minlength=len(keys)))
        self._offer(keys, x)
        return bound

    def _branch(self, keys: Indices) -> float:
        """The same in exact arithmetic."""
        program, zeros = Program(self.nodes.masses, self.nodes.masses), np.zeros(len(keys))
        self._add(program, keys, zeros)
        program.change_columns(zeros, zeros, self._capacities(keys))
        sides = self._sides(keys)
        return Branching(self.search, program, sides, lambda x: self._offer(keys, x)).bound()

    def close(self, prices: Floats) -> None:
        """Close the gap. A division with a triple of excess -c weighs at most the prices less c."""
        search, masses = self.search, self.nodes.masses
        ceiling = total(masses * prices) + search.problem.allowance(float(masses @ np.abs(prices)))
        for count in column_counts(search, FIRST_TRIPLES * self.k, self.k**3):
            keys, left_out = self._best_triples(prices, count, search.least_reduced_weight(ceiling))
            keys, elsewhere = (
                np.union1d(keys, self._present()),
                search.bound_with(ceiling, left_out),
            )
            with suppress(SolverError):
                search.take_word(max(self._solve(keys, prices), elsewhere))
            if not search.done and search.is_close(elsewhere):
                search.take_word(max(self._branch(keys), elsewhere))
