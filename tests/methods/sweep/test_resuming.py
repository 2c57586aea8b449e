"""Checkpoints of a sweep."""

import json
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import networkx as nx
import pytest
from subjects import (
    DE_BRUIJN,
    PEAKED,
    PEAKED_COUNT,
    PLATEAU,
    PLATEAU_COUNT,
    approximately,
    files_in,
    weights_for,
)

import fastham as fh
from fastham.methods.sweep import _course, _planning, _runner
from fastham.methods.sweep._level_files import DiskFullError
from fastham.runtime import _checkpoint

FIXTURES = Path(__file__).parents[2] / "runtime" / "checkpoints"


@pytest.fixture
def eager(monkeypatch):
    """Levels are saved, and progress reported, at every chance."""
    monkeypatch.setattr(_checkpoint, "SHORTEST_INTERVAL", 0.0)
    monkeypatch.setattr(_course, "SAVING_SHARE", 1e9)
    monkeypatch.setattr(_runner, "TICK", 0)


@pytest.fixture
def steps(monkeypatch):
    """The positions of the levels that long sweeps go on from."""
    seen, work = set(), _runner.Sweeper._work

    def watched(self, task):
        if self._allowance > 1:
            seen.add(self._forward.level.position)
        work(self, task)

    monkeypatch.setattr(_runner.Sweeper, "_work", watched)
    return seen


def state(path):
    (sweep,) = json.loads(Path(path).read_text())["sweeps"].values()
    return sweep


def stop_halfway(call, *arguments, **options):
    def interrupt(done, total):
        if 2 * done > total:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        call(*arguments, progress=interrupt, **options)


@pytest.mark.parametrize("later", [None, 2e6])
@pytest.mark.parametrize("first", [None, 2e6])
def test_levels_go_on_under_other_limits(first, later, tmp_path, eager, steps):
    path, scratch = tmp_path / "run", first and tmp_path / "scratch"
    stop_halfway(fh.count_cycles, PLATEAU, checkpoint=path, memory_limit=first, scratch=scratch)
    steps.clear()
    assert fh.count_cycles(PLATEAU, checkpoint=path, memory_limit=later, threads=1) == PLATEAU_COUNT
    assert min(steps) > 50 and files_in(tmp_path) == [path]
    steps.clear()
    assert fh.count_cycles(PLATEAU, checkpoint=path, memory_limit=later) == PLATEAU_COUNT
    assert not steps


@pytest.mark.parametrize("later", [None, 2e6])
def test_slices_go_on_under_other_limits(later, tmp_path, spy):
    path = tmp_path / "run"
    stop_halfway(fh.count_cycles, PEAKED, checkpoint=path, memory_limit=4e6)
    left, spy.slices = state(path), 0
    assert 0 < int(left["total"][0], 16) < PEAKED_COUNT and files_in(tmp_path) == [path]
    assert fh.count_cycles(PEAKED, checkpoint=path, memory_limit=later, threads=1) == PEAKED_COUNT
    assert later or spy.slices <= len(left["slices"])


@pytest.mark.parametrize("kind", ["integers", "reals"])
@pytest.mark.parametrize(("graph", "limit"), [(PEAKED, 8e6), (PLATEAU, None)])
def test_weighted_sums_resume(graph, limit, kind, tmp_path, eager):
    matrix, options = (
        weights_for(graph, kind),
        {"checkpoint": tmp_path / "run", "memory_limit": limit},
    )
    stop_halfway(fh.hamp, matrix, **options)
    assert fh.hamp(matrix, **options) == approximately(fh.hamp(matrix))


def test_a_level_that_cannot_be_saved_stops_nothing(tmp_path, eager, monkeypatch):
    def full(*_):
        raise DiskFullError("the disk is full")

    monkeypatch.setattr(_course, "write_level", full)
    with pytest.warns(RuntimeWarning, match="out of date: the disk is full"):
        assert fh.count_cycles(PLATEAU, checkpoint=tmp_path / "run") == PLATEAU_COUNT
    assert os.listdir(tmp_path) == ["run"]


