"""The forecast against the work that a sweep counts."""

import runpy
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from subjects import go_on, prepared, sweeper

import fastham as fh
from fastham.kernels.sweep._census import Census
from fastham.methods.sweep import _runner
from fastham.methods.sweep._cycles import CYCLES
from fastham.methods.sweep._ordering import orderer

FAMILIES = runpy.run_path(Path(__file__).parents[3] / "benchmarks" / "families.py")["FAMILIES"]


@pytest.mark.parametrize("family", FAMILIES)
def test_the_largest_level_is_within_ten_times(family):
    """At the first size of the family whose levels are forecast to pass half a megabyte."""
    for size in range(4, 40):
        found = prepared(FAMILIES[family](size, 100 + size))
        if found and found[1] and 5e5 < found[1].levels.max() < 2e7:
            words = []
            sweeper(*found).solve(watch=lambda level, words=words: words.append(level.words))
            assert 0.1 < found[1].levels.max() / (8 * max(words)) < 10
            return
    assert family in ("2 permutations", "one-way king torus", "Manhattan torus")  # none that size


@pytest.mark.parametrize(
    "graph",
    [nx.grid_2d_graph(8, 8), nx.DiGraph((i, (2 * i + d) % 60) for i in range(60) for d in (0, 1))],
)
def test_the_census_bounds_the_patterns_and_is_often_exact(graph, monkeypatch):
    monkeypatch.setattr(_runner, "BACKWARD_TOTAL_SHARE", 0)
    (subject, forecast), patterns = prepared(graph), []
    sweeper(subject, forecast).solve(watch=lambda level: patterns.append(level.patterns))
    ratios = np.exp(Census(forecast.rule, 2 - graph.is_directed()).patterns) / patterns
    assert ratios.min() > 0.999 and np.median(ratios) < 1.1


def test_crossing_tells_plane_graphs_from_others():
    def crossing(graph):
        return orderer(prepared(graph)[0].reduced, go_on, CYCLES).crossing()

    assert crossing(nx.grid_2d_graph(10, 10)) == crossing(FAMILIES["Delaunay"](10, 1)) == 0
    assert min(crossing(nx.grid_graph([4, 4, 4])), crossing(nx.hypercube_graph(5))) > 0.1


def test_paths_are_planned():
    grid = nx.grid_2d_graph(14, 14)
    cycles, corner, anywhere = fh.plan(grid), fh.plan(grid, (0, 0)), fh.plan(grid, paths=True)
    assert cycles.memory < corner.memory < anywhere.memory
    assert fh.plan(grid, (0, 0), (13, 13)).seconds < 0.01  # there is none
    assert fh.plan(nx.path_graph(1), paths=True).seconds < 0.01
    with pytest.raises(fh.InputError, match="target"):
        fh.plan(grid, target="nowhere")
