"""The planner: every way to count a graph's cycles, each with its estimate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from fastham._errors import TooLargeError
from fastham.algebra._hamp import hamp_methods
from fastham.algebra._numbers import Value, with_modulus
from fastham.graphs._contraction import contract, forced_weights, orient
from fastham.graphs._reductions import Reduced, reduce_graph, tighten
from fastham.inputs._graph import Graph
from fastham.inputs._matrix import MOST_DENSE_ENTRIES, Matrix
from fastham.runtime._methods import Method, choose
from fastham.runtime._run import Run
from fastham.runtime._units import duration, size

T = TypeVar("T")

METHODS = ("frontier", "elimination", "trace", "twins", "low-rank", "barvinok")


@dataclass(frozen=True, slots=True)
class Plan:
    """What a count would take: its `method`, wall time in `seconds` and `memory` in bytes."""

    __module__ = "fastham"

    method: str
    seconds: float
    memory: int

    def __str__(self) -> str:
        return f"{self.method}: about {duration(self.seconds)} and {size(self.memory)}"


def settled(count: int) -> Method[int]:
    return Method("frontier", 1e-5, 0, lambda _: count)


def cycle_methods(
    graph: Graph, method: str, run: Run, modulus: int | None = None
) -> list[Method[int]]:
    if reduce_graph(graph) is None:
        return [settled(0)]
    share = 1 if graph.directed else 2
    return [
        m.then(lambda value: int(value.real) // share)
        for m in hamp_methods(Matrix(graph.matrix()))
        if method in ("auto", m.name)
    ]


def solve_within_memory(methods: Sequence[Method[T]], run: Run, work: str) -> T:
    return choose(methods, run, work).solve(run)
