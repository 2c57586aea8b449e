"""One view of every input: weights to be maximised, worked out only when they are asked for."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from fastham._errors import InputError, TooLargeError
from fastham.inputs._tours import Cities, FixedEdges, Floats, Indices, MaxPlus, MinPlus, Weights
from fastham.kernels.tours._tour_graphs import greedy_cycles
from fastham.runtime._rates import Work
from fastham.runtime._run import Run
from fastham.tours.common._norms import Norm, NormLike

Given = Cities | Weights | MaxPlus | MinPlus

ROUNDOFF = 2.0**-53
MOST_IN_MATRIX = 3000  # cities whose weights are kept as a matrix (72 MB)
BLOCK = 1 << 17  # weights worked on at once: they stay in the second-level cache
SLICE = 0.02  # nominal seconds between looks at the clock

# Of each TSPLIB metric but GEO: p, and the a and b with distance <= a * norm + b.
TSPLIB_NORMS = {
    "EUC": (2.0, 1.0, 0.5),
    "CEIL": (2.0, 1.0, 1.0),
    "ATT": (2.0, 1 / math.sqrt(10), 1.0),
    "MAN": (1.0, 1.0, 0.5),
    "MAX": (math.inf, 1.0, 0.5),
}


def total(values: Floats) -> float:
    """The sum, rounded once."""
    return math.fsum(np.ascontiguousarray(values).data)


def _are_integers(values: Floats) -> bool:
    return all(np.array_equal(part, np.rint(part)) for part in (values[:8], values))


class Problem:
    """The weights of n cities. Those of a shortest tour are negated, which `sign` records."""

    symmetric: bool
    integral: bool  # every weight is an integer
    terms = 1  # how many numbers go into one weight
    work = Work(words=2)  # for one weight

    def __init__(self, given: Given, sign: int, fixed: FixedEdges = ()) -> None:
        self.given, self.sign, self.n = given, sign, len(given)
        self.matrix: Floats | None = None
        self.fixed = np.array(fixed, dtype=np.intp).reshape(-1, 2)
        if fixed:
            self._check_fixed()

    def _check_fixed(self) -> None:
        if self.symmetric:
            self.fixed = np.unique(np.sort(self.fixed, axis=1), axis=0)
        a, b = self.fixed.T.copy()
        tails, heads, taken = greedy_cycles(a, b, self.n, not self.symmetric)
        needed = self.n if taken == self.n - 1 else taken  # an entire tour may be fixed
        if not np.isin(self.keys(a, b), self.keys(tails, heads)[:needed]).all():
            raise InputError(
                "no tour has all the fixed edges: too many meet at a city, or they close a cycle"
            )

    def keys(self, tails: Indices, heads: Indices, nodes: int = 0) -> Indices:
        """A number for each edge of the cities, or of `nodes`; if symmetric, the same both ways."""
        if self.symmetric:
            tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
        return tails * (nodes or self.n) + heads

    def is_fixed(self, tails: Indices, heads: Indices) -> np.ndarray:
        return np.isin(self.keys(tails, heads), self.keys(*self.fixed.T))

    def allowance(self, magnitude: float) -> float:
        """What rounding can take from weights and prices whose absolute sum is `magnitude`.

        A norm or a dot product of k terms errs by at most k + 4 roundoffs, adding a price, scaling
        and the one rounding of the sum by 4 more. The factor leaves room for the check's own error.
        """
        return 4 * (self.terms + 8) * ROUNDOFF * magnitude

    def upper_sum(self, terms: Floats) -> float:
        """The sum of these weights and prices, raised by the allowance."""
        return total(terms) + self.allowance(float(np.abs(terms).sum()))

    def _pairs(self, tails: Indices, heads: Indices) -> Floats:
        raise NotImplementedError

    def _block(self, rows: Indices, columns: Indices) -> Floats:
        weights = self._pairs(np.repeat(rows, len(columns)), np.tile(columns, len(rows)))
        return weights.reshape(len(rows), len(columns))

    def pairs(self, tails: Indices, heads: Indices) -> Floats:
        """The weight of the step from each tail to its head."""
        if self.matrix is not None:
            return self.matrix[tails, heads]
        step = 1 + BLOCK // self.terms
        parts = (slice(start, start + step) for start in range(0, len(tails) or 1, step))
        return np.concatenate([self._pairs(tails[part], heads[part]) for part in parts])

    def block(self, rows: Indices, columns: Indices | None = None) -> Floats:
        """A new array of the weights from `rows` to `columns`, by default to every city."""
        if self.matrix is None:
            return self._block(rows, self.everyone if columns is None else columns)
        return self.matrix[rows] if columns is None else self.matrix[np.ix_(rows, columns)]

    def slices(self, rows: int, columns: int, run: Run) -> Iterator[slice]:
        """Cut `rows` rows of `columns` weights into short pieces of work, watching the clock."""
        weights = BLOCK if self.matrix is not None else min(BLOCK, SLICE / self.work.seconds)
        step = max(1, int(weights / max(columns, 1)))
        for start in range(0, rows, step):
            run.check()
            yield slice(start, start + step)

    def keep_matrix(self, run: Run) -> None:
        """Work out all weights once, if they are few."""
        if self.matrix is None and self.n <= MOST_IN_MATRIX and run.fits(24 * self.n**2):
            matrix = np.empty((self.n, self.n))
            for part in self.slices(self.n, self.n, run):
                first = part.start if self.symmetric else 0
                matrix[part, first:] = self.block(self.everyone[part], self.everyone[first:])
                if self.symmetric:
                    # A callable may differ on x and -x by its rounding, which 3-opt would chase.
                    matrix[part, part] = np.maximum(matrix[part, part], matrix[part, part].T)
                    matrix[part.stop :, part] = matrix[part, part.stop :].T
            self.matrix = matrix

    @cached_property
    def everyone(self) -> Indices:
        return np.arange(self.n)

    def features(self) -> Floats | None:
        """A row for each city, such that cities with equal rows are interchangeable."""
        return None


class Explicit(Problem):
    """Weights given one by one, as a matrix."""

    def __init__(self, given: Weights, sign: int) -> None:
        self.symmetric = np.array_equal(given.matrix, given.matrix.T)
        self.integral = _are_integers(given.matrix)
        super().__init__(given, sign, given.fixed_edges)
        self.matrix = given.matrix if sign > 0 else -given.matrix


class Tropical(Problem):
    """A max-plus product: the weights max over s of h[i, s] + v[j, s]."""

    def __init__(self, given: MaxPlus | MinPlus, sign: int) -> None:
        self.h, self.v = (given.h, given.v) if sign > 0 else (-given.h, -given.v)
        self.integral = _are_integers(self.h) and _are_integers(self.v)
        # Swapping h and v may only reorder the tunnels, as it does for a norm.
        columns = range(self.h.shape[1])
        sides = [
            sorted(((a[:, s] + 0.0).tobytes(), (b[:, s] + 0.0).tobytes()) for s in columns)
            for a, b in ((self.h, self.v), (self.v, self.h))
            if len(given) <= MOST_IN_MATRIX
        ]
        self.symmetric = bool(sides) and sides[0] == sides[1]
        self.work = Work(words=2 * len(columns))
        super().__init__(given, sign)

    def _pairs(self, tails: Indices, heads: Indices) -> Floats:
        return np.asarray((self.h.take(tails, axis=0) + self.v.take(heads, axis=0)).max(axis=1))

    def _block(self, rows: Indices, columns: Indices) -> Floats:
        weights = np.full((len(rows), len(columns)), -np.inf)
        for h, v in zip(self.h[rows].T, self.v[columns].T, strict=True):
            np.maximum(weights, h[:, None] + v, out=weights)
        return weights

    def features(self) -> Floats:
        return np.hstack([self.h, self.v])


class Points(Problem):
    """Distances that are at most `factor` * norm + `rounding`, and equal to it outside TSPLIB."""

    symmetric = True

    def __init__(self, given: Cities, norm: NormLike | None) -> None:
        """`norm` is None for the file's own metric."""
        self.points, self.factor, self.rounding = given.points, 1.0, 0.0
        self.terms = self.points.shape[1]
        self.metric = (given.metric or "").partition("_")[0] if norm is None else ""
        if norm is None:
            norm, self.factor, self.rounding = TSPLIB_NORMS[self.metric]
        self.norm = Norm(norm, self.terms)
        self.work = self.norm.work
        sums = self.norm.p in (1, math.inf) or (self.terms == 1 and self.norm.p >= 1)
        self.integral = sums and _are_integers(self.points)
        if self.integral:
            self.rounding = 0.0
        self.integral |= bool(self.metric)
        self.spread = max(float(np.ptp(axis)) for axis in self.points.T) if len(given) else 0.0
        if 0 < self.spread < 1e-280 or (self.metric and self.spread > 1e15):
            raise InputError(f"the points span {self.spread:g}, too far from 1: rescale them")
        self.norm.check_axioms(self.spread or 1.0)
        if self.spread and math.isnan(self.norm.p):
            self._check_range()
        super().__init__(given, 1, given.fixed_edges)

    def _check_range(self) -> None:
        """A norm of the caller's own may take the lengths beyond what doubles hold."""
        axes = self.norm(np.eye(self.terms)).tolist()
        widths = np.ptp(self.points, axis=0).tolist()
        across = sum(axis * width for axis, width in zip(axes, widths, strict=True))
        # Below, rounding is not relative; above, sums of weights and prices could overflow.
        if not 1e-300 < across < 1e304 / len(self.points):
            raise InputError(
                f"in this norm the points span {across:g}, too far from 1: rescale one or the other"
            )

    def _pairs(self, tails: Indices, heads: Indices) -> Floats:
        steps = self.points.take(tails, axis=0) - self.points.take(heads, axis=0)
        return self._round(list(steps.T)) if self.metric else self.norm(steps)

    def _round(self, steps: list[Floats]) -> Floats:
        """TSPLIB's distances, in its own order of operations, from the steps along each axis."""
        if self.metric == "MAX":
            return np.asarray(np.floor(np.abs(steps).max(axis=0) + 0.5))
        if self.metric == "MAN":
            return np.asarray(np.floor(np.abs(steps).sum(axis=0) + 0.5))
        squares = steps[0] * steps[0]
        for step in steps[1:]:
            squares += step * step
        if self.metric == "EUC":
            return np.floor(np.sqrt(squares) + 0.5)
        return np.ceil(np.sqrt(squares / 10 if self.metric == "ATT" else squares))

    def _block(self, rows: Indices, columns: Indices) -> Floats:
        here = self.points.take(rows, axis=0)
        there = self.points if columns is self.everyone else self.points.take(columns, axis=0)
        if self.metric:
            return self._round([a[:, None] - b for a, b in zip(here.T, there.T, strict=True)])
        if self.norm.p in (1, 2, math.inf) and 1e-100 < self.spread < 1e100:
            from scipy.spatial.distance import cdist

            return np.asarray(cdist(here, there, "minkowski", p=self.norm.p), dtype=np.float64)
        return super()._block(rows, columns)

    def features(self) -> Floats:
        return self.points

    def ceiling(self, value: float, offsets: Floats) -> float:
        """Turn `value`, a bound in the plain norm worked out from `offsets`, into a proved one."""
        # No term of a norm or a dot product exceeds |coordinate| * (norm of that axis).
        axes = self.norm(np.eye(self.terms)) if math.isnan(self.norm.p) else np.ones(self.terms)
        magnitude = abs(value) + 2 * float((np.abs(offsets) @ axes).sum())
        bound = self.factor * value + self.rounding * self.n
        return bound + self.allowance(magnitude + self.rounding * self.n)


