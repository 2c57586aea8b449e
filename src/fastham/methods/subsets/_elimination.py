"""method="elimination": the Hamiltonian permanent in O(n^2 2^n) operations and polynomial space.

kernels/subsets/elimination.pxi describes the sieve.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np

from fastham.arithmetic._accuracy import ROUNDING, Outcome
from fastham.arithmetic._numbers import Value, in_floats, via_integers
from fastham.inputs._matrix import Array, Kind, Matrix
from fastham.kernels.floats._scaling import balance
from fastham.methods.subsets._floats import Attempt, as_parts, dithered, float_method, scale_product
from fastham.methods.subsets._sums import MOST_ROWS, SubsetSum, Totals, exact_method
from fastham.runtime import _isa
from fastham.runtime._methods import Inquiry, Method, hopeless
from fastham.runtime._rates import Work
from fastham.runtime._run import Run
from fastham.runtime._units import power_of_two

T = TypeVar("T")

NAME = "elimination"

# With small entries most coefficients are exact in doubles, so several moduli share them.
LARGEST_SHARED_ENTRY = 15
MOST_MODULI_TOGETHER = 8


def _integer_chunk(parts: Array, moduli: list[int], *options: Any) -> list[int]:
    return _isa.core.eliminate_integers(parts, moduli, *options)


def _float_chunk(parts: Array, *options: Any) -> Totals:
    return _isa.core.eliminate_floats(parts, *options)


@cache
def _float_sum(n: int, symmetric: bool, parts: int) -> SubsetSum:
    kept = 4 if symmetric else 3
    signs = max(0, n - kept - 1)
    operations = 0.0  # for each leaf
    for left in range(kept, min(n, 30) + 1):
        length = n - left + 1
        products = kept - 1 if left == kept else (left - 1) * (left - 2) >> symmetric
        operations += products * (length * length / 2 + 7 * length + 40) / 2 ** (left - kept)
    operations *= parts * parts * power_of_two(signs)
    # A chunk has 2 ** 12 to 2 ** 14 leaves: enough to hide the levels above it, which it repeats,
    # and few enough to end within about 0.1 s on the baseline.
    loose = 12 if n < 22 or n > 36 else 14 if n <= 30 else 13
    fixed = max(0, signs - loose)
    return SubsetSum(f"{NAME}/float", _float_chunk, (symmetric,), fixed, operations, 1 << signs)


def _integer_sum(floats: SubsetSum, entries: Array) -> SubsetSum:
    """The costs are multiples of a float sum, measured on 0/1 matrices of 20 to 32 rows."""
    sieve = replace(floats, name=NAME, chunk=_integer_chunk, operations=1.4 * floats.operations)
    if abs(entries).max() > LARGEST_SHARED_ENTRY:
        return sieve
    each = min(1.4, max(0.2, 0.1 * (len(entries) - 23))) * floats.operations
    return replace(sieve, operations=each, together=MOST_MODULI_TOGETHER, shared=floats.operations)


def elimination(matrix: Matrix, _: Inquiry) -> Method[Outcome] | None:
    """For a matrix of three or more rows."""
    matrix = matrix.without_loops()
    entries, n = matrix.entries, len(matrix.entries)
    if n <= MOST_ROWS and not in_floats(matrix):
        return via_integers(matrix, _integer_method)
    symmetric = _is_symmetric(entries)
    floats = _float_sum(n, symmetric, 2 if matrix.kind is Kind.COMPLEX else 1)
    if n > MOST_ROWS:
        return hopeless(NAME, Work(lanes=floats.operations * n / 6))  # about n / 6 primes
    attempts = partial(_attempts, entries, floats, symmetric)
    method = float_method(NAME, matrix, floats.work, attempts, _integer_method)
    return method and _with_workspace(method, n, symmetric)


def _is_symmetric(entries: Array) -> bool:
    return len(entries) >= 4 and bool((entries == entries.T).all())


def _integer_method(matrix: Matrix) -> Method[Value]:
    entries, n = matrix.entries, len(matrix.entries)
    symmetric = _is_symmetric(entries)
    sieve = _integer_sum(_float_sum(n, symmetric, 1), entries)
    limit = 2 * (math.isqrt((1 << 53) // n) - 2)  # n (p / 2 + 2) ** 2 <= 2 ** 53
    return _with_workspace(exact_method(NAME, matrix, sieve, limit, 1 + symmetric), n, symmetric)


def _with_workspace(method: Method[T], n: int, symmetric: bool) -> Method[T]:
    # The matrix and one for each level of the recursion, in about n / 6 planes of the widest lanes.
    series = (n * n + min(n, 16) ** 3 // 3) >> symmetric
    return replace(method, thread_memory=64 * series * n * (1 + n // 6))


def _attempts(entries: Array, sieve: SubsetSum, symmetric: bool, run: Run) -> Iterator[Attempt]:
    parts = as_parts(entries)
    scales = balance(abs(parts).max(axis=0))
    if scales is None:
        return
    (down, rows), (across, columns) = scales
    sieve, dither = dithered(sieve, len(entries), run)
    down = down * dither
    if symmetric:  # the geometric mean of the two factors keeps the symmetry
        rows, odd = np.divmod(rows + columns, 2)
        columns = rows
        down = across = np.sqrt(np.ldexp(down * across, odd))
    balanced = np.ldexp(parts, rows[:, None] + columns) * (down[:, None] * across)
    exponent = int(rows.sum() + columns.sum()) - symmetric  # the sum covers one direction
    scale = scale_product(np.concatenate([down, across]), exponent)
    # Nothing is proved of a leaf. Where the probe sees no cancellation in it, we assume a rounding
    # for each vertex and one more for the balancing.
    rounding = 2 * len(entries) * ROUNDING
    yield Attempt(sieve, balanced, *scale, rounding, lambda: (balanced, 2 * ROUNDING * balanced))
