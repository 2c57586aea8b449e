"""Matrices and low-rank factors: every accepted form becomes one validated array."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import IntEnum
from fractions import Fraction
from numbers import Complex, Integral, Rational, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastham._errors import InputError, TooLargeError

Array = NDArray[Any]

MOST_DENSE_ENTRIES = 1 << 26  # half a gigabyte of floats, from a sparse matrix of 8192 rows


class Kind(IntEnum):
    """The kind of number that an answer has; mixing kinds gives the larger."""

    INTEGER = 0
    RATIONAL = 1
    REAL = 2
    COMPLEX = 3


@dataclass(frozen=True, slots=True)
class Matrix:
    """Finite `entries`, never written to, and the `modulus` that the answer is wanted in, if any.

    INTEGER entries are int64 (all above -2 ** 63) or else Python ints in an object array, REAL
    float64, COMPLEX complex128 and RATIONAL Fractions. The entries are not reduced by the modulus,
    which would hide their rank. With `exact`, floats stand for the rationals that they are.
    """

    entries: Array
    kind: Kind = Kind.INTEGER
    modulus: int | None = None
    exact: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return self.entries.shape[-2], self.entries.shape[-1]

    @property
    def arrays(self) -> tuple[Array, ...]:
        return (self.entries,)

    def take(self, rows: Array, columns: Array) -> "Matrix":
        return replace(self, entries=self.entries[np.ix_(rows, columns)])

    def asked(self, modulus: int | None, exact: bool) -> "Matrix":
        """This matrix with the caller's `modulus`, which must suit its entries, and `exact`."""
        if modulus is not None and self.kind >= Kind.REAL:
            raise InputError("modulus needs integers or fractions, not floats")
        if modulus is not None and self.kind is Kind.RATIONAL:
            for entry in self.entries.flat:
                if math.gcd(entry.denominator, modulus) != 1:
                    raise InputError(
                        f"an entry's denominator has a factor in common with {modulus}"
                    )
        return Matrix(self.entries, self.kind, modulus, exact)


class LowRank:
    """The matrix ``left @ right``, kept as its n x r and r x n factors.

    >>> from fastham import LowRank, permanent
    >>> permanent(LowRank([[1], [2], [3]], [[1, 1, 1]]))
    36
    """

    __module__ = "fastham"

    def __init__(self, left: Any, right: Any) -> None:
        # Copies, so that what was checked cannot change.
        checked = as_matrix(left, name="left"), as_matrix(right, name="right")
        first, second = (replace(part, entries=part.entries.copy()) for part in checked)
        self._factors = Factors(first, second)
        (n, r), (s, m) = first.shape, second.shape
        if r != s:
            raise InputError(f"the factors do not fit: left is {n} x {r}, but right is {s} x {m}")

    def __repr__(self) -> str:
        (n, m), r = self._factors.shape, self._factors.left.shape[1]
        return f"<LowRank {n} x {m} of rank at most {r}>"


@dataclass(frozen=True, slots=True)
class Factors:
    """A validated LowRank: `left` is n x r and `right` r x m. Their kinds may differ."""

    left: Matrix
    right: Matrix
    modulus: int | None = None

    @property
    def kind(self) -> Kind:
        return max(self.left.kind, self.right.kind)

    @property
    def shape(self) -> tuple[int, int]:
        return self.left.entries.shape[0], self.right.entries.shape[1]

    @property
    def exact(self) -> bool:
        return self.left.exact

    @property
    def arrays(self) -> tuple[Array, ...]:
        return self.left.entries, self.right.entries

    def take(self, rows: Array, columns: Array) -> "Factors":
        left = replace(self.left, entries=self.left.entries[rows])
        return Factors(
            left, replace(self.right, entries=self.right.entries[:, columns]), self.modulus
        )

    def asked(self, modulus: int | None, exact: bool) -> "Factors":
        return Factors(self.left.asked(modulus, exact), self.right.asked(modulus, exact), modulus)


def is_sparse(value: object) -> bool:
    """Whether `value` is a SciPy sparse array; never imports SciPy."""
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(value))


