"""Finding a cycle with a SAT solver, which learns from its failures.

Each arc is a variable, and each vertex takes one arc in and one out. A solution is then a set of
disjoint cycles. If there are several, each gets two clauses, that some arc leaves it and that some
arc enters it, and the solver goes on. Every Hamiltonian cycle satisfies all clauses, so an
unsatisfiable formula proves that there is none.
"""

from collections.abc import Iterator

import numpy as np

from fastham.kernels.tours._tour_graphs import trails
from fastham.methods.search._race import Search, Undecided
from fastham.structure._cuts import grouped
from fastham.structure._reductions import Reduced

PROPAGATIONS = 80_000  # in a slice: about 10 ms
LITERALS = 40_000  # passed to the solver or read from it in a slice
BYTES_PER_ARC = 600  # the solver's tables, with room for the clauses that it learns
BYTES_PER_LITERAL = 12  # of a cut, counting the solver's copying as it grows


def _clauses(reduced: Reduced) -> Iterator[tuple[list[int], bool]]:
    """The clauses that hold from the start, each with whether it is true exactly once."""
    graph, forced = reduced
    tails, heads, _ = graph.arcs()
    variables = np.arange(1, len(tails) + 1)
    for ends in tails, heads:
        yield from ((group.tolist(), True) for group in grouped(ends, variables))
    keys, reversed_keys = tails * graph.n + heads, heads * graph.n + tails
    back = np.searchsorted(keys, reversed_keys) % len(keys)
    for arc in np.flatnonzero((keys[back] == reversed_keys) & (tails < heads)):
        there, home = int(arc) + 1, int(back[arc]) + 1
        yield [-there, -home], False
        if forced[arc] and not graph.directed:
            yield [there, home], False
    # An undirected cycle can be read either way, so one forced edge may be given a direction.
    for arc in np.flatnonzero(forced)[: None if graph.directed else 1]:
        yield [int(arc) + 1], False


def satisfy(reduced: Reduced, memory: float) -> Search:
    """The search. It gives up rather than hold more than about `memory` bytes."""
    # Of PySAT's solvers, this one keeps closely to a budget and has cardinality constraints.
    from pysat.solvers import Minicard

    n, (tails, heads, _) = reduced.graph.n, reduced.graph.arcs()
    memory -= BYTES_PER_ARC * len(tails)
    if memory < 0:
        raise Undecided
    with Minicard() as solver:
        literals = 0
        for clause, exactly_one in _clauses(reduced):
            solver.add_clause(clause)
            if exactly_one:
                solver.add_atmost(clause, 1)
            literals += len(clause) + 8
            if literals > LITERALS:
                literals = 0
                yield
        while memory >= 0:
            solver.prop_budget(PROPAGATIONS)
            # This flag makes the solver release the GIL and leave signals to Python.
            verdict = solver.solve_limited(expect_interrupt=True)
            if verdict is False:
                return None
            if verdict:
                taken = np.array(solver.get_model()) > 0
                _, visits, stops = trails(tails[taken], heads[taken], n, True)
                if len(stops) == 1:
                    return visits
                part = np.empty(n, dtype=np.int64)
                part[visits] = np.repeat(range(len(stops)), np.diff(stops, prepend=0))
                crossing = np.flatnonzero(part[tails] != part[heads])
                for ends in tails, heads:
                    for cut in grouped(part[ends[crossing]], crossing + 1):
                        solver.add_clause(cut.tolist())
                memory -= 2 * len(crossing) * BYTES_PER_LITERAL
                literals += len(tails) + 2 * len(crossing) + 1000
            if verdict is None or literals > LITERALS:
                literals = 0
                yield
    raise Undecided