class Globe(Problem):
    """TSPLIB's GEO distances, rounded to kilometres. No norm bounds them."""

    symmetric = integral = True
    work = Work(words=100)
    FURTHEST = 20039.0  # half the equator, rounded as TSPLIB does

    def __init__(self, given: Cities) -> None:
        degrees = np.trunc(given.points).reshape(-1, 2)
        minutes = given.points.reshape(-1, 2) - degrees
        self.angles = 3.141592 * (degrees + 5.0 * minutes / 3.0) / 180.0  # TSPLIB's own pi
        super().__init__(given, 1, given.fixed_edges)

    def _pairs(self, tails: Indices, heads: Indices) -> Floats:
        a, b = self.angles[tails].T, self.angles[heads].T
        q1, q2, q3 = np.cos(a[1] - b[1]), np.cos(a[0] - b[0]), np.cos(a[0] + b[0])
        cosine = np.clip(0.5 * ((1 + q1) * q2 - (1 - q1) * q3), -1, 1)
        return np.asarray(np.floor(6378.388 * np.arccos(cosine) + 1))

    def features(self) -> Floats:
        return self.angles


def pose(given: Cities | Weights | MaxPlus, norm: NormLike | None) -> Problem:
    """The longest-tour problem of `given`; `norm` is None unless it measures Cities."""
    if isinstance(given, Weights):
        return Explicit(given, 1)
    if isinstance(given, MaxPlus):
        return Tropical(given, 1)
    return Globe(given) if norm is None and given.metric == "GEO" else Points(given, norm)


def pose_shortest(given: Cities | Weights | MinPlus, norm: NormLike | None, run: Run) -> Problem:
    """The shortest-tour problem of `given`. Geometry is no help, so Cities become a matrix."""
    if isinstance(given, MinPlus):
        return Tropical(given, -1)
    if isinstance(given, Weights):
        return Explicit(given, -1)
    if len(given) > MOST_IN_MATRIX:
        raise TooLargeError(
            f"a shortest tour takes at most {MOST_IN_MATRIX:,} points, not {len(given):,}"
        )
    run.require_memory(32 * len(given) ** 2, "the distance matrix")
    distances = pose(given, norm)
    distances.keep_matrix(Run())
    problem = Explicit(Weights(np.asarray(distances.matrix), fixed_edges=given.fixed_edges), -1)
    problem.given, problem.integral = given, distances.integral
    return problem
