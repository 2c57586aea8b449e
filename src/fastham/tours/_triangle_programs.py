"""The exact method for triangles: a linear program on the triples that pay, then integer ones."""

from __future__ import annotations

import numpy as np

from fastham.inputs._tours import Floats, Indices
from fastham.tours._highs import TOLERANCE, Program, scale_for
from fastham.tours._problem import total
from fastham.tours._search import Search
from fastham.tours._triangle_nodes import Nodes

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

    def _add(self, program: Program, keys: Indices, prices: Floats, scale: float) -> Floats:
        from scipy.sparse import coo_array

        triples, m = self._triples(keys), len(keys)
        sides = self.nodes.weights[triples, np.roll(triples, 1, axis=1)]
        costs = scale * (sides - prices[triples]).sum(axis=1)
        places = triples.ravel(), np.repeat(np.arange(m), 3)
        matrix = coo_array((np.ones(3 * m), places), (self.k, m)).tocsc()
        program.add_columns(costs, np.zeros(m), np.full(m, np.inf), matrix)
        return np.asarray(costs)

    def _offer(self, keys: Indices, x: Floats) -> None:
        if self.kinds is None:
            return
        visits = np.repeat(self._triples(keys), np.rint(x).astype(np.intp), axis=0).ravel()
        points = np.empty(len(visits), dtype=np.intp)
        points[np.argsort(visits, kind="stable")] = np.argsort(self.kinds, kind="stable")
        self.search.offer(points.reshape(-1, 3))

    def relax(self, base: Floats) -> Floats:
        """Solve the linear program from the prices `base`, and return the best feasible ones."""
        search, nodes, k = self.search, self.nodes, self.k
        program, scale = Program(nodes.masses, nodes.masses), scale_for(search.size) / 100
        keys, prices = np.unique(self._present()), base
        self._add(program, keys, base, scale)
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
                self._add(program, np.unique(found[fresh]), base, scale)
                keys = np.append(keys, np.unique(found[fresh]))
            x, solved = program.solve(search.run), True
            prices = base + program.duals() / scale
            if np.abs(x - np.rint(x)).max() < 1e-6:
                self._offer(keys, x)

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

    def close(self, prices: Floats) -> None:
        """Close the gap. A division with a triple of excess -c weighs at most the prices less c."""
        search, nodes, count = self.search, self.nodes, FIRST_TRIPLES * self.k
        ceiling = total(nodes.masses * prices)
        ceiling += search.problem.allowance(float(nodes.masses @ np.abs(prices)))
        while not search.done:
            search.run.require_memory(2000 * min(count, self.k**3), "the integer program")
            floor = search.length + 0.999 * search.room - ceiling
            keys, left_out = self._best_triples(prices, count, floor)
            present = self._present()
            keys = np.union1d(keys, present)
            whole = search.exact_sums
            scale = 1.0 if whole else scale_for(search.size)
            program = Program(nodes.masses, nodes.masses)
            costs = self._add(program, keys, np.rint(prices) if whole else prices, scale)
            program.make_integer(len(keys))
            program.configure(mip_abs_gap=0.5 * scale * search.room if search.eps else 0.0)
            start = np.bincount(np.searchsorted(keys, present), minlength=len(keys))
            x = program.solve(search.run, start)
            self._offer(keys, x)
            excess = program.value() - total(costs * np.rint(x))
            above = (excess + TOLERANCE) / scale if excess > TOLERANCE else 0.0
            search.take_word(max(search.length + above, ceiling + left_out))
            count *= 3
