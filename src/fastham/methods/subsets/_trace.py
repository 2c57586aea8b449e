"""method="trace": Barvinok's Algorithm 4.3, in O(n^3 log(n) 2^n) operations and O(n^2) space.

Its 0/1 sieve cancels by a factor of about e^n, so floats go through exact integers too.
"""

from fastham.arithmetic._numbers import Value, via_integers
from fastham.arithmetic._residues import COMMON_LIMIT
from fastham.inputs._matrix import Array, Matrix
from fastham.methods.subsets._sums import MOST_ROWS, Pass, exact_method, out_of_reach, whole_sum
from fastham.runtime import _isa
from fastham.runtime._methods import Method
from fastham.runtime._units import power_of_two

NAME = "trace"


def _chunk(parts: Array, moduli: list[int], fixed: int, index: int) -> list[int]:
    return whole_sum(_isa.core.trace(parts[0], moduli[0], fixed, index))


def trace(matrix: Matrix) -> Method[Value] | None:
    n = len(matrix.entries)
    products = n.bit_length() + n.bit_count() - 3
    operations = power_of_two(n) * (1 + 2 * products) * (n / 2 + 3) ** 3
    if n > MOST_ROWS:
        return out_of_reach(NAME, operations)
    loose = 11 if n <= 24 else 8  # a chunk ends within 0.1 s on the baseline
    sieve = Pass(NAME, _chunk, (), max(0, n - loose), operations, divisor=n)
    # Sums stay exact, since 64 (2 ** 23 + 2) ** 2 < 2 ** 53 - p.
    return via_integers(matrix, lambda whole: exact_method(NAME, whole, sieve, COMMON_LIMIT))
