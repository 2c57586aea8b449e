"""Iterated 3-opt on a matrix of costs: descend, kick with a double bridge, keep it if no worse.

The cities t1, t2, ... are named as by Lin and Kernighan: the edges (t1, t2), (t3, t4) and (t5, t6)
leave the tour. On an asymmetric matrix only the move that reverses nothing is tried.
"""

from libc.stdint cimport uint64_t
from libc.string cimport memcpy

import numpy as np

ctypedef Py_ssize_t index


cdef class ThreeOpt:
    cdef readonly index kicks
    cdef const double[:, ::1] cost
    cdef const index[:, ::1] near  # the cheapest cities to come from, cheapest first
    cdef index[:, ::1] now, best  # the city at each position, and the position of each city
    cdef index[::1] pending
    cdef unsigned char[::1] is_pending
    cdef index n, count, work
    cdef bint symmetric, forward, best_forward
    cdef double change, noise
    cdef uint64_t state

    def __cinit__(self, const double[:, ::1] cost, const index[:, ::1] near, order,
                  bint symmetric, double noise):
        """Start from `order`, of 8 or more cities. A gain below `noise` counts as none."""
        self.cost, self.near, self.symmetric, self.noise = cost, near, symmetric, noise
        self.n = self.count = len(order)
        self.now = np.array([order, np.argsort(order)], dtype=np.intp)
        self.best = self.now.copy()
        self.pending = np.arange(self.n, dtype=np.intp)
        self.is_pending = np.ones(self.n, dtype=np.uint8)
        self.forward = self.best_forward = True

    cdef inline index beside(self, index city, bint up) noexcept nogil:
        cdef index at = self.now[1, city]
        if up:
            return self.now[0, at + 1 if at + 1 < self.n else 0]
        return self.now[0, at - 1 if at else self.n - 1]

    cdef inline index after(self, index city) noexcept nogil:
        return self.beside(city, self.forward)

    cdef inline index before(self, index city) noexcept nogil:
        return self.beside(city, not self.forward)

    cdef inline index steps(self, index a, index b) noexcept nogil:
        cdef index ahead = (self.now[1, b] - self.now[1, a]) * (1 if self.forward else -1)
        return ahead if ahead >= 0 else ahead + self.n

    cdef inline void wake(self, index city) noexcept nogil:
        if not self.is_pending[city]:
            self.is_pending[city] = True
            self.pending[self.count] = city
            self.count += 1

    cdef void reverse(self, index a, index b) noexcept nogil:
        """Reverse the path from a to b, or if that is less work, the rest and the direction."""
        cdef index size = self.steps(a, b) + 1, i, j
        self.wake(a)
        self.wake(b)
        self.wake(self.before(a))
        self.wake(self.after(b))
        if 2 * size > self.n:
            a, b, size = self.before(a), self.after(b), self.n - size
            self.forward = not self.forward
        i, j = self.now[1, a if self.forward else b], self.now[1, b if self.forward else a]
        self.work += size
        for _ in range(size // 2):
            a, b = self.now[0, i], self.now[0, j]
            self.now[0, i], self.now[0, j], self.now[1, a], self.now[1, b] = b, a, j, i
            i = i + 1 if i + 1 < self.n else 0
            j = j - 1 if j else self.n - 1

    cdef inline bint accept(self, double gain) noexcept nogil:
        if gain > self.noise:
            self.change -= gain
        return gain > self.noise

    cdef bint swap_paths(self, index t1, index t2, index t3, double gain) noexcept nogil:
        """Try the moves in which t4 follows t3."""
        cdef index t4 = self.after(t3), t5, t6, k, span = self.steps(t2, t3)
        cdef double rest
        for k in range(self.near.shape[1]):
            t5 = self.near[t4, k]
            rest = gain + self.cost[t3, t4] - self.cost[t5, t4]
            if rest <= 0:
                break
            self.work += 8
            if self.steps(t2, t5) >= span:
                continue
            t6 = self.after(t5)
            if self.accept(rest + self.cost[t5, t6] - self.cost[t1, t6]):
                self.reverse(t2, t3)
                self.reverse(t3, t6)
                self.reverse(t5, t2)
                return True
            t6 = self.before(t5)
            if self.symmetric and t5 != t2 and self.accept(
                rest + self.cost[t5, t6] - self.cost[t1, t6]
            ):
                self.reverse(t2, t6)
                self.reverse(t5, t3)
                return True
        return False

    cdef bint flip_paths(self, index t1, index t2, index t3, double gain) noexcept nogil:
        """Try the moves in which t4 precedes t3: one reversal, or two."""
        cdef index t4 = self.before(t3), t5, t6, k, span = self.steps(t2, t3)
        cdef double rest
        gain += self.cost[t4, t3]
        if self.accept(gain - self.cost[t1, t4]):
            self.reverse(t2, t4)
            return True
        for k in range(self.near.shape[1]):
            t5 = self.near[t4, k]
            rest = gain - self.cost[t4, t5]
            if rest <= 0:
                break
            self.work += 8
            t6 = self.after(t5) if self.steps(t2, t5) < span else self.before(t5)
            if t5 != t1 and t5 != t3 and t5 != t4 and t6 != t4 and self.accept(
                rest + self.cost[t5, t6] - self.cost[t1, t6]
            ):
                self.reverse(t2, t4)
                self.reverse(t4, t6)
                return True
        return False

    cdef bint improve(self, index t2) noexcept nogil:
        cdef index t1 = self.before(t2), t3, k
        cdef double gain
        self.work += 8
        for k in range(self.near.shape[1]):
            t3 = self.near[t2, k]
            gain = self.cost[t1, t2] - self.cost[t3, t2]
            if gain <= 0:
                break
            if t3 == t2:
                continue
            if self.symmetric and t3 != self.after(t2) and self.flip_paths(t1, t2, t3, gain):
                return True
            if self.swap_paths(t1, t2, t3, gain):
                return True
        return False

    cdef inline index draw(self, index below) noexcept nogil:
        self.state = self.state * 6364136223846793005ULL + 1442695040888963407ULL
        return <index> ((self.state >> 33) % <uint64_t> below)

    cdef void kick(self) noexcept nogil:
        """Cut four edges that could nearly stand in for one another, and turn ABCD into ADCB."""
        cdef index ends[4]
        cdef index starts[4]
        cdef index k, j, city = self.draw(self.n)
        self.work += 64
        for k in range(4):
            ends[k] = city
            j = k
            while j and self.steps(ends[0], ends[j - 1]) > self.steps(ends[0], city):
                ends[j], ends[j - 1] = ends[j - 1], city
                j -= 1
            for _ in range(1 + self.draw(3)):
                city = self.near[self.after(city), self.draw(self.near.shape[1])]
        if ends[0] == ends[1] or ends[1] == ends[2] or ends[2] == ends[3]:
            return
        for k in range(4):
            starts[k] = self.after(ends[k])
        for k in range(4):
            self.change += self.cost[ends[k], starts[(k + 2) % 4]] - self.cost[ends[k], starts[k]]
        self.reverse(starts[0], ends[3])
        for k in range(3):
            self.reverse(ends[k + 1], starts[k])

    def search(self, index work, index kicks):
        """Go on for about `work` steps or until `kicks` in all; return the best tour so far."""
        cdef index city
        cdef size_t size = 2 * self.n * sizeof(index)
        self.work = 0
        with nogil:
            while self.work < work and self.kicks < kicks:
                if self.count:
                    self.count -= 1
                    city = self.pending[self.count]
                    self.is_pending[city] = False
                    if not self.improve(city) and self.symmetric:
                        self.forward = not self.forward
                        self.improve(city)
                    continue
                if self.change <= 0:
                    memcpy(&self.best[0, 0], &self.now[0, 0], size)
                    self.best_forward = self.forward
                else:
                    memcpy(&self.now[0, 0], &self.best[0, 0], size)
                    self.forward = self.best_forward
                self.change = 0
                self.kicks += 1
                self.work += self.n // 4
                self.kick()
        return np.asarray(self.best[0])[::1 if self.best_forward else -1].copy()
