"""Graphs and matrices from other libraries, mappings and `Edges` mean what NetworkX's graphs do."""

import pickle
import random
from collections import Counter
from fractions import Fraction

import flint
import igraph
import naive
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import rustworkx
import sympy
from file_samples import arcs

import fastham as fh
from fastham.inputs._graph import as_graph

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

NAMES = ["a", (1, 2), 7, "d", 0, "f"]
KINDS = [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]


def to_igraph(graph):
    names = list(graph)
    edges = [(names.index(u), names.index(v)) for u, v in graph.edges()]
    weights = {"weight": [w for *_, w in graph.edges(data="weight", default=1)]}
    return igraph.Graph(
        len(names), edges, graph.is_directed(), vertex_attrs={"name": names}, edge_attrs=weights
    )


def to_rustworkx(graph):
    other = rustworkx.PyDiGraph() if graph.is_directed() else rustworkx.PyGraph()
    gap = other.add_node("gone")
    index = dict(zip(graph, other.add_nodes_from(list(graph)), strict=True))
    other.add_edges_from([(index[u], index[v], w) for u, v, w in graph.edges(data="weight")])
    other.remove_node(gap)
    return other


CONVERSIONS = {
    "igraph": to_igraph,
    "igraph's own conversion": igraph.Graph.from_networkx,
    "rustworkx": to_rustworkx,
    "rustworkx's own conversion": rustworkx.networkx_converter,
    "dictionaries": nx.to_dict_of_dicts,
    "lists": lambda graph: {u: [v for _, v in graph.edges(u)] for u in graph},
    "Edges": lambda graph: fh.Edges(
        graph.edges, vertices=graph.nodes, directed=graph.is_directed()
    ),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", CONVERSIONS)
def test_labels_directions_loops_and_parallel_edges_survive(name, kind):
    rng = random.Random(name)
    for edges in (0, 4, 25, 40):
        graph = nx.empty_graph(NAMES, kind)
        graph.add_edges_from(rng.choices(NAMES, k=2) for _ in range(edges))
        other, matrix = CONVERSIONS[name](graph), nx.to_numpy_array(graph, dtype=int)
        directed = graph.is_directed() if isinstance(other, dict) else None
        found = as_graph(other, directed)
        assert (found.labels, found.directed) == (NAMES, graph.is_directed())
        assert found.matrix().tolist() == matrix.tolist()
        count = naive.hamp(matrix) // (1 if graph.is_directed() else 2)
        assert fh.count_cycles(other, directed=directed) == count
        assert fh.find_path(other, "d", directed=directed) == fh.find_path(graph, "d")
        if not isinstance(other, dict):
            assert fh.permanent(other) == fh.permanent([other])[0] == naive.permanent(matrix)


@pytest.mark.parametrize("name", [name for name in CONVERSIONS if name not in ("lists", "Edges")])
def test_tours_find_the_weights_and_permanents_warn_of_them(name):
    rng, graph = random.Random(1), nx.complete_graph(NAMES, nx.DiGraph)
    nx.set_edge_attributes(graph, {edge: rng.randint(2, 99) for edge in graph.edges}, "weight")
    other = CONVERSIONS[name](graph)
    tour, expected = fh.longest_tour(other, eps=0), fh.longest_tour(graph, eps=0)
    assert (tour.length, tour.labels) == (expected.length, expected.labels)
    if not isinstance(other, dict):
        with pytest.warns(UserWarning, match="weights play no part"):
            assert fh.hamp(other) == 120


def test_vertices_without_distinct_names_go_by_their_indices():
    ring = igraph.Graph.Ring(3)
    assert as_graph(ring).labels == [0, 1, 2]
    ring.vs["name"] = ["a", "a", "b"]
    assert as_graph(ring).labels == [0, 1, 2]
    path = rustworkx.generators.path_graph(4)
    path.remove_node(0)
    assert fh.find_path(path, 3) == [3, 2, 1]
    path[1], path[2], path[3] = {}, [], "x"
    assert as_graph(path).labels == [1, 2, 3]


def test_a_mapping_is_a_digraph():
    triangle = {0: {1, 2}, 1: (0, 2), 2: np.array([0, 1])}
    assert (fh.count_cycles(triangle), fh.count_cycles(triangle, directed=False)) == (2, 1)
    assert arcs(as_graph({"a": ["b", "b"]})) == {("a", "b"): 2}
    assert fh.count_paths({}) == 0
    assert fh.shortest_tour({"a": {"b": 2}, "b": {"a": 3}}).length == 5
    with pytest.raises(fh.InputError, match="symmetric"):
        fh.count_cycles({0: [1], 1: [2], 2: [0]}, directed=False)


TRIANGLE = pd.DataFrame(1 - np.eye(3, dtype=int))


@pytest.mark.parametrize(
    ("mapping", "cause"),
    [
        (TRIANGLE.to_dict(), "entries of a matrix"),
        (TRIANGLE.to_dict("list"), "rows of a matrix"),
        (TRIANGLE.to_dict("series"), "list of neighbours"),
        ({0: Counter([1, 1]), 1: Counter([0])}, "may be weights"),
        ({"a": "bc"}, "list of neighbours"),
        ({0: [[1, 2]]}, "hashable"),
        ({0: [1, None]}, "missing"),
    ],
)
def test_a_mapping_that_may_mean_something_else_is_refused(mapping, cause):
    with pytest.raises(fh.InputError, match=cause):
        fh.count_cycles(mapping)


PAIRS = [(0, 1), (1, 2), (2, 3), (3, 0)]


def test_a_list_of_pairs_is_sent_to_edges():
    views = nx.Graph(PAIRS).edges, rustworkx.generators.cycle_graph(4).edge_list()
    named = [("a", "b"), ("b", "a")]
    for pairs in (PAIRS, np.array(PAIRS), pd.DataFrame(PAIRS), set(PAIRS), *views):
        with pytest.raises(fh.InputError, match=r"fastham\.Edges"):
            fh.count_cycles(pairs)
        assert fh.count_cycles(pickle.loads(pickle.dumps(fh.Edges(pairs)))) == 1
    for pairs in (named, iter(PAIRS)):
        with pytest.raises(fh.InputError, match=r"fastham\.Edges"):
            fh.find_cycle(pairs)
    assert fh.count_cycles(fh.Edges(named)) == fh.count_cycles(fh.Edges(iter(PAIRS))) == 1
    assert fh.count_cycles(fh.Edges(map(frozenset, PAIRS)), directed=True) == 2
    with pytest.warns(UserWarning, match="both directions"):
        assert fh.count_cycles(fh.Edges(nx.cycle_graph(3).to_directed().edges)) == 8


@pytest.mark.parametrize(
    ("pairs", "options", "cause"),
    [
        ([(1, 2, 3)], {}, "a pair of vertices"),
        (["ab"], {}, "a pair of vertices"),
        ([{1, 2}], {"directed": True}, "ordered pair"),
        ({(1, 2): 3}, {}, "not dict"),
        (nx.grid_2d_graph(2, 2), {}, "not Graph"),
        (5, {}, "not int"),
        (np.array([[1, np.nan]]), {}, "missing"),
        (np.ma.masked_equal(PAIRS, 3), {}, "masked"),
        (PAIRS, {"vertices": range(3)}, "the end 3"),
        (PAIRS, {"vertices": [0, 1, 2, 3, 2]}, "2 is listed twice"),
        (PAIRS, {"vertices": 4}, "vertices must be a list"),
        (PAIRS, {"directed": None}, "True or False"),
    ],
)
def test_bad_edges(pairs, options, cause):
    with pytest.raises(fh.InputError, match=cause):
        fh.Edges(pairs, **options)


def test_exact_matrices():
    rows = [[2**70, 2, 3], [4, 5, 6], [7, 8, 10]]
    whole = sympy.Matrix(rows)
    for matrix in (whole, sympy.SparseMatrix(rows), whole.to_DM(), flint.fmpz_mat(rows)):
        assert fh.permanent(matrix) == naive.permanent(rows)
        assert fh.hamp(matrix) == fh.count_cycles(matrix) == naive.hamp(rows)
    for matrix in (whole / 7, flint.fmpq_mat(rows) / 7):
        assert fh.permanent(matrix) == Fraction(naive.permanent(rows), 7**3)
    assert fh.permanent(sympy.Matrix([[sympy.I, 2], [1 + sympy.I / 2, 4]])) == 2 + 5j
    assert fh.Cities(flint.fmpq_mat([[1, 3]]) / 2).points.tolist() == [[0.5, 1.5]]


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (flint.nmod_mat([[1]], 7), "modulus option"),
        (sympy.eye(1).to_DM(sympy.GF(7)), "modulus option"),
        (flint.arb_mat([[1]]), "not arb"),
        (sympy.Matrix([sympy.I / 3]), "would round"),
        (sympy.Matrix([sympy.sqrt(2)]), "would round"),
        (sympy.Matrix([sympy.Symbol("x")]), r"entry \[0, 0\] is x"),
    ],
)
def test_entries_that_would_lose_their_meaning(matrix, cause):
    with pytest.raises(fh.InputError, match=cause):
        fh.permanent(matrix)
