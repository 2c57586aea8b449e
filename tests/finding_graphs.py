"""Graphs and checks for the tests of finding."""

import random
from itertools import combinations, pairwise, product

import networkx as nx


def is_path(graph, path):
    steps = all(graph.has_edge(u, v) for u, v in pairwise(path))
    return steps and len(path) == len(graph) and set(path) == set(graph)


def is_cycle(graph, cycle):
    return is_path(graph, cycle) and graph.has_edge(cycle[-1], cycle[0])


def shuffled(graph):
    result = nx.empty_graph(random.Random(0).sample(list(graph), len(graph)), type(graph))
    result.add_edges_from(graph.edges)
    return result


def knight(rows, columns):
    squares = set(product(range(rows), range(columns)))
    moves = product(sorted(squares), [(1, 2), (2, 1), (1, -2), (2, -1)])
    steps = (((i, j), (i + a, j + b)) for (i, j), (a, b) in moves)
    return nx.Graph(step for step in steps if step[1] in squares)


def flower(k):
    """Isaacs' flower snark, which has no cycle for odd k."""
    graph = nx.Graph((("a", i), (petal, i)) for i in range(k) for petal in "bcd")
    nx.add_cycle(graph, product("b", range(k)))
    nx.add_cycle(graph, product("cd", range(k)))
    return graph


def hubs_and_cliques(hubs, cliques, size):
    """Cliques that meet only through hubs: there is a cycle unless the hubs are too few."""
    graph = nx.Graph(product(range(hubs), product(range(cliques), range(size))))
    for clique in range(cliques):
        graph.add_edges_from(combinations(product([clique], range(size)), 2))
    return graph


def hopeless():
    """Petersen's graph with a large block for each vertex: no cycle, and no quick proof of that."""
    petersen, graph = nx.petersen_graph(), nx.Graph()
    for v in petersen:
        graph.add_edges_from(
            ((v, a), (v, b)) for a, b in nx.gnp_random_graph(40, 0.5, seed=v).edges
        )
        for port, u in enumerate(petersen[v]):
            graph.add_edge((v, port), (u, list(petersen[u]).index(v)))
    return graph
