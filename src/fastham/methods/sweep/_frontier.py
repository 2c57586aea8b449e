"""method="frontier": the Hamiltonian permanent of a sparse matrix, by a sweep of its graph."""

import math
from collections.abc import Callable

from fastham.arithmetic._accuracy import Approximation, Outcome, exactly
from fastham.arithmetic._numbers import Value, in_floats, via_integers
from fastham.inputs._graph import Graph
from fastham.inputs._matrix import Matrix
from fastham.methods.sweep._cycles import CYCLES
from fastham.methods.sweep._planning import Total, sweep_method
from fastham.runtime._methods import Inquiry, Method
from fastham.structure._contraction import Contracted
from fastham.structure._reductions import Reduced


def frontier(source: Contracted, inquiry: Inquiry) -> Method[Outcome] | None:
    """The search for an order is kept in proportion to the best rival, and to the run's limits."""
    (graph, forced), weights = source
    directions = 1 if graph.directed else 2  # the sweep counts an undirected cycle once

    def sweep(weights: Matrix, rival: Callable[[], float]) -> Method[Total]:
        weighted = Graph(graph.n, graph.arcs()._replace(counts=weights.entries), graph.directed)
        return sweep_method(CYCLES, Reduced(weighted, forced), weights.modulus, rival, inquiry.run)

    def value(total: Total) -> Value:
        return directions * (total[0] if isinstance(total, tuple) else total)

    def exact(rival: Callable[[], float]) -> Method[Value] | None:
        return via_integers(weights, lambda integers: sweep(integers, rival).then(value), graph)

    def outcome(total: Total) -> Outcome:
        if not isinstance(total, tuple):
            return value(total)
        return Approximation(value(total), total[1], exactly(lambda: [exact(lambda: math.inf)]))

    return (
        sweep(weights, inquiry.rival).then(outcome) if in_floats(weights) else exact(inquiry.rival)
    )
