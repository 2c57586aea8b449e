import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import networkx as nx
import pytest

import fastham as fh
from fastham.inputs._graph import as_graph
from fastham.kernels.sweep._frontier import Ledger
from fastham.methods.sweep import _approach
from fastham.methods.sweep import _runner as _sweep
from fastham.planner import _hamp
from fastham.planner._hamp import cycle_methods
from fastham.planner._planner import Planner
from fastham.runtime._methods import OutOfRoomError
from fastham.runtime._rates import Work
from fastham.runtime._run import Run

Q5 = nx.hypercube_graph(5)


@pytest.mark.parametrize(
    ("graph", "method"),
    [
        (nx.grid_2d_graph(12, 12), "frontier"),
        (nx.random_regular_graph(3, 60, seed=1), "frontier"),
        (nx.gnp_random_graph(26, 0.5, seed=1), "elimination"),
        (nx.complete_multipartite_graph(20, 20, 20), "twins"),
    ],
)
def test_the_plan_suits_the_graph(graph, method):
    plan = fh.plan(graph)
    assert plan.method == method and 0 < plan.seconds < 600
    assert pickle.loads(pickle.dumps(plan)) == plan
    assert str(plan).startswith(f"{method}: about ")


def test_a_forced_method_is_planned():
    assert fh.plan(Q5, method="elimination", symmetry=False).seconds > 10 * fh.plan(Q5).seconds
    assert fh.plan(Q5, method="trace").method == "trace"


@pytest.mark.parametrize("method", ["auto", "frontier", "elimination"])
@pytest.mark.parametrize("graph", [nx.gnp_random_graph(90, 0.5, seed=1), nx.grid_2d_graph(40, 40)])
def test_a_hopeless_count_is_refused_but_has_a_plan(graph, method):
    with pytest.raises(fh.TooLargeError, match="years"):
        fh.count_cycles(graph, method=method)
    plan = fh.plan(graph, method=method)
    assert 1e9 < plan.seconds < math.inf


def test_reductions_settle_large_graphs():
    assert fh.count_cycles(nx.grid_2d_graph(41, 41)) == 0
    assert fh.count_paths(nx.grid_2d_graph(40, 40), (0, 0), (39, 39)) == 0
    graph = nx.gnp_random_graph(81, 0.5, seed=1)
    graph.remove_edges_from(nx.complete_graph(41).edges)  # over half are independent
    assert fh.count_cycles(graph) == 0


def test_a_dense_graph_is_spared_the_flow(monkeypatch):
    flows = []
    monkeypatch.setattr(_hamp, "tighten", lambda reduced: flows.append(reduced) or reduced)
    fh.plan(nx.gnp_random_graph(33, 0.5, seed=1))
    assert not flows
    fh.plan(nx.gnp_random_graph(50, 0.5, seed=1))
    assert flows


def test_a_graph_of_few_free_choices_is_counted():
    """Its forecast is hopeless, but the arcs of two permutations leave little to choose."""
    n = 101
    graph = nx.DiGraph([(v, (factor * v + 1) % n) for v in range(n) for factor in (1, 37)])
    assert fh.count_cycles(graph) == sum(1 for _ in fh.iter_cycles(graph)) > 0


def test_the_memory_limit_changes_the_method():
    with pytest.raises(fh.TooLargeError, match="memory"):
        fh.count_cycles(nx.grid_2d_graph(14, 14), memory_limit=1e6)
    graph = nx.random_regular_graph(9, 30, seed=1)
    roomy, tight = (fh.plan(graph, memory_limit=limit, threads=1) for limit in (1e12, 1.5e7))
    assert roomy.memory > 1e9 or roomy.method == "elimination"  # they are about as fast
    assert tight.method == "elimination" and tight.memory <= 1.5e7


def test_a_sweep_whose_slices_prove_too_slow_falls_back(monkeypatch):
    monkeypatch.setattr(_approach, "sliced_work", lambda *_: None)
    graph = as_graph(nx.gnp_random_graph(21, 0.5, seed=1))
    run = Run(memory_limit=5e6, threads=1)
    (frontier,) = cycle_methods(graph, Planner("hamp", "frontier", run))
    with pytest.raises(OutOfRoomError):
        frontier.solve(run)
    planner = Planner("hamp", "elimination", run)
    methods = [replace(frontier, work=Work(), memory=0), *cycle_methods(graph, planner)]
    assert planner.solve(methods, "counting") == fh.count_cycles(graph)


@pytest.fixture
def ledgers(monkeypatch):
    made = []
    monkeypatch.setattr(_sweep, "Ledger", lambda f: made.append(Ledger(f)) or made[-1])
    return made


def test_the_memory_forecast_is_near_the_peak(ledgers):
    for graph in (Q5, nx.grid_2d_graph(12, 12), nx.random_regular_graph(3, 100, seed=1)):
        fh.count_cycles(graph, threads=1)
        peak = _sweep.ALLOCATOR_FACTOR * ledgers[-1].peak
        assert 1 / 4 < fh.plan(graph, threads=1).memory / peak < 6


@pytest.mark.parametrize("n", [30, 32, 40])
def test_planning_a_dense_graph_takes_little_memory(ledgers, isa, n):
    assert fh.plan(nx.gnp_random_graph(n, 0.5, seed=1), threads=2).method == "elimination"
    assert max(ledger.peak for ledger in ledgers) < 40e6


@pytest.mark.parametrize("threads", [1, 2])
def test_time_limit(threads):
    with pytest.raises(fh.TimeLimitError):
        fh.count_cycles(nx.grid_2d_graph(18, 16), time_limit=0.3, threads=threads)


def test_progress_rises_to_its_total_and_may_interrupt():
    calls = []
    fh.count_cycles(Q5, progress=lambda *call: calls.append(call))
    assert calls == sorted(calls) and calls[0][0] < calls[-1][0] == calls[-1][1]

    def interrupt(done, total):
        if done > total / 100:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fh.count_cycles(nx.grid_2d_graph(14, 16), progress=interrupt)


def test_calls_from_several_threads():
    with ThreadPoolExecutor(3) as pool:
        counts = set(pool.map(fh.count_cycles, [nx.grid_2d_graph(12, 12)] * 3))
    assert counts == {1076226888605605706}


def test_checkpoint_and_executor_are_passed_on(tmp_path):
    graph = nx.gnp_random_graph(22, 0.5, seed=2)
    path = tmp_path / "count.json"
    with ThreadPoolExecutor(2) as pool:
        assert fh.count_cycles(graph, checkpoint=path, executor=pool) == fh.count_cycles(graph)
    with pytest.raises(fh.InputError):
        fh.count_paths(graph, checkpoint=path)
