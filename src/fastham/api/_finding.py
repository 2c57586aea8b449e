"""Finding and listing Hamiltonian cycles and paths: the public calls and their conventions."""

from collections.abc import Hashable, Iterator
from functools import partial
from itertools import pairwise
from math import prod
from typing import Any

import numpy as np

from fastham._errors import FasthamError
from fastham.inputs._graph import Graph, as_graph
from fastham.inputs._matrix import Array
from fastham.kernels.search._small_path import MOST_VERTICES, small_path
from fastham.planner._finding import decide
from fastham.runtime._methods import check_method
from fastham.runtime._run import Progress, Run
from fastham.structure._reductions import close_paths, reduce_graph, tiny_count

METHODS = ("search", "sat", "deletion")
LISTING_MEMORY = 1 << 24  # bytes of dead ends that `iter_cycles` remembers
LISTING_BYTES_PER_ARC = 20_000  # the most that it uses beside those: enough for tables of width 8


def find_cycle(
    graph: Any,
    *,
    directed: bool | None = None,
    method: str = "auto",
    threads: int | None = None,
    progress: Progress = False,
    time_limit: float | None = None,
    memory_limit: float | None = None,
) -> list[Any] | None:
    """The vertices along a Hamiltonian cycle, each once, or None if it is proved that none exists.

    `graph` is as for `count_cycles`. The cycle starts at the graph's first vertex, and has been
    checked against its edges. If `time_limit` runs out first, TimeLimitError is raised.

    >>> import networkx as nx
    >>> from fastham import find_cycle
    >>> find_cycle(nx.DiGraph(["ac", "cb", "ba", "ab"]))
    ['a', 'c', 'b']
    >>> print(find_cycle(nx.petersen_graph()))
    None
    """
    check_method(method, METHODS)
    with Run(threads, progress, time_limit, memory_limit) as run:
        checked = as_graph(graph, directed)
        if checked.n < 3:
            return list(checked.labels) if tiny_count(checked) else None
        if method == "auto" and checked.n <= MOST_VERTICES:
            return _find_small(checked, 0, None, closed=True)
        cycle = _find(checked, method, run)
    if cycle is None:
        return None
    cycles = _in_standard_form(checked, cycle[None])
    _arcs_along(checked, cycles, closed=True)
    return [checked.labels[vertex] for vertex in cycles[0].tolist()]


def find_path(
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
) -> list[Any] | None:
    """The vertices along a Hamiltonian path, from `source` and to `target` where they are given.

    None means that it is proved that none exists. The rest is as for `find_cycle`.

    >>> import networkx as nx
    >>> from fastham import find_path
    >>> find_path(nx.cycle_graph(5), 2, 3)
    [2, 1, 0, 4, 3]
    """
    check_method(method, METHODS)
    with Run(threads, progress, time_limit, memory_limit) as run:
        checked = as_graph(graph, directed)
        first = None if source is None else checked.index(source, "source")
        last = None if target is None else checked.index(target, "target")
        if checked.n <= 1:
            return list(checked.labels) or None
        if method == "auto" and checked.n <= MOST_VERTICES:
            return _find_small(checked, first, last, closed=False)
        closed = close_paths(checked, first, last)
        cycle = None if closed is None else _find(closed, method, run)
    if cycle is None:
        return None
    cycle = np.roll(cycle, -int(cycle.argmax()))
    path = cycle[cycle < checked.n]
    if not checked.directed and (path[-1] == first or path[0] == last):
        path = path[::-1]
    _arcs_along(checked, path[None], closed=False)
    _insist(first in (None, path[0]) and last in (None, path[-1]))
    return [checked.labels[vertex] for vertex in path.tolist()]


