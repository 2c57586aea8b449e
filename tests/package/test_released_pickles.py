"""Pickles that version 0.1.0 wrote open, and what they hold works. Never write them again."""

import pickle
from dataclasses import replace
from fractions import Fraction
from functools import cache
from operator import attrgetter
from pathlib import Path

import naive
import numpy as np
import pytest

import fastham as fh

RECTANGLE = [[0, 0], [3, 0], [3, 4], [0, 4]]
WEIGHTS = [[0, 1, 9, 4], [9, 0, 2, 7], [3, 9, 0, 5], [6, 8, 1, 0]]
H, V = [[1, 4], [3, 2], [0, 5], [2, 2]], [[2, 0], [1, 3], [4, 1], [0, 6]]
KITE = [[0, 1, 1, 1], [1, 0, 1, 0], [1, 1, 0, 1], [1, 0, 1, 0]]
LARGE = 10**30


@cache
def stored(name):
    return pickle.loads((Path(__file__).parent / "pickles" / f"{name}.pickle").read_bytes())


def one_way_kite(first=1, loops=0):
    return [[0, first, 1, 0], [0, 0, 1, 0], [0, 0, 0, 1], [1, 0, 0, loops]]


def test_errors():
    kinds = [fh.FasthamError, fh.InputError, fh.TooLargeError, fh.TimeLimitError]
    found = [(type(error), str(error), error.__notes__) for error in stored("errors")]
    assert found == [(kind, "the cause", ["a note"]) for kind in kinds]


def test_functions_and_classes():
    assert len(stored("names")) == 30
    for name, value in stored("names").items():
        assert value is attrgetter(name)(fh)


def test_edges():
    triangle, path = stored("edges")
    assert fh.count_cycles(triangle) == 2  # one of its sides is doubled
    assert fh.find_path(path) == [1, 2, 3] and fh.count_paths(path, 3) == 0


def test_a_plan():
    plan = stored("plan")
    assert plan == fh.Plan("elimination", 1.5, 4096)
    assert str(plan).startswith("elimination: about ")


@pytest.mark.parametrize(
    ("name", "scale"),
    [
        ("integer", 1),
        ("large", LARGE),
        ("fraction", Fraction(1, 3)),
        ("float", 0.5),
        ("complex", 1j),
    ],
)
def test_low_rank(name, scale):
    factors = stored("low-rank")[name]
    product = [[3, 6, 4], [7, 12, 10], [11, 18, 16]]
    for function, reference in ((fh.permanent, naive.permanent), (fh.hamp, naive.hamp)):
        expected = reference(product) * scale**3
        for method in ("auto", "low-rank"):
            value = function(factors, method=method)
            assert type(value) is type(expected)
            assert value == (pytest.approx(expected) if name in ("float", "complex") else expected)
    assert "3 x 3" in repr(factors)


def test_cities():
    cities = stored("tour-inputs")["cities"]
    assert cities.points.tolist() == np.asarray(cities).tolist() == RECTANGLE
    assert (cities.labels, cities.metric) == (tuple("abcd"), "MAN_2D")
    assert (cities.fixed_edges, len(cities)) == (((0, 1),), 4)
    tour = fh.longest_tour(cities, eps=0)
    assert (tour.length, sorted(tour.labels), tour.verify()) == (20, list("abcd"), True)


def test_weights():
    weights = stored("tour-inputs")["weights"]
    assert weights.matrix.tolist() == np.asarray(weights).tolist() == WEIGHTS
    assert (weights.labels, weights.coordinates.tolist()) == (tuple("abcd"), RECTANGLE)
    assert (weights.fixed_edges, len(weights)) == (((0, 1),), 4)
    longest, shortest = fh.longest_tour(weights, eps=0), fh.shortest_tour(weights, eps=0)
    assert (longest.length, shortest.length) == (1 + 2 + 5 + 6, 1 + 7 + 1 + 3)
    assert longest.verify() and shortest.verify()


@pytest.mark.parametrize(
    ("name", "solve", "best"),
    [("max-plus", fh.longest_tour, np.max), ("min-plus", fh.shortest_tour, np.min)],
)
def test_factors_of_weights(name, solve, best):
    factors = stored("tour-inputs")[name]
    assert (factors.h.tolist(), factors.v.tolist(), len(factors)) == (H, V, 4)
    weights = fh.Weights(best(np.array(H)[:, None] + V, axis=2))
    assert solve(factors, eps=0).length == solve(weights, eps=0).length


def test_a_polyhedral_norm():
    norm = stored("tour-inputs")["polyhedral"]
    assert (norm.normals.shape, norm([3, 4]), norm([3, -4])) == ((6, 2), 7, 4)
    assert fh.longest_tour(RECTANGLE, norm=norm, eps=0).length == 7 + 4 + 4 + 4


