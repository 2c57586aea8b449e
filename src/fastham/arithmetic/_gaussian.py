"""Numbers of every kind as Gaussian integers times a known factor, and back.

Floats are taken as the rationals they are, so a method built on this rounds only its answer.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import gmpy2
import numpy as np

from fastham._errors import TooLargeError
from fastham.arithmetic._numbers import (
    Gaussian,
    Value,
    as_fraction,
    cleared,
    common_multiple,
    split_parts,
)
from fastham.arithmetic._residues import tree_product
from fastham.inputs._matrix import Array, Kind, integer_array
from fastham.runtime._methods import Method
from fastham.runtime._run import Run, check_time

Pair = tuple[Any, Any]  # the real and the imaginary part of a Gaussian integer

MOST_BITS = 2.0**33  # GMP ends the process at 2 ** 37 bits, and on Windows at far fewer

_LONG, _PLAIN = np.frompyfunc(gmpy2.mpz, 1, 1), np.frompyfunc(int, 1, 1)


def about(count: int) -> float:
    """A count as a float for an estimate, however large it is."""
    return float(min(count, 10**100))


def log2_factorial(n: int) -> float:
    return math.lgamma(about(n) + 1) / math.log(2)


def log2_product(bases: Iterable[Any], powers: Iterable[int]) -> float:
    """The logarithm of the product of these powers of non-negative numbers."""
    terms = [
        about(power) * math.log2(base) if base else -math.inf
        for base, power in zip(bases, powers, strict=False)
        if power
    ]
    return math.fsum(terms)


def whole_rows(entries: Array, kind: Kind) -> tuple[Array, list[Any]]:
    """(parts, scales): row i is scales[i] times the integers parts[0, i] + parts[1, i] * 1j.

    A real matrix has one part only, and an INTEGER matrix no scales.
    """
    if kind is Kind.INTEGER:
        return entries[None], []
    parts = np.stack(split_parts(entries, kind), axis=1)
    rows, scales = [], []
    for row in parts.reshape(len(parts), parts.shape[1] * parts.shape[2]).tolist():
        ratios = [x.as_integer_ratio() for x in row]
        multiple = common_multiple(b for _, b in ratios) or 1
        divisor = int(gmpy2.gcd(*(a for a, _ in ratios))) or 1
        rows.append(cleared([(a // divisor, b) for a, b in ratios], multiple))
        scales.append(gmpy2.mpq(divisor, multiple))
    return integer_array(rows).reshape(parts.shape).swapaxes(0, 1), scales


def sizes(parts: Array) -> Array:
    """For each entry an integer that is no less than its absolute value."""
    return abs(parts.astype(object)).sum(axis=0)  # type: ignore[no-any-return]


def gaussian_matmul(first: Array, second: Array) -> Array:
    """The parts of the product of two matrices, each given by its parts."""
    result = np.zeros((max(len(first), len(second)), first.shape[1], second.shape[2]), dtype=object)
    huge = object in (first.dtype, second.dtype)  # then GMP is faster, and a row may take long
    first, second = (_LONG(side) if huge else side.astype(object) for side in (first, second))
    rows = 1 if huge else 1 + 4096 // (1 + second[0].size)  # between looks at the clock
    for i, left in enumerate(first):
        for j, right in enumerate(second):
            signed = -left if i and j else left
            for start in range(0, len(left), rows):
                check_time()
                result[(i + j) % 2, start : start + rows] += signed[start : start + rows] @ right
    return np.asarray(_PLAIN(result)) if huge else result


def _times(z: Pair, w: Pair) -> Pair:
    return z[0] * w[0] - z[1] * w[1], z[0] * w[1] + z[1] * w[0]


def power_product(parts: Array, powers: Sequence[int]) -> Pair:
    """The product of the powers of a row of Gaussian integers, given by its parts."""
    numbers = [(gmpy2.mpz(x), gmpy2.mpz(*y)) for x, *y in parts.T.tolist()]
    result = one = (gmpy2.mpz(1), gmpy2.mpz(0))
    for bit in reversed(range(max(powers, default=0).bit_length())):
        chosen = [z for z, power in zip(numbers, powers, strict=True) if power >> bit & 1]
        result = _times(_times(result, result), tree_product([one, *chosen], _times))
    return result


@dataclass(frozen=True)
class Known:
    """The factor of an answer that needs no method: powers and factorials, as yet unexpanded."""

    kind: Kind
    powers: Sequence[tuple[Any, int]] = ()  # (rational, exponent)
    factorials: Sequence[int] = ()
    over_factorial: int = 0
    falling: tuple[int, int] = (0, 0)  # (n, k) for n (n - 1) ... (n - k + 1)

    def bits(self) -> float:
        """Roughly how long the numerator and the denominator are together."""
        return (
            sum(about(e) * math.log2(int(x.numerator * x.denominator)) for x, e in self.powers)
            + sum(map(log2_factorial, [*self.factorials, self.over_factorial]))
            + log2_product(self.falling[:1], self.falling[1:])
        )

    def times(self, number: Pair) -> Value:
        """The answer whose other factor is `number`."""
        (n, k), factors = self.falling, [gmpy2.mpq(1, gmpy2.fac(self.over_factorial))]
        factors += [gmpy2.comb(n, k), *map(gmpy2.fac, [k, *self.factorials])]
        factors += [base**exponent for base, exponent in self.powers if base != 1]
        factor = tree_product(factors)
        real, imag = (as_fraction(factor * part) for part in number)
        if self.kind is Kind.INTEGER:
            return real.numerator
        return Gaussian(real, imag) if self.kind is Kind.COMPLEX else real


def with_known(method: Method[Pair], bits: float, known: Known) -> Method[Value]:
    """`method`, whose Gaussian integer has at most `bits` bits, followed by the known factor."""
    if bits == -math.inf:
        return Method(method.name, 0, 0, lambda _: 0)
    bits = max(bits, 0) + known.bits()
    # GMP's factorials, powers and products took about 5 ns a bit at a million bits, and grow
    # a little faster than that (2 GHz Skylake Xeon).
    seconds = 1e-4 + 5e-9 * bits * max(1, bits / 1e6) ** 0.25

    def solve(run: Run) -> Value:
        check_bits(bits)
        return known.times(method.solve(run))

    memory = method.memory + 2 * bits
    return Method(
        method.name, method.seconds + seconds, memory, solve, method.threaded, method.chunked
    )


def check_bits(bits: float) -> None:
    if bits > MOST_BITS:
        raise TooLargeError(
            f"this needs numbers of about {bits:.1e} bits; the limit is {MOST_BITS:.1e}"
        )


def hopeless(name: str, products: float) -> Method[Any]:
    """A method beyond the kernels' own limits, where it needs at least so many products."""

    def solve(_: Run) -> Any:
        raise TooLargeError(f"this input is beyond the limits of method {name!r}")

    return Method(name, 4e-9 * products, 0, solve)
