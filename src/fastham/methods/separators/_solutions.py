"""The cycles that a circuit stands for, as lists of the states of their edges."""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any

import numpy as np

from fastham.inputs._graph import Arcs, Graph
from fastham.inputs._matrix import Array
from fastham.kernels.separators._circuit import possible_terms
from fastham.kernels.tours._tour_graphs import trails
from fastham.methods.separators._splitting import Circuit

Options = Iterator[Sequence[int]]  # each lists some states to be taken together


def solutions(
    circuit: Circuit, barred: Collection[int], of_leaf: Callable[[int], Options]
) -> Iterator[list[int]]:
    """All that use no `barred` leaf, in one list that changes. No choice leads to a dead end."""
    edges = len(circuit.edges.tails)
    possible = np.arange(circuit.size) <= edges
    possible[[leaf for leaf in circuit.leaves if leaf not in barred]] = True
    terms = possible_terms(circuit.terms, possible.view(np.uint8))
    terms = terms[np.argsort(terms[:, 2], kind="stable")]
    starts = terms[:, 2].searchsorted(np.arange(circuit.size + 1))

    def options(state: int) -> Options:
        if state in circuit.leaves:
            return of_leaf(state)
        factors: list[list[int]] = terms[starts[state] : starts[state + 1], :2].tolist()
        return iter(factors)

    # A choice has its options, the states that wait as a linked list, and the edges before it.
    choices: list[tuple[Options, Any, int]] = [(options(circuit.size - 1), None, 0)]
    chosen: list[int] = []
    while choices:
        remaining, waiting, length = choices[-1]
        if (states := next(remaining, None)) is None:
            choices.pop()
            continue
        del chosen[length:]
        for state in states:
            if state > edges:
                waiting = state, waiting
            elif state:
                chosen.append(state)
        if waiting:
            choices.append((options(waiting[0]), waiting[1], len(chosen)))
        else:
            yield chosen


def states_along(leaf: Graph, cycles: Array) -> Array:
    """The states of the edges of a leaf's cycle, or of each of several."""
    tails, heads, counts = leaf.arcs()
    steps = cycles * leaf.n + np.roll(cycles, -1, axis=-1)
    return np.asarray(counts[(tails * leaf.n + heads).searchsorted(steps)] - 1)


def cycle_of(edges: Arcs, states: Array, directed: bool) -> Array:
    """The vertices along the cycle that these states make, of which 0 is no edge."""
    used = states[states > 0] - 1
    return trails(edges.tails[used], edges.heads[used], len(used), directed)[1]