@pytest.mark.parametrize(
    "name",
    [
        *("enumeration", "centre", "quadrants", "prices", "assignment", "cuts", "globe"),
        *("solver", "moments", "polyhedral norm", "function as norm", "max-plus", "min-plus"),
        *("shortest", "tsplib", "geo", "triangles, enumeration", "triangles, centre"),
        *("triangles, perimeters", "triangles, mesh", "triangles, globe", "triangles, solver"),
    ],
)
def test_tours_and_triangles(name):
    """Beside each result are its kind of certificate, and its attributes as plain values."""
    result, kind, attributes = stored("results")[name]
    assert type(result) is (fh.Triangles if name.startswith("triangles") else fh.Tour)
    assert result.certificate["kind"] == kind
    for attribute, expected in attributes.items():
        assert np.array_equal(getattr(result, attribute), expected), attribute
    assert result.method in repr(result)
    assert result.verify() is True
    assert pickle.loads(pickle.dumps(result)).verify() is True
    wrong = 2 * result.length
    assert replace(result, length=wrong, bound=wrong, gap=0.0).verify() is False


@pytest.mark.parametrize("name", ["centre", "triangles, perimeters"])
def test_results_can_be_drawn(name):
    axes = pytest.importorskip("matplotlib.figure").Figure().subplots()
    assert stored("results")[name][0].plot(axes) is axes
    assert axes.has_data()


@pytest.mark.parametrize(
    ("name", "labels", "matrix"),
    [
        ("graph6", range(4), KITE),
        ("graph6, used", range(4), KITE),
        ("sparse6", range(4), KITE),
        ("edges", "abcd", KITE),
        ("edges, used", "abcd", KITE),
        ("dimacs", range(1, 5), KITE),
        ("arcs", "abcd", one_way_kite()),
        ("json", "abcd", one_way_kite()),
        ("table", "abcd", one_way_kite(2, 1)),
        ("large table", range(4), one_way_kite(LARGE, 1)),
        ("large arcs", range(1, 5), one_way_kite(LARGE, 1)),
    ],
)
def test_graphs_from_read(name, labels, matrix):
    """They are held as a matrix, as arcs or, once used, as both."""
    graph, labels, directed = stored("read-graphs")[name], list(labels), matrix is not KITE
    assert (graph.n, list(graph.labels), graph.directed) == (4, labels, directed)
    assert repr(graph) == f"<{'' if directed else 'un'}directed graph on 4 vertices>"
    for method in ("frontier", "auto"):
        assert fh.count_cycles(graph, method=method) == matrix[0][1]
    assert fh.count_paths(graph, labels[1], labels[0]) == 1
    assert fh.find_cycle(graph) == next(fh.iter_cycles(graph)) == labels
    assert fh.find_path(graph, labels[1], labels[0]) == labels[1:] + labels[:1]
    assert np.asarray(graph).tolist() == matrix
    assert (fh.permanent(graph), fh.hamp(graph)) == (naive.permanent(matrix), naive.hamp(matrix))


@pytest.mark.parametrize(
    ("name", "corner"),
    [
        ("integer", 1),
        ("large", LARGE),
        ("fraction", Fraction(1, 2)),
        ("float", 0.5),
        ("complex", 1 + 2j),
    ],
)
def test_matrices_from_read(name, corner):
    matrix = stored("read-matrices")[name]
    assert matrix.tolist() == [[corner, 2], [3, 4]]
    value = fh.permanent(matrix)
    assert (value, type(value)) == (4 * corner + 6, type(corner))


def test_a_stack_from_read():
    assert fh.permanent(stored("read-matrices")["stack"]).tolist() == [10, 82]


@pytest.mark.parametrize(
    ("name", "length", "labels"),
    [
        ("points", 18, range(4)),
        ("cities", 18, "abcd"),
        ("tsplib", 22, range(4)),
        ("weights", 31, "abcd"),
    ],
)
def test_tour_problems_from_read(name, length, labels):
    problem = stored("read-others")[name]
    assert np.asarray(problem).tolist() == (WEIGHTS if name == "weights" else RECTANGLE)
    tour = fh.longest_tour(problem, eps=0)
    assert tour.length == length and tour.verify()
    assert tour.labels == [labels[city] for city in tour.order]


def test_a_tour_and_several_graphs_from_read():
    assert stored("read-others")["tour"] == [0, 2, 1, 3]
    assert [fh.count_cycles(graph) for graph in stored("read-others")["several"]] == [1, 3, 12]
