from itertools import pairwise, permutations

import naive
import networkx as nx
import numpy as np
import pytest

from fastham.inputs._graph import Graph, as_graph
from fastham.structure._reductions import close_paths, reduce_graph, tighten


def random_graph(rng, n, directed, density):
    matrix = (rng.random((n, n)) < density).astype(np.int64)
    if rng.random() < 0.3:
        side = rng.random(n) < 0.5
        matrix = (rng.random((n, n)) < 2 * density) * (side[:, None] != side).astype(np.int64)
    if not directed:
        matrix = np.triu(matrix) + np.triu(matrix, 1).T
    return Graph(n, matrix, directed)


def arc_sets(graph):
    """The arcs of each Hamiltonian cycle; both ways round if the graph is undirected."""
    a = graph.matrix().tolist()
    for order in permutations(range(1, graph.n)):
        if all(a[u][v] for u, v in pairwise((0, *order, 0))):
            arcs = set(pairwise((0, *order, 0)))
            yield arcs if graph.directed else arcs | {(v, u) for u, v in arcs}


@pytest.mark.parametrize("directed", [False, True])
def test_reductions_keep_every_cycle(directed):
    rng = np.random.default_rng(1)
    shrunk = refused = 0
    for _ in range(400):
        graph = random_graph(rng, int(rng.integers(3, 8)), directed, rng.uniform(0.4, 0.8))
        cycles = list(arc_sets(graph))
        quick = reduce_graph(graph)
        for reduced in (quick, quick and tighten(quick)):
            if reduced is None:
                assert not cycles
                refused += 1
                continue
            tails, heads, _ = reduced.graph.arcs()
            arcs = list(zip(tails.tolist(), heads.tolist(), strict=True))
            forced = {arc for arc, flag in zip(arcs, reduced.forced, strict=True) if flag}
            assert all(forced <= cycle <= set(arcs) for cycle in cycles)
            shrunk += bool(forced)
    assert shrunk > 50 and refused > 50


@pytest.mark.parametrize(
    "graph",
    [
        nx.disjoint_union(nx.complete_graph(5), nx.complete_graph(5)),
        nx.windmill_graph(2, 5),
        nx.relabel_nodes(nx.windmill_graph(2, 5), {0: 99}, copy=False),
        nx.grid_2d_graph(41, 41),
        nx.complete_bipartite_graph(7, 8),
        nx.DiGraph(
            [*permutations(range(4), 2), *permutations(range(4, 8), 2), (0, 4), (1, 5), (2, 6)]
        ),
    ],
    ids=["apart", "cut at the root", "cut", "odd grid", "unequal sides", "one way"],
)
def test_obstacles(graph):
    assert reduce_graph(as_graph(graph)) is None


def test_flow_finds_a_large_independent_set():
    reduced = reduce_graph(as_graph(nx.complete_multipartite_graph(3, 3, 7)))
    assert tighten(reduced) is None
    # Half of the vertices are independent, so no cycle has an edge within the other half.
    reduced = reduce_graph(as_graph(nx.complete_multipartite_graph(3, 3, 6)))
    assert len(tighten(reduced).graph.arcs().tails) == 2 * 36


def test_forcing_runs_along_a_long_graph():
    n = 200_000
    ring = np.arange(n)
    tails, heads = np.append(ring, ring[1:-3]), np.append(np.roll(ring, -1), ring[1:-3] + 2)
    reduced = reduce_graph(Graph.from_edges(n, tails, heads, directed=True))
    assert reduced.forced.all() and len(reduced.forced) == n


@pytest.mark.parametrize("directed", [False, True])
def test_closed_paths_match_paths(directed):
    rng = np.random.default_rng(2)
    for _ in range(400):
        n = int(rng.integers(2, 7))
        graph = random_graph(rng, n, directed, 0.6)
        source, target = (int(rng.integers(n)) if rng.random() < 0.5 else None for _ in range(2))
        a = graph.matrix().tolist()
        paths = sum(
            source in (None, order[0])
            and target in (None, order[-1])
            and all(a[u][v] for u, v in pairwise(order))
            for order in permutations(range(n))
        )
        if not directed and source is None and target is None:
            paths //= 2
        closed = close_paths(graph, source, target)
        found = 0 if closed is None else naive.hamp_by_table(closed.matrix())
        assert found == paths * (1 if directed else 2)
