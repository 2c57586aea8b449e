"""Local search, on weights less their dual prices, so that the promising edges are cheap."""

import numpy as np

from fastham.inputs._tours import Floats, Indices
from fastham.kernels.tours._three_opt import ThreeOpt
from fastham.tours.common._bracket import Bracket

WORK = 1_000_000  # steps of the kernel between looks at the clock: some 10 ms
NEIGHBOURS = 8


class LocalSearch:
    """It does nothing if the problem keeps no matrix."""

    def __init__(self, bracket: Bracket) -> None:
        self.bracket = bracket
        self.cost: Floats | None = None
        problem, n = bracket.problem, bracket.problem.n
        if problem.matrix is None or n < 8 or not bracket.run.fits(24 * n * n):
            return
        leaving, entering = bracket.potentials
        if problem.symmetric:
            leaving = entering = (leaving + entering) / 2
        self.cost = cost = np.empty((n, n))
        self.near = np.empty((n, min(NEIGHBOURS, n - 1)), dtype=np.intp)
        for part in problem.slices(n, n, bracket.run):
            cost[part] = leaving[part, None] + entering - problem.matrix[part]
        # Leaving out a fixed edge must cost more than the other edges of any move can gain.
        low, high = float(cost.min()), float(cost.max())
        span = high - low or 1.0
        a, b = problem.fixed.T
        cost[a, b] -= 8 * span
        if problem.symmetric:
            cost[b, a] = cost[a, b]
        np.fill_diagonal(cost, np.inf)
        for part in problem.slices(n, n, bracket.run):
            block = cost[part] if problem.symmetric else cost[:, part].T
            near = np.argpartition(block, self.near.shape[1] - 1)[:, : self.near.shape[1]]
            ranks = np.take_along_axis(block, near, axis=1).argsort()
            self.near[part] = np.take_along_axis(near, ranks, axis=1)
        # Above the rounding of a gain, so that no run of moves can come back to its start.
        self.noise = 2.0**-47 * (max(span, high, -low) + (8 * span if len(a) else 0))

    def improve(self, order: Indices, kicks: int) -> None:
        """Offer the best tour found from `order`, stopping early if that closes the gap."""
        bracket = self.bracket
        bracket.offer(order)
        if self.cost is None or bracket.done:
            return
        kernel = ThreeOpt(self.cost, self.near, order, bracket.problem.symmetric, self.noise)
        while kernel.kicks <= kicks and not bracket.done:
            bracket.offer(kernel.search(WORK, kicks + 1))
            bracket.run.check()
