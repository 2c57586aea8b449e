"""method="elimination": the Hamiltonian permanent in O(n^2 2^n) operations and O(n^4) space.

kernels/elimination.pxi describes the sieve.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from fastham.algebra._numbers import Value, in_floats, via_integers
from fastham.algebra._subsets import (
    MOST_ROWS,
    ROUNDING,
    Attempt,
    Pass,
    Totals,
    as_parts,
    exact_method,
    exact_product,
    float_method,
    out_of_reach,
)
from fastham.inputs._matrix import Array, Kind, Matrix
from fastham.kernels._scaling import balance
from fastham.runtime import _isa
from fastham.runtime._methods import Method
from fastham.runtime._units import power_of_two

NAME = "elimination"


def _chunk(parts: Array, modulus: int, symmetric: bool, fixed: int, index: int) -> Totals:
    return _isa.core.elimination(parts, modulus, symmetric, fixed, index)


@cache
def _sieve(n: int, symmetric: bool, parts: int) -> Pass:
    kept = 4 if symmetric else 3
    signs = max(0, n - kept - 1)
    operations = 0.0  # for each leaf
    for left in range(kept, min(n, 30) + 1):
        length = n - left + 1
        products = kept - 1 if left == kept else (left - 1) * (left - 2) >> symmetric
        operations += products * (length * length / 2 + 7 * length + 40) / 2 ** (left - kept)
    # A chunk has 2 ** 12 to 2 ** 16 leaves: enough to hide the levels above it, which it repeats,
    # and few enough to end within 0.1 s on the baseline.
    loose = min(max(signs - 4, 12), 16 if n <= 30 else 15) - 2 * (parts - 1)
    operations *= parts * parts * power_of_two(signs)
    return Pass(NAME, _chunk, (symmetric,), max(0, signs - loose), operations, 1 << signs)


def elimination(matrix: Matrix) -> Method[Value] | None:
    """For a matrix of three or more rows with a zero diagonal."""
    if in_floats(matrix) or len(matrix.entries) > MOST_ROWS:
        return _method(matrix)
    return via_integers(matrix, _method)


def _method(matrix: Matrix) -> Method[Value] | None:
    entries = matrix.entries
    n = len(entries)
    symmetric = n >= 4 and bool((entries == entries.T).all())
    sieve = _sieve(n, symmetric, 2 if matrix.kind is Kind.COMPLEX else 1)
    if n > MOST_ROWS:
        return out_of_reach(NAME, sieve.operations)
    if matrix.kind is Kind.INTEGER:
        limit = 2 * (math.isqrt((1 << 53) // n) - 2)  # n (p / 2 + 2) ** 2 <= 2 ** 53
        return exact_method(NAME, matrix, sieve, limit, share=2 if symmetric else 1)
    return float_method(
        NAME,
        matrix,
        sieve.seconds,
        lambda: _attempts(entries, sieve, symmetric),
        lambda: via_integers(matrix, _method),
    )


def _attempts(entries: Array, sieve: Pass, symmetric: bool) -> Iterator[Attempt]:
    parts = as_parts(entries)
    scales = balance(abs(parts).max(axis=0))
    if scales is None:
        return
    (down, rows), (across, columns) = scales
    if symmetric:  # the geometric mean of the two factors keeps the symmetry
        rows, odd = np.divmod(rows + columns, 2)
        columns = rows
        down = across = np.sqrt(np.ldexp(down * across, odd))
    balanced = np.ldexp(parts, rows[:, None] + columns) * np.outer(down, across)
    scale = exact_product(np.append(down, across), int(rows.sum() + columns.sum()))
    # An estimate, since a leaf may cancel within itself: one rounding a vertex, and one more for
    # the balancing. The tests hold it against exact answers on matrices made to break it.
    error = 2 * len(entries) * ROUNDING
    yield Attempt(replace(sieve, name=f"{NAME}/float"), balanced, scale / (1 + symmetric), error)
