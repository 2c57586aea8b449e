"""Counting Hamiltonian cycles and paths: the public calls and their conventions."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from fastham.api._verify import verify_modulo_prime
from fastham.inputs._graph import Graph, as_graph
from fastham.methods.subsets._small import MOST_SMALL_ROWS, small_hamp
from fastham.planner._counts import Count
from fastham.planner._planner import Planner
from fastham.runtime._run import FilePath, Progress, Run

if TYPE_CHECKING:
    from concurrent.futures import Executor


def count_cycles(
    graph: Any,
    *,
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

    `graph` is a NetworkX graph, what `read` returns, or a square matrix of edge multiplicities,
    which is a digraph unless `directed` is False. A DataFrame has its columns put in the order of
    its rows, and its vertices are the rows' positions. A cycle counts once whatever its start, and
    an undirected one once whatever its direction. `verify` counts again, with the vertices
    relabelled and modulo a fresh prime, and raises FasthamError if the two disagree. `scratch` is a
    folder that a count may fill if it outgrows `memory_limit`. A long count looks for
    automorphisms, unless `symmetry` is False.

    >>> from fastham import count_cycles
    >>> k4 = [[0, 1, 1, 1], [1, 0, 1, 1], [1, 1, 0, 1], [1, 1, 1, 0]]
    >>> count_cycles(k4), count_cycles(k4, directed=False)
    (6, 3)
    """
    with Run(
        threads, progress, time_limit, memory_limit, checkpoint, executor, scratch, symmetry
    ) as run:
        planner = Planner("hamp", method, run)
        checked = as_graph(graph, directed)
        if checkpoint is not None:
            run.bind("count_cycles", checked.n, checked.directed, tuple(checked.arcs()))
        task = f"counting the cycles of {checked.n} vertices"
        return _count(Count(checked), planner, task, verify)


def count_paths(
    graph: Any,
    source: Hashable | None = None,
    target: Hashable | None = None,
    *,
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
        checked = as_graph(graph, directed)
        first, last = end_vertices(checked, source, target)
        if checkpoint is not None:
            run.bind("count_paths", checked.n, checked.directed, tuple(checked.arcs()), first, last)
        if checked.n <= 1:
            return checked.n
        if method == "auto" and checked.n < MOST_SMALL_ROWS and not verify:
            count = _small_paths(checked, first, last)
            if count is not None:
                return count
        task = f"counting the paths of {checked.n} vertices"
        return _count(Count(checked, (first, last)), planner, task, verify)


def end_vertices(
    graph: Graph, source: Hashable | None, target: Hashable | None
) -> tuple[int | None, int | None]:
    first = None if source is None else graph.index(source, "source")
    return first, None if target is None else graph.index(target, "target")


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


def _count(question: Count, planner: Planner, task: str, verify: bool) -> int:
    count, graph = None, question.closed()
    if question.ends and not graph.n:
        return 0
    if planner.auto and 3 <= graph.n <= MOST_SMALL_ROWS:
        both_ways = small_hamp(graph.matrix())
        if both_ways is not None:
            count = int(both_ways.real) // (1 if graph.directed else 2)
    if count is None:
        count = planner.solve(question.methods(graph, planner), task)
    if verify:

        def repeat(prime: int, rng: np.random.Generator) -> int:
            relabelled = question.relabelled(rng.permutation(question.graph.n))
            return planner.solve(relabelled.methods(relabelled.closed(), planner, prime), task)

        verify_modulo_prime(count, repeat, planner.run)
    return count
