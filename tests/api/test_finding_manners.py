"""Finding keeps to its time limit, and to itself when the caller uses HiGHS too."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import highspy
import networkx as nx
import pytest
from finding_graphs import endless, hubs_and_cliques

import fastham as fh
from fastham.methods.separators import _finding as _separating
from fastham.methods.sweep import _ordering
from fastham.planner import _finding as _strategy
from fastham.runtime._run import Run
from fastham.runtime._threads import in_own_thread


def solve_own_model():
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("threads", 2)
    model.addVar(1, 2)
    return model.run()


def refute_by_the_linear_program():
    return fh.find_cycle(hubs_and_cliques(7, 8, 6), threads=1, time_limit=60)


def solve_a_tour():
    return fh.longest_tour([[k % 3, k * k % 7] for k in range(8)], eps=0, threads=1).gap


@pytest.mark.parametrize(
    ("ours", "answer"), [(refute_by_the_linear_program, None), (solve_a_tour, 0)]
)
@pytest.mark.parametrize("step", [1, -1])
def test_the_callers_own_highs_model_on_the_same_thread(ours, answer, step, monkeypatch):
    for name in "walk", "backtrack", "sweep", "satisfy":
        monkeypatch.setattr(_strategy, name, endless)
    monkeypatch.setattr(_separating, "separate", endless)
    monkeypatch.setattr(_strategy, "_race_or_count", lambda *_: pytest.fail("HiGHS gave up"))
    with ThreadPoolExecutor(1) as thread:  # a new one, in which HiGHS has never run
        results = [thread.submit(call).result() for call in [ours, solve_own_model][::step]]
    assert results[::step] == [answer, highspy.HighsStatus.kOk]


@pytest.mark.parametrize("threads", [1, 2])
def test_the_search_for_an_order_watches_the_clock_and_signals(threads, monkeypatch):
    def orderer(reduced, poll, model, real=_ordering.orderer):
        def late_poll():
            polls.append(threading.current_thread())
            monkeypatch.setattr(time, "monotonic", lambda: float("inf"))
            poll()
            polls.append("went on")

        return real(reduced, late_poll, model)

    polls = []
    monkeypatch.setattr(_ordering, "orderer", orderer)
    monkeypatch.setattr(_strategy, "backtrack", endless)
    with pytest.raises(fh.TimeLimitError):
        fh.find_cycle(nx.hypercube_graph(7), method="search", threads=threads, time_limit=600)
    assert polls == [threading.current_thread()]  # only the caller's thread can see Ctrl-C


def test_a_long_call_is_left_behind_at_the_time_limit(monkeypatch):
    def call():
        monkeypatch.setattr(time, "monotonic", lambda: float("inf"))
        stop.wait(60)

    stop = threading.Event()
    with pytest.raises(fh.TimeLimitError):
        in_own_thread(call, Run(time_limit=600), stop)
    assert stop.is_set()
