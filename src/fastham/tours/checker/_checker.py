"""The weights of an input, worked out anew, and what all certificates' formulas share.

A certificate holds prices, and each kind has a formula that bounds every answer whatever the
prices are. That must hold in doubles too, where large prices can swallow the weights. So each
formula adds an allowance for its rounding that grows with the numbers in the certificate. The
solvers allow for more than that, which is why their bounds pass.

The formulas are for the longest answer; for the shortest, all weights are negated.
"""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from fastham.inputs._tours import Cities, Floats, Indices, MaxPlus, MinPlus, Polyhedral, Weights
from fastham.tours.checker._fields import Proof, Rejected, require

# Lengths that differ by less than this share of their weights' absolute sum count as equal, unless
# the weights are integers.
TIE = 1e-12
ROUNDOFF = 2.0**-53
MOST_TO_LIST = 8  # cities: 5,040 tours take some milliseconds


def relative_gap(length: float, bound: float) -> float:
    """Their difference over the one nearer to zero; infinite if zero lies between them."""
    if length == bound:
        return 0.0
    if min(length, bound) <= 0 <= max(length, bound):
        return math.inf
    return max(abs(length), abs(bound)) / min(abs(length), abs(bound)) - 1


def raised_sum(*parts: Any, roundoffs: int = 8) -> float:
    """The sum of all entries, raised by so many roundoffs of each; infinite if it overflows."""
    terms = np.concatenate([np.ravel(part) for part in parts])
    magnitude = float(np.abs(terms).sum())
    rounding = roundoffs * ROUNDOFF * magnitude
    return math.fsum(terms.data) + rounding if magnitude < 1e308 else math.inf


def blocks(rows: int, width: int) -> Iterator[Indices]:
    """Row numbers, in parts that hold about 250,000 entries."""
    step = 1 + 250_000 // max(width, 1)
    return (np.arange(start, min(start + step, rows)) for start in range(0, rows, step))


def _check_question(given: Any, norm: Any, sign: Any) -> None:
    """Reject a goal or a norm that has no meaning for the input."""
    require(isinstance(given, Cities | Weights | MaxPlus | MinPlus), "the result has no input")
    signs = (1,) if isinstance(given, MaxPlus) else (-1,) if isinstance(given, MinPlus) else (1, -1)
    require(type(sign) is int and sign in signs, "its goal does not suit the input")
    if not isinstance(given, Cities):
        require(norm is None, "it names a norm, but the input has its own weights")
    elif norm is None:
        require(given.metric, "it names no norm, but the input has no distances of its own")
    elif isinstance(norm, Polyhedral):
        require(norm.normals.shape[1] == given.points.shape[1], "its norm has another dimension")
    elif not callable(norm):
        require(isinstance(norm, Real) and norm is not True and not norm < 1, "its norm is no norm")
        require(norm == norm, "its norm is NaN")


def _radians(points: Floats) -> Floats:
    """TSPLIB's GEO coordinates are degrees and minutes, and it has its own pi."""
    degrees = np.trunc(points)
    return np.asarray(3.141592 * (degrees + 5.0 * (points - degrees) / 3.0) / 180.0)


