"""What the subset methods share: exact answers from residues, and float answers with a check."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from fastham.algebra._bounds import permanent_bound
from fastham.algebra._numbers import Gaussian, Value
from fastham.algebra._residues import centred, join, primes_for, split_modulus
from fastham.inputs._matrix import Array, Kind, Matrix
from fastham.runtime import _isa
from fastham.runtime._chunks import sum_chunks
from fastham.runtime._methods import Method, choose
from fastham.runtime._run import Run
from fastham.runtime._tally import FIXED_POINT_BITS, Job, fixed_point
from fastham.runtime._units import power_of_two

Totals = tuple[list[float], list[float], list[float]]

MOST_ROWS = 64  # of the kernels; the estimate refuses far smaller matrices

# Lane operations a second on one core, and the Python time around one chunk and around one call,
# all measured on a 2 GHz Skylake Xeon.
RATES = {"baseline": 4e9, "avx2": 1.2e10, "avx512": 2e10}
CHUNK_SECONDS = 4e-5
CALL_SECONDS = 2e-4

ROUNDING = Fraction(1, 1 << 53)
SMALLEST_TRUSTED = Fraction(1, 1 << 800)  # of a balanced sum: far above what underflow can lose
MOST_ROWS_KEPT_WHOLE = 18  # whole floats take the exact route while it needs only milliseconds


@dataclass(frozen=True)
class Pass:
    """One sum over all subsets, in 2 ** fixed chunks. `operations` counts one lane at a time.

    `chunk` is a module-level function. For floats it takes (parts, *options, fixed, index) and
    gives Totals; for integers it takes (parts, moduli, *options, fixed, index) and gives residues.
    """

    name: str
    chunk: Callable[..., Any]
    options: tuple[object, ...]
    fixed: int
    operations: float
    divisor: int  # the sum is this times the answer
    together: int = 1  # moduli at a time; if several, the entries must be below 2 ** 26
    shared: float = 0.0  # further operations, done once for all of those

    @property
    def seconds(self) -> float:
        return self.operations / RATES[_isa.NAME] + CHUNK_SECONDS * power_of_two(self.fixed)


def whole_sum(totals: Totals) -> list[int]:
    """The residue in the Totals of a kernel that takes one modulus at a time."""
    return [sum(map(int, totals[0]))]


def _residue_terms(
    chunk: Callable[..., list[int]],
    entries: Array,
    moduli: Array,
    together: int,
    options: Sequence[object],
    index: int,
) -> list[int]:
    index, group = divmod(index, -(-len(moduli) // together))
    chosen = moduli[group * together : (group + 1) * together].tolist()
    if len(chosen) == 1:
        entries = entries % chosen[0]
        entries = np.where(2 * entries > chosen[0], entries - chosen[0], entries)
    sums = chunk(entries.astype(np.float64, order="C")[None], chosen, *options, index)
    return [0] * (group * together) + [x % p for x, p in zip(sums, chosen, strict=True)]


def exact_method(
    name: str, matrix: Matrix, sieve: Pass, limit: int, share: int = 1
) -> Method[Value]:
    """Run `sieve` on an INTEGER matrix modulo enough primes up to `limit`, and join the residues.

    The sum may be known to cover exactly one `share`-th of the answer, which then needs fewer bits.
    """
    entries = matrix.entries
    signed = bool(entries.min() < 0)
    # The answer lies between 0 and the bound, or between its negative and itself.
    span = (permanent_bound(entries) // share) << signed
    direct = None if matrix.modulus is None else split_modulus(matrix.modulus, limit)
    if direct is not None and math.gcd(math.prod(direct), sieve.divisor) != 1:
        direct = None
    count = int(span.bit_length() / math.log2(limit)) + 1 if direct is None else len(direct)
    seconds = count * sieve.seconds + -(-count // sieve.together) * sieve.shared / RATES[_isa.NAME]
    if entries.dtype == object:  # each chunk divides every entry, and adds a list of residues
        seconds += count * 2.0**sieve.fixed * (entries.size * (1e-7 + count * 1e-9) + count * 1e-7)

    def solve(run: Run) -> Value:
        moduli = direct or primes_for(span, limit)
        groups = -(-len(moduli) // sieve.together)
        arguments = (entries, np.array(moduli), sieve.together, (*sieve.options, sieve.fixed))
        function = partial(_residue_terms, sieve.chunk)
        job = Job(sieve.name, function, arguments, groups << sieve.fixed, seconds)
        product = math.prod(moduli)
        value = join(sum_chunks(job, run), moduli) * pow(sieve.divisor, -1, product) % product
        return share * (centred(value, product) if signed else value)

    return Method(
        name, CALL_SECONDS + seconds, 3 * entries.nbytes, solve, threaded=True, chunked=True
    )


def _float_terms(
    chunk: Callable[..., Totals], parts: Array, options: Sequence[object], index: int
) -> list[int]:
    return [sum(map(fixed_point, part)) for part in chunk(parts, *options, index)]


@dataclass(frozen=True)
class Attempt:
    """A float pass over `parts`, a matrix whose answer is `scale` times the one that is wanted."""

    sieve: Pass
    parts: Array
    scale: Fraction
    error: Fraction  # of the sum, as a share of the sum of its terms' sizes
    wide: bool = False  # its two parts lead and trail, and are not real and imaginary

    def value(self, run: Run, tolerance: Fraction) -> Value | None:
        """The answer, or None if cancellation may have cost more than `tolerance`."""
        sieve = self.sieve
        arguments = (self.parts, (*sieve.options, sieve.fixed))
        function = partial(_float_terms, sieve.chunk)
        sums = sum_chunks(
            Job(sieve.name, function, arguments, 1 << sieve.fixed, sieve.seconds), run
        )
        real, imag, size = (Fraction(total, 1 << FIXED_POINT_BITS) for total in sums)
        if self.wide:
            real, imag = real + imag, Fraction(0)
        larger = max(abs(real), abs(imag))
        if larger < SMALLEST_TRUSTED or self.error * size > tolerance * larger:
            return None
        total = Gaussian(real, imag) if len(self.parts) == 2 and not self.wide else real
        return total * (1 / (self.scale * sieve.divisor))


def is_non_negative(matrix: Matrix) -> bool:
    entries = matrix.entries
    return bool(entries.real.min() >= 0) and not (
        matrix.kind is Kind.COMPLEX and entries.imag.any()
    )


def _tolerance(matrix: Matrix) -> Fraction:
    """The estimated relative error up to which a float answer stands."""
    if is_non_negative(matrix):
        return Fraction(1, 10**10)
    # Cancellation in a signed sum may be the matrix's own, so only a real loss of digits is worth
    # the exact route. The estimate adds up all roundings, while those of a long signed sum average
    # out: on Gaussian matrices it passes 1e-8 near 40 rows, where the expected error is 1e-13.
    return Fraction(1 << max(0, len(matrix.entries) - 30) // 2, 10**8)


def float_method(
    name: str,
    matrix: Matrix,
    seconds: float,
    attempts: Callable[[], Iterable[Attempt]],
    exact: Callable[[], Method[Value] | None],
) -> Method[Value] | None:
    """Take the first of `attempts` that is accurate, and failing all, the `exact` route."""
    entries = matrix.entries
    if len(entries) <= MOST_ROWS_KEPT_WHOLE:
        parts = as_parts(entries)
        if abs(parts).max() <= 1000 and (parts == parts.round()).all():
            return exact()

    def solve(run: Run) -> Value:
        tolerance = _tolerance(matrix)
        for attempt in attempts():
            value = attempt.value(run, tolerance)
            if value is not None:
                return value
        work = "floats lose this answer to cancellation, and computing it exactly"
        return choose([exact()], run, work).solve(run)

    memory = 6 * entries.nbytes
    return Method(name, 2 * CALL_SECONDS + seconds, memory, solve, threaded=True, chunked=True)


def as_parts(entries: Array) -> Array:
    """Floats as a kernel takes them: a stack of the real part and any imaginary part."""
    return np.array(
        [entries.real, entries.imag] if entries.dtype.kind == "c" else [entries], order="C"
    )


def exact_product(mantissas: Array, exponent: int) -> Fraction:
    """The product of floats between 1/4 and 4, times 2 ** exponent."""
    whole = math.prod((mantissas * 2.0**54).astype(np.int64).tolist())
    return whole * Fraction(2) ** (exponent - 54 * len(mantissas))


def out_of_reach(name: str, operations: float) -> Method[Value]:
    """The estimate alone, for a matrix with more than MOST_ROWS rows."""

    def solve(_: Run) -> Value:
        raise AssertionError("no limit admits this estimate")

    seconds = operations / RATES[_isa.NAME]
    return Method(name, seconds, 0, solve, threaded=True)
