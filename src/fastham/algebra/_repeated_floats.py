"""The sieve of _repeated.py in floats, as in boson sampling; in exact arithmetic where that fails.

The matrix is scaled so that the circles of the x_i pass near the saddle point of f. There the
terms cancel little, however often a line is repeated. The kernel also sums what rounding may have
done to each term, and that decides whether the answer stands.
"""

import math

import gmpy2
import numpy as np

from fastham.algebra._numbers import Gaussian, Value
from fastham.algebra._passes import CHUNK_PRODUCTS
from fastham.algebra._repeated import (
    MOST_CLASSES,
    MOST_POINTS,
    Repeated,
    block_of,
    exact_permanent,
)
from fastham.algebra._twin_vertices import NAME
from fastham.algebra._whole import about, as_fraction, solve_instead
from fastham.inputs._matrix import Array, Kind
from fastham.kernels._classes import balance
from fastham.runtime import _isa
from fastham.runtime._chunks import sum_chunks
from fastham.runtime._methods import Method
from fastham.runtime._run import Run
from fastham.runtime._tally import FIXED_POINT_BITS, Job, fixed_point

ROUNDING = 2.0**-53
MOST_LINES = 100_000  # beyond this the rounding of the scaling alone nears the promised error
# Limits on the estimated relative error. The true error was 4 to 500 times smaller, on random
# matrices and on ones whose terms round alike.
GOOD = 1e-12
PROMISED = 5e-11  # for a non-negative matrix
TOLERABLE = 1e-8  # for any other, unless the exact value is cheap
CHEAP_SECONDS = 0.02
# The error sums squares, which lose terms below 2 ** -537 to underflow.
LEAST_MEAN_BITS = 450
# For one multiplication of a term, measured on a 2 GHz Skylake Xeon.
PRODUCT_SECONDS = {"avx512": 0.65e-9, "avx2": 1.3e-9, "baseline": 3e-9}


def _products(matrix: Repeated) -> int:
    return 3 + sum((c - 1).bit_count() + max(1, (c - 1).bit_length()) for c in matrix.columns)


def float_permanent(matrix: Repeated, kind: Kind) -> Method[Value]:
    """For a matrix with no more rows than columns, counting repeats."""
    missing = sum(matrix.columns) - sum(matrix.rows)
    square = matrix.filled(1.0)
    sides = [(side.points(), _products(side), side) for side in (square, square.transposed())]
    points, products, square = min(sides, key=lambda side: side[0] * side[1])
    if sum(matrix.columns) > MOST_LINES or len(square.rows) > MOST_CLASSES or points >> 63:
        return exact_permanent(matrix, kind, None)
    square = square.for_sieve()
    orders, width = [count + 1 for count in square.rows[:-1]], len(square.columns)
    inner, size = block_of(orders, width, MOST_POINTS)
    per_block = (size + 16) * products + 16 * width + 100
    blocks, stride = points // size, max(1, 2 * CHUNK_PRODUCTS // per_block)
    seconds = 2e-4 + about(blocks * per_block) * PRODUCT_SECONDS[_isa.NAME]

    def solve(run: Run) -> Value:
        parts = square.entries.astype(complex, order="C")[:, :, None].view(float)
        rows, columns = (np.array(counts, np.int64) for counts in (square.rows, square.columns))
        non_negative, factor, exponent = balance(parts, rows, columns)
        error, mean = math.inf, 0j
        if 0 < factor < math.inf:
            arguments = (parts, rows[:-1] + 1, columns, inner, blocks, stride)
            job = Job("repeated_rows_floats", _chunk, arguments, -(-blocks // stride), seconds)
            real, imag, noise, failed = sum_chunks(job, run)
            largest, unit = max(abs(real), abs(imag)), points << FIXED_POINT_BITS
            if not failed and noise < largest << 53 and largest << LEAST_MEAN_BITS > unit:
                error = (noise / largest + 2 * sum(square.rows)) * ROUNDING
                mean = complex(real / unit, imag / unit)
        if error > (PROMISED if non_negative else GOOD):
            exact = exact_permanent(matrix, kind, None)
            if non_negative or error > TOLERABLE or exact.seconds < CHEAP_SECONDS:
                return solve_instead(exact, run)
        scale = gmpy2.mpq(factor) * gmpy2.mpq(2) ** exponent / gmpy2.fac(missing)
        x, y = (as_fraction(gmpy2.mpq(part) * scale) for part in (mean.real, mean.imag))
        return x if kind is Kind.REAL else Gaussian(x, y)

    memory = 16 * (size + 32 + 8 * len(square.rows)) * (width + 1)
    method: Method[Value] = Method(NAME, seconds, memory, solve, blocks > stride, True)
    # Exact arithmetic may cost no more on a rectangle or on whole numbers.
    if missing or not np.count_nonzero(matrix.entries - np.rint(matrix.entries)):
        exact = exact_permanent(matrix, kind, None)
        if exact.seconds < 2 * seconds + 2e-4 and exact.memory < 1 << 28:
            return exact
    return method


def _chunk(
    parts: Array, orders: Array, counts: Array, inner: int, blocks: int, stride: int, index: int
) -> list[int]:
    """The real and imaginary sum, their error in roundings, and whether anything overflowed."""
    start, stop = index * stride, min((index + 1) * stride, blocks)
    sums = _isa.core.repeated(parts, orders, counts, inner, start, stop)
    if not math.isfinite(sum(map(sum, sums))):
        return [0, 0, 0, 1]
    return [*(fixed_point(math.fsum(part)) for part in sums), 0]
