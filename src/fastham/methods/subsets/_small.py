"""Small matrices in microseconds, by small.pxi and glynn_unplanned.pxi in kernels/subsets."""

from collections.abc import Callable
from dataclasses import replace

from fastham.arithmetic._accuracy import Approximation, Methods, Outcome, exactly
from fastham.arithmetic._numbers import in_floats, unrounded
from fastham.inputs._matrix import Array, Kind, Matrix
from fastham.runtime import _isa
from fastham.runtime._methods import Inquiry, Method, known
from fastham.runtime._run import Run

MOST_SMALL_ROWS = 12

Small = int | float | complex


def small_hamp(entries: Array) -> Small | None:
    """The Hamiltonian permanent, or None for an array that needs more care."""
    result = _isa.core.small_hamp(entries)
    return result and result[0]


def small_methods(
    table: Callable[[Array], tuple[Small, float] | None],
    matrix: Matrix,
    method: Callable[[Matrix, Inquiry], Method[Outcome] | None],
    run: Run,
) -> Methods:
    """The answer of `table`, which costs less than an estimate would, if it takes the matrix.

    It may be a factor of a larger answer, and have to be refined by `method` after all.
    """
    result = table(matrix.entries) if matrix.kind is Kind.INTEGER or in_floats(matrix) else None
    if result is None:
        return []
    value, error = result
    if not error:
        return [known(value if isinstance(value, int) else unrounded(value))]
    refine = exactly(lambda: [method(replace(matrix, exact=True), Inquiry(True, run))])
    return [known(Approximation(unrounded(value), error, refine))]
