"""The planner: every way to count a graph's cycles, each with its estimate, and the choice."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import TypeVar, cast

import numpy as np

from fastham._errors import TooLargeError
from fastham.arithmetic._numbers import Value
from fastham.inputs._graph import Graph
from fastham.inputs._matrix import MOST_DENSE_ENTRIES, Array, Matrix
from fastham.methods.sweep._frontier import product
from fastham.methods.sweep._planning import NAME as FRONTIER
from fastham.methods.sweep._planning import settled, sweep_method
from fastham.methods.sweep._runner import OutOfRoomError
from fastham.planner._dense_hamp import hamp_methods
from fastham.runtime._methods import Method, choose
from fastham.runtime._run import Run
from fastham.runtime._units import duration, size
from fastham.structure._contraction import contract, forced_weights, orient
from fastham.structure._reductions import Reduced, reduce_graph, tighten, undirected_form

T = TypeVar("T")

METHODS = (FRONTIER, "elimination", "trace", "table", "twins", "low-rank", "barvinok")
STRUCTURED = ("twins", "low-rank", "barvinok")  # reductions could spoil what these rely on

# Planning a sweep takes about a millisecond. A subset method is run without it if it is about as
# quick, or if it takes a few times that and over a third of the arcs are there.
QUICK_SECONDS = {False: 1.5e-3, True: 6e-3}
MOST_QUICK_VERTICES = 22
MOST_SUBSET_VERTICES = 64  # beyond, 2 ** n steps are out of reach of any executor
LEAST_STRUCTURED_DENSITY = 1 / 16  # few twin classes, or a low rank, make a large graph dense
WORTH_A_FLOW = 5.0  # seconds of counting: `tighten` takes 0.3 s to import SciPy
MOST_FLOW_ARCS = 20_000  # the flow cannot be interrupted, and this many take under 0.1 s
# Up to here a dense graph takes hours at most, and far less memory than importing SciPy.
MOST_LEAN_VERTICES = 36
MEMORY_DOUBT = 6  # the frontier's forecast may be this much too high, and its sweep stops in time


@dataclass(frozen=True, slots=True)
class Plan:
    """What a count would take: its `method`, wall time in `seconds` and `memory` in bytes."""

    __module__ = "fastham"

    method: str
    seconds: float
    memory: int

    def __str__(self) -> str:
        return f"{self.method}: about {duration(self.seconds)} and {size(self.memory)}"


def pick(methods: Sequence[Method[T]], run: Run, work: str) -> Method[T]:
    """Like `choose`, but the frontier method may try if its memory is not far over the limit."""
    ranked = sorted(methods, key=lambda method: method.wall_seconds(run))
    if ranked and ranked[0].name == FRONTIER:
        memory = ranked[0].peak_memory(run)
        if not run.fits(memory) and run.fits(memory / MEMORY_DOUBT):
            ranked[0] = replace(ranked[0], memory=run.memory_limit, thread_memory=0)
    return choose(ranked, run, work)


def solve_within_memory(methods: Sequence[Method[T]], run: Run, work: str) -> T:
    """The answer by the best method, or by the next best if the frontier outgrows its memory."""
    try:
        return pick(methods, run, work).solve(run)
    except OutOfRoomError as error:
        shortage = str(error)
    try:
        fallback = choose([method for method in methods if method.name != FRONTIER], run, work)
    except TooLargeError:
        raise TooLargeError(f"{work} cannot finish here: {shortage}") from None
    return fallback.solve(run)


def beats_planning(methods: Iterable[Method[T] | None], matrix: Array) -> bool:
    """Whether one of `methods` for this matrix is too quick for a sweep to be worth planning."""
    dense = bool(3 * np.count_nonzero(matrix) > matrix.size)
    return any(method.seconds < QUICK_SECONDS[dense] for method in methods if method)


def cycle_methods(
    graph: Graph, method: str, run: Run, modulus: int | None = None
) -> list[Method[int]]:
    """The ways that `method` allows to count the cycles, exactly or modulo an odd `modulus`."""
    return [
        found.then(lambda value: int(value.real)) for found in _all(graph, method, run, modulus)
    ]


def _all(graph: Graph, method: str, run: Run, modulus: int | None) -> list[Method[Value]]:
    n = graph.n
    if n < 3:
        return [_named(settled(tiny_count(graph)), method)]
    whole = cache(lambda: [] if method == FRONTIER else _dense(graph, method, modulus))
    if method in STRUCTURED:
        return whole()
    if n <= MOST_QUICK_VERTICES and method != FRONTIER and beats_planning(whole(), graph.matrix()):
        return whole()
    simpler, directions = undirected_form(graph)

    def methods_for(reduced: Reduced | None) -> list[Method[Value]]:
        run.check()
        if reduced is None:
            return [_named(settled(0), method)]
        factor = directions * product(forced_weights(reduced), modulus)
        if reduced.forced.all():
            return [_named(settled(factor), method)]
        contracted = contract(reduced)
        found: list[Method[Value]] = []

        def add_dense() -> float:
            if method != FRONTIER:
                smaller = _dense_after_contraction(contracted, n, method, modulus)
                found.extend([*(other.then(lambda x: factor * x) for other in smaller), *whole()])
            return min((other.seconds for other in found), default=math.inf)

        if method in ("auto", FRONTIER):
            sweep = sweep_method(contracted, modulus, add_dense, run)
            found.append(sweep.then(lambda x: factor * x))
        else:
            add_dense()
        return found

    reduced = reduce_graph(simpler)
    found = methods_for(reduced)
    # A checkpoint must meet the same matrix on every machine, whatever the estimates are there.
    slow = run.checkpoint is not None or all(other.seconds > WORTH_A_FLOW for other in found)
    if slow and reduced is not None and _suits_a_flow(reduced):
        tighter = tighten(reduced)
        if tighter is not reduced:
            return methods_for(tighter)
    return found


def _suits_a_flow(reduced: Reduced) -> bool:
    n, arcs = reduced.graph.n, len(reduced.forced)
    return arcs <= MOST_FLOW_ARCS and (n > MOST_LEAN_VERTICES or 3 * arcs <= n * n)


def _named(answer: Method[Value], method: str) -> Method[Value]:
    return answer if method == "auto" else replace(answer, name=method)


def tiny_count(graph: Graph) -> int:
    """The cycles of a graph on at most two vertices."""
    counts = graph.matrix().tolist()
    if graph.n < 2:
        return int(counts[0][0]) if graph.n else 0
    return int(counts[0][1] * counts[1][0]) if graph.directed else math.comb(counts[0][1], 2)


def _dense(graph: Graph, method: str, modulus: int | None) -> list[Method[Value]]:
    """The methods that work on the graph's whole matrix, where one might finish."""
    n = graph.n
    if n > MOST_SUBSET_VERTICES:
        sparse = len(graph.arcs().tails) < LEAST_STRUCTURED_DENSITY * n * n
        if method == "auto" and (sparse or n * n > MOST_DENSE_ENTRIES):
            return []
        if n * n > MOST_DENSE_ENTRIES:
            raise TooLargeError(f"method {method!r} cannot take a graph on {n} vertices")
    whole = Matrix(graph.matrix(), modulus=modulus)
    found = cast("list[Method[Value]]", hamp_methods(whole, method))  # exact, for integers
    if graph.directed:
        return found
    if modulus is None:
        return [other.then(lambda value: int(value.real) // 2) for other in found]
    return [other.then(lambda value: value * ((modulus + 1) // 2)) for other in found]


def _dense_after_contraction(
    contracted: Reduced, n: int, method: str, modulus: int | None
) -> list[Method[Value]]:
    """The same for a graph that had `n` vertices, if forced paths have made it smaller."""
    graph = contracted.graph
    if graph.n > 4 * MOST_SUBSET_VERTICES:
        return []
    if graph.directed or np.bincount(graph.arcs().tails).min() > 2:
        return _dense(graph, method, modulus) if graph.n < n else []
    oriented = orient(contracted)
    if oriented is None:
        return [_named(settled(0), method)]
    factor = product(forced_weights(oriented), modulus)
    if oriented.forced.all():
        return [_named(settled(factor), method)]
    found = _dense(contract(oriented).graph, method, modulus)
    return [other.then(lambda value: factor * value) for other in found]
