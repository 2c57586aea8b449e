"""method="glynn": the permanent of an m x n matrix in O(m (n - m + 1) 2^m) operations.

kernels/glynn.pxi describes the sum.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from fastham.algebra._numbers import Value, in_floats, via_integers
from fastham.algebra._residues import COMMON_LIMIT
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
    is_non_negative,
    out_of_reach,
    whole_sum,
)
from fastham.inputs._matrix import Array, Kind, Matrix
from fastham.kernels._scaling import balance
from fastham.runtime import _isa
from fastham.runtime._methods import Method
from fastham.runtime._units import power_of_two

NAME = "glynn"

CHUNK_OPERATIONS = 1 << 27  # about 30 ms on the baseline
WIDE_COST = 4  # of a pass in double-double, against one in doubles
# The terms of a dense non-negative matrix cancel by about 1.5 ** m / sqrt(2 pi m), so from here on
# doubles cannot vouch for ten digits.
LEAST_ROWS_FOR_WIDE = 31
MOST_ROWS_ALWAYS_WIDE = 13  # where it costs less than the call around it
KERNEL_BYTES = 2 * 9 * 64  # a column: two parts, a sum and eight table entries, the widest lanes


def _float_chunk(parts: Array, wide: bool, fixed: int, index: int) -> Totals:
    return _isa.core.glynn(parts, wide, 0, None, fixed, index)


def _integer_chunk(parts: Array, moduli: list[int], fixed: int, index: int) -> list[int]:
    reduce_after = _reductions(parts[0], moduli[0])
    return whole_sum(_isa.core.glynn(parts, False, moduli[0], reduce_after, fixed, index))


def _reductions(residues: Array, modulus: int) -> Array:
    """The columns after which a product is reduced, so that none passes 2 ** 52.

    A column sum is at most 64 p / 2 and a reduced product at most p / 2 + 2; for p <= 2 ** 24 - 3
    and up to 63 rows, one step between reductions always fits.
    """
    sums = abs(residues).sum(axis=0).astype(np.int64).tolist()
    flags = np.zeros(len(sums), dtype=np.uint8)
    if len(sums) > len(residues):
        return flags  # an oblong sum is reduced at every step
    size = 1
    for column, bound in enumerate(sums):
        size *= bound
        if column + 1 == len(sums) or size * sums[column + 1] >= 1 << 52:
            flags[column], size = 1, modulus // 2 + 2
    return flags


def _sieve(name: str, shape: tuple[int, ...], cost: float, wide: bool = False) -> Pass:
    m, n = shape
    term = cost * (2 * n + 6 if m == n else 2 * m * (n - m + 2))
    loose = min(max(int(math.log2(CHUNK_OPERATIONS / term)), 6), max(m - 5, 15), 24)
    fixed, operations = max(0, m - 1 - loose), term * power_of_two(m - 1)
    return Pass(name, _float_chunk, (wide,), fixed, operations, divisor=1 << m - 1)


def glynn(matrix: Matrix) -> Method[Value] | None:
    """For a matrix with at least one row, and no more rows than columns."""
    if in_floats(matrix) or len(matrix.entries) >= MOST_ROWS:
        return _method(matrix)
    return via_integers(matrix, _method)


def _method(matrix: Matrix) -> Method[Value] | None:
    entries = matrix.entries
    m, n = entries.shape
    if m >= MOST_ROWS:
        return out_of_reach(NAME, 2 * n * power_of_two(m - 1))
    method: Method[Value] | None
    if matrix.kind is Kind.INTEGER:
        small = m == n and entries.dtype != object and abs(entries).max() < 100
        sieve = _sieve(NAME, entries.shape, 1.5 if small else 2.5)
        sieve = replace(sieve, chunk=_integer_chunk, options=())
        method = exact_method(NAME, matrix, sieve, COMMON_LIMIT - 3)
    else:
        sieves = [_sieve(f"{NAME}/float", entries.shape, 3 if matrix.kind is Kind.COMPLEX else 1)]
        if matrix.kind is Kind.REAL:
            if m <= MOST_ROWS_ALWAYS_WIDE or (m >= LEAST_ROWS_FOR_WIDE and is_non_negative(matrix)):
                sieves.clear()
            sieves.append(_sieve(f"{NAME}/wide", entries.shape, WIDE_COST, wide=True))
        method = float_method(
            NAME,
            matrix,
            sieves[0].seconds,
            lambda: _attempts(entries, sieves),
            lambda: via_integers(matrix, _method),
        )
    return method and replace(method, thread_memory=n * KERNEL_BYTES)


def _attempts(entries: Array, sieves: list[Pass]) -> Iterator[Attempt]:
    m, n = entries.shape
    parts = as_parts(entries)
    scales = balance(abs(parts).max(axis=0))
    if scales is None:
        return
    (factors, rows), (_, columns) = scales
    if m < n:  # a column that may be left out cannot have a factor of its own
        peak = int((np.frexp(parts)[1] + rows[:, None])[parts != 0].max())
        columns = np.full(n, -peak - n.bit_length())  # so that no sum of products overflows
    shifted = np.ldexp(parts, rows[:, None] + columns)
    exponent = int(rows.sum() + columns[:m].sum())
    for sieve in sieves:
        if sieve.options == (True,):
            # Powers of two alone, since other factors would round the entries.
            leading = _on_grid(shifted)
            both = np.concatenate([leading, _on_grid(shifted - leading)])
            # About n ** 2 roundings of trailing parts, each 2 ** -100 of a term or less.
            yield Attempt(sieve, both, Fraction(2) ** exponent, n * n * ROUNDING**2 * 64, wide=True)
        else:
            # A term has n - 1 products and joins a tile's sum in under 8 more roundings. The grid
            # moves each entry by half a unit in the last place of its column's sum, once.
            error = (n + 8) * len(parts) * ROUNDING
            balanced = _on_grid(shifted * factors[:, None])
            yield Attempt(sieve, balanced, exact_product(factors, exponent), error)


def _on_grid(parts: Array) -> Array:
    """Round each column to multiples of 2 ** (e - 53), where its sizes add up to less than 2 ** e.

    Every signed sum within the column is then an exact double. The margin of 2 ** -40 covers the
    rounding of the sum and of the entries.
    """
    sums = np.add.accumulate(abs(parts), axis=1)[:, -1:]  # in one fixed order on every machine
    shift = 53 - np.frexp(sums * (1 + 2.0**-40))[1]
    rounded: Array = np.ldexp(np.rint(np.ldexp(parts, shift)), -shift)
    return rounded
