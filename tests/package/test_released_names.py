"""The Python and Cython interface of version 0.1.0. It may grow, but nothing here may change."""

import dataclasses
import inspect
import io
import re
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest

import fastham as fh

RUN = "method='auto', threads=None, progress=False, time_limit=None, memory_limit=None"
LONG_RUN = f"{RUN}, checkpoint=None, executor=None"
RESULT = "length, bound, gap, method, certificate"
SIGNATURES = {
    "count_cycles": f"graph, *, directed=None, {LONG_RUN}, verify=False",
    "count_paths": f"graph, source=None, target=None, *, directed=None, {LONG_RUN}, verify=False",
    "plan": f"graph, *, directed=None, {LONG_RUN}",
    "find_cycle": f"graph, *, directed=None, {RUN}",
    "find_path": f"graph, source=None, target=None, *, directed=None, {RUN}",
    "iter_cycles": "graph, *, directed=None",
    "hamp": f"matrix, *, exact=False, modulus=None, {LONG_RUN}, verify=False",
    "permanent": "matrix, *, rows=None, columns=None, exact=False, modulus=None, "
    f"{LONG_RUN}, verify=False",
    "inner_product": "p, q",
    "substitute": "p, matrix",
    "longest_tour": f"problem, *, norm=2, eps=0.001, {RUN}",
    "longest_length": f"problem, *, norm=2, eps=0.001, {RUN}",
    "longest_triangles": f"points, *, norm=2, eps=0.001, {RUN}",
    "shortest_tour": f"problem, *, eps=0.001, {RUN}",
    "read": "path, *, format=None, encoding=None, decimal=None, header=None, columns=None, "
    "stream=False",
    "LowRank": "left, right",
    "Plan": "method, seconds, memory",
    "Cities": "points, *, labels=None, metric=None, fixed_edges=()",
    "Weights": "matrix, *, labels=None, coordinates=None, fixed_edges=()",
    "MaxPlus": "h, v",
    "MinPlus": "h, v",
    "Polyhedral": "normals",
    "Polyhedral.__call__": "self, vector",
    "Tour.verify": "self",
    "Tour.plot": "self, ax=None",
    "Triangles.verify": "self",
    "Triangles.plot": "self, ax=None",
    "compat.thewalrus.perm": "A, method='bbfg'",
    "compat.thewalrus.permanent_repeated": "A, rpt",
}
ERRORS = {
    "FasthamError": Exception,
    "InputError": ValueError,
    "TooLargeError": OverflowError,
    "TimeLimitError": TimeoutError,
}

ONES = np.ones((4, 4), dtype=int)
POINTS = [[0, 0], [3, 0], [3, 4]]
COUNTING = [
    "frontier",
    "elimination",
    "trace",
    "table",
    "twins",
    "low-rank",
    "barvinok",
    "complement",
]
FINDING = ["search", "sat", "deletion"]
# Each function's methods, a call with one of them, and its answer.
METHODS = {
    "count_cycles": (COUNTING, lambda m: fh.count_cycles(ONES, method=m), 6),
    "count_paths": (COUNTING, lambda m: fh.count_paths(ONES, method=m), 24),
    "plan": (COUNTING, lambda m: m in ("auto", fh.plan(ONES, method=m).method), True),
    "hamp": (COUNTING, lambda m: fh.hamp(ONES, method=m), 6),
    "permanent": (
        ["glynn", "low-rank", "twins", "table", "frontier", "complement"],
        lambda m: fh.permanent(ONES, method=m),
        24,
    ),
    "find_cycle": (FINDING, lambda m: sorted(fh.find_cycle(ONES, method=m)), [0, 1, 2, 3]),
    "find_path": (FINDING, lambda m: sorted(fh.find_path(ONES, method=m)), [0, 1, 2, 3]),
    "longest_tour": (
        ["tunnels", "exact", "moments"],
        lambda m: fh.longest_tour(POINTS, norm=1, eps=0.9, method=m).length,
        14,
    ),
    "longest_length": (
        ["tunnels", "exact", "moments"],
        lambda m: 14 / 1.9 <= fh.longest_length(POINTS, norm=1, eps=0.9, method=m)[0] <= 14,
        True,
    ),
    "shortest_tour": (
        ["tunnels", "exact"],
        lambda m: fh.shortest_tour(fh.MinPlus(ONES, ONES), method=m).length,
        8,
    ),
    "longest_triangles": (
        ["prices", "exact"],
        lambda m: fh.longest_triangles(POINTS, method=m).length,
        12,
    ),
}


def breaks(released, function):
    """The parameters in which `function` fails a caller who knows the `released` ones."""
    old = inspect.signature(eval(f"lambda {released}: None")).parameters
    new = inspect.signature(function).parameters
    found = []
    for place, (name, was) in enumerate(old.items()):
        now = new.get(name)
        named = now is not None and now.kind in (was.kind, was.POSITIONAL_OR_KEYWORD)
        in_place = was.kind is was.KEYWORD_ONLY or list(new)[place : place + 1] == [name]
        if not (
            named and in_place and (was.default is was.empty or same(was.default, now.default))
        ):
            found.append(name)
    added = [now for name, now in new.items() if name not in old]
    starred = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    return found + [p.name for p in added if p.default is p.empty and p.kind not in starred]


