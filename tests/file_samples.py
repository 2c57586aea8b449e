"""One small file in each format, and ways to compare what is read."""

import io

import numpy as np

from fastham import read

SAMPLES = {
    "a.g6": "DQc\nD~{\n",
    "a.s6": ":Fa@x^\n",
    "a.d6": "&DI?AO?\n",
    "a.col": "c a house\np edge 4 5\ne 1 2\ne 2 3\ne 3 4\ne 4 1\ne 1 3\n",
    "a.hcp": "NAME: a\nTYPE: HCP\nDIMENSION: 3\nEDGE_DATA_FORMAT: EDGE_LIST\n"
    "EDGE_DATA_SECTION\n1 2\n2 3\n3 1\n-1\nEOF\n",
    "a.tsp": "NAME: a\nTYPE: TSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\n"
    "FIXED_EDGES_SECTION\n1 3\n-1\nNODE_COORD_SECTION\n1 0 0\n2 2.5 0\n3 1 4\nEOF\n",
    "a.atsp": "TYPE: ATSP\nDIMENSION: 2\nEDGE_WEIGHT_TYPE: EXPLICIT\n"
    "EDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n0 1\n2 0\nEOF\n",
    "a.tour": "TYPE: TOUR\nDIMENSION: 3\nTOUR_SECTION\n1\n3\n2\n-1\nEOF\n",
    "a.mtx": "%%MatrixMarket matrix coordinate real general\n% note\n2 2 2\n1 2 0.5\n2 1 -3\n",
    "b.mtx": "%%MatrixMarket matrix array complex hermitian\n2 2\n1 0\n2 3\n4 0\n",
    "a.graphml": '<?xml version="1.0" encoding="UTF-8"?>\n<graphml>\n<graph edgedefault="directed">'
    '\n<node id="1"/>\n<node id="2"/>\n<edge source="1" target="2"/>\n</graph>\n</graphml>\n',
    "a.gml": 'graph [\n node [ id 1 label "7" ]\n node [ id 2 label "8" ]\n'
    " edge [ source 1 target 2 ]\n]\n",
    "a.json": '{"directed": true, "nodes": [{"id": 1}, {"id": 2}],\n'
    '"links": [{"source": 1, "target": 2}]}\n',
    "b.json": "[[0, 1, 2],\n[3, 0, 4],\n[5, 6, 0]]\n",
    "edges.csv": "source,target\n1,2\n2,3\n3,1\n",
    "points.csv": 'name,x,y\n"1",1.5,2\n2,3,-4e2\n3,5,6\n',
    "matrix.txt": "1/2 1 2\n3 0 4\n5 6 0\n",
}


def parse(content, **options):
    return read(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


def saved(array, **options):
    file = io.BytesIO()
    np.save(file, array, **options)
    return file.getvalue()


def arcs(graph):
    """Each arc by its labels, with its multiplicity."""
    columns = (part.tolist() for part in graph.arcs())
    return {(graph.labels[u], graph.labels[v]): k for u, v, k in zip(*columns, strict=True)}


def both_ways(edges):
    return {arc: 1 for u, v in edges for arc in ((u, v), (v, u))}


def plain(value):
    """Whatever was read, in a form that compares with ==."""
    if isinstance(value, list):
        return [plain(each) for each in value]
    if hasattr(value, "arcs"):
        return value.directed, list(value.labels), arcs(value)
    return np.asarray(value).tolist(), getattr(value, "fixed_edges", ())