def integer_array(values: Any) -> Array:
    """Python integers as int64 if all fit, and otherwise in an object array."""
    array = np.asarray(values, dtype=object)
    if array.size and max(array.max(), -array.min()) >> 63:
        return array
    return array.astype(np.int64)


def as_matrix(value: Any, *, name: str = "matrix", square: bool = False) -> Matrix:
    """Validate a two-dimensional array, nested list or sparse array of numbers."""
    return check_shape(as_numbers(value, name), name, square)


def check_shape(matrix: Matrix, name: str, square: bool) -> Matrix:
    shape = matrix.entries.shape
    if shape == (0,):  # [] is the matrix with no rows
        return Matrix(matrix.entries.reshape(0, 0), matrix.kind)
    if len(shape) != 2:
        raise InputError(f"{name} must have two dimensions, but its shape is {shape}")
    if square and shape[0] != shape[1]:
        raise InputError(f"{name} must be square, but it is {shape[0]} x {shape[1]}")
    return matrix


def as_numbers(value: Any, name: str) -> Matrix:
    """Validate an array of finite numbers with any number of dimensions."""
    array = value if type(value) is np.ndarray else _as_array(value, name)
    code = array.dtype.kind
    if code == "b" or (code in "iu" and array.itemsize < 8):
        return Matrix(array.astype(np.int64))
    if code in "iu":
        if array.size and (array.min() == -(1 << 63) if code == "i" else array.max() >> 63):
            return Matrix(array.astype(object))
        return Matrix(array.astype(np.int64, copy=False))
    if code in "fc":
        return _floats(array, name)
    if code == "O":
        return _objects(array, name)
    what = "text" if code in "SUT" else f"values of type {array.dtype}"
    raise InputError(f"{name} must hold numbers, not {what}")


def _as_array(value: Any, name: str) -> Array:
    if is_sparse(value):
        if np.prod(value.shape, dtype=float) > MOST_DENSE_ENTRIES:
            raise TooLargeError(
                f"{name} has shape {value.shape}; the limit is {MOST_DENSE_ENTRIES} entries"
            )
        if value.dtype.kind in "iu":  # SciPy would add repeated entries with wrap-around
            listed, dense = value.tocoo(), np.zeros(value.shape, dtype=object)
            np.add.at(dense, listed.coords, listed.data.astype(object))
            return integer_array(dense)
        return np.asarray(value.toarray())
    masked = sys.modules.get("numpy.ma")
    if masked is not None and masked.is_masked(value):
        raise InputError(f"{name} has masked entries; fill them first")
    if isinstance(value, str | bytes):
        raise InputError(f"{name} must hold numbers, not text; fastham.read opens a file")
    try:
        if not isinstance(value, Sequence) and hasattr(value, "__array__"):
            return np.asarray(value)
        # Through objects, since NumPy would round a list of large integers to floats.
        array = np.array(value.tolist() if hasattr(value, "tolist") else value, dtype=object)
    except ValueError:
        raise InputError(f"{name} is ragged: its rows differ in length") from None
    if array.ndim == 0:
        raise InputError(f"{name} must be an array or a nested list, not {type(value).__name__}")
    return array


def _place(index: Any, shape: tuple[int, ...]) -> str:
    return str([int(i) for i in np.unravel_index(index, shape)])


def _floats(array: Array, name: str) -> Matrix:
    kind = Kind.COMPLEX if array.dtype.kind == "c" else Kind.REAL
    finite = np.isfinite(array)
    if not finite.all():
        index = np.argmin(finite)
        what = "NaN" if np.isnan(array.flat[index]) else "infinite"
        raise InputError(f"{name} must be finite, but entry {_place(index, array.shape)} is {what}")
    target = np.complex128 if kind is Kind.COMPLEX else np.float64
    if array.dtype == target:
        return Matrix(array, kind)
    with np.errstate(over="ignore"):
        entries = array.astype(target)
    if (entries != array).any():
        raise InputError(
            f"{name} has {array.dtype} entries that a 64-bit float would round; "
            "convert them to floats or to fractions first"
        )
    return Matrix(entries, kind)


