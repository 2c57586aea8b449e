"""The public tour functions."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Hashable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastham._errors import InputError, TimeLimitError, TooLargeError
from fastham.inputs._foreign import is_graph
from fastham.inputs._tours import Cities, MaxPlus, MinPlus, Weights
from fastham.runtime._methods import check_method
from fastham.runtime._run import Progress, Run
from fastham.tours._posing import EUCLIDEAN, as_given, ends_of, norm_of, pose
from fastham.tours._results import Tour, Triangles
from fastham.tours._stages import solve
from fastham.tours.checker._checker import relative_gap
from fastham.tours.common._bracket import Bracket, OutOfReach
from fastham.tours.common._norms import NormLike
from fastham.tours.common._open import Opened
from fastham.tours.common._problem import Problem

Stages = Callable[[Bracket, str], None]  # given the method


def _check_eps(eps: float) -> float:
    if isinstance(eps, bool) or not isinstance(eps, Real) or not eps >= 0:
        raise InputError(f"eps must be a number >= 0, not {eps!r}")
    return float(min(eps, 1e100))


def _refusal(
    bracket: Bracket, norm: NormLike | None, solver: Stages, method: str, stop: OutOfReach
) -> TooLargeError:
    """The stages depend on eps, so the eps that it names has been tried, as a new call would."""
    problem, run = bracket.problem, bracket.run.without_progress()
    gap, advice = bracket.gap, "raise eps"
    while math.isfinite(gap):
        unit = 10.0 ** math.floor(math.log10(gap) - 1)
        eps = float(f"{math.ceil(1.05 * gap / unit) * unit:.2g}")
        fresh = pose(problem.given, norm, problem.sign, getattr(problem, "ends", None))
        try:
            solver(Bracket(fresh, eps, run, stop.stage), method)
        except OutOfReach as error:
            gap = error.gap
        else:
            advice = f"raise eps to {eps:g}, which works"
            break
    return TooLargeError(
        f"the gap is down to {bracket.gap:.2g}, but eps={bracket.eps:g} {stop.obstacle}; "
        f"{advice}, or set time_limit to get the best within that time"
    )


def _fields(bracket: Bracket, norm: NormLike | None, solver: Stages, method: str) -> dict[str, Any]:
    """Run `solver` until it is done or the time is up; the fields of a Tour or of Triangles."""
    try:
        solver(bracket, method)
    except TimeLimitError:
        if not bracket.certificate or bracket.length == -np.inf:
            raise
    except OutOfReach as error:
        raise _refusal(bracket, norm, solver, method, error) from None
    length, bound, sign = bracket.length, bracket.bound, bracket.problem.sign
    if not bracket.done:
        warnings.warn(
            f"stopped at a gap of {bracket.gap:.3g}, above eps={bracket.eps:g}, "
            f"under a time limit of {bracket.run.time_limit:g} s",
            RuntimeWarning,
            stacklevel=3 if bracket.order.ndim == 2 else 4,
        )
    elif bracket.gap > bracket.eps:  # they differ by a tie: rounding, not a better answer
        bound = length
    return {
        "length": sign * length + 0.0,
        "bound": sign * bound + 0.0,
        "gap": relative_gap(length, bound),
        "method": bracket.stage,
        "certificate": bracket.certificate,
        "_given": bracket.problem.given,
        "_norm": norm,
        "_sign": sign,
    }


def _pose(
    problem: Any,
    sign: int,
    closed: bool,
    start: Any,
    end: Any,
    weight: Hashable,
    directed: bool | None,
    norm: NormLike,
) -> tuple[Problem, NormLike | None, int | None]:
    """The problem, the norm that measures it if one does, and the row of the start."""
    given = as_given(problem, weight, directed)
    ends, used = ends_of(given, closed, start, end), norm_of(given, norm)
    return pose(given, used, sign, None if closed else ends), used, ends[0]


def _tour(
    problem: Problem, norm: NormLike | None, start: int | None, eps: float, method: str, run: Run
) -> Tour:
    bracket = Bracket(problem, _check_eps(eps), run)
    fields, order = _fields(bracket, norm, solve, method), bracket.order
    if isinstance(problem, Opened):
        order, fields["_ends"] = problem.path(order), problem.ends
    elif start is not None:
        order = np.roll(order, -int((order == start).argmax()))
    order.flags.writeable = False
    return Tour(order=order, **fields)


def longest_tour(
    problem: Any,
    *,
    closed: bool = True,
    start: Hashable | None = None,
    end: Hashable | None = None,
    weight: Hashable = "weight",
    directed: bool | None = None,
    norm: NormLike = EUCLIDEAN,
    eps: float = 1e-3,
    method: str = "auto",
    threads: int | None = None,
    progress: Progress = False,
    time_limit: float | None = None,
    memory_limit: int | None = None,
) -> Tour:
    """Find a tour through all cities that is within a factor 1 + eps of the longest.

    Args:
        problem: n x d points, `Cities`, `Weights`, `MaxPlus`, a graph, or what `read`
            returns. A bare array is points. A tour of a graph keeps to its edges.
        closed: whether the tour returns to its first city.
        start: the first city: a row number, or a vertex of a graph.
        end: the last city of an open tour.
        weight: the attribute of a graph's edges that weighs them, or None for 1 each.
        directed: whether the rows of a list of edges from `read` are arcs.
        norm: any p >= 1, inf, a `Polyhedral`, or a function of one vector. If it is not given,
            `Cities` keep their own metric.
        eps: the largest gap allowed; 0 asks for an optimal tour.
        method: "tunnels" and "exact" name the stage to start from; "moments" is the paper's route.
        threads: how many to use at most.
        progress: True for a bar, or a function given how much of the gap is closed, and the total.
        time_limit: seconds after which the best tour so far is returned, with a warning.
        memory_limit: bytes.

    Raises:
        InputError: if it is proved that no tour keeps to the allowed steps.
        TooLargeError: if eps is out of reach. The message names one that works.

    >>> longest_tour([[0, 0], [3, 0], [3, 4], [0, 4]], eps=0)
    <Tour of 4 cities: length 18, bound 18, gap 0, method exact>
    >>> longest_tour([0, 1, 3, 7], closed=False, start=0).order.tolist()
    [0, 3, 1, 2]
    """
    check_method(method, ["tunnels", "exact", "moments"])
    with Run(threads, progress, time_limit, memory_limit) as run:
        posed = _pose(problem, 1, closed, start, end, weight, directed, norm)
        return _tour(*posed, eps, method, run)


def shortest_tour(
    problem: Any,
    *,
    closed: bool = True,
    start: Hashable | None = None,
    end: Hashable | None = None,
    weight: Hashable = "weight",
    directed: bool | None = None,
    norm: NormLike = EUCLIDEAN,
    eps: float = 1e-3,
    method: str = "auto",
    threads: int | None = None,
    progress: Progress = False,
    time_limit: float | None = None,
    memory_limit: int | None = None,
) -> Tour:
    """Find a tour within a factor 1 + eps of the shortest. Arguments as for `longest_tour`.

    It takes `MinPlus`, which may be large, in place of `MaxPlus`. Any other input is the ordinary
    travelling salesman problem, where the default eps is within reach for a few hundred cities.

    >>> shortest_tour(Weights([[0, 1, 9], [9, 0, 2], [3, 9, 0]])).length
    6.0
    >>> shortest_tour([[0, 0], [3, 4], [3, 0], [0, 4]], closed=False, start=0, end=3).length
    10.0
    """
    check_method(method, ["tunnels", "exact"])
    with Run(threads, progress, time_limit, memory_limit) as run:
        posed = _pose(problem, -1, closed, start, end, weight, directed, norm)
        return _tour(*posed, eps, method, run)


def longest_length(
    problem: Any,
    *,
    closed: bool = True,
    start: Hashable | None = None,
    end: Hashable | None = None,
    weight: Hashable = "weight",
    directed: bool | None = None,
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
        posed = _pose(problem, 1, closed, start, end, weight, directed, norm)
        if method == "moments" and closed and posed[0].n > 1:
            from fastham.tours.moments._solve import length_by_moments

            return length_by_moments(posed[0], _check_eps(eps), run)
        tour = _tour(*posed, eps, method, run)
    return tour.length, tour.bound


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
        if isinstance(points, Weights | MaxPlus | MinPlus) or is_graph(points):
            kind = "a graph" if is_graph(points) else type(points).__name__
            raise InputError(f"triangles need points, not {kind}")
        given = as_given(points)
        eps, used = _check_eps(eps), norm_of(given, norm)
        posed = pose(given, used)
        if posed.n % 3:
            raise InputError(f"{posed.n} points do not divide into triangles: 3 must divide that")
        if len(posed.fixed):
            raise InputError("triangles cannot keep fixed edges")
        bracket = Bracket(posed, eps, run)
        fields = _fields(bracket, used, divide, method)
    bracket.order.flags.writeable = False
    return Triangles(triples=bracket.order, **fields)
