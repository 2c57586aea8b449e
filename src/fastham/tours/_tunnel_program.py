"""The optimal tour for exact tunnels, as an integer program whose size does not grow with n.

A tour is a choice of an entry and an exit tunnel for each city that balances every tunnel and
connects those in use. Its weight is the bound less the cities' regrets at not having their best
tunnels. A better tour than the best so far has less regret in all than the gap, and that leaves
most cities only one choice. Cities with the same choices and regrets are counted together.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastham.inputs._tours import Floats, Indices
from fastham.kernels._tour_graphs import trails
from fastham.tours._cycles import Cover
from fastham.tours._highs import TOLERANCE, Program, scale_for
from fastham.tours._search import Search
from fastham.tours._subtours import components, parts
from fastham.tours._verify import TIE

MOST_TUNNELS = 64
MOST_COLUMNS = 100_000
MOST_ROUNDS = 200  # of cuts; after that the general method is the better hope

Profits = Callable[[slice], tuple[Floats, Floats]]  # of some cities: h + p, and v - p


class Choices(NamedTuple):
    kinds: Indices  # of each city
    kind: Indices  # this and the rest: of each choice
    entries: Indices
    exits: Indices
    regrets: Floats


def _choices(
    search: Search, profits: Profits, r: int, grain: float, limit: float
) -> Choices | None:
    """The choices of regret up to `limit`, or None if they are too many."""
    problem = search.problem
    known: dict[bytes, int] = {}
    kinds = np.empty(problem.n, dtype=np.intp)
    for part in problem.slices(problem.n, 16 * r, search.run):
        table = np.hstack([side.max(axis=1, keepdims=True) - side for side in profits(part)])
        table = np.where(table <= limit, np.rint(table / grain) * grain, np.inf)
        kinds[part] = [known.setdefault(row.tobytes(), len(known)) for row in table]
        if len(known) > MOST_COLUMNS:
            return None
    found, count = [], 0
    for kind, row in enumerate(known):
        search.run.check()
        leaving, entering = np.frombuffer(row).reshape(2, r)
        entries, exits = np.nonzero(entering[:, None] + leaving <= limit)
        found.append(
            (np.full(len(exits), kind), entries, exits, entering[entries] + leaving[exits])
        )
        if (count := count + len(exits)) > MOST_COLUMNS:
            return None
    return Choices(kinds, *map(np.concatenate, zip(*found, strict=True)))


def _program(choices: Choices, r: int, scale: float) -> Program:
    """Columns: how many cities make each choice, then whether each tunnel is used."""
    from scipy.sparse import coo_array

    counts = np.bincount(choices.kinds).astype(np.float64)
    k, m = len(counts), len(choices.kind)
    forced = np.bincount(choices.kind)[choices.kind] == 1
    used = np.bincount(choices.exits[forced], minlength=r) > 0
    reach = np.bincount(choices.exits, counts[choices.kind], r)
    # Rows: each kind's cities, each tunnel's balance, and no exit through an unused tunnel.
    lower = np.concatenate([counts, np.zeros(r), np.full(r, -np.inf)])
    program = Program(lower, np.append(counts, np.zeros(2 * r)))
    rows = [choices.kind, k + choices.exits, k + choices.entries, k + r + choices.exits]
    values = np.append(np.repeat([1.0, 1.0, -1.0, 1.0], m), -reach)
    places = (
        np.concatenate([*rows, k + r + np.arange(r)]),
        np.append(np.tile(np.arange(m), 4), m + np.arange(r)),
    )
    matrix = coo_array((values, places), (k + 2 * r, m + r)).tocsc()
    matrix.eliminate_zeros()
    costs = np.append(-scale * choices.regrets, np.zeros(r))
    upper = np.append(counts[choices.kind], np.ones(r))
    program.add_columns(costs, np.append(np.zeros(m), used), upper, matrix)
    program.make_integer(m + r)
    return program


def close_tunnels(search: Search, profits: Profits, r: int, ceiling: float) -> None:
    """Close the gap if the choices are few. `ceiling` is the sum of the cities' best profits."""
    from scipy.sparse import csr_array

    problem, n = search.problem, search.problem.n
    if (
        r > MOST_TUNNELS
        or len(problem.fixed)
        or not 1e-200 < search.size < (2.0**44 if problem.whole else np.inf)
    ):
        return
    # Regrets are rounded, so that equal ones are equal, by a sixteenth of a tie or of 1 in all.
    grain = min(TIE * search.size, 1.0 if problem.whole else np.inf) / (16 * n)
    search.run.require_memory(2000 * min(MOST_COLUMNS, n * r), "the integer program")
    choices = _choices(search, profits, r, grain, ceiling - search.length + 32 * n * grain)
    if choices is None:
        return
    scale, m = max(scale_for(search.size), 1.0 if problem.whole else 0.0), len(choices.kind)
    program, by_kind = _program(choices, r, scale), np.argsort(choices.kinds, kind="stable")
    search.stage = "exact"
    for _ in range(MOST_ROUNDS):
        uses = np.rint(program.solve(search.run)[:m]).astype(np.intp)
        entries, exits = np.repeat(choices.entries, uses), np.repeat(choices.exits, uses)
        walk, _, ends = trails(entries, exits, r, True)
        search.offer(Cover(problem, by_kind[walk], ends).tour(search.run))
        bound = ceiling + (program.value() + TOLERANCE) / scale + grain * n
        search.take_word(max(bound, search.length))
        # If two tunnels on different sides of a cut are in use, a city must cross it.
        sides = [side for side in parts(components(r, entries, exits)) if side[0] in exits]
        if len(sides) < 2 or search.done:
            return
        rows = []
        for side in sides:
            crossing = np.isin(choices.entries, side) & ~np.isin(choices.exits, side)
            pairs = [[side[0], other[0]] for other in sides if other is not side]
            rows += [np.append(crossing, -1.0 * np.isin(np.arange(r), pair)) for pair in pairs]
        program.add_rows(
            np.full(len(rows), -1.0), np.full(len(rows), np.inf), csr_array(np.array(rows))
        )
