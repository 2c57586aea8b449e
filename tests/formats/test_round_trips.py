"""What other libraries write comes back equal, or with a message that names the cause.

Each writer has the causes that its files may run into, since the same bytes can mean two things.
"""

import json
import re
import sys
import warnings
from collections import Counter

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from file_samples import arcs

from fastham import Cities, InputError, Weights
from fastham.formats._read import read_items
from fastham.formats._request import Request
from fastham.inputs._coordinates import CoordinateArray
from fastham.inputs._graph import Graph

ROUNDS = 25
HEADER, IDS = "header option", "columns option|first two columns|ambiguous"


def text(write):
    return lambda value, path: path.write_text(write(value))


def by_pandas(named=False, **options):
    def write(array, path):
        names = [f"c{k}" for k in range(max(array.shape))]
        labels = {"index": names[: len(array)], "columns": names[: array.shape[1]]} if named else {}
        pd.DataFrame(array, **labels).to_csv(path, **options)

    return write


def by_numpy(save, **options):
    def write(array, path):
        with path.open("wb") as file:
            save(file, array, **options)

    return write


def printed(show):
    def write(array):
        with np.printoptions(threshold=sys.maxsize, linewidth=40):
            return show(array)

    return text(write)


def by_scipy(save, layout, **options):
    return by_numpy(lambda file, array: save(file, layout(array), **options))


TABLES = {
    "to_csv": (by_pandas(), HEADER),
    "to_csv, named": (by_pandas(named=True), None),
    "to_csv, named, no index": (by_pandas(named=True, index=False), None),
    "to_csv, named, no header": (by_pandas(named=True, header=False), None),
    "to_csv, index label": (by_pandas(named=True, index_label="name"), None),
    "to_csv, as R": (by_pandas(named=True, index_label=False, sep=" ", quoting=2), "header"),
    "to_csv, no index": (by_pandas(index=False), HEADER),
    "to_csv, no index, spaces": (by_pandas(index=False, sep=" "), HEADER),
    "to_csv, no header": (by_pandas(header=False), IDS),
    "to_csv, bare": (by_pandas(index=False, header=False), None),
    "to_csv, tabs": (by_pandas(named=True, sep="\t"), None),
    "to_csv, German": (by_pandas(named=True, sep=";", decimal=","), "decimal"),
    "to_csv, quoted": (by_pandas(named=True, quoting=1), None),
    "to_csv, UTF-16": (by_pandas(named=True, encoding="utf-16"), None),
    "to_csv, gzip": (by_pandas(named=True, compression="gzip"), None),
    "to_string": (text(lambda a: pd.DataFrame(a).to_string()), "size|header"),
    "to_json": (text(lambda a: pd.DataFrame(a).to_json()), "orient='split'"),
    "to_json, split": (text(lambda a: pd.DataFrame(a).to_json(orient="split")), None),
    "to_json, values": (text(lambda a: pd.DataFrame(a).to_json(orient="values")), None),
    "to_json, records": (text(lambda a: pd.DataFrame(a).to_json(orient="records")), None),
    "savetxt": (by_numpy(np.savetxt), None),
    "savetxt, commas": (by_numpy(np.savetxt, delimiter=",", fmt="%s"), None),
    "savetxt, header": (by_numpy(np.savetxt, header="my data", footer="the end"), None),
    "savetxt, bare header": (
        by_numpy(np.savetxt, header="my data set of today", comments=""),
        None,
    ),
    "save": (by_numpy(np.save), None),
    "savez": (by_numpy(np.savez_compressed), None),
    "print": (printed(str), None),
    "repr": (printed(repr), None),
    "list": (text(lambda array: str(array.tolist())), None),
    "tuples": (text(lambda array: str(list(map(tuple, array)))), None),
}
SPARSE = {
    "mmwrite": (by_scipy(scipy.io.mmwrite, np.asarray), None),
    "mmwrite, sparse": (by_scipy(scipy.io.mmwrite, scipy.sparse.coo_array), None),
    **{
        f"save_npz, {kind}": (by_scipy(scipy.sparse.save_npz, getattr(scipy.sparse, kind)), None)
        for kind in ("csr_array", "csc_matrix", "coo_array", "dia_array", "bsr_array")
    },
    "savemat": (by_numpy(lambda file, array: scipy.io.savemat(file, {"A": array})), "MATLAB"),
}


