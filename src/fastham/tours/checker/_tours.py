"""The formulas of the certificates of tours."""

import itertools
import math
from typing import Any

import numpy as np

from fastham.inputs._tours import Floats, MaxPlus, MinPlus, Polyhedral
from fastham.tours.checker._checker import ROUNDOFF, Checker, blocks, raised_sum
from fastham.tours.checker._fields import Proof, Rejected, require

MOST_DIMENSIONS = 5  # of a polytope whose corners are listed; their number explodes beyond it
FLATTEST = 1e-9  # a hull that is thinner, against its width, is too near Qhull's own rounding


def _best(rows: Floats, normals: Floats, prices: Floats) -> Floats:
    parts = ((rows[p] @ normals.T + prices).max(axis=1) for p in blocks(len(rows), len(prices)))
    return np.concatenate([np.empty(0), *parts])


class TourChecker(Checker):
    KINDS = (*Checker.KINDS, "assignment", "cuts", "prices", "quadrants")

    def _own_facets(self, most: int) -> set[tuple[float, ...]]:
        """The normals b with ||x|| = max b . x, of which the certificate has at most `most`."""
        norm = self.given_norm
        reason = "the certificate does not have the facets of the norm"
        if isinstance(norm, Polyhedral):
            half = norm.normals
        elif self.d == 1 or norm == math.inf:
            require(2 * self.d <= most, reason)
            half = np.diag(self.axes)
        else:
            require(norm == 1 and 2**self.d <= most, reason)
            return set(itertools.product([1.0, -1.0], repeat=self.d))
        return set(map(tuple, np.vstack([half, -half]).tolist()))

    def _stretch(self, normals: Floats, own: bool) -> float:
        """The greatest norm in {x : b . x <= 1}, so that ||x|| <= stretch * max b . x."""
        if own:
            missing = self._own_facets(len(normals)) - set(map(tuple, normals.tolist()))
            require(not missing, "the certificate lacks a facet of the norm")
            return 1.0
        from scipy.spatial import ConvexHull, QhullError

        reason = "the certificate's normals do not enclose a polytope"
        require(2 <= self.d <= MOST_DIMENSIONS, "the certificate's polytope cannot be measured")
        reach = np.abs(normals).max(axis=0)
        require(reach.all(), reason)
        try:
            facets = ConvexHull(normals / reach).equations  # of the polar body: our corners
        except QhullError:
            raise Rejected(reason) from None
        require((facets[:, -1] < -FLATTEST).all(), reason)
        return float(self.norm(facets[:, :-1] / facets[:, -1:] / reach).max()) * (1 + 1e-10)

    def by_quadrants(self, proof: Proof) -> float:
        """As by a centre, less the two steps that must join the two pairs of opposite quadrants."""
        self.require_norm()
        require(self.d == 2, "quadrants bound only tours in the plane")
        origin, centre = proof.reals("origin", 2), proof.reals("centre", 2)
        frame = proof.reals("frame", 2, 2)
        corners = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]) @ frame
        misses = np.abs(np.array(list(self._own_facets(4)))[:, None] - corners)
        near = (misses <= 4 * ROUNDOFF * self.axes).all(axis=2).any(axis=1)
        require(near.all(), "the norm is not |x| + |y| in the certificate's frame")
        offsets = self.rows - origin
        x = offsets @ frame.T - centre
        odd = np.count_nonzero((x[:, 0] < 0) != (x[:, 1] < 0))
        nearest = np.sort(np.abs(x).min(axis=1))[: 2 if min(odd, self.n - odd) >= 2 else 0]
        return self.rounded(2 * raised_sum(np.abs(x), -nearest), offsets)

    def by_prices(self, proof: Proof) -> float:
        """Each city leaves and is entered by its best tunnel; the prices of a tour cancel."""
        if isinstance(self.given, MaxPlus | MinPlus):
            h, v = self.sign * self.given.h, self.sign * self.given.v
            prices = proof.reals("prices", h.shape[1])
            return raised_sum((h + prices).max(axis=1), (v - prices).max(axis=1))
        self.require_norm()
        normals = proof.reals("normals", None, self.d)
        prices, origin = proof.reals("prices", len(normals)), proof.reals("origin", self.d)
        require(len(normals), "the certificate has no normals")
        stretch = self._stretch(normals, proof.flag("own_facets"))
        x = self.rows - origin
        plain = raised_sum(_best(x, normals, prices), _best(x, -normals, -prices))
        plain += 2 * self.n * self.d * math.ulp(0)  # tiny normals can make the products underflow
        axes = np.maximum(self.axes, stretch * np.abs(normals).max(axis=0))
        return self.rounded(stretch * plain, x, axes)

    def by_assignment(self, proof: Proof) -> float:
        """Each city takes its best successor at these prices, and every price is paid once."""
        require(self.n >= 2, "an assignment bounds only tours of two cities or more")
        best, cities, prices = [], np.arange(self.n), proof.reals("prices", self.n)
        for rows in blocks(self.n, self.n * min(self.width, 16)):
            values = self.weights(rows[:, None], cities) - prices
            best.append(values.max(axis=1, where=rows[:, None] != cities, initial=-np.inf))
        return raised_sum(*best, prices)

    def by_cuts(self, proof: Proof) -> float:
        """Prices on degrees and tolls on subtours; each listed city stands for all equal to it."""
        from scipy.sparse import csr_array

        require(self.n >= 3, "cuts bound only tours of three cities or more")
        cities, counts = self.heaps(proof)
        k, prices = len(cities), proof.reals("prices", None)
        undirected = len(prices) == k
        require(undirected or len(prices) == 2 * k, "each city must have one price, or each two")
        require(not self.fixed or self.symmetric == undirected, "the prices ignore a direction")
        leaving, entering = prices[:k], prices[-k:]
        sets = proof.sets("sets", range(k))
        tolls = proof.reals("tolls", len(sets))
        require((tolls >= 0).all(), "a toll is negative")
        members = np.concatenate([np.empty(0, np.intp), *sets])
        starts = np.cumsum([0, *map(len, sets)])
        inside: Any = csr_array((np.ones(len(members)), members, starts), shape=(len(sets), k))
        visits = inside @ counts
        require(((visits >= 1) & (visits < self.n)).all(), "a set has no city, or all of them")
        # The charges are rounded down, by the most that summing and subtracting them can err.
        charges = inside.T.multiply(tolls * (1 - (len(sets) + 4) * ROUNDOFF)).tocsr()

        terms = [counts * leaving, counts * entering, tolls * (visits - 1)]
        fixed = {tuple(sorted(edge)) if undirected else edge for edge in self.fixed}
        for rows in blocks(k, k * min(self.width, 16)):
            weights = self.weights(cities[rows, None], cities)
            if undirected and not self.symmetric:
                weights = np.maximum(weights, self.weights(cities, cities[rows, None]))
            gains = weights - leaving[rows, None] - entering - (charges[rows] @ inside).toarray()
            require(gains.max() < math.inf, "a weight or a price overflows")
            terms += [min(gains[a - rows[0], b], 0.0) for a, b in fixed if rows[0] <= a <= rows[-1]]
            i, j = np.nonzero(gains > 0)
            a, b = rows[i], j
            most = np.minimum(counts[a], counts[b]) * (2 if undirected else 1)
            most = np.where(counts[a] * counts[b] == 1, a != b, most)
            terms.append(raised_sum((gains[i, j] * most)[(a <= b) | (not undirected)]))
        return raised_sum(*terms)
