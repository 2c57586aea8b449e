"""Counting in little memory, without disk."""

import subprocess
import sys

import naive
import networkx as nx
import numpy as np
import pytest
from subjects import (
    KINDS,
    MODULUS,
    PEAKED,
    PEAKED_COUNT,
    PLATEAU,
    approximately,
    prepared,
    sum_of_slices,
    weights_for,
)

import fastham as fh
from fastham.methods.sweep import _runner


def small_cases(directed, kind, trials):
    """Subjects, with their sums by the naive table."""
    rng = np.random.default_rng(KINDS.index(kind))
    for seed in range(trials):
        n = int(rng.integers(4, 10))
        graph = nx.gnp_random_graph(n, rng.uniform(0.4, 0.9), seed=seed, directed=directed)
        if found := prepared(graph, kind, seed):
            both_ways = naive.hamp_by_table(weights_for(graph, kind, seed))
            if kind in KINDS[:4]:
                expected = int(both_ways) // (1 if directed else 2)
                yield found[0], expected % MODULUS if kind == "residues" else expected
            else:
                yield found[0], both_ways / (1 if directed else 2)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "huge"])
def test_slices_of_any_depth_add_up(kind, directed):
    rng, slices = np.random.default_rng(1), 0
    for subject, expected in small_cases(directed, kind, 16):
        total, swept = sum_of_slices(subject, lambda depth: rng.random() < 2 / (1 + depth))
        assert total == approximately(expected)
        slices += swept
    assert slices > 100


@pytest.mark.parametrize("directed", [False, True])
def test_cutting_ends_at_single_cycles(directed):
    subject, _ = prepared(nx.complete_graph(6, nx.DiGraph if directed else nx.Graph))
    total, swept = sum_of_slices(subject, lambda depth: True)
    assert swept > total == (120 if directed else 60)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("kind", ["counts", "integers", "complexes"])
def test_cuts_under_way_add_up(kind, directed, pace, spy, monkeypatch):
    rng = np.random.default_rng(2)
    monkeypatch.setattr(_runner, "SMALL_LEVEL_WORDS", 0)
    monkeypatch.setattr(_runner.Sweeper, "_has_room", lambda *_: rng.random() < 0.6)
    for subject, expected in small_cases(directed, kind, 60):
        assert sum_of_slices(subject, lambda depth: False)[0] == approximately(expected)
    assert spy.cuts > 5


@pytest.mark.parametrize("threads", [1, 2])
def test_the_planner_slices_what_does_not_fit(threads, spy):
    plan = fh.plan(PEAKED, memory_limit=4e6, threads=threads)
    assert fh.plan(PEAKED).memory > 4 * plan.memory and plan.disk == 0
    calls = []
    options = {"memory_limit": 4e6, "threads": threads, "progress": lambda *c: calls.append(c)}
    assert fh.count_cycles(PEAKED, **options) == PEAKED_COUNT
    assert spy.slices > 5 and calls == sorted(calls) and calls[-1][0] == calls[-1][1]


@pytest.mark.parametrize("threads", [1, 2])
def test_a_sweep_that_outgrows_its_forecast_is_cut_under_way(threads, spy, low_forecast):
    assert fh.count_cycles(PEAKED, memory_limit=6e6, threads=threads) == PEAKED_COUNT
    assert spy.cuts > 0


@pytest.mark.parametrize("kind", ["integers", "residues", "positives", "reals", "complexes"])
def test_weighted_sums(kind, spy):
    matrix = weights_for(nx.random_regular_graph(4, 50, seed=1), kind)
    options = {"modulus": MODULUS if kind == "residues" else None, "method": "frontier"}
    assert fh.hamp(matrix, memory_limit=4e6, **options) == approximately(fh.hamp(matrix, **options))
    assert spy.slices > 5


def test_paths_and_verifying():
    graph = nx.random_regular_graph(4, 46, seed=1)
    assert fh.count_paths(graph, 0, memory_limit=4e6, verify=True) == fh.count_paths(graph, 0)


def test_a_long_plateau_is_refused_at_once():
    with pytest.raises(fh.TooLargeError, match=r"the limit is 10 MB.*scratch folder"):
        fh.count_cycles(nx.grid_2d_graph(20, 40), memory_limit=1e7, time_limit=20)


def test_a_plateau_that_outgrows_its_forecast_is_given_up(low_forecast):
    graph = nx.grid_2d_graph(14, 100)
    with pytest.raises(fh.TooLargeError, match=r"outgrew.*scratch folder"):
        fh.count_cycles(graph, memory_limit=2e6, time_limit=60)


def test_the_time_limit_holds_among_slices():
    with pytest.raises(fh.TimeLimitError, match=r"of 1\.5 s"):
        fh.count_cycles(nx.random_regular_graph(6, 42, seed=1), memory_limit=5e7, time_limit=1.5)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize("scratch", [False, True])
def test_the_resident_memory_keeps_to_the_limit(scratch, tmp_path):
    program = f"""if True:
        import re, fastham, networkx as nx, scipy.sparse.csgraph
        def read(name):
            return 1024 * int(re.search(name + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
        fastham.count_cycles(nx.random_regular_graph(4, 48, seed=1), memory_limit=3e6)
        for limit in (8e6, None):
            before = read("VmRSS")
            scratch = {str(tmp_path)!r} if {scratch} else None
            graph = nx.grid_2d_graph(16, 16) if scratch else nx.hypercube_graph(5)
            count = fastham.count_cycles(graph, memory_limit=limit, scratch=scratch, threads=2)
            print(count, read("VmHWM") - before)
    """
    output = subprocess.check_output([sys.executable, "-c", program])
    count, limited, same_count, free = map(int, output.split())
    assert count == same_count and limited < 8e6 + 6e6 < free  # the tables of ranks are beyond it


def test_a_limit_below_the_workspace_is_refused():
    with pytest.raises(fh.TooLargeError, match="the limit is 100 kB"):
        fh.count_cycles(PLATEAU, memory_limit=1e5)