def matrices(rng):
    """Quarters, which every writer keeps exactly."""
    shape = rng.integers(2, 7, size=2) if rng.random() < 0.5 else [rng.integers(2, 7)] * 2
    entries = rng.integers(-9, 10, shape)
    return entries / 4 if rng.random() < 0.5 else entries


def adjacencies(rng):
    n = rng.integers(3, 8)
    return rng.integers(rng.choice([2, 2, 4]), size=(n, n)) * (1 - np.eye(n, dtype=int))


def distances(rng):
    upper = np.triu(rng.integers(1, 99, size=[rng.integers(3, 8)] * 2), 1)
    return (upper + upper.T) / 4 if rng.random() < 0.5 else upper + upper.T


def points(rng):
    coordinates = rng.integers(2, 400, size=(rng.integers(4, 12), rng.integers(2, 4)))
    return coordinates / 4 if rng.random() < 0.5 else coordinates


def edges(rng):
    return np.array(rng.permutation(nx.gnm_random_graph(6, rng.integers(7, 13), 1).edges))


def entries(kind):
    def same(value, array):
        value = value.toarray() if isinstance(value, CoordinateArray) else value
        return isinstance(value, kind) and np.array_equal(np.asarray(value), array)

    return same


def same_edges(value, pairs):
    expected = Counter(arc for u, v in pairs.tolist() for arc in ((u, v), (v, u)))
    return isinstance(value, Graph) and arcs(value) == expected


# How to draw one, what the command wants, and whether it came back.
ARRAYS = {
    "matrix": (matrices, "matrix", entries(np.ndarray)),
    "adjacency": (adjacencies, "graph", entries(Graph)),
    "distances": (distances, "tour", entries(Weights)),
    "points": (points, "tour", entries(np.ndarray | Cities)),
    "edges": (edges, "graph", same_edges),
}


def outcome(path, want):
    """The value, or None; and all that was said."""
    said = []
    request = Request(want, keeps_weights=want == "tour", remark=lambda _, text: said.append(text))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            ((value, _),) = read_items(path, None, request)
        except InputError as error:
            value, said = None, [str(error)]
    return value, "\n".join([*said, *(str(warning.message) for warning in caught)])


def array_cases():
    for kind in ARRAYS:
        yield from ((kind, writer) for writer in TABLES)
        yield from ((kind, writer) for writer in SPARSE if kind not in ("points", "edges"))


@pytest.mark.parametrize(("kind", "writer"), list(array_cases()))
def test_arrays(kind, writer, tmp_path):
    (draw, want, same), (write, cause) = ARRAYS[kind], (TABLES | SPARSE)[writer]
    rng = np.random.default_rng(list(f"{kind}{writer}".encode()))
    if kind == "edges" and ("named" in writer or "label" in writer or " R" in writer):
        cause = cause or "first two columns"  # the rows' names might be vertices
    for _ in range(ROUNDS):
        write(array := draw(rng), tmp_path / "file")
        value, said = outcome(tmp_path / "file", want)
        assert same(value, array) or (cause and re.search(cause, said)), (array, said)


def by_igraph(method, **options):
    def write(graph, path):
        other = igraph.Graph.from_networkx(graph, vertex_attr_hashable="name")
        other.vs["name"] = other.vs["label"] = list(map(str, graph))
        getattr(other, method)(str(path), **options)

    return write


def by_networkx(write, **options):
    return lambda graph, path: write(graph, path, **options)


def edge_table(**options):
    return lambda graph, path: nx.to_pandas_edgelist(graph).to_csv(path, **options)


