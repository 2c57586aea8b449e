"""A matrix of rank one plus a sparse one."""

import math
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from itertools import pairwise, permutations

import naive
import networkx as nx
import numpy as np
import pytest
from finding_graphs import shuffled as relabelled
from structured import KINDS, exactly, random_array, rounded, shuffled

import fastham as fh


def near_rank_one(rng, shape, kind="small", symmetric=False):
    """Constant, or with factors of which some may be zero."""
    u, v = (rng.integers(-2, 4, n) if rng.random() < 0.5 else np.ones(n, int) for n in shape)
    rest = random_array(rng, shape, kind) * (rng.random(shape) < rng.uniform(0, 0.5))
    if symmetric:
        v, rest = u, np.triu(rest) + np.triu(rest, 1).T
    return np.outer(u, v) * random_array(rng, (1, 1), kind) + rest


def check(call, definition, matrix, kind):
    exact = definition(exactly(matrix))
    assert call(matrix, method="complement") == rounded(exact, kind)
    if kind not in ("float", "complex"):
        residue = exact.numerator * pow(exact.denominator, -1, 1001) % 1001
        assert call(matrix, method="complement", modulus=1001) == residue


@pytest.mark.parametrize("kind", KINDS)
def test_permanents_of_every_shape(kind):
    rng = np.random.default_rng(1)
    for _ in range(60 if kind == "small" else 15):
        shape = rng.integers(1, 8, 2) if rng.random() < 0.4 else [rng.integers(1, 8)] * 2
        check(fh.permanent, naive.permanent, near_rank_one(rng, shape, kind), kind)


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_hamiltonian_permanents(kind, symmetric):
    rng = np.random.default_rng(2)
    for _ in range(100 if kind == "small" else 10):
        shape = [rng.integers(1, 10 if kind == "small" else 7)] * 2
        check(fh.hamp, naive.hamp_by_table, near_rank_one(rng, shape, kind, symmetric), kind)


@pytest.mark.parametrize("kind", ["small", "huge", "fraction"])
def test_the_bipartite_form(kind):
    rng = np.random.default_rng(3)
    for _ in range(100 if kind == "small" else 15):
        half = rng.integers(2, 6)
        there, back = (near_rank_one(rng, (half, half), kind) for _ in range(2))
        matrix = np.block([[0 * there, there], [there.T if rng.random() < 0.3 else back, 0 * back]])
        order = rng.permutation(2 * half)
        check(fh.hamp, naive.hamp_by_table, matrix[np.ix_(order, order)], kind)


def test_ends_of_paths_beyond_the_first_word_of_a_key():
    rng = np.random.default_rng(4)
    for symmetric in (False, True):
        rest = (rng.random((13, 13)) < 0.35) * rng.integers(-2, 3, (13, 13))
        matrix = 3 + (np.triu(rest) + np.triu(rest).T if symmetric else rest)
        assert fh.hamp(matrix, method="complement") == naive.hamp_by_table(matrix)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("sides", [(7,), (3, 3), (4, 3)])
def test_paths_between_any_ends(sides, directed):
    rng = np.random.default_rng(5)
    for _ in range(6):
        graph = nx.complete_bipartite_graph(*sides) if sides[1:] else nx.complete_graph(*sides)
        graph = graph.to_directed() if directed else graph
        graph.remove_edges_from([edge for edge in graph.edges if rng.random() < 0.15])
        paths = [p for p in permutations(graph) if all(graph.has_edge(*e) for e in pairwise(p))]
        s, t = rng.permutation(len(graph))[:2].tolist()
        for source, target in (None, None), (s, None), (None, t), (s, t):
            count = sum(source in (None, p[0]) and target in (None, p[-1]) for p in paths)
            count //= 1 if directed or (source, target) != (None, None) else 2
            assert fh.count_paths(graph, source, target, method="complement", verify=True) == count


def menage(n):
    """Touchard's formula."""
    terms = (Fraction(2 * n, 2 * n - k) * math.comb(2 * n - k, k) for k in range(n + 1))
    return sum((-1) ** k * term * math.factorial(n - k) for k, term in enumerate(terms))


