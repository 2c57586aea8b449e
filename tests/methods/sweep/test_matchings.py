"""The sweep's rule for perfect matchings, and permanents by it."""

import math
from concurrent.futures import ThreadPoolExecutor

import naive
import networkx as nx
import numpy as np
import pytest
from structured import KINDS, dominoes, exactly, random_array, rounded, shuffled
from subjects import files_in, sum_of_slices

import fastham as fh
from fastham.inputs._any_matrix import Sparse
from fastham.inputs._matrix import Matrix
from fastham.kernels.sweep._frontier import Rule
from fastham.methods.sweep import _runner
from fastham.methods.sweep._matchings import MATCHINGS
from fastham.methods.sweep._subject import Subject
from fastham.runtime._run import Run
from fastham.structure._matchings import matching_graph
from fastham.structure._reductions import Reduced

# OEIS A004003
DOMINOES = {
    12: 53060477521960000,
    16: 2444888770250892795802079170816,
    20: 1269984011256235834242602753102293934298576249856,
}


def subject_of(matrix, model=MATCHINGS):
    graph = matching_graph(Sparse.from_dense(Matrix(matrix)))
    return Subject.of(model, Reduced.unforced(graph), None)


def test_any_order_gives_the_permanent(pace):
    rng, totals = np.random.default_rng(1), set()
    for _ in range(150):
        m, n = np.sort(rng.integers(2, 12, 2)) if rng.random() < 0.5 else [rng.integers(2, 12)] * 2
        matrix = (rng.random((m, n)) < rng.uniform(0.3, 0.8)) * rng.integers(1, 3, (m, n))
        subject = subject_of(matrix)
        forecast = subject.forecast(rng.permutation(m + n), 0)
        total = _runner.Sweeper(forecast, subject.numbers(subject.reduced, forecast), Run()).solve()
        assert total == naive.permanent(matrix)
        totals.add(total)
    assert 0 in totals and len(totals) > 80


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_number_and_shape(kind, pace, isa):
    rng = np.random.default_rng(2)
    for _ in range(40):
        shape = rng.integers(1, 9, 2) if rng.random() < 0.4 else [rng.integers(1, 9)] * 2
        matrix = random_array(rng, shape, kind) * (rng.random(shape) < rng.uniform(0.3, 0.9))
        exact = naive.permanent(exactly(matrix))
        expected = rounded(exact, kind)
        if kind in ("float", "complex"):
            assert fh.permanent(matrix, method="frontier", exact=True) == expected
            expected = pytest.approx(expected, rel=1e-9, abs=0)
        else:
            for modulus in (7**2, 2**61 - 1, 2**89 - 1):
                residue = exact.numerator * pow(exact.denominator, -1, modulus) % modulus
                assert fh.permanent(matrix, method="frontier", modulus=modulus) == residue
        assert fh.permanent(matrix, method="frontier") == expected


@pytest.mark.parametrize("shift", [0, -0.3, 0.5j])
def test_floats_agree_with_exact_sums(shift):
    rng, support = np.random.default_rng(3), dominoes(10).toarray()
    matrix = support * (rng.random(support.shape) + shift)
    expected = fh.permanent(matrix, exact=True)
    assert fh.permanent(matrix) == pytest.approx(expected, rel=1e-10, abs=0)


def test_floats_that_cancel_are_not_trusted():
    rng, support = np.random.default_rng(4), dominoes(8).toarray()
    for _ in range(5):
        matrix = support * rng.normal(size=support.shape)
        i, j = np.argwhere(support)[rng.integers(support.sum())]
        matrix[i, j] = 0
        minor = np.delete(np.delete(matrix, i, 0), j, 1)
        matrix[i, j] = -fh.permanent(matrix, exact=True) / fh.permanent(minor, exact=True)
        expected = fh.permanent(matrix, exact=True)
        assert fh.permanent(matrix) == pytest.approx(expected, rel=1e-8, abs=0)


def test_stacks_and_multiplicities():
    rng = np.random.default_rng(5)
    stack = rng.integers(-2, 3, (2, 3, 5, 6))
    expected = [[naive.permanent(matrix) for matrix in row] for row in stack]
    assert fh.permanent(stack, method="frontier").tolist() == expected
    rows, columns = [2, 0, 1, 3, 1], [1, 2, 2, 0, 1, 2]
    written_out = stack[0, 0].repeat(rows, axis=0).repeat(columns, axis=1)
    found = fh.permanent(stack[0, 0], rows=rows, columns=columns, method="frontier")
    assert found == naive.permanent(written_out)


@pytest.mark.parametrize("threads", [1, 3])
def test_levels_that_threads_share(threads, monkeypatch):
    tasks, work = set(), _runner.Sweeper._work
    monkeypatch.setattr(_runner.Sweeper, "_work", lambda s, task: tasks.add(task) or work(s, task))
    derangements = sum((-1) ** k * math.perm(21, 21 - k) for k in range(22))
    matrix = 1 - np.eye(21, dtype=np.int64)
    assert fh.permanent(matrix, method="frontier", threads=threads) == derangements
    assert len(tasks) > 4


@pytest.mark.parametrize("side", DOMINOES)
def test_dominoes_on_a_board(side):
    assert fh.permanent(dominoes(side)) == DOMINOES[side]


def test_matchings_of_the_6_cube():
    cube = nx.hypercube_graph(6)
    matrix = nx.bipartite.biadjacency_matrix(cube, [v for v in cube if sum(v) % 2])
    assert fh.permanent(shuffled(matrix)) == 16332454526976  # OEIS A005271


@pytest.mark.parametrize("shape", [(8, 8), (6, 9)])
def test_slices_add_up(shape):
    rng = np.random.default_rng(3)
    matrix = (rng.random(shape) < 0.7) * rng.integers(1, 4, shape)
    total, swept = sum_of_slices(subject_of(matrix), lambda depth: depth < 4)
    assert total == naive.permanent(matrix) and swept > 16


def test_a_memory_limit_is_met_with_files(tmp_path, spy):
    assert fh.permanent(dominoes(20), memory_limit=3e6, scratch=tmp_path) == DOMINOES[20]
    assert spy.rounds > 3 and not files_in(tmp_path)


def test_a_memory_limit_is_met_with_slices(spy):
    assert fh.permanent(dominoes(20), memory_limit=5e6, threads=1) == DOMINOES[20]
    assert spy.slices > 1


def test_an_executor_takes_slices(spy):
    matrix = np.random.default_rng(6).random((28, 28)) < 0.4
    expected = fh.permanent(matrix, method="glynn")
    with ThreadPoolExecutor(2) as executor:
        assert fh.permanent(matrix, method="frontier", executor=executor) == expected
    assert spy.slices > 1


def test_a_rule_without_transitions_is_an_error():
    subject = subject_of(np.ones((2, 2), dtype=np.int64), MATCHINGS._replace(rule=Rule))
    forecast = subject.forecast(np.arange(4), 0)
    with pytest.raises(NotImplementedError):
        _runner.Sweeper(forecast, subject.numbers(subject.reduced, forecast), Run()).solve()