# Each writer, its causes, and whether its files say that they are directed.
GRAPHS = {
    "write_edgelist": (nx.write_edgelist, None, False),
    "write_edgelist, bare": (by_networkx(nx.write_edgelist, data=False), None, False),
    "write_edgelist, commas": (by_networkx(nx.write_edgelist, delimiter=","), None, False),
    "write_weighted_edgelist": (nx.write_weighted_edgelist, None, False),
    "write_adjlist": (nx.write_adjlist, None, False),
    "write_adjlist, commas": (by_networkx(nx.write_adjlist, delimiter=","), None, False),
    "write_multiline_adjlist": (nx.write_multiline_adjlist, "twice", False),
    "write_gml": (nx.write_gml, None, True),
    "write_graphml": (nx.write_graphml_xml, None, True),
    "write_gexf": (nx.write_gexf, "GEXF.*read_gexf", True),
    "write_pajek": (nx.write_pajek, "Pajek.*read_pajek", True),
    "node_link_data": (text(lambda graph: json.dumps(nx.node_link_data(graph))), None, True),
    "adjacency_data": (text(lambda graph: json.dumps(nx.adjacency_data(graph))), None, True),
    "to_dict_of_lists": (text(lambda g: json.dumps(nx.to_dict_of_lists(g))), None, False),
    "printed edges": (text(lambda graph: str(list(graph.edges))), None, False),
    "to_pandas_adjacency": (
        lambda g, p: nx.to_pandas_adjacency(g, weight=None).to_csv(p),
        None,
        True,
    ),
    "to_pandas_edgelist": (edge_table(), None, False),
    "to_pandas_edgelist, no index": (edge_table(index=False, sep=";"), None, False),
    "to_pandas_edgelist, bare": (edge_table(index=False, header=False), None, False),
    "to_pandas_edgelist, lists": (
        text(lambda graph: json.dumps(nx.to_pandas_edgelist(graph).to_dict("list"))),
        None,
        False,
    ),
    "igraph's write_ncol": (by_igraph("write_ncol"), None, False),
    "igraph's write_gml": (by_igraph("write_gml"), None, True),
    "igraph's write_graphmlz": (by_igraph("write_graphmlz"), None, True),
    "igraph's write_edgelist": (by_igraph("write_edgelist"), None, False),
    "igraph's write_adjacency": (by_igraph("write_adjacency"), None, True),
    "igraph's write_lgl": (by_igraph("write_lgl"), "LGL", False),
    "igraph's write_dot": (by_igraph("write_dot"), "DOT.*read_dot", True),
    "igraph's write_pajek": (by_igraph("write_pajek"), "Pajek", True),
    "igraph's write_leda": (by_igraph("write_leda"), "LEDA", True),
}
UNLABELLED = ("igraph's write_graphmlz", "igraph's write_edgelist", "igraph's write_adjacency")


def graphs(rng):
    """Without isolated vertices, which a list of edges cannot show."""
    n, kind = int(rng.integers(4, 9)), rng.choice([nx.Graph, nx.DiGraph])
    names = [[*range(n)], [*range(1, n + 1)], [f"v{k}" for k in range(n)]][rng.integers(3)]
    graph = nx.empty_graph(names, kind)
    nx.add_cycle(graph, [names[k] for k in rng.permutation(n)])
    graph.add_edges_from((names[u], names[v]) for u, v in rng.integers(n, size=(n, 2)) if u != v)
    for _, _, data in graph.edges(data=True):
        data["weight"] = int(rng.integers(20, 99))
    return graph


def same_graph(value, graph, writer):
    if not isinstance(value, Graph):
        return False
    value = value.with_direction(graph.is_directed()) if not GRAPHS[writer][2] else value
    names = dict(zip(sorted(value.labels), graph, strict=False)) if writer in UNLABELLED else {}
    found = {(names.get(u, u), names.get(v, v)): k for (u, v), k in arcs(value).items()}
    keeps_direction = value.directed == graph.is_directed() or "adjacency" in writer
    expected = dict.fromkeys(graph.to_directed().edges, 1)
    return keeps_direction and value.n == len(graph) and found == expected


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore:Node attribute")
@pytest.mark.parametrize("writer", GRAPHS)
def test_graphs(writer, tmp_path):
    (write, cause, _), rng = GRAPHS[writer], np.random.default_rng(list(writer.encode()))
    for _ in range(ROUNDS):
        write(graph := graphs(rng), tmp_path / "file")
        value, said = outcome(tmp_path / "file", "graph")
        assert same_graph(value, graph, writer) or (cause and re.search(cause, said)), said