class Checker:
    """The weights of an input, and the bounds that tours and triangles have in common."""

    KINDS: ClassVar[tuple[str, ...]] = ("centre", "enumeration", "globe")  # each has a by_KIND

    def __init__(self, given: Cities | Weights | MaxPlus | MinPlus, norm: Any, sign: int) -> None:
        _check_question(given, norm, sign)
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
                self.rows = _radians(self.rows) if self.metric == "GEO" else self.rows
            sums = not callable(norm) and (norm in (1, math.inf) or self.rows.shape[1] == 1)
        elif isinstance(given, Weights):
            self.rows, sums = given.matrix, True
            self.symmetric = bool((given.matrix == given.matrix.T).all())
        else:
            self.rows, self.symmetric, sums = np.hstack([given.h, given.v]), False, True
        self.given_norm, self.d = norm, self.rows.shape[1]
        self.integral = sums and np.array_equal(self.rows, np.rint(self.rows))
        self.rounding *= not self.integral
        self.integral = self.integral or bool(self.metric)
        # How many numbers are held while one weight is worked out.
        self.width = 1 if isinstance(given, Weights) else self.d
        self.width += len(norm.normals) if isinstance(norm, Polyhedral) else 0

    def norm(self, x: Floats) -> Floats:
        """The plain norm along the last axis."""
        if isinstance(self.given_norm, Polyhedral):
            return np.asarray(np.abs(x @ self.given_norm.normals.T).max(axis=-1))
        if callable(self.given_norm):
            return self._call_norm(x.reshape(-1, x.shape[-1]).copy()).reshape(x.shape[:-1])
        p = float(min(self.given_norm, 1e300))
        if p == 1 or p == 1e300:
            return np.asarray(np.abs(x).sum(axis=-1) if p == 1 else np.abs(x).max(axis=-1))
        top = np.maximum(np.abs(x).max(axis=-1), math.ulp(0))
        return np.asarray(top * np.linalg.norm(x / top[..., None], p, axis=-1))

    def _call_norm(self, vectors: Floats) -> Floats:
        try:
            norms = np.array([self.given_norm(row) for row in vectors], float).reshape(len(vectors))
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            raise Rejected(f"its norm fails with {error!r}") from None
        require((norms >= 0).all(), "its norm is negative or NaN")
        return norms

    @cached_property
    def axes(self) -> Floats:
        """The norm of each unit vector."""
        return self.norm(np.eye(self.d)) if callable(self.given_norm) else np.ones(self.d)

    def weights(self, i: Indices, j: Indices) -> Floats:
        """The weights from the cities i to the cities j, which are broadcast together."""
        given = self.given
        if isinstance(given, Weights):
            return self.sign * given.matrix[i, j]
        if not isinstance(given, Cities):
            return np.asarray((self.sign * (given.h[i] + given.v[j])).max(axis=-1))
        return self.sign * self._distances(self.rows[i], self.rows[j])

    def matrix(self, cities: Indices) -> Floats:
        """The matrix of the weights between these cities."""
        parts = blocks(len(cities), len(cities) * self.width)
        return np.vstack([self.weights(cities[part, None], cities) for part in parts])

    def steps(self, answer: Indices) -> Floats:
        """The weight from each city of `answer` to the next along its last axis, cyclically."""
        tails, heads = answer.ravel(), np.roll(answer, -1, axis=-1).ravel()
        parts = (self.weights(tails[p], heads[p]) for p in blocks(len(tails), self.width))
        return np.concatenate([np.empty(0), *parts]).reshape(answer.shape)

    def _distances(self, a: Floats, b: Floats) -> Floats:
        if self.metric == "GEO":
            q1, q2 = np.cos(a[..., 1] - b[..., 1]), np.cos(a[..., 0] - b[..., 0])
            cosine = 0.5 * ((1 + q1) * q2 - (1 - q1) * np.cos(a[..., 0] + b[..., 0]))
            return np.asarray(np.trunc(6378.388 * np.arccos(cosine.clip(-1, 1)) + 1))
        if self.metric in ("", "MAN", "MAX"):
            return np.floor(self.norm(a - b) + 0.5) if self.metric else self.norm(a - b)
        plain = np.sqrt(((a - b) ** 2).sum(axis=-1) / (10 if self.metric == "ATT" else 1))
        return np.asarray(np.floor(plain + 0.5) if self.metric == "EUC" else np.ceil(plain))

    def has_fixed_edges(self, order: Any) -> bool:
        if not self.fixed:
            return True
        used = set(zip(order, [*order[1:], order[0]], strict=True))
        return all(e in used or (self.symmetric and e[::-1] in used) for e in self.fixed)

    def require_norm(self) -> None:
        """The geometric arguments bound distances from above, and need the triangle inequality."""
        require(
            isinstance(self.given, Cities) and self.metric != "GEO" and self.sign > 0,
            "this kind of certificate bounds only the longest answer for points in a norm",
        )

    def allowance(self, offsets: Floats, axes: Floats | None = None) -> float:
        """What rounding can change in a length, or in a bound that is worked out from `offsets`.

        A norm or dot product of an offset errs by at most d + 4 roundoffs of |offset| . axes, and
        a weight by as much for each of its ends. Forming the offset adds up to 4 more, and each
        point is an end of two steps.
        """
        magnitude = float((np.abs(offsets) @ (self.axes if axes is None else axes)).sum())
        return float(4 * (self.d + 6) * ROUNDOFF * magnitude)

    def rounded(self, plain: float, offsets: Floats, axes: Floats | None = None) -> float:
        """What a bound in the plain norm comes to, with our rounding and with TSPLIB's."""
        terms = self.factor * plain, self.allowance(offsets, axes), self.rounding * self.n
        return raised_sum(*terms, roundoffs=4)

    def heaps(self, proof: Proof) -> tuple[Indices, Floats]:
        """A certificate's cities, and how many each stands for: itself, or all that equal it."""
        cities = proof.integers("cities", None, range(self.n))
        if np.array_equal(cities, np.arange(self.n)):
            return cities, np.ones(self.n)
        reason = "the certificate's cities do not stand for all the others"
        require(not self.fixed and not isinstance(self.given, Weights), reason)
        _, kinds, counts = np.unique(self.rows, axis=0, return_inverse=True, return_counts=True)
        kinds = kinds.ravel()[cities]
        require(np.array_equal(np.sort(kinds), np.arange(len(counts))), reason)
        return cities, np.asarray(counts[kinds], dtype=float)

    def by_centre(self, proof: Proof) -> float:
        """No step is longer than the way through the centre."""
        self.require_norm()
        offsets = self.rows - proof.reals("centre", self.d)
        return self.rounded(2 * raised_sum(self.norm(offsets)), offsets)

    def by_globe(self, proof: Proof) -> float:
        """No two places are further apart than half the equator."""
        require(self.metric == "GEO", "the equator bounds only GEO distances")
        return self.n * math.floor(6378.388 * math.pi + 1)

    def by_enumeration(self, proof: Proof) -> float:
        """Try every tour."""
        require(self.n <= MOST_TO_LIST, "there are too many tours to have been listed")
        w = self.weights(*np.indices((self.n, self.n))).tolist()
        tours = ((0, *rest)[: self.n] for rest in itertools.permutations(range(1, self.n)))
        lengths = (
            math.fsum(w[tour[k - 1]][tour[k]] for k in range(self.n))
            for tour in tours
            if self.has_fixed_edges(tour)
        )
        return max(lengths, default=math.inf)

    def bound(self, proof: Proof) -> float:
        """The bound that a certificate proves."""
        require(proof.kind in self.KINDS, "the certificate is of no kind that bounds this answer")
        proved = float(getattr(self, f"by_{proof.kind}")(proof))
        proof.finish()
        require(math.isfinite(proved), "the certificate proves no finite bound")
        return float(math.floor(proved)) if self.integral else proved
