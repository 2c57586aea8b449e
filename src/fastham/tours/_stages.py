"""The default route: each stage runs only if those before it have left the gap too wide."""

from __future__ import annotations

import itertools
import math

import numpy as np

from fastham.runtime._units import duration
from fastham.tours.common._assignment import assign, assignment_seconds, row_maxima
from fastham.tours.common._bracket import Search
from fastham.tours.common._centre import star
from fastham.tours.common._local_search import LocalSearch
from fastham.tours.common._problem import Factors, Globe, Points, Problem
from fastham.tours.exact._network import Network, equal_cities
from fastham.tours.exact._residual import residual
from fastham.tours.exact._solve import solve_exactly
from fastham.tours.tunnels._quadrants import quadrants
from fastham.tours.tunnels._solve import through_factors, through_points, zero_prices

MOST_TO_LIST = 7  # cities whose tours are simply all tried
FEW_HEAPS = 30
MOST_EXACT = 50_000  # distinct cities; a judgement of where the linear program is hopeless
LONGEST_AUCTION = 6 * 3600.0  # seconds


def _list_tours(search: Search) -> None:
    problem, n = search.problem, search.problem.n
    orders = np.array([(0, *rest)[:n] for rest in itertools.permutations(range(1, n))], np.intp)
    after = np.roll(orders, -1, axis=1)
    weights = problem.pairs(*np.indices((n, n)).reshape(2, -1))[orders * n + after]
    lengths = np.array([math.fsum(row) for row in weights.tolist()])
    if len(problem.fixed):
        lengths[problem.is_fixed(orders, after).sum(axis=1) < len(problem.fixed)] = -np.inf
    search.offer(orders[lengths.argmax()])
    search.stage = "exact"
    search.prove(search.length, {"kind": "enumeration"})


def _first_answer(search: Search) -> None:
    """A tour and a bound that take no longer than reading the input, and ignore the time limit."""
    problem = search.problem
    if isinstance(problem, Points):
        normals = problem.norm.facets() if problem.terms == 2 else None
        if normals is not None and len(normals) == 4:
            quadrants(search, problem, normals)
        if not search.done:
            star(search, problem)
    elif isinstance(problem, Factors):
        zero_prices(search, problem)
    elif problem.matrix is not None:
        search.stage = "assignment"
        row_maxima(search, problem.matrix)
    else:
        search.stage = "assignment"
        search.offer(problem.everyone)
        search.prove(Globe.FURTHEST * problem.n, {"kind": "globe"})


def _in_heaps(problem: Problem) -> bool:
    """Whether there are so few distinct cities that the exact method is the quickest."""
    if not isinstance(problem, Points) or problem.n < 100 * FEW_HEAPS or len(problem.fixed):
        return False
    sample = problem.points[:: problem.n // (100 * FEW_HEAPS)]
    return (
        len(np.unique(sample, axis=0)) <= FEW_HEAPS and len(equal_cities(problem)[0]) <= FEW_HEAPS
    )


def solve(search: Search, method: str) -> None:
    """Bring the gap down to eps. At the time limit, `search` holds the best that was found."""
    problem, run, n = search.problem, search.run, search.problem.n
    if n <= (MOST_TO_LIST if method == "auto" else 3):
        return _list_tours(search)
    search.require_memory()
    _first_answer(search)
    if not search.done and method != "exact" and (method == "tunnels" or not _in_heaps(problem)):
        if isinstance(problem, Points):
            through_points(search, problem, insist=method == "tunnels")
        elif isinstance(problem, Factors):
            through_factors(search, problem)
    if method == "exact":
        search.stage = "exact"
    if search.done:
        return None

    run.check()
    network = Network(problem)
    if network.k > n // 4:  # otherwise the cities lie in heaps, which only slow an auction down
        seconds = assignment_seconds(problem)
        if seconds > LONGEST_AUCTION or (network.k > MOST_EXACT and search.eps * n < 1e-3):
            search.refuse(f"needs all pairs of {n:,} cities: {duration(seconds)} or more")
        run.require_memory(1000 * n, "the assignment")
        search.stage = "exact" if method == "exact" else "assignment"
        problem.keep_matrix(run)
        assign(search)
        if not search.done:
            LocalSearch(search).improve(search.order, n // 2)
        if search.done:
            return None
        if (rest := residual(search)) is not None:
            search.stage = "exact"
            return solve(rest, "auto")

    if network.k > MOST_EXACT:
        search.refuse(f"needs a linear program on {network.k:,} cities: many hours")
    run.require_memory(10_000 * network.k, "the linear program")
    search.stage = "exact"
    return solve_exactly(search, network)
