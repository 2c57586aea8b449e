"""Bertsekas's auction for the heaviest assignment without loops, on a short list for each row.

A row remembers its best few columns and a ceiling on the rest. Prices only rise, so the ceiling
stays true, and the whole row is needed again only once the list has fallen below it.
"""

from libc.math cimport INFINITY

import numpy as np

ctypedef Py_ssize_t index


cdef class Auction:
    cdef readonly object prices, choices, lists
    cdef index n, width, bidding, stalled
    cdef double step
    cdef const double[:, ::1] matrix
    cdef double[::1] price, ceiling, values
    cdef double[:, ::1] weight
    cdef index[:, ::1] column
    cdef index[::1] choice, owner, picks
    cdef index[::1] queue  # bidders from the front, stalled rows from the back

    def __cinit__(self, prices, index width, const double[:, ::1] matrix):
        """Start from column `prices`, with lists of 1 <= `width` < n. `matrix` may be None."""
        self.n, self.width, self.matrix = len(prices), width, matrix
        self.price = self.prices = np.array(prices, dtype=np.float64)
        self.choice = self.choices = np.full(self.n, -1, dtype=np.intp)
        self.column = self.lists = np.zeros((self.n, width), dtype=np.intp)
        self.weight = np.full((self.n, width), -np.inf)
        self.ceiling = np.full(self.n, np.inf)
        self.owner, self.queue = np.empty((2, self.n), dtype=np.intp)
        self.values, self.picks = np.empty(width + 1), np.zeros(width + 1, dtype=np.intp)

    cdef double shortlist(self, index i, const double *row) noexcept nogil:
        """List the best columns of row i, and return the value of the very best."""
        cdef double *values = &self.values[0]
        cdef index *picks = &self.picks[0]
        cdef const double *price = &self.price[0]
        cdef index j, k, part
        cdef double value, least = -INFINITY
        for k in range(self.width + 1):
            values[k] = -INFINITY
        for part in range(2):  # from i + 1 round to i - 1, so that equal rows list different ties
            for j in range(0 if part else i + 1, i if part else self.n):
                value = row[j] - price[j]
                if value > least:
                    k = self.width
                    while k and values[k - 1] < value:
                        values[k], picks[k] = values[k - 1], picks[k - 1]
                        k -= 1
                    values[k], picks[k] = value, j
                    least = values[self.width]
        for k in range(self.width):
            self.column[i, k], self.weight[i, k] = picks[k], row[picks[k]]
        self.ceiling[i] = least
        return values[0]

    def show(self, const index[::1] rows, const double[:, ::1] weights):
        """Renew the lists of `rows` from their `weights`; return each row's best value."""
        cdef index k
        cdef double[::1] best = np.empty(rows.shape[0])
        with nogil:
            for k in range(rows.shape[0]):
                best[k] = self.shortlist(rows[k], &weights[k, 0])
        return np.asarray(best)

    def open(self, double step):
        """Begin a round in which every bid raises a price by at least `step`."""
        cdef index i
        self.step, self.bidding, self.stalled = step, self.n, 0
        for i in range(self.n):
            self.choice[i], self.owner[i], self.queue[i] = -1, -1, i

    def take_stalled(self):
        """Return the rows that must be shown before they can bid again."""
        rows = np.array(self.queue[self.n - self.stalled:])
        cdef index i
        self.stalled = 0
        for i in rows:
            self.queue[self.bidding] = i
            self.bidding += 1
        return rows

    def bid(self, index work):
        """Take bids for about `work` steps; return how many rows are still without a column."""
        cdef index i, j, k
        cdef double best, second, value
        cdef bint dense = self.matrix is not None
        with nogil:
            while self.bidding and work > 0:
                i = self.queue[self.bidding - 1]
                j, best, second = 0, -INFINITY, -INFINITY
                work -= 4 * self.width
                for k in range(self.width):
                    value = self.weight[i, k] - self.price[self.column[i, k]]
                    second = max(second, min(best, value))
                    if value > best:
                        j, best = self.column[i, k], value
                if best + self.step < self.ceiling[i]:
                    if dense:
                        self.shortlist(i, &self.matrix[i, 0])
                        work -= self.n
                    else:
                        self.bidding -= 1
                        self.stalled += 1
                        self.queue[self.n - self.stalled] = i
                    continue
                self.price[j] += max(best - max(second, self.ceiling[i]), 0) + self.step
                if self.owner[j] < 0:
                    self.bidding -= 1
                else:
                    self.queue[self.bidding - 1] = self.owner[j]
                    self.choice[self.owner[j]] = -1
                self.owner[j], self.choice[i] = i, j
        return self.bidding + self.stalled
