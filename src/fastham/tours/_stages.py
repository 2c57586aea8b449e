"""The stages of a tour, each of which runs only if those before it have left the gap too wide."""

import itertools
import math

import numpy as np

from fastham.runtime._units import duration
from fastham.tours.common._assignment import assign, row_maxima
from fastham.tours.common._bracket import Bracket
from fastham.tours.common._centre import around_centre
from fastham.tours.common._local_search import LocalSearch
from fastham.tours.common._problem import Globe, Points, Problem, Tropical
from fastham.tours.exact._network import Network, equal_cities
from fastham.tours.exact._residual import residual
from fastham.tours.tunnels._quadrants import quadrants
from fastham.tours.tunnels._solve import through_points, through_tropical, zero_prices

MOST_TO_LIST = 7  # cities whose tours are simply all tried
FEW_HEAPS = 30
MOST_EXACT = 50_000  # distinct cities; a judgement of where the linear program is hopeless
AUCTION_PASSES = 40  # over all weights: a rough figure, used only to refuse
LONGEST_AUCTION = 6 * 3600.0  # nominal seconds


def _list_tours(bracket: Bracket) -> None:
    problem, n = bracket.problem, bracket.problem.n
    orders = np.array([(0, *rest)[:n] for rest in itertools.permutations(range(1, n))], np.intp)
    after = np.roll(orders, -1, axis=1)
    weights = problem.pairs(*np.indices((n, n)).reshape(2, -1))[orders * n + after]
    lengths = np.array([math.fsum(row) for row in weights.tolist()])
    if len(problem.fixed):
        lengths[problem.is_fixed(orders, after).sum(axis=1) < len(problem.fixed)] = -np.inf
    bracket.offer(orders[lengths.argmax()])
    bracket.stage = "exact"
    bracket.prove(bracket.length, {"kind": "enumeration"})


def _first_answer(bracket: Bracket) -> None:
    """A tour and a bound that take no longer than reading the input, and ignore the time limit."""
    problem = bracket.problem
    if isinstance(problem, Points):
        normals = problem.norm.facets() if problem.terms == 2 else None
        if normals is not None and len(normals) == 4:
            quadrants(bracket, problem, normals)
        if not bracket.done:
            around_centre(bracket, problem)
    elif isinstance(problem, Tropical):
        zero_prices(bracket, problem)
    elif problem.matrix is not None:
        bracket.stage = "assignment"
        row_maxima(bracket, problem.matrix)
    else:
        bracket.stage = "assignment"
        bracket.offer(problem.everyone)
        bracket.prove(Globe.FURTHEST * problem.n, {"kind": "globe"})


def _in_heaps(problem: Problem) -> bool:
    """Whether there are so few distinct cities that the exact method is the quickest."""
    if not isinstance(problem, Points) or problem.n < 100 * FEW_HEAPS or len(problem.fixed):
        return False
    sample = problem.points[:: problem.n // (100 * FEW_HEAPS)]
    distinct = len(np.unique(sample, axis=0))
    return distinct <= FEW_HEAPS and len(equal_cities(problem)[0]) <= FEW_HEAPS


def solve(bracket: Bracket, method: str) -> None:
    """Bring the gap down to eps. At the time limit, `bracket` holds the best that was found."""
    problem, run, n = bracket.problem, bracket.run, bracket.problem.n
    if method == "moments" and n > 1:
        from fastham.tours.moments._solve import solve_by_moments

        return solve_by_moments(bracket)
    if n <= (MOST_TO_LIST if method == "auto" else 3):
        return _list_tours(bracket)
    bracket.require_memory()
    _first_answer(bracket)
    if not bracket.done and method != "exact" and (method == "tunnels" or not _in_heaps(problem)):
        if isinstance(problem, Points):
            through_points(bracket, problem, insist=method == "tunnels")
        elif isinstance(problem, Tropical):
            through_tropical(bracket, problem)
    if method == "exact":
        bracket.stage = "exact"
    if bracket.done:
        return None

    run.check()
    network = Network(problem)
    if network.k > n // 4:  # otherwise the cities lie in heaps, which only slow an auction down
        work = AUCTION_PASSES * n**2 * problem.work
        if work.seconds > LONGEST_AUCTION or (network.k > MOST_EXACT and bracket.eps * n < 1e-3):
            wait = duration(work.measured_seconds())
            bracket.refuse(f"needs all pairs of {n:,} cities: {wait} or more")
        run.require_memory(1000 * n, "the assignment")
        bracket.stage = "exact" if method == "exact" else "assignment"
        problem.keep_matrix(run)
        assign(bracket)
        if not bracket.done:
            LocalSearch(bracket).improve(bracket.order, n // 2)
        if bracket.done:
            return None
        if (rest := residual(bracket)) is not None:
            bracket.stage = "exact"
            return solve(rest, "auto")

    if network.k > MOST_EXACT:
        bracket.refuse(f"needs a linear program on {network.k:,} cities: many hours")
    run.require_memory(10_000 * network.k, "the linear program")
    bracket.stage = "exact"
    from fastham.tours.exact._solve import solve_exactly

    return solve_exactly(bracket, network)
