import math
from itertools import pairwise, permutations, product

import naive
import networkx as nx
import numpy as np
import pytest
import scipy.sparse

import fastham as fh
from fastham.api import _counting
from fastham.planner import _hamp

GENERAL = ["auto", "frontier", "elimination", "trace", "table"]


def board(rows, columns, moves):
    graph = nx.empty_graph(product(range(rows), range(columns)))
    steps = [((i, j), (i + a, j + b)) for i, j in graph for a, b in moves]
    graph.add_edges_from(step for step in steps if step[1] in graph)
    return graph


def king(side):
    return board(side, side, [(0, 1), (1, 0), (1, 1), (1, -1)])


def knight(rows, columns):
    return board(rows, columns, [(1, 2), (2, 1), (1, -2), (2, -1)])


def random_multigraph(rng, n, directed, density):
    matrix = (rng.random((n, n)) < density) * rng.integers(1, rng.choice([2, 4]), (n, n))
    return matrix if directed else np.triu(matrix) + np.triu(matrix, 1).T


@pytest.mark.parametrize(
    ("make", "count"),
    [
        (lambda: nx.grid_2d_graph(4, 4), 6),  # OEIS A003763
        (lambda: nx.grid_2d_graph(8, 8), 4638576),
        (lambda: nx.grid_2d_graph(12, 12), 1076226888605605706),
        (lambda: nx.grid_2d_graph(14, 14), 56126499620491437281263608),
        (lambda: king(5), 2462064),  # A140519
        (lambda: king(8), 961742089476282321684),
        (lambda: knight(6, 5), 8),  # A175881
        (lambda: knight(6, 8), 55488142),
        (lambda: nx.hypercube_graph(5), 906545760),  # A066037
        (lambda: nx.grid_2d_graph(7, 7, periodic=True), 257165468),  # A222199
        (lambda: nx.complete_multipartite_graph(8, 8, 8), 2305449150971904000),  # A307924
        (lambda: nx.complement(nx.cycle_graph(20)), 6593167693927885),  # A002816
        (lambda: nx.mycielski_graph(5), 102310),  # A143247, halved
        (nx.dodecahedral_graph, 30),  # A268283, halved
        (nx.icosahedral_graph, 1280),
        (nx.petersen_graph, 0),
        (nx.tutte_graph, 0),
    ],
)
def test_published_cycles(make, count):
    assert fh.count_cycles(make()) == count


def test_published_paths():
    counts = [fh.count_paths(nx.grid_2d_graph(side, side)) for side in range(2, 9)]
    assert counts == [4, 20, 276, 4324, 229348, 13535280, 3023313284]  # OEIS A120443


def test_all_graphs_on_seven_vertices():
    graphs = [graph for graph in nx.graph_atlas_g() if len(graph) == 7]
    counts = [fh.count_cycles(graph) for graph in graphs]
    assert counts == [fh.count_cycles(graph, method="frontier") for graph in graphs]
    assert sum(map(bool, counts)) == 383  # OEIS A003216
    assert sum(fh.count_paths(graph) > 0 for graph in graphs) == 734  # A057864


@pytest.mark.parametrize("directed", [False, True])
def test_cycles_by_every_method(directed):
    rng = np.random.default_rng(1)
    for _ in range(60):
        n = int(rng.integers(3, 11))
        matrix = random_multigraph(rng, n, directed, rng.uniform(0.3, 0.9))
        expected = naive.hamp_by_table(matrix) // (1 if directed else 2)
        for method in [*GENERAL, "twins"]:
            assert fh.count_cycles(matrix, directed=directed, method=method) == expected


@pytest.mark.parametrize("directed", [False, True])
def test_forced_paths_are_contracted_rightly(directed, monkeypatch):
    monkeypatch.setattr(_hamp, "MOST_QUICK_VERTICES", 0)
    rng = np.random.default_rng(2)
    for _ in range(60):
        n = int(rng.integers(13, 17))
        matrix = random_multigraph(rng, n, True, rng.uniform(0, 0.2 if directed else 0.08))
        ring = rng.permutation(n)
        matrix[ring, np.roll(ring, 1)] = rng.integers(1, 4, n)
        matrix = matrix if directed else matrix + matrix.T
        expected = naive.hamp_by_table(matrix) // (1 if directed else 2)
        for method in ("auto", "frontier", "elimination"):
            assert fh.count_cycles(matrix, directed=directed, method=method) == expected


@pytest.mark.parametrize("directed", [False, True])
def test_paths_by_every_method(directed):
    rng = np.random.default_rng(3)
    for _ in range(80):
        n = int(rng.integers(2, 7))
        matrix = random_multigraph(rng, n, directed, 0.7)
        ends = [int(rng.integers(n)) if rng.random() < 0.5 else None for _ in range(2)]
        expected = sum(
            math.prod(int(matrix[arc]) for arc in pairwise(order))
            for order in permutations(range(n))
            if ends[0] in (None, order[0]) and ends[1] in (None, order[-1])
        )
        expected //= 2 if not directed and ends == [None, None] else 1
        for method in GENERAL:
            assert fh.count_paths(matrix, *ends, directed=directed, method=method) == expected


