"""The public tour functions."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastham._errors import InputError, TimeLimitError
from fastham.inputs._graph import Graph
from fastham.inputs._tours import Cities, MaxPlus, MinPlus, Weights
from fastham.runtime._methods import check_method
from fastham.runtime._run import Progress, Run
from fastham.tours._results import Tour, Triangles
from fastham.tours._stages import solve
from fastham.tours.checker._checker import relative_gap
from fastham.tours.common._bracket import Bracket
from fastham.tours.common._norms import NormLike
from fastham.tours.common._problem import Problem, pose, pose_shortest

Stages = Callable[[Bracket, str], None]  # given the method


class _Default(int):
    """A 2 that can be told from the caller's 2, which sets a TSPLIB file's own metric aside."""


EUCLIDEAN = _Default(2)


def _check_eps(eps: float) -> float:
    if isinstance(eps, bool) or not isinstance(eps, Real) or not eps >= 0:
        raise InputError(f"eps must be a number >= 0, not {eps!r}")
    return float(min(eps, 1e100))


def _longest(problem: Any, norm: NormLike) -> tuple[Problem, NormLike | None]:
    """The problem, and the norm that measures it if one does."""
    if isinstance(problem, MinPlus):
        raise InputError("MinPlus weights go to shortest_tour; for a longest tour pass Weights")
    if isinstance(problem, Graph) or hasattr(problem, "edges"):
        raise InputError("a tour needs points or Weights, not a graph")
    if isinstance(problem, Weights | MaxPlus):
        if callable(norm) or not np.array_equal(norm, 2):
            raise InputError(
                f"a norm measures points; {type(problem).__name__} has its own weights"
            )
        return pose(problem, None), None
    if norm is None:
        raise InputError("norm must be a number p >= 1, inf, a Polyhedral or a callable, not None")
    cities = problem if isinstance(problem, Cities) else Cities(problem)
    used = norm if norm is not EUCLIDEAN else None if cities.metric else 2
    return pose(cities, used), used


def _fields(bracket: Bracket, norm: NormLike | None, solver: Stages, method: str) -> dict[str, Any]:
    """Run `solver` until it is done or the time is up; the fields of a Tour or of Triangles."""
    try:
        solver(bracket, method)
    except TimeLimitError:
        if not bracket.certificate or bracket.length == -np.inf:
            raise
    length, bound, sign = bracket.length, bracket.bound, bracket.problem.sign
    if not bracket.done:
        warnings.warn(
            f"stopped at a gap of {bracket.gap:.3g}, above eps={bracket.eps:g}, "
            f"under a time limit of {bracket.run.time_limit:g} s",
            RuntimeWarning,
            stacklevel=3,
        )
    elif bracket.gap > bracket.eps:  # they differ by a tie: rounding, not a better answer
        bound = length
    bracket.order.flags.writeable = False
    return {
        "order" if bracket.order.ndim == 1 else "triples": bracket.order,
        "length": sign * length + 0.0,
        "bound": sign * bound + 0.0,
        "gap": relative_gap(length, bound),
        "method": bracket.stage,
        "certificate": bracket.certificate,
        "_given": bracket.problem.given,
        "_norm": norm,
        "_sign": sign,
    }


def longest_tour(
    problem: ArrayLike | Cities | Weights | MaxPlus,
    *,
    norm: NormLike = EUCLIDEAN,
    eps: float = 1e-3,
    method: str = "auto",
    threads: int | None = None,
    progress: Progress = False,
    time_limit: float | None = None,
    memory_limit: int | None = None,
) -> Tour:
    """Find a closed tour through all cities that is within a factor 1 + eps of the longest.

    Args:
        problem: n x d points, `Weights`, `MaxPlus`, or what `read` returns. A bare array is points.
        norm: any p >= 1, inf, a `Polyhedral`, or a function of one vector. If it is not given, a
            TSPLIB file keeps its own rounded distances.
        eps: the largest gap allowed; 0 asks for an optimal tour.
        method: "tunnels" and "exact" name the stage to start from; "moments" is the paper's route.
        threads: how many to use at most.
        progress: True for a bar, or a function given how much of the gap is closed, and the total.
        time_limit: seconds after which the best tour so far is returned, with a warning.
        memory_limit: bytes.

    >>> longest_tour([[0, 0], [3, 0], [3, 4], [0, 4]], eps=0)
    <Tour of 4 cities: length 18, bound 18, gap 0, method exact>
    """
    check_method(method, ["tunnels", "exact", "moments"])
    with Run(threads, progress, time_limit, memory_limit) as run:
        eps, (posed, used) = _check_eps(eps), _longest(problem, norm)
        return Tour(**_fields(Bracket(posed, eps, run), used, solve, method))


def shortest_tour(
    problem: MinPlus | Weights | Cities,
    *,
    eps: float = 1e-3,
    method: str = "auto",
    threads: int | None = None,
    progress: Progress = False,
    time_limit: float | None = None,
    memory_limit: int | None = None,
) -> Tour:
    """Find a closed tour within a factor 1 + eps of the shortest. Options as for `longest_tour`.

    `MinPlus` may be large. `Weights`, and the cities that `read` returns, are the ordinary
    travelling salesman problem, and should number a few hundred at most.

    >>> shortest_tour(Weights([[0, 1, 9], [9, 0, 2], [3, 9, 0]])).length
    6.0
    """
    check_method(method, ["tunnels", "exact"])
    with Run(threads, progress, time_limit, memory_limit) as run:
        eps, norm = _check_eps(eps), None
        if isinstance(problem, Cities):
            norm = None if problem.metric else 2
        elif not isinstance(problem, MinPlus | Weights):
            raise InputError(
                "shortest_tour takes MinPlus(h, v), Weights(matrix) or Cities(points), "
                f"not {type(problem).__name__}"
            )
        bracket = Bracket(pose_shortest(problem, norm, run), eps, run)
        return Tour(**_fields(bracket, norm, solve, method))


def longest_length(
    problem: ArrayLike | Cities | Weights | MaxPlus,
    *,
    norm: NormLike = EUCLIDEAN,
    eps: float = 1e-3,
    method: str = "auto",
    threads: int | None = None,
    progress: Progress = False,
    time_limit: float | None = None,
    memory_limit: int | None = None,
) -> tuple[float, float]:
    """Return (low, high), which enclose the longest tour's length and have a gap of at most eps.

    The arguments are those of `longest_tour`.

    >>> longest_length([[0, 0], [3, 0], [3, 4], [0, 4]], norm=1)
    (22.0, 22.0)
    """
    check_method(method, ["tunnels", "exact", "moments"])
    with Run(threads, progress, time_limit, memory_limit) as run:
        eps, (posed, used) = _check_eps(eps), _longest(problem, norm)
        if method == "moments" and posed.n > 1:
            from fastham.tours.moments._solve import length_by_moments

            return length_by_moments(posed, eps, run)
        fields = _fields(Bracket(posed, eps, run), used, solve, method)
    return fields["length"], fields["bound"]


def longest_triangles(
    points: ArrayLike | Cities,
    *,
    norm: NormLike = EUCLIDEAN,
    eps: float = 1e-3,
    method: str = "auto",
    threads: int | None = None,
    progress: Progress = False,
    time_limit: float | None = None,
    memory_limit: int | None = None,
) -> Triangles:
    """Divide 3k points into k triangles whose perimeters add up to within 1 + eps of the most.

    The options are those of `longest_tour`; the methods are "prices" and "exact".

    >>> longest_triangles([0, 1, 2, 3, 4, 5], eps=0).length
    16.0
    """
    from fastham.tours.triangles._solve import divide

    check_method(method, ["prices", "exact"])
    with Run(threads, progress, time_limit, memory_limit) as run:
        if isinstance(points, Weights | MaxPlus | MinPlus):
            raise InputError(f"triangles need points, not {type(points).__name__}")
        eps, (posed, used) = _check_eps(eps), _longest(points, norm)
        if posed.n % 3:
            raise InputError(f"{posed.n} points do not divide into triangles: 3 must divide that")
        if len(posed.fixed):
            raise InputError("triangles cannot keep fixed edges")
        return Triangles(**_fields(Bracket(posed, eps, run), used, divide, method))