def same(old, new):
    return isinstance(new, type(old)) and new == old


def test_the_comparison_allows_growth_and_nothing_else():
    released = "a, b=1, *, c=False"
    assert breaks(released, lambda a, b=1, d=0, *, e=0, c=False: None) == []
    assert breaks(released, lambda b=1, a=0, *, c=False: None) == ["a", "b"]
    assert breaks(released, lambda a, *, b=1, c=False: None) == ["b"]
    assert breaks(released, lambda a, /, b=2, *, c=0: None) == ["a", "b", "c"]
    assert breaks(released, lambda a, b=1, *, d: None) == ["c", "d"]


def test_names():
    names = {name.partition(".")[0] for name in SIGNATURES} | set(ERRORS)
    assert names <= set(fh.__all__)
    assert "thewalrus" in fh.compat.__all__
    assert {"perm", "permanent_repeated"} <= set(fh.compat.thewalrus.__all__)
    assert isinstance(fh.__version__, str)


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures(name):
    assert breaks(SIGNATURES[name], attrgetter(name)(fh)) == []


@pytest.mark.parametrize("name", ERRORS)
def test_errors_keep_their_bases(name):
    assert {fh.FasthamError, ERRORS[name]} <= set(getattr(fh, name).__mro__)


@pytest.mark.parametrize(
    ("name", "method"), [(name, m) for name in METHODS for m in ["auto", *METHODS[name][0]]]
)
def test_methods(name, method):
    _, call, answer = METHODS[name]
    assert call(method) == answer


def test_attributes():
    cities = fh.Cities(POINTS, labels="abc", metric="EUC_2D", fixed_edges=[(0, 1)])
    weights = fh.Weights(ONES[:3, :3], labels="abc", coordinates=POINTS, fixed_edges=[(0, 1)])
    named = {"labels": tuple, "fixed_edges": tuple}
    result = {"length": float, "bound": float, "gap": float, "method": str}
    result |= {"certificate": dict, "certified": bool}
    for value, attributes in [
        (fh.plan(ONES), {"method": str, "seconds": float, "memory": int}),
        (cities, named | {"points": np.ndarray, "metric": str}),
        (weights, named | {"matrix": np.ndarray, "coordinates": np.ndarray}),
        (fh.MaxPlus(ONES, ONES), {"h": np.ndarray, "v": np.ndarray}),
        (fh.MinPlus(ONES, ONES), {"h": np.ndarray, "v": np.ndarray}),
        (fh.Polyhedral([[1], [-1]]), {"normals": np.ndarray}),
        (fh.longest_tour(cities), result | {"order": np.ndarray, "labels": list}),
        (fh.longest_triangles(POINTS), result | {"triples": np.ndarray}),
        (fh.read(io.StringIO("a b\nb c\nc a")), {"n": int, "directed": bool, "labels": list}),
    ]:
        for name, kind in attributes.items():
            assert isinstance(getattr(value, name), kind), (value, name)


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        (fh.Plan, "method, seconds, memory"),
        (fh.Tour, f"{RESULT}, order"),
        (fh.Triangles, f"{RESULT}, triples"),
    ],
)
def test_the_fields_of_results(kind, names):
    assert set(names.split(", ")) <= {
        field.name for field in dataclasses.fields(kind) if field.init
    }


@pytest.mark.parametrize(
    "metric",
    ["EUC_2D", "EUC_3D", "CEIL_2D", "ATT", "GEO", "MAN_2D", "MAN_3D", "MAX_2D", "MAX_3D"],
)
def test_metrics(metric):
    assert fh.Cities(np.eye(3 if "3D" in metric else 2), metric=metric).metric == metric


def test_names_of_formats():
    """An iterator from `read` has checked the name of the format, and read nothing yet."""
    names = """auto matrix edges points weights graph edgelist edge-list adjacency tsplib tsp atsp
        hcp tour graph6 sparse6 digraph6 g6 s6 d6 dimacs col clq gr matrix-market matrix_market
        matrixmarket mtx mm graphml gml json jsonl ndjson npy table csv tsv CSV"""
    for name in names.split():
        inputs = fh.read(io.StringIO(""), format=name, stream=True)
        assert iter(inputs) is inputs
    with pytest.raises(fh.InputError, match="unknown format"):
        fh.read(io.StringIO(""), format="nonsense", stream=True)


@pytest.mark.parametrize("name", ["permanent", "hamp"])
def test_cython_declarations(name):
    text = re.sub(r"\s+", " ", (Path(fh.__file__).parent / "capi.pxd").read_text())
    arguments = "const double* matrix, Py_ssize_t n, double* result"
    assert f"cdef int {name}({arguments}) except -1 nogil" in text
