"""The search for an order."""

import networkx as nx
import numpy as np
import pytest
from subjects import go_on

import fastham as fh
from fastham.inputs._graph import as_graph
from fastham.kernels.structure._ordering import Annealer
from fastham.methods.sweep import _approach, _ordering, _planning
from fastham.methods.sweep._cycles import CYCLES
from fastham.methods.sweep._matchings import MATCHINGS
from fastham.structure._reductions import Reduced


@pytest.mark.parametrize("model", [CYCLES, MATCHINGS], ids=lambda model: model.name)
@pytest.mark.parametrize(
    "graph",
    [
        nx.balanced_tree(2, 6),
        nx.wheel_graph(100),
        nx.DiGraph((i, (i + d) % 100) for i in range(100) for d in (1, 3)),
    ],
)
def test_annealing_mends_a_random_order(graph, model):
    orderer = _ordering.orderer(Reduced.unforced(as_graph(graph)), go_on, model)
    start = np.random.default_rng(1).permutation(len(graph))
    order, again = (Annealer(orderer, start).anneal(10**7, 10, 0.1, 1) for _ in range(2))
    assert sorted(order) == list(range(len(graph))) and (order == again).all()
    assert orderer.cost(order)[0] < orderer.cost(start)[0] / 1000


def test_slices_are_planned_anew_after_a_long_search(monkeypatch):
    matrix = np.random.default_rng(2).random((34, 34)) < 0.2
    expected, annealed, anneal = fh.permanent(matrix), [], _ordering.OrderSearch._anneal
    monkeypatch.setattr(_planning, "PLANNING_STAGES", ())
    monkeypatch.setattr(_planning, "LAST_STAGE", 0)
    monkeypatch.setattr(_ordering, "STALLED_PART", 30)
    monkeypatch.setattr(_ordering.OrderSearch, "_anneal", lambda *a: annealed.append(anneal(*a)))
    for module in _planning, _ordering:
        monkeypatch.setattr(module, "WORTH_ANNEALING", 0.01)
    approaches, choose = [], _approach.choose_approach

    def choose_approach(*arguments):
        approaches.append(choose(*arguments))
        return approaches[-1]

    monkeypatch.setattr(_approach, "choose_approach", choose_approach)
    options = {"method": "frontier", "memory_limit": 1e8}
    assert fh.permanent(matrix, **options) == expected and annealed
    first, second = approaches
    assert first.sliced and second.work.seconds < first.work.seconds / 2
