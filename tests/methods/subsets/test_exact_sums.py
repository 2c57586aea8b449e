"""The exact kernels in each of their ranges: doubles, wide integers and residues; and layouts."""

import math

import naive
import networkx as nx
import numpy as np
import pytest

import fastham as fh
from fastham.inputs._matrix import Matrix
from fastham.kernels.structure._sets import independent_set
from fastham.methods.subsets import _exact_elimination
from fastham.methods.subsets._circuits import circuit
from fastham.methods.subsets._layouts import Layout
from fastham.runtime._run import Run

# At 13 vertices, sums of these stay in doubles, become wide, outgrow that, and start as residues.
RANGES = [(0, 1), (-15, 15), (14, 15), (0, 300), (-(10**12), 10**12)]
MODULI = [3, 5, 10007, 2**25 - 39]


def weights(n, low, high, symmetric, seed=0):
    a = np.random.default_rng([n, seed]).integers(low, high + 1, (n, n))
    a = np.triu(a) + np.triu(a).T if symmetric else a
    np.fill_diagonal(a, 0)
    return a


def relabelled(a):
    order = np.random.default_rng(len(a)).permutation(len(a))
    return a[np.ix_(order, order)]


def check_hamp(a):
    expected = naive.hamp_by_table(a)
    assert fh.hamp(relabelled(a), method="elimination") == expected
    for modulus in MODULI:
        assert fh.hamp(a, method="elimination", modulus=modulus) == expected % modulus


def by_layout(a, layout):
    return _exact_elimination.ARRANGER.method(Matrix(a), layout).solve(Run())


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize(("low", "high"), RANGES)
def test_trees_with_an_independent_set(isa, low, high, symmetric):
    for size in (0, 3, 4, 5):
        a = weights(13, low, high, symmetric, size)
        a[:size, :size] = 0
        check_hamp(a)


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize(("low", "high"), RANGES)
def test_flat_sums(isa, low, high, symmetric):
    for n, size in (12, 6), (13, 6), (12, 7), (14, 7):
        a = weights(n, low, high, symmetric)
        a[:size, :size] = 0
        assert _exact_elimination.ARRANGER.plain(relabelled(a)).flat == n // 2
        check_hamp(a)


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize(("low", "high"), RANGES)
def test_walks_between_any_number_of_kept_vertices(isa, low, high, symmetric):
    a = weights(13, low, high, symmetric)
    expected = naive.hamp_by_table(a)
    for kept in _exact_elimination.CIRCUIT_SIZES[symmetric]:
        assert by_layout(a, Layout.of(13, kept=kept)) == expected


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("weight", [1, 2, 3, 5, 9, 15])
def test_long_series_up_to_the_limits_of_each_range(isa, weight, symmetric):
    """Equal entries make the bounds nearly tight. Twins are counted by another method."""
    a = np.full((19, 19), weight)
    a[:5, :5], a[5:9, 9:] = 0, weight - 1
    a = np.minimum(a, a.T) if symmetric else a
    np.fill_diagonal(a, 0)
    expected = fh.hamp(a, method="twins")
    assert fh.hamp(a, method="elimination") == expected
    assert by_layout(a, Layout.of(19, last=range(12), kept=7)) == expected


def test_a_rank_one_bipartite_graph_in_wide_integers(isa):
    a = np.kron([[0, 3], [3, 0]], np.ones((11, 11), dtype=int))
    assert fh.hamp(a, method="elimination") == math.factorial(11) * math.factorial(10) * 3**22


@pytest.mark.parametrize("sides", [(7, 7), (7, 6)])
def test_the_paths_of_a_bipartite_graph(isa, sides):
    graph = nx.bipartite.random_graph(*sides, 0.85, seed=1)
    for ends in (), (0,), (0, 1), (0, 8):
        expected = fh.count_paths(graph, *ends, method="table")
        assert fh.count_paths(graph, *ends, method="elimination") == expected


def test_the_listed_sizes_are_those_of_the_circuits():
    for symmetric, sizes in _exact_elimination.CIRCUIT_SIZES.items():
        for kept, listed in sizes.items():
            entries, _, products, sums, dots = circuit(kept, symmetric).ends
            assert listed == (products - entries, sums - products, dots - sums)


def test_independent_sets_are_the_largest():
    for seed in range(30):
        graph = nx.gnp_random_graph(1 + seed, 0.1 + seed % 5 / 6, seed=seed)
        masks = np.array([sum(1 << u for u in graph[v]) for v in graph], np.uint64)
        for effort, least in (10**7, max(map(len, nx.find_cliques(nx.complement(graph))))), (0, 1):
            found = independent_set(masks, effort)
            assert found.bit_count() >= least
            assert not any(found >> u & found >> v & 1 for u, v in graph.edges)


@pytest.mark.parametrize("bits", [1, 4, 11, 12, 13, 21, 22, 45, 46, 47, 48, 62])
def test_permanents_with_columns_in_groups(isa, bits):
    """Equal entries put the products of column sums right at the limit of a group."""
    rng = np.random.default_rng(bits)
    for a in (
        rng.integers(-(2**bits), 2**bits, (9, 9)),
        np.full((8, 8), 2**bits) - np.eye(8, k=1, dtype=int),
    ):
        expected = naive.permanent(a)
        assert fh.permanent(a, method="glynn") == expected
        for modulus in [*MODULI, 2**50 - 27, 2**50 - 5, 2**50 - 3]:
            assert fh.permanent(a, method="glynn", modulus=modulus) == expected % modulus
    assert fh.permanent(np.full((16, 16), 2**bits), method="glynn") == (
        math.factorial(16) << 16 * bits
    )
