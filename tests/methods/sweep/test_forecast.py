"""The forecast against the levels that a sweep makes."""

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


@pytest.mark.parametrize("family", [name for name in FAMILIES if name != "2 permutations"])
def test_the_levels_are_within_ten_times(family):
    """At the family's first size that is worth a forecast. Two permutations seldom have a cycle."""
    sizes = (prepared(FAMILIES[family](size, 101 + size)) for size in range(4, 40))
    subject, forecast = next(found for found in sizes if found and found[1].work.words > 1.5e7)
    words = []
    sweeper(subject, forecast).solve(watch=lambda level: words.append(level.words))
    assert 0.1 < forecast.levels.sum() / (8 * sum(words)) < 10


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
