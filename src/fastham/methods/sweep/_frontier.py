"""The frontier method: a sum over the cycles of a sparse graph, by a sweep of its vertices.

kernels/sweep/_frontier.pyx describes the sweep. This file chooses its arithmetic and its order.
"""

import math
from fractions import Fraction
from operator import mul
from typing import TypeVar, cast

import gmpy2
import numpy as np

from fastham.arithmetic._accuracy import (
    ROUNDING,
    Approximation,
    Outcome,
    Refine,
    exactly,
)
from fastham.arithmetic._numbers import Value, in_floats, unrounded, via_integers
from fastham.arithmetic._residues import tree_product
from fastham.inputs._graph import Arcs, Graph
from fastham.inputs._matrix import Array, Matrix
from fastham.methods.sweep._planning import Total, settled, sweep_method
from fastham.runtime._methods import Method
from fastham.runtime._run import Run
from fastham.structure._contraction import contract, forced_weights
from fastham.structure._reductions import reduce_graph, undirected_form

T = TypeVar("T")


def product(weights: Array, modulus: int | None = None) -> Value:
    """The exact product of integers or floats."""
    if weights.dtype.kind in "fc":
        return cast("Value", tree_product([Fraction(1), *map(unrounded, weights.tolist())], mul))
    times = gmpy2.mul if modulus is None else lambda x, y: gmpy2.mul(x, y) % modulus
    return int(tree_product([1, *weights.tolist()], times))


def frontier_method(matrix: Matrix, rival_seconds: float, run: Run) -> Method[Outcome] | None:
    """The Hamiltonian permanent of a matrix with three or more rows.

    `rival_seconds` is the best estimate of any other method; the search for an order is kept in
    proportion to it, and to the limits of `run`.
    """

    def exact(seconds: float) -> Method[Value] | None:
        return via_integers(
            matrix, lambda whole: cast("Method[Value]", _method(whole, seconds, run, refine))
        )

    refine = exactly(lambda: [exact(math.inf)])
    return (
        _method(matrix, rival_seconds, run, refine) if in_floats(matrix) else exact(rival_seconds)
    )


def _method(matrix: Matrix, rival_seconds: float, run: Run, refine: Refine) -> Method[Outcome]:
    tails, heads = (index.astype(np.int64) for index in np.nonzero(matrix.entries))
    arcs = Arcs(tails, heads, matrix.entries[tails, heads])
    graph, directions = undirected_form(Graph(len(matrix.entries), arcs, directed=True))
    run.check()
    reduced = reduce_graph(graph)
    run.check()
    if reduced is None:
        return settled(0)
    factor = directions * product(forced_weights(reduced), matrix.modulus)
    if reduced.forced.all():
        return settled(factor)

    def outcome(total: Total) -> Outcome:
        if not isinstance(total, tuple):
            return factor * total
        value, error = total
        # A rounding of each forced weight, which a LowRank may have spent.
        return Approximation(factor * value, error + graph.n * ROUNDING, refine)

    return sweep_method(contract(reduced), matrix.modulus, lambda: rival_seconds, run).then(outcome)