def iter_cycles(graph: Any, *, directed: bool | None = None) -> Iterator[list[Any]]:
    """Every Hamiltonian cycle once, lazily, in memory linear in the graph.

    Each is a new list in the form that `find_cycle` gives. Cycles that differ only in parallel
    edges give equal lists, so there are always `count_cycles(graph)` of them.

    >>> import networkx as nx
    >>> from fastham import iter_cycles
    >>> sorted(iter_cycles(nx.complete_graph(4)))
    [[0, 1, 2, 3], [0, 1, 3, 2], [0, 2, 1, 3]]
    """
    checked = as_graph(graph, directed)
    # The arcs are a copy, so the caller may change a matrix while the iterator lives.
    return _list_cycles(Graph(checked.n, checked.arcs(), checked.directed, checked.labels))


def _find_small(
    graph: Graph, first: int | None, last: int | None, *, closed: bool
) -> list[Any] | None:
    """The answer for a small graph, checked without NumPy, whose calls would dwarf the search."""
    tails, heads, _ = graph.arcs()
    path = small_path(graph.n, tails, heads, first, last, closed)
    if path is None:
        return None
    arcs = set(zip(tails.tolist(), heads.tolist(), strict=True))
    _insist(sorted(path) == list(range(graph.n)) and arcs >= set(pairwise(path + path[:closed])))
    _insist(first in (None, path[0]) and last in (None, path[-1]))
    return [graph.labels[vertex] for vertex in path]


def _find(graph: Graph, method: str, run: Run) -> Array | None:
    if method == "deletion":
        from fastham.planner._deletion import by_deletion

        return by_deletion(graph, "trace", run)
    reduced = reduce_graph(graph)
    return None if reduced is None else decide(reduced, method, run)


def _list_cycles(graph: Graph) -> Iterator[list[Any]]:
    if graph.n < 3:
        yield from (list(graph.labels) for _ in range(tiny_count(graph)))
        return
    reduced = reduce_graph(graph)
    if reduced is None:
        return
    counts = graph.arcs().counts
    memory = LISTING_BYTES_PER_ARC * len(counts)
    run = Run(memory_limit=4 * LISTING_MEMORY + memory) if Run().fits(memory) else Run()
    first = decide(reduced, "auto", run)
    if first is None:
        return
    labels = np.fromiter(graph.labels, dtype=object, count=graph.n)
    parallel = counts.max() > 1
    from fastham.methods.separators._listing import list_cycles

    for_parts = partial(decide, method="auto", run=run)
    for found in list_cycles(reduced, first, for_parts, LISTING_MEMORY, run.memory_limit):
        cycles = _in_standard_form(graph, found)
        arcs = _arcs_along(graph, cycles, closed=True)
        if parallel:
            for cycle, choices in zip(labels[cycles], counts[arcs].tolist(), strict=True):
                yield from (cycle.tolist() for _ in range(prod(choices)))
        else:
            yield from labels[cycles].tolist()


def _in_standard_form(graph: Graph, cycles: Array) -> Array:
    """Each row from vertex 0 on; in an undirected graph, towards the lower of its neighbours."""
    rows, starts, n = np.arange(len(cycles)), cycles.argmin(axis=1), cycles.shape[1]
    steps = np.arange(n)[None]
    if not graph.directed:
        onwards = cycles[rows, (starts + 1) % n] < cycles[rows, starts - 1]
        steps = np.where(onwards[:, None], steps, -steps)
    return np.asarray(cycles[rows[:, None], (starts[:, None] + steps) % n])


def _arcs_along(graph: Graph, rows: Array, *, closed: bool) -> Array:
    """The arcs that each row of vertices follows, having checked that it is Hamiltonian."""
    _insist(rows.shape[1] == graph.n and (np.sort(rows) == np.arange(graph.n)).all())
    tails, heads, _ = graph.arcs()
    known = tails * graph.n + heads  # ascending
    steps = rows * graph.n + np.roll(rows, -1, axis=1)
    if not closed:
        steps = steps[:, :-1]
    arcs: Array = np.searchsorted(known, steps)
    _insist((known.take(arcs, mode="clip") == steps).all())
    return arcs


def _insist(holds: object) -> None:
    if not holds:
        raise FasthamError("the answer found fails its check against the graph: a bug in fastham")
