"""The assignment bound: let every city choose a different successor, cycles or not.

For any prices on the columns, their sum plus each row's best weight less price bounds every tour.
An auction finds the prices, with smaller and smaller bids, and its cycles are patched into a tour.
"""

from __future__ import annotations

import numpy as np

from fastham.inputs._tours import Floats
from fastham.kernels._auction import Auction
from fastham.tours._cycles import Cover
from fastham.tours._problem import Problem, total
from fastham.tours._search import Search

WORK = 5_000_000  # steps of the kernel between looks at the clock: some 20 ms
SHRINK = 5  # of the least bid from one round to the next
PASSES = 40  # over all weights that an auction takes, about; measured on 13,509 cities


def seconds(problem: Problem) -> float:
    return PASSES * problem.n**2 * problem.seconds


def row_maxima(search: Search, matrix: Floats) -> None:
    """A first bound and tour for a matrix, whatever the time limit."""
    n = len(matrix)
    best = np.array([np.delete(row, i).max() for i, row in enumerate(matrix)])
    _prove(search, best, np.zeros(n))
    # The nearest-neighbour tour, in which the heaviest step counts as the nearest.
    order, taken = np.zeros(n, dtype=np.intp), np.zeros(n)
    for k in range(1, n):
        taken[order[k - 1]] = -np.inf
        order[k] = (matrix[order[k - 1]] + taken).argmax()
    search.offer(order)


def _prove(search: Search, best: Floats, prices: Floats) -> float:
    both = np.concatenate([best, prices])
    bound = total(both) + search.problem.allowance(float(np.abs(both).sum()))
    search.potentials = best, prices
    search.prove(bound, {"kind": "assignment", "prices": prices})
    return bound


def _show(search: Search, auction: Auction, rows: np.ndarray) -> Floats:
    problem = search.problem
    parts = problem.slices(len(rows), problem.n, search.run)
    return np.concatenate([auction.show(rows[part], problem.block(rows[part])) for part in parts])


def assign(search: Search) -> None:
    """Tighten the bound until the gap is closed, or is plainly not the assignment's to close."""
    problem, run, n = search.problem, search.run, search.problem.n
    width = min(n - 1, 12 if problem.matrix is not None else 48)
    auction = Auction(search.potentials[1], width, problem.matrix)
    bound = _prove(search, _show(search, auction, problem.everyone), auction.prices.copy())
    step = (bound - search.length) / n
    while not search.done:
        # A bid must change a price, or the auction would never end.
        least = 2.0**-46 * max(float(np.abs(side).max()) for side in search.potentials)
        step = max(step / SHRINK, least)
        auction.open(step)
        while auction.bid(WORK):
            run.check()
            if len(stalled := auction.take_stalled()):
                _show(search, auction, stalled)
        auction.prices[:] -= np.median(auction.prices)  # they drift upwards, which costs digits
        bound = _prove(search, _show(search, auction, problem.everyone), auction.prices.copy())
        slack = bound - total(problem.pairs(problem.everyone, auction.choices))
        if not search.done:
            cover = Cover.of_edges(problem, problem.everyone, auction.choices)
            cover.join_neighbours(auction.lists[:, :6], run)
            search.offer(cover.tour(run))
        gap = bound - search.length
        if step == least or slack <= search.room / 8 or slack <= (gap - search.room) / 8:
            return
