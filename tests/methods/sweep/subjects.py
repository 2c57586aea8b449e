"""Weighted graphs for the tests of the sweep."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from fastham.inputs._graph import Graph, as_graph
from fastham.methods.sweep._cuts import Slice
from fastham.methods.sweep._cycles import CYCLES
from fastham.methods.sweep._ordering import OrderSearch
from fastham.methods.sweep._runner import Sweeper
from fastham.methods.sweep._slices import Bounds, sweep_slice
from fastham.methods.sweep._subject import Subject, Total
from fastham.runtime._run import Run
from fastham.structure._reductions import Reduced, reduce_graph

KINDS = ["counts", "integers", "huge", "residues", "positives", "reals", "complexes"]
MODULUS = 2**61 - 1


def go_on(*_):
    pass


def weights_for(graph, kind, seed=0):
    """A matrix with the graph's arcs, symmetric unless the graph is directed."""
    support, rng = nx.to_numpy_array(graph, dtype=int), np.random.default_rng(seed)
    integers = rng.integers(-99, 100, support.shape).astype(object) * 2 + 1
    floats = (0.1 + rng.random(support.shape)) * 2.0 ** rng.integers(3, 6, support.shape)
    matrix = (
        support
        * {
            "counts": 1,
            "integers": integers,
            "huge": integers * 3**4000,  # a number outgrows a page
            "residues": integers * 10**15 % MODULUS,
            "positives": floats,
            "reals": floats * rng.choice([-0.1, 1, 1, 1], support.shape),
            "complexes": floats * np.exp(0.3j * rng.random(support.shape)),
        }[kind]
    )
    return matrix if graph.is_directed() else np.triu(matrix) + np.triu(matrix, 1).T


def prepared(graph, kind="counts", seed=0):
    """A subject and its forecast, or None if there is plainly no cycle."""
    if (reduced := reduce_graph(as_graph(graph))) is None:
        return None
    arcs = reduced.graph.arcs()
    arcs = arcs._replace(counts=weights_for(graph, kind, seed)[arcs.tails, arcs.heads])
    weighted = Reduced(Graph(len(graph), arcs, graph.is_directed()), reduced.forced)
    subject = Subject.of(CYCLES, weighted, MODULUS if kind == "residues" else None)
    return subject, OrderSearch(CYCLES, subject.reduced, subject.sizes, go_on).best


def sweeper(subject, forecast, **options):
    return Sweeper(forecast, subject.numbers(subject.reduced, forecast), Run(**options))


def value(subject, total):
    """A Total, or what a sweeper returns, as a number."""
    outcome = subject.outcome(total if isinstance(total, Total) else Total.of(total), None)
    if isinstance(outcome, int):
        return outcome % subject.modulus if subject.modulus else outcome
    return complex(outcome.value.real, outcome.value.imag)


def sum_of_slices(subject, cut_again):
    total, waiting, swept = Total(), [(Slice(), 0)], 0
    while waiting:
        part, depth = waiting.pop()
        bounds = Bounds(1e-30) if cut_again(depth) else Bounds()
        outcome, others = sweep_slice(subject, bounds, part, Run(threads=1), go_on)
        total, swept = total.plus(outcome.total), swept + 1
        waiting += [(Slice(*other[:3]), depth + 1) for other in others]  # as a checkpoint has them
    return value(subject, total), swept


def approximately(expected):
    return expected if isinstance(expected, int) else pytest.approx(expected, rel=1e-9, abs=0)


def files_in(folder):
    return sorted(path for path in Path(folder).rglob("*") if path.is_file())


# Graphs whose widest level is a peak, or a plateau, with published counts (OEIS A066037, A003763).
PEAKED, PEAKED_COUNT = nx.hypercube_graph(5), 906545760
PLATEAU, PLATEAU_COUNT = nx.grid_2d_graph(14, 14), 56126499620491437281263608
# Its levels have few patterns and many paths. The count is by de Bruijn's theorem.
DE_BRUIJN = nx.DiGraph((i, (2 * i + d) % 128) for i in range(128) for d in range(2))
DE_BRUIJN_COUNT = 2 ** (2**6 - 7)