@pytest.mark.parametrize("ends", [(None, None), (0, None), (None, 5), (0, 5)])
@pytest.mark.parametrize("directed", [False, True])
def test_longer_paths_agree(directed, ends):
    graph = nx.gnp_random_graph(19, 0.3, seed=4, directed=directed)
    counts = {fh.count_paths(graph, *ends, method=method) for method in GENERAL[:3]}
    assert len(counts) == 1 and counts != {0}


@pytest.mark.parametrize("method", GENERAL)
def test_zero_to_three_vertices(method):
    def cycles(graph, directed=None):
        return fh.count_cycles(graph, directed=directed, method=method)

    assert cycles([]) == cycles(nx.Graph()) == cycles([[0]]) == cycles(nx.path_graph(2)) == 0
    assert cycles([[3]]) == cycles([[3]], False) == 3
    assert cycles(nx.Graph([(0, 0)])) == 1
    assert cycles([[7, 2], [3, 7]]) == 6
    assert cycles([[7, 5], [5, 7]], False) == 10
    assert cycles(np.full((3, 3), 2)) == 16
    assert cycles(np.full((3, 3), 2), False) == 8
    assert fh.count_paths([], method=method) == 0
    assert fh.count_paths([[5]], method=method) == fh.count_paths([[0]], 0, 0, method=method) == 1
    assert fh.count_paths([[7, 2], [3, 7]], method=method) == 5
    assert fh.count_paths([[7, 5], [5, 7]], directed=False, method=method) == 5
    assert fh.count_paths(np.ones((3, 3)), 1, 1, method=method) == 0


def test_every_kind_of_input():
    graph = nx.relabel_nodes(nx.grid_2d_graph(6, 6), {(0, 0): "corner", (0, 1): frozenset()})
    nx.set_edge_attributes(graph, 7, "weight")
    matrix = nx.to_numpy_array(graph, weight=None)
    spaced = np.repeat(matrix, 2, axis=1)[:, ::2]
    spaced.flags.writeable = False
    for form in (matrix, spaced, matrix.tolist(), matrix > 0, scipy.sparse.csr_array(matrix)):
        assert fh.count_cycles(form) == 2144
        assert fh.count_cycles(form, directed=False) == 1072
    assert type(fh.count_cycles(graph)) is int
    assert fh.count_cycles(graph.to_directed()) == fh.count_cycles(graph, directed=True) == 2144
    assert fh.count_paths(graph, "corner", frozenset()) == 1072  # every cycle has that edge
    assert fh.count_cycles(nx.MultiGraph([*graph.edges] * 2)) == 1072 * 2**36


@pytest.mark.parametrize("method", GENERAL)
def test_huge_multiplicities(method):
    matrix = nx.to_numpy_array(nx.wheel_graph(8), dtype=int).astype(object) * 10**30
    assert fh.count_cycles(matrix, directed=False, method=method) == 7 * 10**240


def test_long_graphs():
    assert fh.count_cycles(nx.grid_2d_graph(3, 3000)) == 2**1499
    assert fh.count_cycles(nx.wheel_graph(5000)) == 4999
    assert fh.count_paths(nx.ladder_graph(1000)) == 1000**2 - 1000 + 2
    n = 200_000
    ring = scipy.sparse.coo_array((np.full(n, 3), (np.arange(n), (np.arange(n) + 1) % n)))
    assert fh.count_cycles(ring) == fh.count_cycles(ring + ring.T, directed=False) == 3**n
    assert fh.count_paths(ring, 0) == 3 ** (n - 1)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: fh.count_cycles([[0, 1, 1], [1, 0, 1]]), "square"),
        (lambda: fh.count_cycles([[0, -1], [1, 0]]), "negative"),
        (lambda: fh.count_cycles([[0, 0.5], [1, 0]]), "fractional"),
        (lambda: fh.count_cycles([[0, 1], [0, 0]], directed=False), "symmetric"),
        (lambda: fh.count_cycles([[1]], method="guess"), "unknown method"),
        (lambda: fh.plan([[1]], method="deletion"), "unknown method"),
        (lambda: fh.count_paths(nx.path_graph(3), "a"), "unknown source"),
        (lambda: fh.count_paths(nx.path_graph(3), 0, 3), "unknown target"),
        (lambda: fh.count_paths([], 0), "unknown source"),
        (lambda: fh.count_paths([[1]], threads=0), "threads"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(fh.InputError, match=cause):
        call()


@pytest.mark.parametrize("method", GENERAL[:3])
def test_verify_passes_a_right_count(method):
    for graph in (nx.complete_graph(2), nx.complete_graph(7), king(4), king(4).to_directed()):
        for count in (fh.count_cycles, fh.count_paths):
            assert count(graph, method=method, verify=True) == count(graph)


def test_verify_catches_a_wrong_count(monkeypatch):
    monkeypatch.setattr(_counting, "small_hamp", lambda _: 362)
    with pytest.raises(fh.FasthamError, match="verification failed"):
        fh.count_cycles(nx.complete_graph(6), verify=True)
