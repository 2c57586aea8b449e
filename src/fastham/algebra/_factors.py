"""Forming the matrix of a LowRank, for methods that cannot use its factors."""

from fractions import Fraction

import numpy as np

from fastham._errors import InputError
from fastham.inputs._matrix import Array, Factors, Kind, Matrix, integer_array

MOST_FORMED_PRODUCTS = 1 << 21  # about a second with Python's numbers


def _fractions(entries: Array) -> Array:
    return np.frompyfunc(Fraction, 1, 1)(entries.astype(object))  # type: ignore[no-any-return]


def formed(factors: Factors, required: bool) -> Matrix | None:
    """left @ right. None, or if `required` an error, where that is too large or too inexact."""
    left, right = factors.left.entries, factors.right.entries
    if left.size * right.shape[1] > MOST_FORMED_PRODUCTS:
        cause = "is too large to form"
    elif factors.kind is Kind.INTEGER:
        product = integer_array(left.astype(object) @ right.astype(object))
        return Matrix(product, modulus=factors.modulus)
    elif factors.kind is Kind.RATIONAL or (factors.exact and factors.kind is Kind.REAL):
        product = _fractions(_fractions(left) @ _fractions(right))
        return Matrix(product, Kind.RATIONAL, factors.modulus)
    elif factors.exact:
        cause = "has complex factors, whose product would be rounded"
    else:
        floats = np.complex128 if factors.kind is Kind.COMPLEX else np.float64
        try:
            with np.errstate(over="raise", under="raise"):
                terms = left.astype(floats)[:, :, None] * right.astype(floats)
                return Matrix(terms.sum(axis=1), factors.kind)
        except (FloatingPointError, OverflowError):
            cause = "has entries beyond the range of a float"
    if required:
        raise InputError(f'this LowRank {cause}; use method="low-rank"')
    return None
