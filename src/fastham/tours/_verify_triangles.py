"""Checking the certificates of triangles. Nothing here is shared with the solvers."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from fastham.inputs._tours import Floats, Indices
from fastham.tours._verify import Checker, raised_sum


def _covered(weights: Floats, prices: Floats) -> bool:
    """Whether every three nodes have prices that add up to their perimeter or more."""
    sides = weights - (prices[:, None] + prices) / 2
    return all(
        (sides[a, a:] + (sides[a:, a:] + sides[a, a:]).max(axis=1)).max() <= 0
        for a in range(len(prices))
    )


class TriangleChecker(Checker):
    def bound(self, kind: str, **fields: Any) -> float:
        if kind == "enumeration" and self.n > 3:  # only up to there are tours and triangles alike
            return math.inf
        known = kind in ("centre", "globe", "enumeration", "perimeters", "mesh")
        return super().bound(kind, **fields) if known else math.inf

    def by_perimeters(self, cities: Indices, prices: Floats) -> float:
        """Each of `cities` has a price, which all equal points pay."""
        counts = self.heaps(cities)
        weights = self.weights(cities[:, None], cities)
        weights[np.diag(counts == 1)] = -np.inf
        return raised_sum(counts * prices) if _covered(weights, prices) else math.inf

    def by_mesh(
        self, origin: Floats, step: float, levels: Indices, nodes: Floats, prices: Floats
    ) -> float:
        """A point that is an average of grid nodes pays that average of their prices."""
        from scipy.spatial import KDTree

        if not _covered(self.norm(nodes[:, None] - nodes), prices):
            return math.inf
        steps = np.ldexp(step, levels)[:, None]
        places = (self.rows - origin) / steps
        cell = np.floor(places)
        rest, tree, terms, above = places - cell, KDTree(nodes), [], np.ones(self.n)
        for _ in range(self.rows.shape[1] + 1):
            axis, below = rest.argmax(axis=1), rest.max(axis=1).clip(0)
            used = above > below
            misses, found = tree.query((cell * steps)[used], p=np.inf)
            if np.any(misses):
                return math.inf
            terms.append((above - below)[used] * prices[found])
            cell[np.arange(self.n), axis] += 1
            rest[np.arange(self.n), axis], above = -1, below
        return self.rounded(raised_sum(*terms))
