"""Between the caller's numbers and the methods': integers on the way in, rounding on the way out.

A method answers an INTEGER matrix with an int (any one of the right class, under a modulus). It
answers a REAL matrix with a Fraction and a COMPLEX one with a Gaussian, so that no range is lost
before the one rounding in `present`.
"""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from fastham._errors import TooLargeError
from fastham.algebra._residues import COMMON_LIMIT, centred, join, primes_for, root_of_minus_one
from fastham.inputs._matrix import Array, Kind, Matrix, integer_array
from fastham.runtime._methods import Method
from fastham.runtime._run import Run


@dataclass(frozen=True, slots=True)
class Gaussian:
    """A complex number with rational parts."""

    real: Fraction
    imag: Fraction

    def __mul__(self, other: "Value") -> "Gaussian":
        return Gaussian(
            self.real * other.real - self.imag * other.imag,
            self.real * other.imag + self.imag * other.real,
        )

    __rmul__ = __mul__


Value = int | Fraction | Gaussian
Number = int | Fraction | float | complex


def unrounded(value: float | complex, exponent: int = 0) -> Fraction | Gaussian:
    """A finite `value` times 2 ** exponent, exactly."""
    scale = Fraction(2) ** exponent
    if isinstance(value, complex):
        return Gaussian(Fraction(value.real), Fraction(value.imag)) * scale
    return Fraction(value) * scale


def present(value: Value, kind: Kind, modulus: int | None = None) -> Number:
    """A method's answer as the number that the caller gets."""
    if isinstance(value, int) and kind is Kind.INTEGER:
        return value if modulus is None else value % modulus
    real, imag = Fraction(value.real), Fraction(value.imag)
    if modulus is not None:
        return real.numerator * pow(real.denominator, -1, modulus) % modulus
    if kind is Kind.INTEGER:
        return int(real)
    if kind is Kind.RATIONAL:
        return Fraction(real)
    larger = max(abs(real), abs(imag))
    if larger and not sys.float_info.min <= larger <= sys.float_info.max:
        digits = math.log10(larger.numerator) - math.log10(larger.denominator)
        raise TooLargeError(
            f"the result, about 1e{digits:+.0f} in size, is beyond the range of a float; pass the "
            "entries as integers or as fractions.Fraction for the exact value, or scale them"
        )
    return float(real) if kind is Kind.REAL else complex(float(real), float(imag))


def with_modulus(matrix: Matrix, modulus: int | None) -> Matrix:
    """An exact matrix as its residues nearest to zero, which keeps bounds on the answer small."""
    if modulus is None:
        return matrix
    entries = matrix.entries
    if matrix.kind is Kind.INTEGER and 2 * int(abs(entries).max(initial=0)) <= modulus:
        return Matrix(entries, modulus=modulus)
    residues = [
        -centred(-entry.numerator * pow(entry.denominator, -1, modulus), modulus)  # 1 stays 1 mod 2
        for entry in entries.ravel().tolist()
    ]
    return Matrix(integer_array(residues).reshape(entries.shape), modulus=modulus)


def in_floats(matrix: Matrix) -> bool:
    """Whether a method may answer in floating point."""
    return matrix.kind >= Kind.REAL and not matrix.exact


def clear_denominators(parts: Sequence[Array]) -> tuple[list[Array], list[int]]:
    """Real matrices of one shape as integers, and the factor that each row was multiplied by."""
    ratios = [[[x.as_integer_ratio() for x in row] for row in part.tolist()] for part in parts]
    scales = [
        math.lcm(*(denominator for row in rows for _, denominator in row))
        for rows in zip(*ratios, strict=True)
    ]
    # One factor for all rows keeps symmetry, worth a factor of 2, if it is not much larger.
    common = math.lcm(*scales)
    if common.bit_length() * len(scales) <= 1.5 * sum(scale.bit_length() for scale in scales):
        scales = [common] * len(scales)
    cleared = [
        [[a * (scale // b) for a, b in row] for row, scale in zip(part, scales, strict=True)]
        for part in ratios
    ]
    return [integer_array(part).reshape(parts[0].shape) for part in cleared], scales


def via_integers(
    matrix: Matrix, build: Callable[[Matrix], Method[Value] | None]
) -> Method[Value] | None:
    """Serve any matrix, exactly, by the method that `build` makes for an INTEGER matrix.

    Each term of the answer must take one entry from every row: true of hamp, and of a permanent
    with no more rows than columns.
    """
    if matrix.kind is Kind.INTEGER or matrix.modulus is not None:
        return build(with_modulus(matrix, matrix.modulus))
    entries = matrix.entries
    if matrix.kind is Kind.COMPLEX:
        (real, imag), scales = clear_denominators([entries.real, entries.imag])
        sizes = abs(real.astype(object)) + abs(imag.astype(object))
        method = _gaussian(real, imag, bound=math.prod(sizes.sum(axis=1)), build=build)
    else:
        (whole,), scales = clear_denominators([entries])
        method = build(Matrix(whole))
    return method and method.then(lambda value: value * Fraction(1, math.prod(scales)))


def _gaussian(
    real: Array, imag: Array, *, bound: int, build: Callable[[Matrix], Method[Value] | None]
) -> Method[Value] | None:
    """Evaluate over the Gaussian integers, given that neither part of the answer exceeds `bound`.

    Where r * r = -1 modulo m, sending i to r and to -r are ring maps to the integers modulo m. They
    turn the answer x + yi into x + yr and x - yr, which fix x and y once m exceeds twice the bound.
    """
    primes = primes_for(2 * bound, COMMON_LIMIT)
    modulus = math.prod(primes)
    root = join([root_of_minus_one(prime) for prime in primes], primes)
    first, second = (
        build(with_modulus(Matrix(real.astype(object) + imag.astype(object) * r), modulus))
        for r in (root, -root)
    )
    if first is None or second is None:
        return None

    def solve(run: Run) -> Value:
        plus, minus = int(first.solve(run).real), int(second.solve(run).real)
        x = (plus + minus) * pow(2, -1, modulus)
        y = (plus - minus) * pow(2 * root, -1, modulus)
        return Gaussian(Fraction(centred(x, modulus)), Fraction(centred(y, modulus)))

    return replace(first, seconds=first.seconds + second.seconds, solve=solve)
