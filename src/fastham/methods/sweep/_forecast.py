"""A graph numbered for the frontier sweep in a given order, and what that sweep will cost."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastham.inputs._matrix import Array
from fastham.kernels.structure._reduce import sorting_order
from fastham.kernels.sweep._frontier import Rule
from fastham.runtime._rates import STEP, WORD, Work
from fastham.structure._reductions import Reduced

VERTEX_STEPS = 20  # to begin and end a level
WEIGHING_STEPS = 20  # to weigh a transition, unless all weights are 1
ROUTE_WORK = 140  # words, to follow one transition from one pattern
MOVE_WORK = 18  # to follow it from one state
PRODUCT_WORK = 2  # and for each product of words in that state's number
SPARE_MEMORY = 2.0  # over the largest level: for the one that drains into it, and the allocator
TASK_BYTES = 1 << 17  # of a level, as in the kernel
ROUTE_BYTES = 100  # with its hash table and room to grow


class Model(NamedTuple):
    """All that planning needs to know of what is summed."""

    rule: type[Rule]
    loads: Callable[[bool], list[float]]  # the `Orderer`'s table, for a graph or a digraph
    # From the rule, each vertex's number of links, and whether the graph is bipartite: for each
    # step, the patterns and the states expected after it, and the transitions open to a pattern.
    census: Callable[[Any, Array, bool], tuple[Array, Array, Array]]


class Sizes(NamedTuple):
    """What the forecast needs to know of the weights."""

    weighted: bool = False
    weight_bits: float = 0  # of an integer weight, on average
    fixed_words: int = 0  # of a residue or a float; 0 for integers, which grow


class Forecast(NamedTuple):
    rule: Rule
    arcs: Array  # for each link of the rule, its index among the graph's arcs
    work: Work
    elapsed: Array  # nominal seconds, up to the end of each step
    memory: float  # bytes
    thread_memory: float  # bytes more for each thread
    parallel: bool  # whether most of the time goes to levels large enough to share among threads


def forecast_sweep(
    model: Model, reduced: Reduced, sizes: Sizes, order: Array, bipartite: bool
) -> Forecast:
    """The sweep of the vertices in `order`, whose frontiers must have at most 64 vertices."""
    graph = reduced.graph
    position = np.empty(graph.n, dtype=np.int64)
    position[order] = np.arange(graph.n)
    tails, heads = position[graph.arcs().tails], position[graph.arcs().heads]
    arcs = ((tails < heads) | graph.directed).nonzero()[0]
    arcs = arcs[sorting_order(np.minimum(tails, heads)[arcs], graph.n)]
    tails, heads = tails[arcs], heads[arcs]
    links = np.bincount(np.minimum(tails, heads), minlength=graph.n)
    rule = model.rule(
        graph.directed,
        np.concatenate(([0], links.cumsum()), dtype=np.int64),
        np.maximum(tails, heads),
        (tails > heads).view(np.uint8),
        reduced.forced[arcs].view(np.uint8),
    )
    patterns, states, transitions = model.census(rule, links, bipartite)

    words: Array | int = sizes.fixed_words
    if not sizes.fixed_words:
        words = 1 + (0.7 * np.log2(transitions) + sizes.weight_bits).cumsum() // 64
    products = words * (1 + 2 * sizes.weight_bits // 64) * (2 if sizes.weighted else 1)
    moving = (MOVE_WORK + PRODUCT_WORK * products) * np.concatenate(([1], states[:-1]))
    compiled = transitions * (ROUTE_WORK * np.concatenate(([1], patterns[:-1])) + moving)
    interpreted = VERTEX_STEPS + WEIGHING_STEPS * sizes.weighted * transitions
    work = Work(steps=float(interpreted.sum()), words=float(compiled.sum()))
    seconds = STEP * interpreted + WORD * compiled
    level_bytes = 8 * (3 * patterns + (1 + words) * states)
    parallel = bool(2 * seconds[level_bytes > 5e5].sum() > seconds.sum())
    memory = SPARE_MEMORY * float(level_bytes.max()) + 3e5 + 16 * len(arcs) + 100 * graph.n
    # A task holds its routes and its output. It has at least the patterns that differ only in the
    # slots that the step touches.
    in_task = np.maximum(patterns * TASK_BYTES / level_bytes, 2.5 ** np.minimum(links, 64))
    in_task = np.minimum(patterns, in_task)
    scratch = transitions * in_task * (ROUTE_BYTES + SPARE_MEMORY * level_bytes / patterns)
    return Forecast(rule, arcs, work, seconds.cumsum(), memory, float(scratch.max()), parallel)
