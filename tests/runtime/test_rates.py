"""The measured clock says how long a job takes, and never changes a float answer."""

import math
from itertools import count
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

import fastham as fh
from fastham.runtime import _isa, _methods, _rates
from fastham.runtime._methods import Method, choose
from fastham.runtime._rates import Work, measured_rates
from fastham.runtime._run import Run

DENSE, SPARSE = nx.gnp_random_graph(32, 0.5, seed=1), nx.grid_2d_graph(16, 16)


@pytest.fixture
def machine(monkeypatch):
    """Sets how many times slower than nominal each unit is, and lists the measurements made."""

    def become(steps=1, words=1, lanes=1):
        def measure(isa):
            asked.append(isa)
            return steps * _rates.STEP, words * _rates.WORD, lanes * _rates.LANE[isa]

        asked = []
        monkeypatch.setattr(_rates, "measured_rates", measure)
        return asked

    return become


def test_the_rates_are_times(isa):
    assert all(0 < rate < 1e-3 for rate in measured_rates(isa))


@pytest.mark.parametrize(
    ("wall", "thread"), [(2e-4, 0.0), (5e-3, 2e-4)], ids=["coarse timer", "GIL held elsewhere"]
)
def test_the_better_timer_is_read(monkeypatch, wall, thread):
    def rates(wall, thread):
        timers = {"perf_counter": count(0, wall).__next__, "thread_time": count(0, thread).__next__}
        monkeypatch.setattr(_rates, "time", SimpleNamespace(**timers))
        return measured_rates.__wrapped__(_isa.NAME)

    assert rates(wall, thread) == pytest.approx(rates(2e-4, 2e-4), abs=0, rel=1e-6)


def test_work_adds_and_scales():
    work = 3 * (Work(steps=1, lanes=5) + Work(words=2, lanes=1))
    assert work == Work(3, 6, 18)
    assert work.seconds == pytest.approx(3e-7 + 6e-9 + 18 * _rates.LANE[_isa.NAME])
    assert (math.inf * Work(words=1e100)).seconds == math.inf


@pytest.mark.parametrize(("graph", "unit"), [(DENSE, "lanes"), (SPARSE, "words")])
def test_a_plan_follows_the_machine(machine, graph, unit):
    machine()
    nominal = fh.plan(graph)
    machine(**{unit: 10})
    slow = fh.plan(graph)
    assert slow.method == nominal.method and 8 < slow.seconds / nominal.seconds <= 10


def test_a_refusal_follows_the_machine(machine):
    machine(1e9, 1e9, 1e9)
    with pytest.raises(fh.TooLargeError, match="years"):
        fh.count_cycles(DENSE)


def test_short_jobs_measure_nothing(machine):
    asked, rng = machine(), np.random.default_rng(0)
    fh.count_cycles(nx.gnp_random_graph(20, 0.5, seed=1)), fh.count_cycles(nx.grid_2d_graph(8, 8))
    fh.permanent(rng.random((20, 20))), fh.plan(nx.grid_2d_graph(8, 8))
    assert asked == []


def test_only_exact_answers_are_ranked_by_the_machine(machine):
    machine(words=100)
    by_words = Method("words", Work(words=2e9), 0, None)
    by_steps = Method("steps", Work(steps=5e7), 0, None)
    assert choose([by_words, by_steps], Run(), "a job", exact=True) is by_steps
    assert choose([by_words, by_steps], Run(), "a job", exact=False) is by_words


def test_a_float_answer_is_the_same_on_every_machine(machine, monkeypatch):
    monkeypatch.setattr(_rates, "WORTH_MEASURING", 0)
    monkeypatch.setattr(_methods, "WORTH_MEASURING", 0)
    rng, ring = np.random.default_rng(2), np.roll(np.eye(22), 1, 0)
    matrices = [rng.random((22, 22)) * ((rng.random((22, 22)) < 0.22) + ring) for _ in range(4)]

    def answers(method="auto"):
        return [fh.hamp(matrix, method=method) for matrix in matrices]

    assert answers("frontier") != answers("elimination")
    machine(words=1e4)
    with_slow_words = answers()
    machine(lanes=1e4)
    assert answers() == with_slow_words