def test_derangements_and_menage_numbers():
    assert fh.permanent(1 - np.eye(23, dtype=int)) == 9510425471055777937262
    assert menage(25) == 2013619745874493923699123  # OEIS A000179
    for n in (25, 200):
        matrix = shuffled(1 - np.eye(n, dtype=int) - np.roll(np.eye(n, dtype=int), 1, axis=0))
        assert fh.plan(matrix, permanent=True).method == "complement"
        assert fh.permanent(matrix, verify=True) == menage(n)
    assert fh.permanent(matrix / 64) == menage(200) / 64**200 * 1.0
    rows = np.arange(1, 201)[:, None]
    assert fh.permanent(matrix * rows * rows.T) == menage(200) * math.factorial(200) ** 2


@pytest.mark.parametrize(
    ("n", "count"), [(5, 1), (10, 14963), (20, 6593167693927885), (24, 1458746608689369440265)]
)
def test_cycles_of_the_complement_of_a_cycle(n, count):  # OEIS A002816
    assert fh.count_cycles(nx.complement(nx.cycle_graph(n)), method="complement") == count


def avoiding(n, forests):
    """The cycles of K_n that miss some edges. `forests` counts the sets of k that form c paths."""
    terms = ((-1) ** k * 2**c * ways * math.factorial(n - k - 1) for k, c, ways in forests)
    return sum(terms) // 2


def test_complements_on_200_vertices():
    n = 200
    matching = ((k, k, math.comb(n // 2, k)) for k in range(n // 2 + 1))
    cocktail_party = nx.complement(nx.Graph((2 * i, 2 * i + 1) for i in range(n // 2)))
    assert fh.count_cycles(relabelled(cocktail_party)) == avoiding(n, matching)
    runs = [(k, c, math.comb(k - 1, c - 1)) for k in range(1, n) for c in range(1, k + 1)]
    path = [(0, 0, 1), *((k, c, ways * math.comb(n - k, c)) for k, c, ways in runs)]
    assert fh.count_cycles(relabelled(nx.complement(nx.path_graph(n)))) == avoiding(n, path)
    cycle = [(0, 0, 1), *((k, c, ways * n * math.comb(n - k, c) // (n - k)) for k, c, ways in runs)]
    assert fh.count_cycles(relabelled(nx.complement(nx.cycle_graph(n)))) == avoiding(n, cycle) + 1


def test_the_crown_graph():
    half = 30
    crown = nx.complete_bipartite_graph(half, half)
    crown.remove_edges_from((i, half + i) for i in range(half))
    cycles = menage(half) * math.factorial(half - 1) // 2
    assert fh.count_cycles(relabelled(crown), verify=True) == cycles
    # Every edge lies in as many cycles, and every vertex starts as many paths.
    adjacent = fh.count_paths(crown, 0, half + 1)
    assert adjacent * (half - 1) == 2 * cycles
    from_one = (half - 1) * adjacent + fh.count_paths(crown, 0, half)
    assert fh.count_paths(crown, 0) == from_one and fh.count_paths(crown) == half * from_one
    assert fh.plan(crown, paths=True).method == "complement"


def test_a_wide_difference_is_refused_with_its_estimate():
    matrix = np.random.default_rng(6).random((200, 200)) < 0.95
    with pytest.raises(fh.TooLargeError, match="method 'complement' would take"):
        fh.permanent(matrix)
    with pytest.raises(fh.TooLargeError, match="would take"):
        fh.count_cycles(matrix)


def test_limits_and_executors(tmp_path):
    graph = nx.complement(nx.grid_2d_graph(7, 8))
    expected = fh.count_cycles(graph, verify=True)
    assert fh.count_cycles(graph, memory_limit=2e6, scratch=tmp_path) == expected
    with ThreadPoolExecutor(2) as executor:
        assert fh.count_cycles(graph, executor=executor, scratch=tmp_path) == expected
    with pytest.raises(fh.TooLargeError, match="scratch folder"):
        fh.count_cycles(nx.complement(nx.grid_2d_graph(9, 9)), memory_limit=4e6)
