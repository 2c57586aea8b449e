"""Files from TSPLIB, DIMACS, SuiteSparse and elsewhere, against other readers and known values."""

import math
import re

import networkx as nx
import numpy as np
import pytest
import scipy.io
from file_samples import arcs, both_ways

from fastham import count_cycles, read

pytestmark = pytest.mark.filterwarnings("error")


def test_graph6_and_its_kin(data):
    for path in [*data.glob("graphs/*.g6"), *data.glob("graphs/*.s6")]:
        decode = nx.from_sparse6_bytes if path.suffix == ".s6" else nx.from_graph6_bytes
        lines = path.read_bytes().split()
        graphs = list(read(path, stream=True))
        assert len(graphs) == len(lines)
        step = 1 + len(lines) // 200
        for graph, line in zip(graphs[::step], lines[::step], strict=True):
            assert arcs(graph) == both_ways(decode(line).edges)
    for name in ("digraphs.d6", "digraphs-with-header.d6"):
        assert set(arcs(read(data / "graphs" / name))) == {(0, 2), (0, 4), (3, 1), (3, 4)}


def test_hamiltonian_graphs_by_size(data):
    """OEIS A003216."""
    for n, expected in zip("5678", [8, 48, 383, 6196], strict=True):
        assert sum(count_cycles(g) > 0 for g in read(data / f"graphs/allOn{n}.g6")) == expected


def test_lists_of_edges(data):
    paths = [*data.glob("graphs/*.col"), *data.glob("graphs/*.edgelist"), *data.glob("hcp/*.edge")]
    for path in [*paths, *data.glob("*/*.hcp")]:
        if path.name in ("graph0039.hcp", "graph0040.hcp"):
            with pytest.warns(UserWarning, match="the keyword .* is read as"):
                graph = read(path)
        else:
            graph = read(path)
        pairs = re.findall(r"(?m)^[eE]? *(\d+) +(\d+) *$", path.read_text())
        assert not graph.directed and arcs(graph) == both_ways((int(u), int(v)) for u, v in pairs)
    assert len(arcs(read(data / "graphs/queen5_5.col"))) == 2 * 160


def test_matrix_market(data):
    for path in data.glob("graphs/*.mtx"):
        assert np.array_equal(read(path), scipy.io.mmread(path, spmatrix=False).toarray())
    assert (
        read(data / "graphs/ibm32.mtx").directed and not read(data / "graphs/can_24.mtx").directed
    )


def test_markup(data):
    for name, graph in {
        "Abilene.gml": nx.read_gml(data / "graphs/Abilene.gml"),
        "karate.gml": nx.read_gml(data / "graphs/karate.gml", label=None),
        "Abilene.graphml": nx.read_graphml(data / "graphs/Abilene.graphml", node_type=int),
    }.items():
        assert arcs(read(data / "graphs" / name)) == both_ways(graph.edges())


def test_tour_problems(data):
    for path in data.glob("tsplib/*tsp"):
        text = path.read_text()
        problem, n = read(path), int(re.search(r"DIMENSION *: *(\d+)", text)[1])
        assert len(problem) == n
        if "EXPLICIT" in text:
            listed = re.search(r"EDGE_WEIGHT_SECTION([\s\d]*)", text)[1].split()
            assert set(problem.matrix.flat) | {0} == set(map(float, listed)) | {0}
        else:
            rows = text.split("NODE_COORD_SECTION")[1].replace("EOF", "").splitlines()
            assert np.array_equal(problem.points, np.loadtxt(rows)[:, 1:])
    assert read(data / "tsplib/linhp318.tsp").fixed_edges == ((0, 213),)
    assert read(data / "tsplib/bayg29.tsp").coordinates[-1].tolist() == [360, 1980]


def test_published_tours(data):
    points = read(data / "tsplib/berlin52.tsp").points[read(data / "tsplib/berlin52.opt.tour")]
    assert sum(round(math.dist(points[k - 1], points[k])) for k in range(52)) == 7542
    edges, tour = arcs(read(data / "tsplib/alb1000.hcp")), read(data / "tsplib/alb1000.opt.tour")
    assert len(tour) == 1000 and all((tour[k - 1] + 1, tour[k] + 1) in edges for k in range(1000))
    assert read(data / "tsplib/ulysses16.opt.tour")[:3] == [0, 13, 12]
