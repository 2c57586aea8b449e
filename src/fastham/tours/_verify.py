"""Checking a result against its input. Nothing here is shared with the solvers.

A certificate holds prices, and each kind has a formula that bounds every answer whatever the
prices are. The formulas are for the longest tour; for the shortest, all weights are negated.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fastham.inputs._tours import Cities, Floats, Indices, MaxPlus, MinPlus, Polyhedral, Weights

# Lengths that differ by less than this share of the sizes of their weights count as equal, unless
# the weights are integers.
TIE = 1e-12


def relative_gap(length: float, bound: float) -> float:
    """Their difference over the one nearer to zero; infinite if zero lies between them."""
    if length == bound:
        return 0.0
    if min(length, bound) <= 0 <= max(length, bound):
        return math.inf
    return max(abs(length), abs(bound)) / min(abs(length), abs(bound)) - 1


def raised_sum(*parts: Any) -> float:
    """The sum of all entries, raised by a few times the rounding of each."""
    terms = np.concatenate([np.ravel(part) for part in parts])
    return math.fsum(terms.data) + 2.0**-50 * float(np.abs(terms).sum())


def _blocks(rows: int, width: int) -> Iterator[Indices]:
    step = 1 + 250_000 // max(width, 1)
    return (np.arange(start, min(start + step, rows)) for start in range(0, rows, step))


def _best(rows: Floats, normals: Floats, prices: Floats) -> Floats:
    parts = _blocks(len(rows), len(prices))
    return np.concatenate([(rows[part] @ normals.T + prices).max(axis=1) for part in parts])


class Checker:
    """The weights of an input, and the bounds of its certificates."""

    def __init__(self, given: Cities | Weights | MaxPlus | MinPlus, norm: Any, sign: int) -> None:
        self.given, self.n, self.sign = given, len(given), sign
        self.fixed = getattr(given, "fixed_edges", ())
        self.metric, self.factor, self.rounding = "", 1.0, 0.0
        if isinstance(given, Cities):
            self.rows, self.symmetric = given.points, True
            if norm is None:
                self.metric = str(given.metric).split("_")[0]
                norm = {"MAN": 1, "MAX": math.inf}.get(self.metric, 2)
                self.factor = 10**-0.5 if self.metric == "ATT" else 1.0
                self.rounding = 1.0 if self.metric in ("ATT", "CEIL") else 0.5
            sums = not callable(norm) and (norm in (1, math.inf) or self.rows.shape[1] == 1)
        elif isinstance(given, Weights):
            self.rows, sums = given.matrix, True
            self.symmetric = bool((given.matrix == given.matrix.T).all())
        else:
            self.rows, self.symmetric, sums = np.hstack([given.h, given.v]), False, True
        self.given_norm, self.whole = norm, sums and not (self.rows % 1).any()
        self.rounding *= not self.whole
        self.whole = self.whole or bool(self.metric)

    def norm(self, x: Floats) -> Floats:
        """The plain norm along the last axis."""
        if isinstance(self.given_norm, Polyhedral):
            return np.asarray(np.abs(x @ self.given_norm.normals.T).max(axis=-1))
        if callable(self.given_norm):
            sizes = [self.given_norm(row) for row in x.reshape(-1, x.shape[-1]).copy()]
            return np.array(sizes, dtype=float).reshape(x.shape[:-1])
        p = float(min(self.given_norm, 1e300))
        if p == 1 or p == 1e300:
            return np.asarray(np.abs(x).sum(axis=-1) if p == 1 else np.abs(x).max(axis=-1))
        top = np.maximum(np.abs(x).max(axis=-1), 1e-300)
        return np.asarray(top * np.linalg.norm(x / top[..., None], p, axis=-1))

    def weights(self, i: Indices, j: Indices) -> Floats:
        """The weights from the cities i to the cities j, which are broadcast together."""
        given = self.given
        if isinstance(given, Weights):
            return self.sign * given.matrix[i, j]
        if not isinstance(given, Cities):
            return np.asarray((self.sign * (given.h[i] + given.v[j])).max(axis=-1))
        return self.sign * self._distances(given.points[i], given.points[j])

    def _distances(self, a: Floats, b: Floats) -> Floats:
        if self.metric == "GEO":
            a, b = (
                3.141592 * (np.trunc(x) + 5.0 * (x - np.trunc(x)) / 3.0) / 180.0 for x in (a, b)
            )
            q1, q2 = np.cos(a[..., 1] - b[..., 1]), np.cos(a[..., 0] - b[..., 0])
            cosine = 0.5 * ((1 + q1) * q2 - (1 - q1) * np.cos(a[..., 0] + b[..., 0]))
            return np.asarray(np.trunc(6378.388 * np.arccos(cosine.clip(-1, 1)) + 1))
        if self.metric in ("", "MAN", "MAX"):
            return np.floor(self.norm(a - b) + 0.5) if self.metric else self.norm(a - b)
        plain = np.sqrt(((a - b) ** 2).sum(axis=-1) / (10 if self.metric == "ATT" else 1))
        return np.asarray(np.floor(plain + 0.5) if self.metric == "EUC" else np.ceil(plain))

    def rounded(self, plain: float) -> float:
        """What a bound in the plain norm comes to under TSPLIB's rounding."""
        return self.factor * plain + self.rounding * self.n

    def _own_facets(self) -> set[tuple[float, ...]]:
        d, norm = self.rows.shape[1], self.given_norm
        if isinstance(norm, Polyhedral) or d == 1 or norm == math.inf:
            half = getattr(norm, "normals", None)
            half = np.diag(self.norm(np.eye(d))) if half is None else half
            return set(map(tuple, np.vstack([half, -half]).tolist()))
        if norm != 1:
            raise ValueError("the norm has no facets")
        return set(itertools.product([1.0, -1.0], repeat=d))

    def _stretch(self, normals: Floats, own: bool) -> float:
        """The greatest norm in {x : b . x <= 1}, so that ||x|| <= stretch * max b . x."""
        from scipy.spatial import ConvexHull, QhullError

        if own:
            return 1.0 if self._own_facets() <= set(map(tuple, normals.tolist())) else math.inf
        reach = np.abs(normals).max(axis=0)
        try:
            facets = ConvexHull(normals / reach).equations  # of the polar body: our corners
        except QhullError:
            return math.inf
        if (facets[:, -1] >= 0).any():
            return math.inf
        return float(self.norm(facets[:, :-1] / facets[:, -1:] / reach).max()) * (1 + 1e-10)

    def heaps(self, cities: Indices) -> Floats:
        """How many cities each of these stands for: itself alone, or all that equal it."""
        if np.array_equal(cities, np.arange(self.n)):
            return np.ones(self.n)
        _, kinds, counts = np.unique(self.rows, axis=0, return_inverse=True, return_counts=True)
        kinds = kinds.ravel()[cities]
        if (
            self.fixed
            or isinstance(self.given, Weights)
            or sorted(kinds) != list(range(len(counts)))
        ):
            raise ValueError("the cities do not stand for all the others")
        return np.asarray(counts[kinds], dtype=float)

    def by_centre(self, centre: Floats) -> float:
        """No step is longer than the way through the centre."""
        return self.rounded(2 * raised_sum(self.norm(self.rows - centre)))

    def by_quadrants(self, origin: Floats, centre: Floats, frame: Floats) -> float:
        """The same, less the two steps that must join the two pairs of opposite quadrants."""
        corners = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]) @ frame
        normals = np.array(list(self._own_facets()))
        if (
            len(normals) != 4
            or (
                np.abs(normals[:, None] - corners).max(axis=2).min(axis=1)
                > 2.0**-50 * np.abs(normals).max()
            ).any()
        ):
            return math.inf
        x = (self.rows - origin) @ frame.T - centre
        odd = np.count_nonzero((x[:, 0] < 0) != (x[:, 1] < 0))
        nearest = np.sort(np.abs(x).min(axis=1))[: 2 if min(odd, self.n - odd) >= 2 else 0]
        return self.rounded(2 * raised_sum(np.abs(x), -nearest))

    def by_prices(
        self, prices: Floats, origin: Any = None, normals: Any = None, own_facets: bool = False
    ) -> float:
        """Each city leaves and is entered by its best tunnel; the prices of a tour cancel."""
        if isinstance(self.given, MaxPlus | MinPlus):
            h, v = self.sign * self.given.h, self.sign * self.given.v
            return raised_sum((h + prices).max(axis=1), (v - prices).max(axis=1))
        x = self.rows - origin
        plain = raised_sum(_best(x, normals, prices), _best(x, -normals, -prices))
        return self.rounded(self._stretch(normals, own_facets) * max(plain, 0.0))

    def by_assignment(self, prices: Floats) -> float:
        """Each city takes its best successor at these prices, and every price is paid once."""
        best, cities = [], np.arange(self.n)
        for rows in _blocks(self.n, self.n * min(self.rows.shape[1], 16)):
            values = self.weights(rows[:, None], cities) - prices
            best.append(values.max(axis=1, where=rows[:, None] != cities, initial=-np.inf))
        return raised_sum(*best, prices.reshape(self.n))

    def by_cuts(self, cities: Indices, prices: Floats, sets: list[Indices], tolls: Floats) -> float:
        """Prices on degrees and tolls on subtours; each of `cities` stands for all equal to it."""
        from scipy.sparse import lil_array

        k, counts = len(cities), self.heaps(cities)
        undirected = len(prices) == k
        leaving, entering = prices.reshape(1 if undirected else 2, k)[[0, -1]]
        members = lil_array((len(sets), k))
        for row, nodes in enumerate(sets):
            members[row, nodes] = 1
        inside: Any = members.tocsr()
        visits, charges = inside @ counts, inside.T.multiply(tolls).tocsr()
        if (tolls < 0).any() or (visits < 1).any() or (visits >= self.n).any():
            return math.inf
        terms = [counts * leaving, counts * entering, tolls * (visits - 1)]
        fixed = {tuple(sorted(edge)) if undirected else edge for edge in self.fixed}
        if fixed and self.symmetric != undirected:
            return math.inf
        for rows in _blocks(k, k * min(self.rows.shape[1], 16)):
            weights = self.weights(cities[rows, None], cities)
            if undirected and not self.symmetric:
                weights = np.maximum(weights, self.weights(cities, cities[rows, None]))
            gains = weights - leaving[rows, None] - entering - (charges[rows] @ inside).toarray()
            terms += [min(gains[a - rows[0], b], 0.0) for a, b in fixed if rows[0] <= a <= rows[-1]]
            i, j = np.nonzero(gains > 0)
            a, b = rows[i], j
            most = np.minimum(counts[a], counts[b]) * (2 if undirected else 1)
            most = np.where(counts[a] * counts[b] == 1, a != b, most)
            terms.append(raised_sum((gains[i, j] * most)[(a <= b) | (not undirected)]))
        return raised_sum(*terms) if self.n >= 3 else math.inf

    def by_globe(self) -> float:
        """No two places are further apart than half the equator."""
        return self.n * math.floor(6378.388 * math.pi + 1) if self.metric == "GEO" else math.inf

    def by_enumeration(self) -> float:
        """Try every tour."""
        if self.n > 8:
            return math.inf
        w = self.weights(*np.indices((self.n, self.n))).tolist()
        tours = ((0, *rest)[: self.n] for rest in itertools.permutations(range(1, self.n)))
        steps = (list(zip(tour, tour[1:] + tour[:1], strict=True)) for tour in tours)
        return max(math.fsum(w[i][j] for i, j in s) for s in steps if self.has_fixed_edges(s))

    def has_fixed_edges(self, steps: Any) -> bool:
        used = set(steps) if self.fixed else set()
        return all(e in used or (self.symmetric and e[::-1] in used) for e in self.fixed)

    def bound(self, kind: str, **fields: Any) -> float:
        """The bound that a certificate proves."""
        formula: Callable[..., float] = getattr(self, f"by_{kind}")
        plain = kind in ("centre", "quadrants", "mesh") or "normals" in fields
        if plain and (self.metric == "GEO" or self.sign < 0 or not isinstance(self.given, Cities)):
            return math.inf
        return formula(**fields)

    def holds(self, answer: Indices, length: float, bound: float, proof: dict[str, Any]) -> bool:
        """Whether `answer` visits each city once and has this length, and the proof this bound."""
        tails, heads = answer.ravel(), np.roll(answer, -1, axis=-1).ravel()
        if tails.dtype.kind not in "iu" or not np.array_equal(np.sort(tails), np.arange(self.n)):
            return False
        parts = _blocks(self.n, min(self.rows.shape[1], 1000))
        weights = np.concatenate([np.empty(0), *(self.weights(tails[p], heads[p]) for p in parts)])
        size = float(np.abs(weights).sum())
        slack = 0.0 if self.whole and size < 2.0**53 else TIE * size
        length, bound = self.sign * length, self.sign * bound
        if not abs(math.fsum(weights.data) - length) <= slack or not bound >= length:
            return False
        if self.fixed and not self.has_fixed_edges(
            zip(tails.tolist(), heads.tolist(), strict=True)
        ):
            return False
        if proof["kind"] == "moments":
            return True
        if proof["kind"] == "solver":
            proof, bound = proof["checked"], proof["checked_bound"]
        proved = self.bound(**proof)
        return bool(
            length - slack <= proved
            and (np.floor(proved) if self.whole else proved) <= bound + slack
        )
