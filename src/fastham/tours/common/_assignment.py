"""The assignment bound: let every city choose a different successor, cycles or not.

For any prices on the columns, their sum plus each row's best weight less price bounds every tour.
An auction finds the prices, with smaller and smaller bids, and its cycles are patched into a tour.
"""

import numpy as np

from fastham.inputs._tours import Floats, Indices
from fastham.kernels.tours._auction import Auction
from fastham.runtime._run import Run
from fastham.tours.common._bracket import Bracket
from fastham.tours.common._cycles import Cover
from fastham.tours.common._problem import Points, Problem, total

WORK = 5_000_000  # steps of the kernel between looks at the clock: some 20 ms
SHRINK = 5  # of the least bid from one round to the next
LEAST_BID = 2.0**-46  # of the largest price: a bid must change it, or the auction would never end


def row_maxima(bracket: Bracket, matrix: Floats) -> None:
    """A first bound and tour for a matrix, whatever the time limit."""
    n = len(matrix)
    best = np.array([np.delete(row, i).max() for i, row in enumerate(matrix)])
    _prove(bracket, best, np.zeros(n))
    # The nearest-neighbour tour, in which the heaviest step counts as the nearest.
    order, taken = np.zeros(n, dtype=np.intp), np.zeros(n)
    for k in range(1, n):
        taken[order[k - 1]] = -np.inf
        order[k] = (matrix[order[k - 1]] + taken).argmax()
    bracket.offer(order)


def _prove(bracket: Bracket, best: Floats, prices: Floats) -> float:
    return bracket.prove_potentials(best, prices, {"kind": "assignment", "prices": prices})


def _show(problem: Problem, auction: Auction, rows: Indices, run: Run) -> Floats:
    parts = problem.slices(len(rows), problem.n, run)
    return np.concatenate([auction.show(rows[part], problem.block(rows[part])) for part in parts])


def _open(problem: Problem, prices: Floats) -> Auction:
    # Longer lists pay when a row has to be worked out anew.
    return Auction(prices, min(problem.n - 1, 48 if problem.matrix is None else 12), problem.matrix)


def _round(problem: Problem, auction: Auction, step: float, run: Run) -> Floats:
    """Bid until every row has a column; return each row's best weight less price."""
    auction.open(step)
    while auction.bid(WORK):
        run.check()
        if 4 * step < (least := LEAST_BID * float(np.abs(auction.prices).max())):
            step = least  # the prices have outgrown the bids
            auction.open(step)
        elif len(stalled := auction.take_stalled()):
            _show(problem, auction, stalled, run)
    auction.prices[:] -= np.median(auction.prices)  # they drift upwards, which costs digits
    return _show(problem, auction, problem.everyone, run)


def fair_prices(problem: Points, precision: float, run: Run) -> Floats:
    """Prices y with y[i] + y[j] >= each distance, and nearly the least sum, for centred points."""
    problem.keep_matrix(run)
    radii = problem.norm(problem.points)
    auction, step = _open(problem, radii), 0.05
    if not radii.any():
        return radii
    best = _show(problem, auction, problem.everyone, run)
    while step > precision:
        step /= SHRINK
        best = _round(problem, auction, max(step * radii.mean(), 2.0**-40 * radii.max()), run)
    return np.asarray((best + auction.prices) / 2)


def assign(bracket: Bracket) -> None:
    """Tighten the bound until the gap is closed, or is plainly not the assignment's to close."""
    problem, run = bracket.problem, bracket.run
    auction = _open(problem, bracket.potentials[1])
    bound = _prove(bracket, _show(problem, auction, problem.everyone, run), auction.prices.copy())
    step = (bound - bracket.length) / problem.n
    while not bracket.done:
        least = LEAST_BID * max(float(np.abs(side).max()) for side in bracket.potentials)
        step = max(step / SHRINK, least, 1e-300)
        bound = _prove(bracket, _round(problem, auction, step, run), auction.prices.copy())
        slack = bound - total(problem.pairs(problem.everyone, auction.choices))
        if not bracket.done:
            cover = Cover.of_edges(problem, problem.everyone, auction.choices)
            cover.join_neighbours(auction.lists[:, :6], run)
            bracket.offer(cover.tour(run))
        beyond = bound - bracket.length - bracket.room
        if step <= max(least, 1e-300) or slack <= max(bracket.room, beyond) / 8:
            return
