"""The matrices of SymPy and python-flint, whose entries are not all Python's kinds of number."""

from fractions import Fraction
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastham._errors import InputError
from fastham.inputs._foreign import is_a


def algebraic_rows(value: Any, name: str) -> NDArray[Any] | None:
    """The entries as an object array, if `value` is such a matrix."""
    if is_a(value, "sympy.DomainMatrix"):
        _refuse_residues(value.domain.is_FiniteField, name)
        value = value.to_Matrix()
    if is_a(value, "sympy.MatrixBase"):
        shape, entries = value.shape, [_from_sympy(entry, name) for entry in value.flat()]
    elif is_a(value, "flint.flint_mat"):
        _refuse_residues(hasattr(value, "modulus"), name)
        shape = value.nrows(), value.ncols()
        entries = [_from_flint(entry, name) for entry in value.entries()]
    else:
        return None
    return np.fromiter(entries, object, len(entries)).reshape(shape)


def _refuse_residues(modular: bool, name: str) -> None:
    if modular:
        raise InputError(f"{name} holds residues: pass them as integers, with the modulus option")


def _from_flint(entry: Any, name: str) -> int | Fraction:
    if is_a(entry, "flint.fmpz"):
        return int(entry)
    if is_a(entry, "flint.fmpq"):
        return Fraction(int(entry.p), int(entry.q))
    kind = type(entry).__name__
    raise InputError(f"{name} must hold fmpz or fmpq, not {kind}; convert the entries to floats")


def _from_sympy(entry: Any, name: str) -> Any:
    """A complex number becomes Python's, unless that would round it. The rest is checked later."""
    if isinstance(entry, Number) or not getattr(entry, "is_number", False):
        return entry
    parts = entry.as_real_imag()
    if not all(map(_is_float, parts)):
        raise InputError(
            f"{name} has the entry {entry}, which a 64-bit float would round; "
            "accept that with numpy.array(matrix, complex), or with float if it is real"
        )
    return complex(*map(float, parts)) if parts[1] else parts[0]


def _is_float(part: Any) -> bool:
    if not (part.is_Rational or part.is_Float) or abs(part) > 1e308:
        return False
    return bool(Fraction(float(part)) == part if part.is_Rational else not part - float(part))
