"""Counting Hamiltonian cycles and paths: the public calls and their conventions."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from fastham.api._queries import as_query, identity
from fastham.api._verify import verify_modulo_prime
from fastham.inputs._graph import Graph
from fastham.methods.subsets._small import MOST_SMALL_ROWS, small_hamp
from fastham.planner._counts import count_methods
from fastham.planner._planner import Planner
from fastham.runtime._run import FilePath, Progress, Run
from fastham.structure._queries import Query

if TYPE_CHECKING:
    from concurrent.futures import Executor


def count_cycles(
    graph: Any,
    *,
    required: Any = (),
    directed: bool | None = None,
    method: str = "auto",
    threads: int | None = None,
    progress: Progress = False,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    checkpoint: FilePath | None = None,
    executor: Executor | None = None,
    scratch: FilePath | None = None,
    symmetry: bool = True,
    verify: bool = False,
) -> int:
    """The exact number of Hamiltonian cycles of a graph.

    `graph` is a graph from NetworkX, igraph, rustworkx, `Edges` or `read`; a mapping from each
    vertex to its neighbours; or a square matrix of edge multiplicities. A mapping or a matrix is a
    digraph unless `directed` is False. A DataFrame has its columns put in the order of its rows,
    and its vertices are the rows' positions.

    A cycle counts once whatever its start, and an undirected one once whatever its direction.
    `required` lists pairs of vertices: the edges that a cycle must use. `verify` counts again, with
    the vertices relabelled and modulo a fresh prime, and raises FasthamError if the two disagree.
    `scratch` is a folder that a count may fill if it outgrows `memory_limit`. A long count looks
    for automorphisms, unless `symmetry` is False.

    >>> from fastham import count_cycles
    >>> k4 = [[0, 1, 1, 1], [1, 0, 1, 1], [1, 1, 0, 1], [1, 1, 1, 0]]
    >>> count_cycles(k4), count_cycles(k4, directed=False)
    (6, 3)
    >>> count_cycles(k4, required=[(0, 1)], directed=False)
    2
    """
    with Run(
        threads, progress, time_limit, memory_limit, checkpoint, executor, scratch, symmetry
    ) as run:
        planner = Planner("hamp", method, run)
        query = as_query(graph, directed, None, required)
        if checkpoint is not None:
            run.bind("count_cycles", *identity(query))
        return _count(query, planner, f"counting the cycles of {query.graph.n} vertices", verify)


def count_paths(
    graph: Any,
    source: Hashable | None = None,
    target: Hashable | None = None,
    *,
    required: Any = (),
    directed: bool | None = None,
    method: str = "auto",
    threads: int | None = None,
    progress: Progress = False,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    checkpoint: FilePath | None = None,
    executor: Executor | None = None,
    scratch: FilePath | None = None,
    symmetry: bool = True,
    verify: bool = False,
) -> int:
    """The exact number of Hamiltonian paths, from `source` and to `target` where they are given.

    An undirected path counts once whatever its direction. The rest is as for `count_cycles`.

    >>> from fastham import count_paths
    >>> square = [[0, 1, 0, 1], [1, 0, 1, 0], [0, 1, 0, 1], [1, 0, 1, 0]]
    >>> count_paths(square, directed=False), count_paths(square, 0), count_paths(square, 0, 1)
    (4, 2, 1)
    """
    with Run(
        threads, progress, time_limit, memory_limit, checkpoint, executor, scratch, symmetry
    ) as run:
        planner = Planner("hamp", method, run)
        query = as_query(graph, directed, (source, target), required)
        checked, ends, edges = query
        if checkpoint is not None:
            run.bind("count_paths", *identity(query))
        small = method == "auto" and 1 < checked.n < MOST_SMALL_ROWS and not (verify or len(edges))
        if small and ends and (count := _small_paths(checked, *ends)) is not None:
            return count
        return _count(query, planner, f"counting the paths of {checked.n} vertices", verify)


def _small_paths(graph: Graph, source: int | None, target: int | None) -> int | None:
    """Paths as the cycles through one more vertex, in far less time than `close_paths` takes."""
    n, matrix = graph.n, graph.matrix()
    closed = np.zeros((n + 1, n + 1), dtype=matrix.dtype)
    closed[:n, :n] = matrix
    closed[n, slice(n) if source is None else source] = 1
    closed[slice(n) if target is None else target, n] = 1
    count = small_hamp(closed)
    both_ways = not graph.directed and source is None and target is None
    return None if count is None else int(count.real) // (2 if both_ways else 1)


def _count(query: Query, planner: Planner, task: str, verify: bool) -> int:
    count, graph = None, query.closed()
    if query.ends and not graph.n:
        return 0
    if planner.auto and 3 <= graph.n <= MOST_SMALL_ROWS:
        both_ways = small_hamp(graph.matrix())
        if both_ways is not None:
            count = int(both_ways.real) // (1 if graph.directed else 2)
    if count is None:
        count = planner.solve(count_methods(query, graph, planner), task)
    if verify:

        def repeat(prime: int, rng: np.random.Generator) -> int:
            relabelled = query.relabelled(rng.permutation(query.graph.n))
            methods = count_methods(relabelled, relabelled.closed(), planner, prime)
            return planner.solve(methods, task)

        verify_modulo_prime(count, repeat, planner.run)
    return count
