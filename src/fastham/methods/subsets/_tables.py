"""method="table": the textbook tables over subsets, in gmpy2 integers.

They win on a few rows of huge entries, where the sieves would need thousands of primes.
"""

from collections import defaultdict
from collections.abc import Callable

import gmpy2

from fastham.arithmetic._numbers import Value, via_integers
from fastham.inputs._matrix import Matrix
from fastham.runtime._methods import Method
from fastham.runtime._run import Run
from fastham.runtime._units import power_of_two

NAME = "table"
MOST_ROWS_TRIED = 16  # by `auto`: beyond this the sieves win at every size of entry

Rows = list[list[int]]


def _paths(a: Rows, modulus: int | None, run: Run) -> int:
    """Held and Karp: the weight of the paths from vertex 0, by the set they visit and their end."""
    level = {(1, 0): 1}
    for _ in a[1:]:
        following: dict[tuple[int, int], int] = defaultdict(int)
        for (seen, end), ways in level.items():
            run.check()
            ways = ways % modulus if modulus else ways
            for vertex, weight in enumerate(a[end]):
                if weight and not seen >> vertex & 1:
                    following[seen | 1 << vertex, vertex] += ways * weight
        level = following
    return sum(ways * a[end][0] for (_, end), ways in level.items())


def _matchings(a: Rows, modulus: int | None, run: Run) -> int:
    """The weight of the ways to match a set of rows within the columns so far."""
    level = {0: 1}
    for done, column in enumerate(zip(*a, strict=True), 1):
        least = len(a) - (len(a[0]) - done)  # a smaller set can no longer be completed
        following = defaultdict(int, {s: w for s, w in level.items() if s.bit_count() >= least})
        for matched, ways in level.items():
            run.check()
            ways = ways % modulus if modulus else ways
            for row, weight in enumerate(column):
                if weight and not matched >> row & 1:
                    following[matched | 1 << row] += ways * weight
        level = following
    return level.get((1 << len(a)) - 1, 0)


def _method(
    matrix: Matrix, table: Callable[[Rows, int | None, Run], int], states: float, visits: float
) -> Method[Value] | None:
    entries = matrix.entries
    m = len(entries)
    words = int(abs(entries).max(initial=0)).bit_length() / 64 + 1
    length = 1 if matrix.modulus else m / 2  # of a table's number, in entries
    # Measured on a 2 GHz Skylake Xeon: the loop, and GMP's products, which grow as Toom-Cook's.
    seconds = 2e-5 + visits * m * (2.5e-7 + 1.5e-9 * length * words**1.5)

    def solve(run: Run) -> Value:
        rows = [[gmpy2.mpz(x) for x in row] for row in entries.tolist()]
        return int(table(rows, matrix.modulus, run))

    return Method(NAME, seconds, states * (200 + 8 * length * words), solve)


def table_hamp(matrix: Matrix) -> Method[Value] | None:
    n = len(matrix.entries)
    states = n * power_of_two(n - 2)
    return via_integers(matrix, lambda whole: _method(whole, _paths, states / 2, states))


def table_permanent(matrix: Matrix) -> Method[Value] | None:
    """For a matrix with no more rows than columns."""
    m, n = matrix.entries.shape
    states, visits = power_of_two(m + 1), (n - m + 1) * power_of_two(m)
    return via_integers(matrix, lambda whole: _method(whole, _matchings, states, visits))