PROGRAM = """
import sys, networkx as nx, fastham
from fastham.methods.sweep import _course
from fastham.runtime import _checkpoint
_checkpoint.SHORTEST_INTERVAL = _checkpoint.LONGEST_INTERVAL = 0.01
_course.SAVING_SHARE = 1
graph, options = eval(sys.argv[1]), eval(sys.argv[2])
print("count", fastham.count_cycles(graph, progress=lambda *_: print(flush=True), **options))
"""


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize(
    ("graph", "limits", "files"),
    [
        ("nx.random_regular_graph(4, 52, seed=1)", [4e6, 6e6, 1e7], {"checkpoint": "run"}),
        ("nx.grid_2d_graph(14, 30)", [None], {"checkpoint": "run"}),
        ("nx.grid_2d_graph(14, 24)", [2e6, 3e6, None], {"checkpoint": "run", "scratch": "s"}),
        ("nx.grid_2d_graph(14, 24)", [2e6, 3e6], {"scratch": "s"}),
    ],
)
def test_kills_at_any_moment_lose_nothing_and_count_nothing_twice(graph, limits, files, tmp_path):
    rng, kills = random.Random(1), 0
    while True:
        options = {"threads": 1 + kills % 2, "memory_limit": limits[kills % len(limits)], **files}
        command = [sys.executable, "-c", PROGRAM, graph, repr(options)]
        with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as child:
            child.stdout.readline()
            if kills < 4:
                time.sleep(rng.uniform(0.01, 0.08))
                child.kill()
            output = child.stdout.read()
        if child.returncode != -signal.SIGKILL:
            break
        kills += 1
    assert kills and output.split() == ["count", str(fh.count_cycles(eval(graph)))]
    left = [path.name for path in files_in(tmp_path) if not path.match("run.*.tmp")]
    assert left == ["run"] * ("checkpoint" in files)


# The stored files were written by these calls: add to them, but never change one.
STORED = {
    "slices": lambda **run: fh.count_cycles(PEAKED, **run),
    "slices-floats": lambda **run: fh.hamp(patterned(PEAKED) * (0.25 - 0.5j), **run),
    "levels": lambda **run: fh.count_cycles(PLATEAU, **run),
    "levels-digraph": lambda **run: fh.count_cycles(DE_BRUIJN, **run),
    "levels-floats": lambda **run: fh.hamp(patterned(PLATEAU) / 4, **run),
    "levels-matchings": lambda **run: fh.permanent(board(14, 20), **run),
    "levels-forests": lambda **run: fh.count_cycles(nx.complement(nx.grid_2d_graph(5, 11)), **run),
    "levels-sides": lambda **run: fh.count_cycles(less_a_path(20), **run),
}


def board(height, width):
    grid = nx.grid_2d_graph(height, width)
    black, white = ([square for square in grid if sum(square) % 2 == side] for side in (0, 1))
    return nx.bipartite.biadjacency_matrix(grid, black, white)


def less_a_path(half):
    n = 2 * half
    return nx.Graph((i, j) for i in range(n) for j in range(i + 3, n, 2))


def patterned(graph):
    matrix = nx.to_numpy_array(graph, dtype=int)
    rows, columns = matrix.nonzero()
    matrix[rows, columns] = 1 + (rows * columns) % 5
    return matrix


@pytest.mark.parametrize("name", STORED)
def test_version_2_files_still_resume(name, tmp_path, steps, spy, monkeypatch):
    monkeypatch.setattr(_planning, "SHORT", 0)
    for stored in FIXTURES.glob(f"version-2-{name}.json*"):
        (shutil.copytree if stored.is_dir() else shutil.copy)(stored, tmp_path / stored.name)
    path = tmp_path / f"version-2-{name}.json"
    left, value = state(path), STORED[name](checkpoint=path)
    if "slices" in left:
        assert 1 < spy.slices <= len(left["slices"])
    else:
        assert min(steps) >= left["levels"][0]["position"] > 10
    assert files_in(tmp_path) == [path] and value == approximately(STORED[name]())
