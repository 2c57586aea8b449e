"""Dividing points into triangles of the greatest total perimeter (section 9 of the paper)."""

from __future__ import annotations

import numpy as np

from fastham.inputs._tours import Floats, Indices
from fastham.tours.common._bracket import Search
from fastham.tours.common._centre import cell_order, prove_centre
from fastham.tours.common._problem import Globe, Points
from fastham.tours.exact._network import equal_cities
from fastham.tours.triangles._nodes import Nodes, mesh_nodes, own_nodes
from fastham.tours.triangles._prices import cooling_prices
from fastham.tours.triangles._programs import Programs
from fastham.tours.triangles._swaps import anneal, by_cells, polish

FIRST_MESH, FINEST_MESH = 200, 4000  # nodes; pricing takes their cube in steps
MOST_FOR_PROGRAM = 250  # nodes of a mesh whose linear program takes under a second
MOST_NODES = 3000
BYTES_A_PAIR = 64  # of nodes


def _smooth(search: Search, nodes: Nodes) -> Floats:
    """Prove the bounds of ever cooler prices while they gain enough, and return the last."""
    prices: Floats = np.maximum(nodes.weights, 0.0).max(axis=1)
    typical, last = search.length / search.problem.n, np.inf
    for heat, prices in cooling_prices(nodes, search.run):
        if heat <= max(3 * search.eps, 3e-3) * typical:  # a proof costs as much as four coolings
            value = nodes.factor * float(nodes.masses @ nodes.prove(search, prices)[0])
            # Each cooling gains half as much as the one before, or less.
            if search.done or last - value < (search.bound - search.length - search.room) / 8:
                return prices
            last = value
    if last == np.inf:
        nodes.prove(search, prices)
    return prices


def _find(search: Search, order: Indices, effort: int) -> None:
    """Look for heavier triangles; `effort` counts from 0."""
    problem, run, n = search.problem, search.run, search.problem.n
    if search.done:
        return
    sweeps = 12 * 3**effort
    problem.keep_matrix(run)
    if problem.matrix is not None:
        search.offer(anneal(problem.matrix, problem.everyone, sweeps * (1 + 600 // n), run))
    elif isinstance(problem, Points):
        # In the plane, k cells lose about 0.2 / k of the length.
        wanted = int(np.clip(0.5 / (search.eps or 1e-9), 64, 1024)) << effort
        cells = 1 << min(wanted, 1024, n // 3).bit_length() - 1
        run.require_memory(16 * cells**2, "the triangles")
        search.offer(by_cells(problem, order, cells, sweeps, run))
        polish(search, order, 24 << effort)
    run.check()


def _refine_meshes(search: Search, problem: Points, order: Indices, distinct: int) -> None:
    """Try finer and finer meshes, as long as they are smaller than the points and have a chance."""
    run, budget, effort = search.run, FIRST_MESH, 1
    finest = min(FINEST_MESH, distinct / 1.3, (run.memory_limit / BYTES_A_PAIR) ** 0.5)
    while budget <= finest and not search.done:
        if mesh := mesh_nodes(problem, order, budget, run):
            prices = _smooth(search, mesh)
            if len(prices) <= MOST_FOR_PROGRAM and search.eps < search.gap < 3 * search.eps:
                Programs(search, mesh, None).relax(prices)
        if search.gap < 2 * search.eps:
            _find(search, order, effort)
            effort += 1
        # The error falls as the square of the mesh's step, and may take most of eps.
        ratio = min(search.gap / (0.65 * search.eps or 1e-9), 1e3)
        wanted = budget * ratio ** min(problem.terms / 2, 9)
        if distinct <= MOST_NODES and 1.3 * wanted > finest:
            return
        if budget == int(finest) or (wanted > 3 * finest and run.time_limit is None):
            return
        budget = int(min(max(wanted, 1.5 * budget), finest))


def divide(search: Search, method: str) -> None:
    """Bring the gap down to eps. At the time limit, `search` holds the best that was found."""
    problem, run, n = search.problem, search.run, search.problem.n
    search.stage = "exact" if method == "exact" or n <= 3 else "prices"
    if n <= 3:
        search.offer(problem.everyone.reshape(-1, 3))
        return search.prove(search.length, {"kind": "enumeration"})
    search.require_memory()
    order = problem.everyone
    if isinstance(problem, Points):
        prove_centre(search, problem)
        order = cell_order((problem.points - problem.points[0])[None], 1 + n // 8192, run)[0]
    else:
        search.prove(Globe.FURTHEST * n, {"kind": "globe"})
    search.offer(order.reshape(3, -1).T.copy())
    if search.done:
        return None

    cities, kinds = equal_cities(problem)
    _find(search, order, 0)
    if isinstance(problem, Points) and method != "exact":
        _refine_meshes(search, problem, order, len(cities))
    if search.done:
        return None
    if len(cities) > MOST_NODES:
        search.refuse(f"needs all triples of {len(cities):,} points; the most is {MOST_NODES:,}")
        return None
    run.require_memory(BYTES_A_PAIR * len(cities) ** 2, "pricing the triangles")
    nodes = own_nodes(problem, cities, np.bincount(kinds), run)
    prices = _smooth(search, nodes)
    if len(cities) > n // 4:  # heaps are left to the programs, which they keep small
        for effort in (1, 2) if n > 600 else (1, 2, 3):
            _find(search, order, effort)
    if not search.done:
        search.stage = "exact"
        programs = Programs(search, nodes, kinds)
        programs.close(programs.relax(prices))
    return None
