"""Seeded families of sparse graphs and digraphs. Each maps a size and a seed to a graph."""

from functools import partial
from itertools import combinations, product

import networkx as nx
import numpy as np
from scipy.spatial import Delaunay
from sympy import isprime

ROOK = [(0, 1), (1, 0)]
TRIANGLES = [*ROOK, (1, 1)]
KING = [*TRIANGLES, (1, -1)]
KNIGHT = [(1, -2), (1, 2), (2, -1), (2, 1)]


def board(moves, size, seed, wrap=(False, False), kind=nx.Graph):
    """Its sides are even or odd as `size` has them, but never both odd."""
    rows, columns = size // 2 * 2 + 2 * (seed % 3), size
    graph = kind()
    for i, j, (down, across) in product(range(rows), range(columns), moves):
        row = (i + down) % rows if wrap[0] else i + down
        column = (j + across) % columns if wrap[1] else j + across
        if 0 <= row < rows and 0 <= column < columns:
            graph.add_edge((i, j), (row, column))
    return graph


def delaunay(size, seed):
    points = np.random.default_rng(seed).random((10 * size, 2))
    return nx.Graph(pair for face in Delaunay(points).simplices for pair in combinations(face, 2))


def nearest(size, seed):
    points = np.random.default_rng(seed).random((5 * size, 3))
    near = np.argsort(np.linalg.norm(points[:, None] - points, axis=2))[:, 1:6]
    return nx.Graph((u, int(v)) for u, row in enumerate(near) for v in row)


def permutations(degree, scale, size, seed, directed=True):
    """The union of random permutations: a digraph, or else a bipartite graph."""
    n, rng = scale * size, np.random.default_rng(seed)
    arcs = [(u, int(v)) for _ in range(degree) for u, v in enumerate(rng.permutation(n))]
    return nx.DiGraph(arcs) if directed else nx.Graph((u, n + v) for u, v in arcs)


def de_bruijn(degree, scale, sign, size, seed):
    n = scale * size + degree * (seed % 3)
    return nx.DiGraph((i, sign * (degree * i + d) % n) for i in range(n) for d in range(degree))


def circulant(kind, scale, size, seed):
    n = scale * size
    jumps = [1, *np.random.default_rng(seed).choice(np.arange(2, n // 2), 2, replace=False)]
    return nx.circulant_graph(n, jumps, create_using=kind)


def manhattan(size, seed):
    n = 2 * size
    arcs = [((i, j), (i, (j + (-1) ** i) % n)) for i in range(n) for j in range(n)]
    return nx.DiGraph(arcs + [(u[::-1], v[::-1]) for u, v in arcs])


def one_way(make, share, size, seed):
    """A graph in which this share of the edges has lost a direction."""
    graph, rng = make(size, seed), np.random.default_rng(seed)
    digraph = nx.DiGraph(graph)
    for edge in graph.edges:
        if rng.random() < share:
            digraph.remove_edge(*edge[:: rng.choice([-1, 1])])
    return digraph


def with_hub(make, size, seed):
    """Its cycles are the paths of the graph."""
    graph = make(size, seed)
    others = list(graph)
    graph.add_edges_from(edge for v in others for edge in (("hub", v), (v, "hub")))
    return graph


def regular(degree, scale, size, seed):
    return nx.random_regular_graph(degree, scale * size, seed=seed)


def prime_circle(size, seed):
    numbers = range(1 + seed % 3, 1 + seed % 3 + 2 * size)
    return nx.Graph(pair for pair in combinations(numbers, 2) if isprime(sum(pair)))


FAMILIES = {
    "grid": partial(board, ROOK),
    "cylinder": partial(board, ROOK, wrap=(False, True)),
    "torus": partial(board, ROOK, wrap=(True, True)),
    "triangular lattice": partial(board, TRIANGLES),
    "honeycomb torus": lambda size, seed: nx.hexagonal_lattice_graph(size, size // 2 * 2, True),
    "king": partial(board, KING),
    "king torus": partial(board, KING, wrap=(True, True)),
    "knight": lambda size, seed: nx.subgraph_view(
        board(KNIGHT, 30, 0), filter_node=lambda v: v[0] < 6 + seed % 2 and v[1] < size // 2 * 2
    ),
    "box": lambda size, seed: nx.grid_graph([2 + seed % 2, size, 6]),
    "Delaunay": delaunay,
    "nearest neighbours": nearest,
    "cubic": partial(regular, 3, 10),
    "4-regular": partial(regular, 4, 4),
    "5-regular": partial(regular, 5, 2),
    "7-regular": partial(regular, 7, 2),
    "G(n, 6 / n)": lambda size, seed: nx.gnp_random_graph(2 * size, 3 / size, seed=seed),
    "G(n, 1/2)": lambda size, seed: nx.gnp_random_graph(size, 0.5, seed=seed),
    "bipartite 4-regular": partial(permutations, 4, 2, directed=False),
    "small world": lambda size, seed: nx.watts_strogatz_graph(4 * size, 6, 0.15, seed=seed),
    "preferential": lambda size, seed: nx.barabasi_albert_graph(3 * size, 4, seed=seed),
    "circulant": partial(circulant, nx.Graph, 3),
    "prime circle": prime_circle,
    "paths of a grid": partial(with_hub, partial(board, ROOK)),
    "paths of a cubic graph": partial(with_hub, partial(regular, 3, 8)),
    "de Bruijn, 2 arcs": partial(de_bruijn, 2, 8, 1),
    "de Bruijn, 3 arcs": partial(de_bruijn, 3, 3, 1),
    "Kautz, 2 arcs": partial(de_bruijn, 2, 8, -1),
    "2 permutations": partial(permutations, 2, 100),
    "3 permutations": partial(permutations, 3, 6),
    "4 permutations": partial(permutations, 4, 3),
    "directed G(n, 6 / n)": lambda size, seed: nx.gnp_random_graph(2 * size, 3 / size, seed, True),
    "directed circulant": partial(circulant, nx.DiGraph, 5),
    "directed triangular torus": partial(board, TRIANGLES, wrap=(True, True), kind=nx.DiGraph),
    "Manhattan torus": manhattan,
    "grid with one-way edges": partial(one_way, partial(board, ROOK), 0.1),
    "one-way king torus": partial(one_way, partial(board, KING, wrap=(True, True)), 0.9),
    "paths of 2 permutations": partial(with_hub, partial(permutations, 2, 10)),
}