def _kind_of(kind: type) -> Kind | None:
    if kind is np.timedelta64:  # which NumPy counts among the integers
        return None
    for bases, found in (
        ((Integral, np.bool_), Kind.INTEGER),
        ((Rational, Decimal), Kind.RATIONAL),
        (Real, Kind.REAL),
        (Complex, Kind.COMPLEX),
    ):
        if issubclass(kind, bases):
            return found
    return None


def _fraction(value: Any) -> Fraction:
    if isinstance(value, Decimal):
        return Fraction(value)
    if isinstance(value, np.bool_):
        return Fraction(int(value))
    return Fraction(int(value.numerator), int(value.denominator))


def _objects(array: Array, name: str) -> Matrix:
    values = array.ravel().tolist()
    kinds = {kind: _kind_of(kind) for kind in set(map(type, values))}
    if None in kinds.values():
        index, value = next((i, x) for i, x in enumerate(values) if kinds[type(x)] is None)
        if isinstance(value, list | tuple | np.ndarray):
            raise InputError(f"{name} is ragged: its rows differ in length")
        what = f"the text {value!r}" if isinstance(value, str | bytes) else repr(value)
        place = _place(index, array.shape)
        raise InputError(f"{name} must hold numbers, but entry {place} is {what}")
    kind = max(filter(None, kinds.values()), default=Kind.INTEGER)
    if kind is Kind.INTEGER:
        return Matrix(integer_array([int(x) for x in values]).reshape(array.shape))
    try:
        if kind is Kind.RATIONAL:
            return Matrix(np.array([_fraction(x) for x in values]).reshape(array.shape), kind)
        convert = float if kind is Kind.REAL else complex
        rounded = [convert(x) for x in values]
    except (OverflowError, ValueError) as error:
        raise InputError(f"{name} must be finite as {kind.name.lower()} numbers: {error}") from None
    matrix = _floats(np.array(rounded).reshape(array.shape), name)
    for index, (value, near) in enumerate(zip(values, rounded, strict=True)):
        if near != (int(value) if isinstance(value, np.integer) else value):
            raise InputError(
                f"{name} mixes floats with entry {_place(index, array.shape)}, which a float would "
                "round; make all entries floats, or all integers and fractions"
            )
    return matrix


def as_counts(numbers: Matrix, name: str) -> Array:
    """The entries as integers, which must be whole and not negative; 2.0 counts as 2."""
    entries = numbers.entries
    if numbers.kind is Kind.COMPLEX:
        raise InputError(f"{name} must be whole numbers, not complex")
    if entries.size == 0:
        return entries.astype(np.int64)
    if entries.min() < 0:
        index = entries.argmin()
        place = _place(index, entries.shape)
        raise InputError(f"{name} cannot be negative, but entry {place} is {entries.flat[index]}")
    if numbers.kind is Kind.INTEGER:
        return entries
    fractional = entries % 1 != 0
    if fractional.any():
        index = fractional.argmax()
        place = _place(index, entries.shape)
        raise InputError(
            f"{name} must be whole numbers, but entry {place} is fractional: {entries.flat[index]}"
        )
    if entries.max() < 1 << 62:
        return entries.astype(np.int64)
    return integer_array([int(x) for x in entries.flat]).reshape(entries.shape)


def as_modulus(modulus: object) -> int | None:
    if modulus is None:
        return None
    if isinstance(modulus, bool) or not isinstance(modulus, Integral) or modulus < 1:
        raise InputError(f"modulus must be a positive whole number, not {modulus!r}")
    return int(modulus)


def as_square_source(value: Any) -> Matrix | Factors:
    """Validate a square matrix or LowRank."""
    if not isinstance(value, LowRank):
        return as_matrix(value, square=True)
    rows, columns = value._factors.shape
    if rows != columns:
        raise InputError(f"matrix must be square, but the factors make it {rows} x {columns}")
    return value._factors
