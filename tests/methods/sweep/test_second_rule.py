"""The engine, the search for an order and the runner, under a rule that they do not know."""

import math
import os
import shutil
import subprocess
import sys
from importlib import import_module
from itertools import product
from pathlib import Path

import naive
import networkx as nx
import numpy as np
import pytest
from subjects import sum_of_slices

from fastham.inputs._graph import Arcs, Graph
from fastham.kernels.sweep._census import Census
from fastham.kernels.sweep._frontier import Domain, Numbers, Rule
from fastham.methods.sweep import _runner
from fastham.methods.sweep._forecast import Model, Sizes, States, forecast_sweep
from fastham.methods.sweep._planning import sweep_method
from fastham.methods.sweep._subject import Subject
from fastham.runtime._methods import Inquiry
from fastham.runtime._run import Run
from fastham.structure._reductions import Reduced

SOURCE = Path(__file__).parents[3] / "src"
BUILD = """
import sys
from Cython.Build import cythonize
from setuptools import Extension, setup

source = sys.argv[1]
rule = Extension("matchings", ["matchings.pyx"], include_dirs=[source + "/fastham/kernels"])
modules = cythonize(rule, include_path=[source])
setup(ext_modules=modules, script_args=["-q", "build_ext", "--inplace"])
"""


def loads(directed):
    """A frontier vertex is matched or not, unless it has no edge left."""
    return [float(done > 0 and left > 0) for done, left, _, _ in product(range(3), repeat=4)]


def census(rule, links, crossing):
    patterns = np.exp(Census(rule, 1).patterns)
    return States(patterns, patterns, patterns, 10 * patterns, 1.0 + links / 4)


def model_of(rule):
    return Model("matchings", rule, loads, census, lambda directed: (1, 1), Reduced)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    pytest.importorskip("Cython")
    if not (SOURCE / "fastham/kernels/sweep/_frontier.pxd").exists():
        pytest.skip("a rule is compiled against the engine's source")
    folder = tmp_path_factory.mktemp("rule")
    shutil.copy(Path(__file__).with_name("matchings.pyx"), folder)
    environment = {**os.environ, "CFLAGS": "-O0"}
    subprocess.run([sys.executable, "-c", BUILD, SOURCE], cwd=folder, env=environment, check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        return model_of(import_module("matchings").MatchingRule)


def bipartite(matrix):
    """The graph of the rows and the columns, whose perfect matchings are the permanent's terms."""
    zeros = np.zeros_like(matrix)
    entries = np.block([[zeros, matrix], [matrix.T, zeros]])
    tails, heads = (index.astype(np.int64) for index in np.nonzero(entries))
    graph = Graph(len(entries), Arcs(tails, heads, entries[tails, heads]), directed=False)
    return Reduced(graph, np.zeros(len(tails), dtype=bool))


def permanent(model, matrix, modulus=None, threads=1, **options):
    run = Run(threads=threads, **options)
    total = sweep_method(model, bipartite(matrix), modulus, Inquiry(True, run), None).solve(run)
    return getattr(total, "value", total)


def connected_support(rng, n):
    return (rng.random((n, n)) < 0.5) | np.eye(n, dtype=bool) | np.eye(n, k=1, dtype=bool)


def test_any_order_gives_the_permanent(model, pace):
    rng = np.random.default_rng(1)
    totals = set()
    for _ in range(60):
        n = int(rng.integers(2, 7))
        matrix = (rng.random((n, n)) < 0.6).astype(np.int64)
        forecast = forecast_sweep(model, bipartite(matrix), Sizes(), rng.permutation(2 * n), 0)
        total = _runner.Sweeper(forecast, Numbers(Domain.COUNTS, []), Run()).solve()
        assert total == naive.permanent(matrix)
        totals.add(total)
    assert 0 in totals and len(totals) > 10


def test_every_kind_of_number(model, pace):
    rng = np.random.default_rng(2)
    for n in (2, 4, 5, 6):
        support = connected_support(rng, n)
        integers = support * (rng.integers(-4, 5, (n, n)).astype(object) * 10**30 + 1)
        assert permanent(model, integers) == naive.permanent(integers)
        assert permanent(model, integers, 2**61 - 1) == naive.permanent(integers) % (2**61 - 1)
        for shift in (0, -0.3, 0.5j):
            floats = support * (rng.random((n, n)) + shift)
            expected = pytest.approx(naive.permanent(floats), rel=1e-11, abs=0)
            total = permanent(model, floats)
            assert complex(total.real, total.imag) == expected


@pytest.mark.parametrize("threads", [1, 3])
def test_levels_that_threads_share(model, threads, monkeypatch):
    tasks, work = set(), _runner.Sweeper._work
    monkeypatch.setattr(_runner.Sweeper, "_work", lambda s, task: tasks.add(task) or work(s, task))
    derangements = sum((-1) ** k * math.perm(18, 18 - k) for k in range(19))
    assert permanent(model, 1 - np.eye(18, dtype=np.int64), threads=threads) == derangements
    assert len(tasks) > 4


def test_dominoes_on_a_board(model):
    board = nx.grid_2d_graph(12, 12)
    black = [square for square in board if sum(square) % 2]
    matrix = nx.bipartite.biadjacency_matrix(board, black).toarray()
    assert permanent(model, matrix, threads=2) == 53060477521960000  # OEIS A004003


def test_slices_and_rounds_serve_it_too(model, tmp_path, spy):
    matrix = connected_support(np.random.default_rng(3), 8).astype(np.int64)
    total, swept = sum_of_slices(
        Subject.of(model, bipartite(matrix), None), lambda depth: depth < 4
    )
    assert total == naive.permanent(matrix) and swept > 16
    board = nx.grid_2d_graph(18, 18)
    matrix = nx.bipartite.biadjacency_matrix(board, [v for v in board if sum(v) % 2]).toarray()
    expected = permanent(model, matrix)
    assert permanent(model, matrix, memory_limit=2e6, scratch=tmp_path) == expected
    assert spy.rounds > 3


def test_a_rule_without_transitions_is_an_error():
    reduced = bipartite(np.ones((2, 2), dtype=np.int64))
    forecast = forecast_sweep(model_of(Rule), reduced, Sizes(), np.arange(4), 0)
    with pytest.raises(NotImplementedError):
        _runner.Sweeper(forecast, Numbers(Domain.COUNTS, []), Run()).solve()
