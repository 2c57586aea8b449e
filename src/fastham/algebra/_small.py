"""Small matrices in microseconds, by kernels/small.pxi and kernels/middling.pxi."""

from collections.abc import Callable

from fastham.algebra._numbers import Value, in_floats, unrounded
from fastham.inputs._matrix import Array, Kind, Matrix
from fastham.runtime import _isa
from fastham.runtime._methods import Method, known

MOST_SMALL_ROWS = 12

Small = int | float | complex | None


def small_hamp(entries: Array) -> Small:
    """The Hamiltonian permanent, or None for an array of another size, type or range."""
    return _isa.core.small_hamp(entries)


def small_method(table: Callable[[Array], Small], matrix: Matrix) -> Method[Value] | None:
    """The answer of `table`, which costs less than an estimate would, if it takes the matrix."""
    value = table(matrix.entries) if matrix.kind is Kind.INTEGER or in_floats(matrix) else None
    if value is None:
        return None
    return known(value if isinstance(value, int) else unrounded(value))
